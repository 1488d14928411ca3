//! A hold on a cache of any type that does not keep it alive.

use std::fmt;
use std::sync::Arc;

use super::handle::Monitor;
use super::registry::Listed;

/// What a [`Balancer`](crate::Balancer) takes. It resizes a [`Cache`](crate::Cache), a `QuickCache` and a
/// [`Backend`](crate::adapters::Backend) that can be resized. It advises on the other wrappers and on a [`Monitor`].
pub trait Balanceable {
    #[doc(hidden)]
    fn downgrade(&self) -> WeakCache;
}

type Resize = Box<dyn Fn(&Monitor, u64) + Send + Sync>;

pub struct WeakCache {
    monitor: Listed,
    /// The application may keep a monitor after its cache.
    is_alive: Box<dyn Fn() -> bool + Send + Sync>,
    resize: Option<Resize>,
    /// Its capacities are multiples of this.
    pub(crate) step: u64,
}

impl WeakCache {
    pub(crate) fn resizing<C: Send + Sync + 'static>(
        monitor: &Monitor,
        cache: &Arc<C>,
        step: u64,
        resize: impl Fn(Arc<C>, &Monitor, u64) + Send + Sync + 'static,
    ) -> Self {
        let [watched, resized] = [(); 2].map(|()| Arc::downgrade(cache));
        let resize =
            move |monitor: &Monitor, capacity| resized.upgrade().map_or((), |cache| resize(cache, monitor, capacity));
        Self {
            is_alive: Box::new(move || watched.strong_count() > 0),
            resize: Some(Box::new(resize)),
            step,
            ..monitor.downgrade()
        }
    }

    /// `None` once the cache is gone.
    pub(crate) fn monitor(&self) -> Option<Monitor> {
        self.monitor.upgrade().filter(|_| (self.is_alive)())
    }

    pub(crate) fn can_resize(&self) -> bool {
        self.resize.is_some()
    }

    pub(crate) fn resize(&self, capacity: u64) {
        self.resize.iter().zip(self.monitor()).for_each(|(resize, monitor)| resize(&monitor, capacity));
    }
}

impl fmt::Debug for WeakCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.monitor().fmt(f)
    }
}

impl Balanceable for Monitor {
    fn downgrade(&self) -> WeakCache {
        WeakCache { monitor: Listed::of(self), is_alive: Box::new(|| true), resize: None, step: 1 }
    }
}

impl<C: Balanceable + ?Sized> Balanceable for Arc<C> {
    fn downgrade(&self) -> WeakCache {
        C::downgrade(self)
    }
}
