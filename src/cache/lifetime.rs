//! How old an entry is, and how long it has left.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use super::Cache;
use super::timers::NEVER;

/// What [`Cache::lifetime`] tells of an entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lifetime {
    /// The time since its value was stored. `None` unless the cache [keeps ages](crate::CacheBuilder::keep_ages).
    pub age: Option<Duration>,
    /// The time until it expires, if it is not used before. `None` if it never does.
    pub remaining: Option<Duration>,
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// The age and the remaining lifetime of the entry of `key`. Like [`peek`](Self::peek), it leaves no trace.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let (clock, seconds) = (cachescope::Clock::manual(), Duration::from_secs);
    /// let cache = cachescope::Cache::builder("tokens").capacity(100).time_to_live(seconds(60)).keep_ages();
    /// let cache = cache.clock(clock.clone()).build()?;
    /// cache.insert("ada", 1815);
    /// clock.advance(seconds(20));
    /// let lifetime = cache.lifetime("ada").unwrap();
    /// assert_eq!((lifetime.age, lifetime.remaining), (Some(seconds(20)), Some(seconds(40))));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn lifetime<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Lifetime>
    where
        K: Borrow<Q>,
    {
        let hash = self.core.hash(key);
        let shard = self.core.read(hash);
        let (slot, now) = (self.core.find_live(&shard, hash, key)?, self.core.now(&shard));
        Some(shard.timers.as_ref().map_or_else(Lifetime::default, |timers| Lifetime {
            age: timers.age(slot, now).map(Duration::from_nanos),
            remaining: (timers.due(slot) != NEVER).then(|| Duration::from_nanos(timers.due(slot).saturating_sub(now))),
        }))
    }
}
