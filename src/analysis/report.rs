//! Puts a snapshot together.

use super::curve::Curves;
use super::evidence::{Evidence, Period, Traffic};
use super::figure::Figure;
use super::independent::Independent;
use super::{causes, deconvolve, findings, lifetimes, locality, profile};
use crate::model::Popularity;
use crate::policy::{Eviction, Policy, Predictor};
use crate::simulation::grid::{self, COLUMNS, OWN_COLUMN};
use crate::simulation::{Limits, Subject};
use crate::snapshot::{Counters, CurvePoint, FindingKind, MissRatio, Snapshot, WhatIf, Window};

const NO_REQUESTS: &str = "there are no requests in the window";
const NO_CLIMB: &str = "CLIMB does not scale down, so no sample can stand for it";
const TOO_FEW: &str = "too few requests have been sampled so far";
const ONLY_COUNTS: &str = "it keeps counters only";
const NO_CAPACITY: &str = "the cache is switched off: give the monitor's builder a capacity to predict for";
const TOO_SHORT: &str = "the cache keeps entries for far longer than popularity has been observed";

/// All of a snapshot but the cache's name and size.
pub(crate) fn report(evidence: &Evidence, traffic: &Traffic, counters: Counters) -> Snapshot {
    let popularity = deconvolve::popularity(&traffic.census);
    let known = popularity.as_ref().map(|popularity| (popularity, traffic));
    let reporter = Reporter::new(evidence, &evidence.window, known);
    let mut snapshot = reporter.snapshot(counters);
    snapshot.locality = locality::locality(evidence, traffic.population, &reporter.curves);
    if let Some(independent) = &reporter.independent {
        snapshot.popularity = Some(profile::profile(independent.popularity, &traffic.census, &traffic.names));
        snapshot.correlation = locality::correlation(&reporter.curves, independent);
        snapshot.bounds = snapshot.miss_ratio.popularity.map(|_| independent.bounds(snapshot.capacity));
    }
    drop(reporter);
    if let Some(longer) = &evidence.advice {
        let advice = Reporter::new(evidence, longer, known).snapshot(snapshot.counters.clone());
        (snapshot.sizing, snapshot.findings) = (advice.sizing, advice.findings);
        snapshot.advice_window = Some(advice.window);
    }
    findings::say_how_long(&mut snapshot.findings, snapshot.advice_window.as_ref().unwrap_or(&snapshot.window));
    snapshot
}

/// The findings that hold now, as far as they do not rest on `popularity`, which takes too long for a request to wait for.
pub(crate) fn standing(evidence: &Evidence) -> Vec<FindingKind> {
    let reporter = Reporter::new(evidence, evidence.advice.as_ref().unwrap_or(&evidence.window), None);
    reporter.snapshot(Counters::default()).findings.iter().map(|finding| finding.kind).collect()
}

/// What a monitor that predicts nothing can say of a `window` with so many `misses`. It has had a `failure`, or else
/// keeps counters only.
pub(crate) fn counted(subject: Subject, window: Window, misses: u64, failure: Option<&str>) -> Snapshot {
    let point = |column| CurvePoint { capacity: subject.capacity_at(column), ..CurvePoint::default() };
    let mut curve = Vec::from_iter(grid::main_columns().filter(|_| subject.capacity > 0).map(point));
    curve.dedup();
    let reason = failure.unwrap_or(if subject.capacity == 0 { NO_CAPACITY } else { ONLY_COUNTS });
    let miss_ratio = MissRatio {
        actual: (window.requests > 0).then(|| misses as f64 / window.requests as f64),
        popularity_reason: Some(reason.to_owned()),
        reuse_reason: Some(reason.to_owned()),
        ..MissRatio::default()
    };
    Snapshot { counters_only: failure.is_none(), miss_ratio, curve, window, ..settings(subject) }
}

fn settings(subject: Subject) -> Snapshot {
    let [time_to_live_seconds, time_to_idle_seconds] = subject.limits.map_or([None; 2], Limits::seconds);
    Snapshot {
        time_to_live_seconds,
        time_to_idle_seconds,
        capacity: subject.capacity,
        weighted: subject.is_weighted,
        disabled: subject.is_disabled,
        ..Snapshot::default()
    }
}

/// Reports on one period.
struct Reporter<'a> {
    evidence: &'a Evidence,
    period: &'a Period,
    subject: Subject,
    curves: Curves<'a>,
    independent: Option<Independent<'a>>,
}

impl<'a> Reporter<'a> {
    fn new(evidence: &'a Evidence, period: &'a Period, known: Option<(&'a Popularity, &Traffic)>) -> Self {
        let (subject, requests) = (evidence.subject, (evidence.requests - period.requests, evidence.requests));
        let independent = known.and_then(|(popularity, traffic)| {
            Independent::new(popularity, &traffic.census, requests, traffic.population.mean_weight)
        });
        Self {
            evidence,
            period,
            subject,
            curves: Curves::new(subject, &period.summary, &evidence.dormant),
            independent,
        }
    }

    fn snapshot(&self, counters: Counters) -> Snapshot {
        let (evidence, subject, requests) = (self.evidence, self.subject, self.period.requests);
        let own = self.point(subject.eviction, OWN_COLUMN);
        let reuse_reason = self.reuse_reason(own.reuse, subject.eviction);
        let [ttl_curve, tti_curve] = lifetimes::curves(&self.curves, evidence.observed, reuse_reason.as_deref());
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
            window: Window {
                sampled_share: (requests > 0).then(|| self.curves.sampled_share()),
                ..self.period.window()
            },
            miss_causes: own.reuse.map(|misses| causes::causes(&self.curves, misses, &counters)),
            waiting_share: own.reuse.filter(|_| subject.knows_stores).map(|_| self.curves.waits()),
            what_if: Eviction::OURS.map(|eviction| self.what_if(eviction)).into(),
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

    fn reuse_reason(&self, figure: Option<f64>, eviction: Eviction) -> Option<String> {
        let usual = if eviction.traits().predictor == Predictor::None { NO_CLIMB } else { TOO_FEW };
        self.failure(eviction).cloned().or_else(|| self.reason(figure, usual))
    }

    fn failure(&self, eviction: Eviction) -> Option<&String> {
        self.evidence.failure.as_ref().filter(|_| eviction == self.subject.eviction)
    }

    fn point(&self, eviction: Eviction, column: usize) -> CurvePoint {
        let capacity = self.subject.capacity_at(column);
        let is_known = self.failure(eviction).is_none() && self.period.requests > 0;
        let reuse = self.curves.figure(eviction, column).filter(|_| is_known);
        let model = eviction.policy(self.evidence.working_set_window).filter(|_| eviction.traits().has_model);
        let (popularity, popularity_uncertainty) =
            self.independent.as_ref().and_then(|known| known.predict(model.unwrap_or(Policy::Lru), capacity)).unzip();
        let (reuse, reuse_uncertainty) = (reuse.map(Figure::ratio), reuse.map(Figure::uncertainty));
        CurvePoint { capacity, popularity, reuse, popularity_uncertainty, reuse_uncertainty, ..CurvePoint::default() }
    }

    fn curve(&self) -> Vec<CurvePoint> {
        let (subject, is_main) = (self.subject, |column| grid::main_columns().any(|main| main == column));
        // The stack gives all columns at once, but the other policies take a miniature for each.
        let has_all = subject.eviction.traits().predictor == Predictor::Stack;
        let mut columns = Vec::from_iter((0..COLUMNS).filter(|&column| has_all || is_main(column)));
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
