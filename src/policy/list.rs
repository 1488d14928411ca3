//! A doubly linked list of all the slots, from the front (kept longest) to the back (next to leave).

use std::mem::replace;

use super::column;
use super::order::Slot;
use crate::machine::prefetch;

/// No slot. It is out of bounds, so the bounds check of a link is also the test for an end of the list.
const NONE: Slot = Slot::MAX;

#[derive(Clone, Copy)]
struct Link<T> {
    ahead: Slot,
    behind: Slot,
    note: T,
}

/// Each slot has a note of type `T` beside its links. The ends come first, to share the cache line of the shard's lock.
#[derive(Clone)]
#[repr(C)]
pub(super) struct List<T = ()> {
    front: Slot,
    back: Slot,
    links: Vec<Link<T>>,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { front: NONE, back: NONE, links: Vec::new() }
    }
}

impl<T: Copy + Default> List<T> {
    #[inline(always)]
    pub(super) fn note(&self, slot: Slot) -> T {
        self.links[slot as usize].note
    }

    #[inline(always)]
    pub(super) fn set_note(&mut self, slot: Slot, note: T) {
        self.links[slot as usize].note = note;
    }

    #[inline]
    pub(super) fn push_front(&mut self, slot: Slot) {
        column::push(&mut self.links, Link { ahead: NONE, behind: NONE, note: T::default() });
        self.link(NONE, slot, self.front);
    }

    pub(super) fn push_back(&mut self, slot: Slot) {
        column::push(&mut self.links, Link { ahead: NONE, behind: NONE, note: T::default() });
        self.link(self.back, slot, NONE);
    }

    #[inline(always)]
    pub(super) fn move_to_front(&mut self, slot: Slot) {
        let (links, front) = (self.links.as_mut_slice(), self.front);
        if slot == front {
            return;
        }
        let own = &mut links[slot as usize];
        let (ahead, behind) = (replace(&mut own.ahead, NONE), replace(&mut own.behind, front));
        links[ahead as usize].behind = behind;
        match links.get_mut(behind as usize) {
            Some(link) => link.ahead = ahead,
            None => self.back = ahead,
        }
        links[front as usize].ahead = slot;
        self.front = slot;
    }

    /// Swaps `slot` with the one ahead of it.
    pub(super) fn move_up(&mut self, slot: Slot) {
        let Link { ahead, behind, .. } = self.links[slot as usize];
        if let Some(&passed) = self.links.get(ahead as usize) {
            self.join(ahead, behind);
            self.link(passed.ahead, slot, ahead);
        }
    }

    /// Moves the back to the front, and returns it.
    #[inline(always)]
    pub(super) fn rotate(&mut self) -> Option<Slot> {
        let slot = self.back(None)?;
        self.move_to_front(slot);
        Some(slot)
    }

    /// The hindmost slot, or a number out of bounds, with its memory on the way.
    #[inline(always)]
    pub(super) fn prefetch_back(&self) -> Slot {
        prefetch(&self.links, self.back as usize);
        self.back
    }

    /// The hindmost slot other than `spare`.
    #[inline]
    pub(super) fn back(&self, spare: Option<Slot>) -> Option<Slot> {
        let slot = if spare == Some(self.back) { self.links[self.back as usize].ahead } else { self.back };
        (slot != NONE).then_some(slot)
    }

    /// The slot ahead of this one, or the hindmost.
    pub(super) fn next(&self, after: Option<Slot>) -> Option<Slot> {
        Some(after.map_or(self.back, |slot| self.links[slot as usize].ahead)).filter(|&next| next != NONE)
    }

    #[inline]
    pub(super) fn swap_remove(&mut self, slot: Slot) {
        let Link { ahead, behind, .. } = self.links[slot as usize];
        self.join(ahead, behind);
        column::swap_remove(&mut self.links, slot);
        if let Some(&moved) = self.links.get(slot as usize) {
            self.link(moved.ahead, slot, moved.behind);
        }
    }

    #[inline]
    fn link(&mut self, ahead: Slot, slot: Slot, behind: Slot) {
        self.join(ahead, slot);
        self.join(slot, behind);
    }

    #[inline]
    fn join(&mut self, ahead: Slot, behind: Slot) {
        *self.links.get_mut(ahead as usize).map_or(&mut self.front, |link| &mut link.behind) = behind;
        *self.links.get_mut(behind as usize).map_or(&mut self.back, |link| &mut link.ahead) = ahead;
    }
}
