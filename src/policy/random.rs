//! Random replacement. Slots are dense, so it keeps nothing for an entry.

use super::order::{Entries, Order, Slot};
use crate::split_mix::SplitMix;

/// Aligned so that the generators of two shards never share a cache line.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Random {
    len: Slot,
    generator: SplitMix,
}

impl Random {
    pub(super) fn new(seed: u64, shard: u64) -> Self {
        Self { len: 0, generator: SplitMix::stream(seed, shard) }
    }

    fn below(&mut self, bound: Slot) -> Option<Slot> {
        (bound > 0).then(|| self.generator.below(bound.into()) as Slot)
    }
}

impl Order for Random {
    fn push(&mut self, _slot: Slot, _: Entries<'_>) {
        self.len += 1;
    }

    fn touch(&mut self, _slot: Slot) {}

    fn swap_remove(&mut self, _slot: Slot, _weight: u64) {
        self.len -= 1;
    }

    fn victim(&mut self, spare: Option<Slot>, _: Entries<'_>) -> Option<Slot> {
        match spare {
            Some(spare) => self.below(self.len - 1).map(|slot| slot + Slot::from(slot >= spare)),
            None => self.below(self.len),
        }
    }

    fn recycle(&mut self, _tag: u32, _: Entries<'_>) -> Option<Slot> {
        self.below(self.len)
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        Some(after.map_or(0, |slot| slot + 1)).filter(|&next| next < self.len)
    }

    fn clear(&mut self) {
        self.len = 0;
    }

    fn shares_hits(&self) -> bool {
        true
    }
}
