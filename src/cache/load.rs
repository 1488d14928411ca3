//! The loading calls that block.

use std::convert::Infallible;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::core::Core;
use super::loaded::{Errors, Loaded, Private, Shared};
use super::turn::{Found, Turn};
use super::{Cache, DefaultHashBuilder};

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Returns the value of `key`, which `load` makes if the cache has none. It counts as one request.
    ///
    /// Concurrent callers of the key wait for the first one's loader, and share its value. If that loader panics, one
    /// of them runs its own. The loader runs outside the cache's locks and may use the cache. Its value is returned
    /// but not stored if the key was written, removed or cleared in the meantime.
    ///
    /// With [`refresh_after`](crate::CacheBuilder::refresh_after), `load` also runs to replace a value that is too old.
    ///
    /// # Panics
    ///
    /// If a loader asks a loading method for its own key, which could only wait for ever.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("squares").capacity(100).build()?;
    /// assert_eq!(cache.get_or_insert_with(12, || 144), 144);
    /// assert_eq!(cache.get_or_insert_with(12, || unreachable!()), 144);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn get_or_insert_with(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<_, Infallible>(load()));
        value
    }

    /// [`get_or_insert_with`](Self::get_or_insert_with) for a loader that can fail. An error is not cached, and goes
    /// only to the caller whose loader made it: a waiting caller then runs its own. [`Load::run_sharing_errors`] gives
    /// it to them all.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("ports").capacity(100).build()?;
    /// assert!(cache.try_get_or_insert_with("http", || "eighty".parse::<u16>()).is_err());
    /// assert_eq!(cache.try_get_or_insert_with("http", || "80".parse()), Ok(80));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn try_get_or_insert_with<E>(&self, key: K, load: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        self.load(key).run(load)
    }

    /// Starts a loading call with more to say: a time to live for the value, a limit on the wait, or shared errors.
    #[inline]
    pub fn load(&self, key: K) -> Load<'_, K, V, S> {
        Load { core: &self.core, key, patience: None }
    }
}

/// A call of [`Cache::load`] that is yet to be run. It is otherwise the same as [`Cache::try_get_or_insert_with`].
///
/// ```
/// use std::time::Duration;
///
/// let ports: cachescope::Cache<&str, u16> = cachescope::Cache::builder("ports").capacity(100).build()?;
/// let port = ports.load("http").wait_at_most(Duration::from_secs(2)).run_sharing_errors(|| "80".parse::<u16>());
/// assert_eq!(port, Ok(80));
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[must_use = "nothing is looked up until it is run"]
pub struct Load<'a, K, V, S = DefaultHashBuilder> {
    pub(super) core: &'a Arc<Core<K, V, S>>,
    pub(super) key: K,
    pub(super) patience: Option<Duration>,
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Load<'_, K, V, S> {
    /// Gives up on another caller's load after this time of the system's clock. All its waiters then go on as if it had
    /// failed: one of them loads, and the others wait anew. The late value goes to its own caller and is not stored.
    pub fn wait_at_most(self, time: Duration) -> Self {
        Self { patience: Some(time), ..self }
    }

    /// Returns the key's value, which `load` makes if the cache has none: as it is, or as a [`Loaded`] with a time to live.
    ///
    /// # Errors
    /// That of `load`.
    #[inline]
    pub fn run<T: Into<Loaded<V>>, E>(self, load: impl FnOnce() -> Result<T, E>) -> Result<V, E> {
        self.run_with::<T, E, Private>(load)
    }

    /// Like [`run`](Self::run), but when a load fails, all who wait for it in this way with the same type of error get
    /// that error at once, and do not try one after another. The next call loads again.
    ///
    /// # Errors
    /// That of `load`, or of the loader that it waited for.
    pub fn run_sharing_errors<T: Into<Loaded<V>>, E: Send + Sync + 'static>(
        self,
        load: impl FnOnce() -> Result<T, E>,
    ) -> Result<V, Arc<E>> {
        self.run_with::<T, E, Shared>(load)
    }

    #[inline(always)]
    fn run_with<T: Into<Loaded<V>>, E, X: Errors<E>>(self, load: impl FnOnce() -> Result<T, E>) -> Result<V, X::Error> {
        let Self { core, key, patience } = self;
        let load = || load().map(T::into);
        match core.request(key) {
            Found::Fresh(value) => Ok(value),
            Found::Stale(old, hash, key) => Ok(core.reload::<E, X>(hash, key, load).unwrap_or(old)),
            Found::Missing(hash, key) => core.take_turns::<E, X>(hash, key, patience, load),
        }
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Core<K, V, S> {
    #[inline(never)]
    pub(super) fn take_turns<E, X: Errors<E>>(
        &self,
        hash: u64,
        key: K,
        patience: Option<Duration>,
        load: impl FnOnce() -> Result<Loaded<V>, E>,
    ) -> Result<V, X::Error> {
        let mut turn = self.turn(hash, key);
        loop {
            turn = match turn {
                Turn::Done(value) => return Ok(value),
                Turn::Lead(leader) => {
                    let loaded = leader.run(load);
                    return leader.conclude::<E, X>(loaded);
                }
                Turn::Wait(waiter) => {
                    let news = waiter.waiting.block(patience.and_then(|time| Instant::now().checked_add(time)));
                    self.next_turn::<E, X>(waiter, news)?
                }
            };
        }
    }
}

/// Shows no key.
impl<K, V, S> fmt::Debug for Load<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").field("cache", &self.core.monitor.name()).finish_non_exhaustive()
    }
}
