//! The wrapper of quick_cache 0.8.

use ::quick_cache as wrapped;

versioned! {
    /// A [`quick_cache::sync::Cache`] whose calls are recorded.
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
}
guards!();

impl<K: Eq + Hash, V: Clone, W: Weighter<K, V> + Clone, S: BuildHasher + Clone, L: Lifecycle<K, V> + Clone>
    QuickCache<K, V, W, S, L>
{
    /// Records [`Cache::insert_with_lifecycle`].
    pub fn insert_with_lifecycle(&self, key: K, value: V, state: &mut L::RequestState) {
        let Ok(()) = self.storing(key, value, false, |key, value| {
            self.cache.insert_with_lifecycle(key, value, state);
            Ok::<_, Infallible>(())
        });
    }

    /// Records [`Cache::try_insert_with_lifecycle`].
    pub fn try_insert_with_lifecycle(&self, key: K, value: V, state: &mut L::RequestState) -> Result<(), (K, V)> {
        self.storing(key, value, false, |key, value| self.cache.try_insert_with_lifecycle(key, value, state))
    }

    /// Records [`Cache::replace_with_lifecycle`].
    pub fn replace_with_lifecycle(
        &self,
        key: K,
        value: V,
        soft: bool,
        state: &mut L::RequestState,
    ) -> Result<(), (K, V)> {
        self.storing(key, value, true, |key, value| self.cache.replace_with_lifecycle(key, value, soft, state))
    }
}

impl<K: Eq + Hash, V: Clone, W: Weighter<K, V>, S: BuildHasher, L: Lifecycle<K, V>>
    PlaceholderGuard<'_, K, V, W, S, L>
{
    /// Records [`quick_cache::sync::PlaceholderGuard::insert_with_lifecycle`].
    pub fn insert_with_lifecycle(self, value: V, state: &mut L::RequestState) -> Result<(), V> {
        self.storing(value, |guard, value| guard.insert_with_lifecycle(value, state))
    }
}
