//! A snapshot as time series. What the snapshot does not know gives no series.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::catalog::{self, Kind, Metric};
use super::ledger::{SOURCES, TICKS_PER_SECOND, Totals};
use crate::snapshot::{BETWEEN_MULTIPLES, Bucket, FindingKind, Severity, Snapshot, scale_capacity};

/// Multiples of the capacity, from 1/64 to 16, with their labels.
const MULTIPLES: [(f64, &str); 11] = [
    (0.015625, "0.015625"),
    (0.03125, "0.03125"),
    (0.0625, "0.0625"),
    (0.125, "0.125"),
    (0.25, "0.25"),
    (0.5, "0.5"),
    (1.0, "1"),
    (2.0, "2"),
    (4.0, "4"),
    (8.0, "8"),
    (16.0, "16"),
];

/// Reuse times are cut at the powers of 4 below 4 to this power.
const REUSE_TIME_BOUNDS: u32 = 16;

/// Bounds on the lists whose length the snapshot's type leaves open, so that a cache without groups never has over
/// 200 series.
const MAX_POLICIES: usize = 8;
const MAX_TARGETS: usize = 8;
const MAX_LIFETIMES: usize = 7;
const MAX_REPLICA_POINTS: usize = 4;
/// With the rest. Each has four series.
const MAX_GROUPS: usize = 32;
/// The waits are given from an eighth of the capacity to eight times as much.
const WAIT_MULTIPLES: RangeInclusive<f64> = 0.125..=8.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Value {
    Count(u64),
    Real(f64),
}

#[cfg(any(feature = "prometheus", feature = "prometheus-client", feature = "opentelemetry"))]
impl Value {
    pub fn real(self) -> f64 {
        match self {
            Self::Count(count) => count as f64,
            Self::Real(value) => value,
        }
    }
}

pub(super) type Label = (&'static str, Arc<str>);

#[derive(Clone, Debug)]
pub(super) struct Measurement {
    pub metric: &'static Metric,
    /// The first is `cache`.
    pub labels: Vec<Label>,
    pub value: Value,
}

/// Every series of one cache.
pub(super) fn measurements(snapshot: &Snapshot, totals: &Totals) -> Vec<Measurement> {
    let mut series = Series { cache: label("cache", label_value(&snapshot.name)), measurements: Vec::new() };
    series.totals(totals);
    series.state(snapshot);
    series.predictions(snapshot);
    series.alternatives(snapshot);
    series.costs(snapshot);
    series.groups(snapshot);
    series.locality(snapshot);
    series.popularity(snapshot);
    if !snapshot.counters_only {
        series.findings(snapshot);
    }
    series.measurements
}

/// Text as a label value that no other text has.
///
/// The text format has no escape for control characters other than the newline, so those are spelled out as `\u{1b}`, and
/// so is the backslash of a text that already looks like that.
fn label_value(text: &str) -> String {
    let mut value = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        if (c.is_control() && c != '\n') || text[at..].starts_with(r"\u{") {
            let _ = write!(value, r"\u{{{:x}}}", u32::from(c));
        } else {
            value.push(c);
        }
    }
    value
}

fn label(key: &'static str, value: impl Into<Arc<str>>) -> Label {
    (key, value.into())
}

fn real(count: Option<u64>) -> Option<f64> {
    count.map(|count| count as f64)
}

/// The share of requests at or below `bound`, if the histogram reaches that far.
fn share_up_to(histogram: &[Bucket], bound: u64) -> Option<f64> {
    let below = histogram.iter().filter(|bar| bar.up_to.is_some_and(|up_to| up_to <= bound));
    let reaches = histogram.iter().any(|bar| bar.up_to >= Some(bound));
    reaches.then(|| below.fold(0.0, |sum, bar| sum + bar.share).min(1.0))
}

struct Series {
    cache: Label,
    measurements: Vec<Measurement>,
}

impl Series {
    fn push(&mut self, metric: &'static Metric, labels: impl IntoIterator<Item = Label>, value: Value) {
        let labels = std::iter::once(self.cache.clone()).chain(labels).collect();
        self.measurements.push(Measurement { metric, labels, value });
    }

    fn gauge<const N: usize>(&mut self, metric: &'static Metric, labels: [Label; N], value: impl Into<Option<f64>>) {
        if let Some(value) = value.into().filter(|value| value.is_finite()) {
            self.push(metric, labels, Value::Real(value));
        }
    }

    fn both_predictions(&mut self, metric: &'static Metric, at: Label, popularity: Option<f64>, reuse: Option<f64>) {
        self.gauge(metric, [at.clone(), label("source", "popularity")], popularity);
        self.gauge(metric, [at, label("source", "reuse")], reuse);
    }

    fn totals(&mut self, totals: &Totals) {
        for (source, total) in SOURCES.iter().zip(totals) {
            let Some(total) = *total else { continue };
            let value = match source.metric.kind {
                Kind::FractionalTotal => Value::Real(total as f64 / TICKS_PER_SECOND),
                _ => Value::Count(total),
            };
            self.push(source.metric, source.label.map(|(key, value)| label(key, value)), value);
        }
    }

    fn state(&mut self, snapshot: &Snapshot) {
        let info = [
            label("policy", label_value(&snapshot.policy)),
            label("policy_assumed", if snapshot.policy_assumed { "true" } else { "false" }),
            label("unit", if snapshot.weighted { "weight" } else { "entries" }),
        ];
        self.gauge(catalog::LIVE, [], 1.0);
        self.gauge(catalog::INFO, info, 1.0);
        if let Some(policy) = &snapshot.popularity_policy {
            self.gauge(catalog::POPULARITY_INFO, [label("policy", label_value(policy))], 1.0);
        }
        self.gauge(catalog::UPTIME, [], snapshot.uptime_seconds);
        self.gauge(catalog::CAPACITY, [], snapshot.capacity as f64);
        self.gauge(catalog::ENTRIES, [], real(snapshot.entries));
        self.gauge(catalog::WEIGHT, [], real(snapshot.weight));
        self.gauge(catalog::WINDOW_TIME, [], snapshot.window.seconds);
        self.gauge(catalog::WINDOW_REQUESTS, [], snapshot.window.requests as f64);
        self.gauge(catalog::SAMPLED, [], snapshot.window.sampled_share);
    }

    fn predictions(&mut self, snapshot: &Snapshot) {
        let ratio = &snapshot.miss_ratio;
        for (source, value, uncertainty) in [
            ("actual", ratio.actual, None),
            ("popularity", ratio.popularity, ratio.popularity_uncertainty),
            ("reuse", ratio.reuse, ratio.reuse_uncertainty),
        ] {
            self.gauge(catalog::MISS_RATIO, [label("source", source)], value);
            self.gauge(catalog::UNCERTAINTY, [label("source", source)], uncertainty);
        }
        let between = BETWEEN_MULTIPLES.into_iter().zip(["0.75", "1.5"]).filter(|_| snapshot.server.is_some());
        for (multiple, text) in MULTIPLES.into_iter().chain(between) {
            if let Some(point) = snapshot.curve_at(multiple) {
                self.both_predictions(catalog::CURVE, label("multiple", text), point.popularity, point.reuse);
            }
        }
        for (metric, curve) in [(catalog::TTL_CURVE, &snapshot.ttl_curve), (catalog::TTI_CURVE, &snapshot.tti_curve)] {
            // The multiples of a lifetime of a few nanoseconds coincide.
            for same in curve.chunk_by(|a, b| a.seconds == b.seconds).take(MAX_LIFETIMES) {
                self.gauge(metric, [label("seconds", same[0].seconds.to_string())], same[0].reuse);
            }
        }
        if let Some(causes) = &snapshot.miss_causes {
            self.gauge(catalog::MISS_CAUSE, [label("cause", "first_seen")], causes.first_seen);
            self.gauge(catalog::MISS_CAUSE, [label("cause", "capacity")], causes.capacity);
            self.gauge(catalog::MISS_CAUSE, [label("cause", "expired")], causes.expired);
            self.gauge(catalog::MISS_CAUSE, [label("cause", "invalidated")], causes.invalidated);
            self.gauge(catalog::MISS_CAUSE, [label("cause", "never_stored")], causes.never_stored);
        }
        self.gauge(catalog::WAITING, [], snapshot.waiting_share);
    }

    fn alternatives(&mut self, snapshot: &Snapshot) {
        for other in snapshot.what_if.iter().take(MAX_POLICIES) {
            let policy = label("policy", label_value(&other.policy));
            self.both_predictions(catalog::WHAT_IF, policy, other.popularity, other.reuse);
        }
        self.gauge(catalog::WHAT_IF_WINDOW, [], real(snapshot.what_if.iter().find_map(|other| other.window)));
        if let Some(bounds) = &snapshot.bounds {
            self.gauge(catalog::OPTIMAL, [label("policy", "static")], bounds.static_optimum);
            self.gauge(catalog::OPTIMAL, [label("policy", "a0")], bounds.a0);
            self.gauge(catalog::OPTIMAL, [label("policy", "vmin")], bounds.vmin);
        }
        for sizing in snapshot.sizing.iter().take(MAX_TARGETS) {
            let target = label("target", sizing.target.to_string());
            self.gauge(catalog::REQUIRED_CAPACITY, [target], real(sizing.capacity));
        }
    }

    /// Misses a second have no series of their own: they are a miss ratio times the rate of `requests_total`.
    fn costs(&mut self, snapshot: &Snapshot) {
        if let Some(memory) = &snapshot.memory {
            self.gauge(catalog::MEMORY, [label("kind", "capacity")], memory.capacity_bytes as f64);
            self.gauge(catalog::MEMORY, [label("kind", "used")], real(memory.used_bytes));
            self.gauge(catalog::MEMORY, [label("kind", "overhead")], real(memory.overhead_bytes));
        }
        for (multiple, text) in MULTIPLES.into_iter().filter(|(multiple, _)| WAIT_MULTIPLES.contains(multiple)) {
            let wait = snapshot.curve_at(multiple).and_then(|point| point.mean_wait_seconds);
            self.gauge(catalog::CURVE_WAIT, [label("multiple", text)], wait);
        }
        for point in snapshot.replica_curve.iter().take(MAX_REPLICA_POINTS) {
            let replicas = label("replicas", point.replicas.to_string());
            self.gauge(catalog::REPLICAS, [replicas.clone(), label("routing", "at_random")], point.at_random);
            self.gauge(catalog::REPLICAS, [replicas, label("routing", "by_key")], point.by_key);
        }
        if let Some(family) = &snapshot.family {
            self.gauge(catalog::MEMBERS, [], family.members as f64);
            self.gauge(catalog::SHARED, [], family.shared_miss_ratio);
        }
        self.gauge(catalog::WARM_UP_TIME, [], snapshot.warm_up.seconds);
        self.gauge(catalog::WARM_UP_MISSES, [], snapshot.warm_up.extra_misses);
    }

    fn groups(&mut self, snapshot: &Snapshot) {
        for group in snapshot.groups.iter().take(MAX_GROUPS) {
            let name = label("group", label_value(&group.name));
            for (of, share) in [
                ("requests", group.request_share),
                ("misses", group.miss_share),
                ("weight", group.weight_share),
                ("load_time", group.load_time_share),
            ] {
                self.gauge(catalog::GROUP, [name.clone(), label("of", of)], share);
            }
        }
    }

    fn locality(&mut self, snapshot: &Snapshot) {
        let locality = &snapshot.locality;
        for (multiple, text) in MULTIPLES {
            let share = share_up_to(&locality.reuse_distance, scale_capacity(snapshot.capacity, multiple));
            self.gauge(catalog::REUSE_DISTANCE, [label("up_to", text)], share);
        }
        for bound in (0..REUSE_TIME_BOUNDS).map(|power| 4u64.pow(power)) {
            let share = share_up_to(&locality.reuse_time, bound);
            self.gauge(catalog::REUSE_TIME, [label("up_to", bound.to_string())], share);
        }
        for (metric, histogram) in
            [(catalog::REUSE_DISTANCE, &locality.reuse_distance), (catalog::REUSE_TIME, &locality.reuse_time)]
        {
            self.gauge(metric, [label("up_to", "+Inf")], (!histogram.is_empty()).then_some(1.0));
        }
        self.gauge(catalog::WORKING_SET_KEYS, [], locality.working_set_keys);
        self.gauge(catalog::WORKING_SET_SIZE, [], locality.working_set_size);
        self.gauge(catalog::DISTINCT_KEYS, [], locality.distinct_keys);
        self.gauge(catalog::LIFETIME_REQUESTS, [], locality.characteristic_time_requests);
        self.gauge(catalog::LIFETIME, [], locality.characteristic_time_seconds);
    }

    fn popularity(&mut self, snapshot: &Snapshot) {
        if let Some(profile) = &snapshot.popularity {
            self.gauge(catalog::POPULARITY_KEYS, [], profile.keys);
            self.gauge(catalog::ENTROPY, [], profile.entropy_bits);
            self.gauge(catalog::ZIPF_EXPONENT, [], profile.zipf.as_ref().map(|fit| fit.exponent));
            self.gauge(catalog::ZIPF_FIT, [], profile.zipf.as_ref().map(|fit| fit.r_squared));
            self.gauge(catalog::TOP_KEYS, [label("fraction", "0.001")], profile.top_share.tenth_percent);
            self.gauge(catalog::TOP_KEYS, [label("fraction", "0.01")], profile.top_share.one_percent);
            self.gauge(catalog::TOP_KEYS, [label("fraction", "0.1")], profile.top_share.ten_percent);
            self.gauge(catalog::HOTTEST_KEY, [], profile.hot_keys.first().map(|key| key.share));
        }
        if let Some(correlation) = &snapshot.correlation {
            self.gauge(catalog::CORRELATION_GAP, [], correlation.gap);
            self.gauge(catalog::CORRELATION_BETA, [], correlation.beta);
        }
    }

    fn findings(&mut self, snapshot: &Snapshot) {
        let of_servers = if snapshot.server.is_some() { FindingKind::OF_SERVERS } else { &[] };
        for &kind in FindingKind::ALL.iter().chain(of_servers) {
            let levels = snapshot.findings.iter().filter(|f| f.kind == kind).map(|finding| match finding.severity {
                Severity::Info => 1.0,
                Severity::Advice => 2.0,
                Severity::Warning => 3.0,
            });
            self.gauge(catalog::FINDING, [label("kind", kind.as_str())], levels.fold(0.0, f64::max));
        }
        self.gauge(catalog::ADVISED_CAPACITY, [], real(snapshot.findings.iter().find_map(|finding| finding.capacity)));
    }
}
