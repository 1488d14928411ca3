//! One sample of keys at one rate, with the LRU stack of its most recent ones (Waldspurger and others' SHARDS).

use std::hint::black_box;

use hashbrown::HashTable;

use super::dice::Dice;
use super::giants::Giants;
use super::lifetime::{Lifetime, Limits, Where};
use super::scale::{COLUMNS, OWN_COLUMN};
use super::shadow::Shadow;
use super::stack::Stack;
use super::tally::{Steps, Tally};

/// What the lanes simulate.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    /// The capacity of each column.
    pub capacities: [f64; COLUMNS],
    /// Keys with more weight than this above them are of no interest.
    pub depth: f64,
    /// The column of each shadow, and whether it is Random rather than FIFO.
    pub shadows: Vec<(usize, bool)>,
    /// The shadow that stands for the cache itself, if any does.
    pub own_shadow: Option<usize>,
    /// The window of a working-set cache.
    pub window: Option<u64>,
    /// Set once any entry can expire.
    pub limits: Option<Limits>,
}

/// A request or an insert.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub hash: u64,
    pub weight: Option<u64>,
    /// Requests so far, this one included.
    pub time: u64,
    /// The time in nanoseconds, which matters only if entries can expire.
    pub nanos: u64,
}

/// How an entry left, other than by the policy's choice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Departure {
    Removed,
    Expired,
}

#[derive(Clone, Copy, Debug)]
struct Key {
    hash: u64,
    /// The time of its last request; 0 if it was only ever inserted.
    asked: u64,
    weight: u32,
    gone: Option<Departure>,
    /// Where its last request missed, until the insert that answers that miss.
    missed: Where,
}

#[derive(Clone, Debug)]
pub(super) struct Lane {
    /// The keys that each sampled key stands for.
    scale: f64,
    index: HashTable<u16>,
    keys: Vec<Key>,
    free: Vec<u16>,
    stack: Stack,
    giants: Giants,
    /// The keys in the stack that are not gone.
    held: usize,
    shadows: Vec<Shadow>,
    /// For each key, one for each shadow.
    stamps: Vec<u32>,
    /// For each key, if entries can expire.
    lifetimes: Vec<Lifetime>,
    /// A key that it does not know may have been asked for up to this time.
    forgotten: Option<u64>,
    dice: Dice,
    pub tally: Tally,
}

impl Lane {
    /// A lane that has seen nothing of the first `time` requests.
    pub fn new(level: u32, time: u64, setup: &Setup, seed: u64) -> Self {
        Self {
            scale: 4f64.powi(level as i32),
            index: HashTable::new(),
            keys: Vec::new(),
            free: Vec::new(),
            stack: Stack::default(),
            giants: Giants::default(),
            held: 0,
            shadows: setup.shadows.iter().map(|&(_, random)| Shadow::new(random)).collect(),
            stamps: Vec::new(),
            lifetimes: Vec::new(),
            forgotten: (time > 0).then_some(time),
            dice: Dice(seed),
            tally: empty_tally(level, setup),
        }
    }

    /// A lane at this level or a thinner one that knows what this one knows, of at most its `most` latest keys.
    pub fn derive(&mut self, level: u32, most: usize, setup: &Setup) -> Self {
        let mut lane = Self::new(level, 0, setup, self.dice.bits());
        // Other shadows than these are left for `restart_shadows` to fill.
        let alike = self.shadows.len() == setup.shadows.len();
        if alike {
            lane.shadows.clone_from(&self.shadows);
        }
        lane.forgotten = self.forgotten;
        lane.tally = Tally { level, ..self.tally.clone() };
        for slot in self.stack.iter() {
            let key = self.keys[usize::from(slot)];
            if !lane.samples(key.hash) {
                continue;
            }
            if lane.stack.len() == most {
                lane.forget_bottom();
            }
            let copy = lane.add(key, most, setup);
            if alike {
                let stamps = lane.stamps_of(copy);
                lane.stamps[stamps].copy_from_slice(&self.stamps[self.stamps_of(slot)]);
            }
            if let Some(&lifetime) = self.lifetimes.get(usize::from(slot)) {
                lane.lifetimes[usize::from(copy)] = lifetime;
            }
        }
        lane
    }

    /// Starts other shadows, which take each key as held if LRU would hold it.
    pub fn restart_shadows(&mut self, setup: &Setup) {
        self.shadows = setup.shadows.iter().map(|&(_, random)| Shadow::new(random)).collect();
        for slot in self.stack.iter() {
            let (size, first) = (f64::from(self.stack.weight(slot)) * self.scale, self.stamps_of(slot).start);
            for (number, (shadow, &(column, _))) in self.shadows.iter_mut().zip(&setup.shadows).enumerate() {
                self.stamps[first + number] = shadow.admit(size / setup.capacities[column], 0.0, &mut self.dice);
            }
        }
    }

    pub fn level(&self) -> u32 {
        self.tally.level
    }

    pub fn samples(&self, hash: u64) -> bool {
        hash.leading_zeros() >= 2 * self.level()
    }

    pub fn len(&self) -> usize {
        self.stack.len()
    }

    /// The weight of all the keys that those in the stack stand for.
    pub fn reach(&self) -> f64 {
        self.stack.total() as f64 * self.scale
    }

    /// The mean weight of its keys, and how many they are.
    pub fn mean_weight(&self) -> (f64, usize) {
        let mean = match self.stack.total() {
            0 => self.giants.latest_weight().map_or(1.0, f64::from),
            total => (total as f64 / self.held as f64).max(1.0),
        };
        (mean, self.held)
    }

    /// How many of its keys were asked for after `time`, and their weight; `None` if it may have forgotten some.
    pub fn asked_since(&self, time: u64) -> Option<(usize, f64)> {
        self.forgotten.is_none_or(|forgotten| forgotten <= time).then(|| {
            let recent = self.stack.iter().map(|slot| &self.keys[usize::from(slot)]).filter(|key| key.asked > time);
            recent.fold((0, 0.0), |(keys, weight), key| (keys + 1, weight + f64::from(key.weight)))
        })
    }

    pub fn take_tally(&mut self, setup: &Setup) -> Tally {
        let empty = empty_tally(self.level(), setup);
        std::mem::replace(&mut self.tally, empty)
    }

    pub fn find(&self, hash: u64) -> Option<u16> {
        self.index.find(spread(hash), |&slot| self.keys[usize::from(slot)].hash == hash).copied()
    }

    #[inline]
    pub fn prefetch(&self, hash: u64) {
        black_box(self.find(hash).map(|slot| (self.stack.weight(slot), self.stamps[self.stamps_of(slot).start])));
    }

    /// Tallies a request for the key in `slot`, and moves it to the top.
    pub fn request(&mut self, slot: u16, event: Event, setup: &Setup) {
        let (key, scale) = (self.keys[usize::from(slot)], self.scale);
        let (above, weight) = (self.stack.above(slot) as f64, f64::from(key.weight));
        // In a sample, the key's own place is anywhere among the keys that it stands for.
        let distance =
            if scale > 1.0 { weight.max((above + weight * self.dice.fraction()) * scale) } else { above + weight };
        let fits_from = setup.capacities.partition_point(|&capacity| capacity < distance);
        let elapsed = if key.asked == 0 { u64::MAX } else { event.time - key.asked };

        let removed = key.gone == Some(Departure::Removed);
        let lifetime = self.lifetimes.get(usize::from(slot));
        let mut void = lifetime.map(|lifetime| lifetime.expired(event.nanos)).unwrap_or_default();
        if key.gone.is_some() {
            void.here = true;
            void.unbounded |= removed || !lifetime.is_some_and(Lifetime::is_limited);
        }

        let tally = &mut self.tally;
        tally.requests += scale;
        if key.asked > 0 {
            tally.times.add(elapsed, scale);
            if void.unbounded {
                if removed { &mut tally.invalidated } else { &mut tally.expired }.add(elapsed, scale);
            }
        }
        add_misses(&mut tally.lru, fits_from, void, scale);
        let outside_window = key.asked > 0 && setup.window.is_some_and(|window| elapsed > window);
        if let Some(misses) = &mut tally.working_set {
            add_misses(misses, if outside_window { COLUMNS } else { fits_from }, void, scale);
        }
        if self.giants.latest_weight().is_some() && !void.unbounded {
            for (column, &capacity) in setup.capacities.iter().enumerate().skip(fits_from.max(OWN_COLUMN + 1)) {
                if distance + scale * self.giants.above(&self.stack, slot, capacity) > capacity {
                    let working_set = tally.working_set.as_deref_mut().filter(|_| !outside_window);
                    working_set
                        .into_iter()
                        .chain([&mut tally.lru])
                        .for_each(|misses| misses.add(column, column + 1, scale));
                }
            }
        }
        let missed = Where { here: void.here || fits_from > OWN_COLUMN || outside_window, unbounded: void.unbounded };
        self.finish_request(slot, event, void, missed, setup);
        self.lift(slot, setup);
    }

    /// Tallies a request for a key that it does not know, and adds the key. There must be room for it.
    pub fn first_request(&mut self, event: Event, most: usize, setup: &Setup) {
        let (scale, reach) = (self.scale, self.reach());
        let tally = &mut self.tally;
        tally.requests += scale;
        tally.lru.add(0, COLUMNS, scale);
        if let Some(misses) = &mut tally.working_set {
            misses.add(0, COLUMNS, scale);
        }
        if let Some(forgotten) = self.forgotten {
            tally.doubtful.add(setup.capacities.partition_point(|&capacity| capacity <= reach), COLUMNS, scale);
            tally.doubtful_times.add(event.time.saturating_sub(forgotten), scale);
        }
        let slot = self.add_new(event, most, setup);
        let everywhere = Where { here: true, unbounded: true };
        self.finish_request(slot, event, Where::default(), everywhere, setup);
    }

    fn finish_request(&mut self, slot: u16, event: Event, void: Where, mut missed: Where, setup: &Setup) {
        self.reweigh(slot, event.weight, setup);
        let absent = self.admit_to_shadows(slot, void, setup);
        for (number, misses) in self.tally.shadows.iter_mut().enumerate() {
            *misses += f64::from(absent >> number & 1) * self.scale;
        }
        if let Some(own) = setup.own_shadow {
            missed.here = absent >> own & 1 == 1;
        }
        let key = &mut self.keys[usize::from(slot)];
        (key.asked, key.missed) = (event.time, missed);
        if let Some(limits) = setup.limits {
            self.lifetimes[usize::from(slot)].touch(event.nanos, missed, limits);
        }
    }

    /// Takes note of an insert. If the key has no `slot`, there must be room for it.
    pub fn insert(&mut self, slot: Option<u16>, event: Event, time_to_live: Option<u64>, most: usize, setup: &Setup) {
        let slot = slot.unwrap_or_else(|| self.add_new(event, most, setup));
        self.reweigh(slot, event.weight, setup);
        self.admit_to_shadows(slot, Where::default(), setup);
        let missed = std::mem::take(&mut self.keys[usize::from(slot)].missed);
        if !missed.here {
            self.tally.writes += self.scale;
        }
        if let Some(limits) = setup.limits {
            // A cache that had hit would not have seen the insert that answers a miss. All caches see a write.
            let stored = Where { here: true, unbounded: missed.unbounded || !missed.here };
            let lifetime = &mut self.lifetimes[usize::from(slot)];
            lifetime.set_time_to_live(time_to_live, limits);
            lifetime.touch(event.nanos, stored, limits);
        }
        self.lift(slot, setup);
    }

    /// Frees the room of an entry. Its key stays in the stack, so that its next miss is put down to the right cause.
    pub fn depart(&mut self, slot: u16, how: Departure, setup: &Setup) {
        let key = &mut self.keys[usize::from(slot)];
        self.held -= usize::from(key.gone.is_none());
        if key.gone != Some(Departure::Removed) {
            key.gone = Some(how);
        }
        let (size, stamps) = (f64::from(key.weight) * self.scale, self.stamps_of(slot));
        for ((shadow, stamp), &(column, _)) in self.shadows.iter_mut().zip(&mut self.stamps[stamps]).zip(&setup.shadows)
        {
            if shadow.holds(*stamp) {
                shadow.grow(-size / setup.capacities[column]);
                *stamp = shadow.absent();
            }
        }
        self.stack.set_weight(slot, 0);
        self.giants.remove(slot);
    }

    pub fn remove_all(&mut self, setup: &Setup) {
        for slot in self.stack.iter().collect::<Vec<_>>() {
            self.depart(slot, Departure::Removed, setup);
        }
    }

    pub fn forget_bottom(&mut self) {
        let Some(slot) = self.stack.bottom() else { return };
        let key = self.keys[usize::from(slot)];
        self.stack.remove(slot);
        self.giants.remove(slot);
        self.held -= usize::from(key.gone.is_none());
        if let Ok(entry) = self.index.find_entry(spread(key.hash), |&other| other == slot) {
            entry.remove();
        }
        self.free.push(slot);
        self.forgotten = self.forgotten.max(Some(key.asked));
    }

    /// Whether it would still reach past the depth of interest without its bottom key.
    pub fn is_too_deep(&mut self, setup: &Setup) -> bool {
        let spare = self.reach() - setup.depth;
        spare > 0.0 && self.stack.bottom().is_some_and(|slot| f64::from(self.stack.weight(slot)) * self.scale < spare)
    }

    fn lift(&mut self, slot: u16, setup: &Setup) {
        self.held += usize::from(self.keys[usize::from(slot)].gone.take().is_some());
        self.stack.remove(slot);
        self.giants.remove(slot);
        self.push(slot, setup);
    }

    fn push(&mut self, slot: u16, setup: &Setup) {
        let key = &self.keys[usize::from(slot)];
        let mut weight = if key.gone.is_some() { 0 } else { key.weight };
        if f64::from(weight) > setup.capacities[OWN_COLUMN] {
            self.giants.add(slot, std::mem::take(&mut weight));
        }
        self.stack.push(slot, weight);
    }

    fn reweigh(&mut self, slot: u16, weight: Option<u64>, setup: &Setup) {
        let Some(weight) = weight.map(narrow) else { return };
        let (old, new) =
            (f64::from(std::mem::replace(&mut self.keys[usize::from(slot)].weight, weight)), f64::from(weight));
        let stamps = self.stamps_of(slot);
        for ((shadow, stamp), &(column, _)) in self.shadows.iter_mut().zip(&mut self.stamps[stamps]).zip(&setup.shadows)
        {
            let capacity = setup.capacities[column];
            if new != old && shadow.holds(*stamp) {
                let is_refused = new > capacity;
                shadow.grow(((if is_refused { 0.0 } else { new } - old) * self.scale / capacity).min(1.0));
                if is_refused {
                    *stamp = shadow.absent();
                }
            }
        }
    }

    /// Stores the key in each shadow that lacks it, and gives a bit for each of those.
    fn admit_to_shadows(&mut self, slot: u16, void: Where, setup: &Setup) -> u32 {
        let (weight, stamps) = (f64::from(self.keys[usize::from(slot)].weight), self.stamps_of(slot));
        let mut absent = 0;
        for (number, (shadow, stamp)) in self.shadows.iter_mut().zip(&mut self.stamps[stamps]).enumerate() {
            let column = setup.shadows[number].0;
            let held = shadow.holds(*stamp);
            if held && !(if column > OWN_COLUMN { void.unbounded } else { void.here }) {
                continue;
            }
            absent |= 1 << number;
            let unit = 1.0 / setup.capacities[column];
            let size = weight * self.scale * unit;
            if held {
                shadow.grow(-size);
            }
            // A scaled-down capacity is seldom a whole number of entries, so it is rounded at random.
            let rounding = if self.scale > 1.0 { size * self.dice.fraction() } else { unit / 2.0 };
            *stamp = if weight * unit > 1.0 { shadow.absent() } else { shadow.admit(size, rounding, &mut self.dice) };
        }
        absent
    }

    fn add_new(&mut self, event: Event, most: usize, setup: &Setup) -> u16 {
        // Until its insert tells more, a new key is as heavy as the others.
        let weight = event.weight.map_or_else(|| (self.mean_weight().0 + 0.5) as u32, narrow);
        self.add(Key { hash: event.hash, asked: 0, weight, gone: None, missed: Where::default() }, most, setup)
    }

    fn add(&mut self, key: Key, most: usize, setup: &Setup) -> u16 {
        let slot = self.free.pop().unwrap_or_else(|| self.new_slot(key, most, setup));
        self.keys[usize::from(slot)] = key;
        let stamps = self.stamps_of(slot);
        self.stamps[stamps].iter_mut().zip(&self.shadows).for_each(|(stamp, shadow)| *stamp = shadow.absent());
        if let Some(limits) = setup.limits {
            self.lifetimes[usize::from(slot)] = Lifetime::new(limits);
        }
        self.index.insert_unique(spread(key.hash), slot, |&slot| spread(self.keys[usize::from(slot)].hash));
        self.push(slot, setup);
        self.held += usize::from(key.gone.is_none());
        slot
    }

    fn new_slot(&mut self, key: Key, most: usize, setup: &Setup) -> u16 {
        let len = self.keys.len();
        // Plain doubling would overshoot the memory limit.
        let room = if len == self.keys.capacity() { len.max(16).min(most.saturating_sub(len)) } else { 0 };
        self.keys.reserve_exact(room);
        self.keys.push(key);
        self.stamps.reserve_exact(room * self.shadows.len());
        self.stamps.resize((len + 1) * self.shadows.len(), 0);
        if let Some(limits) = setup.limits {
            self.lifetimes.reserve_exact(room);
            self.lifetimes.push(Lifetime::new(limits));
        }
        len as u16
    }

    fn stamps_of(&self, slot: u16) -> std::ops::Range<usize> {
        usize::from(slot) * self.shadows.len()..(usize::from(slot) + 1) * self.shadows.len()
    }

    /// The memory that each key takes, its share of the stack and the index included.
    pub fn bytes_per_key(setup: &Setup) -> usize {
        let lifetime = if setup.limits.is_some() { size_of::<Lifetime>() } else { 0 };
        size_of::<Key>() + 24 + 4 * setup.shadows.len() + lifetime
    }
}

fn empty_tally(level: u32, setup: &Setup) -> Tally {
    let working_set = setup.window.map(|_| Box::default());
    Tally { level, working_set, shadows: vec![0.0; setup.shadows.len()], ..Tally::default() }
}

/// Counts a miss in the columns that are too small, and in those where the entry is `void`.
fn add_misses(misses: &mut Steps, fits_from: usize, void: Where, count: f64) {
    misses.add(0, fits_from, count);
    if void.here {
        misses.add(fits_from, OWN_COLUMN + 1, count);
    }
    if void.unbounded {
        misses.add(fits_from.max(OWN_COLUMN + 1), COLUMNS, count);
    }
}

fn narrow(weight: u64) -> u32 {
    u32::try_from(weight).unwrap_or(u32::MAX).max(1)
}

/// The hashes of a sample all start with zeros, and the table wants their top bits.
fn spread(hash: u64) -> u64 {
    hash.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
