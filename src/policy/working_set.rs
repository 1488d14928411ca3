//! Denning's working set: an LRU list whose entries lapse `window` requests after their last use.
//!
//! The window counts the requests of the whole cache. A shard adds its own to the shared count in batches, so that
//! threads seldom write to it. What the other shards hold back is under an eighth of the window, and mostly cancels
//! between an entry's stamp and its check. One shard is exact.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::list::List;
use super::order::{Entries, Order, Slot, Standing};

/// The requests that the shards of a cache have published.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Requests(AtomicU64);

#[derive(Clone)]
#[repr(align(64))]
pub(crate) struct WorkingSet {
    /// With the request count at each slot's last use.
    list: List<u64>,
    window: u64,
    published: Arc<Requests>,
    unpublished: u64,
    batch: u64,
    /// The age from which a lapsed entry no longer waits for a new one to take its slot, which is the cheap way out.
    overdue: u64,
}

impl WorkingSet {
    pub(super) fn new(window: u64, shards: usize, published: Arc<Requests>) -> Self {
        let batch = window / 8 / shards as u64;
        let overdue = window.saturating_add(if shards > 1 { window / 32 } else { 0 });
        Self { list: List::default(), window, published, unpublished: 0, batch, overdue }
    }

    /// A copy that counts its requests by itself.
    pub(super) fn detached(&self) -> Self {
        Self { published: Arc::new(Requests(self.published.0.load(Relaxed).into())), ..self.clone() }
    }

    /// Counts so many requests.
    #[inline]
    pub(super) fn advance(&mut self, requests: u64) {
        self.unpublished += requests;
        if self.unpublished >= self.batch {
            self.published.0.fetch_add(std::mem::take(&mut self.unpublished), Relaxed);
        }
    }

    /// Whether `slot` is out of the window, however much room there is.
    #[inline]
    pub(super) fn has_lapsed(&self, slot: Slot) -> bool {
        self.age(slot) >= self.window
    }

    /// A slot that has lapsed. It is the one that `recycle` gives.
    #[inline]
    pub(super) fn lapsed(&self) -> Option<Slot> {
        self.list.back(None).filter(|&slot| self.has_lapsed(slot))
    }

    /// A slot that lapsed a while ago.
    #[inline]
    pub(super) fn overdue(&self) -> Option<Slot> {
        self.list.back(None).filter(|&slot| self.age(slot) >= self.overdue)
    }

    #[inline]
    fn age(&self, slot: Slot) -> u64 {
        self.now().wrapping_sub(self.list.note(slot))
    }

    #[inline]
    fn now(&self) -> u64 {
        self.published.0.load(Relaxed) + self.unpublished
    }
}

impl Order for WorkingSet {
    fn push(&mut self, slot: Slot, _: Entries<'_>) {
        self.list.push_front(slot);
        self.list.set_note(slot, self.now());
    }

    #[inline]
    fn touch(&mut self, slot: Slot) {
        self.list.move_to_front(slot);
        self.list.set_note(slot, self.now());
    }

    fn swap_remove(&mut self, slot: Slot, _weight: u64) {
        self.list.swap_remove(slot);
    }

    fn victim(&mut self, spare: Option<Slot>, _: Entries<'_>) -> Option<Slot> {
        self.list.back(spare)
    }

    #[inline]
    fn recycle(&mut self, _tag: u32, _: Entries<'_>) -> Option<Slot> {
        self.list.back(None).inspect(|&slot| self.touch(slot))
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        self.list.next(after)
    }

    fn standing(&self, slot: Slot) -> Standing {
        Standing::Unused(self.age(slot))
    }

    fn adopt(&mut self, slot: Slot, standing: Standing, _: Entries<'_>) {
        let age = if let Standing::Unused(requests) = standing { requests.min(u64::MAX / 2) } else { 0 };
        self.list.push_front(slot);
        // A restored entry was used before the first request.
        self.list.set_note(slot, self.now().wrapping_sub(age));
    }

    fn clear(&mut self) {
        self.list = List::default();
    }
}
