//! The test that every request takes, without a lock: does any sketch want it?

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::sketch::WatchTags;

const DRAWS: usize = 1 << u8::BITS;
/// A draw shifted by this is its top byte.
const DRAW_SHIFT: u32 = u64::BITS - u8::BITS;

/// How densely each sketch samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rates {
    /// Hashes up to this are in a sample of keys.
    pub keys: u64,
    /// The same for the samples that are fed all the time.
    pub steady_keys: u64,
    /// Draws up to this are in the sample of requests.
    pub requests: u64,
    pub frequency_level: u32,
    /// The time at which the window moves on.
    pub epoch_ends: u64,
    /// Whether a watched key has been removed.
    pub has_removals: bool,
}

/// Written only when the rates change, and for each watchpoint.
#[derive(Debug)]
#[repr(C, align(128))]
pub(super) struct Filter {
    /// The same as `keys`, but wide open while every request is to be looked at.
    keys_or_all: AtomicU64,
    stores: AtomicU64,
    keys: AtomicU64,
    steady_keys: AtomicU64,
    requests: AtomicU64,
    epoch_ends: AtomicU64,
    frequency_level: AtomicU32,
    has_removals: AtomicBool,
    is_tapped: AtomicBool,
    /// Whether the bounds are yet to follow the rates again.
    is_stale: AtomicBool,
    /// A manual clock may jump between any two requests, and none may land in the wrong epoch.
    is_always_open: bool,
    /// For each top byte of a draw, the greatest hash that any of the three samples may want with it.
    by_draw: [AtomicU64; DRAWS],
    pub watched: WatchTags,
}

impl Filter {
    pub fn new(rates: Rates, is_always_open: bool) -> Self {
        let filter = Self {
            keys_or_all: AtomicU64::default(),
            stores: AtomicU64::default(),
            keys: AtomicU64::default(),
            steady_keys: AtomicU64::default(),
            requests: AtomicU64::default(),
            epoch_ends: AtomicU64::default(),
            frequency_level: AtomicU32::default(),
            has_removals: AtomicBool::default(),
            is_tapped: AtomicBool::default(),
            is_stale: AtomicBool::new(true),
            is_always_open,
            by_draw: [const { AtomicU64::new(0) }; DRAWS],
            watched: WatchTags::new(),
        };
        filter.set(rates);
        filter
    }

    /// True for every request that a sketch wants, and a few more.
    #[inline(always)]
    pub fn may_want(&self, hash: u64, draw: u64) -> bool {
        hash <= self.by_draw[(draw >> DRAW_SHIFT) as usize].load(Relaxed) || self.watched.contains(hash)
    }

    /// The same for a store, which matters to a watchpoint only after a removal.
    #[inline(always)]
    pub fn may_want_store(&self, hash: u64) -> bool {
        hash <= self.stores.load(Relaxed)
    }

    /// The same for any other event.
    #[inline(always)]
    pub fn may_want_key(&self, hash: u64) -> bool {
        hash <= self.keys_or_all.load(Relaxed) || self.watched.contains(hash)
    }

    #[inline]
    pub fn rates(&self) -> Rates {
        Rates {
            keys: self.keys.load(Relaxed),
            steady_keys: self.steady_keys.load(Relaxed),
            requests: self.requests.load(Relaxed),
            frequency_level: self.frequency_level.load(Relaxed),
            epoch_ends: self.epoch_ends.load(Relaxed),
            has_removals: self.has_removals.load(Relaxed),
        }
    }

    /// Whether every request is to read the clock.
    pub fn is_open(&self) -> bool {
        self.is_always_open || self.is_stale.load(Relaxed)
    }

    pub fn is_tapped(&self) -> bool {
        self.is_tapped.load(Relaxed)
    }

    /// Lets every request through, until it is next set. This and the next two are called under the supervisor's lock.
    pub fn open(&self) {
        self.by_draw.iter().for_each(|greatest| greatest.store(u64::MAX, Relaxed));
        self.is_stale.store(true, Relaxed);
    }

    pub fn set_tapped(&self, is_tapped: bool) {
        self.is_tapped.store(is_tapped, Relaxed);
        self.is_stale.store(true, Relaxed);
        self.set(self.rates());
    }

    /// It writes nothing unless something has changed, since every thread reads this memory.
    pub fn set(&self, rates: Rates) {
        if rates == self.rates() && !self.is_stale.load(Relaxed) {
            return;
        }
        let keys = if self.is_tapped() || self.is_always_open { u64::MAX } else { rates.keys };
        for (greatest, draw) in self.by_draw.iter().zip((0_u64..).map(|byte| byte << DRAW_SHIFT)) {
            let counted = u64::MAX.unbounded_shr(rates.frequency_level.saturating_sub(draw.leading_zeros()));
            greatest.store(if draw <= rates.requests { u64::MAX } else { keys.max(counted) }, Relaxed);
        }
        self.keys_or_all.store(keys, Relaxed);
        self.stores.store(if rates.has_removals { u64::MAX } else { keys }, Relaxed);
        self.keys.store(rates.keys, Relaxed);
        self.steady_keys.store(rates.steady_keys, Relaxed);
        self.requests.store(rates.requests, Relaxed);
        self.epoch_ends.store(rates.epoch_ends, Relaxed);
        self.frequency_level.store(rates.frequency_level, Relaxed);
        self.has_removals.store(rates.has_removals, Relaxed);
        self.is_stale.store(false, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::Frequencies;
    use crate::split_mix::SplitMix;

    #[test]
    fn it_lets_through_all_that_is_sampled_and_little_else() {
        let mut random = SplitMix::stream(1, 0);
        let (keys, requests) = (u64::MAX >> 8, u64::MAX >> 9);
        let filter = Filter::new(
            Rates { keys, steady_keys: keys, requests, frequency_level: 10, epoch_ends: 0, has_removals: false },
            false,
        );
        let passed = (0..1_000_000).filter(|_| {
            let (hash, draw) = (random.bits(), random.bits());
            assert!(
                filter.may_want(hash, draw) || (hash > keys && draw > requests && Frequencies::rank(hash, draw) < 10)
            );
            filter.may_want(hash, draw)
        });
        assert!(passed.count() < 20_000);
    }
}
