//! The predictions for caches that refresh, spread their expiry, load in bulk or restart.

use cachescope::Policy;
use cachescope::snapshot::FindingKind;

use super::experiments::real;
use super::experiments::renewal::{Renewal, restart};
use super::experiments::synthetic::zipf;

fn keys(exponent: f64, count: u64) -> Vec<u64> {
    zipf(exponent, count).stream(7).take(80_000).collect()
}

#[test]
fn reuse_and_the_load_hold_at_half_and_twice_the_capacity() {
    let keys = keys(0.9, 5_000);
    for (policy, per_second) in [(Policy::Lru, 5), (Policy::Lru, 5_000), (Policy::S3Fifo, 500), (Policy::Fifo, 500)] {
        for (name, renewal) in Renewal::new(800, policy, per_second, 3_000).variants() {
            let [ratios, loads] = renewal.errors(&keys, 1);
            assert!(ratios.worst() <= 0.02 && loads.worst() <= 0.1, "{name}, {renewal:?}: {ratios:?} {loads:?}");
        }
    }
}

#[test]
fn the_load_on_the_back_end_includes_the_reloads() {
    let snapshot = Renewal::new(800, Policy::Lru, 1_000, 3_000).variants()[1].1.run(&keys(0.9, 500), Some(1));
    let loads = (snapshot.counters.loads.unwrap() + snapshot.counters.reloads.unwrap()) as f64 / 80.0;
    assert!((snapshot.back_end.loads_per_second().unwrap() / loads - 1.0).abs() < 0.01, "{:?}", snapshot.back_end);
    assert!(snapshot.summary.contains("with its reloads makes"), "{}", snapshot.summary);
}

#[test]
fn lifetimes_of_single_entries_are_scaled_together() {
    let (keys, usual) = (keys(0.8, 5_000), Renewal::new(1_000, Policy::Lru, 1_000, 2_000));
    for renewal in [Renewal { has_own_lifetimes: true, ..usual }, Renewal { jitter: 0.5, ..usual }] {
        let errors = renewal.lifetime_errors(&keys, 1);
        assert!(errors.worst() <= 0.02, "{renewal:?}: {errors:?}");
    }
}

#[test]
fn a_cache_that_expires_hot_keys_is_told_what_a_refresh_would_do() {
    for (policy, count, per_second) in
        [(Policy::Lru, 300, 5), (Policy::Lru, 2_000, 2_000), (Policy::S3Fifo, 1_000, 200)]
    {
        let (renewal, keys) = (Renewal::new(2_000, policy, per_second, 3_000), keys(0.8, count));
        let [waits, loads] = renewal.trial_errors(&keys, 1);
        assert!(waits.worst() <= 0.1 && loads.worst() <= 0.1, "{renewal:?}: {waits:?} {loads:?}");
    }
    let is_advised = |renewal: Renewal, count| {
        renewal.run(&keys(0.8, count), Some(1)).findings.iter().any(|it| it.kind == FindingKind::RefreshAhead)
    };
    let expiring = Renewal::new(2_000, Policy::Lru, 1_000, 3_000);
    assert!(is_advised(expiring, 500));
    assert!(!is_advised(expiring.variants()[0].1, 500) && !is_advised(Renewal { capacity: 100, ..expiring }, 50_000));
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn a_restored_cache_misses_as_one_that_never_stopped_and_its_monitor_knows() {
    for (trace, case) in real::cases() {
        for policy in [Policy::Lru, Policy::Fifo, Policy::S3Fifo] {
            let [extra, prediction] = restart(&trace.keys, case.capacity, policy, 1);
            let what = format!("{}, {policy} of {}: {extra:?} {prediction:?}", trace.name, case.capacity);
            assert!(extra.worst() <= 0.01 && prediction.worst() <= 0.02, "{what}");
        }
    }
}
