//! The caches under test: one for each policy, and one with the troubles of a real application.

use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

use cachescope::{Cache, CacheBuilder, Clock, ConfigError, Policy, Window};

use super::story::CAPACITY;

/// A fifth of a phase, so that the figures follow the story. Applications are better off with the default minute.
const WINDOW: Duration = Duration::from_secs(3);
/// About as many requests as bring enough keys to fill the cache.
const WORKING_SET_WINDOW: u64 = 2 * CAPACITY;
/// Room for about as many pages as the other caches have entries.
const PAGE_BYTES: u64 = 16 << 20;

/// One group of pages.
struct Kind {
    name: &'static str,
    mean_bytes: u64,
    load_time: Duration,
}

const PRODUCT: Kind = Kind { name: "product", mean_bytes: 1_000, load_time: Duration::from_micros(2) };
const USER: Kind = Kind { name: "user", mean_bytes: 400, load_time: Duration::from_micros(1) };
/// They are few, large and slow to load.
const SEARCH: Kind = Kind { name: "search", mean_bytes: 13_000, load_time: Duration::from_micros(30) };

/// A key that reads as one in the list of hot keys.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Page(u64);

impl Page {
    /// It is larger than the whole cache.
    const HUGE: Self = Self(u64::MAX);

    /// What the page is, whatever its popularity.
    fn kind(self) -> &'static Kind {
        match self.0 % 13 {
            12 => &SEARCH,
            7.. => &USER,
            _ => &PRODUCT,
        }
    }

    /// From a half to one and a half times the mean of its kind.
    fn bytes(self) -> u64 {
        let mean = self.kind().mean_bytes;
        mean / 2 + self.0 * 7_919 % (mean + 1)
    }

    /// Stands in for a query. It spins, since a sleep would be far too long for this rate of requests.
    fn load(self) -> u64 {
        let start = Instant::now();
        while start.elapsed() < self.kind().load_time {
            std::hint::spin_loop();
        }
        self.bytes()
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}/{}", self.kind().name, self.0)
    }
}

pub struct Caches {
    /// They differ in their policy alone.
    rivals: Vec<Cache<Page, u64>>,
    /// Pages that are weighed in bytes, fall into groups, expire, are refreshed, change and fail to load. A page is stood in
    /// for by its size.
    pages: Cache<Page, u64>,
}

impl Caches {
    pub fn new(clock: &Clock) -> Result<Self, ConfigError> {
        let builder = |name: &str| -> CacheBuilder<Page, u64> {
            Cache::builder(name).capacity(CAPACITY).clock(clock.clone()).window(Window::Last(WINDOW)).reveal_keys()
        };
        let policies = [
            ("lru", Policy::Lru),
            ("s3-fifo", Policy::S3Fifo),
            ("climb", Policy::Climb),
            ("fifo", Policy::Fifo),
            ("random", Policy::Random),
            ("working-set", Policy::WorkingSet { window: WORKING_SET_WINDOW }),
        ];
        let rivals = policies.into_iter().map(|(name, policy)| builder(name).policy(policy).build());
        let pages = builder("lru-ttl").capacity(PAGE_BYTES).weigher(|_, bytes| *bytes).weights_are_bytes();
        let pages = pages.group_by(|page| page.kind().name).refresh_after(Duration::from_millis(900));
        Ok(Self {
            rivals: rivals.collect::<Result<_, _>>()?,
            pages: pages.time_to_live(Duration::from_secs(1)).time_to_idle(Duration::from_millis(900)).build()?,
        })
    }

    /// Asks every cache for `key`. The request's `number` decides what else befalls the page.
    pub fn request(&self, key: u64, number: u64) {
        let key = Page(key);
        for cache in &self.rivals {
            black_box(cache.get_or_insert_with(key, || key.bytes()));
        }
        let load = || if number.is_multiple_of(499) { Err("the database timed out") } else { Ok(key.load()) };
        let _ = black_box(self.pages.try_get_or_insert_with(key, load));
        match number % 10_000 {
            0 => _ = self.pages.insert(Page::HUGE, self.pages.capacity() + 1),
            turn if turn % 100 == 1 => _ = self.pages.insert(key, key.bytes()),
            turn if turn % 50 == 2 => _ = self.pages.remove(&key),
            _ => {}
        }
    }
}
