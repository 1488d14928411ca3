//! The test that every request takes, without a lock: does any sketch want it?

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::sketch::WatchTags;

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
    /// A manual clock may jump between any two requests, and none may land in the wrong epoch.
    is_always_open: bool,
    /// For each top byte of a draw, the greatest hash that any of the three samples may want with it.
    by_draw: [AtomicU64; 256],
    pub watched: WatchTags,
}

impl Filter {
    /// It is to be [`set`](Self::set) before any request.
    pub fn new(is_always_open: bool) -> Self {
        let (keys_or_all, stores, keys, steady_keys, requests, epoch_ends, frequency_level, has_removals, is_tapped) =
            Default::default();
        let (by_draw, watched) = ([const { AtomicU64::new(0) }; 256], WatchTags::new());
        Self {
            keys_or_all,
            stores,
            keys,
            steady_keys,
            requests,
            epoch_ends,
            frequency_level,
            has_removals,
            is_tapped,
            is_always_open,
            by_draw,
            watched,
        }
    }

    /// True for every request that a sketch wants, and a few more.
    #[inline(always)]
    pub fn may_want(&self, hash: u64, draw: u64) -> bool {
        hash <= self.by_draw[(draw >> 56) as usize].load(Relaxed) || self.watched.contains(hash)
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

    pub fn is_tapped(&self) -> bool {
        self.is_tapped.load(Relaxed)
    }

    /// Call it under the sampler's lock.
    pub fn set(&self, rates: Rates, is_tapped: bool) {
        let keys = if is_tapped || self.is_always_open { u64::MAX } else { rates.keys };
        for (greatest, draw) in self.by_draw.iter().zip((0..256_u64).map(|byte| byte << 56)) {
            let counted = u64::MAX >> rates.frequency_level.saturating_sub(draw.leading_zeros());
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
        self.is_tapped.store(is_tapped, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::Frequencies;
    use crate::split_mix::SplitMix;

    #[test]
    fn it_lets_through_all_that_is_sampled_and_little_else() {
        let (filter, mut random) = (Filter::new(false), SplitMix::stream(1, 0));
        let (keys, requests) = (u64::MAX >> 8, u64::MAX >> 9);
        filter.set(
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
