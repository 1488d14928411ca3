//! Least recently used: a new or used entry goes to the front.

use super::list::List;
use super::order::{Entries, Order, Slot};

#[derive(Clone, Default)]
pub(crate) struct Lru(List);

impl Lru {
    #[inline(always)]
    pub(super) fn likely_victim(&self) -> Slot {
        self.0.prefetch_back()
    }

    pub(super) fn least_recent(&self) -> impl Iterator<Item = Slot> {
        std::iter::successors(self.0.next(None), |&slot| self.0.next(Some(slot)))
    }
}

impl Order for Lru {
    fn push(&mut self, slot: Slot, _: Entries<'_>) {
        self.0.push_front(slot);
    }

    #[inline(always)]
    fn touch(&mut self, slot: Slot) {
        self.0.move_to_front(slot);
    }

    fn swap_remove(&mut self, slot: Slot, _weight: u64) {
        self.0.swap_remove(slot);
    }

    fn victim(&mut self, spare: Option<Slot>, _: Entries<'_>) -> Option<Slot> {
        self.0.back(spare)
    }

    #[inline(always)]
    fn recycle(&mut self, _tag: u32, _: Entries<'_>) -> Option<Slot> {
        self.0.rotate()
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        self.0.next(after)
    }

    fn clear(&mut self) {
        *self = Self::default();
    }
}
