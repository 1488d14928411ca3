//! The lines of a run file: a header, and then a record for each answer of each instance.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::snapshot::{Counters, MissRatio, Snapshot, Window};
use crate::units::known;

/// The version of the run format that this release writes.
pub const VERSION: u32 = 1;
pub(super) const FORMAT: &str = "cachescope-run";

/// What is known of a run when it begins.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Header {
    /// When it began, in seconds since 1970.
    pub started: Option<u64>,
    /// The seconds between two looks at an instance.
    pub interval_seconds: f64,
    /// The seconds at its start that its figures leave out, unless a reader asks for another warm-up.
    pub warm_up_seconds: f64,
    /// The names of the instances.
    pub instances: Vec<String>,
}

impl Header {
    /// That of a run that begins now, and looks at these instances once a second.
    pub fn new(instances: Vec<String>) -> Self {
        let started = SystemTime::UNIX_EPOCH.elapsed().ok().map(|time| time.as_secs());
        Self { started, interval_seconds: 1.0, warm_up_seconds: 0.0, instances }
    }
}

#[derive(Serialize)]
pub(super) struct FirstLine<'a> {
    pub format: &'a str,
    pub version: u32,
    #[serde(flatten)]
    pub header: &'a Header,
}

/// An answer, a failure to answer, or the end.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// Seconds since the run began. They ascend for each instance.
    pub time: f64,
    #[serde(default)]
    pub instance: usize,
    /// Every cache that the instance has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caches: Option<Vec<Reading>>,
    /// Some or all of them in full.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub snapshots: Vec<Snapshot>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<End>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct End {
    /// The exit status of the command that made the load.
    pub status: Option<u8>,
}

/// The part of a snapshot that is kept every second, under the same names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Reading {
    pub name: String,
    pub id: u64,
    pub capacity: u64,
    pub uptime_seconds: Option<f64>,
    pub requests: u64,
    pub misses: u64,
    pub miss_ratio: MissRatio,
    pub window: Window,
    pub entries: Option<u64>,
    pub weight: Option<u64>,
    pub counters: Counters,
}

impl Reading {
    pub fn of(cache: &Snapshot) -> Self {
        let Snapshot { id, capacity, uptime_seconds, requests, misses, entries, weight, .. } = *cache;
        // Digits are what a compressed run takes its room for, and no prediction has more than these.
        let round = |figure: Option<f64>| figure.map(|figure| (figure * 1e6).round() / 1e6);
        let ratio = &cache.miss_ratio;
        Self {
            name: cache.name.clone(),
            id,
            capacity,
            uptime_seconds: round(uptime_seconds),
            requests,
            misses,
            miss_ratio: MissRatio {
                actual: round(ratio.actual),
                popularity: round(ratio.popularity),
                reuse: round(ratio.reuse),
                popularity_uncertainty: round(ratio.popularity_uncertainty),
                reuse_uncertainty: round(ratio.reuse_uncertainty),
                ..ratio.clone()
            },
            window: Window { seconds: round(cache.window.seconds), sampled_share: None, ..cache.window },
            entries,
            weight,
            counters: cache.counters.clone(),
        }
    }

    /// An earlier snapshot of the same cache, brought up to this moment as far as a reading can.
    pub fn over(&self, earlier: Snapshot) -> Snapshot {
        let Self {
            name,
            id,
            capacity,
            uptime_seconds,
            requests,
            misses,
            miss_ratio,
            window,
            entries,
            weight,
            counters,
        } = self.clone();
        let hits = requests.saturating_sub(misses);
        let mut cache = Snapshot {
            name,
            id,
            capacity,
            uptime_seconds,
            requests,
            hits,
            misses,
            miss_ratio,
            window,
            entries,
            weight,
            counters,
            ..earlier
        };
        if let Some(memory) = &mut cache.memory {
            let held = if cache.weighted { weight } else { entries };
            memory.capacity_bytes = capacity.saturating_mul(memory.bytes_per_unit);
            memory.used_bytes = held.map(|held| held.saturating_mul(memory.bytes_per_unit));
            memory.total_bytes =
                memory.used_bytes.zip(memory.overhead_bytes).map(|(used, more)| used.saturating_add(more));
        }
        let rate = known(cache.window.seconds.map(|seconds| cache.window.requests as f64 / seconds));
        cache.back_end.requests_per_second = rate;
        cache.back_end.misses_per_second = rate.zip(cache.miss_ratio.actual).map(|(rate, ratio)| rate * ratio);
        cache.summary = cache.summarize();
        cache
    }

    /// Whether its counters do not go on from those of an `earlier` reading under the same name.
    pub fn has_restarted_since(&self, earlier: &Self) -> bool {
        let hits = |reading: &Self| reading.requests.saturating_sub(reading.misses);
        // Other threads may be between counting a request and counting its miss.
        let has_fewer_hits = hits(self).saturating_add(1024) < hits(earlier);
        self.id != earlier.id
            || self.requests < earlier.requests
            || self.misses < earlier.misses
            || has_fewer_hits
            || self.uptime_seconds.zip(earlier.uptime_seconds).is_some_and(|(now, then)| now < then)
    }
}

/// A snapshot as a run stores it. Digits are what a compressed run takes its room for, and the curves have most of them.
pub(super) fn compact(cache: &Snapshot) -> Snapshot {
    fn round<const N: usize>(figures: [&mut Option<f64>; N]) {
        const DIGITS: usize = 5;
        for figure in figures.into_iter().flatten() {
            *figure = format!("{figure:.0$e}", DIGITS - 1).parse().unwrap_or(*figure);
        }
    }
    let mut cache = cache.clone();
    for at in &mut cache.curve {
        round([&mut at.popularity, &mut at.reuse, &mut at.popularity_uncertainty, &mut at.reuse_uncertainty]);
        round([&mut at.misses_per_second, &mut at.reloads_per_second, &mut at.mean_wait_seconds]);
    }
    for at in cache.ttl_curve.iter_mut().chain(&mut cache.tti_curve) {
        round([&mut at.reuse, &mut at.reuse_uncertainty, &mut at.mean_age_seconds]);
        round([&mut at.misses_per_second, &mut at.reloads_per_second, &mut at.mean_wait_seconds]);
    }
    for at in &mut cache.replica_curve {
        round([&mut at.at_random, &mut at.by_key, &mut at.at_random_uncertainty, &mut at.by_key_uncertainty]);
        round([&mut at.at_random_misses_per_second, &mut at.at_random_mean_wait_seconds]);
        round([&mut at.by_key_misses_per_second, &mut at.by_key_mean_wait_seconds]);
    }
    for group in &mut cache.groups {
        round([&mut group.request_share, &mut group.miss_share, &mut group.load_time_share]);
        round([&mut group.weight_share, &mut group.weight_share_uncertainty]);
    }
    cache
}
