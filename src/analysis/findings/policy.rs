//! Findings about how well the cache does with its requests.

use super::{Case, WORTHWHILE_LEAST, say};
use crate::policy::{Eviction, Policy};
use crate::snapshot::{Finding, FindingKind, Snapshot};
use crate::units::percent;

/// A cache misses clearly more than predicted if it is by this share of the prediction, or of the requests.
const UNEXPLAINED_SHARE: f64 = 0.25;
const UNEXPLAINED_ENOUGH: f64 = 0.03;
/// A warning must be beyond three standard errors, which is so many times the half-width of a 95% interval.
const SURELY: f64 = 1.5;
/// Another policy costs no memory, so it is advised for this share of the misses, and at least this share of the requests.
const POLICY_SHARE: f64 = 0.05;
const POLICY_LEAST: f64 = 0.01;
/// CLIMB has not converged while it misses so many more of the requests than it will.
const UNCONVERGED: f64 = 0.015;

pub(super) fn disabled(snapshot: &Snapshot) -> Option<Finding> {
    snapshot.disabled.then(|| {
        let capacity = snapshot.capacity_in_words(snapshot.capacity);
        let would =
            snapshot.miss_ratio.reuse.map(|reuse| format!(" With {capacity} it would miss {}.", percent(reuse)));
        Finding {
            kind: FindingKind::Disabled,
            ..say(format!("The cache is switched off.{}", would.unwrap_or_default()))
        }
    })
}

pub(super) fn misses_more_than_predicted(case: &Case<'_>) -> Option<Finding> {
    let snapshot = case.snapshot;
    let ratio = &case.snapshot.miss_ratio;
    let actual = case.measured()?;
    let reuse = ratio.reuse?;
    let error = SURELY * ratio.reuse_uncertainty? + case.chance(actual);
    case.reaches(actual - reuse, (UNEXPLAINED_SHARE * reuse).clamp(WORTHWHILE_LEAST, UNEXPLAINED_ENOUGH), error).then(|| {
let actual = percent(actual);
let reuse = percent(reuse);
let policy = title(&snapshot.policy);
        say(format!(
            "It misses {actual} where {policy} should miss {reuse}. Look for expiry or removals that the monitor is not \
             told of, for misses that are not stored, and for a wrong capacity or policy."
        ))
    })
}

pub(super) fn other_policy(case: &Case<'_>) -> Option<Finding> {
    let snapshot = case.snapshot;
    let ratio = &case.snapshot.miss_ratio;
    // A cache with a cleverer policy than it declared is judged by what it achieves.
    let actual = case.measured().or(ratio.reuse)?;
    let now = ratio.reuse.filter(|&reuse| reuse <= actual + ratio.reuse_uncertainty.unwrap_or(0.0)).unwrap_or(actual);
    let others = snapshot
        .what_if
        .iter()
        .filter(|other| Eviction::named(&other.policy) != case.background.evidence.subject.eviction);
    let known = others.filter_map(|other| Some((other, other.reuse?, other.reuse_uncertainty?)));
    let (best, then, uncertainty) = known.min_by(|a, b| a.1.total_cmp(&b.1))?;
    let clear = case.reaches(now - then, (POLICY_SHARE * now).max(POLICY_LEAST), uncertainty + case.chance(now - then));
    (clear && !case.has(FindingKind::MissesMoreThanPredicted)).then(|| {
        let from = percent(now);
        let to = percent(then);
        let policy = title(&best.policy);
        Finding {
            miss_ratio: Some(then),
            ..say(format!("At this capacity, {policy} would cut misses from {from} to {to}."))
        }
    })
}

pub(super) fn climb_not_converged(case: &Case<'_>) -> Option<Finding> {
    let ratio = &case.snapshot.miss_ratio;
    let is_climb = case.background.evidence.subject.eviction == Eviction::Climb;
    let actual = case.measured().filter(|_| is_climb)?;
    let steady = ratio.popularity?;
    let unsettled = case.background.independent?.unsettled(Policy::Climb, case.snapshot.capacity);
    case.reaches(actual - steady, UNCONVERGED, ratio.popularity_uncertainty? - unsettled).then(|| {
        let actual = percent(actual);
        let steady = percent(steady);
        say(format!(
            "CLIMB has not converged: it misses {actual}, and would reach {steady} only after long steady traffic."
        ))
    })
}

/// A policy as sentences spell it.
fn title(policy: &str) -> &str {
    match Eviction::named(policy) {
        Eviction::Custom => policy,
        known => known.traits().title,
    }
}
