//! The entries of one shard, single-threaded. Only `find` runs a user's code, and it changes nothing.

use std::borrow::Borrow;
use std::mem;

use super::flight::Flights;
use super::index::Index;
use super::timers::{NEVER, Timers};
use crate::Cause;
use crate::policy::{AnyOrder, Entries, Slot, column};

/// The fields that requests write come first, on the cache line of the lock.
#[repr(C)]
pub(super) struct Shard<K, V> {
    /// How many more evictions may pass before the shard compares its size with a peer's.
    pub(super) patience: u16,
    /// The turn of the peer that it compares itself with.
    pub(super) rival: u16,
    /// The turn of the peer that it last swept.
    pub(super) sweeps: u16,
    /// Counts operations towards the next sweep.
    pub(super) visits: u8,
    pub(super) order: AnyOrder,
    index: Index,
    entries: Vec<(K, V)>,
    /// The low half of each key's hash, so that growing and evicting never call the user's `Hash`.
    tags: Vec<u32>,
    timers: Option<Box<Timers>>,
    pub(super) flights: Flights<K, V>,
    /// `None` without a weigher.
    weights: Option<Vec<u64>>,
    /// Borrowed from the budget and not in use. Negative only while an insert is making room.
    pub(super) slack: i128,
    weight: u128,
}

impl<K, V> Shard<K, V> {
    pub(super) fn new(order: AnyOrder, is_weighted: bool, timers: Option<Timers>) -> Self {
        Self {
            order,
            patience: 0,
            rival: 0,
            sweeps: 0,
            visits: 0,
            index: Index::default(),
            entries: Vec::new(),
            tags: Vec::new(),
            timers: timers.map(Box::new),
            flights: Flights::default(),
            weights: is_weighted.then(Vec::new),
            slack: 0,
            weight: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether the slot numbers have run out.
    pub(super) fn is_crammed(&self) -> bool {
        self.len() >= Slot::MAX as usize - 1
    }

    pub(super) fn weight(&self) -> u64 {
        self.weight.try_into().unwrap_or(u64::MAX)
    }

    pub(super) fn weight_of(&self, slot: Slot) -> u64 {
        self.weights.as_ref().map_or(1, |weights| weights[slot as usize])
    }

    #[inline]
    pub(super) fn has_timers(&self) -> bool {
        self.timers.is_some()
    }

    /// Finds dead entries too.
    #[inline(always)]
    pub(super) fn find<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.index.find(hash as u32, |slot| self.entries[slot as usize].0.borrow() == key)
    }

    /// The only entry that may have this hash.
    pub(super) fn find_by_hash(&self, hash: u64) -> Option<Slot> {
        let slot = self.index.find(hash as u32, |slot| self.matches(slot, hash))?;
        self.index.find(hash as u32, |other| other != slot && self.matches(other, hash)).is_none().then_some(slot)
    }

    #[inline]
    pub(super) fn entry(&self, slot: Slot) -> &(K, V) {
        &self.entries[slot as usize]
    }

    /// Whether the key in `slot` may be the one with this hash.
    pub(super) fn matches(&self, slot: Slot, hash: u64) -> bool {
        self.tags[slot as usize] == hash as u32
    }

    /// Why the entry is dead, if it is: expired, or out of the working set.
    #[inline]
    pub(super) fn death(&self, slot: Slot, now: u64) -> Option<Cause> {
        if self.timers.as_ref().is_some_and(|timers| timers.has_expired(slot, now)) {
            return Some(Cause::Expired);
        }
        self.order.has_lapsed(slot).then_some(Cause::Capacity)
    }

    /// Any dead entry.
    #[inline]
    pub(super) fn dead(&mut self, now: u64) -> Option<(Slot, Cause)> {
        self.expired(now).or_else(|| Some((self.order.lapsed()?, Cause::Capacity)))
    }

    /// Any dead entry that should not wait for an insert to reuse its slot.
    #[inline]
    pub(super) fn overdue(&mut self, now: u64) -> Option<(Slot, Cause)> {
        self.expired(now).or_else(|| Some((self.order.overdue()?, Cause::Capacity)))
    }

    #[inline]
    fn expired(&mut self, now: u64) -> Option<(Slot, Cause)> {
        Some((self.timers.as_mut()?.expired(now)?, Cause::Expired))
    }

    pub(super) fn live_slots(&self, now: u64) -> impl Iterator<Item = Slot> {
        (0..self.len() as Slot).filter(move |&slot| self.death(slot, now).is_none())
    }

    #[inline]
    pub(super) fn touch(&mut self, slot: Slot, now: u64) {
        self.order.touch(slot);
        if let Some(timers) = &mut self.timers {
            timers.touch(slot, now);
        }
    }

    pub(super) fn enable_timers(&mut self) {
        self.timers.get_or_insert_with(|| Box::new(Timers::new(self.entries.len(), NEVER)));
    }

    #[inline]
    pub(super) fn start_timer(&mut self, slot: Slot, now: u64, time_to_live: u64) {
        if let Some(timers) = &mut self.timers {
            timers.start(slot, now, time_to_live);
        }
    }

    /// Swaps the value, which is a use of the entry.
    #[inline]
    pub(super) fn replace(&mut self, slot: Slot, value: V) -> V {
        self.order.touch(slot);
        mem::replace(&mut self.entries[slot as usize].1, value)
    }

    /// Pays the difference out of the slack.
    pub(super) fn reweigh(&mut self, slot: Slot, weight: u64) {
        if let Some(weights) = &mut self.weights {
            let old = mem::replace(&mut weights[slot as usize], weight);
            self.weight = self.weight + u128::from(weight) - u128::from(old);
            self.slack += i128::from(old) - i128::from(weight);
            self.order.reweigh(slot, old, weight);
        }
    }

    /// Adds an absent key, whose weight the caller has taken from the slack.
    #[inline]
    pub(super) fn push(&mut self, hash: u64, entry: (K, V), weight: u64) -> Slot {
        let slot = self.len() as Slot;
        column::push(&mut self.entries, entry);
        column::push(&mut self.tags, hash as u32);
        if !self.index.fit(&self.tags) {
            self.index.insert(hash as u32, slot);
        }
        if let Some(timers) = &mut self.timers {
            timers.push();
        }
        if let Some(weights) = &mut self.weights {
            column::push(weights, weight);
        }
        self.order.push(slot, Entries { tags: &self.tags, weights: self.weights.as_deref() });
        self.weight += u128::from(weight);
        slot
    }

    /// The entry that the policy would evict next, other than `spare`.
    pub(super) fn victim(&mut self, spare: Option<Slot>) -> Option<Slot> {
        self.order.victim(spare, Entries { tags: &self.tags, weights: self.weights.as_deref() })
    }

    /// The victim's slot, for [`overwrite`](Self::overwrite) with the same hash.
    #[inline(always)]
    pub(super) fn recycle(&mut self, hash: u64) -> Option<Slot> {
        self.order.recycle(hash as u32, Entries { tags: &self.tags, weights: None })
    }

    /// Puts an absent key in the slot that the order has just recycled. Only for a shard without weights and timers.
    #[inline(always)]
    pub(super) fn overwrite(&mut self, slot: Slot, hash: u64, entry: (K, V)) -> (K, V) {
        let old = mem::replace(&mut self.tags[slot as usize], hash as u32);
        self.index.remove(old, slot);
        self.index.insert(hash as u32, slot);
        mem::replace(&mut self.entries[slot as usize], entry)
    }

    /// Takes an entry out, and adds its weight to the slack. The last entry moves into `slot`.
    #[inline]
    pub(super) fn swap_remove(&mut self, slot: Slot) -> (K, V) {
        let tag = column::swap_remove(&mut self.tags, slot);
        self.index.remove(tag, slot);
        if let Some(&moved) = self.tags.get(slot as usize) {
            self.index.remove(moved, self.tags.len() as Slot);
            self.index.insert(moved, slot);
        }
        self.index.fit(&self.tags);
        if let Some(timers) = &mut self.timers {
            timers.swap_remove(slot);
        }
        let weight = self.weights.as_mut().map_or(1, |weights| column::swap_remove(weights, slot));
        self.order.swap_remove(slot, weight);
        self.weight -= u128::from(weight);
        self.slack += i128::from(weight);
        column::swap_remove(&mut self.entries, slot)
    }

    /// Takes every entry out, and adds their weight to the slack.
    pub(super) fn drain(&mut self) -> Vec<(K, V)> {
        (self.index, self.tags) = Default::default();
        self.order.clear();
        if let Some(timers) = &mut self.timers {
            timers.clear();
        }
        if let Some(weights) = &mut self.weights {
            *weights = Vec::new();
        }
        self.slack += mem::take(&mut self.weight) as i128;
        mem::take(&mut self.entries)
    }
}
