//! The atomic read-modify-write of one entry.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use super::Cache;
use super::core::{GroupOf, Outcome, Write};
use super::departures::{Departures, after_dropping};
use super::timers::{NEVER, Past};
use crate::Cause;

/// What [`Cache::compute`] does to an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change<V> {
    /// Leaves it as it is, present or absent.
    Keep,
    /// Stores this value, as [`Cache::insert`] does.
    Put(V),
    /// Stores this value with a time to live of its own, as [`Cache::insert_with_ttl`] does.
    PutWithTtl(V, Duration),
    /// Stores this value for what is left of the present one's time to live, as a counter for a fixed period needs. If
    /// there is none, it is the same as `Put`.
    PutKeepingTtl(V),
    /// Removes it, as [`Cache::remove`] does.
    Remove,
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Reads the value of `key` and changes it, with no other write in between. Returns the value that the key has
    /// afterwards, which is `None` if the new one was too heavy. It counts as one request.
    ///
    /// `decide` runs once, and it and the weigher under a shard's lock: they should be quick, and must not use the cache.
    ///
    /// ```
    /// use cachescope::{Cache, Change};
    ///
    /// let visits: Cache<&str, u64> = Cache::builder("visits").capacity(100).build()?;
    /// let visit = |page| visits.compute(page, |count| Change::Put(count.map_or(1, |count| count + 1)));
    /// assert_eq!(visit("/"), Some(1));
    /// assert_eq!(visit("/"), Some(2));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn compute(&self, key: K, decide: impl FnOnce(Option<&V>) -> Change<V>) -> Option<V> {
        let (core, hash, mut departures) = (&*self.core, self.core.hash(&key), Departures::default());
        // Declared before the lock is taken, so that a panic drops them after it is released.
        let (change, result);
        let mut write = Write { name: core.namer.map(|namer| namer(&key)), ..Write::plain(hash) };
        // The key may have been moved into the cache by the time that its request is counted.
        let name =
            |group_of: &GroupOf<K>| core.monitor.hashed_as(hash, |groups| Some(groups.named(group_of(&key)))).group;
        let group = core.group_of.as_ref().and_then(name);
        let mut edit = core.edit(hash, &mut departures);
        let found = edit.shard.find(hash, &key);
        let hit = edit.live(found);
        let current = hit.map(|slot| &edit.shard.entry(slot).1);
        change = decide(current);
        write.time_to_live = match change {
            Change::PutWithTtl(_, time) => Some(time),
            Change::PutKeepingTtl(_) => {
                hit.zip(edit.shard.timers.as_ref()).map(|(slot, timers)| match timers.get(slot).limit {
                    NEVER => Duration::MAX,
                    limit => Duration::from_nanos(limit - edit.now),
                })
            }
            _ => None,
        };
        if matches!(change, Change::PutKeepingTtl(_)) && hit.is_some() {
            write.past = Some(Past { age: 0, idle_left: NEVER });
        }
        result = match &change {
            Change::Keep => current.cloned(),
            Change::Put(value) | Change::PutWithTtl(value, _) | Change::PutKeepingTtl(value) => {
                write.weight = core.weigh(&key, value);
                Some(value.clone())
            }
            Change::Remove => None,
        };
        let is_removal = matches!(change, Change::Remove);
        if !matches!(change, Change::Keep) {
            edit.shard.flights.detach(hash, &key);
        }

        let written = match change {
            Change::Keep => {
                edit.request(found, hit);
                Err(key)
            }
            Change::Put(value) | Change::PutWithTtl(value, _) | Change::PutKeepingTtl(value) => {
                // The store is the use, and a second would move the entry up twice under CLIMB.
                let present = edit.live_or_reclaim(found);
                edit.shard.order.advance(1);
                Ok(edit.store_live(&mut write, present, (key, value)))
            }
            Change::Remove => {
                edit.live_or_reclaim(found).inspect(|&slot| edit.evict(slot, Cause::Removed));
                edit.shard.order.advance(1);
                Err(key)
            }
        };
        edit.finish();
        core.conclude(&mut departures, |evicted| {
            core.count_request_in(hash, hit.is_some(), |_| group);
            match &written {
                Ok(outcome) => core.count_write(&write, outcome, evicted),
                Err(_unused_key) => core.count(Cause::Capacity, evicted),
            }
            if is_removal {
                core.monitor.invalidated(hash);
            }
        });
        let result = result.filter(|_| !matches!(written, Ok(Outcome::Rejected { .. })));
        after_dropping(written, result)
    }
}
