//! cached: a store by itself, and one behind the attribute.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cached::{Cached, LruCache, cached};

use crate::check::{CAPACITY, check, count, keys};

cachescope::wrapper!(Store(cached::LruCache<u64, u64>): cached);
cachescope::wrapper!(Squares(cached::LruCache<u64, u64>): cached_attribute);

static LOADS: AtomicU64 = AtomicU64::new(0);

fn bare(capacity: usize) -> LruCache<u64, u64> {
    LruCache::builder().max_size(capacity).build().unwrap()
}

#[cached(ty = "Squares", create = r#"{ Squares::wrap("cached attribute", bare(CAPACITY)).unwrap() }"#)]
fn square(number: u64) -> u64 {
    LOADS.fetch_add(1, Relaxed);
    number * number
}

pub fn run() -> Result<(), cachescope::ConfigError> {
    let (mut store, mut twice) = (Store::wrap("cached", bare(CAPACITY))?, bare(2 * CAPACITY));
    let misses = count(|key| store.cache_get(&key).is_none() && store.cache_set(key, key).is_none());
    let at_twice = count(|key| twice.cache_get(&key).is_none() && twice.cache_set(key, key).is_none());
    check(store.monitor(), "lru?", misses, at_twice);

    assert!(keys().all(|key| square(key) == key * key));
    check(SQUARE.read().monitor(), "lru?", LOADS.load(Relaxed), at_twice);
    Ok(())
}
