//! The wrappers of moka's two caches, which differ only in `async` and so share one definition.

#[macro_use]
mod builder;
#[macro_use]
mod calls;
mod contents;
#[cfg(feature = "moka-future")]
pub(super) mod future;
mod hooks;
#[cfg(feature = "moka")]
pub(super) mod sync;

use std::collections::HashSet;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use moka::ops::compute::CompResult;
use moka::policy::EvictionPolicy;
use parking_lot::Mutex;

use super::lookup::Lookup;
use crate::monitor::{HashedKey, Monitor, MonitorBuilder};
use crate::policy::ForeignPolicy;
use crate::policy::Policy;

type Weigher<K, V> = Arc<dyn Fn(&K, &V) -> u32 + Send + Sync>;

/// Adds what moka tells of its settings.
fn describe(mut monitor: MonitorBuilder, policy: &moka::Policy) -> MonitorBuilder {
    // moka allows a time of 0, and the monitor does not.
    let positive = |time: Duration| time.max(Duration::from_nanos(1));
    if let Some(capacity) = policy.max_capacity() {
        monitor = monitor.real_capacity(capacity);
    }
    if let Some(time) = policy.time_to_live() {
        monitor = monitor.time_to_live(positive(time));
    }
    if let Some(time) = policy.time_to_idle() {
        monitor = monitor.time_to_idle(positive(time));
    }
    monitor.assume(ForeignPolicy::Moka).records_every_store()
}

/// moka tells one policy from another only in their text.
fn declare(monitor: MonitorBuilder, policy: &EvictionPolicy) -> MonitorBuilder {
    let is = |other: EvictionPolicy| format!("{policy:?}") == format!("{other:?}");
    match () {
        () if is(EvictionPolicy::lru()) => monitor.policy(Policy::Lru),
        () if is(EvictionPolicy::tiny_lfu()) => monitor.foreign_policy(ForeignPolicy::Moka),
        () => monitor,
    }
}

/// A predicate of `invalidate_entries_if` that records its removals. moka asks again at each lookup until its upkeep has
/// taken the entry out, and drops the predicate then.
fn recording<K: Hash, V>(monitor: Monitor, predicate: impl Fn(&K, &V) -> bool) -> impl Fn(&K, &V) -> bool {
    let removed = Mutex::new(HashSet::new());
    move |key, value| {
        let is_removed = predicate(key, value);
        if is_removed && removed.lock().insert(monitor.hash(key)) {
            monitor.record_removal(key, true);
        }
        is_removed
    }
}

/// What the clones of a wrapper share, beside the cache and the monitor.
struct Shared<K, V> {
    weigher: Option<Weigher<K, V>>,
    /// Whether the cache tells the monitor of each store by itself, which leaves only the counting.
    tells_stores: bool,
    is_off: bool,
    /// The total of inserts at the last `invalidate_all`.
    cleared_at: Mutex<Option<u64>>,
}

impl<K, V> Shared<K, V> {
    fn new(weigher: Option<Weigher<K, V>>, tells_stores: bool, is_off: bool) -> Self {
        Self { weigher, tells_stores, is_off, cleared_at: Mutex::new(None) }
    }

    /// The most entries that can be live, if the cache was cleared before. It takes the cache to be cleared now.
    fn stored_since_clear(&self, monitor: &Monitor) -> u64 {
        let (mut cleared_at, inserts) = (self.cleared_at.lock(), monitor.inserts());
        cleared_at.replace(inserts).map_or(u64::MAX, |before| inserts.saturating_sub(before))
    }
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
    shared: &'a Shared<K, V>,
    /// What stands in for a weigher that the cache has and the wrapper was not given.
    mean: Option<u64>,
}

/// Records a store when it is dropped: moka has made it by the time that an `insert` can be cancelled.
struct Stored<'a, K, V> {
    recorder: Recorder<'a, K, V>,
    hash: u64,
    weight: Option<u64>,
}

impl<K, V> Drop for Stored<'_, K, V> {
    fn drop(&mut self) {
        self.recorder.stored(self.hash, self.weight);
    }
}

impl<K, V> Recorder<'_, K, V> {
    fn stored(&self, hash: u64, weight: Option<u64>) {
        self.monitor.vacancies().forget(hash);
        match self.shared {
            Shared { is_off: true, .. } => self.monitor.offered(hash, weight, None),
            Shared { tells_stores: true, .. } => self.monitor.count_insert(),
            _ => self.monitor.stored(hash, weight, None, false, 0),
        }
    }
}

impl<'a, K: Hash, V> Recorder<'a, K, V> {
    fn lookup(&self, key: HashedKey) -> Lookup<'a> {
        Lookup::new(self.monitor, key, self.mean).noting_vacancy()
    }

    fn weight(&self, key: &K, value: &V) -> Option<u64> {
        self.shared.weigher.as_ref().map(|weigh| weigh(key, value).into()).or(self.mean)
    }

    fn record_insert(&self, key: &K, value: &V) {
        self.stored(self.monitor.hash_to_store(key), self.weight(key, value));
    }

    /// `compute`, with the request that it stands for.
    fn asking<R, F>(
        &self,
        key: HashedKey,
        compute: F,
    ) -> impl FnOnce(Option<moka::Entry<K, V>>) -> R + use<'a, K, V, R, F>
    where
        F: FnOnce(Option<moka::Entry<K, V>>) -> R,
    {
        let (monitor, mean) = (self.monitor, self.mean);
        move |entry| {
            monitor.request_hashed(key, entry.is_some(), mean);
            monitor.vacancies().note(key.hash, || entry.is_none());
            compute(entry)
        }
    }

    fn computed(&self, result: &CompResult<K, V>) {
        match result {
            CompResult::Inserted(entry) | CompResult::ReplacedWith(entry) => {
                self.record_insert(entry.key(), entry.value())
            }
            CompResult::Removed(entry) => self.monitor.record_removal(entry.key(), true),
            CompResult::StillNone(_) | CompResult::Unchanged(_) => {}
        }
    }

    fn found(&self, lookup: Lookup<'_>, entry: moka::Entry<K, V>) -> moka::Entry<K, V> {
        lookup.found();
        self.stored_if_fresh(entry)
    }

    /// For a call without a loader.
    fn found_or_stored(&self, key: HashedKey, entry: moka::Entry<K, V>) -> moka::Entry<K, V> {
        self.monitor.request_hashed(key, !entry.is_fresh(), self.mean);
        self.stored_if_fresh(entry)
    }

    fn stored_if_fresh(&self, entry: moka::Entry<K, V>) -> moka::Entry<K, V> {
        if entry.is_fresh() {
            self.record_insert(entry.key(), entry.value());
        }
        entry
    }
}

/// What `entry` and `entry_by_ref` of a wrapped moka cache give: moka's selector `E`, with its calls recorded.
#[must_use]
pub struct MokaEntry<'a, E, K, V> {
    selector: E,
    key: HashedKey,
    recorder: Recorder<'a, K, V>,
}

impl<E, K, V> fmt::Debug for MokaEntry<'_, E, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MokaEntry").field(&self.recorder.monitor.name()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It fails if moka's text no longer tells its policies apart.
    #[test]
    fn each_of_mokas_policies_is_recognised() {
        for (policy, name) in [(EvictionPolicy::lru(), "lru"), (EvictionPolicy::tiny_lfu(), "moka")] {
            let snapshot = declare(Monitor::builder("policy").capacity(1), &policy).build().unwrap().snapshot();
            assert_eq!((&*snapshot.policy, snapshot.policy_assumed), (name, false));
        }
    }
}
