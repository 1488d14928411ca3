//! The accuracy targets, at fixed seeds.

use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Policy, Window};

use super::experiments::real::{self, Feed};
use super::experiments::synthetic::{self, CHANGES, ZIPF_CASES, Zipf, quick_policies};
use super::experiments::{Errors, cache, drive};

#[test]
#[ignore = "needs the traces in ../shared"]
fn the_reuse_curve_follows_exact_lru_however_requests_are_recorded() {
    for (seed, feed) in (1..).zip([Feed::Plain, Feed::Paced, Feed::Strings, Feed::Threads]) {
        let cases = match feed {
            Feed::Plain | Feed::Threads => Vec::from_iter(real::cases()),
            Feed::Paced | Feed::Strings => Vec::from_iter(real::short_cases()),
        };
        let cases = cases.into_iter().map(|(trace, case)| {
            let errors = real::lru_curve(trace, case, feed, seed);
            assert!(
                errors.mean() <= 0.01 && errors.worst() <= 0.03,
                "{feed:?}, {} at {}: {errors:?}",
                trace.name,
                case.capacity
            );
            errors
        });
        let all: Errors = cases.collect();
        assert!(all.mean() <= 0.004, "{feed:?}: {}", all.mean());
        // The scheduler reorders the requests of threads, so for them the reference is close to the truth, but is not it.
        assert!(matches!(feed, Feed::Threads) || all.coverage() >= 0.9, "{feed:?}: {}", all.coverage());
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn reuse_follows_fifo_random_the_working_set_and_s3_fifo() {
    for number in 1..5 {
        let cases = real::short_cases()
            .map(|(trace, case)| real::policy(trace, case, quick_policies(case.capacity)[number], 1..2));
        let (own, what_if): (Vec<_>, Vec<_>) = cases.unzip();
        for errors in [own, what_if].map(Errors::from_iter) {
            assert!(errors.mean() <= 0.01 && errors.worst() <= 0.02, "policy {number}: {errors:?}");
        }
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn the_curve_over_bytes_follows_exact_lru() {
    for mebibytes in [4, 64, 512] {
        let errors = real::weighted_curve(mebibytes << 20, 1);
        assert!(errors.mean() <= 0.015, "{mebibytes} MiB: {errors:?}");
    }
}

#[test]
#[ignore = "takes over ten seconds"]
fn both_predictions_meet_actual_on_independent_traffic() {
    for number in 0..4 {
        // The policies take turns, so that each case is tried with two of them.
        let reuse = ZIPF_CASES.into_iter().skip(number % 2).step_by(2).map(|case| {
            let policy = quick_policies(case.capacity)[number];
            let (popularity, reuse) = synthetic::independent(case, policy, 1);
            assert!(popularity.worst() <= 0.01, "{case:?} {policy}: {popularity:?}");
            reuse
        });
        let reuse = Errors::from_iter(reuse);
        assert!(reuse.mean() <= 0.004 && reuse.worst() <= 0.03, "policy {number}: {reuse:?}");
    }
}

#[test]
fn popularity_meets_actual_once_climb_has_converged() {
    let case = Zipf { exponent: 1.0, keys: 2_000, capacity: 200, requests: 500_000 };
    let errors = synthetic::converged_climb(case, 5_000_000, 1);
    assert!(errors.worst() <= 0.01, "{errors:?}");
}

#[test]
#[ignore = "takes over ten seconds"]
fn both_predictions_meet_actual_on_uniform_sequential_integers() {
    for (keys, capacity) in [(200, 100), (10_000, 5_000), (50_000, 5_000), (300_000, 100_000)] {
        let (popularity, reuse) =
            synthetic::independent(Zipf { exponent: 0.0, keys, capacity, requests: 1_000_000 }, Policy::Lru, 1);
        assert!(popularity.worst() <= 0.015 && reuse.worst() <= 0.015, "{keys} keys: {popularity:?} {reuse:?}");
    }
}

#[test]
#[ignore = "takes over ten seconds"]
fn all_three_ratios_follow_a_change_within_two_windows() {
    for [old, new] in CHANGES {
        let errors = synthetic::after_change(old, new, 1);
        assert!(errors.iter().all(|errors| errors.worst() <= 0.01), "{old:?} to {new:?}: {errors:?}");
    }
}

#[test]
#[ignore = "takes over ten seconds"]
fn reuse_times_may_be_far_longer_than_the_window() {
    let (popularity, reuse): (Vec<_>, Vec<_>) = (1..4).map(synthetic::long_reuse).unzip();
    let (popularity, reuse) = (Errors::from_iter(popularity), Errors::from_iter(reuse));
    assert!(popularity.mean() <= 0.01, "{popularity:?}");
    assert!(reuse.mean() <= 0.01, "{reuse:?}");
    assert!(reuse.coverage() == 1.0 && reuse.average(|_, uncertainty| uncertainty) <= 0.03, "{reuse:?}");
}

#[test]
fn a_sharded_cache_with_several_threads_is_predicted() {
    let cache = Cache::builder("threads").capacity(20_000).seed(1).window(Window::All).build().unwrap();
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let cache = &cache;
            scope.spawn(move || drive(cache, synthetic::zipf(0.9, 500_000).stream(seed).take(500_000)));
        }
    });
    let ratio = cache.monitor().snapshot().miss_ratio;
    for predicted in [ratio.popularity, ratio.reuse] {
        assert!((predicted.unwrap() - ratio.actual.unwrap()).abs() <= 0.01, "{ratio:?}");
    }
}

#[test]
fn writes_that_no_miss_caused_enter_the_prediction() {
    let cache = cache(5_000, Policy::Lru, 1);
    let writes = Workload::independent(Keys::uniform(100_000).unwrap()).stream(2);
    for (read, written) in synthetic::zipf(0.9, 100_000).stream(1).zip(writes).take(1_000_000) {
        drive(&cache, [read]);
        cache.insert(written, ());
    }
    let ratio = cache.monitor().snapshot().miss_ratio;
    assert!((ratio.reuse.unwrap() - ratio.actual.unwrap()).abs() <= 0.015, "{ratio:?}");
}
