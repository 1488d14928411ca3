//! The caches that are compared, behind one loop.

use std::borrow::Borrow;
use std::hash::Hash;
use std::hint::black_box;
use std::num::NonZeroUsize;

use cachescope::adapters::QuickCache;
use cachescope::{Cache, Policy};
use dashmap::DashMap;
use parking_lot::Mutex;

pub trait Key: Hash + Eq + Clone + Send + Sync + 'static {}
impl<K: Hash + Eq + Clone + Send + Sync + 'static> Key for K {}

/// Every sharded cache gets as many: ours by default, rounded to a power of two as quick_cache needs.
fn shards(capacity: usize) -> usize {
    (capacity / 256).clamp(1, 64).next_power_of_two()
}

pub fn quick_cache<K: Key>(capacity: usize) -> quick_cache::sync::Cache<K, u64> {
    let mut options = quick_cache::OptionsBuilder::new();
    options.estimated_items_capacity(capacity).weight_capacity(capacity as u64).shards(shards(capacity));
    let (weighter, hasher, lifecycle) = Default::default();
    quick_cache::sync::Cache::with_options(options.build().unwrap(), weighter, hasher, lifecycle)
}

/// Runs some requests and gives the lookups and misses among them. The flag makes every other one a write.
type Run<'a, R> = Box<dyn Fn(&[R], bool) -> (u64, u64) + Sync + 'a>;

/// A cache that takes requests of type `R`.
pub struct Contender<'a, R> {
    pub name: &'static str,
    pub run: Run<'a, R>,
}

impl<'a, R> Contender<'a, R> {
    fn new<K: Key, C: Sync + 'a>(
        name: &'static str,
        cache: C,
        get: impl Fn(&C, &K) -> Option<u64> + Sync + 'a,
        insert: impl Fn(&C, K) + Sync + 'a,
    ) -> Self
    where
        R: Borrow<K>,
    {
        let run = move |requests: &[R], half_writes: bool| {
            let (mut lookups, mut misses) = (0, 0);
            for (number, request) in requests.iter().enumerate() {
                let key = request.borrow();
                let writes = half_writes && number % 2 == 1;
                lookups += u64::from(!writes);
                if writes || black_box(get(&cache, key)).is_none() {
                    misses += u64::from(!writes);
                    insert(&cache, key.clone());
                }
            }
            (lookups, misses)
        };
        Self { name, run: Box::new(run) }
    }

    pub fn quick_cache<K: Key>(capacity: usize) -> Self
    where
        R: Borrow<K>,
    {
        Self::new(
            "quick_cache",
            quick_cache(capacity),
            |cache, key: &K| cache.get(key),
            |cache, key| cache.insert(key, 1),
        )
    }

    pub fn wrapped<K: Key>(cache: QuickCache<K, u64>) -> Self
    where
        R: Borrow<K>,
    {
        Self::new("quick_cache, wrapped", cache, |cache, key: &K| cache.get(key), |cache, key| cache.insert(key, 1))
    }

    pub fn ours<K: Key>(name: &'static str, capacity: usize, policy: Policy) -> Self
    where
        R: Borrow<K>,
    {
        let cache = Cache::<K, u64>::builder(name)
            .capacity(capacity as u64)
            .policy(policy)
            .shards(shards(capacity))
            .build()
            .unwrap();
        Self::new(name, cache, |cache, key: &K| cache.get(key), |cache, key| _ = cache.insert(key, 1))
    }

    /// Bare quick_cache, which the others are measured against, comes first.
    pub fn all<K: Key>(capacity: usize, window: u64) -> Vec<Self>
    where
        R: Borrow<K>,
    {
        let moka = moka::sync::Cache::<K, u64>::new(capacity as u64);
        let foyer: foyer_memory::Cache<K, u64> =
            foyer_memory::CacheBuilder::new(capacity).with_shards(shards(capacity)).build();
        let lru = Mutex::new(lru::LruCache::<K, u64>::new(NonZeroUsize::new(capacity).unwrap()));
        vec![
            Self::quick_cache::<K>(capacity),
            Self::wrapped::<K>(QuickCache::wrap("quick_cache", quick_cache(capacity)).unwrap()),
            Self::ours::<K>("cachescope LRU", capacity, Policy::Lru),
            Self::ours::<K>("cachescope S3-FIFO", capacity, Policy::S3Fifo),
            Self::ours::<K>("cachescope CLIMB", capacity, Policy::Climb),
            Self::ours::<K>("cachescope FIFO", capacity, Policy::Fifo),
            Self::ours::<K>("cachescope Random", capacity, Policy::Random),
            Self::ours::<K>("cachescope working set", capacity, Policy::WorkingSet { window }),
            Self::new("moka", moka, |cache, key: &K| cache.get(key), |cache, key| cache.insert(key, 1)),
            Self::new(
                "foyer-memory",
                foyer,
                |cache, key: &K| cache.get(key).map(|entry| *entry.value()),
                |cache, key| _ = cache.insert(key, 1),
            ),
            Self::new(
                "lru in a mutex",
                lru,
                |cache, key: &K| cache.lock().get(key).copied(),
                |cache, key| _ = cache.lock().put(key, 1),
            ),
            Self::new(
                "dashmap, no eviction",
                DashMap::<K, u64, foldhash::fast::RandomState>::default(),
                |map, key: &K| map.get(key).map(|value| *value),
                |map, key| _ = map.insert(key, 1),
            ),
        ]
    }
}
