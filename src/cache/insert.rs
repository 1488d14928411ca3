//! Inserts. Most swap one entry for another without leaving their shard; the rest take an [`Edit`](super::edit::Edit).

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use super::core::Core;
use super::departures::{Departures, Panics};
use super::shard::Shard;
use crate::Cause;
use crate::policy::Slot;

/// The entry that a swap took out.
pub(super) type Swapped<K, V> = (K, V, Cause);

impl<K: Hash + Eq, V, S: BuildHasher> Core<K, V, S> {
    #[inline]
    pub(super) fn insert(&self, key: K, value: V) -> bool {
        let (hash, mut entry) = (self.hash(&key), (key, value));
        self.name_group(hash, &entry.0);
        if self.is_plain {
            let mut shard = self.write(hash);
            let found = shard.find(hash, &entry.0);
            shard.flights.detach(hash, &entry.0);
            match self.swap(&mut shard, hash, found, entry) {
                Ok(swapped) => {
                    drop(shard);
                    self.conclude_swap(hash, swapped, || {});
                    return true;
                }
                Err(unused) => entry = unused,
            }
        }
        self.insert_any(hash, entry, None)
    }

    #[inline(never)]
    pub(super) fn insert_any(&self, hash: u64, entry: (K, V), time_to_live: Option<Duration>) -> bool {
        let (mut write, mut departures) =
            (self.plan_write(hash, &entry.0, &entry.1, time_to_live), Departures::default());
        let mut edit = self.edit(hash, &mut departures);
        let found = edit.shard.find(hash, &entry.0);
        edit.shard.flights.detach(hash, &entry.0);
        let outcome = edit.store(&mut write, found, entry);
        edit.finish();
        self.conclude(&mut departures, |evicted| self.count_write(&write, &outcome, evicted));
        outcome.is_stored()
    }

    /// Replaces the value that was `found`, or the victim of a full cache, or a lapsed entry. It gives the entry back if
    /// that would take more, or if there is upkeep to do. Only for a cache that `is_plain`.
    #[inline(always)]
    pub(super) fn swap(
        &self,
        shard: &mut Shard<K, V>,
        hash: u64,
        found: Option<Slot>,
        (key, value): (K, V),
    ) -> Result<Swapped<K, V>, (K, V)> {
        let mut timer = None;
        if self.layout.form().is_timed() {
            let now = self.expiry.glance().earliest;
            timer = shard.timers.as_ref().map(|timers| timers.starting(now, self.expiry.time_to_live));
            let is_unchanged = |earliest| now < earliest && timer.is_none_or(|timer| earliest <= timer.due);
            if self.expiry.is_due(now) || !is_unchanged(shard.earliest()) {
                return Err((key, value));
            }
        }
        let (slot, swapped) = match found {
            Some(slot) if self.is_live(shard, slot) => (slot, (key, shard.replace(slot, value), Cause::Replaced)),
            None if (shard.patience > 0 && self.budget.is_spent()) || shard.order.lapsed().is_some() => {
                let Some(slot) = shard.recycle(hash) else { return Err((key, value)) };
                shard.patience = shard.patience.saturating_sub(1);
                let (key, value) = shard.overwrite(slot, hash, (key, value));
                (slot, (key, value, Cause::Capacity))
            }
            _ => return Err((key, value)),
        };
        if let Some((timers, timer)) = shard.timers.as_mut().zip(timer) {
            timers.set(slot, timer);
        }
        Ok(swapped)
    }

    /// The end of a swap, outside every lock. It runs `first` before the listener, which may be slow.
    #[inline(always)]
    pub(super) fn conclude_swap(&self, hash: u64, swapped: Swapped<K, V>, first: impl FnOnce()) {
        let mut panics = Panics::default();
        self.monitor.stored(hash, None, None, swapped.2 == Cause::Replaced, u64::from(swapped.2 == Cause::Capacity));
        panics.catch(first);
        panics.deliver(self.listener.as_ref(), swapped);
        panics.resume();
    }
}
