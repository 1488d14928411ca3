//! The cache that the predictions are for.

use super::grid;
use super::lifetime::{Limits, NEVER};
use crate::policy::{Eviction, Policy};

/// What the owner has declared the capacity to count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Unit {
    #[default]
    Undeclared,
    /// Weights are bytes.
    Byte,
    /// Entries of so many bytes.
    Entry(u64),
}

/// Whether a hit on an old entry reloads it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Refresh {
    /// It is not one of our caches.
    #[default]
    Impossible,
    Off,
    /// From an age of so many nanoseconds on.
    After(u64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Subject {
    pub capacity: u64,
    pub unit: Unit,
    pub eviction: Eviction,
    /// That of a working set.
    pub window: Option<u64>,
    pub is_weighted: bool,
    /// The parts that each follow the policy by themselves, as far as is known.
    pub shards: u32,
    /// Set once any entry can expire.
    pub limits: Option<Limits>,
    pub refresh: Refresh,
    /// Whether each entry's lifetime is drawn from the time to live, and so would change with it.
    pub has_jitter: bool,
    /// For a cache without a time to live whose entries have their own: about their mean. It follows that in steps, since
    /// it labels the points of a curve.
    pub typical_lifetime: Option<u64>,
    /// Whether every store is recorded, so that a key without one is known to be absent.
    pub knows_stores: bool,
    /// Whether the real cache stores nothing, so that every lookup misses whatever the capacity.
    pub is_disabled: bool,
    /// The share of the capacity that one entry may take.
    pub admitted_share: f64,
    /// Whether the monitor's clock is the one that another crate's cache goes by.
    pub has_system_clock: bool,
    /// Whether the ratios describe a whole trace, and not the recent requests of a cache that goes on running.
    pub is_trace: bool,
}

impl Subject {
    pub fn set_policy(&mut self, policy: Policy) {
        (self.eviction, self.window) = (policy.into(), policy.window());
    }

    /// The policy as snapshots spell it. That of the user's miniatures is `custom`.
    pub fn policy_name(self, custom: &str) -> String {
        match self.eviction.policy(self.window.unwrap_or_default()) {
            Some(policy) => policy.to_string(),
            None if self.eviction == Eviction::Custom => custom.to_owned(),
            None => self.eviction.traits().name.to_owned(),
        }
    }

    /// The bytes for each unit of the capacity. The bytes of an entry say nothing of a capacity that is in weights.
    pub fn bytes_per_unit(self) -> Option<u64> {
        match self.unit {
            Unit::Byte => Some(1),
            Unit::Entry(bytes) if !self.is_weighted => Some(bytes),
            Unit::Entry(_) | Unit::Undeclared => None,
        }
    }

    pub fn refresh_after(self) -> Option<u64> {
        if let Refresh::After(nanos) = self.refresh { Some(nanos) } else { None }
    }

    /// The refresh that is tried out for a cache that could have one. A later one would save fewer waits, and an earlier
    /// one add more loads: this saves those of a key that is asked for a few times in each quarter of its life.
    pub fn trial_refresh(self) -> Option<u64> {
        let live = self.limits?.live;
        (self.refresh == Refresh::Off && live != NEVER).then_some(live - live / 4)
    }

    pub fn capacity_at(self, column: usize) -> u64 {
        grid::scale_capacity(self.capacity, grid::multiple(column))
    }

    /// The weight of the heaviest entry that a cache of this capacity takes.
    pub fn heaviest(self, capacity: u64) -> u64 {
        if self.admitted_share < 1.0 { ((capacity as f64 * self.admitted_share) as u64).max(1) } else { capacity }
    }

    /// The window of the working-set policy: its own, or else the longest that always fits the capacity.
    pub fn working_set_window(self, mean_weight: f64) -> u64 {
        self.window.unwrap_or(((self.capacity as f64 / mean_weight) as u64).clamp(1, self.capacity))
    }

    #[cfg(test)]
    pub fn plain(capacity: u64, eviction: Eviction) -> Self {
        Self {
            capacity,
            unit: Unit::Undeclared,
            eviction,
            window: None,
            is_weighted: false,
            shards: 1,
            limits: None,
            refresh: Refresh::Impossible,
            has_jitter: false,
            typical_lifetime: None,
            knows_stores: false,
            is_disabled: false,
            admitted_share: 1.0,
            has_system_clock: false,
            is_trace: true,
        }
    }
}
