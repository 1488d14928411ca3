//! Our caches and the wrapped ones, behind the few calls that an application makes.

use std::time::Duration;

use cachescope::adapters::{Moka, QuickCache};
use cachescope::{Cache, Clock, Monitor, Policy};

/// The group of a key, by its remainder.
pub const GROUPS: [&str; 3] = ["search", "product", "user"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Ours(Policy),
    Moka,
    QuickCache,
    #[cfg(feature = "lru")]
    LruCrate,
}

impl Kind {
    /// Whether it goes on getting better after it has filled.
    pub fn learns(self) -> bool {
        matches!(self, Self::Ours(Policy::S3Fifo) | Self::Moka | Self::QuickCache)
    }

    /// All but CLIMB. The working set's window lets entries go both by age and for room.
    pub fn all(entries: u64) -> impl Iterator<Item = Self> {
        let ours =
            [Policy::Lru, Policy::Fifo, Policy::Random, Policy::S3Fifo, Policy::WorkingSet { window: 4 * entries }];
        let wrapped = [
            Self::Moka,
            Self::QuickCache,
            #[cfg(feature = "lru")]
            Self::LruCrate,
        ];
        ours.map(Self::Ours).into_iter().chain(wrapped)
    }
}

/// A value is its own weight.
pub trait Target: Sync {
    fn get(&self, key: u64) -> bool;
    /// It is no request.
    fn holds(&self, key: u64) -> bool;
    fn insert(&self, key: u64, weight: u64);
    /// A loading call, whose loader fails if there is no `weight`.
    fn load(&self, key: u64, weight: Option<u64>);
    fn remove(&self, key: u64);
    fn resize(&self, capacity: u64);
    fn monitor(&self) -> &Monitor;
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub capacity: u64,
    pub is_weighted: bool,
    pub time_to_live: Option<Duration>,
    pub time_to_idle: Option<Duration>,
    pub has_groups: bool,
    /// For a cache that is only the truth.
    pub only_counts: bool,
    pub seed: u64,
}

#[derive(Clone)]
struct ByValue;

impl quick_cache::Weighter<u64, u64> for ByValue {
    fn weight(&self, _key: &u64, &weight: &u64) -> u64 {
        weight
    }
}

/// Only our caches go by the `clock` for expiry.
pub fn build(kind: Kind, settings: Settings, clock: &Clock) -> Box<dyn Target> {
    let Settings { capacity, is_weighted, has_groups, only_counts, seed, .. } = settings;
    let mut monitor = Monitor::builder("application").seed(seed).clock(clock.clone());
    if has_groups {
        monitor = monitor.group_by(|key| GROUPS[key.parse::<usize>().unwrap() % 3]);
    }
    if only_counts {
        monitor = monitor.counters_only();
    }
    match kind {
        Kind::Ours(policy) => {
            let mut builder = Cache::builder("application").capacity(capacity).policy(policy).shards(1);
            if let Some(time) = settings.time_to_live {
                builder = builder.time_to_live(time);
            }
            if let Some(time) = settings.time_to_idle {
                builder = builder.time_to_idle(time);
            }
            if is_weighted {
                builder = builder.weigher(|_, &weight| weight);
            }
            if has_groups {
                builder = builder.group_by(|&key| GROUPS[key as usize % 3]);
            }
            if only_counts {
                builder = builder.counters_only();
            }
            Box::new(builder.seed(seed).clock(clock.clone()).build().unwrap())
        }
        Kind::Moka if is_weighted => {
            let weigh = |_: &u64, &weight: &u64| weight as u32;
            let cache = moka::sync::Cache::builder().max_capacity(capacity).weigher(weigh).build();
            Box::new(Moka::wrap_weighted(monitor, cache, weigh).unwrap())
        }
        Kind::Moka => Box::new(Moka::wrap(monitor, moka::sync::Cache::new(capacity)).unwrap()),
        Kind::QuickCache => {
            let cache = quick_cache::sync::Cache::with_weighter(128, capacity, ByValue);
            Box::new(QuickCache::wrap_weighted(monitor, cache, ByValue).unwrap())
        }
        #[cfg(feature = "lru")]
        Kind::LruCrate => Box::new(locked::Locked::new(monitor, capacity)),
    }
}

impl Target for Cache<u64, u64> {
    fn get(&self, key: u64) -> bool {
        self.get(&key).is_some()
    }
    fn holds(&self, key: u64) -> bool {
        self.contains_key(&key)
    }
    fn insert(&self, key: u64, weight: u64) {
        self.insert(key, weight);
    }
    fn load(&self, key: u64, weight: Option<u64>) {
        let _ = self.try_get_or_insert_with(key, || weight.ok_or(()));
    }
    fn remove(&self, key: u64) {
        self.remove(&key);
    }
    fn resize(&self, capacity: u64) {
        self.resize(capacity).unwrap();
    }
    fn monitor(&self) -> &Monitor {
        self.monitor()
    }
}

impl Target for Moka<u64, u64> {
    fn get(&self, key: u64) -> bool {
        self.get(&key).is_some()
    }
    fn holds(&self, key: u64) -> bool {
        self.contains_key(&key)
    }
    fn insert(&self, key: u64, weight: u64) {
        self.insert(key, weight);
    }
    fn load(&self, key: u64, weight: Option<u64>) {
        self.optionally_get_with(key, || weight);
    }
    fn remove(&self, key: u64) {
        self.invalidate(&key);
    }
    fn resize(&self, _capacity: u64) {
        unreachable!("moka cannot be resized");
    }
    fn monitor(&self) -> &Monitor {
        self.monitor()
    }
}

impl Target for QuickCache<u64, u64, ByValue> {
    fn get(&self, key: u64) -> bool {
        self.get(&key).is_some()
    }
    fn holds(&self, key: u64) -> bool {
        self.contains_key(&key)
    }
    fn insert(&self, key: u64, weight: u64) {
        self.insert(key, weight);
    }
    fn load(&self, key: u64, weight: Option<u64>) {
        let _ = self.get_or_insert_with(&key, || weight.ok_or(()));
    }
    fn remove(&self, key: u64) {
        self.remove(&key);
    }
    fn resize(&self, capacity: u64) {
        self.set_capacity(capacity);
    }
    fn monitor(&self) -> &Monitor {
        self.monitor()
    }
}

#[cfg(feature = "lru")]
mod locked {
    use std::num::NonZeroUsize;
    use std::sync::Mutex;

    use cachescope::adapters::Lru;
    use cachescope::{Monitor, MonitorBuilder};

    pub struct Locked(Mutex<Lru<u64, u64>>, Monitor);

    fn entries(capacity: u64) -> NonZeroUsize {
        NonZeroUsize::new(capacity as usize).unwrap()
    }

    impl Locked {
        pub fn new(monitor: MonitorBuilder, capacity: u64) -> Self {
            let cache = Lru::wrap(monitor, lru::LruCache::new(entries(capacity))).unwrap();
            let monitor = cache.monitor().clone();
            Self(Mutex::new(cache), monitor)
        }
    }

    impl super::Target for Locked {
        fn get(&self, key: u64) -> bool {
            self.0.lock().unwrap().get(&key).is_some()
        }
        fn holds(&self, key: u64) -> bool {
            self.0.lock().unwrap().contains(&key)
        }
        fn insert(&self, key: u64, weight: u64) {
            self.0.lock().unwrap().put(key, weight);
        }
        fn load(&self, key: u64, weight: Option<u64>) {
            let _ = self.0.lock().unwrap().try_get_or_insert(key, || weight.ok_or(()));
        }
        fn remove(&self, key: u64) {
            self.0.lock().unwrap().pop(&key);
        }
        fn resize(&self, capacity: u64) {
            self.0.lock().unwrap().resize(entries(capacity));
        }
        fn monitor(&self) -> &Monitor {
            &self.1
        }
    }
}
