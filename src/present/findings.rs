//! The summary that every view opens with, and the findings behind it.

use std::borrow::Cow;

use super::Tone;
use super::format::short_size;
use crate::snapshot::{Finding, FindingKind, Severity, Snapshot};

/// What is said of a cache without findings.
pub const NONE: &str = "Nothing needs attention.";

/// The cache's summary. One that an earlier release stored has none, and gets one here.
pub fn summary(cache: &Snapshot) -> Cow<'_, str> {
    if cache.summary.is_empty() { cache.summarize().into() } else { cache.summary.as_str().into() }
}

/// The summary that the cache would have under another name.
pub fn summary_as(name: String, cache: &Snapshot) -> String {
    Snapshot { name, ..cache.clone() }.summarize()
}

/// How much a finding matters, in a word.
pub fn severity(severity: Severity) -> &'static str {
    match severity {
        Severity::Warning => "warning",
        Severity::Advice => "advice",
        Severity::Info => "info",
    }
}

/// The same as a colour.
pub fn tone(severity: Severity) -> Tone {
    match severity {
        Severity::Warning => Tone::Bad,
        Severity::Advice => Tone::Caution,
        Severity::Info => Tone::Muted,
    }
}

/// One of the cache's findings in a word or two.
pub fn label(cache: &Snapshot, finding: &Finding) -> String {
    let capacity = finding.capacity.map(|capacity| short_size(cache, capacity));
    match (finding.kind, capacity) {
        (FindingKind::Grow, Some(capacity)) => return format!("grow to {capacity}"),
        (FindingKind::Cliff, Some(capacity)) => return format!("cliff {capacity}"),
        (FindingKind::MissesMoreThanPredicted, _) => "extra misses",
        (FindingKind::ExpiryDominates, _) => "expiry",
        (FindingKind::ClimbNotConverged, _) => "unconverged",
        (FindingKind::LongerLifetime, _) => "keep longer",
        (FindingKind::ShorterLifetime, _) => "expire sooner",
        (FindingKind::RefreshAhead, _) => "refresh",
        (FindingKind::WastefulGroup, _) => "costly group",
        (FindingKind::InstanceDiffers, _) => "odd instance",
        // A trace has no more requests to come.
        (FindingKind::WarmingUp, _) if cache.uptime_seconds.is_none() => "few requests",
        (FindingKind::Other, _) => "note",
        (kind, _) => kind.as_str(),
    }
    .replace('_', " ")
}
