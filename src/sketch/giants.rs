//! Entries heavier than the whole cache. It refuses them, so they push nothing out; a larger cache may take them.

use super::stack::Stack;

/// So many fill the largest capacity of interest.
const KEPT: usize = 16;

/// The slots and weights of a lane's latest giants, which weigh nothing in its stack.
#[derive(Clone, Debug, Default)]
pub(super) struct Giants(Vec<(u16, u32)>);

impl Giants {
    pub fn add(&mut self, slot: u16, weight: u32) {
        if self.0.len() == KEPT {
            self.0.remove(0);
        }
        self.0.push((slot, weight));
    }

    #[inline]
    pub fn remove(&mut self, slot: u16) {
        self.0.retain(|giant| giant.0 != slot);
    }

    pub fn latest_weight(&self) -> Option<u32> {
        self.0.last().map(|giant| giant.1)
    }

    /// The weight of those that a cache of `capacity` took in after `slot` was touched.
    pub fn above(&self, stack: &Stack, slot: u16, capacity: f64) -> f64 {
        let later = self.0.iter().filter(|giant| stack.is_above(giant.0, slot));
        later.map(|giant| f64::from(giant.1)).filter(|&weight| weight <= capacity).sum()
    }
}
