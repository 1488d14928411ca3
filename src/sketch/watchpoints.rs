//! Reuse times of a sample of requests, as in Berg and Hagersten's StatCache.
//!
//! A sample of keys stands or falls with the few hot keys in it. Here a sampled request sets a *watchpoint* on its key,
//! which the key's next request trips, so every request has the same chance. Watchpoints sit in a direct-mapped table,
//! and a new one displaces an old one whatever its fate would have been, which is the censoring that a life table
//! corrects.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashTable;

use super::histogram::TimeHistogram;
use crate::split_mix::GOLDEN_GAMMA;

/// 4 KiB of tags, which every request reads one of.
const PLACES: usize = 1024;

/// The watched keys, for requests to read and write without a lock. [`Watchpoints`] hears of it later.
///
/// A tag is the low half of a hash, whose lowest bits are its place. A free place has a tag that belongs elsewhere.
#[derive(Debug)]
#[repr(align(128))]
pub(crate) struct WatchTags([AtomicU32; PLACES]);

impl WatchTags {
    pub fn new() -> Self {
        Self(std::array::from_fn(|place| AtomicU32::new(!place as u32)))
    }

    #[inline]
    pub fn contains(&self, hash: u64) -> bool {
        self.0[place(hash as u32)].load(Relaxed) == hash as u32
    }

    pub fn insert(&self, hash: u64) {
        self.0[place(hash as u32)].store(hash as u32, Relaxed);
    }

    /// Tells whether the key was watched. Of several threads that ask at once, only one is told so.
    pub fn take(&self, hash: u64) -> bool {
        let tag = hash as u32;
        self.contains(hash) && self.0[place(tag)].compare_exchange(tag, !tag, Relaxed, Relaxed).is_ok()
    }
}

#[inline]
fn place(tag: u32) -> usize {
    tag as usize % PLACES
}

/// How watchpoints ended, by their age.
#[derive(Clone, Debug, Default)]
pub(crate) struct LifeTable {
    pub reused: TimeHistogram,
    /// Those of `reused` whose entry had been removed meanwhile.
    pub invalidated: TimeHistogram,
    /// Those that were given up, less those that were taken over from the table before.
    pub censored: TimeHistogram,
}

#[derive(Clone, Copy, Debug)]
struct Watchpoint {
    tag: u32,
    is_invalidated: bool,
    set_at: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Watchpoints {
    /// At most one for each place.
    open: HashTable<Watchpoint>,
    /// Tags that were tripped before the news of their setting came, since that was another thread's.
    overtaken: Vec<u32>,
    table: LifeTable,
    has_invalidated: bool,
}

impl Watchpoints {
    pub fn set(&mut self, hash: u64, time: u64) {
        let tag = hash as u32;
        let displaced = self.open.find_entry(spread(tag), |other| place(other.tag) == place(tag));
        if let Ok(displaced) = displaced {
            self.table.censored.add(time.saturating_sub(displaced.remove().0.set_at), 1.0);
        }
        if let Some(at) = self.overtaken.iter().position(|&other| other == tag) {
            self.overtaken.remove(at);
            self.table.reused.add(1, 1.0);
        } else {
            let watchpoint = Watchpoint { tag, is_invalidated: false, set_at: time };
            self.open.insert_unique(spread(tag), watchpoint, |other| spread(other.tag));
        }
    }

    pub fn trip(&mut self, hash: u64, time: u64) {
        let tag = hash as u32;
        let Ok(open) = self.open.find_entry(spread(tag), |other| other.tag == tag) else {
            // There is at most one for each thread that is held up, but a race can leave one behind.
            if self.overtaken.len() > u8::MAX.into() {
                self.overtaken.remove(0);
            }
            return self.overtaken.push(tag);
        };
        let (watchpoint, _) = open.remove();
        let age = time.saturating_sub(watchpoint.set_at);
        self.table.reused.add(age, 1.0);
        if watchpoint.is_invalidated {
            self.table.invalidated.add(age, 1.0);
        }
    }

    /// Notes that the key was removed, or else stored again.
    pub fn set_invalidated(&mut self, hash: u64, is_invalidated: bool) {
        self.has_invalidated |= is_invalidated;
        if let Some(watchpoint) = self.open.find_mut(spread(hash as u32), |other| other.tag == hash as u32) {
            watchpoint.is_invalidated = is_invalidated;
        }
    }

    /// Whether it has ever heard of a removal, so that it needs to hear of stores too.
    pub fn has_invalidated(&self) -> bool {
        self.has_invalidated
    }

    pub fn invalidate_all(&mut self) {
        self.has_invalidated = true;
        self.open.iter_mut().for_each(|watchpoint| watchpoint.is_invalidated = true);
    }

    pub fn allocated(&self) -> usize {
        self.open.allocation_size()
    }

    /// The life table up to `time`.
    pub fn table(&self, time: u64) -> LifeTable {
        let mut table = self.table.clone();
        self.open.iter().for_each(|open| table.censored.add(time.saturating_sub(open.set_at), 1.0));
        table
    }

    /// Ends the life table at `time`. The open watchpoints enter the next one at their present age.
    pub fn take_table(&mut self, time: u64) -> LifeTable {
        let table = self.table(time);
        self.table = LifeTable::default();
        self.open.iter().for_each(|open| self.table.censored.add(time.saturating_sub(open.set_at), -1.0));
        table
    }
}

fn spread(tag: u32) -> u64 {
    (place(tag) as u64).wrapping_mul(GOLDEN_GAMMA)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_is_watched_until_it_is_inserted_nor_after_it_is_taken() {
        let tags = WatchTags::new();
        for hash in (0..5_000).flat_map(|low: u64| [low, !low, low << 32]) {
            assert!(!tags.contains(hash) && !tags.take(hash));
            tags.insert(hash);
            assert!(tags.take(hash) && !tags.take(hash));
        }
    }

    #[test]
    fn a_repeat_that_overtakes_the_setting_counts_as_immediate() {
        let (mut watchpoints, older, key) = (Watchpoints::default(), 0x1_0007, 0x2_0007);
        watchpoints.set(older, 10);
        watchpoints.trip(key, 50);
        watchpoints.set(key, 50);
        let table = watchpoints.table(1_000);
        assert_eq!((table.reused.get(0), table.reused.total(), table.censored.total()), (1.0, 1.0, 1.0));
    }

    #[test]
    fn an_open_watchpoint_is_at_risk_in_each_table_only_for_its_ages_there() {
        let mut watchpoints = Watchpoints::default();
        watchpoints.set(7, 0);
        assert_eq!(watchpoints.take_table(3).censored.get(2), 1.0);
        watchpoints.set_invalidated(7, true);
        watchpoints.trip(7, 9);
        let table = watchpoints.table(20);
        assert_eq!((table.censored.get(2), table.reused.get(8), table.invalidated.get(8)), (-1.0, 1.0, 1.0));
    }
}
