//! Random replacement. Slots are dense, so it keeps nothing for an entry.

use super::{Order, Slot};

/// Aligned so that the generators of two shards never share a cache line.
#[repr(align(64))]
pub(super) struct Random {
    len: Slot,
    state: u64,
}

impl Random {
    pub(super) fn new(seed: u64, shard: u64) -> Self {
        Self { len: 0, state: scramble(scramble(seed).wrapping_add(shard)) }
    }

    /// A draw from `0..bound` by SplitMix64 (Steele, Lea and Flood, 2014).
    fn below(&mut self, bound: Slot) -> Option<Slot> {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (bound > 0).then(|| ((u128::from(scramble(self.state)) * u128::from(bound)) >> 64) as Slot)
    }
}

fn scramble(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl Order for Random {
    fn push(&mut self, _slot: Slot) {
        self.len += 1;
    }

    fn touch(&mut self, _slot: Slot) {}

    fn swap_remove(&mut self, _slot: Slot) {
        self.len -= 1;
    }

    fn victim(&mut self, spare: Option<Slot>) -> Option<Slot> {
        match spare {
            Some(spare) => self.below(self.len - 1).map(|slot| slot + Slot::from(slot >= spare)),
            None => self.below(self.len),
        }
    }

    fn recycle(&mut self) -> Option<Slot> {
        self.victim(None)
    }

    fn clear(&mut self) {
        self.len = 0;
    }

    fn hits_reorder(&self) -> bool {
        false
    }
}
