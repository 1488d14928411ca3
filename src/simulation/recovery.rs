//! How an emptied cache catches up with one that was not, for the policies that take a while to learn what to keep.
//!
//! One miniature is emptied again and again, and its misses beyond its control's are added up by the requests since.

use super::tally::Comparison;
use crate::sketch::histogram::{TimeHistogram, time_bin_end};

/// The miniature is emptied after so many times as long as it took to fill. S3-FIFO, moka and quick_cache took up to 12
/// times that to come within a tenth of their steady miss ratio, on Zipf traffic.
const FILLS: u64 = 20;
/// The earlier rounds count half once there have been so many sampled lookups, so that a change of traffic shows.
const MEMORY: f32 = (1 << 18) as f32;
/// They also do after each of the first rounds, in which the control is itself still getting better.
const EARLY_ROUNDS: u32 = 6;

#[derive(Debug, Default)]
pub(super) struct Recovery {
    /// By the requests since it was emptied: the requests, and their extra misses.
    requests: TimeHistogram,
    extra_misses: TimeHistogram,
    lookups: f32,
    /// The request count at which this round began, and the requests that the miniature took to fill in it.
    began: u64,
    filled_after: Option<u64>,
    /// The rounds that have ended. The first is not counted, since the control began empty too.
    rounds: u32,
}

impl Recovery {
    pub fn new(now: u64) -> Self {
        Self { began: now, ..Self::default() }
    }

    /// Takes what the miniature has counted since the last call, and tells whether it is to be emptied `now`.
    pub fn advance(&mut self, counts: Comparison, is_full: bool, now: u64) -> bool {
        let age = now - self.began;
        if self.rounds > 0 && counts.requests > 0.0 {
            self.requests.add(age, counts.requests);
            self.extra_misses.add(age, counts.misses - counts.control_misses);
            self.lookups += counts.requests.powi(2) / counts.scale;
        }
        if is_full {
            self.filled_after.get_or_insert(age);
        }
        if self.filled_after.is_none_or(|filled| age <= filled.saturating_mul(FILLS)) {
            return false;
        }
        if self.lookups > MEMORY || self.rounds < EARLY_ROUNDS {
            self.requests.halve();
            self.extra_misses.halve();
            self.lookups /= 2.0;
        }
        self.began = now;
        self.filled_after = None;
        self.rounds = self.rounds.saturating_add(1);
        true
    }

    /// How far the cache itself has got with its learning: 0 in the first round, 1 from then on, and 2 once it has about ended.
    pub fn maturity(&self) -> u32 {
        u32::from(self.rounds > 0) + u32::from(self.rounds >= EARLY_ROUNDS / 2)
    }

    /// Ascending numbers of requests since the cache was emptied, each with the extra misses up to then.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let bins = (0..self.requests.bins()).filter(|&bin| self.requests.get(bin) > 0.0);
        let points = bins.scan((0.0, 0.0), |(time, extra), bin| {
            *extra += (time_bin_end(bin) - *time) * self.extra_misses.get(bin) / self.requests.get(bin);
            *time = time_bin_end(bin);
            Some((*time, *extra))
        });
        points.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rounds_after_the_first_are_averaged() {
        let mut recovery = Recovery::new(0);
        let mut age = 0;
        let mut rounds = 0;
        for now in 1..=10_000 {
            age += 1;
            // The first round would spoil the mean. In the others, half of the first 32 requests are extra misses.
            let misses = if rounds == 0 { 1.0 } else { 0.5 * f32::from(age <= 32) };
            let counts = Comparison { requests: 1.0, scale: 1.0, misses, ..Comparison::default() };
            if recovery.advance(counts, age >= 100, now) {
                (age, rounds) = (0, rounds + 1);
            }
        }
        assert_eq!((rounds, recovery.curve().last()), (4, Some(&(2_048.0, 16.0))));
    }
}
