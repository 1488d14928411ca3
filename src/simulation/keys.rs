//! What one sample knows of its most recent keys, and their order.

use std::ops::{Index, IndexMut};

use super::index::SlotIndex;
use super::lifetime::{Deadlines, Limits};
use super::setup::{Setup, scale};
use super::simulator::Value;
use crate::sketch::Stack;

/// So many keys stay however small the cache, for the sake of the reuse times.
pub(super) const FEWEST_KEYS: usize = 128;

/// Whether a cache that never evicts would have the key, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Presence {
    Held,
    Unstored,
    Removed,
    Expired,
    /// It was out of the cache when that grew.
    Evicted,
    /// It is heavier than the cache, so it pushes nothing out.
    Oversized,
}

/// The lookup that a store of the key would be the answer to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Opening {
    None,
    /// LRU would have missed it.
    Miss,
    Hit,
    /// Any policy would have hit it.
    SureHit,
    /// A loader has made the value.
    Loaded,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    pub hash: u64,
    /// The request count at its last lookup; 0 if it was only ever stored.
    pub asked: u64,
    pub weight: f32,
    pub presence: Presence,
    pub opening: Opening,
    /// The sample's count of lookups at the opening.
    pub opened: u32,
    /// Its lookups since then that were tallied as never stored.
    pub unanswered: u8,
    /// Its lookups that found it held, up to as many as any policy counts before it first evicts.
    pub hits: u8,
    /// A bit for each miniature that has missed it, and has yet to store it.
    pub missed: u16,
    /// Whether the first lookup after the opening was its own thread's next request. `None` until there is one.
    pub was_repeated: Option<bool>,
    /// Whether its last store answered a lookup.
    pub is_read_through: bool,
}

/// How much a sample keeps.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// The weight of the held keys that are of interest.
    depth: f64,
    absent: usize,
}

impl Room {
    /// Thin samples keep few absent keys, so that ever new ones cannot crowd out the dense samples as the days go by.
    pub fn at(level: u32, setup: &Setup) -> Self {
        Self { depth: setup.depth / scale(level), absent: setup.most_keys() >> level.min(3) }
    }
}

#[derive(Debug, Default)]
pub(super) struct Keys {
    index: SlotIndex,
    keys: Vec<Key>,
    /// For each key, if entries can expire.
    deadlines: Vec<Deadlines>,
    /// The time to live of each key, once any has had one of its own.
    own_times: Vec<u64>,
    free: Vec<u16>,
    pub held: Stack,
    /// The others, which weigh nothing and are forgotten first.
    absent: Stack,
    /// A key that it does not know may have been looked up as late as this.
    pub forgotten: Option<u64>,
    pub has_forgotten_held: bool,
    /// Whether the cache evicted keys before it grew, so that no stack tells what another policy holds.
    pub has_lost_keys: bool,
}

impl Keys {
    pub fn len(&self) -> usize {
        self.held.len() + self.absent.len()
    }

    /// The keys that it has memory for.
    pub fn slots(&self) -> usize {
        self.keys.len()
    }

    #[inline]
    pub fn find(&self, hash: u64) -> Option<u16> {
        self.index.find(hash as u32, |slot| self.keys[slot].hash == hash)
    }

    /// Adds a key that was never stored, and forgets another if it must.
    pub fn add(&mut self, hash: u64, room: Room, setup: &Setup) -> u16 {
        // Until its store tells more, a new key is as heavy as the others.
        let weight = if self.held.len() == 0 { 1.0 } else { (self.held.weight() / self.held.len() as f64).round() };
        let (weight, presence, opening) = (weight.max(1.0) as f32, Presence::Unstored, Opening::None);
        let (asked, opened, unanswered, hits, missed, was_repeated, is_read_through) = Default::default();
        self.make_room(room, setup);
        let key = Key {
            hash,
            asked,
            weight,
            presence,
            opening,
            opened,
            unanswered,
            hits,
            missed,
            was_repeated,
            is_read_through,
        };
        self.insert(key, Deadlines::NONE, setup.limits().live, setup)
    }

    /// A table of those of its keys that are `wanted`, as far as they fit.
    pub fn copy(&self, wanted: impl Fn(u64) -> bool, room: Room, setup: &Setup) -> Self {
        let Self { forgotten, has_forgotten_held, has_lost_keys, .. } = *self;
        let mut copy = Self { forgotten, has_forgotten_held, has_lost_keys, ..Self::default() };
        for slot in self.absent.iter().chain(self.held.iter()).filter(|&slot| wanted(self[slot].hash)) {
            copy.make_room(room, setup);
            copy.insert(Key { missed: 0, ..self[slot] }, self.deadlines(slot), self.limits(slot, setup).live, setup);
        }
        copy
    }

    /// Makes it the most recent key, with this presence.
    #[inline]
    pub fn lift(&mut self, slot: u16, presence: Presence) {
        let key = &mut self.keys[usize::from(slot)];
        match (std::mem::replace(&mut key.presence, presence), presence) {
            (Presence::Held, Presence::Held) => return self.held.lift(slot, key.weight),
            (Presence::Held, _) => self.held.vacate(slot),
            _ => self.absent.remove(slot),
        }
        self.push(slot);
    }

    /// Takes back the room of a held key whose weight was only guessed.
    pub fn withdraw(&mut self, slot: u16) {
        self.held.remove(slot);
        self[slot].presence = Presence::Unstored;
        self.push(slot);
    }

    pub fn value(&self, slot: u16, setup: &Setup) -> Value {
        Value { weight: self[slot].weight as u64, limits: self.limits(slot, setup) }
    }

    pub fn deadlines(&self, slot: u16) -> Deadlines {
        self.deadlines.get(usize::from(slot)).copied().unwrap_or(Deadlines::NONE)
    }

    /// Starts its lifetime, with another time to live if one is given.
    pub fn renew(&mut self, slot: u16, now: u64, time_to_live: Option<u64>, setup: &Setup) {
        if usize::from(slot) < self.deadlines.len() {
            time_to_live.into_iter().for_each(|time| self.set_time_to_live(slot, time, setup));
            self.deadlines[usize::from(slot)] = Deadlines::new(now, self.limits(slot, setup));
        }
    }

    pub fn touch(&mut self, slot: u16, now: u64, setup: &Setup) {
        if let Some(deadlines) = self.deadlines.get_mut(usize::from(slot)) {
            deadlines.touch(now, setup.limits().idle);
        }
    }

    /// The slots of all its keys.
    pub fn iter(&self) -> impl Iterator<Item = u16> {
        self.held.iter().chain(self.absent.iter())
    }

    fn limits(&self, slot: u16, setup: &Setup) -> Limits {
        let usual = setup.limits();
        Limits { live: self.own_times.get(usize::from(slot)).copied().unwrap_or(usual.live), ..usual }
    }

    fn set_time_to_live(&mut self, slot: u16, time: u64, setup: &Setup) {
        if time != self.limits(slot, setup).live {
            let places = self.keys.capacity();
            self.own_times.reserve_exact(places - self.own_times.len());
            self.own_times.resize(places, setup.limits().live);
            self.own_times[usize::from(slot)] = time;
        }
    }

    fn make_room(&mut self, room: Room, setup: &Setup) {
        // Two at a time, so that it shrinks in bounded steps.
        for _ in 0..2 {
            let spare = self.held.weight() - room.depth;
            if spare > 0.0 && self.held.len() > FEWEST_KEYS {
                let bottom = self.held.bottom().filter(|&slot| f64::from(self[slot].weight) < spare);
                bottom.into_iter().for_each(|slot| self.forget(slot));
            }
            if self.absent.len() >= room.absent {
                self.absent.bottom().into_iter().for_each(|slot| self.forget(slot));
            }
        }
        if self.len() >= setup.most_keys() {
            // Some absent keys stay, or a load's key would be gone before its store.
            let stack = if self.absent.len() > setup.most_keys() / 8 { &mut self.absent } else { &mut self.held };
            stack.bottom().into_iter().for_each(|slot| self.forget(slot));
        }
    }

    fn forget(&mut self, slot: u16) {
        let key = self[slot];
        let is_held = key.presence == Presence::Held;
        if is_held { &mut self.held } else { &mut self.absent }.remove(slot);
        self.index.remove(slot, |slot| self.keys[slot].hash as u32);
        self.free.push(slot);
        self[slot].missed = 0;
        self.forgotten = self.forgotten.max(Some(key.asked));
        self.has_forgotten_held |= is_held;
    }

    fn insert(&mut self, key: Key, deadlines: Deadlines, time_to_live: u64, setup: &Setup) -> u16 {
        let slot = self.free.pop().unwrap_or(self.keys.len() as u16);
        put(&mut self.keys, slot, key, setup.most_keys());
        if setup.subject.limits.is_some() {
            put(&mut self.deadlines, slot, deadlines, setup.most_keys());
            self.set_time_to_live(slot, time_to_live, setup);
        }
        self.index.insert(slot, |slot| self.keys[slot].hash as u32);
        self.push(slot);
        slot
    }

    fn push(&mut self, slot: u16) {
        match self[slot] {
            Key { presence: Presence::Held, weight, .. } => self.held.push(slot, weight),
            _ => self.absent.push(slot, 0.0),
        }
    }
}

/// Sets or appends an item. Plain doubling would overshoot the memory limit.
fn put<T>(items: &mut Vec<T>, slot: u16, item: T, most: usize) {
    if let Some(place) = items.get_mut(usize::from(slot)) {
        *place = item;
        return;
    }
    if items.len() == items.capacity() {
        items.reserve_exact((items.len() / 8 + 4).min(most.saturating_sub(items.len())));
    }
    items.push(item);
}

impl Index<u16> for Keys {
    type Output = Key;

    #[inline]
    fn index(&self, slot: u16) -> &Key {
        &self.keys[usize::from(slot)]
    }
}

impl IndexMut<u16> for Keys {
    #[inline]
    fn index_mut(&mut self, slot: u16) -> &mut Key {
        &mut self.keys[usize::from(slot)]
    }
}

#[cfg(test)]
mod tests {
    use super::super::subject::{Eviction, Subject};
    use super::*;
    use crate::split_mix::scramble;

    fn add(keys: &mut Keys, numbers: std::ops::Range<u64>, presence: Presence, depth: f64) {
        let setup = Setup::new(Subject::plain(100, Eviction::LRU), None, 1.0);
        for hash in numbers.map(scramble) {
            let slot = keys.add(hash, Room { depth, absent: usize::MAX }, &setup);
            keys.lift(slot, presence);
        }
    }

    #[test]
    fn absent_keys_do_not_push_out_held_ones() {
        let mut keys = Keys::default();
        add(&mut keys, 0..3_000, Presence::Held, 1e9);
        add(&mut keys, 3_000..100_000, Presence::Removed, 1e9);
        assert!((0..3_000).all(|number| keys.find(scramble(number)).is_some()));
        assert_eq!((keys.slots(), keys.has_forgotten_held, keys.forgotten), (4_096, false, Some(0)));
    }

    #[test]
    fn it_keeps_the_depth_of_interest_and_little_more() {
        let mut keys = Keys::default();
        add(&mut keys, 0..10_000, Presence::Held, 500.0);
        assert!((500..=503).contains(&keys.slots()) && keys.has_forgotten_held);
        assert!((9_500..10_000).all(|number| keys.find(scramble(number)).is_some()));
    }
}
