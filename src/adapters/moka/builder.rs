//! The builders of both wrappers. The module that expands this supplies moka's `Cache`.

macro_rules! builder {
    ($wrapper:ident, $($listener:item)?) => {
        use std::time::Duration;

        use moka::notification::RemovalCause;
        use moka::policy::EvictionPolicy;

        use super::hooks::Hooks;

        /// The builder of [`Cache`], for a cache that tells its monitor all: its weights, its policy, its evictions and
        /// each entry's expiry.
        #[must_use]
        pub struct CacheBuilder<K, V> {
            inner: Inner<K, V, Cache<K, V>>,
            monitor: MonitorBuilder,
            weigher: Option<Weigher<K, V>>,
            hooks: Arc<Hooks<K, V>>,
            has_listener: bool,
        }

        impl<K: Hash + Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> $wrapper<K, V> {
            /// Takes the place of [`Cache::builder`]. `monitor` is a name, or a [`MonitorBuilder`].
            pub fn builder(monitor: impl Into<MonitorBuilder>) -> CacheBuilder<K, V> {
                let (inner, hooks) = (Cache::builder(), Arc::new(Hooks::new()));
                CacheBuilder { inner, monitor: monitor.into(), weigher: None, hooks, has_listener: false }
            }
        }

        impl<K: Hash + Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> CacheBuilder<K, V> {
            /// moka's own name for the cache, which it uses in its log.
            pub fn name(self, name: &str) -> Self {
                Self { inner: self.inner.name(name), ..self }
            }

            /// The most entries, or their greatest total weight.
            pub fn max_capacity(self, capacity: u64) -> Self {
                Self { inner: self.inner.max_capacity(capacity), ..self }
            }

            /// The entries to allocate for.
            pub fn initial_capacity(self, entries: usize) -> Self {
                Self { inner: self.inner.initial_capacity(entries), ..self }
            }

            /// The policy, which the monitor then predicts.
            pub fn eviction_policy(self, policy: EvictionPolicy) -> Self {
                let monitor = super::declare(self.monitor, &policy);
                Self { inner: self.inner.eviction_policy(policy), monitor, ..self }
            }

            /// The weight of each entry.
            pub fn weigher(self, weigher: impl Fn(&K, &V) -> u32 + Send + Sync + 'static) -> Self {
                let weigher = Arc::new(weigher);
                let own = Arc::clone(&weigher);
                let inner = self.inner.weigher(move |key, value| own(key, value));
                Self { inner, monitor: self.monitor.weighted(), weigher: Some(weigher), ..self }
            }

            /// Is told of each entry that leaves.
            pub fn eviction_listener(self, listener: impl Fn(Arc<K>, V, RemovalCause) + Send + Sync + 'static) -> Self {
                let hooks = Arc::clone(&self.hooks);
                let inner = self.inner.eviction_listener(move |key, value, cause| {
                    hooks.left(&key, cause);
                    listener(key, value, cause);
                });
                Self { inner, has_listener: true, ..self }
            }

            $($listener)?

            /// Lets an entry expire this long after it was stored.
            pub fn time_to_live(self, time: Duration) -> Self {
                Self { inner: self.inner.time_to_live(time), ..self }
            }

            /// Lets an entry expire this long after its last use.
            pub fn time_to_idle(self, time: Duration) -> Self {
                Self { inner: self.inner.time_to_idle(time), ..self }
            }

            /// Gives each entry a lifetime of its own.
            pub fn expire_after(self, expiry: impl moka::Expiry<K, V> + Send + Sync + 'static) -> Self {
                Self { inner: self.inner.expire_after(self.hooks.watch(expiry)), ..self }
            }

            /// Allows `invalidate_entries_if`.
            pub fn support_invalidation_closures(self) -> Self {
                Self { inner: self.inner.support_invalidation_closures(), ..self }
            }

            /// Builds the cache and its monitor.
            ///
            /// # Errors
            /// If the name is blank, or neither the cache nor the monitor's builder has a capacity.
            pub fn build(self) -> Result<$wrapper<K, V>, ConfigError> {
                self.build_with_hasher(RandomState::new())
            }

            /// The same with another hasher.
            ///
            /// # Errors
            /// As for [`build`](Self::build).
            pub fn build_with_hasher<S>(self, hasher: S) -> Result<$wrapper<K, V, S>, ConfigError>
            where
                S: BuildHasher + Clone + Send + Sync + 'static,
            {
                let this = if self.has_listener { self } else { self.eviction_listener(|_, _, _| {}) };
                let cache = this.inner.build_with_hasher(hasher);
                let (weigher, policy) = (this.weigher.clone(), cache.policy());
                let wrapper = $wrapper::new(this.monitor.complete(), cache, this.weigher, this.hooks.tells_stores())?;
                this.hooks.connect(wrapper.monitor.clone(), weigher, &policy);
                Ok(wrapper)
            }
        }

        impl<K, V> fmt::Debug for CacheBuilder<K, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple("CacheBuilder").field(&self.monitor).finish()
            }
        }
    };
}
