//! CLIMB, or transposition: a new entry goes to the back, and a use moves it up one place.

use super::list::List;
use super::order::{Entries, Order, Slot, Standing};

#[derive(Clone, Default)]
pub(super) struct Climb(List);

impl Order for Climb {
    fn push(&mut self, slot: Slot, _: Entries<'_>) {
        self.0.push_back(slot);
    }

    fn touch(&mut self, slot: Slot) {
        self.0.move_up(slot);
    }

    fn swap_remove(&mut self, slot: Slot, _weight: u64) {
        self.0.swap_remove(slot);
    }

    fn victim(&mut self, spare: Option<Slot>, _: Entries<'_>) -> Option<Slot> {
        self.0.back(spare)
    }

    fn recycle(&mut self, _tag: u32, _: Entries<'_>) -> Option<Slot> {
        self.0.back(None)
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        self.0.next(after)
    }

    fn adopt(&mut self, slot: Slot, _: Standing, _: Entries<'_>) {
        self.0.push_front(slot);
    }

    fn clear(&mut self) {
        *self = Self::default();
    }
}
