//! Puts a snapshot together.

use super::back_end::{self, Prices};
use super::curve::Curves;
use super::evidence::{Evidence, Period, Traffic};
use super::figure::Figure;
use super::independent::Independent;
use super::{causes, deconvolve, findings, groups, lifetimes, locality, profile, refresh, replicas, warm_up};
use crate::model::Popularity;
use crate::policy::{Eviction, Policy, Predictor};
use crate::simulation::grid::{self, COLUMNS, OWN_COLUMN};
use crate::simulation::{Limits, NANOS_PER_SECOND, Subject};
use crate::snapshot::{Counters, CurvePoint, FindingKind, Memory, MissRatio, Snapshot, WarmUp, WhatIf, Window};

const NO_REQUESTS: &str = "there are no requests in the window";
const NO_CLIMB: &str = "a small copy of a CLIMB cache does not behave like a large one, so it cannot be simulated";
const TOO_FEW: &str = "too few requests have been sampled so far";
const STILL_WARMING: &str = "the cache is not warm yet, so it has no steady miss ratio to come back to";
const ONLY_COUNTS: &str = "it keeps counters only";
const NO_CAPACITY: &str = "the cache is switched off: give the monitor's builder a capacity to predict for";
const TOO_SHORT: &str = "the cache keeps entries for far longer than popularity has been observed";

/// All of a snapshot but the cache's name and size.
pub(crate) fn report(evidence: &Evidence, traffic: &Traffic, counters: Counters) -> Snapshot {
    let popularity = deconvolve::popularity(&traffic.census);
    let long = evidence.long.as_ref().unwrap_or(&evidence.window);
    let long_curves = Curves::new(evidence.subject, &long.digest, &evidence.dormant);
    let prices = Prices::new(&evidence.window, long, &long_curves);
    let keys = Keys { popularity: popularity.as_ref(), traffic };
    let advice = evidence.advice.as_ref().map(|longer| {
        let advice = Reporter::new(evidence, longer, Some(keys), &prices).snapshot(counters.clone());
        (advice.sizing, advice.findings, advice.window)
    });
    let reporter = Reporter::new(evidence, &evidence.window, Some(keys), &prices);
    let reason = reporter.own_reason();

    // These come first, so that what they need for a moment is gone before the snapshot takes its memory.
    let replica_curve = replicas::curve(&long_curves, &prices, evidence.fill >= 1.0, reason.as_deref());
    let warm_up = warm_up::warm_up(&long_curves, traffic, prices.requests_per_second());
    let locality = locality::locality(evidence, traffic.population, &reporter.curves);
    let mut snapshot = Snapshot { replica_curve, locality, ..reporter.snapshot(counters) };
    let Reporter { curves, independent, .. } = reporter;
    snapshot.correlation = independent.as_ref().and_then(|independent| locality::correlation(&curves, independent));
    if let Some(independent) = independent {
        snapshot.popularity = Some(profile::profile(independent.popularity, &traffic.census, &traffic.names));
        snapshot.bounds = snapshot.miss_ratio.popularity.map(|_| independent.bounds(snapshot.capacity));
    }
    if let Some((sizing, findings, window)) = advice {
        snapshot.sizing = sizing;
        snapshot.findings = findings;
        snapshot.advice_window = Some(window);
    }
    findings::say_how_long(&mut snapshot.findings, snapshot.advice_window.as_ref().unwrap_or(&snapshot.window));

    let is_warming = snapshot.findings.iter().any(|finding| finding.kind == FindingKind::WarmingUp);
    snapshot.warm_up = match reason.or_else(|| is_warming.then(|| STILL_WARMING.to_owned())) {
        Some(reason) => WarmUp { reason: Some(reason), ..WarmUp::default() },
        None => warm_up,
    };
    snapshot
}

/// The findings that hold now, as far as they do not rest on `popularity`, which takes too long for a request to wait for.
pub(crate) fn standing(evidence: &Evidence) -> Vec<FindingKind> {
    let prices = Prices::default();
    let reporter = Reporter::new(evidence, evidence.advice.as_ref().unwrap_or(&evidence.window), None, &prices);
    reporter.snapshot(Counters::default()).findings.iter().map(|finding| finding.kind).collect()
}

/// What a monitor that predicts nothing can say of its `window`. It has had a `failure`, or else keeps counters only.
pub(crate) fn counted(subject: Subject, window: &Period, failure: Option<&str>) -> Snapshot {
    let point = |column| blank_point(subject, column);
    let mut curve = Vec::from_iter(grid::main_columns().filter(|_| subject.capacity > 0).map(point));
    curve.dedup();
    let reason = failure.unwrap_or(if subject.capacity == 0 { NO_CAPACITY } else { ONLY_COUNTS });
    let miss_ratio = MissRatio {
        actual: (window.requests > 0).then(|| window.misses as f64 / window.requests as f64),
        popularity_reason: Some(reason.to_owned()),
        reuse_reason: Some(reason.to_owned()),
        ..MissRatio::default()
    };
    Snapshot {
        counters_only: failure.is_none(),
        miss_ratio,
        curve,
        warm_up: WarmUp { reason: Some(reason.to_owned()), ..WarmUp::default() },
        back_end: back_end::measured(window, subject),
        window: window.window(),
        ..settings(subject)
    }
}

fn blank_point(subject: Subject, column: usize) -> CurvePoint {
    let capacity = subject.capacity_at(column);
    let bytes = subject.bytes_per_unit().map(|bytes| bytes.saturating_mul(capacity));
    CurvePoint { capacity, bytes, ..CurvePoint::default() }
}

fn settings(subject: Subject) -> Snapshot {
    let [time_to_live_seconds, time_to_idle_seconds] = subject.limits.map_or([None; 2], Limits::seconds);
    let seconds = |nanos: u64| nanos as f64 / NANOS_PER_SECOND as f64;
    Snapshot {
        refresh_after_seconds: subject.refresh_after().map(seconds),
        typical_lifetime_seconds: subject.typical_lifetime.map(seconds),
        time_to_live_seconds,
        time_to_idle_seconds,
        capacity: subject.capacity,
        weighted: subject.is_weighted,
        disabled: subject.is_disabled,
        memory: subject.bytes_per_unit().map(|bytes_per_unit| Memory {
            bytes_per_unit,
            capacity_bytes: bytes_per_unit.saturating_mul(subject.capacity),
            ..Memory::default()
        }),
        ..Snapshot::default()
    }
}

/// What a snapshot knows of the keys, and a request has no time to work out.
#[derive(Clone, Copy)]
struct Keys<'a> {
    popularity: Option<&'a Popularity>,
    traffic: &'a Traffic,
}

/// Reports on one period.
struct Reporter<'a> {
    evidence: &'a Evidence,
    period: &'a Period,
    subject: Subject,
    curves: Curves<'a>,
    independent: Option<Independent<'a>>,
    keys: Option<Keys<'a>>,
    prices: &'a Prices,
}

impl<'a> Reporter<'a> {
    fn new(evidence: &'a Evidence, period: &'a Period, keys: Option<Keys<'a>>, prices: &'a Prices) -> Self {
        let subject = evidence.subject;
        let requests = (evidence.requests - period.requests, evidence.requests);
        let independent = keys.and_then(|Keys { popularity, traffic }| {
            Independent::new(popularity?, &traffic.census, requests, traffic.population.mean_weight)
        });
        let curves = Curves::new(subject, &period.digest, &evidence.dormant);
        Self { evidence, period, subject, curves, independent, keys, prices }
    }

    fn snapshot(&self, counters: Counters) -> Snapshot {
        let evidence = self.evidence;
        let subject = self.subject;
        let requests = self.period.requests;
        let own = self.point(subject.eviction, OWN_COLUMN);
        let reuse_reason = self.own_reason();
        let [ttl_curve, tti_curve] =
            lifetimes::curves(&self.curves, self.period, self.prices, evidence.observed, reuse_reason.as_deref());
        let refresh_trial = refresh::trial(&self.curves, self.period, evidence.observed, reuse_reason.as_deref());
        let mut snapshot = Snapshot {
            policy: evidence.policy.clone(),
            popularity_policy: (!subject.eviction.traits().has_model).then(|| Policy::Lru.to_string()),
            uptime_seconds: evidence.uptime_seconds,
            requests: evidence.requests,
            hits: evidence.requests - evidence.misses,
            misses: evidence.misses,
            miss_ratio: MissRatio {
                actual: (requests > 0).then(|| self.period.misses as f64 / requests as f64),
                popularity: own.popularity,
                reuse: own.reuse,
                popularity_uncertainty: own.popularity_uncertainty,
                reuse_uncertainty: own.reuse_uncertainty,
                popularity_reason: self.reason(own.popularity, TOO_SHORT),
                reuse_reason,
            },
            curve: self.curve(),
            ttl_curve,
            tti_curve,
            refresh_trial,
            window: Window {
                sampled_share: (requests > 0).then(|| self.curves.sampled_share()),
                ..self.period.window()
            },
            miss_causes: own.reuse.map(|misses| causes::causes(&self.curves, misses, &counters)),
            waiting_share: own.reuse.filter(|_| subject.knows_stores).map(|_| self.curves.waits()),
            what_if: Eviction::OURS.map(|eviction| self.what_if(eviction)).into(),
            back_end: back_end::measured(self.period, subject),
            groups: self
                .keys
                .map(|keys| groups::groups(&self.period.digest.groups, &keys.traffic.groups))
                .unwrap_or_default(),
            counters,
            ..settings(subject)
        };
        snapshot.sizing = snapshot.sizing_from_curve();
        let background =
            findings::Background { evidence, curves: &self.curves, independent: self.independent.as_ref() };
        snapshot.findings = findings::findings(&snapshot, background);
        snapshot
    }

    fn reason(&self, figure: Option<f64>, otherwise: &str) -> Option<String> {
        figure.is_none().then(|| if self.period.requests == 0 { NO_REQUESTS } else { otherwise }.to_owned())
    }

    /// Why the cache itself has no `reuse` prediction, if it has none.
    fn own_reason(&self) -> Option<String> {
        let eviction = self.subject.eviction;
        self.reuse_reason(self.figure(eviction, OWN_COLUMN).map(Figure::ratio), eviction)
    }

    fn figure(&self, eviction: Eviction, column: usize) -> Option<Figure> {
        self.curves.figure(eviction, column).filter(|_| self.failure(eviction).is_none() && self.period.requests > 0)
    }

    fn reuse_reason(&self, figure: Option<f64>, eviction: Eviction) -> Option<String> {
        let usual = if eviction.traits().predictor == Predictor::None { NO_CLIMB } else { TOO_FEW };
        self.failure(eviction).cloned().or_else(|| self.reason(figure, usual))
    }

    fn failure(&self, eviction: Eviction) -> Option<&String> {
        self.evidence.failure.as_ref().filter(|_| eviction == self.subject.eviction)
    }

    fn point(&self, eviction: Eviction, column: usize) -> CurvePoint {
        let capacity = self.subject.capacity_at(column);
        let reuse = self.figure(eviction, column);
        let model = eviction.policy(self.evidence.working_set_window).filter(|_| eviction.traits().has_model);
        let (popularity, popularity_uncertainty) =
            self.independent.as_ref().and_then(|known| known.predict(model.unwrap_or(Policy::Lru), capacity)).unzip();
        let cost = self.prices.at_column(column, reuse.map(Figure::ratio));
        CurvePoint {
            popularity,
            reuse: reuse.map(Figure::ratio),
            popularity_uncertainty,
            reuse_uncertainty: reuse.map(Figure::uncertainty),
            misses_per_second: cost.misses_per_second,
            reloads_per_second: reuse.and_then(|_| refresh::at_column(&self.curves, self.period, column)),
            mean_wait_seconds: cost.mean_wait_seconds,
            ..blank_point(self.subject, column)
        }
    }

    fn curve(&self) -> Vec<CurvePoint> {
        let subject = self.subject;
        let is_main = |column| grid::main_columns().any(|main| main == column);
        // The stack gives all columns at once, but the other policies take a miniature for each.
        let has_all = subject.eviction.traits().predictor == Predictor::Stack;
        let mut columns = Vec::from_iter(0..COLUMNS);
        columns.retain(|&column| has_all || is_main(column));
        // The columns of a tiny cache share capacities. Each is given once, from the column that matters most.
        columns.sort_by_cached_key(|&column| (subject.capacity_at(column), column != OWN_COLUMN, !is_main(column)));
        columns.dedup_by_key(|column| subject.capacity_at(*column));
        columns.iter().map(|&column| self.point(subject.eviction, column)).collect()
    }

    fn what_if(&self, eviction: Eviction) -> WhatIf {
        let CurvePoint { popularity, reuse, reuse_uncertainty, .. } = self.point(eviction, OWN_COLUMN);
        WhatIf {
            policy: eviction.traits().name.to_owned(),
            window: eviction.policy(self.evidence.working_set_window).and_then(Policy::window),
            reuse,
            reuse_uncertainty,
            popularity: popularity.filter(|_| eviction.traits().has_model),
            reason: self.reuse_reason(reuse, eviction),
        }
    }
}
