//! The macro that writes a wrapper in the application's own crate, for whichever version of a cache that has.

/// Writes a type that holds another crate's cache, and records its calls under their own names.
///
/// It needs no feature and fits any version that has those calls, since it is compiled with the application. Give the
/// new type's name, the cache's type by its full path with the key and the value first, and one of these shapes:
///
/// | Shape | Cache | Predicted as |
/// | --- | --- | --- |
/// | `lru` | `lru::LruCache` | LRU |
/// | `hashlink`, `lru_cache` | `hashlink::LruCache`, `lru_cache::LruCache` | LRU |
/// | `schnellru` | `schnellru::LruMap` with `ByLength` | LRU |
/// | `quick_cache`, `quick_cache_unsync` | `quick_cache::sync::Cache`, `quick_cache::unsync::Cache` | quick_cache, assumed |
/// | `mini_moka` | `mini_moka::sync::Cache` | moka, assumed |
/// | `foyer` | `foyer::Cache` | LRU, assumed |
/// | `cached` | A store of `cached` that has the trait `Cached` | LRU, assumed |
/// | `cached_attribute` | The same for `#[cached(ty = …, create = …)]`, with that trait as version 4 has it | LRU, assumed |
///
/// ```
/// cachescope::wrapper!(pub Users(lru::LruCache<u64, String>): lru);
///
/// let mut users = Users::wrap("users", lru::LruCache::new(1_000.try_into()?))?;
/// users.put(7, "Ada".to_owned());
/// assert_eq!(users.get(&7).unwrap(), "Ada");
/// assert_eq!((users.len(), users.monitor().snapshot().hits), (1, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The type has these besides the cache's calls:
///
/// - `wrap(watcher, cache)`, where the [`Watcher`](crate::adapters::Watcher) is a name, a builder or a `&Family`;
/// - `wrap_weighted(watcher, cache, |key, value| weight)`, for a cache that has a weigher;
/// - `monitor()`, and `inner()` for the cache itself, whose calls are not recorded.
///
/// A cache that is used through `&mut` also has `inner_mut()`, and its calls that change nothing come through `Deref`.
/// One that is used through `&` can be cloned.
///
/// # Other crates
///
/// In place of a shape, give a table. The type may be generic, with its bounds in brackets. A call marked `[mut]` takes
/// `&mut self`. The shapes in `src/adapters/shapes.rs` are such tables, and show every kind of call.
///
/// ```
/// use std::collections::HashMap;
/// use std::hash::Hash;
/// use cachescope::{Monitor, adapters::Facts};
///
/// cachescope::wrapper!(Memo<K, V>(std::collections::HashMap<K, V>) where [K: Hash + Eq]: {
///     exclusive;
///     facts(_map) = Facts::new(u64::MAX);
///     size(map) = (map.len(), map.len());
///     lookup get[] -> Option<&V>;
///     store insert[mut] -> Option<V>;
///     remove remove[mut] -> Option<V>;
///     clear clear[mut] -> ();
/// });
///
/// let mut squares = Memo::wrap(Monitor::builder("squares").capacity(100), HashMap::new())?;
/// squares.insert(7, 49);
/// assert_eq!((squares.get(&7), squares.monitor().snapshot().entries), (Some(&49), Some(1)));
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[macro_export]
macro_rules! wrapper {
    (
        $(#[$meta:meta])* $vis:vis $name:ident $(<$($generic:ident),*>)?
        ($krate:ident $(:: $segment:ident)+ <$k:ty, $v:ty $(, $more:ty)*>) $(where [$($bounds:tt)*])? : $shape:tt
    ) => {
        $crate::__shape! {
            $shape $krate [$k] [$v] [$($more),*]
            [[$(#[$meta])* $vis] $name [$($($generic),*)?] [$krate $(:: $segment)+ <$k, $v $(, $more)*>] [$k] [$v] [$($($bounds)*)?]]
        }
    };
}

/// Writes the type of a table, and its calls.
#[doc(hidden)]
#[macro_export]
macro_rules! __wrapper {
    (
        [[$($head:tt)*] $name:ident [$($generic:ident),*] [$cache:ty] [$k:ty] [$v:ty] [$($bounds:tt)*]]
        $(using [$($import:tt)*];)?
        { $holding:ident; facts($facts_of:ident) = $facts:expr; size($size_of:ident) = $size:expr; $($calls:tt)* }
    ) => {
        #[allow(clippy::type_complexity)]
        $($head)* struct $name<$($generic),*> where $($bounds)* {
            cache: $crate::__wrapper!(@held $holding $cache),
            watch: $crate::adapters::Watch,
            weigh: Option<std::sync::Arc<dyn Fn(&$k, &$v) -> u64 + Send + Sync>>,
        }

        #[allow(dead_code, clippy::all, clippy::pedantic)]
        const _: () = {
            $(use $($import)* as _;)?

            impl<$($generic),*> $name<$($generic),*> where $($bounds)* {
                /// Monitors `cache` under a name, with the settings of a builder, or as a member of a family.
                pub fn wrap(watcher: impl Into<$crate::adapters::Watcher>, cache: $cache) -> std::result::Result<Self, $crate::ConfigError> {
                    let (facts, size) = (Self::facts_of(&cache), Self::size_of(&cache));
                    let (watcher, cache) = $crate::__wrapper!(@hold $holding watcher.into(), cache);
                    let watch = $crate::adapters::Watch::new(watcher, facts, size.0 == 0)?;
                    watch.tell_size(size);
                    Ok(Self { cache, watch, weigh: None })
                }

                /// The same for a cache that weighs its entries as `weigh` does.
                pub fn wrap_weighted(
                    watcher: impl Into<$crate::adapters::Watcher>,
                    cache: $cache,
                    weigh: impl Fn(&$k, &$v) -> u64 + Send + Sync + 'static,
                ) -> std::result::Result<Self, $crate::ConfigError> {
                    let mut wrapper = Self::wrap(watcher.into().with($crate::MonitorBuilder::weighted), cache)?;
                    wrapper.weigh = Some(std::sync::Arc::new(weigh));
                    Ok(wrapper)
                }

                /// The cache itself. Calls on it are not recorded.
                pub fn inner(&self) -> &$cache {
                    &self.cache
                }

                /// Its monitor, or that of its family.
                pub fn monitor(&self) -> &$crate::Monitor {
                    self.watch.monitor()
                }

                fn facts_of($facts_of: &$cache) -> $crate::adapters::Facts {
                    $facts
                }

                fn size_of($size_of: &$cache) -> (u64, u64) {
                    let (entries, weight) = $size;
                    (entries as u64, weight as u64)
                }

                $crate::__calls! { [$k] [$v] $($calls)* }
            }

            impl<$($generic),*> std::fmt::Debug for $name<$($generic),*> where $($bounds)* {
                fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                    f.debug_tuple(stringify!($name)).field(&self.monitor().name()).finish()
                }
            }

            $crate::__wrapper! { @rest $holding $name [$($generic),*] [$cache] [$($bounds)*] }
        };
    };

    (@held exclusive $cache:ty) => { $cache };
    (@held shared $cache:ty) => { std::sync::Arc<$cache> };

    (@hold exclusive $watcher:expr, $cache:ident) => { ($watcher, $cache) };
    (@hold shared $watcher:expr, $cache:ident) => {{
        let cache = std::sync::Arc::new($cache);
        let weak = std::sync::Arc::downgrade(&cache);
        ($watcher.with(|monitor| monitor.size(move || Some(Self::size_of(&*weak.upgrade()?)))), cache)
    }};

    (@rest exclusive $name:ident [$($generic:ident),*] [$cache:ty] [$($bounds:tt)*]) => {
        impl<$($generic),*> $name<$($generic),*> where $($bounds)* {
            /// The cache itself. Calls on it are not recorded.
            pub fn inner_mut(&mut self) -> &mut $cache {
                &mut self.cache
            }

            fn tell_size(&self) {
                self.watch.tell_size(Self::size_of(&self.cache));
            }
        }

        impl<$($generic),*> std::ops::Deref for $name<$($generic),*> where $($bounds)* {
            type Target = $cache;

            fn deref(&self) -> &$cache {
                &self.cache
            }
        }
    };
    // It has no `Deref`, through which a call that stores would pass unrecorded.
    (@rest shared $name:ident [$($generic:ident),*] [$cache:ty] [$($bounds:tt)*]) => {
        impl<$($generic),*> $name<$($generic),*> where $($bounds)* {
            /// Snapshots ask for the size themselves.
            fn tell_size(&self) {}
        }

        impl<$($generic),*> Clone for $name<$($generic),*> where $($bounds)* {
            fn clone(&self) -> Self {
                Self { cache: self.cache.clone(), watch: self.watch.clone(), weigh: self.weigh.clone() }
            }
        }
    };
}

/// Writes the calls of a table, one at a time.
#[doc(hidden)]
#[macro_export]
macro_rules! __calls {
    ($k:tt $v:tt) => {};

    // A call with a borrowed key, of the type `Q`. Unless it has its own bounds, the key borrows as that.
    ([$k:ty] $v:tt $kind:ident $call:ident $receiver:tt -> $output:ty; $($rest:tt)*) => {
        $crate::__calls! { [$k] $v $kind $call $receiver -> $output where [$k: std::borrow::Borrow<Q>, Q: Eq]; $($rest)* }
    };
    ($k:tt $v:tt $kind:ident $call:ident $receiver:tt -> $output:ty where $bounds:tt; $($rest:tt)*) => {
        $crate::__calls! { @$kind $k $v $call $receiver $output, $bounds }
        $crate::__calls! { $k $v $($rest)* }
    };
    ($k:tt $v:tt $kind:ident $call:ident $receiver:tt ($argument:ty) -> $output:ty; $($rest:tt)*) => {
        $crate::__calls! { @$kind $k $v $call $receiver $output, $argument }
        $crate::__calls! { $k $v $($rest)* }
    };

    (@lookup $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// Records the cache's call of this name as a request.
        #[inline]
        pub fn $call<Q: std::hash::Hash + ?Sized>(&$($m)? self, key: &Q) -> $output where $($bounds)* {
            let found = self.cache.$call(key);
            self.watch.lookup(key, found.is_some());
            found
        }
    };
    // A lookup that only tells whether it found the key.
    (@has $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// Records the cache's call of this name as a request.
        pub fn $call<Q: std::hash::Hash + ?Sized>(&$($m)? self, key: &Q) -> $output where $($bounds)* {
            let is_found = self.cache.$call(key);
            self.watch.lookup(key, is_found);
            is_found
        }
    };
    (@peek $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// The cache's call of this name, which is no request.
        pub fn $call<Q: std::hash::Hash + ?Sized>(&$($m)? self, key: &Q) -> $output where $($bounds)* {
            self.cache.$call(key)
        }
    };
    (@store [$k:ty] [$v:ty] $call:ident [$($m:tt)?] $output:ty, $bounds:tt) => {
        /// Records the cache's call of this name as a store.
        pub fn $call(&$($m)? self, key: $k, value: $v) -> $output {
            self.watch.store(&key, self.weigh.as_ref().map(|weigh| weigh(&key, &value)));
            let outcome = self.cache.$call(key, value);
            self.tell_size();
            outcome
        }
    };
    (@remove $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// Records the cache's call of this name as a removal.
        pub fn $call<Q: std::hash::Hash + ?Sized>(&$($m)? self, key: &Q) -> $output where $($bounds)* {
            self.watch.removing(key);
            let outcome = self.cache.$call(key);
            self.watch.removed(&outcome);
            self.tell_size();
            outcome
        }
    };
    // A removal that does not tell whether the key was there.
    (@invalidate $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// Records the cache's call of this name as a removal.
        pub fn $call<Q: std::hash::Hash + ?Sized>(&$($m)? self, key: &Q) -> $output where $($bounds)* {
            self.watch.removing(key);
            self.cache.$call(key)
        }
    };
    (@clear $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, $bounds:tt) => {
        /// Records the cache's call of this name as the removal of all keys.
        pub fn $call(&$($m)? self) -> $output {
            self.watch.clearing(Self::size_of(&self.cache));
            let outcome = self.cache.$call();
            self.tell_size();
            outcome
        }
    };
    // A call without arguments, which at most evicts.
    (@pass $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, $bounds:tt) => {
        /// The cache's call of this name.
        pub fn $call(&$($m)? self) -> $output {
            let outcome = self.cache.$call();
            self.tell_size();
            outcome
        }
    };
    (@resize $k:tt $v:tt $call:ident [$($m:tt)?] $output:ty, $argument:ty) => {
        /// Records the cache's call of this name as a new capacity.
        pub fn $call(&$($m)? self, capacity: $argument) -> $output {
            let outcome = self.cache.$call(capacity);
            self.watch.resized(Self::facts_of(&self.cache));
            self.tell_size();
            outcome
        }
    };

    // Calls that may run a loader. What they give may borrow the cache, so its size is told before them.
    (@load [$k:ty] [$v:ty] $call:ident [$($m:tt)?] $output:ty, $bounds:tt) => {
        /// Records the cache's call of this name as a request, which misses if `load` runs.
        pub fn $call(&$($m)? self, key: $k, load: impl FnOnce() -> $v) -> $output {
            self.tell_size();
            let mut loading = self.watch.loading(&key);
            let outcome = self.cache.$call(key, || {
                let (running, value) = (loading.start(), load());
                running.stores(None);
                value
            });
            loading.end();
            outcome
        }
    };
    (@try_load [$k:ty] [$v:ty] $call:ident [$($m:tt)?] $output:ty, $bounds:tt) => {
        /// Records the cache's call of this name as a request, which misses if `load` runs.
        pub fn $call<E>(&$($m)? self, key: $k, load: impl FnOnce() -> std::result::Result<$v, E>) -> $output {
            self.tell_size();
            let mut loading = self.watch.loading(&key);
            let outcome = self.cache.$call(key, || {
                let running = loading.start();
                load().inspect(|_| running.stores(None))
            });
            loading.end();
            outcome
        }
    };
    (@try_load_borrowed [$k:ty] [$v:ty] $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// Records the cache's call of this name as a request, which misses if `load` runs.
        pub fn $call<Q, E>(&$($m)? self, key: &Q, load: impl FnOnce() -> std::result::Result<$v, E>) -> $output
        where
            Q: std::hash::Hash + ToOwned<Owned = $k> + ?Sized,
            $($bounds)*
        {
            self.tell_size();
            let (mut loading, weigh) = (self.watch.loading(key), self.weigh.as_ref());
            let outcome = self.cache.$call(key, || {
                let running = loading.start();
                load().inspect(|value| running.stores(weigh.map(|weigh| weigh(&key.to_owned(), value))))
            });
            loading.end();
            outcome
        }
    };
    (@try_load_async [$k:ty] [$v:ty] $call:ident [$($m:tt)?] $output:ty, [$($bounds:tt)*]) => {
        /// Records the cache's call of this name as a request, which misses if `load` runs.
        pub async fn $call<Q, E>(&$($m)? self, key: &Q, load: impl std::future::Future<Output = std::result::Result<$v, E>>) -> $output
        where
            Q: std::hash::Hash + ToOwned<Owned = $k> + ?Sized,
            $($bounds)*
        {
            let (mut loading, weigh) = (self.watch.loading(key), self.weigh.as_ref());
            let load = async {
                let running = loading.start();
                load.await.inspect(|value| running.stores(weigh.map(|weigh| weigh(&key.to_owned(), value))))
            };
            let outcome = self.cache.$call(key, load).await;
            loading.end();
            outcome
        }
    };
}
