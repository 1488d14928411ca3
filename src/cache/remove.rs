//! The operations that take entries out on request.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use super::Cache;
use super::departures::{Departures, Panics, after_dropping};
use crate::Cause;
use crate::policy::Slot;

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// Removes `key`, and returns its value. A load of the key that is in progress will not be stored.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("users").capacity(100).build()?;
    /// cache.insert(7, "Ada");
    /// assert_eq!(cache.remove(&7), Some("Ada"));
    /// assert_eq!(cache.remove(&7), None);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn remove<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let (core, hash, mut departures) = (&*self.core, self.core.hash(key), Departures::default());
        core.monitor.invalidated(hash);
        let mut edit = core.edit(hash, &mut departures);
        let found = edit.shard.find(hash, key);
        edit.shard.flights.detach(hash, key);
        // The listener and the caller each get a value.
        let copy = core.listener.as_ref().and_then(|_| edit.live(found)).map(|slot| edit.shard.entry(slot).1.clone());
        let removed = edit.live_or_reclaim(found).map(|slot| edit.shard.swap_remove(slot));
        edit.finish();
        let mut value = None;
        core.conclude(&mut departures, |evicted| {
            core.count(Cause::Capacity, evicted);
            core.count(Cause::Removed, removed.is_some().into());
            value = removed.map(|(key, value)| match core.listener.as_ref().zip(copy) {
                Some((listener, copy)) => {
                    listener(key, value, Cause::Removed);
                    copy
                }
                None => after_dropping(key, value),
            });
        });
        value
    }

    /// Removes every entry, a shard at a time, and frees their memory. Loads in progress will not be stored.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("users").capacity(100).build()?;
    /// cache.insert(7, "Ada");
    /// cache.clear();
    /// assert!(cache.is_empty());
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn clear(&self) {
        let (core, mut dead) = (&*self.core, Departures::default());
        core.monitor.cleared();
        let drain = |index| {
            let mut edit = core.edit_at(index, &mut dead);
            edit.reclaim(usize::MAX);
            edit.shard.flights.detach_all();
            let entries = edit.shard.drain();
            edit.finish();
            entries
        };
        let walk = core.layout.walk();
        let shards: Vec<_> = (0..core.shards.len()).map(drain).collect();
        drop(walk);
        core.count(Cause::Removed, shards.iter().map(|entries| entries.len() as u64).sum());
        let mut panics = Panics::default();
        panics.catch(|| core.release(&mut dead));
        for (key, value) in shards.into_iter().flatten() {
            panics.deliver(core.listener.as_ref(), (key, value, Cause::Removed));
        }
        panics.resume();
    }

    /// Removes the entries for which `keep` is false. Loads in progress will not be stored, since `keep` has not seen
    /// their values.
    ///
    /// `keep` runs under a shard's lock, and must not use the cache.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("squares").capacity(100).build()?;
    /// (0..10).for_each(|number| _ = cache.insert(number, number * number));
    /// cache.retain(|_, &square| square < 10);
    /// assert_eq!(cache.len(), 4);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        let _walk = self.core.layout.walk();
        for index in 0..self.core.shards.len() {
            let mut departures = Departures::default();
            let mut edit = self.core.edit_at(index, &mut departures);
            let is_unwanted = |&slot: &Slot| {
                let (key, value) = edit.shard.entry(slot);
                !keep(key, value)
            };
            let unwanted: Vec<Slot> = edit.shard.live_slots(edit.now).filter(is_unwanted).collect();
            // From the last, so that none of them moves.
            unwanted.into_iter().rev().for_each(|slot| edit.evict(slot, Cause::Removed));
            edit.shard.flights.detach_all();
            edit.reclaim(usize::MAX);
            edit.finish();
            self.core.release(&mut departures);
        }
    }

    /// Reclaims every entry that has expired or left the working set.
    ///
    /// Requests and writes do this in passing. Call it for an exact [`len`](Self::len), or to free the memory of a cache
    /// that has fallen idle.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let clock = cachescope::Clock::manual();
    /// let cache = cachescope::Cache::builder("tokens").capacity(100).clock(clock.clone()).build()?;
    /// cache.insert_with_ttl("ada", 1815, Duration::from_secs(60));
    /// clock.advance(Duration::from_secs(60));
    /// cache.purge();
    /// assert_eq!(cache.len(), 0);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn purge(&self) {
        let (_walk, mut index) = (self.core.layout.walk(), 0);
        while index < self.core.shards.len() {
            let mut departures = Departures::default();
            let mut edit = self.core.edit_at(index, &mut departures);
            index += usize::from(!edit.reclaim(1024));
            edit.finish();
            self.core.release(&mut departures);
        }
    }
}
