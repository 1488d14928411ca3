//! The wrapper of `quick_cache::sync::Cache`.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, Equivalent, Lifecycle, UnitWeighter, Weighter};

use super::lookup::{Lookup, Outcome};
use super::sized_by;
use crate::monitor::{ConfigError, Monitor, MonitorBuilder};
use crate::simulation::ForeignPolicy;

/// A [`quick_cache::sync::Cache`] whose calls are recorded. A clone shares the same cache.
///
/// It is predicted as quick_cache at its default settings, unless the builder declares a policy. Its evictions are not seen.
///
/// ```
/// use cachescope::adapters::QuickCache;
///
/// let users = QuickCache::wrap("users", quick_cache::sync::Cache::new(1_000))?;
/// users.insert(7, "Ada");
/// assert_eq!(users.get(&7), Some("Ada"));
/// assert_eq!(users.monitor().snapshot().hits, 1);
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
pub struct QuickCache<K, V, W = UnitWeighter, S = DefaultHashBuilder, L = DefaultLifecycle<K, V>> {
    cache: Arc<Cache<K, V, W, S, L>>,
    monitor: Monitor,
    /// A copy of the cache's own, which it does not give out. `None` if it counts entries.
    weighter: Option<W>,
}

impl<K: Eq + Hash, V: Clone, S: BuildHasher + Clone, L: Lifecycle<K, V> + Clone> QuickCache<K, V, UnitWeighter, S, L>
where
    Cache<K, V, UnitWeighter, S, L>: Send + Sync + 'static,
{
    /// Monitors a cache that counts entries, under a name or with the settings of a [`MonitorBuilder`].
    ///
    /// # Errors
    /// If the name is blank, or the capacity is 0.
    pub fn wrap(
        monitor: impl Into<MonitorBuilder>,
        cache: Cache<K, V, UnitWeighter, S, L>,
    ) -> Result<Self, ConfigError> {
        Self::new(monitor.into(), cache, None)
    }
}

impl<K, V, W, S, L> QuickCache<K, V, W, S, L>
where
    K: Eq + Hash,
    V: Clone,
    W: Weighter<K, V> + Clone,
    S: BuildHasher + Clone,
    L: Lifecycle<K, V> + Clone,
{
    /// Monitors a cache that was built with `weighter`.
    ///
    /// # Errors
    /// If the name is blank, or the capacity is 0.
    pub fn wrap_weighted(
        monitor: impl Into<MonitorBuilder>,
        cache: Cache<K, V, W, S, L>,
        weighter: W,
    ) -> Result<Self, ConfigError>
    where
        Cache<K, V, W, S, L>: Send + Sync + 'static,
    {
        Self::new(monitor.into().weighted(), cache, Some(weighter))
    }

    fn new(monitor: MonitorBuilder, cache: Cache<K, V, W, S, L>, weighter: Option<W>) -> Result<Self, ConfigError>
    where
        Cache<K, V, W, S, L>: Send + Sync + 'static,
    {
        let cache = Arc::new(cache);
        let monitor = sized_by(monitor, &cache, |cache| Some((cache.len() as u64, cache.weight())));
        let monitor = monitor.capacity(cache.capacity()).shards(cache.num_shards()).assume(ForeignPolicy::QuickCache);
        let monitor = monitor.records_every_store().build()?;
        // Unlike `iter`, this needs no clone of a key.
        cache.retain(|key, value| {
            monitor.found_stored(key, weighter.as_ref().map(|weighter| weighter.weight(key, value)));
            true
        });
        Ok(Self { monitor, cache, weighter })
    }

    /// Records [`Cache::get`].
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        let value = self.cache.get(key);
        self.monitor.record(key, value.is_some());
        value
    }

    /// Records [`Cache::get_or_insert_with`].
    pub fn get_or_insert_with<Q, E>(&self, key: &Q, load: impl FnOnce() -> Result<V, E>) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let mut lookup = Lookup::of(&self.monitor, key);
        let value = self.cache.get_or_insert_with(key, || lookup.load(load, Outcome::of_result))?;
        Ok(self.found(lookup, key, value))
    }

    /// Records [`Cache::get_or_insert_async`].
    pub async fn get_or_insert_async<Q, E>(&self, key: &Q, load: impl Future<Output = Result<V, E>>) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let mut lookup = Lookup::of(&self.monitor, key);
        let value = self.cache.get_or_insert_async(key, lookup.load_async(load, Outcome::of_result)).await?;
        Ok(self.found(lookup, key, value))
    }

    fn found<Q: Hash + ToOwned<Owned = K> + ?Sized>(&self, lookup: Lookup<'_>, key: &Q, value: V) -> V {
        if lookup.found() {
            let weight = self.weighter.as_ref().map_or(1, |weighter| weighter.weight(&key.to_owned(), &value));
            self.monitor.record_insert(key, weight);
        }
        value
    }

    /// Records [`Cache::insert`].
    #[inline]
    pub fn insert(&self, key: K, value: V) {
        let (hash, weight) =
            (self.monitor.hash(&key), self.weighter.as_ref().map(|weighter| weighter.weight(&key, &value)));
        self.cache.insert(key, value);
        self.monitor.stored(hash, weight, None, false, 0);
    }

    /// Records [`Cache::remove`].
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(K, V)> {
        self.monitor.removing(key, || self.cache.remove(key))
    }

    /// Records [`Cache::remove_if`].
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        when: impl FnOnce(&V) -> bool,
    ) -> Option<(K, V)> {
        self.cache.remove_if(key, |value| when(value).then(|| self.monitor.record_removal(key, true)).is_some())
    }

    /// Records [`Cache::retain`].
    pub fn retain(&self, keep: impl Fn(&K, &V) -> bool) {
        self.cache.retain(|key, value| {
            keep(key, value) || {
                self.monitor.record_removal(key, true);
                false
            }
        });
    }

    /// Records [`Cache::clear`].
    pub fn clear(&self) {
        self.monitor.record_clear(self.cache.len() as u64);
        self.cache.clear();
    }

    /// Records [`Cache::set_capacity`]. The monitor takes 0 for 1.
    pub fn set_capacity(&self, capacity: u64) {
        self.cache.set_capacity(capacity);
        self.monitor.set_capacity(self.cache.capacity().max(1)).expect("the capacity is not 0");
    }

    /// [`Cache::peek`], which is no request.
    pub fn peek<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.cache.peek(key)
    }

    /// [`Cache::contains_key`], which is no request.
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.cache.contains_key(key)
    }

    /// [`Cache::len`].
    pub fn len(&self) -> usize {
        self.cache.len()
    }

    /// [`Cache::is_empty`].
    pub fn is_empty(&self) -> bool {
        self.cache.is_empty()
    }

    /// [`Cache::weight`].
    pub fn weight(&self) -> u64 {
        self.cache.weight()
    }

    /// [`Cache::capacity`].
    pub fn capacity(&self) -> u64 {
        self.cache.capacity()
    }

    /// The cache itself. Calls on it are not recorded.
    pub fn inner(&self) -> &Cache<K, V, W, S, L> {
        &self.cache
    }

    /// Its monitor.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }
}

impl<K, V, W: Clone, S, L> Clone for QuickCache<K, V, W, S, L> {
    fn clone(&self) -> Self {
        Self { cache: Arc::clone(&self.cache), monitor: self.monitor.clone(), weighter: self.weighter.clone() }
    }
}

impl<K, V, W, S, L> fmt::Debug for QuickCache<K, V, W, S, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("QuickCache").field(&self.monitor.name()).finish()
    }
}
