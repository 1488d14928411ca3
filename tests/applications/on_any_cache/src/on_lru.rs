//! lru 0.18, in a static behind a mutex.

use std::num::NonZeroUsize;
use std::sync::{LazyLock, Mutex};

use crate::check::{CAPACITY, check, count};

cachescope::wrapper!(Users(lru::LruCache<u64, String>): lru);

fn bare(capacity: usize) -> lru::LruCache<u64, String> {
    lru::LruCache::new(NonZeroUsize::new(capacity).unwrap())
}

static USERS: LazyLock<Mutex<Users>> = LazyLock::new(|| Mutex::new(Users::wrap("lru", bare(CAPACITY)).unwrap()));

pub fn run() {
    let misses = count(|key| {
        let mut has_loaded = false;
        USERS.lock().unwrap().get_or_insert(key, || {
            has_loaded = true;
            key.to_string()
        });
        has_loaded
    });
    let mut twice = bare(2 * CAPACITY);
    let at_twice = count(|key| twice.put(key, String::new()).is_none());
    check(USERS.lock().unwrap().monitor(), "lru", misses, at_twice);
}
