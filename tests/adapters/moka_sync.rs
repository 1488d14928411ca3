use std::sync::{Arc, Barrier, OnceLock};
use std::thread;
use std::time::Duration;

use cachescope::adapters::Moka;
use cachescope::{Cause, ConfigError, Monitor, Policy};
use moka::notification::RemovalCause;
use moka::policy::EvictionPolicy;
use moka::sync::Cache;

use crate::support::{assert_predicted, keys, totals};

#[test]
fn each_call_is_counted_once() {
    let cache = Moka::wrap("moka calls", Cache::<String, u8>::new(100)).unwrap();
    let key = str::to_owned;
    assert_eq!(cache.get("a"), None);
    cache.clone().insert(key("a"), 1);
    assert_eq!((cache.get("a"), cache.contains_key("a"), cache.iter().count()), (Some(1), true, 1));
    for _ in 0..2 {
        assert_eq!(cache.get_with(key("b"), || 2), 2);
        assert_eq!(cache.get_with_by_ref("c", || 3), 3);
        assert_eq!(cache.optionally_get_with(key("d"), || Some(4)), Some(4));
        assert_eq!(cache.optionally_get_with_by_ref("none", || None), None);
        assert_eq!(cache.try_get_with(key("e"), || Ok::<_, ()>(5)), Ok(5));
        assert_eq!(cache.try_get_with_by_ref("error", || Err("down")), Err("down".into()));
        assert_eq!(cache.entry(key("f")).or_insert(6).into_value(), 6);
        assert_eq!(cache.entry_by_ref("g").or_default().into_value(), 0);
    }
    assert_eq!((cache.remove("a"), cache.remove("a")), (Some(1), None));
    cache.invalidate("b");
    cache.invalidate("b");
    cache.run_pending_tasks();
    assert_eq!(totals(cache.monitor()), "hits 7, misses 11, inserts 7, loads 8, failures 2, removed 2, entries 5");

    cache.invalidate_all();
    assert_eq!(cache.inner().get("c"), None);
    assert_eq!(cache.monitor().snapshot().counters.evictions.removed, Some(7));
}

#[test]
fn concurrent_callers_share_one_load() {
    let (cache, start) = (Moka::wrap("moka crowd", Cache::new(100)).unwrap(), Barrier::new(8));
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                start.wait();
                cache.get_with(1, || thread::sleep(Duration::from_millis(20)));
            });
        }
    });
    cache.run_pending_tasks();
    assert_eq!(totals(cache.monitor()), "hits 7, misses 1, inserts 1, loads 1, failures 0, entries 1");
    assert!(cache.monitor().snapshot().counters.load_seconds.unwrap() >= 0.02);
}

#[test]
fn its_lru_is_predicted_with_and_without_weights_and_the_weigher() {
    let lru = |capacity| Cache::builder().max_capacity(capacity).eviction_policy(EvictionPolicy::lru());
    let named = |name| Monitor::builder(name).policy(Policy::Lru).seed(1);
    let weigh = |key: &u64, (): &()| 50 + (key % 100) as u32;
    for (cache, weighted) in [
        (Moka::wrap(named("moka counted"), lru(2_000).build()), false),
        (Moka::wrap_weighted(named("moka weighed"), lru(200_000).weigher(weigh).build(), weigh), true),
        (Moka::wrap(named("moka guessed"), lru(200_000).weigher(weigh).build()), true),
    ] {
        let cache = cache.unwrap();
        keys(50_000).take(60_000).for_each(|key| cache.get_with(key, || ()));
        assert_eq!(cache.monitor().snapshot().weighted, weighted);
        assert_predicted(cache.monitor(), 0.02);
    }
}

#[test]
fn its_time_to_live_explains_misses() {
    for time in [Duration::ZERO, Duration::from_millis(5)] {
        let cache = Moka::wrap("moka expiring", Cache::builder().max_capacity(1_000).time_to_live(time).build());
        let cache = cache.unwrap();
        for _ in 0..4 {
            (0..100).for_each(|key| cache.get_with(key, || ()));
            thread::sleep(Duration::from_millis(30));
        }
        let snapshot = cache.monitor().snapshot();
        assert_eq!(snapshot.misses, 400);
        assert!((snapshot.miss_causes.as_ref().unwrap().expired.unwrap() - 0.75).abs() < 0.02, "{snapshot:?}");
    }
}

#[test]
fn an_unbounded_cache_needs_a_capacity_to_predict_for() {
    let unbounded = || Cache::<u8, ()>::builder().build();
    assert_eq!(Moka::wrap("moka unbounded", unbounded()).unwrap_err(), ConfigError::ZeroCapacity);
    let cache = Moka::wrap(Monitor::builder("moka unbounded").capacity(500), unbounded()).unwrap();
    assert_eq!(cache.monitor().snapshot().capacity, 500);
}

#[test]
fn a_listener_as_in_the_manual_adds_evictions_and_leaks_nothing() {
    let slot = Arc::new(OnceLock::<Monitor>::new());
    let monitor = Arc::clone(&slot);
    let cache = Cache::builder().max_capacity(10).eviction_listener(move |key, _, cause| {
        let cause = match cause {
            RemovalCause::Size => Cause::Capacity,
            RemovalCause::Expired => Cause::Expired,
            RemovalCause::Replaced => Cause::Replaced,
            RemovalCause::Explicit => return,
        };
        monitor.get().inspect(|monitor| monitor.record_eviction(&key, cause));
    });
    let cache = Moka::wrap("moka listening", cache.build()).unwrap();
    slot.get_or_init(|| cache.monitor().clone());

    cache.insert(0, ());
    cache.insert(0, ());
    cache.invalidate(&0);
    (1..=25).for_each(|key| cache.insert(key, ()));
    cache.run_pending_tasks();
    assert_eq!(totals(cache.monitor()), "hits 0, misses 0, inserts 27, evicted 15, replaced 1, removed 1, entries 10");
    drop(cache);
    assert_eq!(Arc::strong_count(&slot), 1);
}
