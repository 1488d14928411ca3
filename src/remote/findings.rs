//! Small separate rules that turn a server's snapshot into advice.

use super::period::Period;
use super::status::Status;
use crate::analysis::{small_cost, tolerated, worthwhile};
use crate::snapshot::{CurvePoint, FEWEST_REQUESTS, Finding, FindingKind, Severity, Snapshot};
use crate::units::{bytes, duration, percent, round_percent};

/// A key that has not been used for so many seconds is idle for long.
pub(super) const LONG_IDLE: u32 = 2 * 3_600;
/// Like the thresholds of the monitor's rules, these shares of the memory say what an owner would care about.
const MOSTLY: f64 = 0.5;
const MUCH: f64 = 0.1;
/// A server whose keys grew by this share within the window is still filling.
const FILLING: f64 = 0.05;

pub(super) struct Case<'a> {
    pub snapshot: &'a Snapshot,
    pub status: &'a Status,
    pub period: &'a Period,
}

impl Case<'_> {
    fn is_filling(&self) -> bool {
        self.period.more_bytes > FILLING * self.status.key_bytes() && self.period.more_keys > 0.0
    }

    /// The miss ratio of today, if there are enough lookups to advise by.
    fn today(&self) -> Option<f64> {
        self.snapshot.miss_ratio.reuse.filter(|_| self.snapshot.window.requests >= FEWEST_REQUESTS)
    }
}

/// The most important first.
pub(super) fn findings(case: &Case<'_>) -> Vec<Finding> {
    let rules = [nearly_full, keys_never_expire, grow, oversized, mostly_idle, no_limit, warming_up];
    let mut findings = Vec::from_iter(rules.into_iter().filter_map(|rule| rule(case)));
    findings.sort_by_key(|finding| (finding.severity != Severity::Warning, finding.severity == Severity::Info));
    findings
}

fn say(kind: FindingKind, severity: Severity, message: String) -> Finding {
    Finding { kind, severity, message, ..Finding::default() }
}

fn advise(point: &CurvePoint, finding: Finding) -> Finding {
    Finding { capacity: Some(point.capacity), miss_ratio: point.reuse, ..finding }
}

fn nearly_full(&Case { status, .. }: &Case<'_>) -> Option<Finding> {
    let limit = status.limit.filter(|_| status.refuses_writes() && status.is_full())?;
    let message = format!(
        "The server uses {} of its {}, and under noeviction it refuses writes when it is full. For a cache, set \
         maxmemory-policy to allkeys-lru.",
        round_percent(status.used as f64 / limit as f64),
        bytes(limit)
    );
    Some(say(FindingKind::NearlyFull, Severity::Warning, message))
}

fn keys_never_expire(&Case { snapshot, status, .. }: &Case<'_>) -> Option<Finding> {
    let share =
        snapshot.server.as_ref()?.never_expiring_share.filter(|&share| share >= MUCH && status.is_volatile())?;
    let message = format!(
        "Keys without a lifetime take {} of the keys' memory, and {} never evicts them. If they fill the server, it \
         refuses writes. Give them lifetimes, or use an allkeys policy.",
        round_percent(share),
        status.policy
    );
    let severity = if share >= MOSTLY && status.is_full() { Severity::Warning } else { Severity::Advice };
    Some(say(FindingKind::KeysNeverExpire, severity, message))
}

fn grow(case: &Case<'_>) -> Option<Finding> {
    let (now, double) = (case.today()?, case.snapshot.curve_at(2.0)?);
    let then = double.reuse?;
    let message = format!("Twice the memory would cut misses from {} to {}.", percent(now), percent(then));
    // Most of a young watch's uncertainty is about misses that it may have failed to count as saved.
    (now - then >= worthwhile(now) + double.reuse_uncertainty?.min((now - then) / 2.0))
        .then(|| advise(double, say(FindingKind::Grow, Severity::Advice, message)))
}

/// A full server is told so only if half would do. Any other is told how little would.
fn oversized(case: &Case<'_>) -> Option<Finding> {
    let (now, &Case { snapshot, status, .. }) = (case.today().filter(|_| grow(case).is_none())?, case);
    let would_do = |point: &&CurvePoint| {
        point.reuse.zip(point.reuse_uncertainty).is_some_and(|(then, doubt)| then + doubt - now <= tolerated(now))
    };
    let largest = match status.limit {
        Some(limit) if status.is_full() => limit / 2,
        Some(limit) => limit - 1,
        None => snapshot.capacity,
    };
    let least = snapshot.curve.iter().rev().skip_while(|point| point.capacity > largest).take_while(would_do).last()?;
    let policy = if status.refuses_writes() { " with allkeys-lru" } else { "" };
    let message = format!(
        "The server uses {}. A maxmemory of {}{policy} {}, going by the last {}.",
        bytes(status.used),
        bytes(least.capacity),
        small_cost(now, least.reuse?),
        duration(snapshot.window.seconds)
    );
    let severity = if case.is_filling() { Severity::Info } else { Severity::Advice };
    Some(advise(least, say(FindingKind::Oversized, severity, message)))
}

fn mostly_idle(case: &Case<'_>) -> Option<Finding> {
    let share = case.snapshot.server.as_ref()?.idle_share.filter(|&share| share >= MOSTLY)?;
    let message = format!(
        "Keys that nobody has used for {} hours take {} of the keys' memory, which is {}.",
        LONG_IDLE / 3_600,
        round_percent(share),
        bytes((share * case.status.key_bytes()) as u64)
    );
    Some(say(FindingKind::MostlyIdle, Severity::Advice, message))
}

fn no_limit(case: &Case<'_>) -> Option<Finding> {
    let message = format!(
        "The server has no maxmemory, so it evicts nothing. It uses {}, and its capacity is shown as {}.",
        bytes(case.status.used),
        bytes(case.snapshot.capacity)
    );
    case.status.limit.is_none().then(|| say(FindingKind::NoLimit, Severity::Info, message))
}

fn warming_up(case: &Case<'_>) -> Option<Finding> {
    let message = format!(
        "The server is still filling: its keys grew by {} in {}. It may need more memory than it seems to now.",
        bytes(case.period.more_bytes as u64),
        duration(case.snapshot.window.seconds)
    );
    case.is_filling().then(|| say(FindingKind::WarmingUp, Severity::Info, message))
}
