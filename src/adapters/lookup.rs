//! A call of another crate's cache that may run a loader.

use std::hash::Hash;
use std::num::NonZeroU64;

use crate::monitor::{HashedKey, Monitor, Stopwatch};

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
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn of_option<V>(loaded: &Option<V>) -> Self {
        if loaded.is_some() { Self::Value } else { Self::Nothing }
    }

    pub fn of_result<V, E>(loaded: &Result<V, E>) -> Self {
        if loaded.is_ok() { Self::Value } else { Self::Failure }
    }
}

/// Records exactly one request, however the call ends. It holds the key's hash, since the key may be moved away.
pub(super) struct Lookup<'a> {
    monitor: &'a Monitor,
    key: HashedKey,
    /// The weight to assume for the key, where no weigher will tell.
    weight: Option<NonZeroU64>,
    is_recorded: bool,
    has_loaded: bool,
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    notes_vacancy: bool,
}

impl<'a> Lookup<'a> {
    pub fn new(monitor: &'a Monitor, key: HashedKey, weight: Option<u64>) -> Self {
        Self {
            monitor,
            key,
            weight: weight.and_then(NonZeroU64::new),
            is_recorded: false,
            has_loaded: false,
            #[cfg(any(feature = "moka", feature = "moka-future"))]
            notes_vacancy: false,
        }
    }

    /// For a call that loads only if the key has no live entry, in a cache that may still hold a dead one.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn noting_vacancy(mut self) -> Self {
        self.notes_vacancy = true;
        self
    }

    pub fn of<Q: Hash + ?Sized>(monitor: &'a Monitor, key: &Q) -> Self {
        Self::new(monitor, monitor.hashed(key), None)
    }

    /// Runs the caller's loader, which makes the request a miss.
    pub fn load<T>(&mut self, loader: impl FnOnce() -> T, outcome: fn(&T) -> Outcome) -> T {
        let load = self.start_load();
        let loaded = loader();
        self.end_load(load, outcome(&loaded));
        loaded
    }

    /// The loader stays where the caller has pinned it, since each `async fn` that took it would hold it twice.
    #[cfg(any(feature = "moka-future", feature = "quick_cache", feature = "quick_cache-0-6"))]
    pub fn load_async<F: Future>(
        &mut self,
        mut loader: std::pin::Pin<&mut F>,
        outcome: fn(&F::Output) -> Outcome,
    ) -> impl Future<Output = F::Output> {
        let mut running = None;
        std::future::poll_fn(move |context| {
            let load = running.take().unwrap_or_else(|| self.start_load());
            let poll = loader.as_mut().poll(context);
            match &poll {
                std::task::Poll::Ready(loaded) => self.end_load(load, outcome(loaded)),
                std::task::Poll::Pending => running = Some(load),
            }
            poll
        })
    }

    /// Ends a call, which was a hit unless the caller's own loader ran. True if that made a value.
    pub fn found(mut self) -> bool {
        self.record(true);
        self.has_loaded
    }

    fn start_load(&mut self) -> Load<'a> {
        self.record(false);
        Load::start(self.monitor, self.key.hash)
    }

    fn end_load(&mut self, load: Load<'_>, outcome: Outcome) {
        self.has_loaded = outcome == Outcome::Value;
        load.end(outcome);
        #[cfg(any(feature = "moka", feature = "moka-future"))]
        self.monitor.vacancies().note(self.key.hash, || self.notes_vacancy && self.has_loaded);
    }

    fn record(&mut self, hit: bool) {
        if !std::mem::replace(&mut self.is_recorded, true) {
            self.monitor.request_hashed(self.key, hit, self.weight.map(u64::from));
        }
    }
}

impl Drop for Lookup<'_> {
    fn drop(&mut self) {
        self.record(false);
    }
}

/// Recorded when dropped, so that a loader that panics or is cancelled counts as failed.
pub(super) struct Load<'a> {
    monitor: &'a Monitor,
    hash: u64,
    started: Stopwatch<'a>,
    outcome: Outcome,
}

impl<'a> Load<'a> {
    pub fn start(monitor: &'a Monitor, hash: u64) -> Self {
        Self { monitor, hash, started: monitor.clock().stopwatch(), outcome: Outcome::Failure }
    }

    /// Gives the key's hash.
    pub fn end(mut self, outcome: Outcome) -> u64 {
        self.outcome = outcome;
        self.hash
    }
}

impl Drop for Load<'_> {
    fn drop(&mut self) {
        // Callers that waited for the value may be recorded before its store is.
        let is_stored = self.outcome == Outcome::Value;
        self.monitor.loaded(self.hash, self.started.elapsed(), self.outcome != Outcome::Failure, is_stored);
    }
}
