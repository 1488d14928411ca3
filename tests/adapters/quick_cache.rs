use cachescope::adapters::QuickCache;
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::support::{keys, totals};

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
