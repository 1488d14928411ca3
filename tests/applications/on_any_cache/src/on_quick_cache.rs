//! quick_cache 0.7: a shared cache in a static, and one without locks.

use std::convert::Infallible;
use std::sync::LazyLock;

use quick_cache::{sync, unsync};

use crate::check::{CAPACITY, check, count};

cachescope::wrapper!(Pages(quick_cache::sync::Cache<u64, ()>): quick_cache);
cachescope::wrapper!(Glyphs(quick_cache::unsync::Cache<u64, ()>): quick_cache_unsync);

static PAGES: LazyLock<Pages> = LazyLock::new(|| Pages::wrap("quick_cache", sync::Cache::new(CAPACITY)).unwrap());

pub fn run() -> Result<(), cachescope::ConfigError> {
    let twice = sync::Cache::new(2 * CAPACITY);
    let misses = count(|key| {
        let mut has_loaded = false;
        let Ok(()) = PAGES.get_or_insert_with(&key, || Ok::<_, Infallible>(has_loaded = true));
        has_loaded
    });
    let at_twice = count(|key| twice.get(&key).ok_or_else(|| twice.insert(key, ())).is_err());
    check(PAGES.monitor(), "quick_cache?", misses, at_twice);

    let mut cache = Glyphs::wrap("quick_cache unsync", unsync::Cache::new(CAPACITY))?;
    let mut twice = unsync::Cache::new(2 * CAPACITY);
    let misses = count(|key| cache.get(&key).copied().ok_or_else(|| cache.insert(key, ())).is_err());
    let at_twice = count(|key| twice.get(&key).copied().ok_or_else(|| twice.insert(key, ())).is_err());
    check(cache.monitor(), "quick_cache?", misses, at_twice);
    Ok(())
}
