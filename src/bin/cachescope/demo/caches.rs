//! The caches under test: one for each policy, and one with the troubles of a real application.

use std::hint::black_box;
use std::time::Duration;

use cachescope::{Cache, CacheBuilder, Clock, ConfigError, Policy, Window};

use super::story::CAPACITY;

/// A fifth of a phase, so that the figures follow the story. Applications are better off with the default minute.
const WINDOW: Duration = Duration::from_secs(3);
/// About as many requests as bring enough keys to fill the cache.
const WORKING_SET_WINDOW: u64 = 2 * CAPACITY;
const MEAN_PAGE_BYTES: u64 = 2_000;

pub struct Caches {
    /// They differ in their policy alone.
    rivals: Vec<Cache<u64, u64>>,
    /// Pages that are weighed, expire, change and fail to load. A page is stood in for by its size.
    pages: Cache<u64, u64>,
}

impl Caches {
    pub fn new(clock: &Clock) -> Result<Self, ConfigError> {
        let builder = |name: &str| -> CacheBuilder<u64, u64> {
            Cache::builder(name).capacity(CAPACITY).clock(clock.clone()).window(Window::Last(WINDOW)).reveal_keys()
        };
        let policies = [
            ("lru", Policy::Lru),
            ("climb", Policy::Climb),
            ("fifo", Policy::Fifo),
            ("random", Policy::Random),
            ("working-set", Policy::WorkingSet { window: WORKING_SET_WINDOW }),
        ];
        let rivals = policies.into_iter().map(|(name, policy)| builder(name).policy(policy).build());
        let pages = builder("lru-ttl").capacity(CAPACITY * MEAN_PAGE_BYTES).weigher(|_, bytes| *bytes);
        Ok(Self {
            rivals: rivals.collect::<Result<_, _>>()?,
            pages: pages.time_to_live(Duration::from_secs(1)).build()?,
        })
    }

    /// Asks every cache for `key`. The request's `number` decides what else befalls the page.
    pub fn request(&self, key: u64, number: u64) {
        for cache in &self.rivals {
            black_box(cache.get_or_insert_with(key, || page_bytes(key)));
        }
        let load = || if number.is_multiple_of(499) { Err("the database timed out") } else { Ok(page_bytes(key)) };
        let _ = black_box(self.pages.try_get_or_insert_with(key, load));
        match number % 10_000 {
            0 => _ = self.pages.insert(key, self.pages.capacity() + 1),
            turn if turn % 100 == 1 => _ = self.pages.insert(key, page_bytes(key)),
            turn if turn % 50 == 2 => _ = self.pages.remove(&key),
            _ => {}
        }
    }
}

/// From a half to one and a half times the mean, whatever the key's popularity.
fn page_bytes(key: u64) -> u64 {
    MEAN_PAGE_BYTES / 2 + key * 7_919 % (MEAN_PAGE_BYTES + 1)
}
