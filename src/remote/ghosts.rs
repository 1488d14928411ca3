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
/// A notification is late by less than these seconds. A few events may have been heard just before they were counted.
const LATEST: f64 = 2.0;
const FEWEST_UNHEARD: u64 = 5;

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
    /// What the server itself counted meanwhile.
    pub activity: Activity,
}

impl AddAssign<&Heard> for Heard {
    fn add_assign(&mut self, other: &Self) {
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

/// What the server has counted of one kind of event since the last notification of it.
#[derive(Clone, Copy, Default)]
struct Silence {
    events: u64,
    /// Since the first of them.
    seconds: f64,
    /// Whether that notification came since the server's last counts.
    is_broken: bool,
}

pub(super) struct Ghosts {
    /// By hash, the time of the eviction.
    evicted_at: HashMap<u64, f64>,
    /// The sampled hashes begin with so many zeros.
    zeros: u32,
    /// Every sampled eviction since this time is known.
    since: f64,
    pending: Heard,
    /// Of evictions and of misses.
    silences: [Silence; 2],
}

impl Ghosts {
    pub fn new(now: f64) -> Self {
        Self {
            evicted_at: HashMap::new(),
            zeros: 0,
            since: now,
            pending: Heard::default(),
            silences: Default::default(),
        }
    }

    /// The ghosts that a sampled one stands for.
    fn weight(&self) -> f64 {
        f64::from(self.zeros).exp2()
    }

    pub fn evicted(&mut self, hash: u64, now: f64) {
        self.silences[0] = Silence { is_broken: true, ..Silence::default() };
        if hash.leading_zeros() >= self.zeros {
            self.evicted_at.insert(hash, now);
        }
        while self.evicted_at.len() > MOST_GHOSTS {
            self.zeros += 1;
            self.evicted_at.retain(|hash, _| hash.leading_zeros() >= self.zeros);
        }
    }

    pub fn missed(&mut self, hash: u64, now: f64) {
        self.silences[1] = Silence { is_broken: true, ..Silence::default() };
        let Some(evicted_at) = self.evicted_at.remove(&hash) else { return };
        let weight = self.weight();
        let age = ages::entry(&mut self.pending.ages, ages::bin(now - evicted_at));
        age.misses += weight;
        age.variance += weight * weight;
    }

    /// Whether the server keeps evictions or misses to itself.
    pub fn is_deaf(&self) -> bool {
        self.silences.iter().any(|silence| silence.events >= FEWEST_UNHEARD && silence.seconds >= LATEST)
    }

    /// What was heard during this `activity`, which ends `now`, of a server with so many `keys`.
    pub fn take(&mut self, activity: Activity, keys: u64, now: f64) -> Heard {
        for (silence, events) in self.silences.iter_mut().zip([activity.evicted, activity.misses]) {
            // Those of a time in which one was heard are not held against the server.
            if !std::mem::take(&mut silence.is_broken) {
                silence.seconds += if silence.events > 0 { activity.seconds } else { 0.0 };
                silence.events = silence.events.saturating_add(events);
            }
        }
        if self.is_deaf() {
            *self = Self { silences: self.silences, ..Self::new(now) };
            return Heard::default();
        }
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
    fn the_listening_begins_when_notifications_are_switched_on() {
        let (mut ghosts, second) =
            (Ghosts::new(0.0), Activity { seconds: 1.0, misses: 9, evicted: 9, ..Activity::default() });
        (1..=30).for_each(|now| _ = ghosts.take(second, 100, now.into()));
        assert!(ghosts.is_deaf());
        let bins = (31..=35).map(f64::from).map(|now| {
            ghosts.evicted(1, now);
            ghosts.missed(2, now);
            ghosts.take(second, 100, now).ages.len()
        });
        assert_eq!(Vec::from_iter(bins), [0, 1, 2, 3, 4]);
    }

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
