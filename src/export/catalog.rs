//! The name, type and help text of every metric.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Counter,
    Gauge,
    /// A total with a fraction. The facade's counters are whole numbers, so there it has to be a gauge.
    FractionalTotal,
}

#[derive(Debug)]
pub(super) struct Metric {
    pub name: &'static str,
    pub kind: Kind,
    pub help: &'static str,
}

impl Metric {
    /// Its name without `_total`, and whether it is a counter in a format that has counters with fractions.
    pub fn stem(&self) -> (&'static str, bool) {
        (self.name.strip_suffix("_total").unwrap_or(self.name), self.kind != Kind::Gauge)
    }

    /// Its name in Prometheus, in such a format.
    pub fn scraped_name(&self) -> String {
        let (stem, is_counter) = self.stem();
        format!("{stem}{}", if is_counter { "_total" } else { "" })
    }
}

macro_rules! catalog {
    ($($constant:ident: $kind:ident $name:literal $help:literal;)*) => {
        $(pub(super) const $constant: &Metric =
            &Metric { name: concat!("cachescope_", $name), kind: Kind::$kind, help: $help };)*
        #[cfg(any(feature = "metrics", feature = "metrics-0-24", feature = "prometheus", feature = "opentelemetry"))]
        pub(super) const ALL: &[&Metric] = &[$($constant),*];
    };
}

catalog! {
    LIVE: Gauge "live" "1 while the cache exists. After it is dropped, 0 or absent.";
    INFO: Gauge "info" "The policy that the predictions are for, and the unit of the capacity. Always 1.";
    POPULARITY_INFO: Gauge "popularity_info"
        "The policy that the popularity predictions are for, where there is no model of the cache's own. Always 1.";
    UPTIME: Gauge "uptime_seconds" "Time since the cache's monitor was built.";
    CAPACITY: Gauge "capacity" "The capacity, in entries or in units of weight.";
    ENTRIES: Gauge "entries" "Entries held now.";
    WEIGHT: Gauge "weight" "Total weight of the entries held now.";

    MEMORY: Gauge "memory_bytes"
        "Memory, where the owner has declared how to count it: the capacity, what the entries use, and the overhead of \
        the cache's own tables and monitor.";

    REQUESTS: Counter "requests_total" "Lookups, by result.";
    INSERTS: Counter "inserts_total" "Values stored, replacements included.";
    REJECTIONS: Counter "rejections_total" "Values refused for being too heavy.";
    EVICTIONS: Counter "evictions_total" "Entries that left the cache, by cause.";
    EVICTED_WEIGHT: Counter "evicted_weight_total" "Weight of the entries that the policy evicted.";
    LOADS: Counter "loads_total" "Loaders run for a miss, failed ones included.";
    LOAD_FAILURES: Counter "load_failures_total" "Loaders that returned an error, panicked or were cancelled.";
    LOAD_TIME: FractionalTotal "load_seconds" "Total time spent in loaders.";
    RELOADS: Counter "reloads_total" "Loaders run to refresh an entry, failed ones included.";
    RELOAD_FAILURES: Counter "reload_failures_total" "Reloads that returned an error, panicked or were cancelled.";

    WINDOW_TIME: Gauge "window_seconds" "Time spanned by the recent requests that the ratios describe.";
    WINDOW_REQUESTS: Gauge "window_requests" "Number of the recent requests that the ratios describe.";
    SAMPLED: Gauge "sampled_ratio" "Share of the recent requests that the monitor looked into.";

    MISS_RATIO: Gauge "miss_ratio"
        "Share of recent requests that miss: measured (actual), or predicted from how often keys are asked for \
        (popularity) or in what order (reuse). For a policy that has no model, popularity is the figure for LRU.";
    UNCERTAINTY: Gauge "miss_ratio_uncertainty" "Half the width of a 95% interval around a predicted miss ratio.";
    CURVE: Gauge "curve_miss_ratio" "Predicted miss ratio at a multiple of the capacity.";
    TTL_CURVE: Gauge "ttl_curve_miss_ratio" "Predicted miss ratio with a time to live of so many seconds.";
    TTI_CURVE: Gauge "tti_curve_miss_ratio" "Predicted miss ratio with a time to idle of so many seconds.";
    MISS_CAUSE: Gauge "miss_cause_ratio" "Predicted share of recent requests that miss, by cause.";
    WAITING: Gauge "waiting_ratio" "Predicted share of recent requests that miss while their key is being loaded.";
    WHAT_IF: Gauge "what_if_miss_ratio" "Predicted miss ratio at this capacity under each policy.";
    WHAT_IF_WINDOW: Gauge "what_if_window_requests" "The window of the working-set policy in the what-if figures.";
    OPTIMAL: Gauge "optimal_miss_ratio" "Miss ratio of an optimal policy at this capacity, were requests independent.";
    REQUIRED_CAPACITY: Gauge "required_capacity" "Least capacity on the curve that misses no more than the target.";

    CURVE_WAIT: Gauge "curve_wait_seconds"
        "Predicted time spent in loads for each request, hits included, at a multiple of the capacity.";
    REPLICAS: Gauge "replica_miss_ratio"
        "Predicted miss ratio with so many times the caches, and requests spread at random or routed by key.";
    MEMBERS: Gauge "family_members" "Caches in a family. Its capacity and its curve are those of each.";
    SHARED: Gauge "family_shared_miss_ratio" "Predicted miss ratio of one cache in place of a family's members.";
    WARM_UP_TIME: Gauge "warm_up_seconds"
        "Predicted time for an emptied cache to come within a tenth of the present miss ratio.";
    WARM_UP_MISSES: Gauge "warm_up_extra_misses" "Predicted misses in that time, beyond those of a warm cache.";
    GROUP: Gauge "group_ratio"
        "Share that a group of keys has of the recent requests, the misses, the weight held, or the time in loads.";

    REUSE_DISTANCE: Gauge "reuse_distance_ratio"
        "Share of recent requests whose reuse distance is at most up_to times the capacity.";
    REUSE_TIME: Gauge "reuse_time_ratio"
        "Share of recent requests whose key was last asked for at most up_to requests earlier.";
    WORKING_SET_KEYS: Gauge "working_set_keys" "Distinct keys among the recent requests.";
    WORKING_SET_SIZE: Gauge "working_set_size" "The working set in the unit of the capacity.";
    DISTINCT_KEYS: Gauge "distinct_keys" "Estimated distinct keys since the monitor was built.";
    LIFETIME_REQUESTS: Gauge "characteristic_time_requests"
        "Requests that an unused entry outlasts in an LRU cache of this capacity.";
    LIFETIME: Gauge "characteristic_time_seconds" "Time that an unused entry lasts in an LRU cache of this capacity.";

    POPULARITY_KEYS: Gauge "popularity_keys" "Distinct keys that the popularity figures rest on.";
    ENTROPY: Gauge "popularity_entropy" "Base-2 entropy of the key of a request.";
    ZIPF_EXPONENT: Gauge "zipf_exponent" "Exponent of the nearest Zipf law: 0 is uniform, larger is more skewed.";
    ZIPF_FIT: Gauge "zipf_r_squared" "How well the Zipf law fits: 1 is perfectly.";
    TOP_KEYS: Gauge "top_keys_ratio" "Share of requests for the most popular fraction of the keys.";
    HOTTEST_KEY: Gauge "hottest_key_ratio" "Share of requests for the most popular key.";
    CORRELATION_GAP: Gauge "correlation_gap"
        "The popularity prediction minus the reuse prediction for LRU. Bursts make it positive, loops negative.";
    CORRELATION_BETA: Gauge "correlation_beta" "Fitted chance that a request is a fresh draw: 1 is independent.";

    FINDING: Gauge "finding_severity" "State of each kind of finding: 0 not raised, 1 info, 2 advice, 3 warning.";
    ADVISED_CAPACITY: Gauge "advised_capacity" "The capacity that the most important finding with one advises.";
}
