//! Reuse times of a sample of requests.
//!
//! A sample of keys stands or falls with the few hot keys in it. Here a sampled request starts a *watch* on its key,
//! which the key's next request ends, so every request has the same chance. Watches sit in a direct-mapped table, and a
//! new one displaces an old one whatever its fate would have been, which is the censoring that a life table corrects.

use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashTable;

use super::scale::TimeHistogram;

const PLACES: usize = 2048;

/// Tells without a lock whether a key may be watched.
#[derive(Debug)]
#[repr(align(128))]
pub(crate) struct WatchFilter([AtomicU16; PLACES]);

impl WatchFilter {
    pub fn new() -> Self {
        Self([const { AtomicU16::new(0) }; PLACES])
    }

    #[inline]
    pub fn contains(&self, hash: u64) -> bool {
        self.0[place(hash)].load(Relaxed) == tag(hash)
    }

    /// Claims a place before the watch is started under a lock, or another thread's quick repeat would slip past.
    pub fn announce(&self, hash: u64) {
        self.0[place(hash)].store(tag(hash), Relaxed);
    }
}

#[inline]
fn place(hash: u64) -> usize {
    hash as usize % PLACES
}

#[inline]
fn tag(hash: u64) -> u16 {
    (hash >> 16) as u16
}

/// How watches ended, by their age.
#[derive(Clone, Debug, Default)]
pub(crate) struct LifeTable {
    pub reused: TimeHistogram,
    /// Those of `reused` whose entry had been removed meanwhile.
    pub invalidated: TimeHistogram,
    /// Watches that were given up, less those that were taken over from the table before.
    pub censored: TimeHistogram,
}

#[derive(Clone, Copy, Debug)]
struct Watch {
    hash: u64,
    started: u64,
    invalidated: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Watches {
    /// At most one for each place of the filter.
    open: HashTable<Watch>,
    table: LifeTable,
}

impl Watches {
    /// Ends the watch on `hash`, if there is one, with a request at `time`.
    pub fn end(&mut self, filter: &WatchFilter, hash: u64, time: u64) {
        match self.open.find_entry(spread(hash), |watch| place(watch.hash) == place(hash)) {
            Ok(own) if own.get().hash == hash => {
                let (watch, _) = own.remove();
                let age = time.saturating_sub(watch.started);
                self.table.reused.add(age, 1.0);
                if watch.invalidated {
                    self.table.invalidated.add(age, 1.0);
                }
            }
            Ok(twin) if tag(twin.get().hash) == tag(hash) => return,
            // It is announced, and its thread is still waiting to start it. That thread finds the announcement gone.
            displaced if filter.contains(hash) => {
                if let Ok(other) = displaced {
                    self.table.censored.add(time.saturating_sub(other.remove().0.started), 1.0);
                }
                self.table.reused.add(1, 1.0);
            }
            _ => return,
        }
        filter.0[place(hash)].store(0, Relaxed);
    }

    pub fn start(&mut self, filter: &WatchFilter, hash: u64, time: u64) {
        let watch = Watch { hash, started: time, invalidated: false };
        match self.open.find_mut(spread(hash), |other| place(other.hash) == place(hash)) {
            Some(other) => self.table.censored.add(time.saturating_sub(std::mem::replace(other, watch).started), 1.0),
            None => drop(self.open.insert_unique(spread(hash), watch, |watch| spread(watch.hash))),
        }
        filter.announce(hash);
    }

    pub fn invalidate(&mut self, hash: u64) {
        if let Some(watch) = self.open.find_mut(spread(hash), |watch| watch.hash == hash) {
            watch.invalidated = true;
        }
    }

    pub fn invalidate_all(&mut self) {
        self.open.iter_mut().for_each(|watch| watch.invalidated = true);
    }

    /// The life table up to `time`.
    pub fn table(&self, time: u64) -> LifeTable {
        let mut table = self.table.clone();
        self.open.iter().for_each(|watch| table.censored.add(time.saturating_sub(watch.started), 1.0));
        table
    }

    /// Ends the life table at `time`. The open watches enter the next one at their present age.
    pub fn take_table(&mut self, time: u64) -> LifeTable {
        let table = self.table(time);
        self.table = LifeTable::default();
        self.open.iter().for_each(|watch| self.table.censored.add(time.saturating_sub(watch.started), -1.0));
        table
    }
}

fn spread(hash: u64) -> u64 {
    (place(hash) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_that_overtakes_the_start_of_a_watch_ends_it() {
        let (filter, mut watches) = (WatchFilter::new(), Watches::default());
        let (older, key) = (0x1_0007, 0x2_0007);
        watches.start(&filter, older, 10);
        filter.announce(key);
        watches.end(&filter, key, 50);
        assert!(!filter.contains(key) && !filter.contains(older));
        let table = watches.table(1_000);
        assert_eq!((table.reused.total(), table.censored.total()), (1.0, 1.0));
        assert!(watches.open.is_empty());
    }

    #[test]
    fn another_key_with_the_same_tag_ends_nothing() {
        let (filter, mut watches) = (WatchFilter::new(), Watches::default());
        let (key, twin) = (0x2_0007, 0x1_0002_0007);
        watches.start(&filter, key, 10);
        watches.end(&filter, twin, 50);
        assert!(filter.contains(key));
        assert_eq!(watches.table(1_000).reused.total(), 0.0);
    }
}
