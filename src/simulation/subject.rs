//! The cache that the predictions are for.

use super::grid;
use super::lifetime::Limits;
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
            knows_stores: false,
            is_disabled: false,
            admitted_share: 1.0,
            has_system_clock: false,
            is_trace: true,
        }
    }
}
