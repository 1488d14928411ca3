//! The calls of both wrappers.
//!
//! The module that expands these supplies moka's `Cache` and selectors, the macro `loader!(T)` for the type of a
//! loader, and the macro `later!(call)` that makes one of a call. `$load` is the method of `Lookup` that runs one.

macro_rules! wrapper {
    ($(#[$doc:meta])* $wrapper:ident, $load:ident $(, $async:ident, $await:ident)?) => {
        use std::fmt;
        use std::hash::{BuildHasher, Hash, RandomState};
        use std::sync::Arc;

        use moka::{Entry, Equivalent};

        use super::{MokaEntry, Recorder, Weigher, describe, mean_weight};
        use crate::adapters::lookup::Outcome;
        use crate::adapters::sized_by;
        use crate::monitor::{Cause, ConfigError, Monitor, MonitorBuilder};

        $(#[$doc])*
        pub struct $wrapper<K, V, S = RandomState> {
            cache: Arc<Cache<K, V, S>>,
            monitor: Monitor,
            weigher: Option<Weigher<K, V>>,
        }

        impl<K, V, S> $wrapper<K, V, S>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
        {
            /// Monitors `cache` under a name, or with the settings of a [`MonitorBuilder`].
            ///
            /// The capacity and the times to live and to idle are read from the cache. If it has a weigher, every
            /// entry is taken to have the mean weight; [`wrap_weighted`](Self::wrap_weighted) is more accurate.
            ///
            /// # Errors
            /// If the name is blank, or the capacity is 0. An unbounded cache needs a builder with the capacity to
            /// predict for.
            pub fn wrap(monitor: impl Into<MonitorBuilder>, cache: Cache<K, V, S>) -> Result<Self, ConfigError> {
                Self::new(monitor.into(), cache, None)
            }

            /// Monitors a cache that was built with `weigher`.
            ///
            /// # Errors
            /// As for [`wrap`](Self::wrap).
            pub fn wrap_weighted(
                monitor: impl Into<MonitorBuilder>,
                cache: Cache<K, V, S>,
                weigher: impl Fn(&K, &V) -> u32 + Send + Sync + 'static,
            ) -> Result<Self, ConfigError> {
                Self::new(monitor.into().weighted(), cache, Some(Arc::new(weigher)))
            }

            fn new(
                monitor: MonitorBuilder,
                cache: Cache<K, V, S>,
                weigher: Option<Weigher<K, V>>,
            ) -> Result<Self, ConfigError> {
                let cache = Arc::new(cache);
                let monitor = describe(monitor, &cache.policy());
                let monitor = sized_by(monitor, &cache, |cache| Some((cache.entry_count(), cache.weighted_size())));
                let wrapper = Self { cache, monitor: monitor.build()?, weigher };
                for (key, value) in wrapper.cache.iter() {
                    wrapper.monitor.found_stored(&*key, wrapper.recorder().weight(&key, &value));
                }
                Ok(wrapper)
            }

            /// Records [`Cache::get`].
            pub $($async)? fn get<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) -> Option<V> {
                let value = self.cache.get(key)$(.$await)?;
                self.monitor.request_weighted(self.monitor.hash(key), value.is_some(), self.recorder().mean);
                value
            }

            /// Records [`Cache::get_with`].
            pub $($async)? fn get_with(&self, key: K, init: loader!(V)) -> V {
                self.entry(key).or_insert_with(init)$(.$await)?.into_value()
            }

            /// Records [`Cache::get_with_by_ref`].
            pub $($async)? fn get_with_by_ref<Q>(&self, key: &Q, init: loader!(V)) -> V
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                self.entry_by_ref(key).or_insert_with(init)$(.$await)?.into_value()
            }

            /// Records [`Cache::optionally_get_with`]. A loader that finds nothing has not failed.
            pub $($async)? fn optionally_get_with(&self, key: K, init: loader!(Option<V>)) -> Option<V> {
                self.entry(key).or_optionally_insert_with(init)$(.$await)?.map(Entry::into_value)
            }

            /// Records [`Cache::optionally_get_with_by_ref`].
            pub $($async)? fn optionally_get_with_by_ref<Q>(&self, key: &Q, init: loader!(Option<V>)) -> Option<V>
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                self.entry_by_ref(key).or_optionally_insert_with(init)$(.$await)?.map(Entry::into_value)
            }

            /// Records [`Cache::try_get_with`].
            pub $($async)? fn try_get_with<E>(&self, key: K, init: loader!(Result<V, E>)) -> Result<V, Arc<E>>
            where
                E: Send + Sync + 'static,
            {
                self.entry(key).or_try_insert_with(init)$(.$await)?.map(Entry::into_value)
            }

            /// Records [`Cache::try_get_with_by_ref`].
            pub $($async)? fn try_get_with_by_ref<E, Q>(&self, key: &Q, init: loader!(Result<V, E>)) -> Result<V, Arc<E>>
            where
                E: Send + Sync + 'static,
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                self.entry_by_ref(key).or_try_insert_with(init)$(.$await)?.map(Entry::into_value)
            }

            /// [`Cache::entry`], for a call that is recorded.
            pub fn entry(&self, key: K) -> MokaEntry<'_, OwnedKeyEntrySelector<'_, K, V, S>, K, V> {
                MokaEntry { hash: self.monitor.hash(&key), selector: self.cache.entry(key), recorder: self.recorder() }
            }

            /// [`Cache::entry_by_ref`], for a call that is recorded.
            pub fn entry_by_ref<'a, Q>(&'a self, key: &'a Q) -> MokaEntry<'a, RefKeyEntrySelector<'a, K, Q, V, S>, K, V>
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                let selector = self.cache.entry_by_ref(key);
                MokaEntry { hash: self.monitor.hash(key), selector, recorder: self.recorder() }
            }

            /// Records [`Cache::insert`].
            pub $($async)? fn insert(&self, key: K, value: V) {
                self.recorder().record_insert(&key, &value);
                self.cache.insert(key, value)$(.$await)?;
            }

            /// Records [`Cache::remove`].
            pub $($async)? fn remove<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) -> Option<V> {
                self.monitor.invalidated(self.monitor.hash(key));
                self.cache.remove(key)$(.$await)?.inspect(|_| self.monitor.count_leavers(Cause::Removed, 1))
            }

            /// Records [`Cache::invalidate`].
            pub $($async)? fn invalidate<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) {
                self.monitor.record_removal(key, self.cache.contains_key(key));
                self.cache.invalidate(key)$(.$await)?;
            }

            /// Records [`Cache::invalidate_all`], as the removal of [`entry_count`](Self::entry_count) entries.
            pub fn invalidate_all(&self) {
                self.monitor.record_clear(self.cache.entry_count());
                self.cache.invalidate_all();
            }

            /// [`Cache::contains_key`], which is no request.
            pub fn contains_key<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) -> bool {
                self.cache.contains_key(key)
            }

            /// [`Cache::iter`], which is no request.
            pub fn iter(&self) -> Iter<'_, K, V> {
                self.cache.iter()
            }

            /// [`Cache::entry_count`]. Like the size in snapshots, it lags until moka runs its pending tasks.
            pub fn entry_count(&self) -> u64 {
                self.cache.entry_count()
            }

            /// [`Cache::weighted_size`].
            pub fn weighted_size(&self) -> u64 {
                self.cache.weighted_size()
            }

            /// [`Cache::run_pending_tasks`].
            pub $($async)? fn run_pending_tasks(&self) {
                self.cache.run_pending_tasks()$(.$await)?;
            }

            /// The cache itself. Calls on it are not recorded.
            pub fn inner(&self) -> &Cache<K, V, S> {
                &self.cache
            }

            /// Its monitor.
            pub fn monitor(&self) -> &Monitor {
                &self.monitor
            }

            fn recorder(&self) -> Recorder<'_, K, V> {
                let mean = match self.weigher {
                    Some(_) => None,
                    None => mean_weight(|| self.cache.entry_count(), || self.cache.weighted_size()),
                };
                Recorder { monitor: &self.monitor, weigher: self.weigher.as_ref(), mean }
            }
        }

        impl<K, V, S> Clone for $wrapper<K, V, S> {
            fn clone(&self) -> Self {
                Self { cache: Arc::clone(&self.cache), monitor: self.monitor.clone(), weigher: self.weigher.clone() }
            }
        }

        impl<K, V, S> fmt::Debug for $wrapper<K, V, S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($wrapper)).field(&self.monitor.name()).finish()
            }
        }

        selector!(OwnedKeyEntrySelector<'a, K, V, S>, [], $load $(, $async, $await)?);
        selector!(RefKeyEntrySelector<'a, K, Q, V, S>, [Q], $load $(, $async, $await)?);
    };
}

macro_rules! selector {
    ($selector:ty, [$($borrowed:ident)?], $load:ident $(, $async:ident, $await:ident)?) => {
        impl<'a, K, V, S $(, $borrowed)?> MokaEntry<'a, $selector, K, V>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
            $($borrowed: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,)?
        {
            /// The entry, after storing the default value if there was none.
            pub $($async)? fn or_default(self) -> Entry<K, V>
            where
                V: Default,
            {
                let entry = self.selector.or_default()$(.$await)?;
                self.recorder.found_or_stored(self.hash, entry)
            }

            /// The entry, after storing `value` if there was none.
            pub $($async)? fn or_insert(self, value: V) -> Entry<K, V> {
                let entry = self.selector.or_insert(value)$(.$await)?;
                self.recorder.found_or_stored(self.hash, entry)
            }

            /// The entry, after loading it if there was none.
            pub $($async)? fn or_insert_with(self, init: loader!(V)) -> Entry<K, V> {
                let mut lookup = self.recorder.lookup(self.hash);
                let entry = self.selector.or_insert_with(later!(lookup.$load(init, |_| Outcome::Value)))$(.$await)?;
                self.recorder.found(lookup, entry)
            }

            /// The entry, after loading it if there was none and `init` finds a value.
            pub $($async)? fn or_optionally_insert_with(self, init: loader!(Option<V>)) -> Option<Entry<K, V>> {
                let mut lookup = self.recorder.lookup(self.hash);
                let outcome = |loaded: &Option<V>| if loaded.is_some() { Outcome::Value } else { Outcome::Nothing };
                let entry = self.selector.or_optionally_insert_with(later!(lookup.$load(init, outcome)))$(.$await)?;
                entry.map(|entry| self.recorder.found(lookup, entry))
            }

            /// The entry, after loading it if there was none, or the error of the loader.
            pub $($async)? fn or_try_insert_with<E>(self, init: loader!(Result<V, E>)) -> Result<Entry<K, V>, Arc<E>>
            where
                E: Send + Sync + 'static,
            {
                let mut lookup = self.recorder.lookup(self.hash);
                let entry = self.selector.or_try_insert_with(later!(lookup.$load(init, Outcome::of_result)))$(.$await)?;
                entry.map(|entry| self.recorder.found(lookup, entry))
            }
        }
    };
}
