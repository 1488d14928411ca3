//! The result of a replay.

use std::collections::BTreeSet;
use std::time::Duration;

use super::error::{Context, Error, Result};
use crate::offline::History;
use crate::present::findings::summary_as;
use crate::present::format::{count, size_in_words};
use crate::run::{Point, Summary};
use crate::snapshot::VERSION;
use crate::{Document, Snapshot};
use serde::Serialize;

use super::contender::Contender;
use super::rates;
use super::setup::Kind;
use super::simulation::Simulation;
use super::source::Trace;
use super::target::Answer;
use crate::trace::Account;

/// What a replay found. As JSON it is the snapshot document with more fields.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    version: u32,
    /// Those that reach the targets come first.
    pub caches: Vec<Outcome>,
    /// The trace, and how it was read.
    pub trace: Trace,
    /// At every capacity of every curve, ascending, if the plan asked for it.
    pub exact: Option<Vec<ExactPoint>>,
    /// One for each policy, lifetime and target.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub targets: Vec<Answer>,
}

/// How one cache did after the warm-up.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Its window is all that follows the warm-up.
    #[serde(flatten)]
    pub snapshot: Snapshot,
    /// The share of the requested bytes that missed, with sizes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub byte_miss_ratio: Option<f64>,
    /// The snapshot's own total includes the warm-up.
    #[serde(skip)]
    pub misses: u64,
    /// Its policy and lifetimes.
    #[serde(skip)]
    pub label: String,
    #[serde(skip)]
    course: Vec<Point>,
}

/// What the lookups after the warm-up miss at one capacity, exactly.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ExactPoint {
    /// In entries, or in bytes with sizes.
    pub capacity: u64,
    /// The miss ratio of LRU.
    pub lru: f64,
    /// That of a cache that knows the future. There is none with sizes.
    pub belady: Option<f64>,
    /// The misses of LRU.
    pub lru_misses: u64,
    /// Those of a cache that knows the future.
    pub belady_misses: Option<u64>,
}

/// An error unless some of the `requests` come after the warm-up.
pub(super) fn check_warm_up(file: &str, warm_up: u64, requests: u64) -> Result<()> {
    let (warm, all) = (count(warm_up), count(requests));
    let none = || Error::Other(format!("{file}: a warm-up of {warm} requests leaves none of the {all} to measure"));
    (requests > warm_up).then_some(()).ok_or_else(none)
}

impl Report {
    pub(super) fn new(simulation: Simulation, mut trace: Trace, targets: Vec<Answer>) -> Result<Self> {
        let Simulation { requests, warm_up, bytes, .. } = simulation;
        check_warm_up(&trace.file, warm_up, requests)?;
        let seconds = Duration::from_nanos(simulation.nanos.end - simulation.nanos.start).as_secs_f64();
        let outcome = |(place, cache): (usize, &Contender)| Outcome {
            course: simulation.course.as_ref().map(|course| course.points(place)).unwrap_or_default(),
            snapshot: snapshot(cache, seconds),
            byte_miss_ratio: cache.setup.is_weighted.then(|| cache.score.missed_bytes as f64 / bytes as f64),
            misses: cache.score.misses,
            label: cache.setup.label(),
        };
        let caches: Vec<Outcome> = simulation.caches.iter().enumerate().map(outcome).collect();
        let history = simulation.history.as_ref();
        if let Some(history) = history {
            history.check_room().context("give --limit, or leave out --exact")?;
            trace.warnings.extend(Account::lookups_alone_warning("--exact", &trace.files));
            trace.warnings.extend(simulation.expires.then(|| format!("{}: --exact leaves expiry out", trace.file)));
        }
        let distinct_keys = history.map(History::distinct_keys).or(trace.distinct_keys);
        let mut report = Self {
            version: VERSION,
            exact: history.map(|history| exact_curve(history, &caches)),
            caches,
            trace: Trace { requests, warmup: warm_up, distinct_keys, ..trace },
            targets,
        };
        let keys = distinct_keys.or(report.estimated_keys()).unwrap_or(0);
        report.trace.warnings.extend(Account::distinct_keys_warning(&report.trace.file, keys, requests));
        Ok(report)
    }

    /// Those of its caches.
    pub fn snapshots(&self) -> impl Iterator<Item = &Snapshot> + Clone {
        self.caches.iter().map(|cache| &cache.snapshot)
    }

    /// The snapshots under the names that their summaries use.
    pub fn titled(&self) -> Vec<Snapshot> {
        let titled = |outcome: &Outcome| {
            let mut cache = outcome.snapshot.clone();
            cache.name = title(&outcome.label, &cache);
            cache
        };
        self.caches.iter().map(titled).collect()
    }

    /// The caches as those of a run.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary::of_document(Document::new(self.titled()));
        summary
            .caches
            .iter_mut()
            .zip(&self.caches)
            .for_each(|(cache, outcome)| cache.history.clone_from(&outcome.course));
        summary
    }

    /// A monitor's estimate of the distinct keys.
    pub fn estimated_keys(&self) -> Option<u64> {
        self.snapshots()
            .find_map(|cache| cache.locality.distinct_keys)
            .map(|keys| (keys.round() as u64).min(self.trace.requests))
    }

    /// The exact figures at this capacity, if it has them.
    pub fn exact_at(&self, capacity: u64) -> Option<&ExactPoint> {
        self.exact.iter().flatten().find(|point| point.capacity == capacity)
    }

    /// Whether the requests weighed their sizes.
    pub fn is_weighted(&self) -> bool {
        self.snapshots().any(|cache| cache.weighted)
    }
}

/// That of a cache whose measured requests took so many `seconds` of the trace.
fn snapshot(cache: &Contender, seconds: f64) -> Snapshot {
    let mut snapshot = cache.monitor().snapshot();
    if !matches!(cache.setup.kind, Kind::Ours(_)) {
        rates::forget_lifetimes(&mut snapshot);
    }
    rates::add(&mut snapshot, seconds);
    snapshot.summary = summary_as(title(&cache.setup.label(), &snapshot), &snapshot);
    snapshot
}

/// What people are told a cache is called. Its name ends in a bare number, and "lru 500 misses" would read as a count.
fn title(label: &str, cache: &Snapshot) -> String {
    format!("{label} with {}", size_in_words(cache, cache.capacity))
}

fn exact_curve(history: &History, caches: &[Outcome]) -> Vec<ExactPoint> {
    let points = caches.iter().flat_map(|cache| &cache.snapshot.curve);
    let capacities = Vec::from_iter(points.map(|point| point.capacity).collect::<BTreeSet<_>>());
    let (lru, belady) = (history.lru_misses(&capacities), history.belady_misses(&capacities));
    let ratio = |misses: u64| misses as f64 / history.requests() as f64;
    let point = |(at, &capacity): (usize, &u64)| {
        let (lru_misses, belady_misses) = (lru[at], belady.as_ref().map(|misses| misses[at]));
        ExactPoint { capacity, lru: ratio(lru_misses), belady: belady_misses.map(ratio), lru_misses, belady_misses }
    };
    capacities.iter().enumerate().map(point).collect()
}
