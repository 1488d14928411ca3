//! How often keys are asked for, from the hottest to the coldest, by a stratified sample.
//!
//! The head of a popularity needs every key but few of their requests; the tail needs few keys but all their requests.
//! So a key's *stratum* is the number of leading zeros of its hash, and each stratum has half the keys of the one before
//! and is shown twice the share of requests. A request is counted if its stratum and the leading zeros of a random draw
//! add up to the *level*. When the table fills, the level rises by one and the counts are thinned to match.
//!
//! There are two generations of counts, so that old traffic can be dropped without starting from nothing.

use super::census::Census;
use super::counts::{Counts, MOST_PLACES, Rewrite, STRATA};
use crate::split_mix::SplitMix;

/// The level rises after this many counted requests, even if there is room: that bounds the cost.
const COUNTED_PER_LEVEL: u64 = 1 << 16;

#[derive(Debug)]
pub(crate) struct Frequencies {
    counts: Counts,
    level: u32,
    counted_at_level: u64,
    /// For each generation and stratum, the requests that it was shown until `settled`.
    shown: [[f64; STRATA]; 2],
    settled: u64,
    /// When each generation began.
    began: [u64; 2],
}

impl Frequencies {
    pub fn new(random: SplitMix) -> Self {
        let (counts, shown) = (Counts::new(random), [[0.0; STRATA]; 2]);
        Self { counts, level: 0, counted_at_level: 0, shown, settled: 0, began: [0; 2] }
    }

    pub fn level(&self) -> u32 {
        self.level
    }

    /// The highest level at which a request is counted, given a uniform `draw`.
    pub fn rank(hash: u64, draw: u64) -> u32 {
        hash.leading_zeros() + draw.leading_zeros()
    }

    /// Counts a request if its [`rank`](Self::rank) is high enough.
    pub fn offer(&mut self, hash: u64, rank: u32) {
        if rank >= self.level {
            self.counted_at_level += 1;
            self.counts.add(hash);
        }
    }

    /// Does a bounded amount of upkeep, at `time`. Call it after every few dozen offers.
    pub fn step(&mut self, time: u64) {
        if self.counts.step() && (self.counts.is_full() || self.counted_at_level >= COUNTED_PER_LEVEL) {
            self.settle(time);
            // Should even the last stratum overflow, all are thinned alike and go on being counted at their old rates.
            let last = self.level as usize;
            (self.level, self.counted_at_level) = ((self.level + 1).min(STRATA as u32 - 1), 0);
            self.shown.iter_mut().flat_map(|shown| &mut shown[..=last]).for_each(|shown| *shown /= 2.0);
            self.counts.begin(Rewrite::Thin(last));
        }
    }

    /// From `time` on it samples at the `least` level or above, and more densely than before if a generation of
    /// `requests` would otherwise leave too few counts.
    pub fn expect(&mut self, requests: u64, least: u32, time: u64) {
        let level = (requests >> 11).max(1).ilog2().max(least);
        let is_too_thin = level + 1 < self.level && self.counts.len() < MOST_PLACES / 2 && !self.counts.is_rewriting();
        if is_too_thin || self.level < least {
            self.settle(time);
            (self.level, self.counted_at_level) = (level, 0);
        }
    }

    /// The time at which the present generation began.
    pub fn generation_began(&self) -> u64 {
        self.began[1]
    }

    /// Drops the older generation and begins another at `time`, unless it is busy. Tells whether it did.
    pub fn next_generation(&mut self, time: u64) -> bool {
        if !self.counts.step() {
            return false;
        }
        self.settle(time);
        self.shown = [self.shown[1], [0.0; STRATA]];
        self.began = [self.began[1], time];
        // The level only rises within a generation, so each starts one lower if the last left room for that.
        if self.counts.len() < MOST_PLACES / 2 && self.counted_at_level < COUNTED_PER_LEVEL / 2 {
            self.level = self.level.saturating_sub(1);
        }
        self.counted_at_level = 0;
        self.counts.begin(Rewrite::Age);
        true
    }

    pub fn census(&mut self, time: u64) -> Census {
        while !self.counts.step() {}
        self.settle(time);
        let shown = std::array::from_fn(|stratum| self.shown[0][stratum] + self.shown[1][stratum]);
        Census::take(&self.counts, shown, time.saturating_sub(self.began[0]))
    }

    fn settle(&mut self, time: u64) {
        let requests = time.saturating_sub(self.settled) as f64;
        self.settled = self.settled.max(time);
        for (stratum, shown) in self.shown[1].iter_mut().enumerate() {
            *shown += requests * 0.5f64.powi(self.level.saturating_sub(stratum as u32) as i32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn shares_survive_thinning_and_go_after_two_generations() {
        let (mut frequencies, mut random) = (Frequencies::new(SplitMix::stream(1, 0)), SplitMix::stream(1, 1));
        for time in 1..=1_000_000 {
            let hash = scramble(if time % 5 == 0 { u64::MAX } else { time });
            frequencies.offer(hash, Frequencies::rank(hash, random.bits()));
            if time % 48 == 0 {
                frequencies.step(time);
            }
        }
        assert!(frequencies.level() >= 5);
        for _ in 0..2 {
            assert!((frequencies.census(1_000_000).hottest[0].0 - 0.2).abs() < 0.01);
            assert!(frequencies.next_generation(1_000_000));
        }
        assert!(frequencies.census(1_000_000).hottest.is_empty());
    }
}
