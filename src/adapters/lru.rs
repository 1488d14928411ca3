//! The wrapper of `lru::LruCache`.

use std::borrow::Borrow;
use std::convert::Infallible;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::num::NonZeroUsize;
use std::ops::Deref;

use lru::{DefaultHasher, LruCache};

use super::lookup::{Lookup, Outcome};
use crate::monitor::{Cause, ConfigError, Monitor, MonitorBuilder};
use crate::policy::Policy;

/// An [`LruCache`] whose calls are recorded.
///
/// The calls that change nothing, such as `peek`, `contains`, `len` and `iter`, come through [`Deref`] and count as no
/// request.
///
/// ```
/// use std::num::NonZeroUsize;
/// use cachescope::adapters::Lru;
///
/// let mut users = Lru::wrap("users", lru::LruCache::new(NonZeroUsize::new(1_000).unwrap()))?;
/// users.put(7, "Ada");
/// assert_eq!(users.get(&7), Some(&"Ada"));
/// assert_eq!(users.monitor().snapshot().hits, 1);
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
pub struct Lru<K, V, S = DefaultHasher> {
    cache: LruCache<K, V, S>,
    monitor: Monitor,
}

impl<K: Hash + Eq, V, S: BuildHasher> Lru<K, V, S> {
    /// Monitors `cache` under a name, or with the settings of a [`MonitorBuilder`].
    ///
    /// # Errors
    /// If the name is blank.
    pub fn wrap(monitor: impl Into<MonitorBuilder>, cache: LruCache<K, V, S>) -> Result<Self, ConfigError> {
        let monitor = monitor.into().capacity(cache.cap().get() as u64).policy(Policy::Lru).complete();
        let monitor = monitor.records_every_store().build()?;
        cache.iter().rev().for_each(|(key, _)| monitor.found_stored(key, None));
        tell_size(&monitor, cache.len());
        Ok(Self { cache, monitor })
    }

    /// Records [`LruCache::get`].
    pub fn get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_mut(key).map(|value| &*value)
    }

    /// Records [`LruCache::get_mut`].
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let value = self.cache.get_mut(key);
        self.monitor.record(key, value.is_some());
        value
    }

    /// Records [`LruCache::put`].
    pub fn put(&mut self, key: K, value: V) -> Option<V> {
        let write = self.write(&key);
        let old = self.cache.put(key, value);
        write.record(&self.monitor, old.is_some());
        old
    }

    /// Records [`LruCache::push`].
    pub fn push(&mut self, key: K, value: V) -> Option<(K, V)> {
        self.write(&key).record(&self.monitor, self.cache.contains(&key));
        self.cache.push(key, value)
    }

    /// Records [`LruCache::get_or_insert`].
    pub fn get_or_insert(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        self.get_or_insert_mut(key, load)
    }

    /// Records [`LruCache::get_or_insert_mut`].
    pub fn get_or_insert_mut(&mut self, key: K, load: impl FnOnce() -> V) -> &mut V {
        let Ok(value) = self.try_get_or_insert_mut(key, || Ok::<_, Infallible>(load()));
        value
    }

    /// Records [`LruCache::get_or_insert_ref`].
    pub fn get_or_insert_ref<Q>(&mut self, key: &Q, load: impl FnOnce() -> V) -> &V
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        let Ok(value) = self.try_get_or_insert_ref(key, || Ok::<_, Infallible>(load()));
        value
    }

    /// Records [`LruCache::try_get_or_insert`].
    pub fn try_get_or_insert<E>(&mut self, key: K, load: impl FnOnce() -> Result<V, E>) -> Result<&V, E> {
        self.try_get_or_insert_mut(key, load).map(|value| &*value)
    }

    /// Records [`LruCache::try_get_or_insert_mut`].
    pub fn try_get_or_insert_mut<E>(&mut self, key: K, load: impl FnOnce() -> Result<V, E>) -> Result<&mut V, E> {
        let (write, mut lookup) = (self.write(&key), Lookup::of(&self.monitor, &key));
        let value = self.cache.try_get_or_insert_mut(key, || lookup.load(load, Outcome::of_result))?;
        if lookup.found() {
            write.record(&self.monitor, false);
        }
        Ok(value)
    }

    /// Records [`LruCache::try_get_or_insert_ref`].
    pub fn try_get_or_insert_ref<Q, E>(&mut self, key: &Q, load: impl FnOnce() -> Result<V, E>) -> Result<&V, E>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        let (write, mut lookup) = (self.write(key), Lookup::of(&self.monitor, key));
        let value = self.cache.try_get_or_insert_ref(key, || lookup.load(load, Outcome::of_result))?;
        if lookup.found() {
            write.record(&self.monitor, false);
        }
        Ok(value)
    }

    /// Records [`LruCache::pop`].
    pub fn pop<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.pop_entry(key).map(|(_, value)| value)
    }

    /// Records [`LruCache::pop_entry`].
    pub fn pop_entry<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        let entry = self.cache.pop_entry(key);
        self.monitor.record_removal(key, entry.is_some());
        tell_size(&self.monitor, self.cache.len());
        entry
    }

    /// Records [`LruCache::pop_lru`], as an eviction to make room.
    pub fn pop_lru(&mut self) -> Option<(K, V)> {
        let entry = self.cache.pop_lru()?;
        self.monitor.record_eviction(&entry.0, Cause::Capacity);
        tell_size(&self.monitor, self.cache.len());
        Some(entry)
    }

    /// Records [`LruCache::retain`].
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        self.cache.retain(|key, value| {
            let kept = keep(key, value);
            if !kept {
                self.monitor.record_removal(key, true);
            }
            kept
        });
        tell_size(&self.monitor, self.cache.len());
    }

    /// Records [`LruCache::clear`].
    pub fn clear(&mut self) {
        self.monitor.record_clear(self.cache.len() as u64);
        tell_size(&self.monitor, 0);
        self.cache.clear();
    }

    /// Records [`LruCache::resize`].
    pub fn resize(&mut self, capacity: NonZeroUsize) {
        self.monitor.count_leavers(Cause::Capacity, self.cache.len().saturating_sub(capacity.get()) as u64);
        self.cache.resize(capacity);
        self.monitor.set_capacity(capacity.get() as u64).expect("the capacity is not 0");
        tell_size(&self.monitor, self.cache.len());
    }

    /// The cache itself.
    pub fn inner(&self) -> &LruCache<K, V, S> {
        &self.cache
    }

    /// The cache itself. Calls on it are not recorded.
    pub fn inner_mut(&mut self) -> &mut LruCache<K, V, S> {
        &mut self.cache
    }

    /// Ends the monitoring, and gives the cache back.
    pub fn into_inner(self) -> LruCache<K, V, S> {
        self.cache
    }

    /// Its monitor.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    fn write<Q: Hash + ?Sized>(&self, key: &Q) -> Write {
        Write { hash: self.monitor.hash(key), entries: self.cache.len(), capacity: self.cache.cap().get() }
    }
}

/// What is known before a write. Afterwards the key is gone, and the cache may still be borrowed.
struct Write {
    hash: u64,
    entries: usize,
    capacity: usize,
}

impl Write {
    fn record(self, monitor: &Monitor, replaced: bool) {
        let evicts = !replaced && self.entries == self.capacity;
        monitor.stored(self.hash, None, None, replaced, evicts.into());
        tell_size(monitor, self.entries + usize::from(!replaced && !evicts));
    }
}

fn tell_size(monitor: &Monitor, entries: usize) {
    monitor.set_size(entries as u64, entries as u64);
}

impl<K, V, S> Deref for Lru<K, V, S> {
    type Target = LruCache<K, V, S>;

    fn deref(&self) -> &Self::Target {
        &self.cache
    }
}

impl<K, V, S> fmt::Debug for Lru<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Lru").field(&self.monitor.name()).finish()
    }
}
