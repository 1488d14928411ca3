//! All that the analysis needs of the counts of keys.

use super::counts::{Counts, STRATA};

const HOTTEST: usize = 10;

/// What the counts of one stratum were.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stratum {
    /// The share of all keys that belong to it.
    pub key_share: f64,
    /// The requests that it was shown, for any key.
    pub requests: f64,
    /// How many of its keys were counted once, twice and so on.
    pub keys_by_count: [u32; Stratum::SMALL_COUNTS],
    /// The larger counts.
    pub large_counts: Vec<f32>,
}

impl Stratum {
    pub const SMALL_COUNTS: usize = 20;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Census {
    /// All requests of both generations.
    pub requests: u64,
    /// From the most keys and fewest requests on.
    pub strata: Vec<Stratum>,
    /// The shares of requests and the fingerprints of the hottest keys, the hottest first.
    pub hottest: Vec<(f64, u32)>,
}

impl Census {
    /// Of so many `requests`, each stratum was `shown` some.
    pub(super) fn take(counts: &Counts, shown: [f64; STRATA], requests: u64) -> Self {
        // The strata that were shown every request are one.
        let last = shown.iter().position(|&requests| requests >= shown[STRATA - 1]).unwrap_or(STRATA - 1);
        let stratum = |number: usize| Stratum {
            key_share: 0.5f64.powi((number + usize::from(number < last)) as i32),
            requests: shown[number],
            ..Stratum::default()
        };
        let mut strata: Vec<Stratum> = (0..=last).map(stratum).collect();
        // Most counts are small, and free places count as 0: that loop has no branch to mispredict.
        let mut small = [[0; Stratum::SMALL_COUNTS + 1]; STRATA];
        let mut hottest = Vec::new();
        let least_hot = if counts.len() <= 4096 { 1 } else { Stratum::SMALL_COUNTS + 1 };
        for entry in counts.entries() {
            let count = entry.count() as usize;
            if let Some(keys) = small[entry.stratum()].get_mut(count) {
                *keys += 1;
            }
            if count >= least_hot {
                let stratum = &mut strata[entry.stratum().min(last)];
                if count > Stratum::SMALL_COUNTS {
                    stratum.large_counts.push(count as f32);
                }
                keep_hottest(&mut hottest, (count as f64 / stratum.requests).min(1.0), entry.fingerprint());
            }
        }
        for (number, small) in small.iter().enumerate() {
            strata[number.min(last)].keys_by_count.iter_mut().zip(&small[1..]).for_each(|(keys, more)| *keys += more);
        }
        Self { requests, strata, hottest }
    }
}

fn keep_hottest(hottest: &mut Vec<(f64, u32)>, share: f64, fingerprint: u32) {
    if hottest.get(HOTTEST - 1).is_none_or(|last| last.0 < share) {
        hottest.insert(hottest.partition_point(|other| other.0 >= share), (share, fingerprint));
        hottest.truncate(HOTTEST);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::counts::fingerprint;
    use crate::split_mix::{SplitMix, scramble};

    #[test]
    fn strata_that_saw_every_request_are_one_with_exact_counts() {
        let mut counts = Counts::new(SplitMix::stream(1, 0));
        (1..=21).for_each(|key| (0..key).for_each(|_| counts.add(scramble(key))));
        assert!(counts.step());
        let census = Census::take(&counts, [231.0; STRATA], 231);
        let [stratum] = &census.strata[..] else { panic!("{census:?}") };
        assert_eq!((stratum.key_share, stratum.keys_by_count, &*stratum.large_counts), (1.0, [1; 20], &[21.0][..]));
        assert_eq!((census.hottest[0], census.hottest.len()), ((21.0 / 231.0, fingerprint(scramble(21))), HOTTEST));
    }
}
