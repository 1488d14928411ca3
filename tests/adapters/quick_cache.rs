use std::time::Duration;

use cachescope::adapters::{EntryAction, EntryResult, GuardResult, QuickCache};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::support::{keys, totals};

#[tokio::test]
async fn each_call_is_counted_once() {
    let cache = QuickCache::wrap("quick calls", Cache::<String, u8>::new(100)).unwrap();
    assert_eq!(cache.get("a"), None);
    cache.clone().insert("a".to_owned(), 1);
    assert_eq!((cache.get("a"), cache.peek("a"), cache.contains_key("a")), (Some(1), Some(1), true));
    assert_eq!(cache.get_or_insert_with("a", || Err(())), Ok(1));
    assert_eq!(cache.get_or_insert_with("b", || Err(())), Err(()));
    assert_eq!(cache.get_or_insert_with("b", || Ok::<_, ()>(2)), Ok(2));
    assert_eq!(cache.get_or_insert_async("b", async { Err(()) }).await, Ok(2));
    assert_eq!(cache.get_or_insert_async("c", async { Ok::<_, ()>(3) }).await, Ok(3));
    assert_eq!(totals(cache.monitor()), "hits 3, misses 4, inserts 3, loads 3, failures 1, entries 3");

    cache.inner().insert("d".to_owned(), 4);
    assert_eq!((cache.remove("z"), cache.remove_if("a", |_| false)), (None, None));
    assert!(cache.remove("a").is_some() && cache.remove_if("b", |_| true).is_some());
    cache.retain(|key, _| key == "d");
    assert_eq!(cache.len(), 1);
    cache.clear();
    assert!(cache.is_empty());
    assert_eq!(totals(cache.monitor()), "hits 3, misses 4, inserts 3, loads 3, failures 1, removed 4, entries 0");
}

#[test]
fn the_capacity_follows_the_cache() {
    let cache = QuickCache::wrap("quick capacity", Cache::<u8, ()>::new(1_000)).unwrap();
    assert_eq!(cache.monitor().snapshot().capacity, cache.capacity());
    for (capacity, told) in [(4_096, 4_096), (0, 1)] {
        cache.set_capacity(capacity);
        assert_eq!(cache.monitor().snapshot().capacity, told);
    }
}

#[derive(Clone)]
struct Hundred;

impl Weighter<u64, ()> for Hundred {
    fn weight(&self, _: &u64, (): &()) -> u64 {
        100
    }
}

#[test]
fn weights_scale_the_curve() {
    let counted = QuickCache::wrap("quick counted", Cache::new(512)).unwrap();
    let weighed = QuickCache::wrap_weighted("quick weighed", Cache::with_weighter(512, 51_200, Hundred), Hundred);
    let weighed = weighed.unwrap();
    for key in keys(2_000).take(10_000) {
        counted.get_or_insert_with(&key, || Ok::<_, ()>(())).unwrap();
        weighed.get_or_insert_with(&key, || Ok::<_, ()>(())).unwrap();
    }
    let [by_count, by_weight] = [counted.monitor(), weighed.monitor()].map(|monitor| monitor.snapshot());
    assert_eq!((by_count.weighted, by_weight.weighted, by_weight.weight), (false, true, Some(weighed.weight())));
    assert!((by_count.miss_ratio.reuse.unwrap() - by_weight.miss_ratio.reuse.unwrap()).abs() < 0.02);
}

#[tokio::test]
async fn guards_and_entries_are_recorded() {
    let cache = QuickCache::wrap("quick guards", Cache::<u8, u8>::new(100)).unwrap();
    let GuardResult::Guard(guard) = cache.get_value_or_guard(&1, None) else { panic!() };
    assert!(matches!(cache.get_value_or_guard(&1, Some(Duration::ZERO)), GuardResult::Timeout));
    assert_eq!((guard.insert(1), cache.get_value_or_guard_async(&1).await.ok()), (Ok(()), Some(1)));
    drop(cache.get_value_or_guard_async(&2).await);
    assert!(matches!(cache.entry(&1, None, |_, value| EntryAction::Retain(*value)), EntryResult::Retained(1)));
    let replace = |_: &u8, _: &mut u8| EntryAction::<()>::ReplaceWithGuard;
    let EntryResult::Replaced(guard, 1) = cache.entry_async(&1, replace).await else { panic!() };
    let EntryResult::Vacant(other) = cache.entry(&2, None, replace) else { panic!() };
    assert_eq!((guard.insert(5), other.insert(6), cache.try_get(&1).unwrap()), (Ok(()), Ok(()), Some(5)));
    assert!(matches!(cache.entry(&1, None, |_, _| EntryAction::<()>::Remove), EntryResult::Removed(1, 5)));
    assert_eq!((cache.replace(1, 0, false), cache.replace(2, 7, false)), (Err((1, 0)), Ok(())));
    assert_eq!((Vec::from_iter(cache.iter()), cache.drain().count()), (vec![(2, 7)], 1));
    assert_eq!(
        totals(cache.monitor()),
        "hits 5, misses 4, inserts 4, loads 4, failures 1, replaced 2, removed 2, entries 0"
    );
}

#[derive(Clone)]
struct ByValue;

impl Weighter<u64, u64> for ByValue {
    fn weight(&self, _key: &u64, &weight: &u64) -> u64 {
        weight
    }
}

#[test]
fn a_value_that_nearly_fills_a_shard_counts_as_refused_and_a_larger_cache_takes_it() {
    let run = |capacity| {
        let cache =
            QuickCache::wrap_weighted("quick heavy", Cache::with_weighter(1_000, capacity, ByValue), ByValue).unwrap();
        let heavy = 40_000 / cache.num_shards() as u64 * 98 / 100;
        for key in (0..20).cycle().take(10_000) {
            cache.get(&key).unwrap_or_else(|| (cache.insert(key, if key == 0 { heavy } else { 10 }), 0).1);
        }
        cache.monitor().snapshot()
    };
    let [snapshot, double] = [40_000, 80_000].map(run);
    assert_eq!((snapshot.counters.rejections, snapshot.counters.inserts, snapshot.misses), (Some(500), Some(19), 519));
    for (multiple, real) in [(1.0, &snapshot), (2.0, &double)] {
        let error = snapshot.curve_at(multiple).unwrap().reuse.unwrap() - real.miss_ratio.actual.unwrap();
        assert!(error.abs() < 0.005, "{multiple}: {error}");
    }
}

#[cfg(feature = "quick_cache-0-6")]
#[test]
fn version_0_6_is_predicted_with_the_ghosts_that_its_estimate_gives_it() {
    use cachescope::adapters::quick_cache_0_6::QuickCache;
    use quick_cache_0_6::{UnitWeighter, sync::Cache};

    // Each new key comes back once, after it has left, and only a ghost can then tell that it is worth keeping.
    let error = |cache: QuickCache<u64, ()>| {
        for step in 0..40_000_u64 {
            for key in [step / 1_000 * 300 + step % 300, u64::MAX - step] {
                cache.get(&key).unwrap_or_else(|| cache.insert(key, ()));
            }
        }
        let ratio = cache.monitor().snapshot().miss_ratio;
        (ratio.reuse.unwrap() - ratio.actual.unwrap()).abs()
    };
    let unaware = error(QuickCache::wrap("unaware", Cache::with_weighter(10, 1_500, UnitWeighter)).unwrap());
    let aware = error(QuickCache::with_weighter("aware", 10, 1_500, UnitWeighter).unwrap());
    assert!(unaware > 0.05 && aware < 0.02, "{unaware} {aware}");
}
