//! The wrappers of moka's two caches, which differ only in `async` and so share one definition.

#[macro_use]
mod calls;
#[cfg(feature = "moka-future")]
pub(super) mod future;
#[cfg(feature = "moka")]
pub(super) mod sync;

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use super::lookup::Lookup;
use crate::monitor::{Monitor, MonitorBuilder};
use crate::simulation::ForeignPolicy;

type Weigher<K, V> = Arc<dyn Fn(&K, &V) -> u32 + Send + Sync>;

/// Adds what moka tells of its settings.
fn describe(mut monitor: MonitorBuilder, policy: &moka::Policy) -> MonitorBuilder {
    // moka allows a time of 0, and the monitor does not.
    let positive = |time: Duration| time.max(Duration::from_nanos(1));
    if let Some(capacity) = policy.max_capacity() {
        monitor = monitor.capacity(capacity);
    }
    if let Some(time) = policy.time_to_live() {
        monitor = monitor.time_to_live(positive(time));
    }
    if let Some(time) = policy.time_to_idle() {
        monitor = monitor.time_to_idle(positive(time));
    }
    monitor.assume(ForeignPolicy::Moka).records_every_store()
}

/// The mean weight of an entry, if it is above 1. moka does not say whether it has a weigher, but this shows it.
fn mean_weight(entries: impl Fn() -> u64, weight: impl Fn() -> u64) -> Option<u64> {
    let (total, entries) = (weight(), entries());
    // The two are updated one after the other, so the weight is read again to see that they belong together.
    let weighted = total > entries && entries > 0 && weight() == total;
    weighted.then(|| total.saturating_add(entries / 2) / entries).filter(|&mean| mean > 1)
}

/// Tells the monitor of one call, with the weights that are known.
struct Recorder<'a, K, V> {
    monitor: &'a Monitor,
    weigher: Option<&'a Weigher<K, V>>,
    /// What stands in for a weigher that the cache has and the wrapper was not given.
    mean: Option<u64>,
}

impl<'a, K: Hash, V> Recorder<'a, K, V> {
    fn lookup(&self, hash: u64) -> Lookup<'a> {
        Lookup::new(self.monitor, hash, self.mean)
    }

    fn weight(&self, key: &K, value: &V) -> Option<u64> {
        self.weigher.map(|weigh| weigh(key, value).into()).or(self.mean)
    }

    fn record_insert(&self, key: &K, value: &V) {
        self.monitor.stored(self.monitor.hash(key), self.weight(key, value), None, false, 0);
    }

    fn found(&self, lookup: Lookup<'_>, entry: moka::Entry<K, V>) -> moka::Entry<K, V> {
        lookup.found();
        self.stored_if_fresh(entry)
    }

    /// For a call without a loader.
    fn found_or_stored(&self, hash: u64, entry: moka::Entry<K, V>) -> moka::Entry<K, V> {
        self.monitor.request_weighted(hash, !entry.is_fresh(), self.mean);
        self.stored_if_fresh(entry)
    }

    fn stored_if_fresh(&self, entry: moka::Entry<K, V>) -> moka::Entry<K, V> {
        if entry.is_fresh() {
            self.record_insert(entry.key(), entry.value());
        }
        entry
    }
}

/// What `entry` and `entry_by_ref` of a wrapped moka cache give: moka's selector `E`, with its `or_` calls recorded.
#[must_use]
pub struct MokaEntry<'a, E, K, V> {
    selector: E,
    hash: u64,
    recorder: Recorder<'a, K, V>,
}

impl<E, K, V> fmt::Debug for MokaEntry<'_, E, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MokaEntry").field(&self.recorder.monitor.name()).finish()
    }
}
