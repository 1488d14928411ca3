//! The figures that depend on time, for the crates whose monitors cannot follow a trace's clock.
//!
//! moka does its upkeep by the real time, so its prediction must too.

use crate::Snapshot;
use crate::snapshot::FindingKind;

/// Drops what a monitor made of the replay's own speed.
pub(super) fn forget_lifetimes(cache: &mut Snapshot) {
    (cache.ttl_curve, cache.tti_curve, cache.refresh_trial) = (Vec::new(), Vec::new(), None);
    cache
        .findings
        .retain(|finding| !matches!(finding.kind, FindingKind::LongerLifetime | FindingKind::ShorterLifetime));
}

/// Fills in what follows from the snapshot's requests having taken so many `seconds`.
pub(super) fn add(cache: &mut Snapshot, seconds: f64) {
    let rate = cache.window.requests as f64 / seconds;
    if !rate.is_normal() || cache.back_end.requests_per_second.is_some() {
        return;
    }
    let each_second = |ratio: Option<f64>| ratio.map(|ratio| ratio * rate);
    cache.back_end.requests_per_second = Some(rate);
    cache.back_end.misses_per_second = each_second(cache.miss_ratio.actual);
    for point in &mut cache.curve {
        point.misses_per_second = each_second(point.reuse);
    }
    for point in &mut cache.replica_curve {
        point.at_random_misses_per_second = each_second(point.at_random);
        point.by_key_misses_per_second = each_second(point.by_key);
    }
    cache.warm_up.seconds = cache.warm_up.requests.map(|requests| requests / rate);
}
