//! The locks and atomics of the cache. Under `cfg(shuttle)` they are the model checker's.

#[cfg(not(all(test, shuttle)))]
pub(super) use {
    parking_lot::{Condvar, Mutex, RwLock, RwLockWriteGuard},
    std::{sync::atomic, thread::yield_now, thread_local},
};

#[cfg(all(test, shuttle))]
pub(super) use super::interleavings::shim::*;

#[cfg(not(all(test, shuttle)))]
pub(super) fn wait<'a, T>(
    condvar: &Condvar,
    mut guard: parking_lot::MutexGuard<'a, T>,
) -> parking_lot::MutexGuard<'a, T> {
    condvar.wait(&mut guard);
    guard
}

/// Keeps a value off its neighbours' cache lines, which processors fetch in pairs.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Padded<T>(pub(super) T);

impl<T> std::ops::Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}
