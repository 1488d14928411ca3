//! The policy of quick_cache 0.8 at its default settings. Only the monitor's miniatures run it.
//!
//! It is a relative of S3-FIFO. New entries are *cold*, and get 3% of the capacity. One hit makes an entry *hot*, and so
//! does a return from the ghost queue. Hot entries leave by CLOCK, but only to make way for a cold one that was hit.

use super::ghost::{Ghost, GhostClock};
use super::order::{Entries, Order, Slot};
use super::queues::{Queue, Queues};

const MOST_HITS: u8 = 2;

#[derive(Clone)]
pub(super) struct HotCold {
    queues: Queues,
    ghost: Ghost,
    clock: GhostClock,
    hot_capacity: u128,
    /// Whether a promotion has left the hot entries too heavy.
    is_trimming: bool,
}

impl HotCold {
    pub(super) fn new(capacity: u64) -> Self {
        let hot_capacity = hot_capacity(capacity);
        Self {
            queues: Queues::default(),
            ghost: Ghost::default(),
            clock: GhostClock::default(),
            hot_capacity,
            is_trimming: false,
        }
    }

    fn queue_for(&mut self, tag: u32, hot_weight: u128) -> Queue {
        if self.ghost.take(tag, self.clock) || hot_weight <= self.hot_capacity { Queue::Main } else { Queue::Probation }
    }
}

impl Order for HotCold {
    fn push(&mut self, slot: Slot, entries: Entries<'_>) {
        let weight = entries.weight(slot);
        let queue = self.queue_for(entries.tag(slot), self.queues.weight(Queue::Main) + u128::from(weight));
        self.queues.push(slot, queue, weight);
    }

    fn touch(&mut self, slot: Slot) {
        self.queues.hit(slot, MOST_HITS);
    }

    fn reweigh(&mut self, slot: Slot, old: u64, new: u64) {
        self.queues.reweigh(slot, old, new);
    }

    fn swap_remove(&mut self, slot: Slot, weight: u64) {
        self.queues.swap_remove(slot, weight);
    }

    fn victim(&mut self, spare: Option<Slot>, entries: Entries<'_>) -> Option<Slot> {
        loop {
            self.is_trimming &= self.queues.weight(Queue::Main) > self.hot_capacity;
            let Some(slot) = self.queues.oldest(Queue::Probation, spare).filter(|_| !self.is_trimming) else {
                return self.queues.unused_in_main(spare).or_else(|| self.queues.oldest(Queue::Probation, spare));
            };
            let Some(left) = self.queues.hits(slot).checked_sub(1) else {
                self.ghost.push(entries.tag(slot), self.queues.len() / 2, &mut self.clock);
                return Some(slot);
            };
            self.queues.requeue(slot, Queue::Main, left, entries.weight(slot));
            self.is_trimming = true;
        }
    }

    fn recycle(&mut self, tag: u32, entries: Entries<'_>) -> Option<Slot> {
        let hot_weight = self.queues.weight(Queue::Main) + 1;
        let slot = self.victim(None, entries)?;
        let queue = self.queue_for(tag, hot_weight);
        self.queues.requeue(slot, queue, 0, 1);
        Some(slot)
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        self.queues.next(after)
    }

    fn clear(&mut self) {
        (self.queues, self.ghost, self.is_trimming) = Default::default();
    }

    fn resize(&mut self, capacity: u64) {
        self.hot_capacity = hot_capacity(capacity);
    }
}

fn hot_capacity(capacity: u64) -> u128 {
    (u128::from(capacity) * 97 / 100).max(1)
}
