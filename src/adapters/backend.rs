//! Monitoring a cache of any other kind.

use std::convert::Infallible;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use super::lookup::{Lookup, Outcome};
use super::sized_by;
use crate::monitor::{ConfigError, Monitor, MonitorBuilder};

/// What [`Monitored`] needs of a cache.
///
/// ```
/// use std::sync::Mutex;
/// use cachescope::adapters::{Backend, Monitored};
///
/// /// Remembers one entry.
/// struct Last(Mutex<Option<(u32, u64)>>);
///
/// impl Backend for Last {
///     type Key = u32;
///     type Value = u64;
///
///     fn capacity(&self) -> u64 {
///         1
///     }
///     fn get(&self, key: &u32) -> Option<u64> {
///         self.0.lock().unwrap().filter(|entry| entry.0 == *key).map(|entry| entry.1)
///     }
///     fn insert(&self, key: u32, value: u64) {
///         *self.0.lock().unwrap() = Some((key, value));
///     }
///     fn remove(&self, key: &u32) -> Option<u64> {
///         self.0.lock().unwrap().take_if(|entry| entry.0 == *key).map(|entry| entry.1)
///     }
/// }
///
/// let last = Monitored::wrap("last", Last(Mutex::new(None)))?;
/// assert_eq!(last.get_or_insert_with(7, || 49), 49);
/// assert_eq!(last.get(&7), Some(49));
/// assert_eq!(last.monitor().snapshot().miss_ratio.actual, Some(0.5));
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
pub trait Backend: Send + Sync + 'static {
    /// The key. Keys that the cache takes as equal must hash alike.
    type Key: Hash;
    /// What a lookup gives.
    type Value;

    /// The capacity, in entries or in units of [`weight`](Self::weight). It is read when the cache is wrapped, and after a
    /// [`resize`](Self::resize).
    fn capacity(&self) -> u64;

    /// Looks a key up.
    fn get(&self, key: &Self::Key) -> Option<Self::Value>;

    /// Stores a value.
    fn insert(&self, key: Self::Key, value: Self::Value);

    /// Removes a key, and gives its value.
    fn remove(&self, key: &Self::Key) -> Option<Self::Value>;

    /// The entries held and their total weight, if they are known. It is called for each snapshot, on that thread.
    fn size(&self) -> Option<(u64, u64)> {
        None
    }

    /// How much of the capacity an entry takes.
    fn weight(&self, _key: &Self::Key, _value: &Self::Value) -> u64 {
        1
    }

    /// Changes the capacity, and returns whether the cache can do that. If so, a [`Balancer`](crate::Balancer) resizes it.
    /// To find out, the balancer first asks for the capacity that the cache has.
    fn resize(&self, _capacity: u64) -> bool {
        false
    }
}

/// A [`Backend`] whose calls are recorded. A clone shares the same cache.
pub struct Monitored<C> {
    cache: Arc<C>,
    monitor: Monitor,
}

impl<C: Backend> Monitored<C> {
    /// Monitors `cache` under a name, or with the settings of a [`MonitorBuilder`].
    ///
    /// # Errors
    /// If the name is blank, or the capacity is 0.
    pub fn wrap(monitor: impl Into<MonitorBuilder>, cache: C) -> Result<Self, ConfigError> {
        let cache = Arc::new(cache);
        let mut monitor = sized_by(monitor.into().capacity(cache.capacity()), &cache, C::size);
        // Nothing tells which keys a cache holds that is not empty, and one without a size is taken to be new.
        if cache.size().is_none_or(|(entries, _)| entries == 0) {
            monitor = monitor.records_every_store();
        }
        let monitor = monitor.build()?;
        Ok(Self { cache, monitor })
    }

    /// Looks a key up.
    pub fn get(&self, key: &C::Key) -> Option<C::Value> {
        let value = self.cache.get(key);
        self.monitor.record(key, value.is_some());
        value
    }

    /// Stores a value.
    pub fn insert(&self, key: C::Key, value: C::Value) {
        self.monitor.record_insert(&key, self.cache.weight(&key, &value));
        self.cache.insert(key, value);
    }

    /// Removes a key, and gives its value.
    pub fn remove(&self, key: &C::Key) -> Option<C::Value> {
        self.monitor.removing(key, || self.cache.remove(key))
    }

    /// Looks a key up, and on a miss stores what `load` gives. Concurrent callers that miss each run their own `load`.
    pub fn get_or_insert_with(&self, key: C::Key, load: impl FnOnce() -> C::Value) -> C::Value
    where
        C::Value: Clone,
    {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<_, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a loader that may fail.
    ///
    /// # Errors
    /// That of `load`. Nothing is stored then.
    pub fn try_get_or_insert_with<E>(
        &self,
        key: C::Key,
        load: impl FnOnce() -> Result<C::Value, E>,
    ) -> Result<C::Value, E>
    where
        C::Value: Clone,
    {
        let mut lookup = Lookup::of(&self.monitor, &key);
        let value = self.cache.get(&key).map_or_else(|| lookup.load(load, Outcome::of_result), Ok)?;
        if lookup.found() {
            self.insert(key, value.clone());
        }
        Ok(value)
    }

    /// The cache itself. Calls on it are not recorded.
    pub fn inner(&self) -> &C {
        &self.cache
    }

    /// Its monitor.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }
}

impl<C: Backend> crate::Balanceable for Monitored<C> {
    fn downgrade(&self) -> crate::monitor::WeakCache {
        if !self.cache.resize(self.cache.capacity()) {
            return self.monitor.downgrade();
        }
        crate::monitor::WeakCache::resizing(&self.monitor, &self.cache, 1, |cache, monitor, capacity| {
            cache.resize(capacity);
            monitor.switch_on(cache.capacity().max(1));
        })
    }
}

impl<C> Clone for Monitored<C> {
    fn clone(&self) -> Self {
        Self { cache: Arc::clone(&self.cache), monitor: self.monitor.clone() }
    }
}

impl<C> fmt::Debug for Monitored<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Monitored").field(&self.monitor.name()).finish()
    }
}
