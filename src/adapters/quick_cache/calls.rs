//! The calls of the wrappers. The module that expands this supplies one version of the crate as `wrapped`.

macro_rules! versioned {
    ($(#[$doc:meta])*) => {
        use std::convert::Infallible;
        use std::fmt;
        use std::hash::{BuildHasher, Hash};
        use std::sync::Arc;

        use wrapped::sync::{Cache, DefaultLifecycle, Iter, LockContention};
        use wrapped::{DefaultHashBuilder, Equivalent, Lifecycle, MemoryUsed, UnitWeighter, Weighter};

        use crate::adapters::lookup::{Lookup, Outcome};
        use crate::adapters::quick_cache::recorder::{Recorder, SHARD_STEP};
        use crate::adapters::sized_by;
        use crate::monitor::{Cause, ConfigError, Monitor, MonitorBuilder};

        $(#[$doc])*
        ///
        /// A clone shares the same cache. It is predicted as quick_cache at its default settings, unless the builder
        /// declares a policy. Its evictions are not seen.
        pub struct QuickCache<K, V, W = UnitWeighter, S = DefaultHashBuilder, L = DefaultLifecycle<K, V>> {
            cache: Arc<Cache<K, V, W, S, L>>,
            recorder: Recorder,
            /// A copy of the cache's own, which it does not give out. `None` if it counts entries.
            weighter: Option<W>,
        }

        impl<K: Eq + Hash, V: Clone, S: BuildHasher + Clone, L: Lifecycle<K, V> + Clone> QuickCache<K, V, UnitWeighter, S, L>
        where
            Cache<K, V, UnitWeighter, S, L>: Send + Sync + 'static,
        {
            /// Monitors a cache that counts entries, under a name or with the settings of a [`MonitorBuilder`].
            ///
            /// A capacity of 0 switches the cache off. It is then only counted, unless the builder has a capacity to predict for.
            ///
            /// # Errors
            /// If the name is blank.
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
            /// If the name is blank.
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
                let recorder = Recorder::new(monitor, cache.num_shards(), cache.shard_capacity())?;
                // Unlike `iter`, this needs no clone of a key.
                cache.retain(|key, value| {
                    recorder.monitor.found_stored(key, weighter.as_ref().map(|weighter| weighter.weight(key, value)));
                    true
                });
                Ok(Self { recorder, cache, weighter })
            }

            /// Records [`Cache::get`].
            #[inline]
            pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
                let value = self.cache.get(key);
                self.monitor().record(key, value.is_some());
                value
            }

            /// Records [`Cache::try_get`]. A call that finds the lock taken is no request.
            pub fn try_get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Result<Option<V>, LockContention> {
                self.cache.try_get(key).inspect(|value| self.monitor().record(key, value.is_some()))
            }

            /// Records [`Cache::get_or_insert_with`].
            pub fn get_or_insert_with<Q, E>(&self, key: &Q, load: impl FnOnce() -> Result<V, E>) -> Result<V, E>
            where
                Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
            {
                let mut lookup = Lookup::of(self.monitor(), key);
                let value = self.cache.get_or_insert_with(key, || lookup.load(load, Outcome::of_result))?;
                Ok(self.found(lookup, key, value))
            }

            /// Records [`Cache::get_or_insert_async`].
            pub async fn get_or_insert_async<Q, E>(&self, key: &Q, load: impl Future<Output = Result<V, E>>) -> Result<V, E>
            where
                Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
            {
                let (mut lookup, load) = (Lookup::of(self.monitor(), key), std::pin::pin!(load));
                let value = self.cache.get_or_insert_async(key, lookup.load_async(load, Outcome::of_result)).await?;
                Ok(self.found(lookup, key, value))
            }

            fn found<Q: Hash + ToOwned<Owned = K> + ?Sized>(&self, lookup: Lookup<'_>, key: &Q, value: V) -> V {
                if lookup.found() {
                    let weight = self.weighter.as_ref().map(|weighter| weighter.weight(&key.to_owned(), &value));
                    self.recorder.stored(self.monitor().hash(key), weight, false);
                }
                value
            }

            /// Records [`Cache::insert`].
            #[inline]
            pub fn insert(&self, key: K, value: V) {
                let Ok(()) = self.storing(key, value, false, |key, value| {
                    self.cache.insert(key, value);
                    Ok::<_, Infallible>(())
                });
            }

            /// Records [`Cache::try_insert`].
            pub fn try_insert(&self, key: K, value: V) -> Result<(), (K, V)> {
                self.storing(key, value, false, |key, value| self.cache.try_insert(key, value))
            }

            /// Records [`Cache::replace`].
            pub fn replace(&self, key: K, value: V, soft: bool) -> Result<(), (K, V)> {
                self.storing(key, value, true, |key, value| self.cache.replace(key, value, soft))
            }

            #[inline(always)]
            fn storing<E>(&self, key: K, value: V, replaces: bool, store: impl FnOnce(K, V) -> Result<(), E>) -> Result<(), E> {
                let (hash, weight) = (self.monitor().hash_to_store(&key), self.weight_of(&key, &value));
                store(key, value).inspect(|()| self.recorder.stored(hash, weight, replaces))
            }

            #[inline(always)]
            fn weight_of(&self, key: &K, value: &V) -> Option<u64> {
                self.weighter.as_ref().map(|weighter| weighter.weight(key, value))
            }

            /// Records [`Cache::try_remove`].
            pub fn try_remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Result<Option<(K, V)>, LockContention> {
                self.cache.try_remove(key).inspect(|removed| self.monitor().record_removal(key, removed.is_some()))
            }

            /// Records [`Cache::drain`], as a removal of each entry that it gives.
            pub fn drain(&self) -> Drain<'_, K, V, W, S, L> {
                Drain { entries: self.cache.drain(), monitor: self.monitor() }
            }

            /// Records [`Cache::remove`].
            pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(K, V)> {
                self.monitor().removing(key, || self.cache.remove(key))
            }

            /// Records [`Cache::remove_if`].
            pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
                &self,
                key: &Q,
                when: impl FnOnce(&V) -> bool,
            ) -> Option<(K, V)> {
                self.cache.remove_if(key, |value| when(value).then(|| self.monitor().record_removal(key, true)).is_some())
            }

            /// Records [`Cache::retain`].
            pub fn retain(&self, keep: impl Fn(&K, &V) -> bool) {
                self.cache.retain(|key, value| {
                    keep(key, value) || {
                        self.monitor().record_removal(key, true);
                        false
                    }
                });
            }

            /// Records [`Cache::clear`].
            pub fn clear(&self) {
                self.monitor().record_clear(self.cache.len() as u64);
                self.cache.clear();
            }

            /// Records [`Cache::set_capacity`]. The monitor takes 0 for 1.
            pub fn set_capacity(&self, capacity: u64) {
                self.cache.set_capacity(capacity);
                self.recorder.resized(self.cache.capacity(), self.cache.shard_capacity());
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

            /// [`Cache::try_peek`].
            pub fn try_peek<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Result<Option<V>, LockContention> {
                self.cache.try_peek(key)
            }

            /// [`Cache::try_contains_key`].
            pub fn try_contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Result<bool, LockContention> {
                self.cache.try_contains_key(key)
            }

            /// [`Cache::shard_index`].
            pub fn shard_index<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> usize {
                self.cache.shard_index(key)
            }

            /// [`Cache::shard_capacity`].
            pub fn shard_capacity(&self) -> u64 {
                self.cache.shard_capacity()
            }

            /// [`Cache::num_shards`].
            pub fn num_shards(&self) -> usize {
                self.cache.num_shards()
            }

            /// [`Cache::memory_used`].
            pub fn memory_used(&self) -> MemoryUsed {
                self.cache.memory_used()
            }

            /// [`Cache::reserve`].
            pub fn reserve(&self, additional: usize) {
                self.cache.reserve(additional);
            }

            /// [`Cache::iter`], which is no request.
            pub fn iter(&self) -> Iter<'_, K, V, W, S, L>
            where
                K: Clone,
            {
                self.cache.iter()
            }

            /// The hits so far, by the monitor's count. It takes a snapshot, and needs no `stats` feature.
            pub fn hits(&self) -> u64 {
                self.monitor().snapshot().hits
            }

            /// The same for the misses.
            pub fn misses(&self) -> u64 {
                self.monitor().snapshot().misses
            }

            /// The cache itself. Calls on it are not recorded.
            pub fn inner(&self) -> &Cache<K, V, W, S, L> {
                &self.cache
            }

            /// Its monitor.
            pub fn monitor(&self) -> &Monitor {
                &self.recorder.monitor
            }
        }

        impl<K, V, W, S, L> crate::Balanceable for QuickCache<K, V, W, S, L>
        where
            K: Eq + Hash,
            V: Clone,
            W: Weighter<K, V> + Clone,
            S: BuildHasher + Clone,
            L: Lifecycle<K, V> + Clone,
            Cache<K, V, W, S, L>: Send + Sync + 'static,
        {
            fn downgrade(&self) -> crate::monitor::WeakCache {
                let (tell, step) = (self.recorder.detached(), SHARD_STEP * self.cache.num_shards() as u64);
                crate::monitor::WeakCache::resizing(self.monitor(), &self.cache, step, move |cache, monitor, capacity| {
                    cache.set_capacity(capacity);
                    tell(monitor).resized(cache.capacity(), cache.shard_capacity());
                })
            }
        }

        impl<K, V, W: Clone, S, L> Clone for QuickCache<K, V, W, S, L> {
            fn clone(&self) -> Self {
                Self { cache: Arc::clone(&self.cache), recorder: self.recorder.clone(), weighter: self.weighter.clone() }
            }
        }

        impl<K, V, W, S, L> fmt::Debug for QuickCache<K, V, W, S, L> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple("QuickCache").field(&self.recorder.monitor.name()).finish()
            }
        }

        /// The iterator of [`QuickCache::drain`].
        #[derive(Debug)]
        #[must_use]
        pub struct Drain<'a, K, V, W, S, L> {
            entries: wrapped::sync::Drain<'a, K, V, W, S, L>,
            monitor: &'a Monitor,
        }

        impl<K: Hash + Eq, V, W: Weighter<K, V>, S: BuildHasher, L: Lifecycle<K, V>> Iterator for Drain<'_, K, V, W, S, L> {
            type Item = (K, V);

            fn next(&mut self) -> Option<(K, V)> {
                self.entries.next().inspect(|entry| self.monitor.record_removal(&entry.0, true))
            }
        }
    };
}
