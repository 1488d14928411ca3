//! Other crates' caches, predicted as themselves. These tests notice when a new version of one drifts.

use std::collections::VecDeque;
use std::time::Duration;

use cachescope::adapters::{Moka, QuickCache};
use cachescope::snapshot::FindingKind;
use cachescope::workload::{Keys, Workload};
use cachescope::{ForeignPolicy, Miniature, Monitor, Policy, Snapshot};

use super::experiments::crates::{self, CRATES};
use super::experiments::synthetic::zipf;
use super::experiments::{Errors, cache, drive, real};

/// The snapshot of the wrapped crate, with nothing declared.
fn wrapped(policy: ForeignPolicy, keys: &[u64], capacity: u64, seed: u64) -> Snapshot {
    if policy == ForeignPolicy::Moka {
        let hasher = foldhash::quality::FixedState::with_seed(seed);
        let cache = moka::sync::Cache::builder().max_capacity(capacity).build_with_hasher(hasher);
        let cache = Moka::wrap(crates::builder(seed), cache).unwrap();
        keys.iter().for_each(|&key| cache.get(&key).unwrap_or_else(|| cache.insert(key, ())));
        cache.monitor().snapshot()
    } else {
        let cache = QuickCache::wrap(crates::builder(seed), quick_cache::sync::Cache::new(capacity as usize)).unwrap();
        keys.iter().for_each(|&key| cache.get(&key).unwrap_or_else(|| cache.insert(key, ())));
        cache.monitor().snapshot()
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn the_curve_follows_the_real_crates_on_the_traces() {
    for policy in CRATES {
        let cases = real::short_cases().map(|(trace, case)| {
            let snapshot = wrapped(policy, &trace.keys, case.capacity, 1);
            let others = [case.capacity / 4, 4 * case.capacity]
                .map(|capacity| crates::miss_ratio(policy, &trace.keys, capacity));
            crates::errors(&snapshot, [others[0], snapshot.miss_ratio.actual.unwrap(), others[1]])
        });
        let errors: Errors = cases.collect();
        assert!(errors.mean() <= 0.01 && errors.worst() <= 0.06, "{policy}: {errors:?}");
    }
}

/// The cache is so small that its miniature follows every key, so all of the error is the imitation's.
#[test]
#[ignore = "takes over ten seconds"]
fn the_imitations_match_the_real_crates_at_full_scale() {
    let bursty = Workload::partial_markov(Keys::zipf(0.7, 20_000).unwrap(), 0.5).unwrap();
    let shifting = zipf(1.0, 5_000).stream(1).zip(0..).map(|(key, number): (u64, u64)| key + number / 20_000 * 1_000);
    let workloads: [Vec<u64>; 4] = [
        zipf(0.9, 50_000).stream(1).take(120_000).collect(),
        bursty.stream(1).take(120_000).collect(),
        shifting.take(120_000).collect(),
        (0..1_250).cycle().take(120_000).collect(),
    ];
    for (policy, (number, keys)) in
        CRATES.into_iter().flat_map(|policy| workloads.iter().enumerate().map(move |keys| (policy, keys)))
    {
        // On the loop, moka admits only by collisions in its sketch. Those depend on the hasher, so several are tried.
        let (seeds, bound) = if number == 3 { (4, 0.025) } else { (1, 0.01) };
        let mut errors = [0.0; 2];
        for seed in 1..=seeds {
            let ratio = wrapped(policy, keys, 512, seed).miss_ratio;
            let declared = crates::declared(policy, keys, 512, seed).miss_ratio;
            for (error, predicted) in errors.iter_mut().zip([ratio.reuse, declared.reuse]) {
                *error += (predicted.unwrap() - ratio.actual.unwrap()).abs() / seeds as f64;
            }
        }
        assert!(errors.iter().all(|&error| error <= bound), "{policy}, workload {number}: {errors:?}");
    }
}

#[test]
fn a_wrapper_assumes_its_crate_unless_a_policy_is_declared() {
    let labels = |monitor: &Monitor| {
        let snapshot = monitor.snapshot();
        (snapshot.policy, snapshot.policy_assumed, snapshot.popularity_policy.is_some())
    };
    let moka = |builder| Moka::<u64, ()>::wrap(builder, moka::sync::Cache::new(10)).unwrap().monitor().clone();
    let quick = QuickCache::<u64, ()>::wrap("quick", quick_cache::sync::Cache::new(10)).unwrap();
    assert_eq!(labels(&moka(Monitor::builder("moka"))), ("moka".to_owned(), true, true));
    assert_eq!(labels(quick.monitor()), ("quick_cache".to_owned(), true, true));
    assert_eq!(labels(&moka(Monitor::builder("moka").policy(Policy::Lru))), ("lru".to_owned(), false, false));
    let declared = moka(Monitor::builder("moka").foreign_policy(ForeignPolicy::Moka));
    assert_eq!(labels(&declared), ("moka".to_owned(), false, true));
}

#[test]
#[ignore = "takes over ten seconds"]
fn the_gap_between_policies_is_taken_for_neither_bursts_nor_a_fault() {
    let keys: Vec<u64> = zipf(0.8, 50_000).stream(1).take(600_000).collect();
    let lru = cache(2_000, Policy::Lru, 1);
    let lru_ratio = drive(&lru, keys.iter().copied()) as f64 / keys.len() as f64;
    for policy in CRATES {
        let snapshot = wrapped(policy, &keys, 2_000, 1);
        let ratio = &snapshot.miss_ratio;
        assert!(
            ratio.reuse.unwrap() < lru_ratio - 0.05 && (ratio.popularity.unwrap() - lru_ratio).abs() < 0.01,
            "{ratio:?}"
        );
        assert!(snapshot.correlation.unwrap().gap.abs() < 0.015);
        assert!((snapshot.what_if[0].reuse.unwrap() - lru_ratio).abs() < 0.01 && snapshot.what_if.len() == 6);
        assert!(snapshot.findings.iter().all(|finding| finding.kind == FindingKind::Grow), "{:?}", snapshot.findings);
    }
}

#[test]
#[ignore = "takes over ten seconds"]
fn a_small_cache_under_heavy_traffic_has_a_figure() {
    let keys: Vec<u64> = zipf(1.0, 5_000).stream(1).take(8_000_000).collect();
    let snapshot = wrapped(ForeignPolicy::QuickCache, &keys, 50, 1);
    let ratio = &snapshot.miss_ratio;
    assert!((ratio.reuse.unwrap() - ratio.actual.unwrap()).abs() <= 0.015, "{ratio:?}");
    assert!(snapshot.curve.iter().all(|point| point.reuse.is_some()) && snapshot.window.sampled_share < Some(0.3));
}

#[test]
fn mokas_own_expiry_is_predicted() {
    let cache = moka::sync::Cache::builder().max_capacity(500).time_to_live(Duration::from_millis(30)).build();
    let cache = Moka::wrap(crates::builder(1), cache).unwrap();
    for (number, key) in zipf(0.9, 5_000).stream(1).take(60_000).enumerate() {
        cache.get_with(key, || ());
        if number % 100 == 0 {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
    let snapshot = cache.monitor().snapshot();
    assert!(
        (snapshot.miss_ratio.reuse.unwrap() - snapshot.miss_ratio.actual.unwrap()).abs() <= 0.02,
        "{:?}",
        snapshot.miss_ratio
    );
    assert!(snapshot.miss_causes.unwrap().expired > Some(0.05));
}

/// Evicts the entry that came last, which is like none of ours.
struct LastInFirstOut(VecDeque<(u64, u64)>, usize);

impl Miniature for LastInFirstOut {
    fn get(&mut self, key: u64) -> Option<u64> {
        assert!(self.1 != 13, "an unlucky capacity");
        self.0.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    fn insert(&mut self, key: u64, value: u64, _weight: u64) {
        self.0.truncate(self.1 - 1);
        self.0.push_back((key, value));
    }

    fn remove(&mut self, key: u64) {
        self.0.retain(|entry| entry.0 != key);
    }
}

#[test]
fn the_users_own_miniatures_give_the_curve_and_their_panic_gives_a_reason() {
    let run = |capacity: u64| {
        let make = |capacity| LastInFirstOut(VecDeque::new(), capacity as usize);
        let monitor = crates::builder(1).capacity(capacity).miniatures("lifo", make).build().unwrap();
        (0..400).cycle().take(40_000).for_each(|key| monitor.record(&key, true));
        monitor.snapshot()
    };
    let snapshot = run(100);
    for (multiple, misses) in [(0.5, 351.0 / 400.0), (1.0, 301.0 / 400.0), (2.0, 201.0 / 400.0)] {
        assert!((snapshot.curve_at(multiple).unwrap().reuse.unwrap() - misses).abs() < 0.01, "{:?}", snapshot.curve);
    }
    assert_eq!((&*snapshot.policy, snapshot.policy_assumed), ("lifo", false));
    let failed = run(13);
    assert!(failed.miss_ratio.reuse.is_none() && failed.miss_ratio.reuse_reason.unwrap().contains("panicked"));
    assert!(failed.what_if[0].reuse.is_some());
}
