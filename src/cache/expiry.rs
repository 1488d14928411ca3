//! The time of a whole cache: its clock, and when its next entry may expire.

use super::sync::atomic::{AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use super::timers::{NEVER, Timers};
use crate::Clock;
use crate::monitor::Glance;
use crate::policy::Slot;

/// A lifetime from this on may end early by a tick of the coarse clock, which is at most 1% of it.
const COARSE_FROM: u64 = 1_000_000_000;

pub(super) struct Expiry {
    pub(super) clock: Clock,
    /// Of the entries that have none of their own.
    pub(super) time_to_live: u64,
    is_brief: bool,
    /// No shard has an entry that is due before this.
    next_due: AtomicU64,
}

impl Expiry {
    pub(super) fn new(clock: Clock, time_to_live: u64, time_to_idle: u64) -> Self {
        Self {
            clock,
            time_to_live,
            is_brief: time_to_live.min(time_to_idle) < COARSE_FROM,
            next_due: AtomicU64::new(NEVER),
        }
    }

    #[inline(always)]
    pub(super) fn glance(&self) -> Glance {
        if self.is_brief { Glance::exactly(self.clock.nanos()) } else { self.clock.glance() }
    }

    /// It is exact, but reads the precise clock only close to the deadline.
    #[inline(always)]
    pub(super) fn has_expired(&self, timers: &Timers, slot: Slot, now: Glance) -> bool {
        timers.earliest() <= now.latest && {
            let due = timers.due(slot);
            due <= now.latest && (due <= now.earliest || (now.earliest < now.latest && due <= self.clock.nanos()))
        }
    }

    /// Whether some shard may have an expired entry at this time.
    #[inline(always)]
    pub(super) fn is_due(&self, now: u64) -> bool {
        self.next_due.load(Relaxed) <= now
    }

    /// Takes note of a shard's earliest deadline, which has been published.
    pub(super) fn expect(&self, due: u64) {
        self.next_due.fetch_min(due, SeqCst);
    }

    /// Starts anew from the `earliest` of the published deadlines. One caller at a time.
    pub(super) fn review(&self, earliest: impl FnOnce() -> u64) {
        self.next_due.store(NEVER, SeqCst);
        self.expect(earliest());
    }
}
