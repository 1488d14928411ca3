//! Entries that have left a shard, and wait for its lock to be released before the user's code sees them.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

use crate::Cause;

pub(super) type Listener<K, V> = Box<dyn Fn(K, V, Cause) + Send + Sync>;

/// Most operations displace one entry at most, which takes no allocation.
pub(super) struct Departures<K, V> {
    first: Option<(K, V, Cause)>,
    rest: Vec<(K, V, Cause)>,
    /// Of those that left for lack of room.
    pub(super) evicted_weight: u64,
    /// Of upkeep, which must not keep the operation from being concluded.
    panics: Panics,
}

impl<K, V> Default for Departures<K, V> {
    #[inline]
    fn default() -> Self {
        Self { first: None, rest: Vec::new(), evicted_weight: 0, panics: Panics::default() }
    }
}

impl<K, V> Departures<K, V> {
    #[inline]
    pub(super) fn push(&mut self, (key, value): (K, V), cause: Cause) {
        match self.first {
            None => self.first = Some((key, value, cause)),
            Some(_) => self.rest.push((key, value, cause)),
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.is_none() && self.panics.0.is_none()
    }

    /// Runs `work`, and holds its panic back until the departures are delivered.
    pub(super) fn catch(&mut self, work: impl FnOnce()) {
        self.panics.catch(work);
    }

    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = &(K, V, Cause)> {
        self.first.iter().chain(&self.rest)
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = (K, V, Cause)> {
        self.first.take().into_iter().chain(self.rest.drain(..))
    }

    #[inline]
    pub(super) fn deliver(&mut self, listener: Option<&Listener<K, V>>, panics: &mut Panics) {
        if let Some(panic) = self.panics.0.take() {
            panics.0 = Some(panic);
        }
        if let Some(first) = self.first.take() {
            panics.deliver(listener, first);
            if !self.rest.is_empty() {
                self.rest.drain(..).for_each(|departure| panics.deliver(listener, departure));
            }
        }
    }
}

/// Holds back the first panic of a batch of the user's code, so that the rest of the batch still runs, and a second
/// panic does not abort the process.
#[derive(Default)]
pub(super) struct Panics(Option<Box<dyn Any + Send>>);

impl Panics {
    #[inline]
    pub(super) fn catch(&mut self, work: impl FnOnce()) {
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(work)) {
            self.0.get_or_insert(panic);
        }
    }

    /// Hands an entry to the listener, or drops it.
    #[inline]
    pub(super) fn deliver<K, V>(&mut self, listener: Option<&Listener<K, V>>, (key, value, cause): (K, V, Cause)) {
        match listener {
            Some(listener) => self.catch(|| listener(key, value, cause)),
            None => {
                self.catch(|| drop(key));
                self.catch(|| drop(value));
            }
        }
    }

    #[inline]
    pub(super) fn resume(self) {
        if let Some(panic) = self.0 {
            panic::resume_unwind(panic);
        }
    }
}

/// Returns `value`. Were `rest` dropped by the caller's own return, a panic in its `Drop` would leak `value`.
#[inline]
pub(super) fn after_dropping<V>(rest: impl Sized, value: V) -> V {
    drop(rest);
    value
}
