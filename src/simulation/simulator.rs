//! What every miniature implements.

use super::event::{Access, Moment};
use super::lifetime::Limits;
use super::subject::Subject;
use crate::policy::QueueState;
use crate::sketch::Tag;

/// All that a simulator knows of a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub weight: u64,
    pub limits: Limits,
}

/// How a simulator relates to the cache that it stands for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dimensions {
    /// Its own capacity.
    pub capacity: u64,
    /// That of its sample.
    pub level: u32,
    /// The real cache refuses a heavier entry.
    pub heaviest: u64,
}

impl Dimensions {
    pub fn new(capacity: u64, level: u32, subject: Subject) -> Self {
        let scaled = capacity.saturating_add((1 << level) / 2) >> level;
        Self { capacity: scaled.max(1), level, heaviest: subject.heaviest(capacity) }
    }

    /// Weights do not scale, so an entry that is a small part of the real cache could flush a miniature. It is cut down to
    /// what the shortest queue of any policy holds, in the miniature and in its control alike.
    #[inline]
    pub fn scaled_weight(self, access: &Access) -> u64 {
        match access.oversized {
            _ if self.level == 0 || access.weight > self.heaviest => access.weight,
            Some(level) => access.weight.div_ceil(1 << self.level.saturating_sub(level)),
            None => access.weight.min(self.capacity.div_ceil(32)),
        }
    }
}

/// A scaled copy of one cache, over the tags of keys.
pub(super) trait Simulator: Send {
    /// If it hits, it gives the end of the value's time to live. It stores nothing.
    fn lookup(&mut self, tag: Tag, at: Moment) -> Option<u64>;

    /// Lets time and the requests of other keys go by, as before a lookup.
    fn wait_until(&mut self, _at: Moment) {}

    /// Whether it is known to have a live entry for the key. Asking does not count as a use.
    fn holds(&self, tag: Tag, at: Moment) -> bool;

    /// Stores a value. Replacing one is a use of the entry.
    fn store(&mut self, tag: Tag, value: Value, at: Moment);

    /// Stores a saved entry. A policy with the same queues puts it where it was.
    fn restore(&mut self, tag: Tag, value: Value, _queued: QueueState, at: Moment) {
        self.store(tag, value, at);
    }

    /// Corrects the weight of an entry, if it has that and can. It is no use of the entry.
    fn reweigh(&mut self, _tag: Tag, _weight: u64) {}

    fn remove(&mut self, tag: Tag);

    /// The entries that it holds, as far as they are the monitor's memory.
    fn len(&self) -> usize {
        0
    }

    /// Their weight.
    fn weight(&self) -> u128 {
        0
    }

    /// A copy of it, if it can make one. Only then can it be refitted.
    fn duplicate(&self) -> Option<Box<dyn Simulator>> {
        None
    }

    /// Moves all deadlines, as if its entries had been stored with other limits.
    fn change_limits(&mut self, _from: Limits, _to: Limits) {}

    /// Takes on a new size, and drops the entries that have expired or are not in its sample.
    fn refit(&mut self, _dimensions: Dimensions, _now: u64) {}
}

/// Looks each key up a request apart, stores it on a miss, and gives the misses.
#[cfg(test)]
pub(super) fn misses(simulator: &mut dyn Simulator, keys: impl IntoIterator<Item = u64>) -> usize {
    let requests = keys.into_iter().map(|key| Tag::of(crate::split_mix::scramble(key))).zip(1..);
    let missed = requests.filter(|&(tag, requests)| {
        let at = Moment { requests, nanos: 0 };
        let is_miss = simulator.lookup(tag, at).is_none();
        if is_miss {
            simulator.store(tag, Value { weight: 1, limits: Limits::NONE }, at);
        }
        is_miss
    });
    missed.count()
}
