//! What a replay found. As JSON it is the snapshot document with two more fields.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use cachescope::offline::History;
use cachescope::trace::Layout;
use cachescope::{Document, Monitor, Snapshot};
use serde::Serialize;

use super::simulation::Simulation;
use crate::amount::thousands;

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub document: Document,
    pub trace: Trace,
    /// At every capacity of every curve, ascending.
    pub exact: Option<Vec<ExactPoint>>,
}

/// The trace, and how it was read.
#[derive(Serialize)]
pub struct Trace {
    pub file: String,
    #[serde(flatten)]
    pub layout: Layout,
    /// With the warm-up.
    pub requests: u64,
    pub warmup: u64,
    /// Only where they were counted exactly.
    pub distinct_keys: Option<u64>,
    /// Requests that the recorder lost.
    pub dropped: u64,
    pub warnings: Vec<String>,
}

/// Ratios and misses after the warm-up.
#[derive(Serialize)]
pub struct ExactPoint {
    pub capacity: u64,
    pub lru: f64,
    pub belady: Option<f64>,
    pub lru_misses: u64,
    pub belady_misses: Option<u64>,
}

impl Report {
    pub fn new(simulation: Simulation, trace: Trace) -> Result<Self> {
        let Simulation { requests, warm_up, .. } = simulation;
        ensure!(
            requests > warm_up,
            "{}: a warm-up of {} requests leaves none of the {} to measure",
            trace.file,
            thousands(warm_up),
            thousands(requests)
        );
        let caches: Vec<Snapshot> = simulation.monitors().map(Monitor::snapshot).collect();
        let history = simulation.history.as_ref();
        let distinct_keys = history.map(History::distinct_keys).or(trace.distinct_keys);
        Ok(Self {
            exact: history.map(|history| exact_curve(history, &caches)),
            document: Document::new(caches),
            trace: Trace { requests, warmup: warm_up, distinct_keys, ..trace },
        })
    }

    pub fn exact_at(&self, capacity: u64) -> Option<&ExactPoint> {
        self.exact.iter().flatten().find(|point| point.capacity == capacity)
    }

    pub fn is_weighted(&self) -> bool {
        self.document.caches.iter().any(|cache| cache.weighted)
    }
}

/// The misses after the warm-up, which the snapshot's totals include.
pub fn misses(cache: &Snapshot) -> u64 {
    (cache.miss_ratio.actual.unwrap_or(0.0) * cache.window.requests as f64).round() as u64
}

fn exact_curve(history: &History, caches: &[Snapshot]) -> Vec<ExactPoint> {
    let points = caches.iter().flat_map(|cache| &cache.curve);
    let capacities = Vec::from_iter(points.map(|point| point.capacity).collect::<BTreeSet<_>>());
    let (lru, belady) = (history.lru_misses(&capacities), history.belady_misses(&capacities));
    let ratio = |misses: u64| misses as f64 / history.requests() as f64;
    let point = |(at, &capacity): (usize, &u64)| {
        let (lru_misses, belady_misses) = (lru[at], belady.as_ref().map(|misses| misses[at]));
        ExactPoint { capacity, lru: ratio(lru_misses), belady: belady_misses.map(ratio), lru_misses, belady_misses }
    };
    capacities.iter().enumerate().map(point).collect()
}
