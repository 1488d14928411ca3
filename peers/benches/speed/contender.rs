//! The caches that are compared, behind one loop.

use std::borrow::Borrow;
use std::convert::Infallible;
use std::hash::Hash;
use std::hint::black_box;
use std::num::NonZeroUsize;
use std::time::Duration;

use cachescope::adapters::QuickCache;
use cachescope::{Cache, CacheBuilder, Policy};
use dashmap::DashMap;
use parking_lot::Mutex;

pub trait Key: Hash + Eq + Clone + Send + Sync + 'static {}
impl<K: Hash + Eq + Clone + Send + Sync + 'static> Key for K {}

/// Every sharded cache gets as many: ours by default, rounded to a power of two as quick_cache needs.
fn shards(capacity: usize) -> usize {
    (capacity / 256).clamp(1, 64).next_power_of_two()
}

pub fn quick_cache<K: Key>(capacity: usize) -> quick_cache::sync::Cache<K, u64> {
    weighted_quick_cache(capacity, 1, quick_cache::UnitWeighter)
}

fn weighted_quick_cache<K: Key, W: quick_cache::Weighter<K, u64> + Clone>(
    entries: usize,
    mean_weight: u64,
    weighter: W,
) -> quick_cache::sync::Cache<K, u64, W> {
    let mut options = quick_cache::OptionsBuilder::new();
    options.estimated_items_capacity(entries).weight_capacity(entries as u64 * mean_weight).shards(shards(entries));
    quick_cache::sync::Cache::with_options(options.build().unwrap(), weighter, Default::default(), Default::default())
}

fn builder<K>(name: &str, capacity: usize, policy: Policy) -> CacheBuilder<K, u64> {
    Cache::builder(name).capacity(capacity as u64).policy(policy).shards(shards(capacity))
}

/// From 1 to 1,999.
fn weigh(key: &u64, _value: &u64) -> u64 {
    1 + key.wrapping_mul(0x9e37_79b9) % 1_999
}

#[derive(Clone)]
struct ByKey;

impl quick_cache::Weighter<u64, u64> for ByKey {
    fn weight(&self, key: &u64, value: &u64) -> u64 {
        weigh(key, value)
    }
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
        Self::built::<K>(name, builder(name, capacity, policy))
    }

    fn built<K: Key>(name: &'static str, builder: CacheBuilder<K, u64>) -> Self
    where
        R: Borrow<K>,
    {
        Self::new(
            name,
            builder.build().unwrap(),
            |cache, key: &K| cache.get(key),
            |cache, key| _ = cache.insert(key, 1),
        )
    }

    fn moka<K: Key>(name: &'static str, cache: moka::sync::Cache<K, u64>) -> Self
    where
        R: Borrow<K>,
    {
        Self::new(name, cache, |cache, key: &K| cache.get(key), |cache, key| cache.insert(key, 1))
    }

    /// Bare quick_cache, which the others are measured against, comes first.
    pub fn all<K: Key>(capacity: usize, window: u64) -> Vec<Self>
    where
        R: Borrow<K>,
    {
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
            Self::moka::<K>("moka", moka::sync::Cache::new(capacity as u64)),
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

/// Other calls and settings. Each list begins with what the rest are measured against.
impl Contender<'_, u64> {
    /// `load` is given the count of misses, for its loader to raise.
    fn loading<C: Sync + 'static>(
        name: &'static str,
        cache: C,
        load: impl Fn(&C, u64, &mut u64) -> u64 + Sync + 'static,
    ) -> Self {
        let run = move |requests: &[u64], _| {
            let mut misses = 0;
            requests.iter().for_each(|&key| _ = black_box(load(&cache, key, &mut misses)));
            (requests.len() as u64, misses)
        };
        Self { name, run: Box::new(run) }
    }

    pub fn loaders(capacity: usize) -> Vec<Self> {
        let miss = |misses: &mut u64| (*misses += 1, 1).1;
        let ours = |name, policy| {
            let cache = builder(name, capacity, policy).build().unwrap();
            Self::loading(name, cache, move |cache, key, misses| cache.get_or_insert_with(key, || miss(misses)))
        };
        vec![
            Self::loading("quick_cache", quick_cache::<u64>(capacity), move |cache, key, misses| {
                cache.get_or_insert_with(&key, || Ok::<_, Infallible>(miss(misses))).unwrap()
            }),
            ours("cachescope LRU", Policy::Lru),
            ours("cachescope S3-FIFO", Policy::S3Fifo),
            Self::loading("moka", moka::sync::Cache::new(capacity as u64), move |cache, key, misses| {
                cache.get_with(key, || miss(misses))
            }),
        ]
    }

    /// quick_cache has no expiry.
    pub fn expiring(capacity: usize, time: Duration) -> Vec<Self> {
        let (ours, moka) =
            (|policy| builder::<u64>("expiring", capacity, policy), || moka::sync::CacheBuilder::new(capacity as u64));
        vec![
            Self::quick_cache::<u64>(capacity),
            Self::built("LRU, time to live", ours(Policy::Lru).time_to_live(time)),
            Self::built("S3-FIFO, time to live", ours(Policy::S3Fifo).time_to_live(time)),
            Self::moka::<u64>("moka, time to live", moka().time_to_live(time).build()),
            Self::built("LRU, time to idle", ours(Policy::Lru).time_to_idle(time)),
            Self::built("S3-FIFO, time to idle", ours(Policy::S3Fifo).time_to_idle(time)),
            Self::moka::<u64>("moka, time to idle", moka().time_to_idle(time).build()),
        ]
    }

    /// No entry expires, and only the last cache reloads any.
    pub fn refreshing(capacity: usize, policy: Policy) -> Vec<Self> {
        let expiring = || builder::<u64>("refreshing", capacity, policy).time_to_live(Duration::from_secs(600));
        let refreshing = |seconds| expiring().refresh_after(Duration::from_secs(seconds));
        let all = [
            ("time to live", expiring()),
            ("and refresh after 450 s", refreshing(450)),
            ("and after 1 s", refreshing(1)),
        ];
        Vec::from_iter(all.map(|(name, builder)| {
            let load =
                |cache: &Cache<u64, u64>, key, misses: &mut u64| cache.get_or_insert_with(key, || (*misses += 1, 1).1);
            Self::loading(name, builder.build().unwrap(), load)
        }))
    }

    pub fn weighted(entries: usize) -> Vec<Self> {
        let (quick, capacity) = (weighted_quick_cache(entries, 1_000, ByKey), 1_000 * entries as u64);
        let ours = |name, policy| Self::built(name, builder(name, entries, policy).capacity(capacity).weigher(weigh));
        let moka = moka::sync::CacheBuilder::new(capacity).weigher(|key, value| weigh(key, value) as u32);
        vec![
            Self::new("quick_cache", quick, |cache, key: &u64| cache.get(key), |cache, key| cache.insert(key, 1)),
            ours("cachescope LRU", Policy::Lru),
            ours("cachescope S3-FIFO", Policy::S3Fifo),
            Self::moka::<u64>("moka", moka.build()),
        ]
    }
}
