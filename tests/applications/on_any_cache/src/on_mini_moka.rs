//! mini-moka.

use mini_moka::sync::Cache;

use crate::check::{CAPACITY, check, count};

cachescope::wrapper!(Users(mini_moka::sync::Cache<u64, ()>): mini_moka);

pub fn run() -> Result<(), cachescope::ConfigError> {
    let (cache, twice) = (Users::wrap("mini-moka", Cache::new(CAPACITY as u64))?, Cache::new(2 * CAPACITY as u64));
    let misses = count(|key| cache.get(&key).ok_or_else(|| cache.insert(key, ())).is_err());
    check(cache.monitor(), "moka?", misses, count(|key| twice.get(&key).ok_or_else(|| twice.insert(key, ())).is_err()));
    Ok(())
}
