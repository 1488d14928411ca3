//! A map of bounded size.

use std::collections::HashMap;

/// At least this many keys are remembered. It is what a table of 2^20 buckets holds.
const REMEMBERED: usize = 900_000;

/// The values of the keys that were used last.
pub(super) struct Recent<V> {
    newer: HashMap<u64, V, foldhash::fast::RandomState>,
    older: HashMap<u64, V, foldhash::fast::RandomState>,
}

impl<V> Default for Recent<V> {
    fn default() -> Self {
        Self { newer: HashMap::default(), older: HashMap::default() }
    }
}

impl<V> Recent<V> {
    pub fn get(&mut self, key: u64) -> Option<&mut V> {
        if !self.older.is_empty()
            && let Some(value) = self.older.remove(&key)
        {
            self.set(key, value);
        }
        self.newer.get_mut(&key)
    }

    pub fn set(&mut self, key: u64, value: V) {
        if self.newer.len() == REMEMBERED {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.older.remove(&key);
        self.newer.insert(key, value);
    }

    pub fn remove(&mut self, key: u64) -> Option<V> {
        self.newer.remove(&key).or_else(|| self.older.remove(&key))
    }

    /// In no fixed order.
    pub fn into_keys(self) -> impl Iterator<Item = u64> {
        self.newer.into_keys().chain(self.older.into_keys())
    }
}
