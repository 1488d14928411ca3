//! The snapshot's further figures, on traffic whose answer is known.

use std::collections::HashSet;
use std::time::Duration;

use cachescope::model::Popularity;
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Clock, Monitor, Policy, Snapshot, Window};

use super::experiments::synthetic::{Paced, zipf};
use super::experiments::{cache, drive};

#[track_caller]
fn assert_near(figure: impl Into<Option<f64>>, truth: f64, tolerance: f64) {
    let figure = figure.into().expect("a figure");
    assert!((figure - truth).abs() <= tolerance, "{figure} is not {truth}");
}

fn replay(capacity: u64, keys: impl Iterator<Item = u64>) -> Snapshot {
    let cache = cache(capacity, Policy::Lru, 1);
    drive(&cache, keys);
    cache.monitor().snapshot()
}

#[test]
fn zipf_traffic_is_described_as_its_law() {
    let (law, paced) = (Popularity::zipf(0.9, 50_000).unwrap(), Paced::new(5_000, Policy::Lru, 1));
    paced.run(&mut zipf(0.9, 50_000).stream(1), 125, 10_000);
    let snapshot = paced.cache.monitor().snapshot();
    let (profile, locality, bounds) = (snapshot.popularity.unwrap(), snapshot.locality, snapshot.bounds.unwrap());
    let fit = profile.zipf.unwrap();
    assert_near(fit.exponent, 0.9, 0.03);
    assert_near(fit.r_squared, 1.0, 0.01);
    assert_near(profile.entropy_bits, law.entropy(), 0.15);
    assert_near(profile.top_share.tenth_percent, law.top_share(50), 0.02);
    assert_near(profile.top_share.one_percent, law.top_share(500), 0.02);
    assert_near(profile.top_share.ten_percent, law.top_share(5_000), 0.02);
    assert_near(profile.hot_keys[0].share, law.probability(0), 0.005);
    assert_near(bounds.static_optimum, law.static_optimum(5_000), 0.015);
    assert_near(bounds.a0, law.a0(5_000), 0.015);
    assert_near(bounds.vmin, law.vmin(5_000), 0.015);

    let (stay, keys) = (law.che(5_000).characteristic_time, law.working_set_size(snapshot.window.requests as f64));
    assert_near(locality.characteristic_time_requests, stay, 0.05 * stay);
    assert_near(locality.characteristic_time_seconds, stay / 10_000.0, 0.05 * stay / 10_000.0);
    assert_near(locality.working_set_keys, keys, 0.07 * keys);
    assert_near(locality.distinct_keys, law.working_set_size(1_250_000.0), 3_000.0);
    let correlation = snapshot.correlation.unwrap();
    assert_near(correlation.gap, 0.0, 0.015);
    assert_near(correlation.beta, 1.0, 0.03);
}

#[test]
fn bursts_show_as_the_gap_and_as_beta() {
    let bursty = Workload::partial_markov(Keys::zipf(0.8, 50_000).unwrap(), 0.6).unwrap();
    let snapshot = replay(2_000, bursty.stream(1).take(2_000_000));
    let (correlation, ratio) = (snapshot.correlation.unwrap(), snapshot.miss_ratio);
    assert_near(correlation.beta, 0.6, 0.03);
    assert_near(correlation.gap, ratio.actual.unwrap() * (1.0 / 0.6 - 1.0), 0.02);
    assert_eq!(replay(500, (0..1_000).cycle().take(50_000)).correlation.unwrap().beta, None);
}

#[test]
fn a_loop_is_one_bar_in_each_histogram() {
    let snapshot = replay(100, (0..300).cycle().take(30_000));
    for (histogram, bound) in [(&snapshot.locality.reuse_distance, 400), (&snapshot.locality.reuse_time, 512)] {
        for bar in histogram {
            assert_near(bar.share, bar.up_to.map_or(0.01, |up_to| if up_to == bound { 0.99 } else { 0.0 }), 1e-6);
        }
    }
    assert_eq!(snapshot.locality.distinct_keys.map(f64::round), Some(300.0));
    let causes = snapshot.miss_causes.as_ref().unwrap();
    assert_near(causes.first_seen, 0.01, 1e-6);
    assert_near(causes.capacity, 0.99, 1e-6);
    assert!((300..360).contains(&snapshot.capacity_for(0.02).unwrap().capacity));
    assert!(snapshot.capacity_for(0.005).is_none());
    assert!(snapshot.sizing.iter().filter(|sizing| sizing.target < 0.01).all(|sizing| sizing.capacity.is_none()));
}

#[test]
fn expiry_enters_the_curve_at_every_capacity() {
    for per_second in [500, 10_000] {
        let run = |capacity: u64| {
            let (builder, clock) = (Cache::builder("expiring").capacity(capacity).seed(1), Clock::manual());
            let cache = builder.time_to_live(Duration::from_secs(3)).clock(clock.clone()).build().unwrap();
            Paced { cache: cache.clone(), clock }.run(&mut zipf(0.7, 5_000).stream(1), 125, per_second);
            cache.monitor().snapshot()
        };
        let (snapshot, larger) = (run(4_000), run(32_000).miss_ratio.actual.unwrap());
        assert_near(snapshot.miss_ratio.reuse, snapshot.miss_ratio.actual.unwrap(), 0.015);
        assert_near(snapshot.curve_at(8.0).unwrap().reuse, larger, 0.015);
        let lasting = Paced::new(4_000, Policy::Lru, 1);
        lasting.run(&mut zipf(0.7, 5_000).stream(1), 125, per_second);
        let saved = snapshot.miss_ratio.actual.unwrap() - lasting.cache.monitor().snapshot().miss_ratio.actual.unwrap();
        assert_near(snapshot.miss_causes.unwrap().expired, saved, 0.015);
    }
}

#[test]
fn removal_enters_the_curve_at_every_capacity() {
    for requests in [50_000, 1_000_000] {
        let (cache, mut removed, mut invalidated) = (cache(2_000, Policy::Lru, 1), HashSet::new(), 0.0);
        let (mut seen, without_removals) = (HashSet::new(), super::experiments::cache(2_000, Policy::Lru, 1));
        for (number, key) in zipf(1.0, 10_000).stream(1).take(requests * 11 / 10).enumerate() {
            if number % 11 == 10 {
                cache.remove(&key);
                removed.extend(seen.get(&key).copied());
            } else {
                drive(&cache, [key]);
                drive(&without_removals, [key]);
                seen.insert(key);
                invalidated += f64::from(removed.remove(&key)) / requests as f64;
            }
        }
        let snapshot = cache.monitor().snapshot();
        assert_near(snapshot.miss_ratio.reuse, snapshot.miss_ratio.actual.unwrap(), 0.01);
        assert_near(snapshot.curve_at(8.0).unwrap().reuse, invalidated + seen.len() as f64 / requests as f64, 0.01);
        let saved =
            snapshot.miss_ratio.actual.unwrap() - without_removals.monitor().snapshot().miss_ratio.actual.unwrap();
        assert_near(snapshot.miss_causes.unwrap().invalidated, saved, 0.01);
    }
}

#[test]
fn a_refused_entry_displaces_others_only_in_a_cache_that_would_take_it() {
    for policy in [Policy::Lru, Policy::Fifo, Policy::Random] {
        let run = |capacity: u64| {
            let builder = Cache::<u64, u64>::builder("giant").capacity(capacity).weigher(|_, &weight| weight);
            let cache = builder.policy(policy).shards(1).seed(1).window(Window::All).build().unwrap();
            for (number, key) in zipf(0.8, 3_000).stream(1).take(100_000).enumerate() {
                cache.get_or_insert_with(key, || 10);
                if number % 500 == 0 {
                    cache.get_or_insert_with(u64::MAX, || 15_000);
                }
            }
            cache.monitor().snapshot()
        };
        let snapshot = run(10_000);
        assert_near(snapshot.miss_ratio.reuse, snapshot.miss_ratio.actual.unwrap(), 0.01);
        assert_near(snapshot.miss_ratio.popularity, snapshot.miss_ratio.actual.unwrap(), 0.01);
        if policy == Policy::Lru {
            assert_near(snapshot.curve_at(2.0).unwrap().reuse, run(20_000).miss_ratio.actual.unwrap(), 0.01);
        }
    }
}

#[test]
fn an_entry_that_is_too_heavy_by_one_displaces_nothing() {
    for (seed, requests) in [(1, 100_000), (2, 600_000), (3, 600_000)] {
        let builder = Cache::<u64, u64>::builder("heavy").capacity(20_000_000).weigher(|_, &weight| weight);
        let cache = builder.shards(1).seed(seed).window(Window::All).build().unwrap();
        for (number, key) in zipf(1.0, 200_000).stream(seed).take(requests).enumerate() {
            cache.get_or_insert_with(key, || 2_000);
            if number % 5_000 == 0 {
                assert!(!cache.insert(u64::MAX - number as u64, 20_000_001));
            }
        }
        let ratio = cache.monitor().snapshot().miss_ratio;
        assert_near(ratio.reuse, ratio.actual.unwrap(), 0.01);
    }
}

#[test]
fn all_the_hottest_keys_have_their_text_once_it_may_be_revealed() {
    let monitor = Monitor::builder("names").capacity(1_000).seed(1).window(Window::All).build().unwrap();
    zipf(0.9, 200_000).stream(1).take(300_000).for_each(|key| monitor.record_revealing(&key, true));
    let hot_keys = monitor.snapshot().popularity.unwrap().hot_keys;
    assert!(hot_keys.len() == 10 && hot_keys.iter().all(|hot| hot.key.is_some()), "{hot_keys:?}");
}

#[test]
fn climb_has_no_reuse_prediction_and_says_why() {
    let cache = cache(100, Policy::Climb, 1);
    drive(&cache, zipf(1.0, 1_000).stream(1).take(10_000));
    let snapshot = cache.monitor().snapshot();
    assert!(snapshot.miss_ratio.reuse.is_none() && snapshot.miss_ratio.reuse_reason.unwrap().contains("CLIMB"));
    assert_eq!(snapshot.what_if.iter().filter(|other| other.reuse.is_some()).count(), 5);
}
