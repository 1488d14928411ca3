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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Balanceable;

    #[derive(Clone)]
    struct ByValue;

    impl Weighter<u64, u64> for ByValue {
        fn weight(&self, _key: &u64, weight: &u64) -> u64 {
            *weight
        }
    }

    /// The hot share of a shard of about 125 after a hundred resizes. The heaviest entry that it takes shows that.
    fn share_after(resize: impl Fn(&QuickCache<u64, u64, ByValue>, u64)) -> f64 {
        let options = wrapped::OptionsBuilder::new().shards(1).weight_capacity(125).build().unwrap();
        let cache = Cache::with_options(options, ByValue, Default::default(), Default::default());
        let cache = QuickCache::wrap_weighted("worn", cache, ByValue).unwrap();
        (0..100).for_each(|round| resize(&cache, 100 + round * 37 % 50));
        let is_taken = |&weight: &u64| {
            cache.clear();
            cache.insert(0, weight);
            cache.contains_key(&0)
        };
        (1..cache.capacity()).rfind(is_taken).unwrap() as f64 / cache.capacity() as f64
    }

    #[test]
    fn a_balancers_steps_keep_the_hot_share_that_other_resizes_wear_away() {
        assert!(share_after(|cache, capacity| cache.set_capacity(capacity)) < 0.7);
        let balanced = share_after(|cache, capacity| {
            let weak = cache.downgrade();
            weak.resize(capacity / weak.step * weak.step);
        });
        assert!(balanced >= 15.0 / 16.0, "{balanced}");
    }
}
