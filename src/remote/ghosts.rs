//! A bounded sample of the keys that the server has evicted, and the misses that fall on them.
//!
//! A larger server would hold the ghosts that were evicted last, so it would save the misses on those. Both are counted by
//! the time since the eviction. A bin of that time counts only while the listening reaches further back, so that the
//! figures are right from the first minute on.

use std::collections::HashMap;
use std::ops::AddAssign;

use super::ages;
use super::status::Activity;

/// Each takes about 20 bytes. At least half as many are sampled, which puts a tenth of them within 7%.
const MOST_GHOSTS: usize = 16_384;
/// The ghosts are remembered up to this multiple of the server's keys, which is beyond the largest size on the curve.
const DEEPEST: f64 = 10.0;

/// The ghosts of one bin of ages, and the time for which it was observed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Age {
    pub lookups: f64,
    /// The sum of their number over those lookups.
    pub held: f64,
    /// The misses on them, and the variance of that count.
    pub misses: f64,
    pub variance: f64,
}

/// What was heard over some time.
#[derive(Clone, Debug, Default)]
pub(super) struct Heard {
    pub ages: Vec<Age>,
    /// The notifications.
    pub evictions: u64,
    pub misses: u64,
    /// What the server itself counted meanwhile.
    pub activity: Activity,
}

impl AddAssign<&Heard> for Heard {
    fn add_assign(&mut self, other: &Self) {
        self.evictions += other.evictions;
        self.misses += other.misses;
        self.activity += other.activity;
        for (bin, more) in other.ages.iter().enumerate() {
            let age = ages::entry(&mut self.ages, bin);
            age.lookups += more.lookups;
            age.held += more.held;
            age.misses += more.misses;
            age.variance += more.variance;
        }
    }
}

pub(super) struct Ghosts {
    /// By hash, the time of the eviction.
    evicted_at: HashMap<u64, f64>,
    /// The sampled hashes begin with so many zeros.
    zeros: u32,
    /// Every sampled eviction since this time is known.
    since: f64,
    pending: Heard,
}

impl Ghosts {
    pub fn new(now: f64) -> Self {
        Self { evicted_at: HashMap::new(), zeros: 0, since: now, pending: Heard::default() }
    }

    /// The ghosts that a sampled one stands for.
    fn weight(&self) -> f64 {
        f64::from(self.zeros).exp2()
    }

    pub fn evicted(&mut self, hash: u64, now: f64) {
        self.pending.evictions += 1;
        if hash.leading_zeros() >= self.zeros {
            self.evicted_at.insert(hash, now);
        }
        while self.evicted_at.len() > MOST_GHOSTS {
            self.zeros += 1;
            self.evicted_at.retain(|hash, _| hash.leading_zeros() >= self.zeros);
        }
    }

    pub fn missed(&mut self, hash: u64, now: f64) {
        self.pending.misses += 1;
        let Some(evicted_at) = self.evicted_at.remove(&hash) else { return };
        let weight = self.weight();
        let age = ages::entry(&mut self.pending.ages, ages::bin(now - evicted_at));
        age.misses += weight;
        age.variance += weight * weight;
    }

    /// What was heard during this `activity`, which ends `now`, of a server with so many `keys`.
    pub fn take(&mut self, activity: Activity, keys: u64, now: f64) -> Heard {
        let (mut heard, mut held) = (Heard { activity, ..std::mem::take(&mut self.pending) }, Vec::<f64>::new());
        for evicted_at in self.evicted_at.values() {
            *ages::entry(&mut held, ages::bin(now - evicted_at)) += self.weight();
        }
        heard.ages.resize_with(ages::bin(now - activity.seconds - self.since), Age::default);
        let (lookups, mut depth) = (activity.lookups() as f64, 0.0);
        for (bin, age) in heard.ages.iter_mut().enumerate() {
            let held = held.get(bin).copied().unwrap_or(0.0);
            age.lookups = lookups;
            age.held = held * lookups;
            depth += held;
            if depth > DEEPEST * keys as f64 {
                self.since = self.since.max(now - ages::span(bin + 2).end);
            }
        }
        self.evicted_at.retain(|_, &mut evicted_at| evicted_at >= self.since);
        heard
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn a_bounded_sample_stands_for_a_million_ghosts() {
        let mut ghosts = Ghosts::new(0.0);
        (1..=1_000_000).for_each(|key| ghosts.evicted(scramble(key), 5.0));
        (1..=400_000).for_each(|key| ghosts.missed(scramble(key), 7.5));
        assert!(ghosts.evicted_at.capacity() <= 2 * MOST_GHOSTS);
        let age = ghosts.take(Activity { seconds: 1.0, misses: 1, ..Activity::default() }, 1 << 30, 7.5).ages[2];
        assert!((age.misses / 4e5 - 1.0).abs() < 0.05 && (age.held / 6e5 - 1.0).abs() < 0.05, "{age:?}");
    }
}
