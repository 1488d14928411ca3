//! All that the analysis needs of the counts of keys.

use super::counts::Counts;
use super::tag::{LEVELS, Tag};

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
    /// The shares of requests and the tags of the hottest keys, the hottest first.
    pub hottest: Vec<(f64, Tag)>,
}

impl Census {
    /// Of so many `requests`, each stratum was `shown` some.
    pub(super) fn take(counts: &Counts, shown: [f64; LEVELS], requests: u64) -> Self {
        // The strata that were shown every request are one.
        let last = shown.iter().position(|&requests| requests >= shown[LEVELS - 1]).unwrap_or(LEVELS - 1);
        let stratum = |number: usize| Stratum {
            key_share: 0.5f64.powi((number + usize::from(number < last)) as i32),
            requests: shown[number],
            ..Stratum::default()
        };
        let mut strata: Vec<Stratum> = (0..=last).map(stratum).collect();
        let mut hottest = Vec::new();
        // A branch on whether a place is free would be mispredicted half the time, and this runs under the lock.
        let mut keys = [[0_u32; Stratum::SMALL_COUNTS + 2]; LEVELS];
        let mut least_hot = if last == 0 { 1 } else { Stratum::SMALL_COUNTS as u64 + 1 };
        for entry in counts.entries() {
            let count = entry.count();
            let number = last.min(entry.tag().rank() as usize);
            keys[number][count.min(Stratum::SMALL_COUNTS as u64 + 1) as usize] += 1;
            // In a thinned stratum a few counts are chance, and must not pass for a hot key.
            if count >= least_hot {
                let stratum = &mut strata[number];
                stratum.large_counts.extend((count > Stratum::SMALL_COUNTS as u64).then_some(count as f32));
                keep_hottest(&mut hottest, (count as f64 / stratum.requests).min(1.0), entry.tag());
                if let Some(coldest) = hottest.get(HOTTEST - 1).filter(|_| last == 0) {
                    least_hot = ((coldest.0 * stratum.requests) as u64).clamp(1, Stratum::SMALL_COUNTS as u64 + 1);
                }
            }
        }
        for (stratum, keys) in strata.iter_mut().zip(&keys) {
            stratum.keys_by_count.copy_from_slice(&keys[1..=Stratum::SMALL_COUNTS]);
        }
        Self { requests, strata, hottest }
    }
}

fn keep_hottest(hottest: &mut Vec<(f64, Tag)>, share: f64, tag: Tag) {
    if hottest.get(HOTTEST - 1).is_none_or(|last| last.0 < share) {
        hottest.insert(hottest.partition_point(|other| other.0 >= share), (share, tag));
        hottest.truncate(HOTTEST);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::{SplitMix, scramble};

    #[test]
    fn strata_that_saw_every_request_are_one_with_exact_counts() {
        let mut counts = Counts::new(32, SplitMix::stream(1, 0));
        (1..=21).for_each(|key| (0..key).for_each(|_| _ = counts.add(Tag::of(scramble(key)))));
        assert!(counts.step());
        let census = Census::take(&counts, [231.0; LEVELS], 231);
        let [stratum] = &census.strata[..] else { panic!("{census:?}") };
        assert_eq!((stratum.key_share, stratum.keys_by_count, &*stratum.large_counts), (1.0, [1; 20], &[21.0][..]));
        assert_eq!((census.hottest[0], census.hottest.len()), ((21.0 / 231.0, Tag::of(scramble(21))), HOTTEST));
    }
}
