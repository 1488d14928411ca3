//! Iteration over copies of the entries.

use std::iter::FusedIterator;
use std::ops::Range;
use std::{fmt, vec};

use super::layout::Walk;
use super::{Cache, DefaultHashBuilder};

/// The iterator of [`Cache::iter`].
#[must_use]
pub struct Iter<'a, K, V, S = DefaultHashBuilder> {
    cache: &'a Cache<K, V, S>,
    _walk: Walk<'a>,
    shards: Range<usize>,
    entries: vec::IntoIter<(K, V)>,
}

impl<K: Clone, V: Clone, S> Cache<K, V, S> {
    /// Clones of the entries, in no particular order. It counts as no request.
    ///
    /// It copies a shard at a time and holds no lock in between, so the loop may use the cache. An entry that is there
    /// throughout comes exactly once, with the value that it had when its shard was copied.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("squares").capacity(100).build()?;
    /// (1..=3).for_each(|number| _ = cache.insert(number, number * number));
    /// assert_eq!(cache.iter().map(|(_, square)| square).sum::<i32>(), 14);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S> {
        Iter {
            cache: self,
            _walk: self.core.layout.walk(),
            shards: 0..self.core.shards.len(),
            entries: vec::IntoIter::default(),
        }
    }
}

impl<'a, K: Clone, V: Clone, S> IntoIterator for &'a Cache<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: Clone, V: Clone, S> Iterator for Iter<'_, K, V, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        while self.entries.len() == 0 {
            // Declared before the lock is taken, so that a panic drops the clones after it is released.
            let (core, mut entries) = (&self.cache.core, Vec::new());
            let shard = core.shards[self.shards.next()?].read();
            entries.extend(shard.live_slots(core.now(&shard)).map(|slot| shard.entry(slot).clone()));
            self.entries = entries.into_iter();
        }
        self.entries.next()
    }
}

impl<K: Clone, V: Clone, S> FusedIterator for Iter<'_, K, V, S> {}

impl<K, V, S> fmt::Debug for Iter<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").field("cache", self.cache).finish_non_exhaustive()
    }
}
