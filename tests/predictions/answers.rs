//! The answers in the owner's terms: memory, the back end, groups of keys, replicas and warm-up.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use cachescope::snapshot::{FindingKind, Group};
use cachescope::{Cache, Clock, ConfigError, Monitor, Policy, Snapshot, Window};

use super::experiments::service::Service;
use super::experiments::synthetic::zipf;
use super::experiments::target::Kind;

const LRU: Kind = Kind::Ours(Policy::Lru);

fn group<'a>(snapshot: &'a Snapshot, name: &str) -> &'a Group {
    snapshot.groups.iter().find(|group| group.name == name).unwrap()
}

fn prefix(key: &str) -> &str {
    key.split(':').next().unwrap_or("")
}

#[test]
fn groups_and_the_back_end_are_those_of_real_caches() {
    let service = Service { is_weighted: true, ..Service::new(LRU, 500, 500, 50_000) };
    let (shares, costs, snapshot) = service.groups_and_back_end(1);
    assert!(shares.worst() <= 0.02 && costs.worst() <= 0.1, "{shares:?} {costs:?}");
    let finding = snapshot.findings.iter().find(|finding| finding.kind == FindingKind::WastefulGroup);
    assert!(finding.unwrap().message.starts_with("The group \"search\" takes "), "{finding:?}");
}

#[test]
#[cfg(feature = "lru")]
fn they_are_so_too_for_a_wrapped_cache() {
    let (shares, costs, _) = Service::new(Kind::LruCrate, 500, 500, 50_000).groups_and_back_end(1);
    assert!(shares.worst() <= 0.02 && costs.worst() <= 0.1, "{shares:?} {costs:?}");
}

#[test]
fn a_moka_cache_is_asked_what_it_holds() {
    let (shares, ..) =
        Service { is_weighted: true, ..Service::new(Kind::Moka, 500, 500, 30_000) }.groups_and_back_end(1);
    assert!(shares.worst() <= 0.02, "{shares:?}");
}

#[test]
#[ignore = "takes over ten seconds"]
fn they_are_so_too_where_requests_are_sampled() {
    let service = Service::new(LRU, 10_000, 20_000, 1_400_000);
    let (shares, costs, snapshot) = service.groups_and_back_end(1);
    assert!(snapshot.window.sampled_share < Some(0.5));
    assert!(shares.worst() <= 0.02 && costs.worst() <= 0.1, "{shares:?} {costs:?}");
}

#[test]
fn replicas_miss_as_real_ones_do_with_and_without_a_time_to_live() {
    for (policy, seconds) in [(Policy::Lru, None), (Policy::Lru, Some(10)), (Policy::S3Fifo, None)] {
        let time_to_live = seconds.map(Duration::from_secs);
        let service = Service { time_to_live, ..Service::new(Kind::Ours(policy), 200, 250, 60_000) };
        let (at_random, by_key) = service.replicas(&[2, 16], 1);
        assert!(at_random.worst() <= 0.02 && by_key.worst() <= 0.02, "{policy}: {at_random:?} {by_key:?}");
    }
}

#[test]
fn warm_replicas_of_a_cache_with_room_for_all_miss_nothing_and_those_of_a_trace_begin_empty() {
    for (window, misses) in [(Window::default(), 0.0), (Window::All, 4.0 * 1_000.0 / 60_000.0)] {
        let clock = Clock::manual();
        let monitor = Monitor::builder("all").capacity(5_000).window(window).clock(clock.clone()).seed(1);
        let monitor = monitor.build().unwrap();
        for key in (0..1_000).cycle().take(60_000) {
            monitor.record(&key, true);
            clock.advance(Duration::from_millis(5));
        }
        let four = &monitor.snapshot().replica_curve[1];
        assert!(four.replicas == 4 && (four.at_random.unwrap() - misses).abs() < 0.01, "{four:?}");
    }
}

#[test]
fn a_warm_up_is_that_of_a_cache_that_is_really_emptied() {
    for kind in [LRU, Kind::Ours(Policy::S3Fifo)] {
        let errors = Service::new(kind, 1_000, 1_000, 80_000).warm_up(1).unwrap();
        assert!(errors.worst() <= 0.25, "{kind:?}: {errors:?}");
    }
}

#[test]
fn what_cannot_be_known_is_missing_with_a_reason() {
    let climb = Cache::builder("climb").capacity(100).policy(Policy::Climb).build().unwrap();
    let filling = Cache::builder("filling").capacity(100_000).window(Window::All).build().unwrap();
    for key in 0..5_000 {
        climb.insert(key, climb.get(&key).is_some());
        filling.insert(key, filling.get(&key).is_some());
    }
    let [climb, filling] = [climb, filling].map(|cache| cache.monitor().snapshot());
    assert!(
        climb.replica_curve.iter().all(|point| point.at_random.or(point.by_key).is_none() && point.reason.is_some())
    );
    for snapshot in [&climb, &filling] {
        assert!(snapshot.warm_up.requests.is_none() && snapshot.warm_up.reason.is_some(), "{:?}", snapshot.warm_up);
        assert!(snapshot.memory.is_none() && snapshot.groups.is_empty());
        assert!(snapshot.curve.iter().all(|point| point.bytes.is_none() && point.mean_wait_seconds.is_none()));
    }
    // Without times there is no rate.
    assert!(filling.curve.iter().all(|point| point.misses_per_second.is_none()));
}

#[test]
fn declared_bytes_are_on_the_curve_and_in_the_advice() {
    let clock = Clock::manual();
    let monitor = Monitor::builder("users").capacity(1_024).bytes_per_entry(1_024).clock(clock.clone());
    let monitor = monitor.seed(1).build().unwrap();
    let cache = Cache::builder("real").capacity(1_024).counters_only().build().unwrap();
    for key in zipf(0.9, 5_000).stream(1).take(20_000) {
        monitor.record(&key, cache.get(&key).is_some());
        cache.insert(key, ());
        clock.advance(Duration::from_millis(10));
    }
    let snapshot = monitor.snapshot();
    assert_eq!(snapshot.curve_at(2.0).map(|point| (point.bytes, point.total_bytes)), Some((Some(2 << 20), None)));
    assert!(snapshot.summary.contains("loads a second. Another 1 MiB would save "), "{}", snapshot.summary);
}

#[test]
fn bytes_that_do_not_fit_the_capacitys_unit_are_refused() {
    let cache = || Cache::<u64, u64>::builder("bytes").capacity(100);
    let builders =
        [cache().weights_are_bytes(), cache().weigher(|_, _| 1).bytes_per_entry(8), cache().bytes_per_entry(0)];
    assert_eq!(
        builders.map(|builder| builder.build().unwrap_err()),
        [ConfigError::BytesWithoutWeights, ConfigError::BytesOfWeightedEntries, ConfigError::ZeroBytes]
    );
}

#[test]
fn the_function_runs_only_on_sampled_requests_and_borrowed_keys_reach_their_groups() {
    const REQUESTS: u64 = 1_000_000;
    let calls = Arc::new(AtomicU64::new(0));
    let counted = Arc::clone(&calls);
    let builder = Cache::<String, ()>::builder("pages").capacity(1_000).window(Window::All).seed(1);
    let cache = builder.group_by(move |key| (counted.fetch_add(1, Relaxed), prefix(key)).1).build().unwrap();
    let keys = Vec::from_iter((0..10_000).map(|key| format!("{}:{key}", if key < 100 { "hot" } else { "cold" })));
    let mut hot = [0.0; 2];
    let mut calls_by_half = 0;
    for (number, key) in (0..REQUESTS).zip(zipf(1.0, 10_000).stream(1)) {
        let is_miss = cache.get(keys[key as usize].as_str()).is_none();
        if is_miss {
            cache.insert(keys[key as usize].clone(), ());
        }
        hot = [hot[0] + f64::from(key < 100), hot[1] + f64::from(key < 100 && is_miss)];
        calls_by_half = if number == REQUESTS / 2 { calls.load(Relaxed) } else { calls_by_half };
    }
    assert!(calls.load(Relaxed) - calls_by_half < REQUESTS / 2 / 8);
    let snapshot = cache.monitor().snapshot();
    let group = group(&snapshot, "hot");
    assert!((group.request_share.unwrap() - hot[0] / REQUESTS as f64).abs() < 0.01, "{group:?}");
    assert!((group.miss_share.unwrap() - hot[1] / snapshot.misses as f64).abs() < 0.01, "{group:?}");
    let held = keys[..100].iter().filter(|key| cache.contains_key(*key)).count();
    assert_eq!(group.weight_share, Some(held as f64 / 1_000.0));
}

#[test]
fn a_thousand_groups_are_the_busiest_and_the_rest_whenever_those_began() {
    let monitor = Monitor::builder("tenants").capacity(100).window(Window::All).seed(1).build().unwrap();
    for number in 0..40_000_u64 {
        let is_late_and_busy = number >= 20_000 && number % 2 == 0;
        let tenant = if is_late_and_busy { "late".to_owned() } else { format!("tenant-{}", number % 1_000) };
        monitor.record_in(&tenant, &number, false);
    }
    let snapshot = monitor.snapshot();
    let total: f64 = snapshot.groups.iter().filter_map(|group| group.request_share).sum();
    assert!(snapshot.groups.len() == 32 && snapshot.groups[31].is_rest && (total - 1.0).abs() < 1e-6);
    assert!((group(&snapshot, "late").request_share.unwrap() - 0.25).abs() < 0.01);
}

#[test]
fn a_loader_call_has_its_group_and_its_time_even_if_it_fails_and_a_function_that_panics_harms_nothing() {
    let clock = Clock::manual();
    let builder = Cache::<&str, ()>::builder("loads").capacity(10).clock(clock.clone());
    let quiet_panic = || std::panic::resume_unwind(Box::new(()));
    let cache =
        builder.group_by(move |key| if *key == "panics" { quiet_panic() } else { prefix(key) }).build().unwrap();
    for (key, millis, result) in [("a:1", 10, Ok(())), ("b:1", 30, Err(())), ("panics", 40, Ok(()))] {
        assert_eq!(
            cache.try_get_or_insert_with(key, || (clock.advance(Duration::from_millis(millis)), result).1),
            result
        );
    }
    let snapshot = cache.monitor().snapshot();
    let share = |name| (1_000.0 * group(&snapshot, name).load_time_share.unwrap()).round();
    assert_eq!(["a", "b", "(other)"].map(share), [125.0, 375.0, 500.0]);
}
