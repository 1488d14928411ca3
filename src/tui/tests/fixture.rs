//! Snapshots with every field filled.

use crate::snapshot::*;

pub fn cache(name: &str) -> Snapshot {
    cache_with(name, |figure| figure)
}

/// One whose 8,000 entries take 8 KiB each.
pub fn cache_in_bytes(name: &str) -> Snapshot {
    let memory = Memory {
        bytes_per_unit: 8_192,
        capacity_bytes: 8_000 * 8_192,
        used_bytes: Some(6_000 * 8_192),
        overhead_bytes: Some(1 << 20),
        total_bytes: Some(6_128 * 8_192),
    };
    Snapshot { memory: Some(memory), ..cache(name) }
}

/// A cache whose every text holds `text`, and whose every fraction has been through `f`.
pub fn cache_with(text: &str, f: impl Fn(f64) -> f64) -> Snapshot {
    let some = |figure| Some(f(figure));
    let point = |octave: i32| CurvePoint {
        capacity: scale_capacity(8000, 2f64.powi(octave)),
        reuse: some(0.26 - 0.06 * f64::from(octave)),
        popularity: some(0.37 - 0.08 * f64::from(octave)),
        reuse_uncertainty: some(0.004),
        popularity_uncertainty: some(0.002),
        misses_per_second: some(1_200.0 * (0.26 - 0.06 * f64::from(octave))),
        mean_wait_seconds: some(0.02 * (0.26 - 0.06 * f64::from(octave))),
        ..CurvePoint::default()
    };
    let replicas = |doublings: u32| ReplicaPoint {
        replicas: 1 << doublings,
        at_random: some(0.26 + 0.05 * f64::from(doublings)),
        by_key: some(0.26 - 0.06 * f64::from(doublings)),
        at_random_misses_per_second: some(312.0 + 60.0 * f64::from(doublings)),
        ..ReplicaPoint::default()
    };
    let group = |(name, share): (&str, f64)| Group {
        name: format!("{text}/{name}"),
        request_share: some(share),
        miss_share: some(share),
        weight_share: some(1.0 - share),
        load_time_share: some(0.5),
        ..Group::default()
    };
    let bucket = |(up_to, share)| Bucket { up_to, share: f(share) };
    let what_if = |policy: &str, reuse: Option<f64>| WhatIf {
        policy: policy.to_owned(),
        reuse: reuse.map(&f),
        popularity: some(0.33),
        reason: reuse.is_none().then(|| format!("{text} does not scale down")),
        ..WhatIf::default()
    };
    Snapshot {
        time_to_live_seconds: some(8.0),
        time_to_idle_seconds: None,
        refresh_after_seconds: None,
        typical_lifetime_seconds: None,
        refresh_trial: None,
        ttl_curve: Vec::from_iter((0..7).map(|step| crate::snapshot::LifetimePoint {
            seconds: f(f64::from(1 << step)),
            reuse: some(0.32 - 0.02 * f64::from(step)).filter(|_| step < 6),
            reuse_uncertainty: some(0.01),
            mean_age_seconds: some(f64::from(1 << step) / 2.0).filter(|_| step < 6),
            reason: (step == 6).then(|| format!("{text} is too young")),
            ..LifetimePoint::default()
        })),
        tti_curve: Vec::new(),
        summary: String::new(),
        memory: None,
        back_end: BackEnd {
            requests_per_second: some(1_200.0),
            misses_per_second: some(300.0),
            reloads_per_second: None,
            mean_load_seconds: some(0.02),
            mean_wait_seconds: some(0.005),
        },
        groups: [("user", 0.9), ("search", 0.1)].map(group).into(),
        replica_curve: (1..=4).map(replicas).collect(),
        family: None,
        server: None,
        warm_up: WarmUp { seconds: some(95.0), requests: some(114_000.0), extra_misses: some(31_000.0), reason: None },
        disabled: false,
        counters_only: false,
        popularity_policy: None,
        waiting_share: None,
        advice_window: None,
        name: text.to_owned(),
        id: 1,
        policy: "lru".to_owned(),
        policy_assumed: false,
        capacity: 8000,
        weighted: false,
        uptime_seconds: some(100.0),
        requests: 120_000,
        hits: 90_000,
        misses: 30_000,
        miss_ratio: MissRatio {
            actual: some(0.25),
            popularity: some(0.37),
            reuse: some(0.26),
            popularity_uncertainty: some(0.002),
            reuse_uncertainty: some(0.004),
            ..MissRatio::default()
        },
        curve: (-3..=3).map(point).collect(),
        window: Window { seconds: some(60.0), requests: 72_000, sampled_share: some(0.5), lengthened: false },
        entries: Some(6000),
        weight: Some(6000),
        counters: Counters { loads: Some(30_000), load_seconds: some(60.0), ..Counters::default() },
        locality: Locality {
            reuse_distance: [(Some(4000), 0.6), (Some(8000), 0.14), (Some(16_000), 0.16), (None, 0.1)]
                .map(bucket)
                .into(),
            reuse_time: Vec::new(),
            working_set_keys: some(20_000.0),
            working_set_size: some(20_000.0),
            distinct_keys: some(31_000.0),
            characteristic_time_requests: some(18_000.0),
            characteristic_time_seconds: some(15.0),
        },
        popularity: Some(PopularityProfile {
            requests: 100_000,
            keys: f(25_000.0),
            zipf: Some(ZipfFit { exponent: f(0.8), scale: f(0.05), r_squared: f(0.99) }),
            entropy_bits: f(11.5),
            top_share: TopShares { tenth_percent: f(0.2), one_percent: f(0.4), ten_percent: f(0.7) },
            by_rank: (0..15).map(|at| RankShare { rank: 1 << at, share: f(0.05 / 1.74f64.powi(at)) }).collect(),
            hot_keys: vec![
                HotKey { share: f(0.05), key: Some(format!("{text}:7")) },
                HotKey { share: f(0.03), key: None },
            ],
        }),
        correlation: Some(Correlation { gap: f(0.11), beta: some(0.7) }),
        miss_causes: Some(MissCauses {
            first_seen: f(0.1),
            capacity: f(0.14),
            expired: some(0.02),
            invalidated: None,
            never_stored: None,
        }),
        what_if: vec![what_if("lru", Some(0.26)), what_if("fifo", Some(0.3)), what_if("climb", None)],
        bounds: Some(Bounds {
            holds_for: "independent".to_owned(),
            static_optimum: f(0.28),
            a0: f(0.29),
            vmin: f(0.15),
        }),
        sizing: vec![Sizing { target: f(0.1), capacity: Some(64_000), miss_ratio: some(0.08) }],
        findings: vec![Finding {
            kind: FindingKind::Grow,
            severity: Severity::Advice,
            message: format!("Doubling {text} would miss 20% instead of 26%."),
            capacity: Some(16_000),
            seconds: None,
            miss_ratio: some(0.2),
        }],
    }
}
