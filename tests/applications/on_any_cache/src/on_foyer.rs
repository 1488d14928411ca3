//! foyer's cache in memory, with its default policy.

use crate::check::{CAPACITY, check, count};

cachescope::wrapper!(Blocks(foyer::Cache<u64, ()>): foyer);

pub fn run() -> Result<(), cachescope::ConfigError> {
    let bare = |capacity| foyer::CacheBuilder::new(capacity).build();
    let (cache, twice) = (Blocks::wrap("foyer", bare(CAPACITY))?, bare(2 * CAPACITY));
    let misses = count(|key| cache.get(&key).ok_or_else(|| cache.insert(key, ())).is_err());
    check(cache.monitor(), "lru?", misses, count(|key| twice.get(&key).ok_or_else(|| twice.insert(key, ())).is_err()));
    Ok(())
}
