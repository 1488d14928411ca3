//! The calls of the wrappers. The module that expands these supplies one version's `LruCache` and its types.

/// Calls that may run a loader, each as its name, its kind of key, and what its loader and it give.
macro_rules! loaders {
    ($($name:ident $(<$error:ident>)?: $kind:ident, $made:ty => $output:ty;)*) => {
        impl<K: Hash + Eq, V, S: BuildHasher> Lru<K, V, S> {
            $(loaders!($kind $name [$($error)?] $made, $output);)*
        }
    };
    (owned $name:ident [$($error:ident)?] $made:ty, $output:ty) => {
        #[doc = concat!("Records [`LruCache::", stringify!($name), "`].")]
        #[allow(clippy::type_complexity, clippy::needless_lifetimes)]
        pub fn $name<'a $(, $error)?>(&'a mut self, key: K, load: impl FnOnce() -> $made) -> $output {
            let (write, cache) = (self.write(&key), &mut self.cache);
            self.recorder.loading(write, |lookup| cache.$name(key, || lookup.load(load, loaders!(outcome $($error)?))))
        }
    };
    (with_key $name:ident [$($error:ident)?] $made:ty, $output:ty) => {
        #[doc = concat!("Records [`LruCache::", stringify!($name), "`].")]
        #[allow(clippy::type_complexity, clippy::needless_lifetimes)]
        pub fn $name<'a $(, $error)?>(&'a mut self, key: K, load: impl FnOnce(&K) -> $made) -> $output {
            let (write, cache) = (self.write(&key), &mut self.cache);
            self.recorder.loading(write, |lookup| cache.$name(key, |key| lookup.load(|| load(key), loaders!(outcome $($error)?))))
        }
    };
    (by_ref $name:ident [$($error:ident)?] $made:ty, $output:ty) => {
        #[doc = concat!("Records [`LruCache::", stringify!($name), "`].")]
        #[allow(clippy::type_complexity)]
        pub fn $name<'a, Q $(, $error)?>(&'a mut self, key: &Q, load: impl FnOnce() -> $made) -> $output
        where
            K: Borrow<Q>,
            Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
        {
            let (write, cache) = (self.write(key), &mut self.cache);
            self.recorder.loading(write, |lookup| cache.$name(key, || lookup.load(load, loaders!(outcome $($error)?))))
        }
    };
    (outcome) => { |_| Outcome::Value };
    (outcome $error:ident) => { Outcome::of_result };
}

/// Lookups, each as its name and what a hit gives.
macro_rules! lookups {
    ($($name:ident => $output:ty;)*) => {$(
        #[doc = concat!("Records [`LruCache::", stringify!($name), "`].")]
        pub fn $name<'a, Q: Hash + Eq + ?Sized>(&'a mut self, key: &Q) -> Option<$output>
        where
            K: Borrow<Q>,
        {
            let found = self.cache.$name(key);
            self.recorder.request(key, found.is_some());
            found
        }
    )*};
}

macro_rules! versioned {
    ($(#[$doc:meta])*) => {
        use std::borrow::Borrow;
        use std::fmt;
        use std::hash::{BuildHasher, Hash};
        use std::num::NonZeroUsize;
        use std::ops::Deref;

        use crate::adapters::lookup::Outcome;
        use crate::adapters::lru::recorder::{Recorder, Write};
        use crate::monitor::{Cause, ConfigError, Monitor, MonitorBuilder};

        $(#[$doc])*
        ///
        /// The calls that change nothing, such as `peek`, `contains`, `len` and `iter`, come through [`Deref`] and count
        /// as no request. A clone is a cache of its own, and gets a monitor of its own, called `name#2`.
        pub struct Lru<K, V, S = DefaultHasher> {
            cache: LruCache<K, V, S>,
            recorder: Recorder,
        }

        impl<K: Hash + Eq, V, S: BuildHasher> Lru<K, V, S> {
            /// Monitors `cache` under a name, or with the settings of a [`MonitorBuilder`].
            ///
            /// For an unbounded cache that the application trims by [`pop_lru`](Self::pop_lru), give the builder the
            /// capacity that it is trimmed to.
            ///
            /// # Errors
            /// If the name is blank.
            pub fn wrap(monitor: impl Into<MonitorBuilder>, cache: LruCache<K, V, S>) -> Result<Self, ConfigError> {
                let recorder = Recorder::new(monitor.into(), cache.cap().get(), cache.iter().rev().map(|entry| entry.0))?;
                Ok(Self { cache, recorder })
            }

            lookups! {
                get => &'a V;
                get_mut => &'a mut V;
                get_key_value => (&'a K, &'a V);
                get_key_value_mut => (&'a K, &'a mut V);
            }

            /// Records [`LruCache::put`].
            pub fn put(&mut self, key: K, value: V) -> Option<V> {
                let write = self.write(&key);
                let old = self.cache.put(key, value);
                self.recorder.record(write, old.is_some());
                old
            }

            /// Records [`LruCache::push`].
            pub fn push(&mut self, key: K, value: V) -> Option<(K, V)> {
                self.recorder.record(self.write(&key), self.cache.contains(&key));
                self.cache.push(key, value)
            }

            /// Records [`LruCache::pop`].
            pub fn pop<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
            where
                K: Borrow<Q>,
            {
                self.pop_entry(key).map(|(_, value)| value)
            }

            /// Records [`LruCache::pop_entry`].
            pub fn pop_entry<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<(K, V)>
            where
                K: Borrow<Q>,
            {
                let entry = self.cache.pop_entry(key);
                self.recorder.removed(key, entry.is_some());
                self.recorder.tell_size(self.cache.len());
                entry
            }

            /// Records [`LruCache::pop_lru`], as an eviction to make room.
            pub fn pop_lru(&mut self) -> Option<(K, V)> {
                self.cache.pop_lru().inspect(|entry| self.recorder.trimmed(&entry.0, self.cache.len()))
            }

            /// Records [`LruCache::clear`].
            pub fn clear(&mut self) {
                self.recorder.monitor.record_clear(self.cache.len() as u64);
                self.recorder.tell_size(0);
                self.recorder.demoted.clear();
                self.cache.clear();
            }

            /// Records [`LruCache::resize`].
            pub fn resize(&mut self, capacity: NonZeroUsize) {
                let evicted = self.cache.len().saturating_sub(capacity.get());
                self.recorder.monitor.count_departures(Cause::Capacity, evicted as u64);
                self.cache.resize(capacity);
                self.recorder.monitor.set_capacity(capacity.get() as u64).expect("the capacity is not 0");
                self.recorder.tell_size(self.cache.len());
            }

            /// [`LruCache::peek_mut`], which is no request.
            pub fn peek_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
            where
                K: Borrow<Q>,
            {
                self.cache.peek_mut(key)
            }

            /// [`LruCache::iter_mut`], which is no request.
            pub fn iter_mut(&mut self) -> IterMut<'_, K, V> {
                self.cache.iter_mut()
            }

            /// The cache itself.
            pub fn inner(&self) -> &LruCache<K, V, S> {
                &self.cache
            }

            /// The cache itself. Calls on it are not recorded.
            pub fn inner_mut(&mut self) -> &mut LruCache<K, V, S> {
                &mut self.cache
            }

            /// Ends the monitoring, and gives the cache back.
            pub fn into_inner(self) -> LruCache<K, V, S> {
                self.cache
            }

            /// Its monitor.
            pub fn monitor(&self) -> &Monitor {
                &self.recorder.monitor
            }

            fn write<Q: Hash + ?Sized>(&self, key: &Q) -> Write {
                let (monitor, entries) = (&self.recorder.monitor, self.cache.len());
                let victim = self.cache.peek_lru().filter(|_| !self.recorder.demoted.is_empty());
                let victim = victim.map(|entry| monitor.hash(entry.0));
                Write { key: monitor.hashed(key), entries, is_full: entries == self.cache.cap().get(), victim }
            }

            /// Notes an entry that has been moved to one end or the other.
            fn moved<Q: Hash + Eq + ?Sized>(&mut self, key: &Q, is_promoted: bool)
            where
                K: Borrow<Q>,
            {
                match self.cache.contains(key) {
                    true if is_promoted => self.recorder.promoted(key),
                    true => _ = self.recorder.demoted.insert(self.recorder.monitor.hash(key)),
                    false => {}
                }
            }
        }

        loaders! {
            get_or_insert: owned, V => &'a V;
            get_or_insert_mut: owned, V => &'a mut V;
            get_or_insert_ref: by_ref, V => &'a V;
            get_or_insert_mut_ref: by_ref, V => &'a mut V;
            try_get_or_insert<E>: owned, Result<V, E> => Result<&'a V, E>;
            try_get_or_insert_mut<E>: owned, Result<V, E> => Result<&'a mut V, E>;
            try_get_or_insert_ref<E>: by_ref, Result<V, E> => Result<&'a V, E>;
            try_get_or_insert_mut_ref<E>: by_ref, Result<V, E> => Result<&'a mut V, E>;
        }

        impl<K: Hash + Eq, V, S: BuildHasher> Clone for Lru<K, V, S>
        where
            LruCache<K, V, S>: Clone,
        {
            fn clone(&self) -> Self {
                let cache = self.cache.clone();
                Self { recorder: self.recorder.sibling(cache.cap().get(), cache.iter().rev().map(|entry| entry.0)), cache }
            }
        }

        impl<K: Hash + Eq, V, S: BuildHasher> crate::Balanceable for Lru<K, V, S> {
            fn downgrade(&self) -> crate::monitor::WeakCache {
                self.monitor().downgrade()
            }
        }

        impl<K, V, S> Deref for Lru<K, V, S> {
            type Target = LruCache<K, V, S>;

            fn deref(&self) -> &Self::Target {
                &self.cache
            }
        }

        impl<K: Hash + Eq, V> IntoIterator for Lru<K, V> {
            type Item = (K, V);
            type IntoIter = IntoIter<K, V>;

            fn into_iter(self) -> Self::IntoIter {
                self.cache.into_iter()
            }
        }

        impl<'a, K: Hash + Eq, V, S: BuildHasher> IntoIterator for &'a Lru<K, V, S> {
            type Item = (&'a K, &'a V);
            type IntoIter = <&'a LruCache<K, V, S> as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.cache.iter()
            }
        }

        impl<'a, K: Hash + Eq, V, S: BuildHasher> IntoIterator for &'a mut Lru<K, V, S> {
            type Item = (&'a K, &'a mut V);
            type IntoIter = IterMut<'a, K, V>;

            fn into_iter(self) -> Self::IntoIter {
                self.cache.iter_mut()
            }
        }

        impl<K, V, S> fmt::Debug for Lru<K, V, S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple("Lru").field(&self.recorder.monitor.name()).finish()
            }
        }
    };
}

/// `promote` and `demote`, which give what they do in this version.
macro_rules! moves {
    ($($output:ty)?) => {
        impl<K: Hash + Eq, V, S: BuildHasher> Lru<K, V, S> {
            /// Records [`LruCache::promote`], as a use of the entry that is no request.
            pub fn promote<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) $(-> $output)?
            where
                K: Borrow<Q>,
            {
                self.moved(key, true);
                self.cache.promote(key)
            }

            /// Records [`LruCache::demote`]. If the entry then leaves, no capacity is taken to have kept it.
            pub fn demote<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) $(-> $output)?
            where
                K: Borrow<Q>,
            {
                self.moved(key, false);
                self.cache.demote(key)
            }
        }
    };
}

#[cfg(any(feature = "lru", feature = "lru-0-16"))]
macro_rules! since_0_16 {
    () => {
        moves!(bool);

        loaders! {
            get_or_insert_with_key: with_key, V => &'a V;
            get_or_insert_mut_with_key: with_key, V => &'a mut V;
            try_get_or_insert_with_key<E>: with_key, Result<V, E> => Result<&'a V, E>;
            try_get_or_insert_mut_with_key<E>: with_key, Result<V, E> => Result<&'a mut V, E>;
        }

        impl<K: Hash + Eq, V, S: BuildHasher> Lru<K, V, S> {
            /// Records [`LruCache::pop_mru`], as a removal.
            pub fn pop_mru(&mut self) -> Option<(K, V)> {
                let entry = self.cache.pop_mru().inspect(|entry| self.recorder.removed(&entry.0, true));
                self.recorder.tell_size(self.cache.len());
                entry
            }
        }
    };
}
