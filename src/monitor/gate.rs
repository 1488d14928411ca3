//! The test that every request takes, without a lock: does any sketch want it?

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::sketch::{Frequencies, WatchFilter};

/// How densely each sketch samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rates {
    /// Hashes up to this are in the sample of keys.
    pub keys: u64,
    /// Draws up to this are in the sample of requests.
    pub requests: u64,
    pub frequency_level: u32,
}

/// Written only when the rates change, and for each watch.
#[derive(Debug)]
#[repr(C, align(128))]
pub(super) struct Gate {
    /// The same as `keys`, but wide open while a tap wants every request.
    keys_or_all: AtomicU64,
    requests: AtomicU64,
    product: AtomicU64,
    keys: AtomicU64,
    frequency_level: AtomicU32,
    tapped: AtomicBool,
    pub watched: WatchFilter,
}

impl Gate {
    /// A gate that lets everything through.
    pub fn new() -> Self {
        let all = || AtomicU64::new(u64::MAX);
        let (frequency_level, tapped, watched) = (AtomicU32::new(0), AtomicBool::new(false), WatchFilter::new());
        Self { keys_or_all: all(), requests: all(), product: all(), keys: all(), frequency_level, tapped, watched }
    }

    /// True for every request that a sketch wants, and a few more. It compiles to one branch.
    #[inline]
    pub fn may_want(&self, hash: u64, draw: u64) -> bool {
        // Leading zeros that add up to the frequency level make a small product.
        self.may_want_key(hash)
            | (draw <= self.requests.load(Relaxed))
            | ((hash >> 32) * (draw >> 32) <= self.product.load(Relaxed))
            | self.watched.contains(hash)
    }

    #[inline]
    pub fn may_want_key(&self, hash: u64) -> bool {
        hash <= self.keys_or_all.load(Relaxed)
    }

    pub fn rates(&self) -> Rates {
        let frequency_level = self.frequency_level.load(Relaxed);
        Rates { keys: self.keys.load(Relaxed), requests: self.requests.load(Relaxed), frequency_level }
    }

    pub fn is_tapped(&self) -> bool {
        self.tapped.load(Relaxed)
    }

    /// Call it under the sampler's lock.
    pub fn set(&self, rates: Rates, tapped: bool) {
        self.keys.store(rates.keys, Relaxed);
        self.keys_or_all.store(if tapped { u64::MAX } else { rates.keys }, Relaxed);
        self.requests.store(rates.requests, Relaxed);
        self.product.store(u64::MAX >> rates.frequency_level, Relaxed);
        self.frequency_level.store(rates.frequency_level, Relaxed);
        self.tapped.store(tapped, Relaxed);
    }
}

impl Rates {
    pub fn counts(self, hash: u64, draw: u64) -> bool {
        Frequencies::samples(self.frequency_level, hash, draw)
    }
}
