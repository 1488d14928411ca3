//! Each finding on traffic that calls for it, and on like traffic that does not.

use std::time::Duration;

use cachescope::snapshot::{Finding, FindingKind};
use cachescope::{Cache, Clock, Monitor, Policy, Snapshot};

use super::experiments::synthetic::{Paced, zipf};
use super::experiments::{cache, drive, real};

fn find(snapshot: Snapshot, kind: FindingKind) -> Option<Finding> {
    snapshot.findings.into_iter().find(|finding| finding.kind == kind)
}

/// The finding after two windows of traffic.
fn judge(kind: FindingKind, capacity: u64, policy: Policy, mut keys: impl Iterator<Item = u64>) -> Option<Finding> {
    let paced = Paced::new(capacity, policy, 1);
    paced.run(&mut keys, 120, 2_000);
    find(paced.cache.monitor().snapshot(), kind)
}

fn on_zipf(kind: FindingKind, capacity: u64, exponent: f64, keys: u64) -> Option<Finding> {
    judge(kind, capacity, Policy::Lru, zipf(exponent, keys).stream(1))
}

#[test]
fn oversized() {
    let finding = on_zipf(FindingKind::Oversized, 10_000, 0.8, 1_000).unwrap();
    assert!((900..1_300).contains(&finding.capacity.unwrap()), "{finding:?}");
    assert_eq!(on_zipf(FindingKind::Oversized, 1_200, 0.8, 1_000), None);
    assert_eq!(judge(FindingKind::Oversized, 1_000, Policy::Lru, (0..3_000).cycle()), None);
    assert_eq!(on_zipf(FindingKind::Oversized, 100, 0.0, 1_000_000), None);
}

#[test]
fn grow() {
    let finding = on_zipf(FindingKind::Grow, 2_000, 0.8, 10_000).unwrap();
    assert!(finding.message.starts_with("Twice the capacity would cut misses from 4"), "{finding:?}");
    assert_eq!(on_zipf(FindingKind::Grow, 10_000, 0.8, 10_000), None);
}

#[test]
fn cliff() {
    let finding = judge(FindingKind::Cliff, 1_000, Policy::Lru, (0..1_300).cycle()).unwrap();
    assert!((1_300..1_700).contains(&finding.capacity.unwrap()) && finding.miss_ratio < Some(0.01), "{finding:?}");
    assert_eq!(on_zipf(FindingKind::Cliff, 1_000, 0.0, 1_300), None);
    assert_eq!(judge(FindingKind::Cliff, 1_000, Policy::Lru, (0..9_000).cycle()), None);
}

#[test]
fn thrashing() {
    assert!(judge(FindingKind::Thrashing, 1_000, Policy::Lru, (0..3_000).cycle()).unwrap().message.contains("loop"));
    assert!(judge(FindingKind::Thrashing, 1_000, Policy::Lru, 0..).unwrap().message.contains("scan"));
    assert_eq!(judge(FindingKind::Thrashing, 1_000, Policy::Lru, (0..900).cycle()), None);
    assert_eq!(on_zipf(FindingKind::Thrashing, 1_000, 0.7, 100_000), None);
}

#[test]
fn other_policy() {
    let advice = |policy| judge(FindingKind::OtherPolicy, 1_000, policy, zipf(1.0, 20_000).stream(1));
    assert!(advice(Policy::Fifo).unwrap().message.contains("S3-FIFO"));
    assert_eq!(advice(Policy::S3Fifo), None);
    assert!(
        judge(FindingKind::OtherPolicy, 1_000, Policy::Lru, (0..1_200).cycle()).unwrap().message.contains("Random")
    );
}

#[test]
fn expiry_dominates_and_then_more_memory_is_not_advised() {
    let run = |capacity: u64, seconds: u64| {
        let (builder, clock) = (Cache::builder("expiring").capacity(capacity).seed(1), Clock::manual());
        let cache = builder.time_to_live(Duration::from_secs(seconds)).clock(clock.clone()).build().unwrap();
        Paced { cache: cache.clone(), clock }.run(&mut zipf(0.7, 10_000).stream(1), 120, 1_000);
        let kinds = [FindingKind::ExpiryDominates, FindingKind::Grow];
        kinds.map(|kind| find(cache.monitor().snapshot(), kind).is_some())
    };
    assert_eq!((run(8_000, 2), run(3_000, 3_600)), ([true, false], [false, true]));
    // Most entries are past their time when they are next asked for, but were evicted long before.
    assert!(!run(300, 2)[0]);
}

#[test]
fn hot_key() {
    let one_in_four =
        zipf(0.6, 10_000).stream(1).zip(0..).map(|(key, number)| if number % 4 == 0 { u64::MAX } else { key });
    assert!(judge(FindingKind::HotKey, 1_000, Policy::Lru, one_in_four).unwrap().message.contains("draws 2"));
    assert_eq!(on_zipf(FindingKind::HotKey, 1_000, 0.9, 10_000), None);
    assert_eq!(on_zipf(FindingKind::HotKey, 1_000, 0.0, 4), None);
}

#[test]
fn misses_more_than_predicted() {
    let declared = |capacity: u64| {
        let (cache, monitor) =
            (cache(500, Policy::Lru, 1), Monitor::builder("declared").capacity(capacity).build().unwrap());
        zipf(0.8, 10_000).stream(1).take(100_000).for_each(|key| monitor.record(&key, drive(&cache, [key]) == 0));
        find(monitor.snapshot(), FindingKind::MissesMoreThanPredicted).is_some()
    };
    assert_eq!([2_000, 500, 100].map(declared), [true, false, false]);
}

#[test]
fn warming_up_holds_back_advice() {
    let kinds = |capacity: u64, requests: usize| {
        let cache = cache(capacity, Policy::Lru, 1);
        drive(&cache, zipf(0.8, 100_000).stream(1).take(requests));
        Vec::from_iter(cache.monitor().snapshot().findings.iter().map(|finding| finding.kind))
    };
    assert_eq!(kinds(10, 200), [FindingKind::WarmingUp]);
    assert_eq!(kinds(80_000, 20_000), [FindingKind::WarmingUp]);
    assert!(!kinds(1_000, 20_000).contains(&FindingKind::WarmingUp));
}

#[test]
fn climb_not_converged() {
    let climb =
        |capacity, keys| judge(FindingKind::ClimbNotConverged, capacity, Policy::Climb, zipf(0.8, keys).stream(1));
    assert!(climb(5_000, 200_000).is_some());
    assert_eq!(climb(10, 50), None);
}

#[test]
#[ignore = "takes over ten seconds"]
fn no_finding_flickers_on_steady_traffic() {
    // The exponents step across the thresholds of the rules for growing, for policies and for a hot key.
    for step in 0..12 {
        let (policy, per_second) = ([Policy::Lru, Policy::Fifo, Policy::Random][step % 3], [100, 3_000][step % 2]);
        let (paced, mut keys) = (Paced::new(500, policy, 1), zipf(0.65 + 0.06 * step as f64, 20_000).stream(1));
        paced.run(&mut keys, 120, per_second);
        let snapshots: Vec<Snapshot> =
            (0..150).map(|_| (paced.run(&mut keys, 2, per_second), paced.cache.monitor().snapshot()).1).collect();
        for &kind in FindingKind::ALL {
            let raised = |snapshot: &Snapshot| snapshot.findings.iter().any(|finding| finding.kind == kind);
            let changes = snapshots.windows(2).filter(|pair| raised(&pair[0]) != raised(&pair[1])).count();
            assert!(changes <= 1, "{kind:?} changed {changes} times at step {step}");
        }
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn following_the_sizing_advice_gives_the_promised_miss_ratio() {
    let mut followed = 0;
    for (trace, case) in real::cases() {
        let first = cache(case.capacity, Policy::Lru, 1);
        drive(&first, trace.keys.iter().copied());
        let snapshot = first.monitor().snapshot();
        // The promise is for the same requests, first-time misses included.
        let mut follow = |capacity: u64| {
            followed += 1;
            let resized = Cache::builder("resized").capacity(capacity).shards(1).counters_only().build().unwrap();
            drive(&resized, trace.keys.iter().copied()) as f64 / trace.keys.len() as f64
        };
        for (capacity, promised) in
            snapshot.findings.iter().filter_map(|finding| finding.capacity.zip(finding.miss_ratio))
        {
            let actual = follow(capacity);
            assert!((actual - promised).abs() <= 0.01, "{} at {capacity}: {actual}, not {promised}", trace.name);
        }
        for (capacity, target) in snapshot.sizing.iter().filter_map(|size| Some((size.capacity?, size.target))).take(2)
        {
            let actual = follow(capacity);
            assert!(actual <= target, "{} at {capacity}: {actual}, above {target}", trace.name);
        }
    }
    assert!(followed >= 10, "{followed}");
}
