//! schnellru.

use schnellru::{ByLength, LruMap};

use crate::check::{CAPACITY, check, count};

cachescope::wrapper!(Blocks(schnellru::LruMap<u64, ()>): schnellru);

pub fn run() -> Result<(), cachescope::ConfigError> {
    let bare = |capacity| LruMap::new(ByLength::new(capacity as u32));
    let (mut cache, mut twice) = (Blocks::wrap("schnellru", bare(CAPACITY))?, bare(2 * CAPACITY));
    let misses = count(|key| cache.get(&key).is_none() && cache.insert(key, ()));
    check(cache.monitor(), "lru", misses, count(|key| twice.get(&key).is_none() && twice.insert(key, ())));
    Ok(())
}
