//! The instances of a cache that differ from the rest.

use super::merge::Part;
use crate::snapshot::{Finding, FindingKind, Severity, Snapshot};
use crate::units::percent;

/// Miss ratios differ if they are apart by a fifth of the usual one, within these bounds, and by more than chance.
const LEAST_GAP: (f64, f64) = (0.01, 0.05);
/// In standard errors of independent requests. Real ones come in bursts.
const CHANCE: f64 = 4.0;
/// An instance gets little traffic if the usual one gets this many times as much, and at least so many requests.
const STARVED: (f64, f64) = (4.0, 200.0);
const MOST_NAMED: usize = 5;

pub(super) fn findings(parts: &[Part<'_>]) -> Vec<Finding> {
    let mut messages = missing_unalike(parts);
    messages.extend(starved(parts));
    let unnamed = messages.len().saturating_sub(MOST_NAMED);
    messages.truncate(MOST_NAMED);
    messages.extend((unnamed > 0).then(|| format!("{unnamed} more instances differ from the rest.")));
    let finding = |message| Finding {
        kind: FindingKind::InstanceDiffers,
        severity: Severity::Warning,
        message,
        ..Finding::default()
    };
    messages.into_iter().map(finding).collect()
}

fn missing_unalike(parts: &[Part<'_>]) -> Vec<String> {
    let mut known =
        Vec::from_iter(parts.iter().filter_map(|&(name, cache)| Some((name, cache, cache.miss_ratio.actual?))));
    known.sort_by(|a, b| a.2.total_cmp(&b.2));
    // The median, and of two the one that misses less.
    let Some(&(usual_name, usual, usual_ratio)) = known.get(known.len().saturating_sub(1) / 2) else {
        return Vec::new();
    };
    let differing = known.iter().rev().filter(|(_, cache, ratio)| {
        let (mean, [here, there]) =
            (ratio.midpoint(usual_ratio), [*cache, usual].map(|one| one.ratio_requests() as f64));
        let chance = CHANCE * (mean * (1.0 - mean) * (1.0 / here + 1.0 / there)).sqrt();
        (ratio - usual_ratio).abs() > chance + (usual_ratio / 5.0).clamp(LEAST_GAP.0, LEAST_GAP.1)
    });
    let rest = if known.len() == 2 { usual_name } else { "the typical one" };
    let size = |cache: &Snapshot| cache.capacity_in_words(cache.capacity);
    let say = |&(name, cache, ratio): &(&str, &Snapshot, f64)| {
        let why = if cache.capacity != usual.capacity {
            format!(": its capacity is {}, not {}", size(cache), size(usual))
        } else if cache.policy != usual.policy {
            format!(": its policy is {}, not {}", cache.policy, usual.policy)
        } else if cache.uptime_seconds.zip(usual.uptime_seconds).is_some_and(|(own, usual)| 2.0 * own < usual) {
            ": it started later".to_owned()
        } else {
            String::new()
        };
        format!("Instance {name} differs: it misses {}, and {rest} {}{why}.", percent(ratio), percent(usual_ratio))
    };
    differing.map(say).collect()
}

fn starved(parts: &[Part<'_>]) -> Vec<String> {
    let rate = |cache: &Snapshot| cache.ratio_requests() as f64 / cache.window.seconds.unwrap_or(1.0).max(1e-3);
    let mut sorted = parts.to_vec();
    sorted.sort_by(|a, b| rate(a.1).total_cmp(&rate(b.1)));
    let usual = sorted[sorted.len() / 2].1;
    let is_starved = |part: &&Part<'_>| {
        let expected = part.1.window.seconds.map_or(usual.ratio_requests() as f64, |seconds| seconds * rate(usual));
        expected >= STARVED.1 && STARVED.0 * rate(part.1) < rate(usual)
    };
    let say = |(name, cache): &Part<'_>| {
        format!("Instance {name} differs: it gets {} of the typical one's traffic.", percent(rate(cache) / rate(usual)))
    };
    sorted.iter().filter(is_starved).map(say).collect()
}
