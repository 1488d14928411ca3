//! What the handles of a cache share, and how an operation finds its shard and reports to the monitor.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use super::budget::Budget;
use super::departures::{Departures, Listener, Panics};
use super::expiry::Expiry;
use super::gauge::Gauges;
use super::layout::Layout;
use super::shard::Shard;
use super::sync::{Mutex, Padded, RwLock, RwLockReadGuard, RwLockWriteGuard};
use super::timers::Past;
use crate::monitor::{Groups, mix};
use crate::policy::{Slot, Standing};
use crate::sketch::GroupId;
use crate::{Cause, Monitor};

pub(super) type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u64 + Send + Sync>;
pub(super) type GroupOf<K> = Arc<dyn Fn(&K) -> &str + Send + Sync>;
pub(super) type Namer<K> = fn(&K) -> Box<str>;

/// Its size is an odd number of cache lines, or the locks of all shards would compete for a few sets of the cache.
#[repr(align(64))]
pub(super) struct Locked<K, V>(pub(super) RwLock<Shard<K, V>>);

impl<K, V> Deref for Locked<K, V> {
    type Target = RwLock<Shard<K, V>>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// Locks are taken in this order: `settling` or `sweeping`, the shards by their index, the budget's.
pub(super) struct Core<K, V, S> {
    pub(super) shards: Arc<[Locked<K, V>]>,
    pub(super) layout: Layout,
    pub(super) hasher: S,
    pub(super) monitor: Monitor,
    pub(super) shares_hits: bool,
    /// Whether every entry is stored, and needs no weight, name or jitter.
    pub(super) is_plain: bool,
    pub(super) is_disabled: bool,
    pub(super) weigher: Option<Weigher<K, V>>,
    pub(super) listener: Option<Listener<K, V>>,
    pub(super) namer: Option<Namer<K>>,
    pub(super) group_of: Option<GroupOf<K>>,
    pub(super) expiry: Expiry,
    pub(super) gauges: Gauges,
    pub(super) budget: Budget,
    /// Held by the one thread that is repaying the budget.
    pub(super) settling: Padded<Mutex<()>>,
    /// The shard whose turn it is, held by the one thread that is reclaiming expired entries.
    pub(super) sweeping: Padded<Mutex<usize>>,
}

/// All of an insert but the key and the value.
pub(super) struct Write {
    pub(super) hash: u64,
    pub(super) weight: u64,
    pub(super) time_to_live: Option<Duration>,
    /// The key's text, if keys are revealed.
    pub(super) name: Option<Box<str>>,
    /// For a value that goes on with a lifetime, which jitter is then not to shorten again.
    pub(super) past: Option<Past>,
    /// For an entry that is restored.
    pub(super) standing: Option<Standing>,
}

impl Write {
    /// One of weight 1, with nothing else to it.
    #[inline]
    pub(super) fn plain(hash: u64) -> Self {
        Self { hash, weight: 1, time_to_live: None, name: None, past: None, standing: None }
    }
}

pub(super) enum Outcome<K, V> {
    Stored {
        replaced: bool,
    },
    /// Carries the entry out of the lock, to be dropped there.
    Rejected {
        replaced: bool,
        _entry: (K, V),
    },
}

impl<K, V> Outcome<K, V> {
    pub(super) fn is_stored(&self) -> bool {
        matches!(self, Self::Stored { .. })
    }
}

impl<K, V, S> Core<K, V, S> {
    #[inline(always)]
    pub(super) fn read(&self, hash: u64) -> RwLockReadGuard<'_, Shard<K, V>> {
        self.lock_home(hash, RwLock::read)
    }

    #[inline(always)]
    pub(super) fn write(&self, hash: u64) -> RwLockWriteGuard<'_, Shard<K, V>> {
        self.lock_home(hash, RwLock::write)
    }

    /// Tries again if the entries have been spread over another number of shards meanwhile.
    #[inline(always)]
    fn lock_home<'a, G: Deref<Target = Shard<K, V>>>(
        &'a self,
        hash: u64,
        lock: impl Fn(&'a RwLock<Shard<K, V>>) -> G,
    ) -> G {
        loop {
            let shards = self.layout.shards();
            let shard = lock(&self.shards[Layout::home(hash, shards)]);
            if shard.form.shards() == shards {
                return shard;
            }
        }
    }

    /// The time, if it matters to this shard. Read under its lock, so that it never runs backwards there.
    #[inline]
    pub(super) fn now(&self, shard: &Shard<K, V>) -> u64 {
        if shard.timers.is_some() { self.expiry.clock.nanos() } else { 0 }
    }

    #[inline]
    pub(super) fn weigh(&self, key: &K, value: &V) -> u64 {
        self.weigher.as_ref().map_or(1, |weigher| weigher(key, value).max(1))
    }

    /// It runs the user's code, so no lock may be held.
    #[inline]
    pub(super) fn plan_write(&self, hash: u64, key: &K, value: &V, time_to_live: Option<Duration>) -> Write {
        let name = self.namer.map(|namer| namer(key));
        Write { weight: self.weigh(key, value), time_to_live, name, ..Write::plain(hash) }
    }

    #[inline(always)]
    pub(super) fn is_live(&self, shard: &Shard<K, V>, slot: Slot) -> bool {
        let has_expired = |timers| self.expiry.has_expired(timers, slot, self.expiry.glance());
        !shard.timers.as_deref().is_some_and(has_expired) && !shard.order.has_lapsed(slot)
    }

    #[inline]
    pub(super) fn find_live<Q: Eq + ?Sized>(&self, shard: &Shard<K, V>, hash: u64, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        shard.find(hash, key).filter(|&slot| self.is_live(shard, slot))
    }

    /// Counts a request, outside every lock.
    #[inline(always)]
    pub(super) fn count_request(&self, hash: u64, is_hit: bool) {
        self.count_request_in(hash, is_hit, |groups| self.group_of_entry(hash, is_hit, groups));
    }

    #[inline(always)]
    pub(super) fn count_request_in(&self, hash: u64, is_hit: bool, group: impl Fn(&Groups) -> Option<GroupId>) {
        if let Some(wants_name) = self.monitor.request(hash, is_hit, group) {
            self.tell_more(hash, is_hit, wants_name);
        }
    }

    /// A request may have only a borrowed form of its key. So a hit has the group of its entry, and a miss gets that of
    /// the load or the store that follows.
    #[cold]
    fn group_of_entry(&self, hash: u64, is_hit: bool, groups: &Groups) -> Option<GroupId> {
        let group_of = self.group_of.as_ref()?;
        let shard = is_hit.then(|| self.read(hash));
        let key = shard.as_ref().and_then(|shard| Some(&shard.entry(shard.find_by_hash(hash)?).0));
        Some(key.map_or_else(|| groups.unknown(), |key| groups.named(group_of(key))))
    }

    /// Call it before a key is loaded or stored, outside every lock.
    #[inline(always)]
    pub(super) fn name_group(&self, hash: u64, key: &K) {
        if let Some(group_of) = &self.group_of {
            self.monitor.name_group(hash, |groups| Some(groups.named(group_of(key))));
        }
    }

    #[cold]
    #[inline(never)]
    fn tell_more(&self, hash: u64, is_hit: bool, wants_name: bool) {
        if wants_name {
            self.name(hash);
        }
        // A recording needs the weight of a hit too, which may miss when it is replayed.
        if self.weigher.is_some() && is_hit {
            self.monitor.tap_weight(hash, || {
                let shard = self.read(hash);
                shard.find_by_hash(hash).map(|slot| shard.weight_of(slot))
            });
        }
    }

    /// Gives the monitor the text of a key. That was made when the key was stored, since a request may have a borrowed
    /// form, and the stored key cannot be shown outside the lock.
    fn name(&self, hash: u64) {
        let shard = self.read(hash);
        let name = shard.find_by_hash(hash).and_then(|slot| shard.name_of(slot)).map(str::to_owned);
        drop(shard);
        if let Some(name) = name {
            self.monitor.name_key(hash, name);
        }
    }

    #[inline]
    pub(super) fn count_write(&self, write: &Write, outcome: &Outcome<K, V>, evicted: u64) {
        let weight = self.weigher.is_some().then_some(write.weight);
        match *outcome {
            Outcome::Stored { replaced } => {
                self.monitor.stored(write.hash, weight, write.time_to_live, replaced, evicted);
            }
            Outcome::Rejected { .. } if self.is_disabled => {
                self.monitor.offered(write.hash, weight, write.time_to_live)
            }
            Outcome::Rejected { replaced, .. } => {
                self.count(Cause::Capacity, evicted);
                self.count(Cause::Replaced, replaced.into());
                self.monitor.rejected(write.hash, write.weight);
            }
        }
    }

    #[inline]
    pub(super) fn count(&self, cause: Cause, departures: u64) {
        if departures > 0 {
            self.monitor.count_departures(cause, departures);
        }
    }
}

impl<K: Hash, V, S: BuildHasher> Core<K, V, S> {
    #[inline(always)]
    pub(super) fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        mix(self.hasher.hash_one(key))
    }

    /// The end of an operation, outside every lock: tells the monitor of the entries that expired or were removed,
    /// runs `record` with the number evicted for capacity, and lets the departures go.
    #[inline]
    pub(super) fn conclude(&self, departures: &mut Departures<K, V>, record: impl FnOnce(u64)) {
        self.conclude_holding(departures, None, record);
    }

    /// The same, but the departures may be `held` for the caller to deliver.
    #[inline]
    pub(super) fn conclude_holding(
        &self,
        departures: &mut Departures<K, V>,
        held: Option<&mut Vec<(K, V, Cause)>>,
        record: impl FnOnce(u64),
    ) {
        if departures.is_empty() {
            return record(0);
        }
        let (mut panics, mut evicted) = (Panics::default(), 0);
        for (key, _, cause) in departures.iter() {
            match cause {
                Cause::Capacity => evicted += 1,
                Cause::Expired => self.count(Cause::Expired, 1),
                Cause::Removed => panics.catch(|| self.count_removal(key)),
                Cause::Replaced => {}
            }
        }
        if self.weigher.is_some() && evicted > 0 {
            self.monitor.count_evicted_weight(std::mem::take(&mut departures.evicted_weight));
        }
        panics.catch(|| record(evicted));
        if let Some(held) = held {
            held.extend(departures.drain());
        }
        departures.deliver(self.listener.as_ref(), &mut panics);
        panics.resume();
    }

    /// [`conclude`](Self::conclude) for an operation that has nothing of its own to record.
    pub(super) fn release(&self, departures: &mut Departures<K, V>) {
        self.conclude(departures, |evicted| self.count(Cause::Capacity, evicted));
    }

    #[inline(never)]
    fn count_removal(&self, key: &K) {
        self.count(Cause::Removed, 1);
        self.monitor.invalidated(self.hash(key));
    }
}

#[cfg(all(test, not(shuttle), target_pointer_width = "64"))]
mod tests {
    #[test]
    fn a_shard_takes_an_odd_number_of_cache_lines() {
        assert_eq!(size_of::<super::Locked<String, [u8; 100]>>() % 128, 64);
    }
}
