//! The time of a whole cache: its clock, and when its next entry may expire.

use super::sync::atomic::{AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use super::timers::{NEVER, Rules, Timers};
use crate::Clock;
use crate::monitor::Glance;
use crate::policy::Slot;
use crate::split_mix::SplitMix;

/// A lifetime from this on may end early by a tick of the coarse clock, which is at most 1% of it.
const COARSE_FROM: u64 = 1_000_000_000;
/// The tries of a failing reload that fit in a period of the refresh, and in the rest of the time to live.
const TRIES: u64 = 4;

pub(super) struct Expiry {
    pub(super) clock: Clock,
    /// Of the entries that have none of their own.
    pub(super) time_to_live: u64,
    pub(super) rules: Rules,
    /// The greatest share by which a lifetime is shortened, and the seed of the draws.
    pub(super) jitter: Option<(f64, u64)>,
    is_brief: bool,
    /// No shard has an entry that is due before this.
    next_due: AtomicU64,
}

impl Expiry {
    pub(super) fn new(clock: Clock, time_to_live: u64, rules: Rules, jitter: Option<(f64, u64)>) -> Self {
        Self {
            clock,
            time_to_live,
            rules,
            jitter,
            is_brief: time_to_live.min(rules.time_to_idle) < COARSE_FROM,
            next_due: AtomicU64::new(NEVER),
        }
    }

    /// A lifetime for the key with this hash that is stored `now`, if jitter changes it.
    #[inline]
    pub(super) fn jittered(&self, time_to_live: u64, hash: u64, now: u64) -> Option<u64> {
        let (most, seed) = self.jitter.filter(|_| time_to_live != NEVER)?;
        let share = most * SplitMix::stream(seed ^ hash, now).fraction();
        Some(time_to_live.saturating_sub((time_to_live as f64 * share) as u64))
    }

    /// How long a failed reload is not tried again. There is time for a few tries before the entry expires.
    pub(super) fn pause(&self) -> u64 {
        let refresh_after = self.rules.refresh_after;
        let grace = self.time_to_live.checked_sub(refresh_after).filter(|&grace| grace > 0);
        refresh_after.min(grace.unwrap_or(NEVER)).div_ceil(TRIES)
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
