//! How densely to sample.
//!
//! Everything is observed while requests are few, and each sample thins as they pile up in the window, so that its size
//! stays about the same. That goes by counts, so up to two million requests give the same figures at any speed.
//! Traffic that is *heavy* will fill the window with enough samples at the least rates, and gets those at once.

use std::collections::VecDeque;

use super::window::EPOCHS;

/// The lookups that the sample of keys may take in a window. In a minute that is about a hundredth of a core.
pub(super) const SAMPLED_LOOKUPS: u64 = 1 << 18;
/// The most where reuse times cannot correct the sample: all of 100,000 requests a second.
const DENSE_LOOKUPS: u64 = 1 << 23;
/// So many requests in a window are heavy traffic.
const HEAVY: u64 = 2 * DENSE_LOOKUPS;
/// The traffic may be a trace or a short test that ends any moment, so it is not taken for heavy before this.
const BURN_IN: u64 = DENSE_LOOKUPS / 4;
/// One key in 1,024 adds about a nanosecond to a request. So does each of the other samples at its least rate.
const MOST_LEVEL: u32 = 10;
/// Under heavy traffic, a large cache keeps so many sampled entries.
const FEWEST_ENTRIES: f64 = 64.0;
/// The watchpoints of one window, for a standard error of 0.003.
const WATCHPOINTS: u64 = 1 << 15;

/// The request counts at which the epochs of the window began, the oldest first.
#[derive(Debug)]
pub(super) struct Pace(VecDeque<u64>);

impl Pace {
    pub fn new(requests: u64) -> Self {
        Self([requests].into())
    }

    /// Takes note that so many epochs have begun since the last request.
    pub fn begin_epochs(&mut self, epochs: u64, requests: u64) {
        for _ in 0..epochs.min(EPOCHS) {
            self.0.drain(..usize::from(self.0.len() as u64 == EPOCHS));
            self.0.push_back(requests);
        }
    }

    /// The epochs that have ended.
    pub fn epochs(&self) -> u64 {
        self.0.len() as u64 - 1
    }

    /// The requests that a window has at the present pace. It drops soon after the traffic does, but not in a pause
    /// between bursts.
    pub fn requests(&self, now: u64) -> u64 {
        let mut since = self.0.iter().rev().map(|began| now - began);
        let present = since.next().unwrap_or(0);
        let whole = now - self.0[0];
        whole.min(since.find(|&requests| requests > present).unwrap_or(whole).saturating_mul(2 * EPOCHS))
    }
}

/// What the rates depend on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    /// In the window.
    pub requests: u64,
    /// Those that a whole window would have at this pace, if that is the pace of real time.
    pub projected: u64,
    /// That fit in the cache.
    pub entries: f64,
    /// The keys that each sampled one may stand for, as far as the budget allows.
    pub most_scale: f64,
    /// Whether loads are slow or misses go unstored, which reuse times know nothing of.
    pub has_habits: bool,
}

impl Load {
    /// That of the sample of keys. A denser sample lacks history, so the `present` one is left only when well too thin.
    pub fn level(self, present: u32) -> u32 {
        let [requests, projected] = [self.requests, self.projected].map(|count| count.saturating_mul(2));
        let doubled = Self { requests, projected, most_scale: 2.0 * self.most_scale, ..self };
        self.least_level().max(present.min(doubled.least_level()))
    }

    /// The draws up to which a request sets a watchpoint. They also make sure that each busy thread reads the clock.
    pub fn request_threshold(self) -> u64 {
        let densest = 2 * SAMPLED_LOOKUPS / WATCHPOINTS;
        let thinnest = 2 << MOST_LEVEL;
        u64::MAX / if self.is_heavy() { thinnest } else { (self.requests / WATCHPOINTS).clamp(densest, thinnest) }
    }

    /// The least level of the sample of frequencies. At level `n` it counts `(n + 2) / 2^(n + 1)` of the requests.
    pub fn frequency_level(self) -> u32 {
        if self.is_heavy() { MOST_LEVEL + MOST_LEVEL.ilog2() } else { 0 }
    }

    fn least_level(self) -> u32 {
        let level_for = |requests: u64, budget: u64| (requests / budget).checked_ilog2().map_or(0, |level| level + 1);
        let level = if self.is_heavy() {
            // The error depends on the sampled keys that fit in the cache, so a large one thins sooner.
            let requests = self.requests.max(if self.requests >= DENSE_LOOKUPS { self.projected } else { 0 });
            level_for(requests, SAMPLED_LOOKUPS).max(((self.entries / FEWEST_ENTRIES) as u64).max(1).ilog2())
        } else {
            let usual = level_for(self.requests, if self.has_habits { DENSE_LOOKUPS / 4 } else { SAMPLED_LOOKUPS });
            usual.min((self.most_scale as u64).max(1).ilog2()).max(level_for(self.requests, DENSE_LOOKUPS))
        };
        level.min(MOST_LEVEL)
    }

    fn is_heavy(self) -> bool {
        self.requests >= BURN_IN && self.requests.max(self.projected) >= HEAVY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn level(requests: u64, projected: u64, entries: f64, present: u32) -> u32 {
        Load { requests, projected, entries, most_scale: f64::INFINITY, has_habits: false }.level(present)
    }

    #[test]
    fn the_sampled_lookups_of_a_window_stay_within_the_budget_until_the_thinnest_level() {
        for requests in (10..28).map(|doublings| (1 << doublings) - 1) {
            let level = level(requests, 0, 10_000.0, 0);
            assert!(requests >> level <= SAMPLED_LOOKUPS && (level == 0) == (requests < SAMPLED_LOOKUPS), "{requests}");
        }
        assert_eq!(level(u64::MAX, 0, 1e9, 0), MOST_LEVEL);
    }

    #[test]
    fn the_pace_matters_only_after_the_burn_in_and_a_level_falls_late() {
        let levels = |requests| [0, u64::MAX].map(|projected| level(requests, projected, 100_000.0, 0));
        assert_eq!([levels(2_000_000), levels(2_200_000)], [[3, 3], [4, 10]]);
        assert_eq!([200_000, 120_000].map(|requests| level(requests, 0, 100.0, 1)), [1, 0]);
    }

    #[test]
    fn a_limit_that_wavers_does_not_move_the_level_back_and_forth() {
        let load = |most_scale| Load { requests: 3_000_000, most_scale, ..Load::default() };
        let levels = [3.9, 4.1, 3.9, 2.1, 1.9].into_iter().scan(0, |level, most_scale| {
            *level = load(most_scale).level(*level);
            Some(*level)
        });
        assert_eq!(Vec::from_iter(levels), [1, 2, 2, 2, 1]);
    }

    #[test]
    fn the_load_outlasts_a_pause_but_not_a_silence_or_a_trickle() {
        let load_after = |epochs: &[(u64, u64)]| {
            let mut pace = Pace::new(0);
            epochs.iter().for_each(|&(epochs, requests)| pace.begin_epochs(epochs, requests));
            pace.requests(epochs[epochs.len() - 1].1)
        };
        assert_eq!([&[(3, 9_000)][..], &[(99, 9_000)], &[(1, 9_000), (1, 9_010)]].map(load_after), [9_000, 0, 240]);
    }
}
