//! Loaders that run once for all the concurrent callers of a key.
//!
//! The first caller to miss leaves a flight in the shard and becomes its leader; later ones wait at the flight's gate.
//! A leader that is dropped without a value (by an error, a panic or a cancellation) opens the gate empty, and the
//! waiters start again, so that one of them leads. Blocking and async callers differ only in how they wait.

use std::cell::RefCell;
use std::convert::Infallible;
use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use super::Cache;
use super::core::Core;
use super::edit::Write;
use super::flight::Flight;
use super::gate::Gate;
use super::leavers::{Leavers, after_dropping};
use super::sync::thread_local;
use crate::Cause;

/// The address of a shard, and the number of a flight in it.
type FlightId = (usize, u64);

thread_local! {
    /// The flights whose loaders are on this thread's stack.
    static RUNNING: RefCell<Vec<FlightId>> = const { RefCell::new(Vec::new()) };
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Returns the value of `key`, which `load` makes if the cache has none. It counts as one request.
    ///
    /// Concurrent callers of the key wait for the first one's loader, and share its value. If that loader panics, one
    /// of them runs its own. The loader runs outside the cache's locks and may use the cache. Its value is returned
    /// but not stored if the key was written, removed or cleared in the meantime.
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
    /// only to the caller whose loader made it: a waiting caller then runs its own.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("ports").capacity(100).build()?;
    /// assert!(cache.try_get_or_insert_with("http", || "eighty".parse::<u16>()).is_err());
    /// assert_eq!(cache.try_get_or_insert_with("http", || "80".parse()), Ok(80));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn try_get_or_insert_with<E>(&self, key: K, load: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        let mut turn = self.core.first_turn(key);
        loop {
            turn = match turn {
                Turn::Done(value) => return Ok(value),
                Turn::Lead(leader) => return leader.run(load).map(|value| leader.land(value)),
                Turn::Wait(waiter) => {
                    let value = waiter.gate.wait();
                    self.core.next_turn(waiter, value)
                }
            };
        }
    }

    /// [`get_or_insert_with`](Self::get_or_insert_with) for a future, on any runtime. `load` is polled only if this
    /// caller is the one to load. If the caller is cancelled, a waiting one takes over.
    ///
    /// ```
    /// # async fn fetch(id: u64) -> String { id.to_string() }
    /// async fn name(cache: &cachescope::Cache<u64, String>, id: u64) -> String {
    ///     cache.get_or_insert_with_async(id, fetch(id)).await
    /// }
    /// ```
    pub async fn get_or_insert_with_async(&self, key: K, load: impl Future<Output = V>) -> V {
        let Ok(value) = self.try_get_or_insert_with_async(key, async { Ok::<_, Infallible>(load.await) }).await;
        value
    }

    /// [`get_or_insert_with_async`](Self::get_or_insert_with_async) for a future that can fail, with errors treated as
    /// in [`try_get_or_insert_with`](Self::try_get_or_insert_with).
    ///
    /// ```
    /// # async fn fetch(id: u64) -> std::io::Result<String> { Ok(id.to_string()) }
    /// async fn name(cache: &cachescope::Cache<u64, String>, id: u64) -> std::io::Result<String> {
    ///     cache.try_get_or_insert_with_async(id, fetch(id)).await
    /// }
    /// ```
    pub async fn try_get_or_insert_with_async<E>(
        &self,
        key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let mut turn = self.core.first_turn(key);
        loop {
            turn = match turn {
                Turn::Done(value) => return Ok(value),
                Turn::Lead(leader) => {
                    let mut load = pin!(load);
                    let loaded = poll_fn(|context| leader.run(|| load.as_mut().poll(context))).await;
                    return loaded.map(|value| leader.land(value));
                }
                Turn::Wait(waiter) => {
                    let value = waiter.gate.wait_async().await;
                    self.core.next_turn(waiter, value)
                }
            };
        }
    }
}

enum Turn<'a, K, V, S> {
    Done(V),
    Lead(Leader<'a, K, V, S>),
    Wait(Waiter<K, V>),
}

struct Waiter<K, V> {
    hash: u64,
    key: K,
    gate: Arc<Gate<V>>,
}

impl<K, V, S> Core<K, V, S> {
    fn flight_id(&self, hash: u64, number: u64) -> FlightId {
        (std::ptr::from_ref(&self.shards[self.home(hash)]).addr(), number)
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Core<K, V, S> {
    /// The request is over before a flight starts, so a listener that it calls may load the same key.
    #[inline]
    fn first_turn(&self, key: K) -> Turn<'_, K, V, S> {
        let hash = self.hash(&key);
        match self.get(hash, &key) {
            Some(value) => Turn::Done(after_dropping(key, value)),
            None => self.turn(hash, key),
        }
    }

    fn next_turn(&self, waiter: Waiter<K, V>, value: Option<V>) -> Turn<'_, K, V, S> {
        match value {
            Some(value) => Turn::Done(after_dropping(waiter, value)),
            None => self.turn(waiter.hash, waiter.key),
        }
    }

    #[inline(never)]
    fn turn(&self, hash: u64, key: K) -> Turn<'_, K, V, S> {
        let mut shard = self.shards[self.home(hash)].write();
        if let Some(slot) = self.find_live(&shard, hash, &key) {
            let value = shard.entry(slot).1.clone();
            drop(shard);
            return Turn::Done(after_dropping(key, value));
        }
        let Some(flight) = shard.flights.find(hash, &key) else {
            let number = shard.flights.start(hash, key);
            drop(shard);
            let started = self.clock.now();
            return Turn::Lead(Leader { core: self, hash, number, started, has_ended: false, gate: None });
        };
        let (id, gate) = (self.flight_id(hash, flight.number), Arc::clone(flight.gate.get_or_insert_default()));
        drop(shard);
        let is_own = RUNNING.try_with(|running| running.borrow().contains(&id)).unwrap_or(false);
        assert!(!is_own, "a loader asked its cache to load the loader's own key, and would wait for itself");
        Turn::Wait(Waiter { hash, key, gate })
    }
}

/// The caller whose loader runs. However it is dropped, its flight ends and its gate opens.
struct Leader<'a, K, V, S> {
    core: &'a Core<K, V, S>,
    hash: u64,
    number: u64,
    started: Duration,
    has_ended: bool,
    /// The gate of the ended flight, until it is open.
    gate: Option<Arc<Gate<V>>>,
}

impl<K, V, S> Leader<'_, K, V, S> {
    /// Runs the loader, or one poll of it.
    fn run<R>(&self, load: impl FnOnce() -> R) -> R {
        struct Running;
        impl Drop for Running {
            fn drop(&mut self) {
                let _ = RUNNING.try_with(|running| running.borrow_mut().pop());
            }
        }
        let id = self.core.flight_id(self.hash, self.number);
        let _running = RUNNING.try_with(|running| running.borrow_mut().push(id)).map(|()| Running);
        load()
    }

    fn record(&self, succeeded: bool) {
        self.core.monitor.record_load(self.core.clock.now().saturating_sub(self.started), succeeded);
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Leader<'_, K, V, S> {
    /// Stores the value unless a write has overtaken it, and hands it to the waiters.
    fn land(mut self, value: V) -> V {
        let (core, hash) = (self.core, self.hash);
        let (copy, mut leavers) = (value.clone(), Leavers::default());
        let mut edit = core.edit(core.home(hash), &mut leavers);
        let plan = edit.shard.flights.attached_key(hash, self.number).map(|key| {
            (Write { hash, weight: core.weigh(key, &value), time_to_live: None }, edit.shard.find(hash, key))
        });
        let Flight { key, gate, .. } = edit.shard.flights.end(hash, self.number);
        (self.has_ended, self.gate) = (true, gate);
        let written = match plan {
            Some((write, found)) => Ok((edit.store(&write, found, (key, copy)), write)),
            None => Err((key, copy)),
        };
        edit.finish();
        self.record(true);
        core.conclude(&mut leavers, |evicted| {
            match &written {
                Ok((outcome, write)) => {
                    core.monitor.loaded(hash);
                    core.count_write(write, outcome, evicted);
                }
                Err(_overtaken) => core.count(Cause::Capacity, evicted),
            }
            // Before the listener, which may be slow.
            if let Some(gate) = &self.gate {
                gate.open(Some(value.clone()));
                self.gate = None;
            }
        });
        after_dropping((written, self), value)
    }
}

impl<K, V, S> Drop for Leader<'_, K, V, S> {
    fn drop(&mut self) {
        let mut _key = None;
        if !self.has_ended {
            let flight = self.core.shards[self.core.home(self.hash)].write().flights.end(self.hash, self.number);
            (_key, self.gate) = (Some(flight.key), flight.gate);
            self.record(false);
        }
        if let Some(gate) = &self.gate {
            gate.open(None);
        }
    }
}
