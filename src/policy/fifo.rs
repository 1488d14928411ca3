//! First in, first out: a new entry goes to the front, and a use changes nothing.

use super::list::List;
use super::order::{Entries, Order, Slot};

#[derive(Clone, Default)]
pub(super) struct Fifo(List);

impl Order for Fifo {
    fn push(&mut self, slot: Slot, _: Entries<'_>) {
        self.0.push_front(slot);
    }

    fn touch(&mut self, _slot: Slot) {}

    fn swap_remove(&mut self, slot: Slot, _weight: u64) {
        self.0.swap_remove(slot);
    }

    fn victim(&mut self, spare: Option<Slot>, _: Entries<'_>) -> Option<Slot> {
        self.0.back(spare)
    }

    fn recycle(&mut self, _tag: u32, _: Entries<'_>) -> Option<Slot> {
        self.0.rotate()
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        self.0.next(after)
    }

    fn clear(&mut self) {
        *self = Self::default();
    }

    fn shares_hits(&self) -> bool {
        true
    }
}
