//! From counts to the popularity that most likely gave them.
//!
//! Counts exaggerate: of equally popular keys some are seen thrice and most never, and a model fed with that errs by
//! several points. So each key's count is taken as Poisson, and expectation-maximisation finds how many keys there are
//! at each probability of a logarithmic grid, the unseen included. It also weighs the strata against each other.

use crate::model::{Group, Popularity};
use crate::sketch::{Census, Stratum};

const STEPS_PER_OCTAVE: f64 = 3.0;
/// The rarest keys of the grid are expected this often in the whole census.
const RAREST_COUNT: f64 = 1.0 / 128.0;
const ROUNDS: usize = 60;
/// So many rounds at either end take no longer stride, and no stride multiplies a number of keys by more than this twice over.
/// Both change only how soon the rounds converge.
const PLAIN_ROUNDS: usize = 4;
const LONGEST_STRIDE: f64 = 1.25;
/// These keep sums away from 0 and from overflow.
const TINY: f64 = 1e-100;
const LARGEST_LOG: f64 = 50.0;
/// Likelihoods below this share of a row's greatest are left out.
const NEGLIGIBLE_LOG: f64 = -7.0;

/// Keys of one stratum with about the same count.
struct Row {
    keys: f64,
    count: f64,
    /// The requests that the stratum was shown.
    requests: f64,
    /// The first step of the grid that could have given the count.
    first: usize,
    likelihoods: Vec<f64>,
}

/// `None` if nothing was counted.
pub(super) fn popularity(census: &Census) -> Option<Popularity> {
    let strata: Vec<&Stratum> = census.strata.iter().filter(|stratum| stratum.requests > 0.0).collect();
    let fewest = strata.first()?.requests;
    let most = strata.last()?.requests;
    let rarest = RAREST_COUNT / most;
    let least_large = (Stratum::SMALL_COUNTS + 1) as f64 / fewest;
    let hottest = census.hottest.first().map_or(least_large, |hot| hot.0.max(least_large));
    let steps = ((hottest.min(1.0) / rarest).log2() * STEPS_PER_OCTAVE).max(0.0) as usize + 2;
    let grid: Vec<f64> = (0..steps).map(|step| rarest * (step as f64 / STEPS_PER_OCTAVE).exp2()).collect();
    let rows: Vec<Row> = strata.iter().flat_map(|stratum| rows(stratum, &grid)).collect();
    // The chance that a key is counted at all, and the requests that it is shown without being counted.
    let (seen, missed): (Vec<f64>, Vec<f64>) = grid.iter().map(|&probability| exposure(&strata, probability)).unzip();

    let mut keys: Vec<f64> = grid.iter().map(|probability| 1.0 / (probability * steps as f64)).collect();
    let mut factors = vec![0.0; steps];
    for round in 0..ROUNDS {
        factors.fill(0.0);
        rows.iter().for_each(|row| row.explain(&keys, &mut factors, 1.0));
        // Longer strides speed the slow middle of the climb. The last ones are plain, to land on the observed totals.
        let stride = (PLAIN_ROUNDS..ROUNDS - PLAIN_ROUNDS).contains(&round) && round % 2 == 0;
        for ((keys, factor), seen) in keys.iter_mut().zip(&factors).zip(&seen) {
            let factor = factor / seen;
            *keys *= if stride { factor * factor.clamp(1.0 / LONGEST_STRIDE, LONGEST_STRIDE).powi(2) } else { factor };
        }
    }

    // Each step's keys move to the probability that their own counts give, which matters for the few hottest.
    let mut counts = vec![0.0; steps];
    let mut shown = missed;
    for row in rows {
        row.explain(&keys, &mut counts, row.count);
        row.explain(&keys, &mut shown, row.requests);
    }
    let mut groups: Vec<Group> =
        (0..steps).map(|step| Group::new(keys[step], counts[step] / shown[step].max(TINY))).collect();
    add_up_to_one(&mut groups, &seen, fewest);
    Popularity::from_groups(groups.into_iter().filter(|group| group.keys > 1e-4)).ok()
}

fn exposure(strata: &[&Stratum], probability: f64) -> (f64, f64) {
    strata.iter().fold((0.0, 0.0), |(seen, missed), stratum| {
        let counted = -(-probability * stratum.requests).exp_m1();
        (seen + stratum.key_share * counted, missed + stratum.key_share * stratum.requests * (1.0 - counted))
    })
}

fn rows(stratum: &Stratum, grid: &[f64]) -> Vec<Row> {
    let small = stratum.keys_by_count.iter().zip(1..).map(|(&keys, count)| (f64::from(keys), count as f32));
    let mut bins: Vec<(f64, f64)> = Vec::new();
    for (keys, count) in small.chain(stratum.large_counts.iter().map(|&count| (1.0, count))) {
        // The exponent and two bits of a float make four bins for each doubling, and one for each count below 8.
        let bin = (count.max(1.0).to_bits() - 1f32.to_bits()) as usize >> 21;
        bins.resize(bins.len().max(bin + 1), (0.0, 0.0));
        bins[bin] = (bins[bin].0 + keys, bins[bin].1 + keys * f64::from(count));
    }
    let filled = bins.into_iter().filter(|bin| bin.0 > 0.0);
    filled.map(|(keys, total)| Row::new(keys, total / keys, stratum.requests, grid)).collect()
}

impl Row {
    fn new(keys: f64, count: f64, requests: f64, grid: &[f64]) -> Self {
        let log = |step: usize| count * step as f64 * std::f64::consts::LN_2 / STEPS_PER_OCTAVE - grid[step] * requests;
        let nearest = ((count / requests / grid[0]).log2() * STEPS_PER_OCTAVE).round() as usize;
        let nearest = nearest.min(grid.len() - 1);
        let peak = log(nearest);
        // Rare keys may be many, so a rarer probability is judged by the requests that it explains, not by one key.
        let matters = |step: &usize| log(*step) - peak + (grid[nearest] / grid[*step]).max(1.0).ln() > NEGLIGIBLE_LOG;
        let first = (0..nearest).rev().take_while(matters).last().unwrap_or(nearest);
        let last = (nearest..grid.len()).take_while(matters).last().unwrap_or(nearest);
        let likelihoods = (first..=last).map(|step| (log(step) - peak).min(LARGEST_LOG).exp()).collect();
        Self { keys, count, requests, first, likelihoods }
    }

    /// Shares out `amount` for each of its keys among the steps, as an amount for each of the `keys` there.
    fn explain(&self, keys: &[f64], sums: &mut [f64], amount: f64) {
        let expected: f64 = self.likelihoods.iter().zip(&keys[self.first..]).map(|(chance, keys)| chance * keys).sum();
        let factor = amount * self.keys / expected.max(TINY);
        sums[self.first..].iter_mut().zip(&self.likelihoods).for_each(|(sum, chance)| *sum += chance * factor);
    }
}

/// Puts what the shares lack or exceed where they are least certain. Plain scaling would pass the head's error to the
/// tail, where the misses are.
fn add_up_to_one(groups: &mut [Group], seen: &[f64], fewest_requests: f64) {
    let doubt = |group: &Group, seen: f64| group.probability * (1.0 - seen) / seen + seen / (1.5 * fewest_requests);
    let share = |group: &Group| group.keys * group.probability;
    let lacking = 1.0 - groups.iter().map(share).sum::<f64>();
    let variance: f64 = groups.iter().zip(seen).map(|(group, &seen)| share(group) * doubt(group, seen)).sum();
    for (group, &seen) in groups.iter_mut().zip(seen) {
        let factor = (1.0 + lacking * doubt(group, seen) / variance).clamp(0.5, 2.0);
        // Where nearly every key is seen, their number is certain and their probability is not.
        group.probability *= factor.powf(seen);
        group.keys *= factor.powf(1.0 - seen);
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::{census, uniform};
    use super::*;

    #[test]
    fn it_finds_the_keys_that_were_never_seen() {
        // A fifth of the keys do not come up, and the raw counts would put the best miss ratio at 0.16.
        let popularity = popularity(&census(uniform(20_000, 32_000))).unwrap();
        assert!((popularity.fagin(10_000).miss_ratio - 0.5).abs() < 0.03);
        assert!(super::popularity(&census(uniform(1, 0))).is_none());
    }
}
