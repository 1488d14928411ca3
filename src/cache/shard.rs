//! The entries of one shard, single-threaded. Only `find` runs a user's code, and it changes nothing.

use std::borrow::Borrow;
use std::mem;

use super::core::Write;
use super::flight::Flights;
use super::index::Index;
use super::layout::Form;
use super::timers::{NEVER, Rules, Timer, Timers};
use crate::Cause;
use crate::machine::prefetch;
use crate::policy::{AnyOrder, Entries, Slot, Standing, column};

/// One operation in so many on a working set reclaims from a peer too, which may get no requests of its own.
pub(super) const SWEEP_EVERY: u8 = 32;

/// The fields that requests write come first, on the cache line of the lock.
#[repr(C)]
pub(super) struct Shard<K, V> {
    pub(super) form: Form,
    /// How many more evictions may pass before the shard compares its size with a peer's.
    pub(super) patience: u16,
    /// The turn of the peer that it compares itself with.
    pub(super) rival: u16,
    /// Counts operations towards the next sweep.
    pub(super) visits: u8,
    pub(super) order: AnyOrder,
    index: Index,
    entries: Vec<(K, V)>,
    pub(super) timers: Option<Box<Timers>>,
    /// The low half of each key's hash, so that growing and evicting never call the user's `Hash`.
    tags: Vec<u32>,
    pub(super) flights: Box<Flights<K, V>>,
    /// `None` without a weigher.
    weights: Option<Vec<u64>>,
    /// The text of each key, if keys are revealed.
    names: Vec<Box<str>>,
    /// Its place among the shards.
    pub(super) number: u16,
    /// The turn of the peer that it last swept.
    pub(super) sweeps: u16,
    pub(super) usage: Box<Usage>,
}

/// Apart from the shard, whose lock would otherwise be padded to the alignment of these numbers.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Usage {
    /// Borrowed from the budget and not in use. Negative only while an insert is making room.
    pub(super) slack: i128,
    weight: u128,
}

/// An entry on its way to another shard.
pub(super) struct Migrant<K, V> {
    entry: (K, V),
    tag: u32,
    weight: u64,
    timer: Option<Timer>,
    name: Option<Box<str>>,
}

impl<K, V> Shard<K, V> {
    /// The one with this `number` of so many `shards`.
    pub(super) fn new(number: u16, shards: u16, order: AnyOrder, is_weighted: bool, timers: Option<Timers>) -> Self {
        Self {
            form: Form::new(shards, timers.is_some()),
            patience: 0,
            rival: 0,
            visits: 0,
            order,
            index: Index::default(),
            entries: Vec::new(),
            timers: timers.map(Box::new),
            tags: Vec::new(),
            weights: is_weighted.then(Vec::new),
            names: Vec::new(),
            number,
            sweeps: 0,
            flights: Box::new(Flights::new(number)),
            usage: Box::default(),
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
        self.usage.weight.try_into().unwrap_or(u64::MAX)
    }

    pub(super) fn weight_of(&self, slot: Slot) -> u64 {
        self.weights.as_ref().map_or(1, |weights| weights[slot as usize])
    }

    pub(super) fn name_of(&self, slot: Slot) -> Option<&str> {
        self.names.get(slot as usize).map(|name| &**name)
    }

    /// No entry expires before this.
    #[inline(always)]
    pub(super) fn earliest(&self) -> u64 {
        self.timers.as_ref().map_or(NEVER, |timers| timers.earliest())
    }

    /// Finds dead entries too.
    #[inline(always)]
    pub(super) fn find<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.index.find(hash as u32, move |slot| self.entries[slot as usize].0.borrow() == key)
    }

    /// The only entry that may have this hash.
    pub(super) fn find_by_hash(&self, hash: u64) -> Option<Slot> {
        let slot = self.index.find(hash as u32, |slot| self.matches(slot, hash))?;
        self.index.find(hash as u32, |other| other != slot && self.matches(other, hash)).is_none().then_some(slot)
    }

    /// False if no entry has this hash. It runs none of the user's code.
    #[inline(always)]
    pub(super) fn may_have(&self, hash: u64) -> bool {
        self.index.find(hash as u32, |slot| self.matches(slot, hash)).is_some()
    }

    /// A dead entry that may have this hash.
    pub(super) fn find_dead(&self, hash: u64, now: u64) -> Option<Slot> {
        self.index.find(hash as u32, |slot| self.death(slot, now).is_some())
    }

    #[inline(always)]
    pub(super) fn entry(&self, slot: Slot) -> &(K, V) {
        &self.entries[slot as usize]
    }

    /// `None` beyond the last slot.
    pub(super) fn tag(&self, slot: Slot) -> Option<u32> {
        self.tags.get(slot as usize).copied()
    }

    /// Whether the key in `slot` may be the one with this hash.
    pub(super) fn matches(&self, slot: Slot, hash: u64) -> bool {
        self.tags[slot as usize] == hash as u32
    }

    /// Why the entry is dead, if it is: expired, or out of the working set.
    #[inline]
    pub(super) fn death(&self, slot: Slot, now: u64) -> Option<Cause> {
        if self.timers.as_ref().is_some_and(|timers| timers.due(slot) <= now) {
            return Some(Cause::Expired);
        }
        self.order.has_lapsed(slot).then_some(Cause::Capacity)
    }

    /// Any dead entry that it finds with this `effort`.
    #[inline]
    pub(super) fn dead(&mut self, now: u64, effort: &mut usize) -> Option<(Slot, Cause)> {
        self.expired(now, effort).or_else(|| Some((self.order.lapsed()?, Cause::Capacity)))
    }

    /// The same for one that should not wait for an insert to reuse its slot.
    #[inline]
    pub(super) fn overdue(&mut self, now: u64, effort: &mut usize) -> Option<(Slot, Cause)> {
        self.expired(now, effort).or_else(|| Some((self.order.overdue()?, Cause::Capacity)))
    }

    #[inline]
    fn expired(&mut self, now: u64, effort: &mut usize) -> Option<(Slot, Cause)> {
        Some((self.timers.as_mut()?.expired(now, effort)?, Cause::Expired))
    }

    pub(super) fn live_slots(&self, now: u64) -> impl Iterator<Item = Slot> {
        (0..self.len() as Slot).filter(move |&slot| self.death(slot, now).is_none())
    }

    /// Tells the order of a request, which was a use of `hit`. True if a working set is due to reclaim entries.
    #[inline(always)]
    pub(super) fn request(&mut self, hit: Option<Slot>) -> bool {
        self.order.advance(1);
        if let Some(slot) = hit {
            self.order.touch(slot);
        }
        if !self.order.lapses() {
            return false;
        }
        let is_due = self.visits + 1 == SWEEP_EVERY || (self.form.shards() == 1 && self.order.overdue().is_some());
        self.visits += u8::from(!is_due);
        is_due
    }

    /// Gives the timers, which start here if no entry has had one before.
    pub(super) fn timers(&mut self) -> &mut Timers {
        self.form = Form::new(self.form.shards(), true);
        self.timers.get_or_insert_with(|| Box::new(Timers::new(self.entries.len(), Rules::NONE)))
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
            self.usage.weight = self.usage.weight + u128::from(weight) - u128::from(old);
            self.usage.slack += i128::from(old) - i128::from(weight);
            if self.form.shards() == 1 {
                self.order.reweigh(slot, old, weight);
            }
        }
    }

    /// Adds an absent key, whose weight the caller has taken from the slack.
    #[inline]
    pub(super) fn push(&mut self, write: &mut Write, entry: (K, V)) -> Slot {
        let slot = self.append(write.hash as u32, entry, write.weight, write.name.take());
        if !self.index.fit(&self.tags) {
            self.index.insert(write.hash as u32, slot);
        }
        let entries = for_order(&self.tags, &self.weights, self.form);
        match write.standing {
            None => self.order.push(slot, entries),
            Some(standing) => self.order.adopt(slot, standing, entries),
        }
        slot
    }

    /// Takes every entry out, by slot, with all that is known of it but its standing in the order.
    pub(super) fn emigrate(&mut self) -> Vec<Option<Migrant<K, V>>> {
        let mut names = mem::take(&mut self.names).into_iter();
        let migrants = mem::take(&mut self.entries).into_iter().zip(0..).map(|(entry, slot)| {
            let (tag, timer) = (self.tags[slot as usize], self.timers.as_ref().map(|timers| timers.get(slot)));
            Some(Migrant { entry, tag, weight: self.weight_of(slot), timer, name: names.next() })
        });
        let migrants = migrants.collect();
        // Their room goes with them.
        self.usage.weight = 0;
        self.drain();
        migrants
    }

    /// Fills an empty shard, from the next entry to leave on. Each comes with its standing in the order.
    pub(super) fn adopt(&mut self, migrants: impl ExactSizeIterator<Item = (Migrant<K, V>, Standing)>) {
        self.entries.reserve_exact(migrants.len());
        self.tags.reserve_exact(migrants.len());
        self.weights.iter_mut().for_each(|weights| weights.reserve_exact(migrants.len()));
        for (migrant, standing) in migrants {
            let slot = self.append(migrant.tag, migrant.entry, migrant.weight, migrant.name);
            self.order.adopt(slot, standing, for_order(&self.tags, &self.weights, self.form));
            if let Some(timer) = migrant.timer {
                self.timers().set(slot, timer);
            }
        }
        self.index = Index::of(&self.tags);
    }

    /// Adds a slot to all but the index and the order.
    #[inline(always)]
    fn append(&mut self, tag: u32, entry: (K, V), weight: u64, name: Option<Box<str>>) -> Slot {
        let slot = self.len() as Slot;
        column::push(&mut self.entries, entry);
        column::push(&mut self.tags, tag);
        if let Some(timers) = &mut self.timers {
            timers.push();
        }
        if let Some(weights) = &mut self.weights {
            column::push(weights, weight);
        }
        if let Some(name) = name {
            column::push(&mut self.names, name);
        }
        self.usage.weight += u128::from(weight);
        slot
    }

    /// The entry that the policy would evict next, other than `spare`.
    pub(super) fn victim(&mut self, spare: Option<Slot>) -> Option<Slot> {
        self.order.victim(spare, for_order(&self.tags, &self.weights, self.form))
    }

    /// Asks for the memory that it takes to evict an entry in favour of one with this hash.
    #[inline(always)]
    pub(super) fn prefetch_eviction(&self, hash: u64) {
        self.order.prefetch_tag(hash as u32);
        prefetch(std::slice::from_ref(&*self.flights), 0);
        if let Some(&tag) = self.tags.get(self.prefetch_victim()) {
            self.order.prefetch_tag(tag);
            self.index.prefetch(tag);
        }
    }

    /// The part of that which needs no tag, and can be asked for one eviction ahead. Gives the likely slot.
    #[inline(always)]
    pub(super) fn prefetch_victim(&self) -> usize {
        let slot = self.order.likely_victim() as usize;
        prefetch(&self.tags, slot);
        prefetch(&self.entries, slot);
        slot
    }

    /// The victim's slot, for [`overwrite`](Self::overwrite) with the same hash.
    #[inline(always)]
    pub(super) fn recycle(&mut self, hash: u64) -> Option<Slot> {
        self.order.recycle(hash as u32, Entries { tags: &self.tags, weights: None })
    }

    /// Puts an absent key in the slot that the order has just recycled. Only for a shard without weights and names.
    #[inline(always)]
    pub(super) fn overwrite(&mut self, slot: Slot, hash: u64, entry: (K, V)) -> (K, V) {
        let old = mem::replace(&mut self.tags[slot as usize], hash as u32);
        self.index.remove(old, slot);
        self.index.insert(hash as u32, slot);
        if self.index.is_moving() {
            self.index.fit(&self.tags);
        }
        self.prefetch_victim();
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
        if !self.names.is_empty() {
            column::swap_remove(&mut self.names, slot);
        }
        let weight = self.weights.as_mut().map_or(1, |weights| column::swap_remove(weights, slot));
        self.order.swap_remove(slot, if self.form.shards() == 1 { weight } else { 1 });
        self.usage.weight -= u128::from(weight);
        self.usage.slack += i128::from(weight);
        column::swap_remove(&mut self.entries, slot)
    }

    /// Takes every entry out, and adds their weight to the slack.
    pub(super) fn drain(&mut self) -> Vec<(K, V)> {
        (self.index, self.tags, self.names) = Default::default();
        self.order.clear();
        if let Some(timers) = &mut self.timers {
            timers.clear();
        }
        if let Some(weights) = &mut self.weights {
            *weights = Vec::new();
        }
        self.usage.slack += mem::take(&mut self.usage.weight) as i128;
        mem::take(&mut self.entries)
    }
}

/// A few heavy entries would rule the small queues of one shard among many, and S3-FIFO would then be another policy
/// than in a single shard. By their number its queues come out as they would there by weight.
#[inline(always)]
fn for_order<'a>(tags: &'a [u32], weights: &'a Option<Vec<u64>>, form: Form) -> Entries<'a> {
    Entries { tags, weights: weights.as_deref().filter(|_| form.shards() == 1) }
}
