//! Where threads and tasks wait for another caller's load.

use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::sync::{Condvar, Mutex, wait};

struct State<V> {
    is_open: bool,
    /// `None` at an open gate: the load came to nothing, and a waiter must take over.
    value: Option<V>,
    wakers: Vec<Option<Waker>>,
}

pub(super) struct Gate<V> {
    state: Mutex<State<V>>,
    opened: Condvar,
}

impl<V> Default for Gate<V> {
    fn default() -> Self {
        Self { state: Mutex::new(State { is_open: false, value: None, wakers: Vec::new() }), opened: Condvar::new() }
    }
}

impl<V> Gate<V> {
    pub(super) fn open(&self, value: Option<V>) {
        let State { wakers, .. } =
            mem::replace(&mut *self.state.lock(), State { is_open: true, value, wakers: Vec::new() });
        self.opened.notify_all();
        wakers.into_iter().flatten().for_each(Waker::wake);
    }
}

impl<V: Clone> Gate<V> {
    pub(super) fn wait(&self) -> Option<V> {
        let mut state = self.state.lock();
        while !state.is_open {
            state = wait(&self.opened, state);
        }
        state.value.clone()
    }

    pub(super) fn wait_async(&self) -> Waiting<'_, V> {
        Waiting { gate: self, place: None }
    }
}

pub(super) struct Waiting<'a, V> {
    gate: &'a Gate<V>,
    /// Where its waker is kept, so that polling again adds no second one.
    place: Option<usize>,
}

impl<V: Clone> Future for Waiting<'_, V> {
    type Output = Option<V>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<V>> {
        // Declared before the guard: a waker is the runtime's code, and is dropped after the lock is released.
        let mut waker = Some(context.waker().clone());
        let mut state = self.gate.state.lock();
        if state.is_open {
            self.place = None;
            return Poll::Ready(state.value.clone());
        }
        let place = *self.place.get_or_insert_with(|| {
            state.wakers.push(None);
            state.wakers.len() - 1
        });
        mem::swap(&mut state.wakers[place], &mut waker);
        Poll::Pending
    }
}

impl<V> Drop for Waiting<'_, V> {
    /// A cancelled task is not kept alive by a slow load.
    fn drop(&mut self) {
        let _waker = self.place.and_then(|place| self.gate.state.lock().wakers.get_mut(place)?.take());
    }
}
