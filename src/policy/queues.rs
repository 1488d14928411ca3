//! Two FIFO queues that share the slots, and a count of hits for each slot that readers raise without a lock.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use super::column;
use super::order::{QueueState, Slot, Standing};
use crate::machine::prefetch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Queue {
    /// Where new entries prove themselves.
    Probation = 0,
    Main = 1,
}

/// The most entries that one eviction moves in each queue. In a large shard a whole round would be a pause.
pub(super) const MOST_MOVES: usize = 2048;

/// Stands in a link for the ends of a queue.
fn end(queue: Queue) -> Slot {
    Slot::MAX - queue as Slot
}

#[derive(Clone, Copy)]
struct Link {
    newer: Slot,
    older: Slot,
}

/// The queue is in the top bit of a slot's state, and its hits below.
const IN_MAIN: u8 = 0x80;

#[repr(C)]
pub(super) struct Queues {
    /// Each queue is a ring through its end, whose `older` is the newest slot and whose `newer` is the oldest.
    ends: [Link; 2],
    /// They wrap, which takes entries of over half the greatest weight, and then only misleads the policy.
    weights: [u64; 2],
    links: Vec<Link>,
    states: Vec<AtomicU8>,
}

impl Default for Queues {
    fn default() -> Self {
        let ends = [Queue::Probation, Queue::Main].map(|queue| Link { newer: end(queue), older: end(queue) });
        Self { ends, weights: [0; 2], links: Vec::new(), states: Vec::new() }
    }
}

impl Clone for Queues {
    fn clone(&self) -> Self {
        let states = self.states.iter().map(|state| AtomicU8::new(state.load(Relaxed))).collect();
        Self { ends: self.ends, weights: self.weights, links: self.links.clone(), states }
    }
}

impl Queues {
    pub(super) fn len(&self) -> usize {
        self.links.len()
    }

    #[inline(always)]
    pub(super) fn weight(&self, queue: Queue) -> u128 {
        self.weights[queue as usize].into()
    }

    /// The oldest slot, or a number out of bounds, with its memory on the way.
    #[inline(always)]
    pub(super) fn prefetch_oldest(&self, queue: Queue) -> Slot {
        let slot = self.ends[queue as usize].newer;
        prefetch(&self.links, slot as usize);
        prefetch(&self.states, slot as usize);
        slot
    }

    /// The oldest slot other than `spare`.
    #[inline(always)]
    pub(super) fn oldest(&self, queue: Queue, spare: Option<Slot>) -> Option<Slot> {
        let oldest = self.ends[queue as usize].newer;
        let oldest = if spare == Some(oldest) { self.links[oldest as usize].newer } else { oldest };
        (oldest != end(queue)).then_some(oldest)
    }

    #[inline(always)]
    pub(super) fn hits(&self, slot: Slot) -> u8 {
        self.states[slot as usize].load(Relaxed) & !IN_MAIN
    }

    /// Counts a hit, up to `most`. Readers that race may lose one, and a hot entry's line is not written at all.
    #[inline(always)]
    pub(super) fn hit(&self, slot: Slot, most: u8) {
        let state = &self.states[slot as usize];
        let before = state.load(Relaxed);
        if before & !IN_MAIN < most {
            state.store(before + 1, Relaxed);
        }
    }

    /// Adds `slot`, which is one past the last.
    pub(super) fn push(&mut self, slot: Slot, queue: Queue, weight: u64) {
        column::push(&mut self.links, Link { newer: slot, older: slot });
        column::push(&mut self.states, AtomicU8::new(0));
        self.enter(slot, queue, 0, weight);
    }

    /// Makes `slot` the newest of `queue`, with so many hits.
    #[inline(always)]
    pub(super) fn requeue(&mut self, slot: Slot, queue: Queue, hits: u8, weight: u64) {
        self.leave(slot, weight);
        self.enter(slot, queue, hits, weight);
    }

    /// Takes the main queue's oldest entries round, each for one of its hits, up to one that has none: CLOCK.
    #[inline(always)]
    pub(super) fn unused_in_main(&mut self, spare: Option<Slot>) -> Option<Slot> {
        for _ in 0..MOST_MOVES {
            let slot = self.oldest(Queue::Main, spare)?;
            let Some(left) = self.hits(slot).checked_sub(1) else { return Some(slot) };
            self.requeue(slot, Queue::Main, left, 0);
        }
        self.oldest(Queue::Main, spare)
    }

    /// Goes through the probation queue and then the main one, each from its oldest slot on.
    pub(super) fn next(&self, after: Option<Slot>) -> Option<Slot> {
        let next = after.map_or(self.ends[Queue::Probation as usize].newer, |slot| self.links[slot as usize].newer);
        if next == end(Queue::Probation) {
            self.oldest(Queue::Main, None)
        } else {
            (next != end(Queue::Main)).then_some(next)
        }
    }

    pub(super) fn standing(&self, slot: Slot) -> Standing {
        Standing::Queued(QueueState { is_in_main: self.queue_of(slot) == Queue::Main, hits: self.hits(slot) })
    }

    #[inline(always)]
    pub(super) fn reweigh(&mut self, slot: Slot, old: u64, new: u64) {
        let total = &mut self.weights[self.queue_of(slot) as usize];
        *total = total.wrapping_add(new).wrapping_sub(old);
    }

    pub(super) fn swap_remove(&mut self, slot: Slot, weight: u64) {
        self.leave(slot, weight);
        column::swap_remove(&mut self.links, slot);
        column::swap_remove(&mut self.states, slot);
        if let Some(&moved) = self.links.get(slot as usize) {
            self.link(moved.newer).older = slot;
            self.link(moved.older).newer = slot;
        }
    }

    #[inline(always)]
    fn queue_of(&self, slot: Slot) -> Queue {
        if self.states[slot as usize].load(Relaxed) & IN_MAIN == 0 { Queue::Probation } else { Queue::Main }
    }

    #[inline(always)]
    fn enter(&mut self, slot: Slot, queue: Queue, hits: u8, weight: u64) {
        let newest = std::mem::replace(&mut self.ends[queue as usize].older, slot);
        self.link(newest).newer = slot;
        self.links[slot as usize] = Link { newer: end(queue), older: newest };
        *self.states[slot as usize].get_mut() = hits | if queue == Queue::Main { IN_MAIN } else { 0 };
        self.weights[queue as usize] = self.weights[queue as usize].wrapping_add(weight);
    }

    #[inline(always)]
    fn leave(&mut self, slot: Slot, weight: u64) {
        let Link { newer, older } = self.links[slot as usize];
        self.link(newer).older = older;
        self.link(older).newer = newer;
        self.reweigh(slot, weight, 0);
    }

    #[inline(always)]
    fn link(&mut self, slot: Slot) -> &mut Link {
        self.links.get_mut(slot as usize).unwrap_or(&mut self.ends[!slot as usize % 2])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::SplitMix;

    #[test]
    fn agrees_with_a_plain_list() {
        // The slots with their queues and weights, the oldest first.
        let (mut queues, mut list, mut random) = (Queues::default(), Vec::new(), SplitMix::stream(1, 0));
        for _ in 0..20_000 {
            let queue = [Queue::Probation, Queue::Main][random.below(2) as usize];
            let at = random.below(list.len() as u64) as usize;
            match random.below(3) {
                call @ (0 | 1) if !list.is_empty() => {
                    let (slot, _, weight) = list.remove(at);
                    if call == 0 {
                        queues.requeue(slot, queue, 0, weight);
                        list.push((slot, queue, weight));
                    } else {
                        queues.swap_remove(slot, weight);
                        let last = list.len() as Slot;
                        list.iter_mut().filter(|entry| entry.0 == last).for_each(|entry| entry.0 = slot);
                    }
                }
                _ => {
                    let (slot, weight) = (list.len() as Slot, random.bits() >> 16);
                    queues.push(slot, queue, weight);
                    list.push((slot, queue, weight));
                }
            }
            let members = || list.iter().filter(|entry| entry.1 == queue);
            let oldest = queues.oldest(queue, None);
            assert_eq!(oldest, members().next().map(|entry| entry.0));
            assert_eq!(queues.oldest(queue, oldest), members().nth(1).map(|entry| entry.0));
            assert_eq!(queues.weight(queue), members().map(|entry| u128::from(entry.2)).sum());
        }
    }
}
