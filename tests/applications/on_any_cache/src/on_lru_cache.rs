//! lru-cache, in a generic type.

use std::hash::Hash;

use lru_cache::LruCache;

use crate::check::{CAPACITY, check, count};

cachescope::wrapper!(Recent<K, V>(lru_cache::LruCache<K, V>) where [K: Hash + Eq]: lru_cache);

pub fn run() -> Result<(), cachescope::ConfigError> {
    let (mut cache, mut twice) = (Recent::wrap("lru-cache", LruCache::new(CAPACITY))?, LruCache::new(2 * CAPACITY));
    let misses = count(|key| cache.get_mut(&key).is_none() && cache.insert(key, ()).is_none());
    check(cache.monitor(), "lru", misses, count(|key| twice.insert(key, ()).is_none()));
    Ok(())
}
