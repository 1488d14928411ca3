//! What the application does about a miss, learnt from the order of its lookups and stores.
//!
//! A cache of another size misses other requests, for which the real one hit and no store followed. Habits say what the
//! application would have done then.

use std::num::NonZeroU64;

use super::classify::{self, Age, Pending, Presence, Rewrites, Role, Situation, Verdict};
use super::lifetime::{Limits, NANOS_PER_SECOND};

/// A rate is known after so many chances, to a standard error of under 0.1.
const FEWEST_CHANCES: usize = 32;
/// It forgets half after so many, so that a share of [`RARE`] is still some twenty events.
const MEMORY: f32 = 4096.0;
/// Misses with a cause that is rarer than this are not worth a denser sample.
const RARE: f32 = 0.005;
/// An application with a habit shows it at about every chance, and one without it next to never, so any share well
/// between those would do. This one allows for a policy that hits much of what LRU misses.
const USUALLY: f32 = 0.25;
/// A few sure hits are misses after all, such as where the cache's clock is ahead of the monitor's. Ten times [`RARE`]
/// is more than that explains.
const SOMETIMES: f32 = 10.0 * RARE;

/// How often something happened lately.
#[derive(Clone, Copy, Debug, Default)]
struct Rate {
    events: f32,
    chances: f32,
}

impl Rate {
    fn add(&mut self, events: bool, chances: bool) {
        self.chances += f32::from(chances);
        self.events = (self.events + f32::from(events)).min(self.chances);
        if self.chances >= MEMORY {
            (self.events, self.chances) = (self.events / 2.0, self.chances / 2.0);
        }
    }

    fn get(self) -> Option<f32> {
        (self.chances >= FEWEST_CHANCES as f32).then(|| self.events / self.chances)
    }
}

#[derive(Debug, Default)]
pub(super) struct Habits {
    /// Of the lookups that LRU would miss, those that a store followed.
    misses_stored: Rate,
    /// Of the lookups that surely hit, the same.
    hits_stored: Rate,
    /// Of the stores, those that followed a lookup.
    stores_asked_for: Rate,
    /// Of the misses that a store followed, those that their thread repeated first.
    misses_repeated: Rate,
    /// Of the lookups that LRU would hit, those that their thread repeated.
    hits_repeated: Rate,
    /// Of all lookups, those that came while a store was awaited.
    awaiting: Rate,
    /// The latest numbers of requests between a miss and its store, and their upper quartile.
    latencies: Vec<u32>,
    latency: u32,
}

impl Habits {
    /// A cache that is switched off cannot hit, so its repeats are all retries.
    pub fn learn_from_lookup(&mut self, situation: Situation, verdict: Verdict, may_hit: bool) {
        let Situation { presence, pending, repeats, .. } = situation;
        let (opens, is_hit) =
            (verdict.role == Role::Opens && !repeats, |pending| matches!(pending, Pending::Hit | Pending::SureHit));
        self.misses_stored.add(false, opens && verdict.pending == Pending::Miss && presence != Presence::Unknown);
        self.hits_stored.add(false, verdict.role == Role::Opens && verdict.pending == Pending::SureHit);
        self.hits_repeated.add(may_hit && repeats && is_hit(pending), opens && is_hit(verdict.pending));
        let is_pending = matches!(pending, Pending::Miss | Pending::RepeatedMiss) && verdict.role != Role::Echoes;
        self.awaiting.add(is_pending && (verdict.role == Role::Waits || presence != Presence::Held), true);
    }

    /// Learns from a store or a load that comes so many `requests` after the pending lookup.
    pub fn learn_from_store(&mut self, pending: Pending, age: Age, requests: u32, may_follow_hit: bool) {
        let follows = classify::follows_lookup(pending, age);
        self.stores_asked_for.add(follows, true);
        self.hits_stored.add(follows && may_follow_hit && pending == Pending::SureHit, false);
        if follows && matches!(pending, Pending::Miss | Pending::RepeatedMiss) {
            self.misses_stored.add(true, false);
            self.misses_repeated.add(pending == Pending::RepeatedMiss, true);
            self.latencies.push(requests);
            if self.latencies.len() == FEWEST_CHANCES {
                self.latency = *self.latencies.select_nth_unstable(FEWEST_CHANCES * 3 / 4).1;
                self.latencies.clear();
            }
        }
    }

    /// Whether a miss stores its key. It takes two signs to say no: most misses go without a store, which also happens
    /// where the policy hits what LRU misses, and most stores come unasked, which also happens beside many writes.
    pub fn stores_misses(&self) -> bool {
        let is_below = |rate: Rate, share| rate.get().is_some_and(|rate| rate < share);
        !(is_below(self.misses_stored, USUALLY) && is_below(self.stores_asked_for, 0.5))
    }

    /// Whether it stores values that no lookup asked for.
    pub fn writes(&self) -> bool {
        self.stores_asked_for.get().is_some_and(|share| share < 1.0 - RARE)
    }

    pub fn rewrites(&self) -> Rewrites {
        match self.hits_stored.get().unwrap_or(0.0) {
            0.5.. => Rewrites::Always,
            SOMETIMES.. => Rewrites::Sometimes,
            _ => Rewrites::Never,
        }
    }

    /// The further lookups that a miss causes, as when `get` is followed by a loading call. Requests that merely come
    /// in pairs do so after a hit too.
    pub fn retries_per_miss(&self) -> f32 {
        let is_habit = |&share: &f32| share > USUALLY && share > 2.0 * self.hits_repeated.get().unwrap_or(0.0);
        self.misses_repeated.get().filter(is_habit).unwrap_or(0.0)
    }

    /// The requests that a load usually takes.
    pub fn latency(&self) -> u32 {
        if self.stores_misses() { self.latency } else { 0 }
    }

    /// Whether misses have causes that the order of lookups says nothing of: slow loads, or stores that never come.
    pub fn is_irregular(&self) -> bool {
        !self.stores_misses() || self.awaiting.get() > Some(RARE)
    }
}

/// What to assume of a value that no store has told of.
#[derive(Clone, Copy, Debug)]
pub(super) struct Values {
    pub mean_weight: f64,
    pub mean_square_weight: f64,
    pub heaviest: u64,
    /// That of the latest store.
    pub time_to_live: Option<NonZeroU64>,
    /// Of the stores that have one of their own, in nanoseconds. It is 0 until there is one.
    mean_lifetime: f64,
    /// The mean logarithm of the lifetimes of all stores, so that no single one decides it.
    log_lifetime: Option<f32>,
    count: f64,
    lifetimes: f64,
}

impl Values {
    pub fn new() -> Self {
        Self {
            mean_weight: 1.0,
            mean_square_weight: 1.0,
            heaviest: 0,
            time_to_live: None,
            mean_lifetime: 0.0,
            log_lifetime: None,
            count: 0.0,
            lifetimes: 0.0,
        }
    }

    /// Takes note of a store with this time to live of its own, in a cache with these `limits`.
    pub fn add_store(&mut self, time_to_live: Option<NonZeroU64>, limits: Option<Limits>) {
        self.time_to_live = time_to_live;
        let Some(limits) = limits else { return };
        // Entries that never expire are not to outweigh those that do.
        let lifetime = time_to_live.map_or(limits.live, NonZeroU64::get).min(limits.idle);
        let log = (lifetime.clamp(1, 3_600 * NANOS_PER_SECOND) as f32).ln();
        let mean = self.log_lifetime.get_or_insert(log);
        *mean += (log - *mean) / MEMORY;
    }

    /// About how long the latest stores live, in nanoseconds, and at most an hour.
    pub fn usual_lifetime(&self) -> Option<f64> {
        self.log_lifetime.map(|log| log.exp().into())
    }

    /// One of over a year stands for none.
    pub fn add_lifetime(&mut self, nanos: u64) {
        if nanos / NANOS_PER_SECOND <= 366 * 86_400 {
            self.lifetimes = (self.lifetimes + 1.0).min(MEMORY.into());
            self.mean_lifetime += (nanos as f64 - self.mean_lifetime) / self.lifetimes;
        }
    }

    /// The mean lifetime to two digits. It stays as it was `before` while that is within a tenth.
    pub fn typical_lifetime(&self, before: Option<u64>) -> Option<u64> {
        let mean = Some(self.mean_lifetime).filter(|&mean| mean >= 1.0)?;
        let unit = 10_u64.pow((mean as u64).ilog10().saturating_sub(1));
        let held = before.filter(|&before| (before as f64 - mean).abs() <= mean / 10.0);
        held.or(Some((mean / unit as f64).round() as u64 * unit))
    }

    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn forget_lifetimes(&mut self) {
        (self.time_to_live, self.mean_lifetime, self.lifetimes) = (None, 0.0, 0.0);
        self.log_lifetime = None;
    }

    pub fn add_weight(&mut self, weight: u64) {
        self.count = (self.count + 1.0).min(MEMORY.into());
        self.mean_weight += (weight as f64 - self.mean_weight) / self.count;
        self.mean_square_weight += ((weight as f64).powi(2) - self.mean_square_weight) / self.count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn look_up(habits: &mut Habits, pending: Pending, by_depth: Pending, repeats: bool) -> Pending {
        let situation = Situation { presence: Presence::Held, pending, age: Age::Prompt, by_depth, repeats };
        let verdict = classify::lookup(situation, true, false);
        habits.learn_from_lookup(situation, verdict, true);
        verdict.pending
    }

    #[test]
    fn a_habit_needs_evidence_and_follows_a_change() {
        let mut habits = Habits::default();
        let mut after = |misses, store_follows| {
            for _ in 0..misses {
                let pending = look_up(&mut habits, Pending::None, Pending::Miss, false);
                habits.learn_from_store(if store_follows { pending } else { Pending::None }, Age::Loading, 0, true);
            }
            habits.stores_misses()
        };
        assert_eq!([after(31, false), after(100_000, false), after(2_000, true)], [true, false, true]);
    }

    #[test]
    fn requests_in_pairs_are_no_retries() {
        for (hits_repeat, retries) in [(false, 1.0), (true, 0.0)] {
            let mut habits = Habits::default();
            for _ in 0..100 {
                look_up(&mut habits, Pending::None, Pending::Hit, false);
                look_up(&mut habits, if hits_repeat { Pending::Hit } else { Pending::None }, Pending::Hit, hits_repeat);
                habits.learn_from_store(Pending::RepeatedMiss, Age::Loading, 0, true);
            }
            assert_eq!(habits.retries_per_miss(), retries);
        }
    }

    #[test]
    fn a_rare_stall_is_not_the_latency() {
        let mut habits = Habits::default();
        let latencies = (0..64).map(|number| if number % 16 == 0 { 9_999 } else { 3 });
        latencies.for_each(|requests| habits.learn_from_store(Pending::Miss, Age::Late, requests, true));
        assert_eq!(habits.latency(), 3);
    }
}
