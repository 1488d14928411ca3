//! Puts a snapshot together.

use super::estimate::Estimate;
use super::figure::Figure;
use super::independent::Independent;
use super::{Stretch, Subject, findings, locality, profile};
use crate::policy::Policy;
use crate::sketch::Census;
use crate::sketch::scale::{self, COLUMNS, OWN_COLUMN};
use crate::snapshot::{Counters, CurvePoint, FindingKind, MissCauses, MissRatio, Sizing, Snapshot, WhatIf, Window};

const SIZING_TARGETS: [f64; 8] = [0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.001];
const NO_REQUESTS: &str = "there are no requests in the window";
const NO_CLIMB: &str = "CLIMB does not scale down, so no sample can stand for it";
const TOO_SHORT: &str = "the cache keeps entries for far longer than popularity has been observed";

/// A copy of what a monitor's sketches hold.
#[derive(Debug)]
pub(crate) struct Evidence {
    pub subject: Subject,
    /// Whether any entry can expire.
    pub expires: bool,
    pub requests: u64,
    pub misses: u64,
    pub window_requests: u64,
    pub window_misses: u64,
    pub uptime_seconds: Option<f64>,
    pub window_seconds: Option<f64>,
    /// The window's requests before the `latest` stretch.
    pub earlier: Estimate,
    pub latest: Stretch,
    /// Requests before the window, as far back as the traffic looks the same.
    pub before: Estimate,
    pub census: Census,
    /// The text, if any, of each of the census's hottest keys.
    pub names: Vec<Option<String>>,
    pub distinct_keys: f64,
    /// The distinct keys of the window and their weight, if the stacks reach that far back.
    pub working_set: Option<(f64, f64)>,
}

/// All of a snapshot but the cache's name and size. `standing` are the findings of the one before.
pub(crate) fn report(mut evidence: Evidence, counters: Counters, standing: &[FindingKind]) -> Snapshot {
    let (subject, mean_weight, requests) = (evidence.subject, evidence.latest.mean_weight, evidence.window_requests);
    let mut estimate = std::mem::take(&mut evidence.earlier);
    estimate.merge(&super::estimate(&evidence.latest, subject));
    estimate.steady(&evidence.before);
    let independent =
        Independent::new(&evidence.census, (evidence.requests - requests, evidence.requests), mean_weight);
    let predictor = Predictor { subject, estimate: &estimate, independent: independent.as_ref() };

    let own = predictor.point(subject.policy(), OWN_COLUMN);
    let names = std::mem::take(&mut evidence.names);
    let mut snapshot = Snapshot {
        policy: subject.policy().to_string(),
        policy_assumed: subject.policy.is_none(),
        capacity: subject.capacity,
        weighted: subject.weighted,
        uptime_seconds: evidence.uptime_seconds,
        requests: evidence.requests,
        hits: evidence.requests - evidence.misses,
        misses: evidence.misses,
        miss_ratio: MissRatio {
            actual: (requests > 0).then(|| evidence.window_misses as f64 / requests as f64),
            popularity: own.popularity,
            reuse: own.reuse,
            popularity_uncertainty: own.popularity_uncertainty,
            reuse_uncertainty: own.reuse_uncertainty,
            popularity_reason: reason(own.popularity, requests, TOO_SHORT),
            reuse_reason: reason(own.reuse, requests, NO_CLIMB),
        },
        curve: predictor.curve(),
        window: Window {
            seconds: evidence.window_seconds,
            requests,
            sampled_share: (requests > 0).then(|| (estimate.samples as f64 / requests as f64).min(1.0)),
        },
        locality: locality::locality(&evidence, &estimate, predictor.independent),
        popularity: predictor.independent.map(|known| profile::profile(&known.popularity, &evidence.census, names)),
        correlation: predictor.independent.and_then(|known| locality::correlation(&evidence, &estimate, known)),
        miss_causes: own.reuse.and_then(|misses| predictor.causes(misses, evidence.expires, &counters)),
        what_if: predictor.what_if(subject.window(mean_weight), requests),
        bounds: predictor.independent.filter(|_| own.popularity.is_some()).map(|known| known.bounds(subject.capacity)),
        counters,
        ..Snapshot::default()
    };
    if own.reuse.is_some() {
        snapshot.sizing = SIZING_TARGETS.map(|target| sizing(&snapshot, target)).into();
    }
    let history = findings::History {
        fill: evidence.distinct_keys * mean_weight / subject.capacity as f64,
        new_key_share: predictor.independent.map_or(0.0, |known| known.unseen_share),
        without_expiry: estimate.reuse_times().map(|times| {
            times.lru_miss_ratio((subject.capacity as f64 / mean_weight) as u64) + f64::from(estimate.invalidated)
        }),
    };
    snapshot.findings = findings::findings(&snapshot, history, standing);
    snapshot
}

fn reason(figure: Option<f64>, requests: u64, otherwise: &str) -> Option<String> {
    figure.is_none().then(|| if requests == 0 { NO_REQUESTS } else { otherwise }.to_owned())
}

fn sizing(snapshot: &Snapshot, target: f64) -> Sizing {
    let point = snapshot.capacity_for(target);
    Sizing { target, capacity: point.map(|point| point.capacity), miss_ratio: point.and_then(|point| point.reuse) }
}

struct Predictor<'a> {
    subject: Subject,
    estimate: &'a Estimate,
    independent: Option<&'a Independent>,
}

impl Predictor<'_> {
    fn point(&self, policy: Policy, column: usize) -> CurvePoint {
        let capacity = self.subject.capacity_at(column);
        let reuse = self.estimate.figure(self.subject, policy, column);
        let (popularity, popularity_uncertainty) =
            self.independent.and_then(|known| known.predict(policy, capacity)).unzip();
        let (reuse, reuse_uncertainty) = (reuse.map(Figure::ratio), reuse.map(Figure::uncertainty));
        CurvePoint { capacity, popularity, reuse, popularity_uncertainty, reuse_uncertainty }
    }

    fn curve(&self) -> Vec<CurvePoint> {
        // The columns of a tiny cache share capacities. Each is given once, from the column that matters most.
        let mut columns = self.subject.columns();
        columns.sort_by_cached_key(|&column| {
            (self.subject.capacity_at(column), column != OWN_COLUMN, !scale::main_columns().any(|main| main == column))
        });
        columns.dedup_by_key(|column| self.subject.capacity_at(*column));
        columns.into_iter().map(|column| self.point(self.subject.policy(), column)).collect()
    }

    fn what_if(&self, window: u64, requests: u64) -> Vec<WhatIf> {
        let policies = [Policy::Lru, Policy::Climb, Policy::Fifo, Policy::Random, Policy::WorkingSet { window }];
        let what_if = policies.map(|policy| {
            let CurvePoint { popularity, reuse, reuse_uncertainty, .. } = self.point(policy, OWN_COLUMN);
            let (window, reason) = (policy.window(), reason(reuse, requests, NO_CLIMB));
            WhatIf { policy: policy.family().to_owned(), window, reuse, reuse_uncertainty, popularity, reason }
        });
        what_if.into()
    }

    fn causes(&self, misses: f64, expires: bool, counters: &Counters) -> Option<MissCauses> {
        let incurable = self.estimate.figure(self.subject, Policy::Lru, COLUMNS - 1)?.ratio().min(misses);
        let invalidated = f64::from(self.estimate.invalidated).clamp(0.0, incurable);
        let expired = f64::from(self.estimate.expired).clamp(0.0, incurable - invalidated);
        let told = |count: Option<u64>| count.is_some_and(|count| count > 0);
        Some(MissCauses {
            first_seen: incurable - invalidated - expired,
            capacity: misses - incurable,
            expired: (expires || expired > 0.0 || told(counters.evictions.expired)).then_some(expired),
            invalidated: (invalidated > 0.0 || counters.evictions.removed.is_some()).then_some(invalidated),
        })
    }
}
