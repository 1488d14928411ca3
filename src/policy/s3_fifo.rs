//! S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, "FIFO queues are all you need for cache eviction", SOSP 2023).
//!
//! A new entry waits in a small queue. If it is hit twice there it moves on to the main queue, where each hit earns it
//! another round. Otherwise it leaves early, and only its tag stays in a ghost queue: a key that comes back from there
//! goes straight to the main queue.
//!
//! Shards share one capacity, so the queues' sizes are shares of what the shard holds.

use super::ghost::{Ghost, GhostClock};
use super::order::{Entries, Order, QueueState, Slot, Standing};
use super::queues::{MOST_MOVES, Queue, Queues};

const HITS_TO_STAY: u8 = 2;
const MOST_HITS: u8 = 3;

#[derive(Clone, Default)]
#[repr(C)]
pub(crate) struct S3Fifo {
    has_evicted: bool,
    /// Whether most of its entries are about to leave at once. A ghost queue for them would only be thrown away again.
    is_shrinking: bool,
    clock: GhostClock,
    queues: Queues,
    ghost: Ghost,
}

impl S3Fifo {
    #[inline(always)]
    pub(super) fn touch_shared(&self, slot: Slot) {
        self.queues.hit(slot, MOST_HITS);
    }

    #[inline(always)]
    pub(super) fn likely_victim(&self) -> Slot {
        self.queues.prefetch_oldest(if self.probation_is_full() { Queue::Probation } else { Queue::Main })
    }

    #[inline(always)]
    pub(super) fn prefetch_ghost(&self, tag: u32) {
        self.ghost.prefetch(tag);
    }

    /// Whether the small queue has its tenth.
    #[inline(always)]
    fn probation_is_full(&self) -> bool {
        9 * self.queues.weight(Queue::Probation) >= self.queues.weight(Queue::Main)
    }

    #[inline(always)]
    fn queue_for(&mut self, tag: u32) -> Queue {
        self.is_shrinking = false;
        // While the cache first fills, the main queue takes what the small one has no room for.
        if self.ghost.take(tag, self.clock) || (!self.has_evicted && self.probation_is_full()) {
            Queue::Main
        } else {
            Queue::Probation
        }
    }
}

impl Order for S3Fifo {
    fn push(&mut self, slot: Slot, entries: Entries<'_>) {
        let queue = self.queue_for(entries.tag(slot));
        self.queues.push(slot, queue, entries.weight(slot));
    }

    #[inline(always)]
    fn touch(&mut self, slot: Slot) {
        self.touch_shared(slot);
    }

    fn shares_hits(&self) -> bool {
        true
    }

    fn reweigh(&mut self, slot: Slot, old: u64, new: u64) {
        self.queues.reweigh(slot, old, new);
    }

    fn swap_remove(&mut self, slot: Slot, weight: u64) {
        self.queues.swap_remove(slot, weight);
    }

    #[inline(always)]
    fn victim(&mut self, spare: Option<Slot>, entries: Entries<'_>) -> Option<Slot> {
        self.has_evicted = true;
        if self.probation_is_full() || self.queues.oldest(Queue::Main, spare).is_none() {
            for _ in 0..MOST_MOVES {
                let Some(slot) = self.queues.oldest(Queue::Probation, spare) else { break };
                if self.queues.hits(slot) < HITS_TO_STAY {
                    if !self.is_shrinking {
                        self.ghost.push(entries.tag(slot), self.queues.len() - self.queues.len() / 10, &mut self.clock);
                    }
                    return Some(slot);
                }
                self.queues.requeue(slot, Queue::Main, 0, entries.weight(slot));
            }
        }
        self.queues.unused_in_main(spare)
    }

    #[inline(always)]
    fn recycle(&mut self, tag: u32, entries: Entries<'_>) -> Option<Slot> {
        let slot = self.victim(None, entries)?;
        let queue = self.queue_for(tag);
        self.queues.requeue(slot, queue, 0, 1);
        Some(slot)
    }

    fn next(&self, after: Option<Slot>) -> Option<Slot> {
        self.queues.next(after)
    }

    fn standing(&self, slot: Slot) -> Standing {
        self.queues.standing(slot)
    }

    fn adopt(&mut self, slot: Slot, standing: Standing, entries: Entries<'_>) {
        let Standing::Queued(QueueState { is_in_main, hits }) = standing else { return self.push(slot, entries) };
        self.queues.push(slot, if is_in_main { Queue::Main } else { Queue::Probation }, entries.weight(slot));
        (0..hits.min(MOST_HITS)).for_each(|_| self.touch(slot));
    }

    fn resize(&mut self, capacity: u64) {
        self.is_shrinking = capacity < self.queues.len() as u64 / 2;
    }

    fn clear(&mut self) {
        *self = Self::default();
    }
}
