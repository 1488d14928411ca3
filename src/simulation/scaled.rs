//! A cache of tags and weights, under the same policy code as a real one.

use super::event::Moment;
use super::lifetime::{DeadlineColumns, Limits, NEVER};
use super::simulator::{Dimensions, Simulator, Value};
use crate::policy::{AnyOrder, Entries, QueueState, Slot, Standing, column};
use crate::sketch::{SlotIndex, Tag};

/// So many slots share a lower bound on their deadlines.
const BLOCK: usize = 32;

#[derive(Clone)]
pub(super) struct ScaledCache {
    order: AnyOrder,
    index: SlotIndex,
    tags: Vec<u32>,
    /// `None` until an entry weighs more than 1.
    weights: Option<Vec<u64>>,
    deadlines: DeadlineColumns,
    weight: u128,
    dimensions: Dimensions,
    /// No entry expires before this, and none of a block before its bound.
    earliest: u64,
    bounds: Vec<u64>,
    /// The requests that the order has been told of.
    requests: u64,
}

impl ScaledCache {
    pub fn new(order: AnyOrder, dimensions: Dimensions) -> Self {
        let (index, tags, weights, deadlines) = Default::default();
        Self {
            order,
            index,
            tags,
            weights,
            deadlines,
            weight: 0,
            dimensions,
            earliest: NEVER,
            bounds: Vec::new(),
            requests: 0,
        }
    }

    pub fn contains(&self, tag: Tag) -> bool {
        self.find(tag).is_some()
    }

    /// By how much an entry of this weight does not fit, once dead ones have made what room they can.
    pub fn shortfall(&mut self, weight: u64, now: u64) -> u128 {
        let shortfall =
            |cache: &Self| (cache.weight + u128::from(weight)).saturating_sub(cache.dimensions.capacity.into());
        for _ in 0..self.bounds.len() {
            if now < self.earliest {
                break;
            }
            self.reclaim(now);
            if shortfall(self) == 0 {
                break;
            }
        }
        shortfall(self)
    }

    /// The tags and weights of an LRU cache, from the next to leave on.
    pub fn least_recent(&self) -> impl Iterator<Item = (u32, u64)> {
        let entries = Entries { tags: &self.tags, weights: self.weights.as_deref() };
        self.order.least_recent().map(move |slot| (entries.tag(slot), entries.weight(slot)))
    }

    #[inline]
    fn find(&self, tag: Tag) -> Option<Slot> {
        self.index.find(tag.0, |slot| self.tags[slot]).map(|slot| slot as Slot)
    }

    /// Takes the key's entry out if it is dead.
    #[inline]
    fn find_live(&mut self, tag: Tag, now: u64) -> Option<Slot> {
        let slot = self.find(tag)?;
        if self.deadlines.first(slot as usize) <= now || self.order.has_lapsed(slot) {
            self.swap_remove(slot);
            return None;
        }
        Some(slot)
    }

    /// Takes out the dead entries of a few blocks, as a real cache does with each store.
    fn reclaim(&mut self, now: u64) {
        for _ in 0..2 {
            let Some(block) = self.bounds.iter().rposition(|&bound| bound <= now) else { break };
            self.bounds[block] = NEVER;
            // From the end, so that an entry that moves into a freed slot is known to be alive.
            for slot in (block * BLOCK..self.tags.len().min((block + 1) * BLOCK)).rev() {
                match self.deadlines.first(slot) {
                    first if first <= now => self.swap_remove(slot as Slot),
                    first => self.bounds[block] = self.bounds[block].min(first),
                }
            }
        }
        self.earliest = self.bounds.iter().copied().min().unwrap_or(NEVER);
    }

    #[inline]
    fn bound(&mut self, slot: Slot) {
        let block = slot as usize / BLOCK;
        let deadline = self.deadlines.first(slot as usize);
        if deadline != NEVER {
            (self.bounds.len()..=block).for_each(|_| column::push(&mut self.bounds, NEVER));
            (self.bounds[block], self.earliest) = (self.bounds[block].min(deadline), self.earliest.min(deadline));
        }
    }

    /// Evicts until `weight` more fits, or only `spare` is left: a sample may have no room for a single heavy entry.
    fn make_room(&mut self, weight: u64, mut spare: Option<Slot>) {
        while self.weight + u128::from(weight) > self.dimensions.capacity.into() {
            let entries = Entries { tags: &self.tags, weights: self.weights.as_deref() };
            let Some(victim) = self.order.victim(spare, entries) else { return };
            self.swap_remove(victim);
            spare = spare.map(|spare| if spare as usize == self.tags.len() { victim } else { spare });
        }
    }

    fn insert(&mut self, tag: Tag, value: Value, queued: Option<QueueState>, now: u64) {
        let is_plain = value.weight == 1 && self.weights.is_none() && queued.is_none();
        let entries = |tags| Entries { tags, weights: None };
        let slot = if self.shortfall(value.weight, now) > 0
            && is_plain
            && let Some(slot) = self.order.recycle(tag.0, entries(&self.tags))
        {
            self.index.remove(slot as usize, |slot| self.tags[slot]);
            self.tags[slot as usize] = tag.0;
            slot
        } else {
            self.make_room(value.weight, None);
            self.push(tag, value.weight, queued)
        };
        self.index.insert(slot as usize, |slot| self.tags[slot]);
        self.start_life(slot, value, now);
    }

    fn push(&mut self, tag: Tag, weight: u64, queued: Option<QueueState>) -> Slot {
        let slot = self.tags.len() as Slot;
        if weight != 1 || self.weights.is_some() {
            column::push(self.weights.get_or_insert_with(|| vec![1; self.tags.len()]), weight);
        }
        self.deadlines.push();
        column::push(&mut self.tags, tag.0);
        let entries = Entries { tags: &self.tags, weights: self.weights.as_deref() };
        match queued {
            Some(queued) => self.order.adopt(slot, Standing::Queued(queued), entries),
            None => self.order.push(slot, entries),
        }
        self.weight += u128::from(weight);
        slot
    }

    fn start_life(&mut self, slot: Slot, value: Value, now: u64) {
        self.deadlines.start(slot as usize, self.tags.len(), value.limits, now);
        self.bound(slot);
    }

    fn set_weight(&mut self, slot: Slot, weight: u64) {
        if weight > self.dimensions.heaviest {
            self.swap_remove(slot);
        } else if weight != 1 || self.weights.is_some() {
            let weights = self.weights.get_or_insert_with(|| vec![1; self.tags.len()]);
            let old = std::mem::replace(&mut weights[slot as usize], weight);
            self.order.reweigh(slot, old, weight);
            self.weight = self.weight + u128::from(weight) - u128::from(old);
            self.make_room(0, Some(slot));
        }
    }

    fn swap_remove(&mut self, slot: Slot) {
        self.index.remove(slot as usize, |slot| self.tags[slot]);
        column::swap_remove(&mut self.tags, slot);
        if let Some(&moved) = self.tags.get(slot as usize) {
            self.index.replace(moved, self.tags.len(), slot as usize);
        }
        self.deadlines.swap_remove(slot);
        self.bound(slot);
        let weight = self.weights.as_mut().map_or(1, |weights| column::swap_remove(weights, slot));
        self.order.swap_remove(slot, weight);
        self.weight -= u128::from(weight);
    }

    /// Lets the working set's time go on.
    #[inline]
    fn advance(&mut self, requests: u64) {
        self.order.advance(requests.saturating_sub(self.requests));
        self.requests = self.requests.max(requests);
    }
}

impl Simulator for ScaledCache {
    fn lookup(&mut self, tag: Tag, at: Moment) -> Option<u64> {
        self.advance(at.requests.saturating_sub(1));
        let found = self.find_live(tag, at.nanos);
        self.advance(at.requests);
        self.order.touch(found?);
        Some(self.deadlines.touch(found? as usize, at.nanos))
    }

    fn wait_until(&mut self, at: Moment) {
        self.advance(at.requests);
    }

    fn holds(&self, tag: Tag, at: Moment) -> bool {
        self.find(tag)
            .is_some_and(|slot| self.deadlines.first(slot as usize) > at.nanos && !self.order.has_lapsed(slot))
    }

    fn store(&mut self, tag: Tag, value: Value, at: Moment) {
        self.advance(at.requests);
        if let Some(slot) = self.find_live(tag, at.nanos) {
            self.order.touch(slot);
            self.start_life(slot, value, at.nanos);
            self.set_weight(slot, value.weight);
        } else if value.weight <= self.dimensions.heaviest {
            self.insert(tag, value, None, at.nanos);
        }
    }

    fn restore(&mut self, tag: Tag, value: Value, queued: QueueState, at: Moment) {
        self.advance(at.requests);
        if self.find_live(tag, at.nanos).is_none() && value.weight <= self.dimensions.heaviest {
            self.insert(tag, value, Some(queued), at.nanos);
        }
    }

    fn reweigh(&mut self, tag: Tag, weight: u64) {
        if let Some(slot) = self.find(tag) {
            self.set_weight(slot, weight);
        }
    }

    fn remove(&mut self, tag: Tag) {
        if let Some(slot) = self.find(tag) {
            self.swap_remove(slot);
        }
    }

    fn len(&self) -> usize {
        self.tags.len()
    }

    fn weight(&self) -> u128 {
        self.weight
    }

    fn duplicate(&self) -> Option<Box<dyn Simulator>> {
        Some(Box::new(self.clone()))
    }

    fn change_limits(&mut self, from: Limits, to: Limits) {
        self.deadlines.change_limits(from, to);
        (0..self.tags.len()).for_each(|slot| self.bound(slot as Slot));
    }

    fn refit(&mut self, dimensions: Dimensions, now: u64) {
        for slot in (0..self.tags.len()).rev() {
            let is_dead = self.deadlines.first(slot) <= now || self.order.has_lapsed(slot as Slot);
            if is_dead || Tag(self.tags[slot]).rank() < dimensions.level {
                self.swap_remove(slot as Slot);
            }
        }
        self.dimensions = dimensions;
        self.order.resize(dimensions.capacity);
        self.make_room(0, None);
        self.index.fit(0, |slot| self.tags[slot]);
        // A copy has no spare room.
        *self = self.clone();
    }
}

#[cfg(test)]
mod tests {
    use super::super::simulator::misses;
    use super::*;
    use crate::policy::Policy;

    fn cache(policy: Policy, capacity: u64, heaviest: u64) -> ScaledCache {
        ScaledCache::new(
            AnyOrder::new(policy, 1),
            Dimensions { capacity, level: (heaviest / capacity).ilog2(), heaviest },
        )
    }

    fn at(nanos: u64) -> Moment {
        Moment { requests: 0, nanos }
    }

    #[test]
    fn fifo_shows_beladys_anomaly_and_the_others_miss_as_worked_by_hand() {
        let keys = [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5];
        let cases = [(Policy::Fifo, 3), (Policy::Fifo, 4), (Policy::Lru, 4), (Policy::WorkingSet { window: 3 }, 9)];
        assert_eq!(
            cases.map(|(policy, capacity)| misses(&mut cache(policy, capacity, capacity), keys)),
            [9, 10, 8, 10]
        );
    }

    #[test]
    fn an_entry_too_heavy_for_the_miniature_is_refused_only_if_the_real_cache_would_refuse_it() {
        let mut cache = cache(Policy::S3Fifo, 10, 40);
        let mut store = |key, weight| {
            cache.store(Tag(key), Value { weight, limits: Limits::NONE }, at(0));
            (cache.contains(Tag(key)), cache.weight())
        };
        assert_eq!(
            [store(1, 4), store(2, 41), store(2, 40), store(2, 41)],
            [(true, 4), (false, 4), (true, 40), (false, 0)]
        );
    }

    #[test]
    fn an_expired_entry_misses_and_makes_way_before_a_live_one() {
        let mut cache = cache(Policy::Lru, 2, 2);
        let value = |live| Value { weight: 1, limits: Limits { live, idle: NEVER } };
        cache.store(Tag(1), value(100), at(0));
        cache.store(Tag(2), value(5), at(0));
        cache.store(Tag(3), value(11), at(5));
        assert_eq!([1, 2, 3].map(|key| cache.lookup(Tag(key), at(15))), [Some(100), None, Some(16)]);
        assert_eq!(cache.lookup(Tag(3), at(16)), None);
    }
}
