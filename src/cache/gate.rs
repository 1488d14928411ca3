//! Where threads and tasks wait for another caller's load.

use std::any::Any;
use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use super::sync::{Condvar, Mutex, wait};

pub(super) type SharedError = Arc<dyn Any + Send + Sync>;

/// How a load ended, for those that waited.
#[derive(Clone)]
pub(super) enum News<V> {
    Value(V),
    Error(SharedError),
    /// A bulk loader has left the key out. That is an answer for those who load in bulk too.
    Absent,
    /// A waiter must take over.
    Nothing,
}

struct State<V> {
    news: Option<News<V>>,
    wakers: Vec<Option<Waker>>,
}

pub(super) struct Gate<V> {
    state: Mutex<State<V>>,
    opened: Condvar,
}

impl<V> Default for Gate<V> {
    fn default() -> Self {
        Self { state: Mutex::new(State { news: None, wakers: Vec::new() }), opened: Condvar::new() }
    }
}

impl<V> Gate<V> {
    pub(super) fn open(&self, news: News<V>) {
        let State { wakers, .. } =
            mem::replace(&mut *self.state.lock(), State { news: Some(news), wakers: Vec::new() });
        self.opened.notify_all();
        wakers.into_iter().flatten().for_each(Waker::wake);
    }
}

/// One caller's wait at a gate.
pub(super) struct Waiting<V> {
    gate: Arc<Gate<V>>,
    /// Where its waker is kept, so that polling again adds no second one.
    place: Option<usize>,
}

impl<V: Clone> Waiting<V> {
    pub(super) fn at(gate: &Arc<Gate<V>>) -> Self {
        Self { gate: Arc::clone(gate), place: None }
    }

    /// `None` if the `deadline` passes first.
    pub(super) fn block(&self, deadline: Option<Instant>) -> Option<News<V>> {
        let (mut state, mut is_late) = (self.gate.state.lock(), false);
        while state.news.is_none() && !is_late {
            (state, is_late) = wait(&self.gate.opened, state, deadline);
        }
        state.news.clone()
    }

    pub(super) fn poll(&mut self, context: &mut Context<'_>) -> Poll<News<V>> {
        // Declared before the guard: a waker is the runtime's code, and is dropped after the lock is released.
        let mut waker = Some(context.waker().clone());
        let mut state = self.gate.state.lock();
        if let Some(news) = &state.news {
            self.place = None;
            return Poll::Ready(news.clone());
        }
        let place = *self.place.get_or_insert_with(|| {
            state.wakers.push(None);
            state.wakers.len() - 1
        });
        mem::swap(&mut state.wakers[place], &mut waker);
        Poll::Pending
    }
}

impl<V> Drop for Waiting<V> {
    /// A cancelled task is not kept alive by a slow load.
    fn drop(&mut self) {
        let _waker = self.place.and_then(|place| self.gate.state.lock().wakers.get_mut(place)?.take());
    }
}
