//! Small separate rules that turn a snapshot into advice.
//!
//! A finding that stands needs less evidence to stay than it took to be raised, so that none flickers on steady traffic.
//! What stands is settled at the end of each epoch, so it does not depend on who takes snapshots.

mod family;
mod lifetime;
mod policy;
mod sizing;
mod traffic;

pub(super) use self::family::of_family;
use super::curve::Curves;
use super::evidence::Evidence;
use super::independent::Independent;
use crate::simulation::grid::main_columns;
use crate::snapshot::{CurvePoint, FEWEST_REQUESTS, Finding, FindingKind, Severity, Snapshot, Window};
use crate::units::{duration, percent};

/// The share of its threshold at which a standing finding is dropped.
const STAYS_DOWN_TO: f64 = 0.6;
/// A change is worth making if it saves this share of the misses, and at least this share of the requests. Like the
/// thresholds of the rules, these say what an owner would care about, and no prediction depends on them.
const WORTHWHILE_SHARE: f64 = 0.1;
const WORTHWHILE_LEAST: f64 = 0.005;
/// A change costs next to nothing if it adds this share to the misses, within these shares of the requests.
const TOLERATED_SHARE: f64 = 0.06;
const TOLERATED_LEAST: f64 = 0.001;
const TOLERATED_MOST: f64 = 0.01;

type Rule = fn(&Case<'_>) -> Option<Finding>;

/// Whether a rule's evidence can be believed while the cache is warming up.
#[derive(Clone, Copy, PartialEq)]
enum When {
    Always,
    Warm,
}

/// The most important first. A rule may give way to one before it.
const RULES: [(FindingKind, Severity, When, Rule); 14] = [
    (FindingKind::MissesMoreThanPredicted, Severity::Warning, When::Always, policy::misses_more_than_predicted),
    (FindingKind::Thrashing, Severity::Warning, When::Warm, traffic::thrashing),
    (FindingKind::Cliff, Severity::Advice, When::Warm, sizing::cliff),
    (FindingKind::ExpiryDominates, Severity::Advice, When::Warm, traffic::expiry_dominates),
    (FindingKind::LongerLifetime, Severity::Advice, When::Warm, lifetime::longer),
    (FindingKind::RefreshAhead, Severity::Advice, When::Warm, lifetime::refresh),
    (FindingKind::NeverStored, Severity::Advice, When::Always, traffic::never_stored),
    (FindingKind::ClimbNotConverged, Severity::Warning, When::Warm, policy::climb_not_converged),
    (FindingKind::Grow, Severity::Advice, When::Warm, sizing::grow),
    (FindingKind::WastefulGroup, Severity::Advice, When::Warm, traffic::wasteful_group),
    (FindingKind::OtherPolicy, Severity::Advice, When::Warm, policy::other_policy),
    (FindingKind::Oversized, Severity::Advice, When::Warm, sizing::oversized),
    (FindingKind::ShorterLifetime, Severity::Advice, When::Warm, lifetime::shorter),
    (FindingKind::HotKey, Severity::Info, When::Always, traffic::hot_key),
];

/// What the rules need beyond the snapshot.
#[derive(Clone, Copy)]
pub(super) struct Background<'a> {
    pub evidence: &'a Evidence,
    pub curves: &'a Curves<'a>,
    pub independent: Option<&'a Independent<'a>>,
}

/// What a rule judges.
struct Case<'a> {
    snapshot: &'a Snapshot,
    background: Background<'a>,
    /// Whether this rule's finding stands.
    standing: bool,
    raised: &'a [Finding],
}

impl Case<'_> {
    /// Whether `evidence` raises the finding, or keeps it standing. `error` is how far chance may have moved it.
    fn reaches(&self, evidence: f64, threshold: f64, error: f64) -> bool {
        if self.standing {
            evidence >= (STAYS_DOWN_TO * threshold).min(threshold - error).max(threshold / 4.0)
        } else {
            evidence >= threshold + error
        }
    }

    /// How far chance moves a share of the window's requests from one window to the next: two standard errors.
    fn chance(&self, share: f64) -> f64 {
        2.0 * (share.abs() * (1.0 - share.abs()).max(0.0) / self.snapshot.window.requests as f64).sqrt()
    }

    /// The `reuse` figure that may be set against `popularity` at a point: LRU's, where `popularity` is.
    fn comparable(&self, point: &CurvePoint) -> Option<f64> {
        let Curves { subject, .. } = self.background.curves;
        if self.snapshot.popularity_policy.is_none() {
            return point.reuse;
        }
        let column = main_columns().find(|&column| subject.capacity_at(column) == point.capacity)?;
        Some(self.background.curves.stack(column)?.ratio())
    }

    /// The share of requests that miss only because the cache is still filling. A trace has no more requests to come, so
    /// for it those misses are as true as any.
    fn filling_misses(&self) -> f64 {
        let digest = self.background.curves.digest;
        let cold = self.snapshot.miss_causes.as_ref().map(|causes| causes.first_seen + causes.capacity);
        let growth = digest.share(digest.growth).max(0.0).min(cold.or(self.snapshot.miss_ratio.actual).unwrap_or(0.0));
        if self.snapshot.uptime_seconds.is_some() || self.background.evidence.fill < 1.0 { growth } else { 0.0 }
    }

    /// While the cache fills, its own misses hide what a change would cost, so less is [`tolerated`].
    fn tolerated(&self, now: f64) -> f64 {
        tolerated(now) - if self.snapshot.uptime_seconds.is_some() { self.filling_misses() } else { 0.0 }
    }

    /// The actual miss ratio, unless the cache is switched off and that says nothing.
    fn measured(&self) -> Option<f64> {
        self.snapshot.miss_ratio.actual.filter(|_| !self.snapshot.disabled)
    }

    fn has(&self, kind: FindingKind) -> bool {
        self.raised.iter().any(|finding| finding.kind == kind)
    }
}

pub(super) fn findings(snapshot: &Snapshot, background: Background<'_>) -> Vec<Finding> {
    let mut raised = Vec::from_iter(policy::disabled(snapshot));
    let standing = &background.evidence.standing;
    let case = Case { snapshot, background, standing: standing.contains(&FindingKind::WarmingUp), raised: &[] };
    let warming = traffic::warming_up(&case);
    for (kind, severity, _, rule) in RULES.into_iter().filter(|rule| rule.2 == When::Always || warming.is_none()) {
        let case = Case { standing: standing.contains(&kind), raised: &raised, ..case };
        if case.reaches(snapshot.window.requests as f64, FEWEST_REQUESTS as f64, 0.0) {
            // What would go wrong in a cache that is switched off does no harm yet.
            let severity = if snapshot.disabled && severity == Severity::Warning { Severity::Advice } else { severity };
            let finding = rule(&case);
            raised.extend(finding.map(|finding| Finding { kind, severity, ..finding }));
        }
    }
    raised.extend(warming.map(|finding| Finding { kind: FindingKind::WarmingUp, severity: Severity::Info, ..finding }));
    raised
}

/// Adds to each finding the time that it rests on, if that is longer than the window.
pub(super) fn say_how_long(findings: &mut [Finding], period: &Window) {
    let Some(seconds) = period.seconds.filter(|_| period.lengthened) else { return };
    for finding in findings.iter_mut().filter(|finding| finding.kind != FindingKind::WarmingUp) {
        finding.message = format!("{} (over the last {}).", finding.message.trim_end_matches('.'), duration(seconds));
    }
}

/// The least saving that is worth a change, in a cache that misses so much `now`.
pub(crate) fn worthwhile(now: f64) -> f64 {
    (WORTHWHILE_SHARE * now).max(WORTHWHILE_LEAST)
}

/// The further misses that are too few to matter, in a cache that misses so much `now`.
pub(crate) fn tolerated(now: f64) -> f64 {
    (TOLERATED_SHARE * now).clamp(TOLERATED_LEAST, TOLERATED_MOST)
}

fn say(message: String) -> Finding {
    Finding { message, ..Finding::default() }
}

/// What a change does that costs next to nothing, as the end of a sentence.
pub(crate) fn small_cost(now: f64, then: f64) -> String {
    match (percent(now), percent(then.max(now))) {
        (now, then) if now == then => format!("would leave misses at {now}"),
        (now, then) => format!("would raise misses only from {now} to {then}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finding_says_how_far_back_it_reaches() {
        let mut findings = [say("It thrashes.".to_owned())];
        say_how_long(&mut findings, &Window { seconds: Some(3_000.0), lengthened: true, ..Window::default() });
        assert_eq!(findings[0].message, "It thrashes (over the last 50 min).");
    }
}
