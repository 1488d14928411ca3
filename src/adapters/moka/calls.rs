//! The calls of both wrappers.
//!
//! The module that expands these supplies moka's `Cache` and selectors, the macros `loader!(T)`, `computer!(T)` and
//! `replace_if!()` for the types of closures, `hold!(loader)`, and `later!(call)` that makes a loader of a call. `$load` is the method of `Lookup` that runs one.

macro_rules! wrapper {
    ($(#[$doc:meta])* $wrapper:ident, $load:ident $(, $async:ident, $await:ident, $future:ident)?) => {
        use std::fmt;
        use std::hash::{BuildHasher, Hash, RandomState};
        use std::sync::Arc;

        use moka::ops::compute::{CompResult, Op};
        use moka::{Entry, Equivalent, PredicateError};

        use super::{Shared, MokaEntry, Recorder, Stored, Weigher, describe, mean_weight};
        use crate::adapters::lookup::{Lookup, Outcome};
        use crate::adapters::sized_by;
        use crate::monitor::{Cause, ConfigError, Monitor, MonitorBuilder};

        $(#[$doc])*
        pub struct $wrapper<K, V, S = RandomState> {
            cache: Arc<Cache<K, V, S>>,
            monitor: Monitor,
            shared: Arc<Shared<K, V>>,
        }

        /// What `entry` gives.
        pub type OwnedKeyEntrySelector<'a, K, V, S = RandomState> = MokaEntry<'a, OwnedSelector<'a, K, V, S>, K, V>;
        /// What `entry_by_ref` gives.
        pub type RefKeyEntrySelector<'a, K, Q, V, S = RandomState> = MokaEntry<'a, RefSelector<'a, K, Q, V, S>, K, V>;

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
            /// A capacity of 0 switches the cache off. It is then only counted, unless the builder has a capacity to
            /// predict for.
            ///
            /// # Errors
            /// If the name is blank, or the cache is unbounded and the builder has no capacity to predict for.
            pub fn wrap(monitor: impl Into<MonitorBuilder>, cache: Cache<K, V, S>) -> Result<Self, ConfigError> {
                Self::new(monitor.into(), cache, None, false)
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
                Self::new(monitor.into().weighted(), cache, Some(Arc::new(weigher)), false)
            }

            fn new(
                monitor: MonitorBuilder,
                cache: Cache<K, V, S>,
                weigher: Option<Weigher<K, V>>,
                tells_stores: bool,
            ) -> Result<Self, ConfigError> {
                let cache = Arc::new(cache);
                let monitor = describe(monitor, &cache.policy());
                let monitor = sized_by(monitor, &cache, |cache| Some((cache.entry_count(), cache.weighted_size())));
                let monitor = monitor.contents_by(|grouper| {
                    let cache = Arc::downgrade(&cache);
                    let weigher = weigher.clone();
                    let read = move |cache: Arc<Cache<K, V, S>>| {
                        crate::adapters::moka::contents::contents(cache.iter(), weigher.as_ref(), &grouper)
                    };
                    Box::new(move || cache.upgrade().map(&read).unwrap_or_default())
                });
                let shared = Arc::new(Shared::new(weigher, tells_stores, cache.policy().max_capacity() == Some(0)));
                let wrapper = Self { cache, monitor: monitor.build()?, shared };
                for (key, value) in wrapper.cache.iter() {
                    wrapper.monitor.found_stored(&*key, wrapper.recorder().weight(&key, &value));
                }
                Ok(wrapper)
            }

            /// Records [`Cache::get`].
            pub $($async)? fn get<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) -> Option<V> {
                let value = self.cache.get(key)$(.$await)?;
                self.monitor.request_key(key, value.is_some(), self.recorder().mean);
                value
            }

            /// Records [`Cache::get_with`].
            pub $($async)? fn get_with(&self, key: K, init: loader!(V)) -> V {
                let (mut lookup, init) = (self.recorder().lookup(self.monitor.hashed(&key)), hold!(init));
                let entry = self.cache.entry(key).or_insert_with(later!(lookup.$load(init, |_| Outcome::Value)))$(.$await)?;
                self.recorder().found(lookup, entry).into_value()
            }

            /// Records [`Cache::get_with_by_ref`].
            pub $($async)? fn get_with_by_ref<Q>(&self, key: &Q, init: loader!(V)) -> V
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                let (mut lookup, init) = (self.recorder().lookup(self.monitor.hashed(key)), hold!(init));
                let entry = self.cache.entry_by_ref(key).or_insert_with(later!(lookup.$load(init, |_| Outcome::Value)))$(.$await)?;
                self.recorder().found(lookup, entry).into_value()
            }

            /// Records [`Cache::optionally_get_with`]. A loader that finds nothing has not failed.
            pub $($async)? fn optionally_get_with(&self, key: K, init: loader!(Option<V>)) -> Option<V> {
                let (mut lookup, init) = (self.recorder().lookup(self.monitor.hashed(&key)), hold!(init));
                let entry = self.cache.entry(key).or_optionally_insert_with(later!(lookup.$load(init, Outcome::of_option)))$(.$await)?;
                entry.map(|entry| self.recorder().found(lookup, entry).into_value())
            }

            /// Records [`Cache::optionally_get_with_by_ref`].
            pub $($async)? fn optionally_get_with_by_ref<Q>(&self, key: &Q, init: loader!(Option<V>)) -> Option<V>
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                let (mut lookup, init) = (self.recorder().lookup(self.monitor.hashed(key)), hold!(init));
                let entry = self.cache.entry_by_ref(key).or_optionally_insert_with(later!(lookup.$load(init, Outcome::of_option)))$(.$await)?;
                entry.map(|entry| self.recorder().found(lookup, entry).into_value())
            }

            /// Records [`Cache::try_get_with`].
            pub $($async)? fn try_get_with<E>(&self, key: K, init: loader!(Result<V, E>)) -> Result<V, Arc<E>>
            where
                E: Send + Sync + 'static,
            {
                let (mut lookup, init) = (self.recorder().lookup(self.monitor.hashed(&key)), hold!(init));
                let entry = self.cache.entry(key).or_try_insert_with(later!(lookup.$load(init, Outcome::of_result)))$(.$await)?;
                entry.map(|entry| self.recorder().found(lookup, entry).into_value())
            }

            /// Records [`Cache::try_get_with_by_ref`].
            pub $($async)? fn try_get_with_by_ref<E, Q>(&self, key: &Q, init: loader!(Result<V, E>)) -> Result<V, Arc<E>>
            where
                E: Send + Sync + 'static,
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                let (mut lookup, init) = (self.recorder().lookup(self.monitor.hashed(key)), hold!(init));
                let entry = self.cache.entry_by_ref(key).or_try_insert_with(later!(lookup.$load(init, Outcome::of_result)))$(.$await)?;
                entry.map(|entry| self.recorder().found(lookup, entry).into_value())
            }

            /// [`Cache::entry`], for a call that is recorded.
            pub fn entry(&self, key: K) -> OwnedKeyEntrySelector<'_, K, V, S> {
                MokaEntry { key: self.monitor.hashed(&key), selector: self.cache.entry(key), recorder: self.recorder() }
            }

            /// [`Cache::entry_by_ref`], for a call that is recorded.
            pub fn entry_by_ref<'a, Q>(&'a self, key: &'a Q) -> RefKeyEntrySelector<'a, K, Q, V, S>
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                let selector = self.cache.entry_by_ref(key);
                MokaEntry { key: self.monitor.hashed(key), selector, recorder: self.recorder() }
            }

            /// Records [`Cache::insert`].
            pub $($async)? fn insert(&self, key: K, value: V) {
                let (hash, weight) = (self.monitor.hash_to_store(&key), self.recorder().weight(&key, &value));
                // Afterwards, so that a listener hears of the old entry's expiry before the monitor of the new one.
                self.monitor.vacancies().note(hash, || !self.cache.contains_key(&key));
                let _stored = Stored { recorder: self.recorder(), hash, weight };
                self.cache.insert(key, value)$(.$await)?;
            }

            /// Records [`Cache::remove`].
            pub $($async)? fn remove<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) -> Option<V> {
                self.monitor.invalidated(self.monitor.hash(key));
                self.cache.remove(key)$(.$await)?.inspect(|_| self.monitor.count_departures(Cause::Removed, 1))
            }

            /// Records [`Cache::invalidate`].
            pub $($async)? fn invalidate<Q: Equivalent<K> + Hash + ?Sized>(&self, key: &Q) {
                self.monitor.record_removal(key, self.cache.contains_key(key));
                self.cache.invalidate(key)$(.$await)?;
            }

            /// Records [`Cache::invalidate_all`], as the removal of [`entry_count`](Self::entry_count) entries, or of
            /// those that were stored since the last call if they are fewer.
            pub fn invalidate_all(&self) {
                self.monitor.record_clear(self.cache.entry_count().min(self.shared.stored_since_clear(&self.monitor)));
                self.cache.invalidate_all();
            }

            /// Records [`Cache::invalidate_entries_if`]: each removal when moka gets to it.
            pub fn invalidate_entries_if<F>(&self, predicate: F) -> Result<PredicateId, PredicateError>
            where
                F: Fn(&K, &V) -> bool + Send + Sync + 'static,
            {
                self.cache.invalidate_entries_if(super::recording(self.monitor.clone(), predicate))
            }

            /// Records [`Cache::get_with_if`].
            #[deprecated = "as in moka: use `entry().or_insert_with_if()`"]
            pub $($async)? fn get_with_if(&self, key: K, init: loader!(V), replace_if: replace_if!()) -> V {
                let init = hold!(init);
                self.entry(key).or_insert_with_if(init, replace_if)$(.$await)?.into_value()
            }

            /// [`Cache::name`], which is moka's own and not the monitor's.
            pub fn name(&self) -> Option<&str> {
                self.cache.name()
            }

            /// [`Cache::policy`].
            pub fn policy(&self) -> moka::Policy {
                self.cache.policy()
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
                let mean = match self.shared.weigher {
                    Some(_) => None,
                    None => mean_weight(|| self.cache.entry_count(), || self.cache.weighted_size()),
                };
                Recorder { monitor: &self.monitor, shared: &self.shared, mean }
            }
        }

        impl<K, V, S> crate::Balanceable for $wrapper<K, V, S> {
            fn downgrade(&self) -> crate::monitor::WeakCache {
                self.monitor.downgrade()
            }
        }

        impl<K, V, S> Clone for $wrapper<K, V, S> {
            fn clone(&self) -> Self {
                Self { cache: Arc::clone(&self.cache), monitor: self.monitor.clone(), shared: Arc::clone(&self.shared) }
            }
        }

        impl<'a, K, V, S> IntoIterator for &'a $wrapper<K, V, S>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
        {
            type Item = (Arc<K>, V);
            type IntoIter = Iter<'a, K, V>;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }

        impl<K, V, S> fmt::Debug for $wrapper<K, V, S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($wrapper)).field(&self.monitor.name()).finish()
            }
        }

        selector!(OwnedSelector<'a, K, V, S>, [], $load $(, $async, $await, $future)?);
        selector!(RefSelector<'a, K, Q, V, S>, [Q], $load $(, $async, $await, $future)?);
    };
}

macro_rules! selector {
    ($selector:ty, [$($borrowed:ident)?], $load:ident $(, $async:ident, $await:ident, $future:ident)?) => {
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
                self.recorder.found_or_stored(self.key, entry)
            }

            /// The entry, after storing `value` if there was none.
            pub $($async)? fn or_insert(self, value: V) -> Entry<K, V> {
                let entry = self.selector.or_insert(value)$(.$await)?;
                self.recorder.found_or_stored(self.key, entry)
            }

            /// The entry, after loading it if there was none.
            pub $($async)? fn or_insert_with(self, init: loader!(V)) -> Entry<K, V> {
                let (mut lookup, init) = (self.recorder.lookup(self.key), hold!(init));
                let entry = self.selector.or_insert_with(later!(lookup.$load(init, |_| Outcome::Value)))$(.$await)?;
                self.recorder.found(lookup, entry)
            }

            /// The entry, after loading it if there was none or `replace_if` says so. No capacity would spare that load.
            pub $($async)? fn or_insert_with_if(self, init: loader!(V), mut replace_if: replace_if!()) -> Entry<K, V> {
                let (monitor, hash) = (self.recorder.monitor, self.key.hash);
                let (mut lookup, init) = (Lookup::new(monitor, self.key, self.recorder.mean), hold!(init));
                let is_stale = move |value: &V| replace_if(value).then(|| monitor.invalidated(hash)).is_some();
                let load = later!(lookup.$load(init, |_| Outcome::Value));
                let entry = self.selector.or_insert_with_if(load, is_stale)$(.$await)?;
                self.recorder.found(lookup, entry)
            }

            /// Keeps, stores or removes the entry as `compute` says. It is a request, which hits if there is one.
            pub $($async)? fn and_compute_with<$($future: Future<Output = Op<V>>)?>(
                self,
                compute: computer!(Op<V>),
            ) -> CompResult<K, V> {
                let result = self.selector.and_compute_with(self.recorder.asking(self.key, compute))$(.$await)?;
                self.recorder.computed(&result);
                result
            }

            /// `and_compute_with` for a closure that can fail.
            pub $($async)? fn and_try_compute_with<$($future: Future<Output = Result<Op<V>, E>>,)? E: Send + Sync + 'static>(
                self,
                compute: computer!(Result<Op<V>, E>),
            ) -> Result<CompResult<K, V>, E> {
                let result = self.selector.and_try_compute_with(self.recorder.asking(self.key, compute))$(.$await)?;
                result.inspect(|result| self.recorder.computed(result))
            }

            /// `and_compute_with` for a closure that always stores.
            pub $($async)? fn and_upsert_with<$($future: Future<Output = V>)?>(self, compute: computer!(V)) -> Entry<K, V> {
                let entry = self.selector.and_upsert_with(self.recorder.asking(self.key, compute))$(.$await)?;
                self.recorder.stored_if_fresh(entry)
            }

            /// The entry, after loading it if there was none and `init` finds a value.
            pub $($async)? fn or_optionally_insert_with(self, init: loader!(Option<V>)) -> Option<Entry<K, V>> {
                let (mut lookup, init) = (self.recorder.lookup(self.key), hold!(init));
                let entry = self.selector.or_optionally_insert_with(later!(lookup.$load(init, Outcome::of_option)))$(.$await)?;
                entry.map(|entry| self.recorder.found(lookup, entry))
            }

            /// The entry, after loading it if there was none, or the error of the loader.
            pub $($async)? fn or_try_insert_with<E>(self, init: loader!(Result<V, E>)) -> Result<Entry<K, V>, Arc<E>>
            where
                E: Send + Sync + 'static,
            {
                let (mut lookup, init) = (self.recorder.lookup(self.key), hold!(init));
                let entry = self.selector.or_try_insert_with(later!(lookup.$load(init, Outcome::of_result)))$(.$await)?;
                entry.map(|entry| self.recorder.found(lookup, entry))
            }
        }
    };
}
