//! The plain data that a monitor reports, and that every exporter and view reads.
//!
//! Ratios and shares lie between 0 and 1. A figure that is not known is `None` (`null` in JSON), never 0. Unless a
//! field says that it is a total, it describes the requests of the [`Snapshot::window`].
//!
//! Later releases add fields and keep [`VERSION`]; readers ignore the fields that they do not know.

mod answers;
mod counters;
mod finding;
#[cfg(feature = "run")]
#[doc(hidden)]
pub mod json;
mod summary;
mod traffic;

use serde::{Deserialize, Serialize};

pub(crate) use crate::simulation::grid::scale_capacity;

pub use answers::{BackEnd, FamilyFigures, Group, Memory, RefreshTrial, ReplicaPoint, ServerFigures, WarmUp};
pub use counters::{Counters, Evictions};
pub use finding::{Finding, FindingKind, Severity};
pub(crate) use summary::FEWEST_REQUESTS;
pub use traffic::{Bucket, Correlation, HotKey, Locality, PopularityProfile, RankShare, TopShares, ZipfFit};

/// The version of the [`Document`] format that this release writes.
pub const VERSION: u32 = 1;
const SIZING_TARGETS: [f64; 8] = [0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.001];

/// Snapshots of several caches: what `/snapshot`, `top --json` and `replay --json` give.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Document {
    /// The format's version.
    pub version: u32,
    /// One snapshot for each cache.
    pub caches: Vec<Snapshot>,
    /// Where the caches are merged from several instances of an application, each of those by itself.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub instances: Vec<Instance>,
}

impl Document {
    /// A document of the current [`VERSION`].
    pub fn new(caches: Vec<Snapshot>) -> Self {
        Self { version: VERSION, caches, instances: Vec::new() }
    }
}

/// What one of several processes answered.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Instance {
    /// Its address.
    pub name: String,
    /// Why it did not answer, if it did not.
    pub error: Option<String>,
    /// Its caches.
    pub caches: Vec<Snapshot>,
}

impl Instance {
    /// The instance that gave this `answer`.
    pub fn new(name: impl Into<String>, answer: Result<Document, String>) -> Self {
        let (caches, error) = answer.map_or_else(|error| (Vec::new(), Some(error)), |document| (document.caches, None));
        Self { name: name.into(), error, caches }
    }
}

/// What is known of one cache at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Snapshot {
    /// The cache's name, unique among the live caches of its process: a second `users` is `users#2`.
    pub name: String,
    /// The answer in one or two plain sentences: how the cache does, and what to change.
    pub summary: String,
    /// Tells this cache from an earlier one of the same name in the same process.
    pub id: u64,
    /// The policy that the predictions are for: `lru`, `climb`, `fifo`, `random`, `working-set:WINDOW`, `s3-fifo`,
    /// `moka`, `quick_cache`, or the name given with the application's own miniatures.
    pub policy: String,
    /// True when no policy was declared: a wrapped crate's defaults stand in for it, or else LRU.
    pub policy_assumed: bool,
    /// The policy that the `popularity` predictions are for, where there is no model of the cache's own: `lru`.
    pub popularity_policy: Option<String>,
    /// The capacity, in entries or, if `weighted`, in units of weight.
    pub capacity: u64,
    /// True when capacities and reuse distances are in units of weight.
    pub weighted: bool,
    /// The time to live of entries that have none of their own.
    pub time_to_live_seconds: Option<f64>,
    /// The time to idle.
    pub time_to_idle_seconds: Option<f64>,
    /// The age from which a loading call reloads an entry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh_after_seconds: Option<f64>,
    /// For a cache without a time to live whose entries have their own: their mean, to within a tenth.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub typical_lifetime_seconds: Option<f64>,
    /// True when the cache is switched off. Every request then misses, and the predictions say what it would do.
    pub disabled: bool,
    /// True when the monitor only counts, so that there are no predictions and no findings.
    pub counters_only: bool,
    /// Seconds since the monitor was built. `None` when the monitor keeps no time, as in a replay.
    pub uptime_seconds: Option<f64>,
    /// Total lookups, exactly.
    pub requests: u64,
    /// Total hits, exactly.
    pub hits: u64,
    /// Total misses, exactly.
    pub misses: u64,
    /// The measured miss ratio and its two predictions.
    pub miss_ratio: MissRatio,
    /// The predictions at other capacities, ascending. It includes the capacity times 1/8, 1/4, 1/2, 1, 2, 4 and 8.
    pub curve: Vec<CurvePoint>,
    /// The predictions at this capacity for 1/8, 1/4, 1/2, 1, 2, 4 and 8 times the time to live. For a cache with no
    /// expiry they are for adding one of five seconds to an hour, once its monitor's clock has moved. Where only single
    /// entries have lifetimes, they are for those multiples of each, and so of the typical one.
    pub ttl_curve: Vec<LifetimePoint>,
    /// The same for the time to idle, if it has one.
    pub tti_curve: Vec<LifetimePoint>,
    /// Only for one of our caches that has a time to live and no refresh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh_trial: Option<RefreshTrial>,
    /// The predictions for 2, 4, 8 and 16 times as many caches.
    pub replica_curve: Vec<ReplicaPoint>,
    /// Only for a [`Family`](crate::Family). The capacity and the curve are then those of each member.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<FamilyFigures>,
    /// Only for a watched Redis or Valkey.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<ServerFigures>,
    /// What emptying the cache would cost.
    pub warm_up: WarmUp,
    /// What the cache takes in bytes, if the owner has declared how to count them.
    pub memory: Option<Memory>,
    /// What the misses cost the back end.
    pub back_end: BackEnd,
    /// The groups of keys that the owner has named, by falling share of the misses. There are at most 32, of which the last may be the rest.
    pub groups: Vec<Group>,
    /// The recent requests that the ratios describe.
    pub window: Window,
    /// Entries held now.
    pub entries: Option<u64>,
    /// Their total weight.
    pub weight: Option<u64>,
    /// Totals of what happened besides lookups.
    pub counters: Counters,
    /// How soon keys are asked for again.
    pub locality: Locality,
    /// How unevenly keys are asked for.
    pub popularity: Option<PopularityProfile>,
    /// How much the order of requests matters.
    pub correlation: Option<Correlation>,
    /// Why requests miss.
    pub miss_causes: Option<MissCauses>,
    /// The predicted share of requests that miss while their key is already being loaded. It is a part of the `reuse`
    /// prediction, and counts among the causes with the miss that began the load. `None` unless every store is known.
    pub waiting_share: Option<f64>,
    /// This traffic at this capacity under each [`Policy`](crate::Policy), the cache's own included if it is one.
    pub what_if: Vec<WhatIf>,
    /// The least miss ratios at this capacity. They hold for independent traffic only.
    pub bounds: Option<Bounds>,
    /// The least capacity for some target miss ratios; [`Snapshot::capacity_for`] answers for any other.
    pub sizing: Vec<Sizing>,
    /// What deserves attention, the most important first.
    pub findings: Vec<Finding>,
    /// The requests that `sizing` and `findings` rest on, if the `window` has too few and they reach further back.
    pub advice_window: Option<Window>,
}

impl Snapshot {
    /// The least capacity on the curve whose `reuse` prediction is at most `target`, or `None` if no point reaches it.
    ///
    /// It does not interpolate, since a cliff may lie anywhere between two points. It passes over a point that may still
    /// be on the cliff: one that is uncertain by more than 0.01, and by twice as much as the next, if that meets the
    /// target too. A curve may rise, so a larger capacity than the one given need not.
    ///
    /// ```
    /// # let mut snapshot = cachescope::snapshot::Snapshot::default();
    /// match snapshot.capacity_for(0.05) {
    ///     Some(point) => println!("{} entries miss at most 5%", point.capacity),
    ///     None => println!("no capacity on the curve reaches 5%"),
    /// }
    /// ```
    pub fn capacity_for(&self, target: f64) -> Option<&CurvePoint> {
        let meets = |point: &&CurvePoint| point.reuse.is_some_and(|ratio| ratio <= target);
        let least = self.curve.iter().filter(meets).min_by_key(|point| point.capacity)?;
        let next = self.curve.iter().filter(|point| point.capacity > least.capacity).min_by_key(|point| point.capacity);
        let doubt = |point: &CurvePoint| point.reuse_uncertainty.unwrap_or(0.0);
        next.filter(|next| meets(next) && doubt(least) > (2.0 * doubt(next)).max(0.01)).or(Some(least))
    }

    /// The point of the curve at `multiple` times the capacity, such as 0.5 or 2.0.
    pub fn curve_at(&self, multiple: f64) -> Option<&CurvePoint> {
        let capacity = scale_capacity(self.capacity, multiple);
        self.curve.iter().find(|point| point.capacity == capacity)
    }

    /// What the back end answers in a second at a point with so many `misses` and `reloads`.
    pub(crate) fn loads(&self, misses: Option<f64>, reloads: Option<f64>) -> Option<f64> {
        Some(misses? + if self.refresh_after_seconds.is_some() { reloads? } else { 0.0 })
    }

    /// `ttl_curve` and `tti_curve`, each with what it varies in words and the cache's own such time.
    pub(crate) fn lifetime_curves(&self) -> [(&'static str, Option<f64>, &[LifetimePoint]); 2] {
        [
            (
                if self.typical_lifetime_seconds.is_some() { "typical lifetime" } else { "time to live" },
                self.time_to_live_seconds.or(self.typical_lifetime_seconds),
                &self.ttl_curve,
            ),
            ("time to idle", self.time_to_idle_seconds, &self.tti_curve),
        ]
    }

    /// The requests that the ratios describe. A snapshot that gives no window is of all its requests.
    pub(crate) fn ratio_requests(&self) -> u64 {
        if self.window.requests == 0 && self.miss_ratio.actual.is_some() { self.requests } else { self.window.requests }
    }

    /// What `sizing` is for this curve.
    pub(crate) fn sizing_from_curve(&self) -> Vec<Sizing> {
        let sizing = |target| {
            let point = self.capacity_for(target);
            Sizing {
                target,
                capacity: point.map(|point| point.capacity),
                miss_ratio: point.and_then(|point| point.reuse),
            }
        };
        if self.miss_ratio.reuse.is_some() { SIZING_TARGETS.map(sizing).into() } else { Vec::new() }
    }
}

/// A server's curve has these multiples too, since memory is bought in such steps.
#[cfg(any(feature = "export", feature = "run", feature = "redis"))]
pub(crate) const BETWEEN_MULTIPLES: [f64; 2] = [0.75, 1.5];

/// The multiples of its capacity at which a cache's curve may have points.
#[cfg(feature = "run")]
pub(crate) fn curve_multiples() -> impl Iterator<Item = f64> {
    use crate::simulation::grid;
    (0..grid::COLUMNS).map(grid::multiple).chain(BETWEEN_MULTIPLES)
}

/// The share of the window's requests that missed, first-time misses included.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MissRatio {
    /// Measured.
    pub actual: Option<f64>,
    /// Predicted from how often keys are asked for, as if requests were independent.
    pub popularity: Option<f64>,
    /// Predicted from the order in which keys are asked for.
    pub reuse: Option<f64>,
    /// Half the width of a 95% interval around `popularity`. It covers sampling, not dependence between requests.
    pub popularity_uncertainty: Option<f64>,
    /// Half the width of a 95% interval around `reuse`.
    pub reuse_uncertainty: Option<f64>,
    /// Why `popularity` is missing, if it is.
    pub popularity_reason: Option<String>,
    /// Why `reuse` is missing, if it is.
    pub reuse_reason: Option<String>,
}

/// The predicted miss ratios at one capacity.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The capacity.
    pub capacity: u64,
    /// See [`MissRatio::popularity`].
    pub popularity: Option<f64>,
    /// See [`MissRatio::reuse`].
    pub reuse: Option<f64>,
    /// See [`MissRatio::popularity_uncertainty`].
    pub popularity_uncertainty: Option<f64>,
    /// See [`MissRatio::reuse_uncertainty`].
    pub reuse_uncertainty: Option<f64>,
    /// The capacity in bytes, if the owner has declared how to count them.
    pub bytes: Option<u64>,
    /// What a full cache of this capacity would take in all. See [`Memory::total_bytes`].
    pub total_bytes: Option<u64>,
    /// The misses in a second, at today's rate of requests.
    pub misses_per_second: Option<f64>,
    /// The same for the reloads of a cache that refreshes its entries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reloads_per_second: Option<f64>,
    /// The mean wait of a request, if loads are timed. See [`BackEnd::mean_wait_seconds`].
    pub mean_wait_seconds: Option<f64>,
    /// Why `reuse` is missing, for a watched server. For other caches see [`MissRatio::reuse_reason`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Box<str>>,
}

/// The prediction for one time to live, or to idle.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LifetimePoint {
    /// The lifetime.
    pub seconds: f64,
    /// See [`MissRatio::reuse`].
    pub reuse: Option<f64>,
    /// See [`MissRatio::reuse_uncertainty`].
    pub reuse_uncertainty: Option<f64>,
    /// The mean time since the values that hits would return were stored.
    pub mean_age_seconds: Option<f64>,
    /// The misses in a second, at today's rate of requests.
    pub misses_per_second: Option<f64>,
    /// The same for the reloads of a cache that refreshes its entries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reloads_per_second: Option<f64>,
    /// The mean wait of a request, if loads are timed. See [`BackEnd::mean_wait_seconds`].
    pub mean_wait_seconds: Option<f64>,
    /// Why `reuse` is missing, if it is.
    pub reason: Option<String>,
}

/// The recent requests that a snapshot describes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Window {
    /// The time that they span. `None` when the monitor keeps no time, as in a replay.
    pub seconds: Option<f64>,
    /// Their number.
    pub requests: u64,
    /// The share of them that the monitor looked into, for the figures up to twice the capacity. It falls as traffic
    /// grows, and where the cache has more keys than the monitor has memory for.
    pub sampled_share: Option<f64>,
    /// True when the time that the application chose held too few requests to tell, so that this reaches further back.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub lengthened: bool,
}

/// Predicted shares of all requests that miss for each cause: what removing that cause would save. They add up to the
/// `reuse` prediction, and a request with two causes counts under `capacity` or `first_seen`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MissCauses {
    /// The key was never seen, or last seen beyond the tracked range of 16 times the capacity.
    pub first_seen: f64,
    /// The entry had been evicted.
    pub capacity: f64,
    /// It would have hit if nothing expired. `None` if the monitor knows of no expiry.
    pub expired: Option<f64>,
    /// It would have hit if nothing were removed. `None` if the monitor is not told of removals.
    pub invalidated: Option<f64>,
    /// The key was looked up before, and the application has not stored it since. `None` unless every store is known.
    pub never_stored: Option<f64>,
}

impl MissCauses {
    /// The share of the requests that find their key expired, removed or never stored, as far as that is known.
    pub fn absent(&self) -> f64 {
        [self.expired, self.invalidated, self.never_stored].into_iter().flatten().sum()
    }
}

/// The miss ratio that one policy would have.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct WhatIf {
    /// `lru`, `climb`, `fifo`, `random`, `working-set` or `s3-fifo`.
    pub policy: String,
    /// The window, for `working-set`.
    pub window: Option<u64>,
    /// From a simulation on the sample, which follows the order of requests.
    pub reuse: Option<f64>,
    /// Half the width of a 95% interval around `reuse`.
    pub reuse_uncertainty: Option<f64>,
    /// From the policy's model for independent traffic. S3-FIFO has none.
    pub popularity: Option<f64>,
    /// Why `reuse` is missing, if it is.
    pub reason: Option<String>,
}

/// Steady-state miss ratios of optimal policies **on independent traffic**. Bursty traffic lets LRU beat them all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Bounds {
    /// The traffic that the bounds hold for: always `independent`.
    pub holds_for: String,
    /// Keeping the most popular keys and no others.
    #[serde(rename = "static")]
    pub static_optimum: f64,
    /// The best policy that admits every miss and does not know the future.
    pub a0: f64,
    /// The best policy that knows the future and holds this much on average.
    pub vmin: f64,
}

/// The answer to "how small can it be, and miss no more than this?".
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Sizing {
    /// The miss ratio asked for.
    pub target: f64,
    /// The least capacity on the curve that reaches it. `None` if none does.
    pub capacity: Option<u64>,
    /// The `reuse` prediction at that capacity.
    pub miss_ratio: Option<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_capacity_for_a_target_meets_it_on_a_curve_that_rises_again() {
        let point = |(capacity, reuse)| CurvePoint { capacity, reuse, ..CurvePoint::default() };
        let ratios = [Some(0.9), Some(0.3), Some(0.6), None, Some(0.1), Some(0.7)];
        let snapshot = Snapshot { curve: (1..).zip(ratios).map(point).collect(), ..Snapshot::default() };
        let capacity = |target| snapshot.capacity_for(target).map(|point| point.capacity);
        assert_eq!([0.95, 0.5, 0.2, 0.05].map(capacity), [Some(1), Some(2), Some(5), None]);
    }
}
