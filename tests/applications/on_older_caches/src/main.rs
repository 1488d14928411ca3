//! An application on older versions of lru and quick_cache.

use std::convert::Infallible;

use cachescope::adapters::quick_cache_0_6::{GuardResult, QuickCache};
use cachescope::{ConfigError, Monitor};

const REQUESTS: u64 = 40_000;

/// Their logarithms are about uniform, which is Zipf's law.
fn keys() -> impl Iterator<Item = u64> {
    let scramble =
        |number: u64| number.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (0..REQUESTS).map(move |number| 10_000_f64.powf(scramble(number) as f64 / u64::MAX as f64) as u64)
}

fn check(monitor: &Monitor, misses: u64, tolerance: f64) {
    let snapshot = monitor.snapshot();
    assert_eq!((snapshot.requests, snapshot.misses, snapshot.counters.inserts), (REQUESTS, misses, Some(misses)));
    let error = snapshot.miss_ratio.reuse.unwrap() - snapshot.miss_ratio.actual.unwrap();
    assert!(error.abs() <= tolerance && snapshot.counters.evictions.removed > Some(0), "{snapshot:?}");
}

macro_rules! run_lru {
    ($version:ident) => {
        let cache = $version::LruCache::new(500.try_into().unwrap());
        let (mut cache, mut misses) = (cachescope::adapters::$version::Lru::wrap("lru", cache)?, 0);
        for (number, key) in keys().enumerate() {
            match number % 2 {
                0 => _ = cache.get_or_insert(key, || misses += 1),
                _ => misses += u64::from(cache.get(&key).is_none() && cache.put(key, ()).is_none()),
            }
            if number % 100 == 0 {
                cache.pop(&key);
            }
        }
        check(cache.monitor(), misses, 0.001);
    };
}

fn main() -> Result<(), ConfigError> {
    run_lru!(lru_0_12);
    run_lru!(lru_0_16);

    let (cache, mut misses) = (QuickCache::wrap("quick_cache", quick_cache::sync::Cache::new(500))?, 0);
    for (number, key) in keys().enumerate() {
        if number % 2 == 0 {
            let Ok(()) = cache.get_or_insert_with(&key, || Ok::<_, Infallible>(misses += 1));
        } else if let GuardResult::Guard(guard) = cache.get_value_or_guard(&key, None) {
            misses += u64::from(guard.insert(()).is_ok());
        }
        if number % 100 == 0 {
            cache.remove(&key);
        }
    }
    check(cache.monitor(), misses, 0.02);
    Ok(())
}
