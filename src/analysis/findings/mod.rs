//! Small separate rules that turn a snapshot into advice.
//!
//! A finding that stands needs less evidence to stay than it took to be raised, so that none flickers on steady traffic.

mod policy;
mod sizing;
mod traffic;

use crate::snapshot::{Finding, FindingKind, Severity, Snapshot};

/// Fewer requests than this are too few to advise on.
const FEWEST_REQUESTS: f64 = 1000.0;
/// The share of its threshold at which a standing finding is dropped.
const STAYS_DOWN_TO: f64 = 0.6;

type Rule = fn(&Case<'_>) -> Option<Finding>;

/// The most important first. A rule may give way to one before it.
const RULES: [(FindingKind, Severity, Rule); 9] = [
    (FindingKind::MissesMoreThanPredicted, Severity::Warning, policy::misses_more_than_predicted),
    (FindingKind::Thrashing, Severity::Warning, traffic::thrashing),
    (FindingKind::Cliff, Severity::Advice, sizing::cliff),
    (FindingKind::ExpiryDominates, Severity::Advice, traffic::expiry_dominates),
    (FindingKind::ClimbNotConverged, Severity::Warning, policy::climb_not_converged),
    (FindingKind::Grow, Severity::Advice, sizing::grow),
    (FindingKind::OtherPolicy, Severity::Advice, policy::other_policy),
    (FindingKind::Oversized, Severity::Advice, sizing::oversized),
    (FindingKind::HotKey, Severity::Info, traffic::hot_key),
];

/// What the rules need beyond the snapshot.
#[derive(Clone, Copy)]
pub(super) struct History {
    /// The weight of all keys so far, as a share of the capacity.
    pub fill: f64,
    /// The share of requests that are for new keys at present.
    pub new_key_share: f64,
    /// About what LRU would miss at this capacity if nothing expired.
    pub without_expiry: Option<f64>,
}

/// What a rule judges.
struct Case<'a> {
    snapshot: &'a Snapshot,
    history: History,
    /// Whether the snapshot before had this rule's finding.
    standing: bool,
    warming: bool,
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

    fn has(&self, kind: FindingKind) -> bool {
        self.raised.iter().any(|finding| finding.kind == kind)
    }
}

pub(super) fn findings(snapshot: &Snapshot, history: History, standing: &[FindingKind]) -> Vec<Finding> {
    let mut raised = Vec::new();
    let case =
        Case { snapshot, history, standing: standing.contains(&FindingKind::WarmingUp), warming: false, raised: &[] };
    let warming = traffic::warming_up(&case);
    for (kind, severity, rule) in RULES {
        let case = Case { standing: standing.contains(&kind), warming: warming.is_some(), raised: &raised, ..case };
        if case.reaches(snapshot.window.requests as f64, FEWEST_REQUESTS, 0.0) {
            let finding = rule(&case);
            raised.extend(finding.map(|finding| Finding { kind, severity, ..finding }));
        }
    }
    raised.extend(warming.map(|finding| Finding { kind: FindingKind::WarmingUp, severity: Severity::Info, ..finding }));
    raised
}

fn say(message: String) -> Finding {
    Finding { message, ..Finding::default() }
}

/// With enough digits to tell small ratios apart.
fn percent(ratio: f64) -> String {
    let digits = if (0.000_05..0.00995).contains(&ratio) { 2 } else { 1 };
    format!("{:.digits$}%", 100.0 * ratio)
}

fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}
