//! The loads in flight in one shard.

use std::borrow::Borrow;
use std::sync::Arc;

use hashbrown::HashTable;

use super::gate::Gate;
use super::layout::MAX_SHARDS;

/// Two readings of the precise clock take longer than a loader that only computes. So after so many loads in a row of at
/// most so many nanoseconds, the coarse clock times them, until it sees a tick. Its ticks add up to the same on average.
const QUICK_LOADS: u8 = 32;
const QUICK: u64 = 1_000;

pub(super) struct Flight<K, V> {
    /// `None` while its leader has it out of the lock, to weigh it. Any key with the hash may then be this one.
    pub(super) key: Option<K>,
    pub(super) hash: u64,
    /// Unique in its cache.
    pub(super) number: u64,
    /// A write has overtaken the load: its value is not to be stored, and later callers are not to wait for it.
    pub(super) is_detached: bool,
    /// A reload that has been handed to a spawner, and may never run. Nobody waits for it yet.
    pub(super) is_queued: bool,
    /// Made by the first waiter.
    pub(super) gate: Option<Arc<Gate<V>>>,
}

/// A flight stays here until its loader ends it, so that its key is never dropped under the lock.
#[repr(C, align(64))]
pub(super) struct Flights<K, V> {
    last_number: u64,
    quick_loads: u8,
    /// Most shards have one at a time, which takes no allocation.
    first: Option<Flight<K, V>>,
    rest: HashTable<Flight<K, V>>,
}

impl<K, V> Flights<K, V> {
    pub(super) fn new(shard: u16) -> Self {
        Self { last_number: shard.into(), quick_loads: 0, first: None, rest: HashTable::new() }
    }

    /// The load that callers of `key` should wait for.
    #[inline(always)]
    pub(super) fn find<Q: Eq + ?Sized>(&mut self, hash: u64, key: &Q) -> Option<&mut Flight<K, V>>
    where
        K: Borrow<Q>,
    {
        self.find_by(hash, move |flight| {
            flight.hash == hash && !flight.is_detached && flight.key.as_ref().is_none_or(|own| own.borrow() == key)
        })
    }

    /// Only for its leader.
    #[inline(always)]
    pub(super) fn get(&mut self, hash: u64, number: u64) -> &mut Flight<K, V> {
        self.find_by(hash, move |flight| flight.number == number).expect("a flight stays until its leader ends it")
    }

    /// Gives its number, and whether the coarse clock will do to time it.
    #[inline(always)]
    pub(super) fn start(&mut self, hash: u64, key: K) -> (u64, bool) {
        self.last_number += u64::from(MAX_SHARDS);
        self.add(Flight {
            key: Some(key),
            hash,
            number: self.last_number,
            is_detached: false,
            is_queued: false,
            gate: None,
        });
        (self.last_number, self.quick_loads >= QUICK_LOADS)
    }

    #[inline(always)]
    pub(super) fn add(&mut self, flight: Flight<K, V>) {
        match self.first {
            None => self.first = Some(flight),
            Some(_) => _ = self.rest.insert_unique(flight.hash, flight, |flight| flight.hash),
        }
    }

    /// Ends a flight whose loader `took` so many nanoseconds.
    #[inline(always)]
    pub(super) fn end(&mut self, hash: u64, number: u64, took: u64) -> Flight<K, V> {
        self.quick_loads = if took <= QUICK { self.quick_loads.saturating_add(1) } else { 0 };
        self.first.take_if(|flight| flight.number == number).unwrap_or_else(|| self.end_other(hash, number))
    }

    #[inline(always)]
    pub(super) fn detach<Q: Eq + ?Sized>(&mut self, hash: u64, key: &Q)
    where
        K: Borrow<Q>,
    {
        while let Some(flight) = self.find(hash, key) {
            flight.is_detached = true;
        }
    }

    pub(super) fn detach_all(&mut self) {
        self.first.iter_mut().chain(&mut self.rest).for_each(|flight| flight.is_detached = true);
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Flight<K, V>> + use<K, V> {
        self.first.take().into_iter().chain(std::mem::take(&mut self.rest))
    }

    #[inline(always)]
    fn find_by(&mut self, hash: u64, is_it: impl Fn(&Flight<K, V>) -> bool) -> Option<&mut Flight<K, V>> {
        match &mut self.first {
            Some(first) if is_it(first) => Some(first),
            _ if self.rest.is_empty() => None,
            _ => Self::find_other(&mut self.rest, hash, is_it),
        }
    }

    #[inline(never)]
    fn find_other(
        rest: &mut HashTable<Flight<K, V>>,
        hash: u64,
        is_it: impl Fn(&Flight<K, V>) -> bool,
    ) -> Option<&mut Flight<K, V>> {
        rest.find_mut(hash, is_it)
    }

    #[inline(never)]
    fn end_other(&mut self, hash: u64, number: u64) -> Flight<K, V> {
        let found = self.rest.find_entry(hash, |flight| flight.number == number);
        let (flight, _) = found.ok().expect("only its leader ends a flight, and only once").remove();
        if self.rest.is_empty() && self.rest.num_buckets() > 64 {
            self.rest = HashTable::new();
        }
        flight
    }
}
