//! The calls of the crates that [`wrapper!`](crate::wrapper) knows by name. None of this names a version.

#[doc(hidden)]
#[macro_export]
macro_rules! __shape {
    ({ $($table:tt)* } $krate:ident $k:tt $v:tt $more:tt $head:tt) => {
        $crate::__wrapper! { $head { $($table)* } }
    };

    (lru $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__wrapper! { $head {
            exclusive;
            facts(cache) = $crate::adapters::Facts::new(usize::from(cache.cap()) as u64).policy($crate::Policy::Lru);
            size(cache) = (cache.len(), cache.len());
            lookup get[mut] -> Option<&$v>;
            lookup get_mut[mut] -> Option<&mut $v>;
            peek peek_mut[mut] -> Option<&mut $v>;
            load get_or_insert[mut] -> &$v;
            load get_or_insert_mut[mut] -> &mut $v;
            try_load try_get_or_insert[mut] -> std::result::Result<&$v, E>;
            store put[mut] -> Option<$v>;
            store push[mut] -> Option<($k, $v)>;
            remove pop[mut] -> Option<$v>;
            remove pop_entry[mut] -> Option<($k, $v)>;
            pass pop_lru[mut] -> Option<($k, $v)>;
            clear clear[mut] -> ();
            resize resize[mut](std::num::NonZeroUsize) -> ();
        } }
    };

    (hashlink $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__shape! { @linked [$k] [$v] $head
            lookup get[mut] -> Option<&$v>;
            peek peek_mut[mut] -> Option<&mut $v>;
            remove remove_entry[mut] -> Option<($k, $v)>;
        }
    };
    (lru_cache $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        // Its `contains_key` refreshes the entry, as a lookup does.
        $crate::__shape! { @linked [$k] [$v] $head has contains_key[mut] -> bool; }
    };
    (@linked [$k:ty] [$v:ty] $head:tt $($calls:tt)*) => {
        $crate::__wrapper! { $head {
            exclusive;
            facts(cache) = $crate::adapters::Facts::new(cache.capacity() as u64).policy($crate::Policy::Lru);
            size(cache) = (cache.len(), cache.len());
            lookup get_mut[mut] -> Option<&mut $v>;
            store insert[mut] -> Option<$v>;
            remove remove[mut] -> Option<$v>;
            pass remove_lru[mut] -> Option<($k, $v)>;
            clear clear[mut] -> ();
            resize set_capacity[mut](usize) -> ();
            $($calls)*
        } }
    };

    (schnellru $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__wrapper! { $head {
            exclusive;
            facts(cache) = $crate::adapters::Facts::new(cache.limiter().max_length().into()).policy($crate::Policy::Lru);
            size(cache) = (cache.len(), cache.len());
            lookup get[mut] -> Option<&mut $v> where [Q: PartialEq<$k>];
            load get_or_insert[mut] -> Option<&mut $v>;
            try_load get_or_insert_fallible[mut] -> std::result::Result<Option<&mut $v>, E>;
            store insert[mut] -> bool;
            remove remove[mut] -> Option<$v> where [Q: PartialEq<$k>];
            pass pop_oldest[mut] -> Option<($k, $v)>;
            clear clear[mut] -> ();
        } }
    };

    (quick_cache $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__wrapper! { $head {
            shared;
            facts(cache) = $crate::adapters::Facts::new(cache.capacity()).assume($crate::ForeignPolicy::QuickCache).shards(cache.num_shards());
            size(cache) = (cache.len(), cache.weight());
            lookup get[] -> Option<$v> where [Q: $krate::Equivalent<$k>];
            peek peek[] -> Option<$v> where [Q: $krate::Equivalent<$k>];
            peek contains_key[] -> bool where [Q: $krate::Equivalent<$k>];
            try_load_borrowed get_or_insert_with[] -> std::result::Result<$v, E> where [Q: $krate::Equivalent<$k>];
            try_load_async get_or_insert_async[] -> std::result::Result<$v, E> where [Q: $krate::Equivalent<$k>];
            store insert[] -> ();
            remove remove[] -> Option<($k, $v)> where [Q: $krate::Equivalent<$k>];
            clear clear[] -> ();
            resize set_capacity[](u64) -> ();
            pass len[] -> usize;
            pass is_empty[] -> bool;
            pass weight[] -> u64;
            pass capacity[] -> u64;
        } }
    };
    (quick_cache_unsync $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__wrapper! { $head {
            exclusive;
            facts(cache) = $crate::adapters::Facts::new(cache.capacity()).assume($crate::ForeignPolicy::QuickCache);
            size(cache) = (cache.len(), cache.weight());
            lookup get[] -> Option<&$v> where [Q: $krate::Equivalent<$k>];
            try_load_borrowed get_or_insert_with[mut] -> std::result::Result<Option<&$v>, E> where [Q: $krate::Equivalent<$k>];
            store insert[mut] -> ();
            remove remove[mut] -> Option<($k, $v)> where [Q: $krate::Equivalent<$k>];
            clear clear[mut] -> ();
            resize set_capacity[mut](u64) -> ();
        } }
    };

    (mini_moka $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__wrapper! { $head {
            shared;
            facts(cache) = $crate::adapters::Facts::new(cache.policy().max_capacity().unwrap_or(u64::MAX))
                .assume($crate::ForeignPolicy::Moka)
                .lifetimes(cache.policy().time_to_live(), cache.policy().time_to_idle());
            size(cache) = (cache.entry_count(), cache.weighted_size());
            lookup get[] -> Option<$v> where [std::sync::Arc<$k>: std::borrow::Borrow<Q>, Q: Eq];
            peek contains_key[] -> bool where [std::sync::Arc<$k>: std::borrow::Borrow<Q>, Q: Eq];
            store insert[] -> ();
            invalidate invalidate[] -> () where [std::sync::Arc<$k>: std::borrow::Borrow<Q>, Q: Eq];
            clear invalidate_all[] -> ();
            pass entry_count[] -> u64;
            pass weighted_size[] -> u64;
        } }
    };

    (foyer $krate:ident [$k:ty] [$v:ty] [$($more:ty),*] $head:tt) => {
        $crate::__wrapper! { $head {
            shared;
            facts(cache) = $crate::adapters::Facts::new(cache.capacity() as u64).shards(cache.shards());
            size(cache) = (cache.entries(), cache.usage());
            lookup get[] -> Option<$krate::CacheEntry<$k, $v, $($more),*>>;
            peek contains[] -> bool;
            store insert[] -> $krate::CacheEntry<$k, $v, $($more),*>;
            remove remove[] -> Option<$krate::CacheEntry<$k, $v, $($more),*>>;
            clear clear[] -> ();
            pass capacity[] -> usize;
            pass usage[] -> usize;
        } }
    };

    (cached $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__shape! { @cached $krate [$k] [$v] $head }
    };
    (@cached $krate:ident [$k:ty] [$v:ty] $head:tt $($calls:tt)*) => {
        $crate::__wrapper! { $head using [$krate::Cached]; {
            exclusive;
            facts(cache) = $crate::adapters::Facts::new(cache.cache_capacity().unwrap_or(usize::MAX) as u64);
            size(cache) = (cache.cache_size(), cache.cache_size());
            lookup cache_get[mut] -> Option<&$v>;
            lookup cache_get_mut[mut] -> Option<&mut $v>;
            load cache_get_or_set_with[mut] -> &$v;
            store cache_set[mut] -> Option<$v>;
            remove cache_remove[mut] -> Option<$v>;
            clear cache_clear[mut] -> ();
            clear cache_reset[mut] -> ();
            $($calls)*
        } }
    };
    (cached_attribute $krate:ident [$k:ty] [$v:ty] $more:tt $head:tt) => {
        $crate::__shape! { @cached $krate [$k] [$v] $head
            load cache_get_or_set_with_mut[mut] -> &mut $v;
            try_load cache_try_get_or_set_with_mut[mut] -> std::result::Result<&mut $v, E>;
            remove cache_remove_entry[mut] -> Option<($k, $v)>;
        }
        $crate::__shape! { @trait $krate $head }
    };
    // The attribute calls the trait, whose methods find those of the same names above.
    (@trait $krate:ident [$outside:tt $name:ident [] [$cache:ty] [$k:ty] [$v:ty] []]) => {
        const _: () = {
            use std::{borrow::Borrow, hash::Hash, result::Result};

            impl $krate::Cached<$k, $v> for $name {
                type Error = <$cache as $krate::Cached<$k, $v>>::Error;

                fn cache_get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&$v> where $k: Borrow<Q> {
                    Self::cache_get(self, key)
                }
                fn cache_get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut $v> where $k: Borrow<Q> {
                    Self::cache_get_mut(self, key)
                }
                fn cache_set(&mut self, key: $k, value: $v) -> Option<$v> {
                    Self::cache_set(self, key, value)
                }
                fn cache_get_or_set_with_mut<F: FnOnce() -> $v>(&mut self, key: $k, load: F) -> &mut $v {
                    Self::cache_get_or_set_with_mut(self, key, load)
                }
                fn cache_try_get_or_set_with_mut<F: FnOnce() -> Result<$v, E>, E>(&mut self, key: $k, load: F) -> Result<&mut $v, E> {
                    Self::cache_try_get_or_set_with_mut(self, key, load)
                }
                fn cache_remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<$v> where $k: Borrow<Q> {
                    Self::cache_remove(self, key)
                }
                fn cache_remove_entry<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<($k, $v)> where $k: Borrow<Q> {
                    Self::cache_remove_entry(self, key)
                }
                fn cache_clear(&mut self) {
                    Self::cache_clear(self)
                }
                fn cache_reset(&mut self) {
                    Self::cache_reset(self)
                }
                fn cache_size(&self) -> usize {
                    $krate::Cached::cache_size(self.inner())
                }
            }
        };
    };
}
