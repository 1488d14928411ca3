//! Exact totals, kept for each thread on cache lines of its own.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use super::clock::seconds;
use crate::analysis::Period;
use crate::simulation::{Refresh, Subject};
use crate::snapshot;

/// What a request adds to a thread's counter: 2^32 over the golden ratio squared. The low half of the counter then
/// spreads evenly over all 32-bit numbers, without a period for traffic to match, and serves as the request's *draw*.
const STRIDE: u64 = 0x61c8_8647;
/// Multiplying by it undoes multiplying by the stride.
const INVERSE: u64 = 0x336f_952e_ebb3_4377;
const _: () = assert!(INVERSE.wrapping_mul(STRIDE) == 1);

/// Why an entry left a cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// The policy chose it: to make room, or because it left the working set's window.
    Capacity,
    /// It was past its time to live or to idle.
    Expired,
    /// A newer value for its key was stored.
    Replaced,
    /// The application removed it.
    Removed,
}

/// The words of a row. Those of a request and its insert share the first cache line.
#[derive(Clone, Copy)]
pub(super) enum Word {
    /// The thread's requests times the stride, from the origin.
    Counter,
    Misses,
    Inserts,
    Evicted,
    Replaced,
    Expired,
    Removed,
    EvictedWeight,
    Loads,
    Reloads,
    LoadNanos,
    /// The hash of the key in the thread's last sampled miss, until a load is timed. 0 stands for none.
    LastMiss,
    Origin,
}

/// What a row remembers of its thread's sampled requests. Each has only the low half of a hash or a count.
#[derive(Clone, Copy)]
pub(super) enum Memo {
    /// The key of the last sampled lookup.
    LastKey,
    /// The thread's requests at that time.
    LastKeyAt,
    /// How many sampled lookups in a row were of that key.
    Streak,
    /// The last key to have had a long streak.
    HotKey,
    /// The thread's misses, up to and with the last sampled one.
    LastMissAt,
}

impl From<Cause> for Word {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::Capacity => Self::Evicted,
            Cause::Expired => Self::Expired,
            Cause::Replaced => Self::Replaced,
            Cause::Removed => Self::Removed,
        }
    }
}

/// Two cache lines, because processors fetch them in pairs.
#[derive(Debug, Default)]
#[repr(C, align(128))]
pub(super) struct Row([AtomicU64; Word::Origin as usize + 1], [AtomicU32; Memo::LastMissAt as usize + 1]);
const _: () = assert!(size_of::<Row>() == align_of::<Row>());

impl Row {
    /// Every thread's draws start alike, so that a seed gives the same samples whichever number a thread has.
    pub fn new(seed: u64) -> Self {
        let row = Self::default();
        row.set(Word::Counter, seed);
        row.set(Word::Origin, seed);
        row
    }

    /// Adds to a word and gives the sum. Unless the row `is_shared` that needs no locked instruction.
    #[inline]
    pub fn add(&self, word: Word, amount: u64, is_shared: bool) -> u64 {
        if is_shared {
            return self.0[word as usize].fetch_add(amount, Relaxed).wrapping_add(amount);
        }
        let sum = self.get(word).wrapping_add(amount);
        self.set(word, sum);
        sum
    }

    /// A miss is counted before its request, so that a reader never takes it for a hit.
    #[inline(always)]
    pub fn count(&self, hit: bool, is_shared: bool) {
        if !hit {
            self.add(Word::Misses, 1, is_shared);
        }
        self.add(Word::Counter, STRIDE, is_shared);
    }

    /// The counter as the next request will leave it.
    #[inline(always)]
    pub fn next(&self) -> u64 {
        self.get(Word::Counter).wrapping_add(STRIDE)
    }

    #[inline]
    pub fn get(&self, word: Word) -> u64 {
        self.0[word as usize].load(Relaxed)
    }

    #[inline]
    pub fn set(&self, word: Word, value: u64) {
        self.0[word as usize].store(value, Relaxed);
    }

    /// Whether a memo has the low half of this.
    #[inline]
    pub fn recalls(&self, memo: Memo, value: u64) -> bool {
        self.memo(memo) == value as u32
    }

    #[inline]
    pub fn memo(&self, memo: Memo) -> u32 {
        self.1[memo as usize].load(Relaxed)
    }

    #[inline]
    pub fn remember(&self, memo: Memo, value: u64) {
        self.1[memo as usize].store(value as u32, Relaxed);
    }

    pub fn requests(&self) -> u64 {
        self.get(Word::Counter).wrapping_sub(self.get(Word::Origin)).wrapping_mul(INVERSE)
    }
}

/// The totals that are too rare to need a place in each thread's row.
#[derive(Default)]
pub(super) struct Mishaps {
    pub rejections: AtomicU64,
    pub load_failures: AtomicU64,
    pub reload_failures: AtomicU64,
}

/// Requests and loads so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Totals {
    pub requests: u64,
    pub misses: u64,
    pub loads: u64,
    pub load_nanos: u64,
    pub reloads: u64,
}

impl Totals {
    pub fn of<'a>(rows: impl Iterator<Item = &'a Row>) -> Self {
        let mut sum = Self::default();
        for row in rows {
            let requests = row.requests();
            sum.requests += requests;
            sum.misses += row.get(Word::Misses).min(requests);
            sum.reloads += row.get(Word::Reloads);
            sum.loads += row.get(Word::Loads);
            sum.load_nanos = sum.load_nanos.saturating_add(row.get(Word::LoadNanos));
        }
        sum
    }

    /// Sets the counts of a period that `began` with those totals, and ends with these.
    pub fn count_since(self, began: Self, period: &mut Period) {
        period.requests = self.requests.saturating_sub(began.requests);
        period.misses = self.misses.saturating_sub(began.misses).min(period.requests);
        period.reloads = self.reloads.saturating_sub(began.reloads);
        period.loads = self.loads.saturating_sub(began.loads);
        period.load_seconds = seconds(self.load_nanos.saturating_sub(began.load_nanos));
    }
}

/// The other totals. Unless the cache reports everything, one that is still 0 may just never be reported.
pub(super) fn report<'a>(
    rows: impl Iterator<Item = &'a Row> + Clone,
    mishaps: &Mishaps,
    is_complete: bool,
    subject: Subject,
) -> snapshot::Counters {
    let sum = |word: Word| rows.clone().fold(0, |sum: u64, row| sum.saturating_add(row.get(word)));
    let known = |word: Word| Some(sum(word)).filter(|&total| is_complete || total > 0);
    let reloads = subject.refresh_after().map(|_| sum(Word::Reloads));
    // Only our own caches tell the weight of what they evict.
    let told_weight = (subject.refresh != Refresh::Impossible).then(|| sum(Word::EvictedWeight));
    let loads = known(Word::Loads);
    snapshot::Counters {
        inserts: known(Word::Inserts),
        rejections: Some(mishaps.rejections.load(Relaxed)).filter(|&total| is_complete || total > 0),
        evictions: snapshot::Evictions {
            capacity: known(Word::Evicted),
            expired: known(Word::Expired),
            replaced: known(Word::Replaced),
            removed: known(Word::Removed),
        },
        loads,
        load_failures: loads.map(|_| mishaps.load_failures.load(Relaxed)),
        reloads,
        reload_failures: reloads.map(|_| mishaps.reload_failures.load(Relaxed)),
        evicted_weight: if subject.is_weighted { told_weight } else { known(Word::Evicted) },
        load_seconds: loads.map(|_| seconds(sum(Word::LoadNanos))),
    }
}

/// The draw of the request that left a counter so.
#[inline(always)]
pub(super) fn draw(counter: u64) -> u64 {
    counter << u32::BITS
}
