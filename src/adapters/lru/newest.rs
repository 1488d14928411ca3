//! The wrapper of lru 0.19.

use ::lru::{DefaultHasher, IntoIter, IterMut, LruCache};

versioned! {
    /// An [`LruCache`] whose calls are recorded.
    ///
    /// ```
    /// use std::num::NonZeroUsize;
    /// use cachescope::adapters::Lru;
    ///
    /// let mut users = Lru::wrap("users", lru::LruCache::new(NonZeroUsize::new(1_000).unwrap()))?;
    /// users.put(7, "Ada");
    /// assert_eq!(users.get(&7), Some(&"Ada"));
    /// assert_eq!(users.monitor().snapshot().hits, 1);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
}
since_0_16!();

loaders! {
    get_or_push: owned, V => (&'a V, Option<(K, V)>);
    get_or_push_mut: owned, V => (&'a mut V, Option<(K, V)>);
    get_or_push_with_key: with_key, V => (&'a V, Option<(K, V)>);
    get_or_push_mut_with_key: with_key, V => (&'a mut V, Option<(K, V)>);
    get_or_push_ref: by_ref, V => (&'a V, Option<(K, V)>);
    get_or_push_mut_ref: by_ref, V => (&'a mut V, Option<(K, V)>);
    try_get_or_push<E>: owned, Result<V, E> => Result<(&'a V, Option<(K, V)>), E>;
    try_get_or_push_mut<E>: owned, Result<V, E> => Result<(&'a mut V, Option<(K, V)>), E>;
    try_get_or_push_with_key<E>: with_key, Result<V, E> => Result<(&'a V, Option<(K, V)>), E>;
    try_get_or_push_mut_with_key<E>: with_key, Result<V, E> => Result<(&'a mut V, Option<(K, V)>), E>;
    try_get_or_push_ref<E>: by_ref, Result<V, E> => Result<(&'a V, Option<(K, V)>), E>;
    try_get_or_push_mut_ref<E>: by_ref, Result<V, E> => Result<(&'a mut V, Option<(K, V)>), E>;
}

impl<K: Hash + Eq, V, S: BuildHasher> Lru<K, V, S> {
    /// Records [`LruCache::find_and_promote`], as a use of the entry that is no request.
    pub fn find_and_promote(&mut self, is_it: impl FnMut((&K, &V)) -> bool) -> Option<(&K, &V)> {
        self.cache.find_and_promote(is_it).inspect(|entry| self.recorder.promoted(entry.0))
    }

    /// Records [`LruCache::retain`].
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        self.cache.retain(|key, value| {
            let is_kept = keep(key, value);
            if !is_kept {
                self.recorder.removed(key, true);
            }
            is_kept
        });
        self.recorder.tell_size(self.cache.len());
    }
}
