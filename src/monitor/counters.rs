//! Exact totals, kept for each thread on cache lines of its own.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::threads::{self, EXCLUSIVE, NUMBERS};
use crate::snapshot;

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
    Misses,
    Hits,
    /// The state of the thread's sequence of draws.
    Draw,
    Inserts,
    Evicted,
    Replaced,
    /// The thread's requests when it last reported to the sampler.
    Reported,
    /// The hash of the sampled key that it last reported a request for.
    LastKey,
    /// The thread's requests at that time.
    LastKeyAt,
    Expired,
    Removed,
    Rejections,
    Loads,
    LoadFailures,
    LoadNanos,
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
#[repr(align(128))]
struct Row([AtomicU64; 16]);

/// A thread's row.
#[derive(Clone, Copy)]
pub(super) struct Own<'a> {
    row: &'a Row,
    shared: bool,
}

impl Own<'_> {
    /// Adds to a word and gives the sum. With one writer that needs no locked instruction.
    #[inline]
    pub fn add(self, word: Word, amount: u64) -> u64 {
        let word = &self.row.0[word as usize];
        if self.shared {
            return word.fetch_add(amount, Relaxed).wrapping_add(amount);
        }
        let sum = word.load(Relaxed).wrapping_add(amount);
        word.store(sum, Relaxed);
        sum
    }

    /// The next of a sequence that spreads evenly over all 64-bit numbers, without a period for traffic to match.
    #[inline]
    pub fn draw(self) -> u64 {
        self.add(Word::Draw, 0x9e37_79b9_7f4a_7c15)
    }

    pub fn get(self, word: Word) -> u64 {
        self.row.0[word as usize].load(Relaxed)
    }

    pub fn set(self, word: Word, value: u64) {
        self.row.0[word as usize].store(value, Relaxed);
    }

    pub fn requests(self) -> u64 {
        self.get(Word::Hits) + self.get(Word::Misses)
    }
}

/// Requests so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Totals {
    pub requests: u64,
    pub misses: u64,
}

#[derive(Debug)]
pub(super) struct Counters([Row; NUMBERS]);

impl Counters {
    pub fn new(seed: u64) -> Self {
        Self(std::array::from_fn(|number| {
            let row = Row::default();
            row.0[Word::Draw as usize].store(super::mix(seed ^ number as u64), Relaxed);
            row
        }))
    }

    /// This thread's row, if it has one to itself.
    #[inline]
    pub fn exclusive(&self) -> Option<Own<'_>> {
        self.0[..EXCLUSIVE].get(threads::quick_number()).map(|row| Own { row, shared: false })
    }

    #[inline]
    pub fn own(&self) -> Own<'_> {
        self.exclusive().unwrap_or_else(|| {
            let number = threads::number();
            Own { row: &self.0[number], shared: number >= EXCLUSIVE }
        })
    }

    fn sum(&self, word: Word) -> u64 {
        threads::used_numbers().fold(0, |sum, number| sum.saturating_add(self.0[number].0[word as usize].load(Relaxed)))
    }

    pub fn totals(&self) -> Totals {
        let misses = self.sum(Word::Misses);
        Totals { requests: misses + self.sum(Word::Hits), misses }
    }

    /// The other totals. Unless the cache reports everything, one that is still 0 may just never be reported.
    pub fn report(&self, complete: bool) -> snapshot::Counters {
        let known = |word: Word| Some(self.sum(word)).filter(|&total| complete || total > 0);
        let load_failures = self.sum(Word::LoadFailures);
        let loads = known(Word::Loads);
        snapshot::Counters {
            inserts: known(Word::Inserts),
            rejections: known(Word::Rejections),
            evictions: snapshot::Evictions {
                capacity: known(Word::Evicted),
                expired: known(Word::Expired),
                replaced: known(Word::Replaced),
                removed: known(Word::Removed),
            },
            loads,
            load_failures: loads.map(|_| load_failures),
            load_seconds: loads.map(|_| self.sum(Word::LoadNanos) as f64 / 1e9),
        }
    }
}
