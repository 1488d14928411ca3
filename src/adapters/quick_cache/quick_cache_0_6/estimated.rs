//! quick_cache 0.6 sizes its ghost queue by the entries that it was told to expect, and does not give that number back.

use ::quick_cache_0_6::sync::Cache;
use ::quick_cache_0_6::{Weighter, unsync};

use super::QuickCache;
use crate::{ConfigError, Miniature, MonitorBuilder};

#[derive(Clone)]
struct Stated;

/// A value comes with its weight.
impl Weighter<u64, (u64, u64)> for Stated {
    fn weight(&self, _key: &u64, value: &(u64, u64)) -> u64 {
        value.1
    }
}

struct Small(unsync::Cache<u64, (u64, u64), Stated>);

impl Miniature for Small {
    fn get(&mut self, key: u64) -> Option<u64> {
        self.0.get(&key).map(|value| value.0)
    }

    fn insert(&mut self, key: u64, value: u64, weight: u64) {
        self.0.insert(key, (value, weight));
    }

    fn remove(&mut self, key: u64) {
        self.0.remove(&key);
    }
}

impl<K: Eq + std::hash::Hash, V: Clone, W: Weighter<K, V> + Clone> QuickCache<K, V, W>
where
    Cache<K, V, W>: Send + Sync + 'static,
{
    /// Takes the place of [`Cache::with_weighter`]. The predictions then allow for `estimated_items`, where
    /// [`wrap_weighted`](Self::wrap_weighted) takes that estimate to be right. At other capacities it is scaled too.
    ///
    /// # Errors
    /// If the name is blank.
    pub fn with_weighter(
        monitor: impl Into<MonitorBuilder>,
        estimated_items: usize,
        capacity: u64,
        weighter: W,
    ) -> Result<Self, ConfigError> {
        let small = move |size: u64| {
            let estimate = (estimated_items as f64 * size as f64 / capacity.max(1) as f64).round() as usize;
            Small(unsync::Cache::with_weighter(estimate, size, Stated))
        };
        let cache = Cache::with_weighter(estimated_items, capacity, weighter.clone());
        Self::wrap_weighted(monitor.into().miniatures("quick_cache", small), cache, weighter)
    }
}
