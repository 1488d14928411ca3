//! Reloads of entries that are past `refresh_after`.
//!
//! A reload is an ordinary flight beside a live entry. So a write overtakes it as it does any load, and callers that
//! miss because the entry has left meanwhile wait for it.

use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::pin::{Pin, pin};
use std::sync::Arc;

use super::core::Core;
use super::leader::Leader;
use super::loaded::{Errors, Loaded, Private};
use super::turn::Found;
use super::{AsyncLoad, Load};

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Core<K, V, S> {
    /// Starts a flight for a stale entry and gives its number, unless another caller has been quicker.
    #[cold]
    fn claim(&self, hash: u64, key: K, is_queued: bool) -> Option<u64> {
        let mut shard = self.write(hash);
        let (now, slot) = (self.now(&shard), self.find_live(&shard, hash, &key)?);
        // The coarse clock, which found it stale, may be a little ahead of the precise one.
        let now = now.max(self.expiry.glance().earliest);
        if !shard.timers().is_stale(slot, now) {
            return None;
        }
        // Hits then need not come here while the reload runs.
        shard.timers().put_off_reload(slot, now.saturating_add(self.expiry.pause()));
        if shard.flights.find(hash, &key).is_some() {
            return None;
        }
        let (number, _) = shard.flights.start(hash, key);
        shard.flights.get(hash, number).is_queued = is_queued;
        Some(number)
    }

    pub(super) fn lead_reload(&self, hash: u64, key: K) -> Option<Leader<'_, K, V, S>> {
        self.claim(hash, key, false).map(|number| Leader::reloading(self, hash, number))
    }

    /// The new value, if this caller is the one to reload and succeeds.
    #[cold]
    pub(super) fn reload<E, X: Errors<E>>(
        &self,
        hash: u64,
        key: K,
        load: impl FnOnce() -> Result<Loaded<V>, E>,
    ) -> Option<V> {
        let leader = self.lead_reload(hash, key)?;
        let loaded = leader.run(load);
        leader.conclude::<E, X>(loaded).ok()
    }

    fn queue_reload(self: &Arc<Self>, hash: u64, key: K) -> Option<Queued<K, V, S>> {
        self.claim(hash, key, true).map(|number| Queued { core: Arc::clone(self), hash, number: Some(number) })
    }
}

/// A reload on its way to another thread or task. If it is dropped there, it has failed.
struct Queued<K, V, S> {
    core: Arc<Core<K, V, S>>,
    hash: u64,
    /// That of its flight, until it begins.
    number: Option<u64>,
}

impl<K, V, S> Queued<K, V, S> {
    /// `None` if it has been overtaken, so that there is no need to load.
    fn begin(&mut self) -> Option<Leader<'_, K, V, S>> {
        let (number, mut shard) = (self.number.take()?, self.core.write(self.hash));
        let flight = shard.flights.get(self.hash, number);
        flight.is_queued = false;
        let overtaken = flight.is_detached.then(|| shard.flights.end(self.hash, number, u64::MAX));
        drop(shard);
        overtaken.is_none().then(|| Leader::reloading(&self.core, self.hash, number))
    }
}

impl<K, V, S> Drop for Queued<K, V, S> {
    fn drop(&mut self) {
        self.begin();
    }
}

impl<K, V, S> Load<'_, K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    /// Like [`run`](Self::run), but a [reload](crate::CacheBuilder::refresh_after) is handed to `spawn`, and the caller gets
    /// the old value at once. A key that has no value is still loaded by its caller.
    ///
    /// `spawn` is to run the job somewhere else, and what it returns is dropped. A job that is dropped is a failed reload.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # fn fetch_rate(_: &str) -> std::io::Result<f64> { Ok(1.1) }
    /// let rates = cachescope::Cache::<&str, f64>::builder("rates").capacity(100).refresh_after(Duration::from_secs(60)).build()?;
    /// let rate = rates.load("EUR").run_spawning(|| fetch_rate("EUR"), std::thread::spawn)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// That of `load`, if the key had no value.
    pub fn run_spawning<T: Into<Loaded<V>>, E, R>(
        self,
        load: impl FnOnce() -> Result<T, E> + Send + 'static,
        spawn: impl FnOnce(Box<dyn FnOnce() + Send>) -> R,
    ) -> Result<V, E> {
        let Self { core, key, patience } = self;
        match core.request(key) {
            Found::Fresh(value) => Ok(value),
            Found::Stale(old, hash, key) => {
                if let Some(mut queued) = core.queue_reload(hash, key) {
                    spawn(Box::new(move || {
                        let Some(leader) = queued.begin() else { return };
                        let loaded = leader.run(load).map(T::into);
                        let _counted = leader.conclude::<E, Private>(loaded);
                    }));
                }
                Ok(old)
            }
            Found::Missing(hash, key) => core.take_turns::<E, Private>(hash, key, patience, || load().map(T::into)),
        }
    }
}

impl<K, V, S, L: FnMut() -> W, W: Future> AsyncLoad<'_, K, V, S, L>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    /// [`Load::run_spawning`] for a future. If dropping what `spawn` returns would cancel the task, detach it there.
    ///
    /// ```
    /// # async fn fetch(id: u64) -> std::io::Result<String> { Ok(id.to_string()) }
    /// async fn name(cache: &cachescope::Cache<u64, String>, id: u64) -> std::io::Result<String> {
    ///     cache.load_async(id).run_spawning(fetch(id), tokio::spawn).await
    /// }
    /// ```
    ///
    /// # Errors
    /// That of `load`, if the key had no value.
    pub async fn run_spawning<T: Into<Loaded<V>>, E, R>(
        self,
        load: impl Future<Output = Result<T, E>> + Send + 'static,
        spawn: impl FnOnce(Pin<Box<dyn Future<Output = ()> + Send>>) -> R,
    ) -> Result<V, E> {
        let Self { core, key, limit } = self;
        let missed = match core.request(key) {
            Found::Fresh(value) => return Ok(value),
            Found::Stale(old, hash, key) => {
                if let Some(mut queued) = core.queue_reload(hash, key) {
                    spawn(Box::pin(async move {
                        let Some(leader) = queued.begin() else { return };
                        let mut load = pin!(load);
                        let loaded = poll_fn(|context| leader.run(|| load.as_mut().poll(context))).await;
                        let _counted = leader.conclude::<E, Private>(loaded.map(T::into));
                    }));
                }
                return Ok(old);
            }
            Found::Missing(hash, key) => (hash, key),
        };
        core.take_turns_async(missed, limit, load).await
    }
}
