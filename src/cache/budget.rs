//! One capacity, shared by all the shards.
//!
//! Fixed shares would evict from a full shard while the cache has room, and refuse an entry heavier than a share. A
//! shared counter would be written by every insert. So shards borrow room from this ledger, in one of two ways:
//!
//! - While there is plenty, a shard borrows a chunk at a time and keeps some slack. Nobody evicts.
//! - When that runs dry, all slack is recalled. From then on the ledger knows what is free, and a shard that finds
//!   nothing there makes room itself. A full cache that swaps one entry for another only reads one flag.
//!
//! A shard that cannot or should not make room overdraws, and its caller repays from other shards before it returns.
//! At all times `limit = free + the sum over shards of (weight + slack)`.

use super::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
use super::sync::{Mutex, Padded};

/// Shards may hold slack.
const LOOSE: u8 = 0;
/// Slack is being collected.
const RECALLING: u8 = 1;
/// Slack has been collected.
const TIGHT: u8 = 2;
/// Tight, and nothing is free.
const SPENT: u8 = 3;

/// What stands between the ledger and solvency.
pub(super) enum Debt {
    None,
    /// Slack in the shards may cover it.
    Unconfirmed,
    Owed(i128),
}

/// The atomics change only under the lock of `free`, which is taken last of all locks.
pub(super) struct Budget {
    phase: AtomicU8,
    /// What the application has asked for. While the cache shrinks, the `limit` comes down to it in steps.
    capacity: AtomicU64,
    limit: AtomicU64,
    chunk: AtomicU64,
    shards: u64,
    free: Padded<Mutex<i128>>,
}

impl Budget {
    pub(super) fn new(capacity: u64, shards: usize) -> Self {
        let chunk = chunk(capacity, shards as u64);
        Self {
            phase: AtomicU8::new(if chunk > 0 { LOOSE } else { TIGHT }),
            capacity: AtomicU64::new(capacity),
            limit: AtomicU64::new(capacity),
            chunk: AtomicU64::new(chunk),
            shards: shards as u64,
            free: Padded(Mutex::new(capacity.into())),
        }
    }

    #[inline]
    pub(super) fn capacity(&self) -> u64 {
        self.capacity.load(Relaxed)
    }

    /// Whether an insert must make its own room.
    #[inline]
    pub(super) fn is_spent(&self) -> bool {
        self.phase.load(Relaxed) == SPENT
    }

    /// Lends towards a negative `slack`. Returns whether the cache is known to have no more room than that.
    pub(super) fn lend(&self, slack: &mut i128) -> bool {
        if self.is_spent() {
            return true;
        }
        let mut free = self.free.lock();
        let phase = self.phase.load(Relaxed);
        let extra = if phase == LOOSE { self.chunk() } else { 0 };
        let loan = (extra - *slack).min(*free).max(0);
        *slack += loan;
        *free -= loan;
        self.review(*free);
        phase >= TIGHT
    }

    /// Takes over `slack`, which is an overdraft if it is negative.
    pub(super) fn absorb(&self, slack: &mut i128) {
        if *slack != 0 {
            let mut free = self.free.lock();
            *free += std::mem::take(slack);
            self.review(*free);
        }
    }

    /// Takes back what a shard may not keep. In a full cache it keeps only the small change of its own evictions.
    #[inline]
    pub(super) fn trim(&self, slack: &mut i128, is_change: bool) {
        let chunk = self.chunk();
        let (limit, keep) = match self.phase.load(Relaxed) {
            LOOSE => (2 * chunk, chunk),
            TIGHT | SPENT if is_change => (chunk, 0),
            _ => (0, 0),
        };
        if *slack > limit {
            self.absorb(&mut (*slack - keep));
            *slack = keep;
        }
    }

    pub(super) fn debt(&self) -> Debt {
        let free = self.free.lock();
        match self.phase.load(Relaxed) {
            _ if *free >= 0 => Debt::None,
            LOOSE => Debt::Unconfirmed,
            _ => Debt::Owed(-*free),
        }
    }

    /// Runs `collect`, which must [`absorb`](Self::absorb) every shard's slack. One caller at a time.
    pub(super) fn recall(&self, collect: impl FnOnce()) {
        self.enter(RECALLING);
        collect();
        self.enter(TIGHT);
    }

    /// An [`approach`](Self::approach) must follow.
    pub(super) fn set_capacity(&self, capacity: u64) {
        self.capacity.store(capacity, Relaxed);
    }

    /// Moves the limit to the capacity, but at most a `step` below the `weight` that is held. Tells whether it is there.
    /// A [`recall`](Self::recall) must follow.
    pub(super) fn approach(&self, weight: u64, step: u64) -> bool {
        let (mut free, before) = (self.free.lock(), self.limit.load(Relaxed));
        let limit = self.capacity().max(before.min(weight).saturating_sub(step));
        *free += i128::from(limit) - i128::from(before);
        self.limit.store(limit, Relaxed);
        self.chunk.store(chunk(limit, self.shards), Relaxed);
        self.phase.store(RECALLING, Relaxed);
        limit == self.capacity()
    }

    #[cfg(all(test, shuttle))]
    pub(super) fn free(&self) -> i128 {
        *self.free.lock()
    }

    #[inline]
    fn chunk(&self) -> i128 {
        self.chunk.load(Relaxed).into()
    }

    fn enter(&self, phase: u8) {
        let free = self.free.lock();
        self.phase.store(phase, Relaxed);
        self.review(*free);
    }

    fn review(&self, free: i128) {
        let (phase, chunk) = (self.phase.load(Relaxed), self.chunk());
        // Twice what a recall can bring in, so that one does not lead straight to the next.
        let is_plenty = chunk > 0 && free > 4 * chunk * i128::from(self.shards);
        let next = match phase {
            LOOSE | RECALLING => phase,
            _ if is_plenty => LOOSE,
            _ if free > 0 => TIGHT,
            _ => SPENT,
        };
        if next != phase {
            self.phase.store(next, Relaxed);
        }
    }
}

/// A chunk in every shard is under 1% of the capacity. A lone shard has nobody to contend with, and stays exact.
fn chunk(capacity: u64, shards: u64) -> u64 {
    // The model checker must reach the loose phase with a handful of entries.
    const PARTS: u64 = if cfg!(all(test, shuttle)) { 2 } else { 128 };
    if shards > 1 { capacity / shards / PARTS } else { 0 }
}
