//! Totals, names, and what is absent.

use std::sync::Barrier;
use std::time::Duration;

use cachescope::{Cause, Clock, ConfigError, Monitor, Policy, Window, snapshot_all};

fn monitor(name: &str) -> Monitor {
    Monitor::builder(name).capacity(100).build().unwrap()
}

#[test]
fn totals_are_exact_however_many_threads_come_and_go() {
    let monitor = monitor("threads");
    // More at once than there are rows of counters, and then as many again on the rows that those left.
    for _ in 0..3 {
        let all_alive = Barrier::new(300);
        std::thread::scope(|scope| {
            for _ in 0..300 {
                scope.spawn(|| {
                    monitor.record(&0, true);
                    all_alive.wait();
                    (1..2_000).for_each(|key| monitor.record(&key, key % 4 != 1));
                });
            }
            (0..20).for_each(|_| drop(monitor.snapshot()));
        });
    }
    let snapshot = monitor.snapshot();
    assert_eq!((snapshot.requests, snapshot.hits, snapshot.misses), (1_800_000, 1_350_000, 450_000));
}

#[test]
fn a_request_from_a_thread_local_destructor_counts() {
    struct RecordsLast(Monitor);
    impl Drop for RecordsLast {
        fn drop(&mut self) {
            self.0.record("last", false);
        }
    }
    thread_local!(static LAST: std::cell::OnceCell<RecordsLast> = const { std::cell::OnceCell::new() });
    let monitor = monitor("destructor");
    let clone = monitor.clone();
    let work = move || LAST.with(|last| last.get_or_init(|| RecordsLast(clone)).0.record("first", true));
    std::thread::spawn(work).join().unwrap();
    assert_eq!((monitor.snapshot().hits, monitor.snapshot().misses), (1, 1));
}

#[test]
fn what_is_not_known_is_null() {
    let json = serde_json::to_value(monitor("idle").snapshot()).unwrap();
    let unknown = [
        "/miss_ratio/actual",
        "/miss_ratio/popularity",
        "/miss_ratio/reuse",
        "/curve/0/reuse",
        "/entries",
        "/counters/inserts",
        "/miss_causes",
    ];
    for field in unknown {
        assert_eq!(json.pointer(field), Some(&serde_json::Value::Null), "{field}");
    }
    assert_eq!((&json["policy"], &json["policy_assumed"]), (&"lru".into(), &true.into()));
    assert!(json["miss_ratio"]["reuse_reason"].is_string());
}

#[test]
fn what_it_is_told_appears_and_nothing_else() {
    let monitor = monitor("told");
    monitor.record("a", false);
    monitor.record_load(Duration::from_millis(250), true);
    monitor.record_insert("a", 1);
    monitor.record_eviction("a", Cause::Capacity);
    monitor.set_size(7, 7);
    monitor.set_policy(Policy::Fifo).unwrap();
    monitor.set_capacity(50).unwrap();
    assert_eq!(monitor.set_capacity(0), Err(ConfigError::ZeroCapacity));
    let snapshot = monitor.snapshot();
    let counters = &snapshot.counters;
    assert_eq!((counters.inserts, counters.evictions.capacity, counters.evictions.expired), (Some(1), Some(1), None));
    assert_eq!((counters.loads, counters.load_failures, counters.load_seconds), (Some(1), Some(0), Some(0.25)));
    assert_eq!(
        (snapshot.entries, snapshot.capacity, &*snapshot.policy, snapshot.policy_assumed),
        (Some(7), 50, "fifo", false)
    );
}

#[test]
fn predictions_never_look_at_the_hit_flags() {
    let predictions = |hit: bool| {
        let monitor = Monitor::builder("flags").capacity(1_000).seed(1).window(Window::All).build().unwrap();
        (0..600_000_u64).for_each(|number| monitor.record(&(number * number % 10_007), hit));
        let snapshot = monitor.snapshot();
        (snapshot.curve, snapshot.what_if, snapshot.miss_causes)
    };
    assert_eq!(predictions(true), predictions(false));
}

#[test]
fn the_window_forgets_and_the_totals_do_not() {
    let clock = Clock::manual();
    let monitor = Monitor::builder("window").capacity(100).clock(clock.clone()).build().unwrap();
    (0..50).for_each(|key| monitor.record(&key, false));
    clock.advance(Duration::from_secs(61));
    (0..50).for_each(|key| monitor.record(&key, true));
    let snapshot = monitor.snapshot();
    assert_eq!((snapshot.requests, snapshot.window.requests), (100, 50));
    assert_eq!((snapshot.miss_ratio.actual, snapshot.miss_ratio.reuse), (Some(0.0), Some(0.0)));
}

#[test]
fn monitors_of_one_name_stay_distinct_and_leave_with_their_last_clone() {
    if crate::has_passed_alone() {
        return;
    }
    let names = || {
        Vec::from_iter(
            snapshot_all().caches.into_iter().map(|cache| cache.name).filter(|name| name.starts_with("twin")),
        )
    };
    let (first, second) = (monitor("twin"), monitor("twin"));
    assert_eq!(names(), ["twin", "twin#2"]);
    drop((first.clone(), second));
    assert_eq!(names(), ["twin"]);
}

#[test]
fn no_key_leaves_without_consent() {
    let monitor = monitor("private");
    (0..2_000).for_each(|_| monitor.record("secret", true));
    assert!(!serde_json::to_string(&monitor.snapshot()).unwrap().contains("secret"));
    (0..2_000).for_each(|_| monitor.record_revealing("secret", true));
    assert_eq!(monitor.snapshot().popularity.unwrap().hot_keys[0].key.as_deref(), Some("secret"));
}
