//! How often keys are asked for, from the hottest to the coldest, by a stratified sample.
//!
//! The head of a popularity needs every key but few of their requests; the tail needs few keys but all their requests.
//! So a key's *stratum* is its rank, and each stratum has half the keys of the one before
//! and is shown twice the share of requests. A request is counted if its stratum and the leading zeros of a random draw
//! add up to the *level*. When the table fills, the level rises by one and the counts are thinned to match.
//!
//! There are two generations of counts, so that old traffic can be dropped without starting from nothing.

use super::census::{Census, Stratum};
use super::counts::{Counts, MOST_PLACES, Rewrite};
use super::tag::{LEVELS, Tag, scale};
use crate::split_mix::SplitMix;

#[derive(Debug)]
pub(crate) struct Frequencies {
    counts: Counts,
    level: u32,
    /// The level rises after as many counts as the table has places, even if there is room. That bounds the cost.
    counted_at_level: usize,
    /// For each generation and stratum, the requests that it was shown until `settled`.
    shown: [[f64; LEVELS]; 2],
    settled: u64,
    /// When each generation began.
    began: [u64; 2],
    is_generation_over: bool,
    hottest: (Tag, f64),
    /// The levels to keep between, once it is idle.
    wanted: Option<(u32, u32)>,
}

impl Frequencies {
    /// At most so many requests are offered `between_steps`.
    pub fn new(between_steps: usize, time: u64, random: SplitMix) -> Self {
        Self {
            counts: Counts::new(between_steps, random),
            level: 0,
            counted_at_level: 0,
            shown: Default::default(),
            settled: time,
            began: [time; 2],
            is_generation_over: false,
            hottest: Default::default(),
            wanted: None,
        }
    }

    pub fn level(&self) -> u32 {
        self.level
    }

    pub fn allocated(&self) -> usize {
        self.counts.allocated()
    }

    /// The highest level at which a request is counted, given a uniform `draw`.
    pub fn rank(hash: u64, draw: u64) -> u32 {
        hash.leading_zeros() + draw.leading_zeros()
    }

    /// Counts a request if its [`rank`](Self::rank) is high enough.
    pub fn offer(&mut self, tag: Tag, rank: u32, time: u64) {
        if rank < self.level {
            return;
        }
        self.counted_at_level += 1;
        if let Some(count) = self.counts.add(tag).filter(|&count| count > Stratum::SMALL_COUNTS as u64) {
            let share = count as f64 / self.shown(tag.rank() as usize, time);
            if tag == self.hottest.0 || share > self.hottest.1 {
                self.hottest = (tag, share);
            }
        }
    }

    /// The share of the requests that the hottest key draws, without the work of a census.
    pub fn hottest(&self) -> f64 {
        self.hottest.1.min(1.0)
    }

    /// Does a bounded amount of upkeep, at `time`.
    pub fn step(&mut self, time: u64) {
        if !self.counts.step() {
            return;
        }
        if self.counts.is_full() || self.counted_at_level >= MOST_PLACES {
            // Should even the last stratum overflow, all are thinned alike and go on being counted at their old rates.
            let last = self.level;
            self.set_level((last + 1).min(LEVELS as u32 - 1), time);
            self.shown.iter_mut().flat_map(|shown| &mut shown[..=last as usize]).for_each(|shown| *shown /= 2.0);
            self.counts.begin(Rewrite::Thin(last));
        } else if std::mem::take(&mut self.is_generation_over) {
            // The level only rises within a generation, so each starts one lower if the last left room for that.
            let has_room = self.counts.has_room() && self.counted_at_level < MOST_PLACES / 2;
            self.set_level(self.level.saturating_sub(has_room.into()), time);
            (self.shown, self.began) = ([self.shown[1], [0.0; LEVELS]], [self.began[1], time]);
            // Its next request says how hot it still is.
            self.hottest.1 /= 2.0;
            self.counts.begin(Rewrite::Age);
        } else if let Some((least, enough)) = self.wanted.take()
            && (self.level < least || (self.level > enough + 1 && self.counts.has_room()))
        {
            self.set_level(enough, time);
        }
    }

    /// Asks for the `least` level or above, and for a lower one than now if so many `requests` would leave few counts.
    pub fn expect(&mut self, requests: u64, least: u32) {
        // Each stratum up to the level counts `requests / 2^level`, and together they should fill the table.
        let enough = (requests / (MOST_PLACES / LEVELS) as u64).max(1).ilog2();
        self.wanted = Some((least, enough.clamp(least, LEVELS as u32 - 1)));
    }

    /// The time at which the present generation began.
    pub fn generation_began(&self) -> u64 {
        self.began[1]
    }

    /// Drops the older generation and begins another, as soon as it is idle.
    pub fn end_generation(&mut self) {
        self.is_generation_over = true;
    }

    /// It changes no later census.
    pub fn census(&mut self, time: u64) -> Census {
        self.counts.finish();
        let shown = std::array::from_fn(|stratum| self.shown(stratum, time));
        Census::take(&self.counts, shown, time.saturating_sub(self.began[0]))
    }

    fn set_level(&mut self, level: u32, time: u64) {
        self.shown[1] = std::array::from_fn(|stratum| self.shown_until(stratum, time));
        (self.level, self.counted_at_level, self.settled) = (level, 0, self.settled.max(time));
    }

    fn shown(&self, stratum: usize, time: u64) -> f64 {
        self.shown[0][stratum] + self.shown_until(stratum, time)
    }

    fn shown_until(&self, stratum: usize, time: u64) -> f64 {
        let unsettled = time.saturating_sub(self.settled) as f64;
        self.shown[1][stratum] + unsettled / scale(self.level.saturating_sub(stratum as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn shares_survive_thinning_and_go_after_two_generations() {
        let (mut frequencies, mut random) = (Frequencies::new(48, 0, SplitMix::stream(1, 0)), SplitMix::stream(1, 1));
        for time in 1..=1_000_000 {
            let hash = scramble(if time % 5 == 0 { u64::MAX } else { time });
            frequencies.offer(Tag::of(hash), Frequencies::rank(hash, random.bits()), time);
            if time % 48 == 0 {
                frequencies.step(time);
            }
        }
        assert!(frequencies.level() >= 5);
        for _ in 0..2 {
            assert!((frequencies.census(1_000_000).hottest[0].0 - 0.2).abs() < 0.01);
            frequencies.end_generation();
            (0..100).for_each(|_| frequencies.step(1_000_000));
        }
        assert!(frequencies.census(1_000_000).hottest.is_empty());
    }
}
