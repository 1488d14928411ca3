//! The locks and atomics of the cache. Under `cfg(shuttle)` they are the model checker's.

#[cfg(not(all(test, shuttle)))]
pub(super) use {
    parking_lot::{Condvar, Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard},
    std::{sync::atomic, thread::yield_now, thread_local},
};

#[cfg(all(test, shuttle))]
pub(super) use super::interleavings::shim::*;

/// Tells too whether the `deadline` has passed.
#[cfg(not(all(test, shuttle)))]
pub(super) fn wait<'a, T>(
    condvar: &Condvar,
    mut guard: parking_lot::MutexGuard<'a, T>,
    deadline: Option<std::time::Instant>,
) -> (parking_lot::MutexGuard<'a, T>, bool) {
    let is_late = match deadline {
        Some(deadline) => condvar.wait_until(&mut guard, deadline).timed_out(),
        None => (condvar.wait(&mut guard), false).1,
    };
    (guard, is_late)
}

/// Keeps a value off its neighbours' cache lines, which processors fetch in pairs.
#[repr(align(128))]
pub(super) struct Padded<T>(pub(super) T);

impl<T> std::ops::Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}
