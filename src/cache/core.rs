//! What the handles of a cache share, and the paths of a lookup and an insert.
//!
//! A cache without timers takes short paths that are written out here. Everything else goes through an
//! [`Edit`](super::edit::Edit), which can do all that they do.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use super::budget::Budget;
use super::edit::{Outcome, SWEEP_EVERY, Write};
use super::gauge::Gauges;
use super::leavers::{Leavers, Listener, Panics};
use super::shard::Shard;
use super::sync::atomic::{AtomicBool, Ordering::Relaxed};
use super::sync::{Mutex, Padded, RwLock};
use crate::monitor::mix;
use crate::policy::Slot;
use crate::{Cause, Clock, Monitor};

pub(super) type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u64 + Send + Sync>;
pub(super) type Namer<K> = fn(&K) -> String;
type Locked<K, V> = Padded<RwLock<Shard<K, V>>>;

/// Locks are taken in this order: `settling`, one shard, the budget's.
pub(super) struct Core<K, V, S> {
    pub(super) shards: Box<[Locked<K, V>]>,
    pub(super) hasher: S,
    pub(super) monitor: Monitor,
    /// Whether entries can die where they are: by a timer, or by leaving the working set. It is never unset.
    pub(super) is_mortal: AtomicBool,
    /// Whether the last sweep found many dead entries, so that the next should not wait.
    pub(super) has_backlog: AtomicBool,
    pub(super) shares_hits: bool,
    /// Whether it is a sharded working set without expiry, where only some requests need to reclaim.
    pub(super) lapses_lazily: bool,
    pub(super) weigher: Option<Weigher<K, V>>,
    pub(super) listener: Option<Listener<K, V>>,
    pub(super) namer: Option<Namer<K>>,
    pub(super) time_to_live: u64,
    pub(super) clock: Clock,
    pub(super) gauges: Gauges,
    pub(super) budget: Budget,
    /// Held by the one thread that is repaying the budget.
    pub(super) settling: Padded<Mutex<()>>,
}

impl<K, V, S> Core<K, V, S> {
    /// The shard of a hash, from bits that neither the index (the low 32) nor the monitor (the top) depends on.
    #[inline]
    pub(super) fn home(&self, hash: u64) -> usize {
        (usize::from((hash >> 32) as u16) * self.shards.len()) >> 16
    }

    /// The time, if it matters to this shard. Read under its lock, so that it never runs backwards there.
    #[inline]
    pub(super) fn now(&self, shard: &Shard<K, V>) -> u64 {
        if shard.has_timers() { self.clock.nanos() } else { 0 }
    }

    #[inline]
    pub(super) fn weigh(&self, key: &K, value: &V) -> u64 {
        self.weigher.as_ref().map_or(1, |weigher| weigher(key, value).max(1))
    }

    #[inline]
    pub(super) fn find_live<Q: Eq + ?Sized>(&self, shard: &Shard<K, V>, hash: u64, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        shard.find(hash, key).filter(|&slot| shard.death(slot, self.now(shard)).is_none())
    }

    /// Counts a request, outside every lock.
    #[inline(always)]
    pub(super) fn count_request(&self, hash: u64, is_hit: bool) {
        if self.monitor.request(hash, is_hit) {
            self.name(hash);
        }
        if self.weigher.is_some() && is_hit {
            self.tap_weight(hash);
        }
    }

    /// A recording needs the weight of a hit too, which may miss when it is replayed.
    #[inline(never)]
    fn tap_weight(&self, hash: u64) {
        self.monitor.tap_weight(hash, || {
            let shard = self.shards[self.home(hash)].read();
            shard.find_by_hash(hash).map(|slot| shard.weight_of(slot))
        });
    }

    /// Gives the monitor the text of a key, from the copy that the cache holds: a request may have a borrowed form.
    #[cold]
    #[inline(never)]
    fn name(&self, hash: u64) {
        let name = self.namer.and_then(|namer| {
            let shard = self.shards[self.home(hash)].read();
            shard.find_by_hash(hash).map(|slot| namer(&shard.entry(slot).0))
        });
        if let Some(name) = name {
            self.monitor.name_key(hash, name);
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Core<K, V, S> {
    #[inline]
    pub(super) fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        mix(self.hasher.hash_one(key))
    }

    #[inline]
    pub(super) fn get<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let quick =
            if self.is_mortal.load(Relaxed) { self.get_lapsing(hash, key) } else { self.get_immortal(hash, key) };
        let Some(value) = quick else { return self.get_mortal(hash, key) };
        self.count_request(hash, value.is_some());
        value
    }

    /// A lookup that is not yet counted, or `None` if it takes more than the short path does.
    #[inline(always)]
    fn get_immortal<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<Option<V>>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        // The shard is asked too: its first timer may have come since `is_mortal` was read.
        let lock = &self.shards[self.home(hash)];
        if !self.shares_hits {
            let mut shard = lock.write();
            if shard.has_timers() {
                return None;
            }
            let Some(slot) = shard.find(hash, key) else { return Some(None) };
            let value = shard.entry(slot).1.clone();
            shard.order.touch(slot);
            Some(Some(value))
        } else {
            let shard = lock.read();
            if shard.has_timers() {
                return None;
            }
            let Some(slot) = shard.find(hash, key) else { return Some(None) };
            let value = shard.entry(slot).1.clone();
            shard.order.touch_shared(slot);
            Some(Some(value))
        }
    }

    /// The same for a working set. It leaves the requests that are due to reclaim to the long path.
    #[inline(never)]
    fn get_lapsing<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<Option<V>>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let mut shard = self.lapses_lazily.then(|| self.shards[self.home(hash)].write())?;
        if shard.has_timers() || shard.visits + 1 == SWEEP_EVERY || self.has_backlog.load(Relaxed) {
            return None;
        }
        let hit = shard.find(hash, key).filter(|&slot| !shard.order.has_lapsed(slot));
        let value = hit.map(|slot| shard.entry(slot).1.clone());
        shard.visits += 1;
        shard.order.advance(1);
        hit.inspect(|&slot| shard.order.touch(slot));
        Some(value)
    }

    #[inline(never)]
    fn get_mortal<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let mut leavers = Leavers::default();
        let mut edit = self.edit(self.home(hash), &mut leavers);
        let found = edit.shard.find(hash, key);
        let hit = edit.live(found);
        let value = hit.map(|slot| edit.shard.entry(slot).1.clone());
        edit.request(found, hit);
        edit.finish();
        self.conclude(&mut leavers, |evicted| {
            self.count(Cause::Capacity, evicted);
            self.count_request(hash, hit.is_some());
        });
        value
    }

    /// Reads a live entry, and leaves no trace.
    pub(super) fn peek<Q: Hash + Eq + ?Sized, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
    {
        let hash = self.hash(key);
        let shard = self.shards[self.home(hash)].read();
        let slot = self.find_live(&shard, hash, key)?;
        Some(read(&shard.entry(slot).1))
    }

    /// Replaces a value, or swaps a lapsed entry or one of a full cache for the new one, without leaving the shard.
    #[inline]
    pub(super) fn insert(&self, key: K, value: V) -> bool {
        let hash = self.hash(&key);
        if self.weigher.is_some() || (self.is_mortal.load(Relaxed) && !self.lapses_lazily) {
            return self.insert_any(hash, key, value, None);
        }
        let mut shard = self.shards[self.home(hash)].write();
        let is_plain = !shard.has_timers() && shard.flights.is_empty();
        let ((key, value), cause) = match shard.find(hash, &key) {
            Some(slot) if is_plain && !shard.order.has_lapsed(slot) => {
                ((key, shard.replace(slot, value)), Cause::Replaced)
            }
            None if is_plain
                && ((shard.patience > 0 && self.budget.is_spent()) || shard.order.lapsed().is_some())
                && let Some(slot) = shard.recycle(hash) =>
            {
                shard.patience = shard.patience.saturating_sub(1);
                (shard.overwrite(slot, hash, (key, value)), Cause::Capacity)
            }
            _ => {
                drop(shard);
                return self.insert_any(hash, key, value, None);
            }
        };
        drop(shard);
        self.monitor.stored(hash, None, None, cause == Cause::Replaced, u64::from(cause == Cause::Capacity));
        let mut panics = Panics::default();
        panics.deliver(self.listener.as_ref(), (key, value, cause));
        panics.resume();
        true
    }

    #[inline(never)]
    pub(super) fn insert_any(&self, hash: u64, key: K, value: V, time_to_live: Option<Duration>) -> bool {
        let write = Write { hash, weight: self.weigh(&key, &value), time_to_live };
        let mut leavers = Leavers::default();
        let mut edit = self.edit(self.home(hash), &mut leavers);
        let found = edit.shard.find(hash, &key);
        edit.shard.flights.detach(hash, &key);
        let outcome = edit.store(&write, found, (key, value));
        edit.finish();
        self.conclude(&mut leavers, |evicted| self.count_write(&write, &outcome, evicted));
        outcome.is_stored()
    }

    #[inline]
    pub(super) fn count_write(&self, write: &Write, outcome: &Outcome<K, V>, evicted: u64) {
        let weight = self.weigher.is_some().then_some(write.weight);
        match *outcome {
            Outcome::Stored { replaced } => {
                self.monitor.stored(write.hash, weight, write.time_to_live, replaced, evicted);
            }
            Outcome::Rejected { replaced, .. } => {
                self.count(Cause::Capacity, evicted);
                self.count(Cause::Replaced, replaced.into());
                self.monitor.rejected(write.hash, write.weight);
            }
        }
    }

    #[inline]
    pub(super) fn count(&self, cause: Cause, leavers: u64) {
        if leavers > 0 {
            self.monitor.count_leavers(cause, leavers);
        }
    }

    /// The end of an operation, outside every lock: tells the monitor of the entries that expired or were removed,
    /// runs `record` with the number evicted for capacity, and lets the leavers go.
    #[inline]
    pub(super) fn conclude(&self, leavers: &mut Leavers<K, V>, record: impl FnOnce(u64)) {
        if leavers.is_empty() {
            return record(0);
        }
        let (mut panics, mut evicted) = (Panics::default(), 0);
        for (key, _, cause) in leavers.iter() {
            match cause {
                Cause::Capacity => evicted += 1,
                Cause::Expired | Cause::Removed => panics.catch(|| self.count_departure(key, *cause)),
                Cause::Replaced => {}
            }
        }
        panics.catch(|| record(evicted));
        leavers.deliver(self.listener.as_ref(), &mut panics);
        panics.resume();
    }

    /// [`conclude`](Self::conclude) for an operation that has nothing of its own to record.
    pub(super) fn release(&self, leavers: &mut Leavers<K, V>) {
        self.conclude(leavers, |evicted| self.count(Cause::Capacity, evicted));
    }

    #[inline(never)]
    fn count_departure(&self, key: &K, cause: Cause) {
        self.monitor.count_leavers(cause, 1);
        match cause {
            Cause::Expired => self.monitor.expired(self.hash(key)),
            _ => self.monitor.invalidated(self.hash(key)),
        }
    }
}
