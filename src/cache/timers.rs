//! When each entry of a shard expires, in nanoseconds of the cache's clock.
//!
//! A binary heap finds the next entry that may be due. A use only postpones the entry's own deadline and leaves the
//! heap alone; an alarm that rings early is set again.

use crate::policy::{Slot, column};

/// A span or a deadline that is never reached.
pub(super) const NEVER: u64 = u64::MAX;

struct Timer {
    /// The end of the time to live.
    limit: u64,
    /// The earlier of `limit` and the end of the time to idle.
    due: u64,
    /// The place of its alarm in the heap.
    alarm: u32,
}

#[derive(Clone, Copy)]
struct Alarm {
    /// Never after the timer is due.
    at: u64,
    slot: Slot,
}

pub(super) struct Timers {
    time_to_idle: u64,
    timers: Vec<Timer>,
    heap: Vec<Alarm>,
}

impl Timers {
    /// Timers for `len` entries that never expire.
    pub(super) fn new(len: usize, time_to_idle: u64) -> Self {
        let mut timers = Self { time_to_idle, timers: Vec::new(), heap: Vec::new() };
        (0..len).for_each(|_| timers.push());
        timers
    }

    /// Adds a slot that never expires.
    pub(super) fn push(&mut self) {
        let slot = self.timers.len() as Slot;
        column::push(&mut self.timers, Timer { limit: NEVER, due: NEVER, alarm: slot });
        column::push(&mut self.heap, Alarm { at: NEVER, slot });
    }

    pub(super) fn start(&mut self, slot: Slot, now: u64, time_to_live: u64) {
        self.timers[slot as usize].limit = now.saturating_add(time_to_live);
        self.touch(slot, now);
        let Timer { due, alarm, .. } = self.timers[slot as usize];
        if due < self.heap[alarm as usize].at {
            self.place(alarm as usize, Alarm { at: due, slot });
        }
    }

    #[inline]
    pub(super) fn touch(&mut self, slot: Slot, now: u64) {
        let timer = &mut self.timers[slot as usize];
        timer.due = timer.limit.min(now.saturating_add(self.time_to_idle));
    }

    #[inline]
    pub(super) fn has_expired(&self, slot: Slot, now: u64) -> bool {
        self.timers[slot as usize].due <= now
    }

    /// A slot that has expired.
    pub(super) fn expired(&mut self, now: u64) -> Option<Slot> {
        loop {
            let slot = self.heap.first().filter(|alarm| alarm.at <= now)?.slot;
            if self.has_expired(slot, now) {
                return Some(slot);
            }
            self.place(0, Alarm { at: self.timers[slot as usize].due, slot });
        }
    }

    pub(super) fn swap_remove(&mut self, slot: Slot) {
        let hole = self.timers[slot as usize].alarm;
        column::swap_remove(&mut self.heap, hole);
        if let Some(&moved) = self.heap.get(hole as usize) {
            self.place(hole as usize, moved);
        }
        column::swap_remove(&mut self.timers, slot);
        if let Some(moved) = self.timers.get(slot as usize) {
            self.heap[moved.alarm as usize].slot = slot;
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(0, self.time_to_idle);
    }

    /// Moves `hole` up or down the heap to where `alarm` belongs, and fills it.
    fn place(&mut self, mut hole: usize, alarm: Alarm) {
        while hole > 0 && self.heap[(hole - 1) / 2].at > alarm.at {
            self.put(hole, self.heap[(hole - 1) / 2]);
            hole = (hole - 1) / 2;
        }
        while let Some(child) = self.earlier_child(hole).filter(|&child| self.heap[child].at < alarm.at) {
            self.put(hole, self.heap[child]);
            hole = child;
        }
        self.put(hole, alarm);
    }

    fn earlier_child(&self, parent: usize) -> Option<usize> {
        let left = 2 * parent + 1;
        let at = self.heap.get(left)?.at;
        Some(left + usize::from(self.heap.get(left + 1).is_some_and(|right| right.at < at)))
    }

    fn put(&mut self, place: usize, alarm: Alarm) {
        self.heap[place] = alarm;
        self.timers[alarm.slot as usize].alarm = place as u32;
    }
}
