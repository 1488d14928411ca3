use serde::{Deserialize, Serialize};

/// Exact totals since the start. What the monitor was never told of is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Counters {
    /// Values stored, replacements included.
    pub inserts: Option<u64>,
    /// Values refused for being heavier than the whole cache.
    pub rejections: Option<u64>,
    /// Entries that left, by cause.
    pub evictions: Evictions,
    /// The weight of the entries that the policy chose. A wrapped cache with weights does not tell it.
    pub evicted_weight: Option<u64>,
    /// Loaders run for a miss, failed ones included. A bulk load counts once for each key, with that key's share of the time.
    pub loads: Option<u64>,
    /// Loaders that returned an error, panicked or were cancelled.
    pub load_failures: Option<u64>,
    /// Time spent in loaders.
    pub load_seconds: Option<f64>,
    /// Loaders run to [refresh](crate::CacheBuilder::refresh_after) an entry, failed ones included. They are not among `loads`.
    pub reloads: Option<u64>,
    /// Those of them that returned an error, panicked or were cancelled.
    pub reload_failures: Option<u64>,
}

/// Totals of entries that left the cache.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Evictions {
    /// Chosen by the policy.
    pub capacity: Option<u64>,
    /// Past their time to live or to idle.
    pub expired: Option<u64>,
    /// Overwritten by a newer value.
    pub replaced: Option<u64>,
    /// Removed by the application.
    pub removed: Option<u64>,
}
