use std::sync::{Arc, Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use cachescope::adapters::Moka;
use cachescope::{Cause, ConfigError, Monitor, Policy};
use moka::notification::RemovalCause;
use moka::ops::compute::{CompResult, Op};
use moka::policy::EvictionPolicy;
use moka::sync::{Cache, CacheBuilder};

use super::support::{assert_predicted, keys, totals};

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

/// A cache whose own listener tells the monitor that is put in the slot.
fn listening(builder: CacheBuilder<u64, (), Cache<u64, ()>>, slot: &Arc<OnceLock<Monitor>>) -> Cache<u64, ()> {
    let monitor = Arc::clone(slot);
    let listener = move |key: Arc<u64>, (), cause| {
        let cause = match cause {
            RemovalCause::Size => Cause::Capacity,
            RemovalCause::Expired => Cause::Expired,
            RemovalCause::Replaced => Cause::Replaced,
            RemovalCause::Explicit => return,
        };
        monitor.get().inspect(|monitor| monitor.record_eviction(&key, cause));
    };
    builder.eviction_listener(listener).build()
}

#[test]
fn a_listener_of_the_applications_adds_evictions_and_leaks_nothing() {
    let slot = Arc::new(OnceLock::new());
    let cache = Moka::wrap("moka listening", listening(Cache::builder().max_capacity(10), &slot)).unwrap();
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

/// From 5 to 60 ms, by the key. If it slides, a read starts that anew.
struct ByKey {
    slides: bool,
}

impl moka::Expiry<u64, ()> for ByKey {
    fn expire_after_create(&self, key: &u64, (): &(), _: Instant) -> Option<Duration> {
        Some(Duration::from_millis(5 + 5 * (key % 12)))
    }

    fn expire_after_read(
        &self,
        key: &u64,
        (): &(),
        now: Instant,
        left: Option<Duration>,
        _: Instant,
    ) -> Option<Duration> {
        if self.slides { self.expire_after_create(key, &(), now) } else { left }
    }
}

#[test]
fn expiry_is_predicted_from_our_builder_and_from_a_listener() {
    let (time, room) = (Duration::from_millis(20), 5_000);
    let recipe = |builder: CacheBuilder<_, _, _>| {
        let slot = Arc::new(OnceLock::new());
        let cache = Moka::wrap("moka recipe", listening(builder.max_capacity(room), &slot)).unwrap();
        slot.get_or_init(|| cache.monitor().clone());
        cache
    };
    let built = || Moka::builder("moka built").max_capacity(room);
    let caches = || {
        [
            recipe(Cache::builder().time_to_live(time)),
            recipe(Cache::builder().expire_after(ByKey { slides: false })),
            built().time_to_live(time).build().unwrap(),
            built().time_to_live(time).expire_after(ByKey { slides: false }).build().unwrap(),
            built().expire_after(ByKey { slides: true }).build().unwrap(),
        ]
    };
    let (loading, inserting) = (caches(), caches());
    for (number, key) in keys(1_000).take(12_000).enumerate() {
        loading.iter().for_each(|cache| cache.get_with(key, || ()));
        inserting.iter().for_each(|cache| cache.get(&key).unwrap_or_else(|| cache.insert(key, ())));
        if number % 100 == 0 {
            thread::sleep(Duration::from_millis(2));
        }
    }
    for (number, snapshot) in loading.iter().chain(&inserting).map(|cache| cache.monitor().snapshot()).enumerate() {
        let (ratio, expired) = (snapshot.miss_ratio, snapshot.miss_causes.unwrap().expired.unwrap());
        assert!((ratio.reuse.unwrap() - ratio.actual.unwrap()).abs() <= 0.01 && expired > 0.05, "{number}: {ratio:?}");
    }
}

#[test]
fn our_builder_tells_weights_policy_and_evictions_and_leaks_nothing() {
    let heard = Arc::new(OnceLock::new());
    let own = Arc::clone(&heard);
    let builder = Moka::builder("moka told").name("own").max_capacity(20).weigher(|_, &weight: &u32| weight);
    let cache =
        builder.eviction_policy(EvictionPolicy::lru()).eviction_listener(move |key, _, _| _ = own.set(*key)).build();
    let cache = cache.unwrap();
    (0..25).for_each(|key| cache.insert(key, 2));
    cache.run_pending_tasks();
    let snapshot = cache.monitor().snapshot();
    assert_eq!(
        (snapshot.policy.as_str(), snapshot.weighted, snapshot.counters.evictions.capacity),
        ("lru", true, Some(15))
    );
    assert_eq!((cache.name(), cache.policy().max_capacity(), heard.get()), (Some("own"), Some(20), Some(&0)));
    drop(cache);
    assert_eq!(Arc::strong_count(&heard), 1);
}

#[test]
fn computing_calls_and_predicates_are_recorded() {
    let cache = Cache::<u8, u8>::builder().max_capacity(100).support_invalidation_closures().build();
    let cache = Moka::wrap("moka computing", cache).unwrap();
    let raise = |key| cache.entry(key).and_upsert_with(|entry| entry.map_or(1, |entry| entry.value() + 1)).into_value();
    assert_eq!([1, 1, 2, 3].map(raise), [1, 2, 1, 1]);
    assert!(matches!(cache.entry_by_ref(&2).and_compute_with(|_| Op::Remove), CompResult::Removed(_)));
    assert!(cache.entry(2).and_try_compute_with(|_| Err("down")).is_err());
    let refresh = |_| cache.entry(1).or_insert_with_if(|| 9, |&value| value < 9).into_value();
    assert_eq!([(); 2].map(refresh), [9, 9]);
    cache.invalidate_entries_if(|&key, _| key == 3).unwrap();
    assert_eq!([3, 3].map(|key| cache.get(&key)), [None; 2]);
    cache.run_pending_tasks();
    assert_eq!(totals(cache.monitor()), "hits 3, misses 7, inserts 5, loads 1, failures 0, removed 2, entries 1");
    assert_predicted(cache.monitor(), 1e-6);
    assert_eq!((&cache).into_iter().count(), 1);
}

#[test]
fn clearing_again_before_the_upkeep_counts_only_the_new_entries() {
    let cache = Moka::wrap("moka cleared", Cache::new(100)).unwrap();
    (0..50).for_each(|key| cache.insert(key, ()));
    cache.run_pending_tasks();
    (0..3).for_each(|_| cache.invalidate_all());
    cache.insert(0, ());
    cache.invalidate_all();
    assert_eq!(cache.monitor().snapshot().counters.evictions.removed, Some(51));
}

#[test]
fn a_cache_that_is_switched_off_counts_and_predicts_for_the_builders_capacity() {
    let monitors = [Monitor::builder("moka off"), Monitor::builder("moka off").capacity(500)];
    let [counted, predicted] = monitors.map(|monitor| Moka::wrap(monitor, Cache::new(0)).unwrap());
    let real = Moka::wrap("moka on", Cache::new(500)).unwrap();
    keys(5_000)
        .take(30_000)
        .for_each(|key| [&counted, &predicted, &real].iter().for_each(|cache| cache.get_with(key, || ())));
    let [counted, predicted, real] = [counted, predicted, real].map(|cache| cache.monitor().snapshot());
    assert_eq!((counted.misses, counted.capacity, counted.miss_ratio.reuse, predicted.hits), (30_000, 0, None, 0));
    assert!(counted.miss_ratio.reuse_reason.unwrap().contains("capacity"));
    assert!((predicted.miss_ratio.reuse.unwrap() - real.miss_ratio.actual.unwrap()).abs() <= 0.02, "{predicted:?}");
}

#[test]
fn an_update_keeps_an_entrys_own_lifetime_beside_a_time_to_idle() {
    use std::time::{Duration, Instant};

    struct Hour;
    impl moka::Expiry<u64, u64> for Hour {
        fn expire_after_create(&self, _: &u64, _: &u64, _: Instant) -> Option<Duration> {
            Some(Duration::from_secs(3_600))
        }
    }
    let cache = Moka::builder("both").max_capacity(100).expire_after(Hour).time_to_idle(Duration::from_millis(700));
    let cache = cache.build().unwrap();
    (0..2).for_each(|version| (0..20).for_each(|key| cache.insert(key, version)));
    for _ in 0..30 {
        (0..20).for_each(|key| _ = cache.get_with(key, || 2));
        std::thread::sleep(Duration::from_millis(50));
    }
    super::support::assert_predicted(cache.monitor(), 0.005);
}
