//! What a cache from our builder tells its monitor by itself, through its listener and its `Expiry`.

use std::hash::Hash;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use moka::Expiry;
use moka::notification::RemovalCause;

use super::Weigher;
use crate::monitor::{Cause, Monitor};

pub(super) struct Hooks<K, V> {
    /// The monitor is built after the cache, which tells it its settings.
    link: OnceLock<Link<K, V>>,
    has_expiry: AtomicBool,
    /// Whether a read has changed a lifetime. The monitor then goes by what the listener hears, and no longer foresees.
    is_unforeseeable: AtomicBool,
}

struct Link<K, V> {
    monitor: Monitor,
    weigher: Option<Weigher<K, V>>,
    time_to_live: Option<Duration>,
}

impl<K: Hash, V> Hooks<K, V> {
    pub fn new() -> Self {
        Self { link: OnceLock::new(), has_expiry: AtomicBool::new(false), is_unforeseeable: AtomicBool::new(false) }
    }

    /// `time_to_live` is the cache's, which no entry's own can exceed.
    pub fn connect(&self, monitor: Monitor, weigher: Option<Weigher<K, V>>, time_to_live: Option<Duration>) {
        self.link.get_or_init(|| Link { monitor, weigher, time_to_live });
    }

    pub fn watch<E>(self: &Arc<Self>, expiry: E) -> Watched<K, V, E> {
        self.has_expiry.store(true, Relaxed);
        Watched { hooks: Arc::clone(self), expiry }
    }

    /// Whether the monitor hears of each store from here, since only here is its lifetime known.
    pub fn tells_stores(&self) -> bool {
        self.has_expiry.load(Relaxed)
    }

    pub fn left(&self, key: &K, cause: RemovalCause) {
        let Some(Link { monitor, .. }) = self.link.get() else { return };
        let was_dead = || self.tells_stores() && monitor.vacancies().has(monitor.hash(key));
        let cause = match cause {
            RemovalCause::Size => Cause::Capacity,
            RemovalCause::Replaced if !was_dead() => Cause::Replaced,
            RemovalCause::Expired | RemovalCause::Replaced => Cause::Expired,
            // The wrapper has recorded it.
            RemovalCause::Explicit => return,
        };
        if self.is_unforeseeable.load(Relaxed) {
            monitor.record_eviction(key, cause)
        } else {
            monitor.count_departures(cause, 1)
        }
    }

    fn stored(&self, key: &K, value: &V, lifetime: Option<Duration>) -> Option<Duration> {
        if let Some(Link { monitor, weigher, time_to_live }) = self.link.get() {
            let told = lifetime.filter(|_| !self.is_unforeseeable.load(Relaxed));
            let told = told.map(|own| time_to_live.map_or(own, |most| own.min(most)));
            monitor.offered(monitor.hash_to_store(key), weigher.as_ref().map(|weigh| weigh(key, value).into()), told);
        }
        lifetime
    }
}

/// The application's `Expiry`, with its answers passed on.
pub(super) struct Watched<K, V, E> {
    hooks: Arc<Hooks<K, V>>,
    expiry: E,
}

impl<K: Hash, V, E: Expiry<K, V>> Expiry<K, V> for Watched<K, V, E> {
    fn expire_after_create(&self, key: &K, value: &V, now: Instant) -> Option<Duration> {
        self.hooks.stored(key, value, self.expiry.expire_after_create(key, value, now))
    }

    fn expire_after_update(&self, key: &K, value: &V, now: Instant, left: Option<Duration>) -> Option<Duration> {
        self.hooks.stored(key, value, self.expiry.expire_after_update(key, value, now, left))
    }

    fn expire_after_read(
        &self,
        key: &K,
        value: &V,
        now: Instant,
        left: Option<Duration>,
        written: Instant,
    ) -> Option<Duration> {
        let lifetime = self.expiry.expire_after_read(key, value, now, left, written);
        let Hooks { link, is_unforeseeable, .. } = &*self.hooks;
        if lifetime != left && !is_unforeseeable.load(Relaxed) && !is_unforeseeable.swap(true, Relaxed) {
            link.get().inspect(|link| link.monitor.forget_lifetimes());
        }
        lifetime
    }
}
