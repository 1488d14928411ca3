//! A watched server as a snapshot.

use super::curve::{Curve, Obstacles};
use super::estimator::Estimator;
use super::findings::{self, Case, LONG_IDLE};
use crate::snapshot::{BackEnd, Counters, CurvePoint, Evictions, Memory, MissRatio, ServerFigures, Snapshot, Window};

const NO_POPULARITY: &str = "a server does not tell how often its keys are asked for";

/// `watched` is the seconds since the watch began. The snapshot has groups only if it `is_grouped`.
pub(super) fn snapshot(
    name: &str,
    estimator: &Estimator,
    obstacles: &Obstacles,
    watched: f64,
    is_grouped: bool,
) -> Snapshot {
    let Estimator { status, totals, sample, capacity, .. } = estimator;
    let (period, lengthened) = estimator.window();
    let (actual, seconds) = (period.miss_ratio(), period.activity.seconds);
    let per_second = |count: f64| (seconds > 0.0).then(|| count / seconds);
    let lookups = period.activity.lookups();

    let curve = Curve::new(estimator, &period, obstacles);
    let point = |size| {
        let change = curve.at(size);
        let reuse = actual.zip(change.as_ref().ok()).map(|(actual, change)| (actual + change.by).clamp(0.0, 1.0));
        CurvePoint {
            capacity: size,
            bytes: Some(size),
            reuse,
            reuse_uncertainty: change.as_ref().ok().map(|change| change.uncertainty),
            misses_per_second: reuse.and_then(|reuse| per_second(reuse * lookups as f64)),
            reason: change.err().map(Box::from),
            ..CurvePoint::default()
        }
    };
    let own = point(*capacity);
    let share = |figure: Option<(f64, f64)>| figure.filter(|_| status.keys > 0).map(|(share, _)| share);
    let mut snapshot = Snapshot {
        name: name.to_owned(),
        id: 1,
        policy: status.policy.clone(),
        capacity: *capacity,
        weighted: true,
        uptime_seconds: Some(watched),
        requests: totals.lookups(),
        hits: totals.hits,
        misses: totals.misses,
        miss_ratio: MissRatio {
            actual,
            reuse: own.reuse,
            reuse_uncertainty: own.reuse_uncertainty,
            reuse_reason: own.reason.map(String::from),
            popularity_reason: Some(NO_POPULARITY.to_owned()),
            ..MissRatio::default()
        },
        curve: estimator.sizes().into_iter().map(point).collect(),
        server: Some(ServerFigures {
            software: status.software.clone(),
            has_limit: status.limit.is_some(),
            idle_share: share(sample.share(|probe| probe.idle >= Some(LONG_IDLE))).filter(|_| status.has_idle_times()),
            never_expiring_share: share(sample.share(|probe| probe.lifetime.is_none())),
        }),
        memory: Some(Memory {
            bytes_per_unit: 1,
            capacity_bytes: *capacity,
            used_bytes: Some(status.key_bytes() as u64),
            overhead_bytes: Some(status.keyless.min(status.used)),
            total_bytes: Some(status.used),
        }),
        back_end: BackEnd {
            requests_per_second: per_second(lookups as f64),
            misses_per_second: per_second(period.activity.misses as f64),
            ..BackEnd::default()
        },
        groups: if is_grouped && status.keys > 0 { sample.groups() } else { Vec::new() },
        window: Window {
            seconds: Some(seconds),
            requests: lookups,
            sampled_share: (lookups > 0).then(|| (period.losses.exposure / lookups as f64).min(1.0)),
            lengthened,
        },
        entries: Some(status.keys),
        weight: Some(status.used),
        counters: Counters {
            evictions: Evictions {
                capacity: Some(totals.evicted),
                expired: Some(totals.expired),
                ..Evictions::default()
            },
            ..Counters::default()
        },
        ..Snapshot::default()
    };
    snapshot.sizing = snapshot.sizing_from_curve();
    snapshot.findings = findings::findings(&Case { snapshot: &snapshot, status, period: &period });
    snapshot.summary = snapshot.summarize();
    snapshot
}
