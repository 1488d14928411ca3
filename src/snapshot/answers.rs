//! The predictions in the owner's terms: memory, the back end, groups of keys, replicas and restarts.

use serde::{Deserialize, Serialize};

/// What the cache takes in bytes. It is known once the owner has declared what a weight or an entry stands for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Memory {
    /// The bytes for each unit of the capacity: 1 if weights are bytes, and otherwise the bytes of an entry.
    pub bytes_per_unit: u64,
    /// The capacity in bytes, as the owner counts them.
    pub capacity_bytes: u64,
    /// The bytes of the entries that the cache holds now, as the owner counts them.
    pub used_bytes: Option<u64>,
    /// What the cache's own tables and its monitor take besides. Only our caches know this.
    pub overhead_bytes: Option<u64>,
    /// The sum of `used_bytes` and `overhead_bytes`: what the cache takes in all.
    pub total_bytes: Option<u64>,
}

/// What the requests of the window cost the back end, which is whatever answers a miss. All of it is measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BackEnd {
    /// The lookups of the cache in a second. `None` if the monitor knows no times, as for a trace without them.
    pub requests_per_second: Option<f64>,
    /// Those of them that missed.
    pub misses_per_second: Option<f64>,
    /// The reloads of a cache that refreshes its entries. The back end answers these as well as the misses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reloads_per_second: Option<f64>,
    /// The mean time of one load. `None` if no load was timed.
    pub mean_load_seconds: Option<f64>,
    /// The time spent in loads, divided by all requests, hits included.
    pub mean_wait_seconds: Option<f64>,
}

impl BackEnd {
    /// The misses and the reloads in a second.
    pub fn loads_per_second(&self) -> Option<f64> {
        Some(self.misses_per_second? + self.reloads_per_second.unwrap_or(0.0))
    }
}

/// What [`refresh_after`](crate::CacheBuilder::refresh_after) would change, if all lookups were loading calls that can spawn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RefreshTrial {
    /// The setting that is tried: three quarters of the time to live.
    pub after_seconds: f64,
    /// The miss ratio with it. See [`MissRatio::reuse`](super::MissRatio::reuse).
    pub reuse: Option<f64>,
    /// See [`MissRatio::reuse_uncertainty`](super::MissRatio::reuse_uncertainty).
    pub reuse_uncertainty: Option<f64>,
    /// The requests in a second that wait for a load today, and would not.
    pub waits_saved_per_second: Option<f64>,
    /// The reloads in a second.
    pub reloads_per_second: Option<f64>,
    /// By how much the loads in a second would rise, since the reloads are more than the loads that they save.
    pub loads_added_per_second: Option<f64>,
    /// Why `reuse` is missing, if it is.
    pub reason: Option<String>,
}

/// The keys to which the owner has given one name. Each kind of share adds up to 1 over a cache's groups.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Group {
    /// The owner's name for it, which may be any text.
    pub name: String,
    /// True for the one that stands for all further groups, and for the keys whose group is not known.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_rest: bool,
    /// Its share of the requests.
    pub request_share: Option<f64>,
    /// Its share of the misses.
    pub miss_share: Option<f64>,
    /// Its share of the weight that the cache holds, or of the entries if it counts those.
    pub weight_share: Option<f64>,
    /// Half the width of a 95% interval around `weight_share`.
    pub weight_share_uncertainty: Option<f64>,
    /// Its share of the time spent in loads.
    pub load_time_share: Option<f64>,
}

impl Group {
    /// The name of the one that [`is_rest`](Self::is_rest).
    pub(crate) const REST: &str = "(other)";
}

/// The predictions for this traffic spread over more caches, each of which has today's capacity and is warm.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ReplicaPoint {
    /// The number of caches for each one that shares this traffic now.
    pub replicas: u64,
    /// The miss ratio if each request goes to any of them, as behind a round-robin balancer.
    pub at_random: Option<f64>,
    /// The miss ratio if all requests for a key go to the same one.
    pub by_key: Option<f64>,
    /// Half the width of a 95% interval around `at_random`.
    pub at_random_uncertainty: Option<f64>,
    /// Half the width of a 95% interval around `by_key`.
    pub by_key_uncertainty: Option<f64>,
    /// The misses of all the caches in a second, with requests spread at random.
    pub at_random_misses_per_second: Option<f64>,
    /// The same with requests routed by key.
    pub by_key_misses_per_second: Option<f64>,
    /// The mean wait of a request, with requests spread at random. See [`BackEnd::mean_wait_seconds`].
    pub at_random_mean_wait_seconds: Option<f64>,
    /// The same with requests routed by key.
    pub by_key_mean_wait_seconds: Option<f64>,
    /// Why `at_random` or `by_key` is missing, if one is.
    pub reason: Option<String>,
}

/// What follows if the cache is emptied, as by a deploy, until its miss ratio has fallen to 1.1 times today's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct WarmUp {
    /// The time that this takes at today's rate of requests.
    pub seconds: Option<f64>,
    /// The requests that it takes.
    pub requests: Option<f64>,
    /// The misses in that time, beyond those of a cache that was not emptied.
    pub extra_misses: Option<f64>,
    /// Why `requests` is missing, if it is.
    pub reason: Option<String>,
}

/// What is known of a family of caches as a whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FamilyFigures {
    /// Its members now.
    pub members: u64,
    /// The sum of their capacities.
    pub total_capacity: u64,
    /// What one LRU cache would miss that all members share, and that always has their total capacity.
    pub shared_miss_ratio: Option<f64>,
    /// Half the width of a 95% interval around that.
    pub shared_miss_ratio_uncertainty: Option<f64>,
}

/// What is known only of a watched Redis or Valkey.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ServerFigures {
    /// Its name and version, such as `Valkey 9.1.0`.
    pub software: String,
    /// False if it has no `maxmemory`. Its capacity is then a power of two that holds what it uses.
    pub has_limit: bool,
    /// The share of the keys' memory that keys take which nobody has used for two hours.
    pub idle_share: Option<f64>,
    /// The share of it that keys without a lifetime take.
    pub never_expiring_share: Option<f64>,
}
