//! A call of another crate's cache that may run a loader.

use std::hash::Hash;
use std::time::Instant;

use crate::monitor::Monitor;

/// How a loader ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Value,
    /// It found that there is nothing to store.
    #[cfg_attr(not(any(feature = "moka", feature = "moka-future")), expect(dead_code))]
    Nothing,
    Failure,
}

impl Outcome {
    pub fn of_result<V, E>(loaded: &Result<V, E>) -> Self {
        if loaded.is_ok() { Self::Value } else { Self::Failure }
    }
}

/// Records exactly one request, however the call ends. It holds the key's hash, since the key may be moved away.
pub(super) struct Lookup<'a> {
    monitor: &'a Monitor,
    hash: u64,
    /// The weight to assume for the key, where no weigher will tell.
    weight: Option<u64>,
    recorded: bool,
}

impl<'a> Lookup<'a> {
    pub fn new(monitor: &'a Monitor, hash: u64, weight: Option<u64>) -> Self {
        Self { monitor, hash, weight, recorded: false }
    }

    pub fn of<Q: Hash + ?Sized>(monitor: &'a Monitor, key: &Q) -> Self {
        Self::new(monitor, monitor.hash(key), None)
    }

    /// Runs the caller's loader, which makes the request a miss.
    pub fn load<T>(&mut self, loader: impl FnOnce() -> T, outcome: fn(&T) -> Outcome) -> T {
        let mut load = self.start_load();
        let loaded = loader();
        load.outcome = outcome(&loaded);
        loaded
    }

    #[cfg(any(feature = "moka-future", feature = "quick_cache"))]
    pub async fn load_async<T>(&mut self, loader: impl Future<Output = T>, outcome: fn(&T) -> Outcome) -> T {
        let mut load = self.start_load();
        let loaded = loader.await;
        load.outcome = outcome(&loaded);
        loaded
    }

    /// Ends a call that gave a value. True if the caller's own loader made it.
    pub fn found(mut self) -> bool {
        let loaded = self.recorded;
        self.record(true);
        loaded
    }

    fn start_load(&mut self) -> Load<'a> {
        self.record(false);
        Load { monitor: self.monitor, hash: self.hash, started: Instant::now(), outcome: Outcome::Failure }
    }

    fn record(&mut self, hit: bool) {
        if !std::mem::replace(&mut self.recorded, true) {
            self.monitor.request_weighted(self.hash, hit, self.weight);
        }
    }
}

impl Drop for Lookup<'_> {
    fn drop(&mut self) {
        self.record(false);
    }
}

/// Recorded when dropped, so that a loader that panics or is cancelled counts as failed.
struct Load<'a> {
    monitor: &'a Monitor,
    hash: u64,
    started: Instant,
    outcome: Outcome,
}

impl Drop for Load<'_> {
    fn drop(&mut self) {
        self.monitor.record_load(self.started.elapsed(), self.outcome != Outcome::Failure);
        // Callers that waited for the value may be recorded before its store is.
        if self.outcome == Outcome::Value {
            self.monitor.loaded(self.hash);
        }
    }
}
