//! The loading calls for futures.
//!
//! They are written out as a state machine, because each `async fn` would hold its loader twice.

use std::convert::Infallible;
use std::fmt;
use std::future::Pending;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::core::Core;
use super::leader::Leader;
use super::loaded::{Errors, Loaded, Private, Shared};
use super::turn::{Found, Turn, Waiter};
use super::{Cache, DefaultHashBuilder};

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// [`get_or_insert_with`](Self::get_or_insert_with) for a future, on any runtime. `load` is polled only if this
    /// caller is the one to load. If the caller is cancelled, a waiting one takes over.
    ///
    /// ```
    /// # async fn fetch(id: u64) -> String { id.to_string() }
    /// async fn name(cache: &cachescope::Cache<u64, String>, id: u64) -> String {
    ///     cache.get_or_insert_with_async(id, fetch(id)).await
    /// }
    /// ```
    pub fn get_or_insert_with_async(&self, key: K, load: impl Future<Output = V>) -> impl Future<Output = V> {
        let call = self.try_get_or_insert_with_async(key, Map { future: load, map: Ok::<V, Infallible> });
        Map { future: call, map: |Ok(value): Result<V, Infallible>| value }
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
    pub fn try_get_or_insert_with_async<E>(
        &self,
        key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> impl Future<Output = Result<V, E>> {
        self.load_async(key).run(load)
    }

    /// [`load`](Self::load) for a future.
    pub fn load_async(&self, key: K) -> AsyncLoad<'_, K, V, S> {
        AsyncLoad { core: &self.core, key, limit: std::future::pending }
    }
}

/// A call of [`Cache::load_async`] that is yet to be run. It is otherwise the same as
/// [`Cache::try_get_or_insert_with_async`].
///
/// ```
/// use std::{io, sync::Arc, time::Duration};
///
/// # async fn fetch(id: u64) -> io::Result<String> { Ok(id.to_string()) }
/// async fn name(cache: &cachescope::Cache<u64, String>, id: u64) -> Result<String, Arc<io::Error>> {
///     let call = cache.load_async(id).wait_until(|| tokio::time::sleep(Duration::from_secs(2)));
///     call.run_sharing_errors(fetch(id)).await
/// }
/// ```
#[must_use = "nothing is looked up until it is run"]
pub struct AsyncLoad<'a, K, V, S = DefaultHashBuilder, L = fn() -> Pending<()>> {
    pub(super) core: &'a Arc<Core<K, V, S>>,
    pub(super) key: K,
    pub(super) limit: L,
}

impl<'a, K: Hash + Eq, V: Clone, S: BuildHasher, L: FnMut() -> W, W: Future> AsyncLoad<'a, K, V, S, L> {
    /// Gives up on another caller's load, such as one that is no longer polled, when a future from `limit` ends. That is
    /// usually the runtime's `sleep`, and is asked for anew for each load that it waits for.
    ///
    /// What follows is as in [`Load::wait_at_most`](crate::Load::wait_at_most).
    pub fn wait_until<M: FnMut() -> X, X: Future>(self, limit: M) -> AsyncLoad<'a, K, V, S, M> {
        AsyncLoad { core: self.core, key: self.key, limit }
    }

    /// [`Load::run`](crate::Load::run) for a future.
    ///
    /// # Errors
    /// That of `load`.
    pub fn run<T: Into<Loaded<V>>, E>(
        self,
        load: impl Future<Output = Result<T, E>>,
    ) -> impl Future<Output = Result<V, E>> {
        self.start::<_, Private>(load)
    }

    /// [`Load::run_sharing_errors`](crate::Load::run_sharing_errors) for a future.
    ///
    /// # Errors
    /// That of `load`, or of the loader that it waited for.
    pub fn run_sharing_errors<T: Into<Loaded<V>>, E: Send + Sync + 'static>(
        self,
        load: impl Future<Output = Result<T, E>>,
    ) -> impl Future<Output = Result<V, Arc<E>>> {
        self.start::<_, Shared>(load)
    }

    fn start<F, X>(self, load: F) -> Call<'a, K, V, S, F, L, W, X> {
        let Self { core, key, limit } = self;
        Call { core, stage: Stage::Unasked(key), load, limit, timer: None, errors: PhantomData }
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Core<K, V, S> {
    /// The rest of a call whose lookup has missed.
    pub(super) fn take_turns_async<T: Into<Loaded<V>>, E, W: Future>(
        &self,
        (hash, key): (u64, K),
        limit: impl FnMut() -> W,
        load: impl Future<Output = Result<T, E>>,
    ) -> impl Future<Output = Result<V, E>> {
        Call { core: self, stage: Stage::Missed(hash, key), load, limit, timer: None, errors: PhantomData::<Private> }
    }
}

/// Shows no key.
impl<K, V, S, L> fmt::Debug for AsyncLoad<'_, K, V, S, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AsyncLoad").field("cache", &self.core.monitor.name()).finish_non_exhaustive()
    }
}

enum Stage<'a, K, V, S> {
    Unasked(K),
    Missed(u64, K),
    /// For a reload it has the old value, which is the answer if that fails. Boxed, since few calls have one.
    Leading(Leader<'a, K, V, S>, Option<Box<V>>),
    Waiting(Waiter<K, V>),
    Ended,
}

pin_project! {
    struct Call<'a, K, V, S, F, L, W, X> {
        core: &'a Core<K, V, S>,
        // Before the stage, so that a cancelled loader is gone before a waiter takes over.
        #[pin]
        load: F,
        stage: Stage<'a, K, V, S>,
        limit: L,
        #[pin]
        timer: Option<W>,
        errors: PhantomData<X>,
    }
}

impl<K, V, S, F, L, W, X, T, E> Future for Call<'_, K, V, S, F, L, W, X>
where
    K: Hash + Eq,
    V: Clone,
    S: BuildHasher,
    F: Future<Output = Result<T, E>>,
    L: FnMut() -> W,
    W: Future,
    X: Errors<E>,
    T: Into<Loaded<V>>,
{
    type Output = Result<V, X::Error>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let mut call = self.project();
        loop {
            // Taken out, so that a panic ends the flight even if the future is kept.
            let turn = match std::mem::replace(call.stage, Stage::Ended) {
                Stage::Unasked(key) => match call.core.request(key) {
                    Found::Fresh(value) => Turn::Done(value),
                    Found::Stale(old, hash, key) => {
                        let Some(leader) = call.core.lead_reload(hash, key) else { return Poll::Ready(Ok(old)) };
                        *call.stage = Stage::Leading(leader, Some(Box::new(old)));
                        continue;
                    }
                    Found::Missing(hash, key) => call.core.turn(hash, key),
                },
                Stage::Missed(hash, key) => call.core.turn(hash, key),
                Stage::Leading(leader, old) => {
                    let Poll::Ready(loaded) = leader.run(|| call.load.as_mut().poll(context)) else {
                        *call.stage = Stage::Leading(leader, old);
                        return Poll::Pending;
                    };
                    let outcome = leader.conclude::<E, X>(loaded.map(T::into));
                    return Poll::Ready(outcome.or_else(|error| old.map(|old| *old).ok_or(error)));
                }
                Stage::Waiting(mut waiter) => {
                    let news = match waiter.waiting.poll(context) {
                        Poll::Ready(news) => Some(news),
                        _ if call.timer.as_mut().as_pin_mut().is_some_and(|timer| timer.poll(context).is_ready()) => {
                            None
                        }
                        Poll::Pending => {
                            *call.stage = Stage::Waiting(waiter);
                            return Poll::Pending;
                        }
                    };
                    call.timer.set(None);
                    call.core.next_turn::<E, X>(waiter, news)?
                }
                Stage::Ended => panic!("a loading call was polled after it had ended"),
            };
            *call.stage = match turn {
                Turn::Done(value) => return Poll::Ready(Ok(value)),
                Turn::Lead(leader) => Stage::Leading(leader, None),
                Turn::Wait(waiter) => {
                    call.timer.set(Some((call.limit)()));
                    Stage::Waiting(waiter)
                }
            };
        }
    }
}

pin_project! {
    struct Map<F, M> {
        #[pin]
        future: F,
        map: M,
    }
}

impl<F: Future, M: Fn(F::Output) -> R, R> Future for Map<F, M> {
    type Output = R;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        let this = self.project();
        this.future.poll(context).map(&*this.map)
    }
}
