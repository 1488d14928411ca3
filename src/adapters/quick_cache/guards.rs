//! The calls of the wrappers that leave a placeholder, and what they give. They go with `wrapper!`.

macro_rules! guards {
    () => {
        use std::time::Duration;

        pub use wrapped::sync::EntryAction;

        use crate::adapters::lookup::Load;

        /// The right to store a key that was missing, as in quick_cache. The time until then counts as a load, which has
        /// failed if this is dropped.
        pub struct PlaceholderGuard<'a, K, V, W = UnitWeighter, S = DefaultHashBuilder, L = DefaultLifecycle<K, V>> {
            guard: wrapped::sync::PlaceholderGuard<'a, K, V, W, S, L>,
            load: Load<'a>,
            recorder: &'a Recorder,
            /// Only a weighted cache needs a copy of the key.
            weighing: Option<(&'a W, K)>,
        }

        /// What [`QuickCache::get_value_or_guard`] gives, as in quick_cache.
        #[derive(Debug)]
        pub enum GuardResult<'a, K, V, W = UnitWeighter, S = DefaultHashBuilder, L = DefaultLifecycle<K, V>> {
            /// The key's value.
            Value(V),
            /// The key was missing.
            Guard(PlaceholderGuard<'a, K, V, W, S, L>),
            /// Another caller held the guard for too long.
            Timeout,
        }

        /// What [`QuickCache::entry`] gives, as in quick_cache.
        #[derive(Debug)]
        pub enum EntryResult<'a, K, V, W, S, L, T> {
            /// The entry stays, and the closure gave this.
            Retained(T),
            /// The entry was taken out.
            Removed(K, V),
            /// The entry's value was taken out, and another is to be stored.
            Replaced(PlaceholderGuard<'a, K, V, W, S, L>, V),
            /// The key was missing.
            Vacant(PlaceholderGuard<'a, K, V, W, S, L>),
            /// Another caller held the guard for too long.
            Timeout,
        }

        impl<K: Eq + Hash, V: Clone, W: Weighter<K, V>, S: BuildHasher, L: Lifecycle<K, V>>
            PlaceholderGuard<'_, K, V, W, S, L>
        {
            /// Stores the value, and records that.
            ///
            /// # Errors
            /// It gives the value back if the key has been written or removed meanwhile.
            pub fn insert(self, value: V) -> Result<(), V> {
                self.storing(value, |guard, value| guard.insert(value))
            }

            fn storing(
                self,
                value: V,
                insert: impl FnOnce(wrapped::sync::PlaceholderGuard<'_, K, V, W, S, L>, V) -> Result<(), V>,
            ) -> Result<(), V> {
                let weight = self.weighing.map(|(weighter, key)| weighter.weight(&key, &value));
                let hash = self.load.end(Outcome::Value);
                insert(self.guard, value).inspect(|()| self.recorder.stored(hash, weight, false))
            }
        }

        impl<K, V, W, S, L> fmt::Debug for PlaceholderGuard<'_, K, V, W, S, L> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct("PlaceholderGuard").finish_non_exhaustive()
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
            /// Records [`Cache::get_value_or_guard`].
            pub fn get_value_or_guard<Q>(&self, key: &Q, timeout: Option<Duration>) -> GuardResult<'_, K, V, W, S, L>
            where
                Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
            {
                let result = self.cache.get_value_or_guard(key, timeout);
                self.monitor().record(key, matches!(result, wrapped::sync::GuardResult::Value(_)));
                match result {
                    wrapped::sync::GuardResult::Value(value) => GuardResult::Value(value),
                    wrapped::sync::GuardResult::Guard(guard) => GuardResult::Guard(self.guard(key, guard)),
                    wrapped::sync::GuardResult::Timeout => GuardResult::Timeout,
                }
            }

            /// Records [`Cache::get_value_or_guard_async`].
            pub async fn get_value_or_guard_async<'a, Q>(
                &'a self,
                key: &Q,
            ) -> Result<V, PlaceholderGuard<'a, K, V, W, S, L>>
            where
                Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
            {
                let result = self.cache.get_value_or_guard_async(key).await;
                self.monitor().record(key, result.is_ok());
                result.map_err(|guard| self.guard(key, guard))
            }

            /// Records [`Cache::entry`], as a request that hits if `on_occupied` runs.
            pub fn entry<Q, T>(
                &self,
                key: &Q,
                timeout: Option<Duration>,
                on_occupied: impl FnOnce(&K, &mut V) -> EntryAction<T>,
            ) -> EntryResult<'_, K, V, W, S, L, T>
            where
                Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
            {
                self.entered(key, self.cache.entry(key, timeout, self.occupied(on_occupied)))
            }

            /// Records [`Cache::entry_async`].
            pub async fn entry_async<'a, Q, T>(
                &'a self,
                key: &Q,
                on_occupied: impl FnOnce(&K, &mut V) -> EntryAction<T>,
            ) -> EntryResult<'a, K, V, W, S, L, T>
            where
                Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
            {
                self.entered(key, self.cache.entry_async(key, self.occupied(on_occupied)).await)
            }

            /// Records the hit, with the weight that the value has afterwards, and a removal before it is made.
            fn occupied<T>(
                &self,
                act: impl FnOnce(&K, &mut V) -> EntryAction<T>,
            ) -> impl FnOnce(&K, &mut V) -> EntryAction<T> {
                move |key, value| {
                    let (action, monitor) = (act(key, value), self.monitor());
                    let hash = monitor.request_key(key, true, self.weight_of(key, value));
                    if !matches!(action, EntryAction::Retain(_)) {
                        monitor.count_departures(
                            if matches!(action, EntryAction::Remove) { Cause::Removed } else { Cause::Replaced },
                            1,
                        );
                        monitor.invalidated(hash);
                    }
                    action
                }
            }

            fn entered<'a, Q: Hash + ToOwned<Owned = K> + ?Sized, T>(
                &'a self,
                key: &Q,
                result: wrapped::sync::EntryResult<'a, K, V, W, S, L, T>,
            ) -> EntryResult<'a, K, V, W, S, L, T> {
                use wrapped::sync::EntryResult as Theirs;
                if matches!(result, Theirs::Vacant(_) | Theirs::Timeout) {
                    self.monitor().record(key, false);
                }
                match result {
                    Theirs::Retained(output) => EntryResult::Retained(output),
                    Theirs::Removed(key, value) => EntryResult::Removed(key, value),
                    Theirs::Replaced(guard, value) => EntryResult::Replaced(self.guard(key, guard), value),
                    Theirs::Vacant(guard) => EntryResult::Vacant(self.guard(key, guard)),
                    Theirs::Timeout => EntryResult::Timeout,
                }
            }

            fn guard<'a, Q: Hash + ToOwned<Owned = K> + ?Sized>(
                &'a self,
                key: &Q,
                guard: wrapped::sync::PlaceholderGuard<'a, K, V, W, S, L>,
            ) -> PlaceholderGuard<'a, K, V, W, S, L> {
                let weighing = self.weighter.as_ref().map(|weighter| (weighter, key.to_owned()));
                let load = Load::start(self.monitor(), self.monitor().hash(key));
                PlaceholderGuard { guard, load, recorder: &self.recorder, weighing }
            }
        }
    };
}
