//! The concurrent cache: locked shards that share one capacity, under any policy, with a monitor.

mod budget;
mod builder;
mod compute;
mod core;
mod departures;
mod edit;
mod expiry;
mod flight;
mod gate;
mod gauge;
mod groups;
mod hasher;
mod index;
mod insert;
#[cfg(all(test, shuttle))]
mod interleavings;
mod iter;
mod layout;
mod leader;
mod lifetime;
mod load;
mod load_all;
mod load_async;
mod loaded;
mod lookup;
mod overhead;
mod refresh;
mod remove;
mod reshard;
mod restore;
mod save;
mod saved;
mod shard;
mod sync;
mod table;
mod timers;
mod turn;

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

pub use builder::CacheBuilder;
pub use compute::Change;
pub use hasher::DefaultHashBuilder;
pub use iter::Iter;
pub use lifetime::Lifetime;
pub use load::Load;
pub use load_async::AsyncLoad;
pub use loaded::Loaded;
pub use restore::Restored;
pub use save::Save;
pub use saved::Saved;

use self::core::Core;
use self::departures::{Departures, Panics};
use crate::monitor::{Balanceable, ConfigError, Monitor, WeakCache};

/// A bounded concurrent cache that is monitored from the start. A clone shares the same cache.
///
/// Lookups return clones, so put a large value in an [`Arc`]. The cache starts no thread. A key's `Eq` and a value's
/// `Clone` run under a shard's lock, and must not use the cache; loaders, listeners and `Drop` may.
///
/// ```
/// use cachescope::{Cache, Policy};
///
/// let users: Cache<u64, String> = Cache::builder("users").capacity(10_000).policy(Policy::Lru).build()?;
/// users.insert(7, "Ada".to_owned());
/// assert_eq!(users.get(&7).as_deref(), Some("Ada"));
/// assert_eq!(users.get_or_insert_with(8, || "Grace".to_owned()), "Grace");
/// assert_eq!(users.monitor().snapshot().miss_ratio.actual, Some(0.5));
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
pub struct Cache<K, V, S = DefaultHashBuilder> {
    core: Arc<Core<K, V, S>>,
}

impl<K, V> Cache<K, V> {
    /// Starts the settings of a cache. The name is its `cache` label in metrics.
    pub fn builder(name: impl Into<String>) -> CacheBuilder<K, V> {
        CacheBuilder::new(name.into())
    }
}

impl<K, V, S> Cache<K, V, S> {
    /// The number of entries, with any that have expired and are yet to be [reclaimed](Self::purge). It takes no lock,
    /// and is approximate while other threads write.
    pub fn len(&self) -> usize {
        self.core.gauges.len()
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The total weight of the entries that [`len`](Self::len) counts. Without a weigher each weighs 1.
    pub fn weight(&self) -> u64 {
        self.core.gauges.weight()
    }

    /// The most that [`weight`](Self::weight) can be.
    pub fn capacity(&self) -> u64 {
        self.core.budget.capacity()
    }

    /// The monitor, which the cache tells of everything that happens to it.
    pub fn monitor(&self) -> &Monitor {
        &self.core.monitor
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// Returns a clone of the value of `key`. It counts as a request, and as a use of the entry.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("years").capacity(100).build()?;
    /// cache.insert("Ada".to_owned(), 1815);
    /// assert_eq!(cache.get("Ada"), Some(1815));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        self.core.get(self.core.hash(key), key, None)
    }

    /// Like [`get`](Self::get), but neither the policy, the time to idle nor the monitor hears of it.
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        self.core.peek(key, V::clone)
    }

    /// Whether [`peek`](Self::peek) would find a value.
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.core.peek(key, |_| ()).is_some()
    }

    /// Stores a value, and evicts others if it needs the room. Replacing a value is a use of the entry, and restarts
    /// its time to live. A load of the key that is in progress will not be stored.
    ///
    /// Returns false if the entry is heavier than the whole cache, or the cache is [disabled](CacheBuilder::disabled).
    /// The key then has no value, not even an older one.
    ///
    /// ```
    /// use cachescope::Cache;
    ///
    /// let cache = Cache::<u64, &str>::builder("words").capacity(5).weigher(|_, word| word.len() as u64).build()?;
    /// assert!(cache.insert(1, "short"));
    /// assert!(!cache.insert(1, "lengthy"));
    /// assert_eq!(cache.get(&1), None);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> bool {
        self.core.insert(key, value)
    }

    /// [`insert`](Self::insert) with a time to live of the entry's own, which may be longer than the cache's.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let clock = cachescope::Clock::manual();
    /// let cache = cachescope::Cache::builder("tokens").capacity(100).clock(clock.clone()).build()?;
    /// cache.insert_with_ttl("ada", 1815, Duration::from_secs(60));
    /// clock.advance(Duration::from_secs(60));
    /// assert_eq!(cache.get("ada"), None);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn insert_with_ttl(&self, key: K, value: V, time_to_live: Duration) -> bool {
        let hash = self.core.hash(&key);
        self.core.name_group(hash, &key);
        self.core.insert_any(hash, (key, value), Some(time_to_live))
    }

    /// Changes the capacity, and evicts what no longer fits, a thousand entries at a time. The monitor's window restarts.
    ///
    /// # Errors
    /// If it is 0.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("squares").capacity(100).build()?;
    /// (0..100).for_each(|number| _ = cache.insert(number, number * number));
    /// cache.resize(10)?;
    /// assert_eq!(cache.len(), 10);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn resize(&self, capacity: u64) -> Result<(), ConfigError> {
        let (core, mut panics) = (&*self.core, Panics::default());
        let settling = core.settling.lock();
        core.monitor.set_capacity(capacity)?;
        core.budget.set_capacity(capacity);
        core.shards.iter().for_each(|shard| shard.write().order.resize(capacity));
        drop(settling);
        let (mut is_there, mut has_evicted) = (false, false);
        while !is_there {
            let mut departures = Departures::default();
            is_there = core.approach_capacity(&mut departures);
            has_evicted |= !departures.is_empty();
            panics.catch(|| core.release(&mut departures));
        }
        panics.catch(|| core.reshard(has_evicted));
        panics.resume();
        Ok(())
    }
}

impl<K, V, S> Balanceable for Cache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    fn downgrade(&self) -> WeakCache {
        // Only 0 is refused.
        WeakCache::resizing(self.monitor(), &self.core, 1, |core, _, capacity| _ = Self { core }.resize(capacity))
    }
}

impl<K, V, S> Clone for Cache<K, V, S> {
    fn clone(&self) -> Self {
        Self { core: Arc::clone(&self.core) }
    }
}

/// Shows no key or value.
impl<K, V, S> fmt::Debug for Cache<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut cache = f.debug_struct("Cache");
        cache.field("name", &self.monitor().name()).field("len", &self.len()).field("capacity", &self.capacity());
        cache.finish_non_exhaustive()
    }
}

// The user's code runs before a shard changes or after it is whole again.
impl<K, V, S> UnwindSafe for Cache<K, V, S> {}
impl<K, V, S> RefUnwindSafe for Cache<K, V, S> {}
