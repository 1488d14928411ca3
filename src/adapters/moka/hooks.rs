//! What a cache from our builder tells its monitor by itself, through its listener and its `Expiry`.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use moka::Expiry;
use moka::notification::RemovalCause;
use parking_lot::Mutex;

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
    /// The ends of the sampled entries' own lifetimes, if the cache has limits too. moka then tells an update only the
    /// time to whichever end comes first, though an update that returns that time keeps the entry's own.
    ends: Option<Mutex<HashMap<u64, Option<Instant>>>>,
}

impl<K: Hash, V> Hooks<K, V> {
    pub fn new() -> Self {
        Self { link: OnceLock::new(), has_expiry: AtomicBool::new(false), is_unforeseeable: AtomicBool::new(false) }
    }

    /// No entry's own lifetime can exceed the time to live of the cache's `policy`.
    pub fn connect(&self, monitor: Monitor, weigher: Option<Weigher<K, V>>, policy: &moka::Policy) {
        let time_to_live = policy.time_to_live();
        let ends = time_to_live.or(policy.time_to_idle()).filter(|_| self.tells_stores()).map(|_| Mutex::default());
        self.link.get_or_init(|| Link { monitor, weigher, time_to_live, ends });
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
        let Some(Link { monitor, ends, .. }) = self.link.get() else { return };
        if let Some(ends) = ends.as_ref().filter(|_| cause != RemovalCause::Replaced) {
            ends.lock().remove(&monitor.hash(key));
        }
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

    /// `lifetime` is the application's answer, which `is_kept` if it is the time that moka said was left.
    fn stored(&self, key: &K, value: &V, now: Instant, lifetime: Option<Duration>, is_kept: bool) -> Option<Duration> {
        if let Some(Link { monitor, weigher, time_to_live, ends }) = self.link.get() {
            let mut told = lifetime;
            if let Some(ends) = ends.as_ref().filter(|_| monitor.follows(key)) {
                let (mut ends, hash) = (ends.lock(), monitor.hash(key));
                match ends.get(&hash).filter(|_| is_kept) {
                    Some(end) => told = end.map(|end| end.saturating_duration_since(now)),
                    None => _ = ends.insert(hash, lifetime.and_then(|lifetime| now.checked_add(lifetime))),
                }
            }
            let told = told.filter(|_| !self.is_unforeseeable.load(Relaxed));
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
        self.hooks.stored(key, value, now, self.expiry.expire_after_create(key, value, now), false)
    }

    fn expire_after_update(&self, key: &K, value: &V, now: Instant, left: Option<Duration>) -> Option<Duration> {
        let lifetime = self.expiry.expire_after_update(key, value, now, left);
        self.hooks.stored(key, value, now, lifetime, lifetime == left)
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
