//! Puts saved entries back: the hottest that fit, in the order in which they stood.

use std::cmp::Reverse;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use hashbrown::HashTable;

use super::Cache;
use super::core::Core;
use super::departures::Departures;
use super::saved::Saved;
use super::timers::{NEVER, Past};
use crate::policy::Eviction;

/// What [`Cache::restore`] did with the entries that it was given. A key that came more than once counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restored {
    /// Those that it stored.
    pub stored: u64,
    /// Those whose lifetime was over.
    pub expired: u64,
    /// Those whose key had a value already, or was being loaded.
    pub superseded: u64,
    /// Those that the cache had no room for.
    pub left_out: u64,
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// Takes back what [`save`](Self::save) gave, from a cache of any capacity, policy, shards and hasher. It counts no
    /// request and no insert.
    ///
    /// The time since the save counts against the lifetimes, which this cache's own may shorten further. It is the
    /// system's date that tells that time, or else the cache's [manual](crate::Clock::manual) clock.
    ///
    /// It fills only the free room, with the hottest entries, and overwrites no value. It cannot know of a key that was
    /// removed since the save, so restore before the cache hears of any invalidation.
    pub fn restore(&self, saved: impl IntoIterator<Item = Saved<K, V>>) -> Restored {
        let (core, mut tally) = (&*self.core, Restored::default());
        let mut entries = core.latest_of_each(saved);
        entries.sort_unstable_by_key(|(saved, _)| Reverse(saved.heat()));
        self.purge();
        let mut room = if core.is_disabled { 0 } else { self.capacity().saturating_sub(self.weight()) };
        let date = core.expiry.clock.date();
        entries.retain(|(saved, _)| {
            let refusal = if core.life_left(saved, date).is_none() {
                &mut tally.expired
            } else if self.contains_key(&saved.key) {
                &mut tally.superseded
            } else if let Some(rest) = room.checked_sub(core.weigh(&saved.key, &saved.value)) {
                room = rest;
                return true;
            } else {
                &mut tally.left_out
            };
            *refusal += 1;
            false
        });
        // S3-FIFO takes the hits back too, so its entries return to their own places. Under any other policy the hot go last.
        if core.monitor.subject().eviction == Eviction::S3Fifo {
            entries.sort_unstable_by_key(|(saved, _)| Reverse(saved.place()));
        }
        while let Some((saved, hash)) = entries.pop() {
            core.put_back(saved, hash, &mut tally);
        }
        tally
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Core<K, V, S> {
    /// With their hashes. A key comes twice if its entry moved during the save, and the later value may be newer.
    fn latest_of_each(&self, saved: impl IntoIterator<Item = Saved<K, V>>) -> Vec<(Saved<K, V>, u64)> {
        let (mut entries, mut places) = (Vec::<(Saved<K, V>, u64)>::new(), HashTable::<usize>::new());
        for saved in saved {
            let hash = self.hash(&saved.key);
            match places.find(hash, |&place| entries[place].0.key == saved.key) {
                Some(&place) if entries[place].0.saved_at <= saved.saved_at => entries[place].0 = saved,
                Some(_) => {}
                None => {
                    places.insert_unique(hash, entries.len(), |&place| entries[place].1);
                    entries.push((saved, hash));
                }
            }
        }
        entries
    }

    /// What is left of an entry's time to live at this `date`, and its past. `None` if it has expired.
    fn life_left(&self, saved: &Saved<K, V>, date: u64) -> Option<(u64, Past)> {
        let elapsed = date.saturating_sub(saved.saved_at);
        let less = |time: u64, spent| {
            if time == NEVER { Some(NEVER) } else { time.checked_sub(spent).filter(|&left| left > 0) }
        };
        let allowed = if saved.has_own_lifetime { NEVER } else { less(self.expiry.time_to_live, saved.age)? };
        let live_left = less(saved.live_left.unwrap_or(NEVER).min(allowed), elapsed)?;
        let idle_left = less(saved.idle_left.unwrap_or(NEVER).min(self.expiry.rules.time_to_idle), elapsed)?;
        Some((live_left, Past { age: saved.age.saturating_add(elapsed).min(i64::MAX as u64 / 2), idle_left }))
    }

    fn put_back(&self, saved: Saved<K, V>, hash: u64, tally: &mut Restored) {
        let Some((live_left, past)) = self.life_left(&saved, self.expiry.clock.date()) else {
            return tally.expired += 1;
        };
        let is_usual = live_left == self.expiry.time_to_live;
        let time_to_live =
            (!is_usual).then(|| if live_left == NEVER { Duration::MAX } else { Duration::from_nanos(live_left) });
        self.name_group(hash, &saved.key);
        let mut write = self.plan_write(hash, &saved.key, &saved.value, time_to_live);
        (write.past, write.standing) = (Some(past), Some(saved.standing()));
        let queued = saved.queued();

        let (mut departures, entry) = (Departures::default(), (saved.key, saved.value));
        let mut edit = self.edit(hash, &mut departures);
        let found = edit.shard.find(hash, &entry.0);
        let is_superseded = edit.live(found).is_some() || edit.shard.flights.find(hash, &entry.0).is_some();
        let written = if is_superseded { Err(entry) } else { Ok(edit.store(&mut write, found, entry)) };
        edit.finish();
        match &written {
            Ok(outcome) if outcome.is_stored() => {
                tally.stored += 1;
                self.monitor.restored(hash, self.weigher.is_some().then_some(write.weight), time_to_live, queued);
            }
            Ok(_) => tally.left_out += 1,
            Err(_) => tally.superseded += 1,
        }
        self.release(&mut departures);
    }
}
