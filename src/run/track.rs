//! The figures of one cache of one instance, as its readings come.

use super::blend::{Blend, Ratios};
use super::costs::Costs;
use super::counts;
use super::history::History;
use super::record::Reading;
use super::summary::CacheSummary;
use crate::snapshot::{BackEnd, Counters, Finding, FindingKind, Snapshot, Window};
use crate::units::{clock, known};

/// A prediction that was lacking for most of a run's requests would not be the run's.
const KNOWN_SHARE: f64 = 0.5;
/// By how much an answer may be late, in seconds.
const LATENCY: f64 = 0.5;

/// What lies between a reading and the instance's answer before it.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    /// When the instance last answered, or the run began. `None` if nothing was asked before.
    pub from: Option<f64>,
    pub to: f64,
    /// Whether it went unanswered meanwhile.
    pub is_gap: bool,
    /// When the warm-up ends.
    pub measured_from: f64,
}

#[derive(Default)]
pub(super) struct Track {
    last: Option<(f64, Reading)>,
    requests: u64,
    misses: u64,
    counters: Counters,
    seconds: f64,
    /// Requests from the warm-up's end on are in no window of a cache that was built after it.
    since_built: u64,
    windows: Ratios,
    early_weight: f64,
    pub history: History,
    /// The requests since the last whole snapshot, for which the next one stands.
    unblended: u64,
    blend: Blend,
    costs: Costs,
    latest: Snapshot,
    resized_from: Option<u64>,
    /// Each kind in its latest words, with the time of those, and the time of the latest snapshot that counts.
    findings: Vec<(Finding, f64)>,
    advised_at: f64,
}

impl Track {
    /// Tells whether the cache has restarted.
    pub fn add(&mut self, now: &Reading, interval: Interval) -> bool {
        let last = self.last.replace((interval.to, now.clone()));
        // A manual clock that stands still tells nothing of a cache's age.
        let age = now
            .uptime_seconds
            .filter(|&age| age > 0.0 && last.as_ref().is_none_or(|last| last.1.uptime_seconds != Some(age)));
        let has_restarted = last.as_ref().is_some_and(|(then, last)| {
            now.has_restarted_since(last)
                || (interval.is_gap && age.is_some_and(|age| age + LATENCY < interval.to - then))
        });
        let is_new = interval.from.is_some_and(|from| match age {
            Some(age) => age <= interval.to - from + LATENCY,
            None => last.is_none() && !interval.is_gap,
        });
        if has_restarted || interval.is_gap {
            self.history.interrupt();
        }
        match last.filter(|_| !has_restarted) {
            Some((then, last)) => self.count(then, &last, now, interval),
            None => {
                self.since_built = 0;
                // All that a cache has counted is the run's if it was built since the last answer.
                if let Some(from) = interval.from.filter(|_| is_new) {
                    let built = age.map_or(from, |age| from.max(interval.to - age));
                    self.count(built, &Reading::default(), now, Interval { is_gap: false, ..interval });
                }
            }
        }
        has_restarted
    }

    fn count(&mut self, from: f64, then: &Reading, now: &Reading, interval: Interval) {
        if from < interval.measured_from {
            return;
        }
        let requests = now.requests - then.requests;
        let misses = now.misses - then.misses;
        for sum in [&mut self.requests, &mut self.since_built, &mut self.unblended] {
            *sum = sum.saturating_add(requests);
        }
        self.misses = self.misses.saturating_add(misses);
        self.counters = counts::advanced(&self.counters, &then.counters, &now.counters);
        self.seconds += interval.to - from;
        // The counters cover a gap exactly, but nothing tells when in it the requests came.
        if !interval.is_gap {
            self.history.add((from, interval.to), (requests, misses.min(requests)), &now.miss_ratio);
            self.windows.add(&now.miss_ratio, requests as f64);
            let began_before = now.window.seconds.is_none_or(|seconds| interval.to - seconds < interval.measured_from);
            let has_earlier = now.window.requests > self.since_built;
            self.early_weight += if began_before && has_earlier { requests as f64 } else { 0.0 };
        }
    }

    /// Takes the whole snapshot of the latest reading.
    pub fn add_whole(&mut self, cache: &Snapshot, time: f64) {
        let weight = std::mem::take(&mut self.unblended);
        // Predictions for another size or policy are not of the same curve.
        if (cache.capacity, &cache.policy) != (self.latest.capacity, &self.latest.policy) {
            let was_measured = self.requests > 0 && !self.latest.name.is_empty();
            self.resized_from = self.resized_from.or(was_measured.then_some(self.latest.capacity));
            self.blend = Blend::default();
            self.costs = Costs::default();
        }
        if weight > 0 {
            self.blend.add(cache, weight as f64);
            self.costs.add(cache, weight as f64, weight as f64);
            self.findings.retain(|(old, _)| cache.findings.iter().all(|new| new.kind != old.kind));
            self.findings.retain(|(old, _)| old.kind != FindingKind::WarmingUp);
            self.findings.splice(..0, cache.findings.iter().map(|finding| (finding.clone(), time)));
            self.advised_at = time;
        }
        self.latest.clone_from(cache);
    }

    pub fn summary(&self) -> CacheSummary {
        let (requests, misses) = (self.requests, self.misses.min(self.requests));
        let finding = |(finding, time): &(Finding, f64)| match finding.message.trim_end_matches('.') {
            message if *time < self.advised_at => {
                Finding { message: format!("{message} (last seen at {}).", clock(*time)), ..finding.clone() }
            }
            _ => finding.clone(),
        };
        let mut figures = Snapshot {
            requests,
            hits: requests - misses,
            misses,
            miss_ratio: self.windows.get(KNOWN_SHARE),
            window: Window { seconds: Some(self.seconds), requests, ..self.latest.window },
            counters: self.counters.clone(),
            findings: self.findings.iter().map(finding).collect(),
            advice_window: None,
            back_end: self.back_end(requests, misses),
            ..self.last.as_ref().map_or_else(Snapshot::default, |(_, last)| last.over(self.latest.clone()))
        };
        // A run that was cut short may have no whole snapshot since the last change of size.
        let (blend, costs) = if figures.capacity == self.latest.capacity {
            (&self.blend, &self.costs)
        } else {
            (&Blend::default(), &Costs::default())
        };
        blend.fill(&mut figures, KNOWN_SHARE);
        costs.fill(&mut figures, KNOWN_SHARE);
        let actual = (requests > 0).then(|| misses as f64 / requests as f64);
        CacheSummary {
            window_actual: std::mem::replace(&mut figures.miss_ratio.actual, actual),
            noise: self.history.noise(requests, misses),
            early_share: if self.early_weight > 0.0 { self.early_weight / self.windows.weight } else { 0.0 },
            resized_from: self.resized_from.or(Some(self.latest.capacity)).filter(|&before| before != figures.capacity),
            has_advice: self.advised_at > 0.0 && !figures.counters_only,
            instance_count: 1,
            history: self.history.points(),
            figures,
        }
        .summarized()
    }

    /// The counters give all of it exactly.
    fn back_end(&self, requests: u64, misses: u64) -> BackEnd {
        let load_seconds = self.counters.load_seconds.filter(|_| self.counters.loads > Some(0));
        let load_time_over = |count: u64| known(load_seconds? / count as f64);
        BackEnd {
            requests_per_second: known(requests as f64 / self.seconds),
            misses_per_second: known(misses as f64 / self.seconds),
            reloads_per_second: known(self.counters.reloads.map(|reloads| reloads as f64 / self.seconds)),
            mean_load_seconds: self.counters.loads.and_then(load_time_over),
            mean_wait_seconds: load_time_over(requests),
        }
    }
}
