//! The loads in flight in one shard.

use std::borrow::Borrow;
use std::sync::Arc;

use hashbrown::HashTable;

use super::gate::Gate;

pub(super) struct Flight<K, V> {
    pub(super) key: K,
    /// Unique in its shard.
    pub(super) number: u64,
    /// A write has overtaken the load: its value is not to be stored, and later callers are not to wait for it.
    is_detached: bool,
    /// Made by the first waiter.
    pub(super) gate: Option<Arc<Gate<V>>>,
    hash: u64,
}

/// A flight stays here until its loader ends it, so that its key is never dropped under the lock.
pub(super) struct Flights<K, V> {
    table: HashTable<Flight<K, V>>,
    started: u64,
}

impl<K, V> Default for Flights<K, V> {
    fn default() -> Self {
        Self { table: HashTable::new(), started: 0 }
    }
}

impl<K, V> Flights<K, V> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The load that callers of `key` should wait for.
    #[inline]
    pub(super) fn find<Q: Eq + ?Sized>(&mut self, hash: u64, key: &Q) -> Option<&mut Flight<K, V>>
    where
        K: Borrow<Q>,
    {
        if self.is_empty() {
            return None;
        }
        self.table.find_mut(hash, |flight| flight.hash == hash && !flight.is_detached && flight.key.borrow() == key)
    }

    pub(super) fn start(&mut self, hash: u64, key: K) -> u64 {
        self.started += 1;
        let flight = Flight { key, number: self.started, is_detached: false, gate: None, hash };
        self.table.insert_unique(hash, flight, |flight| flight.hash);
        self.started
    }

    /// The key of a flight whose value is still wanted.
    pub(super) fn attached_key(&self, hash: u64, number: u64) -> Option<&K> {
        self.table.find(hash, |flight| flight.number == number && !flight.is_detached).map(|flight| &flight.key)
    }

    pub(super) fn end(&mut self, hash: u64, number: u64) -> Flight<K, V> {
        let found = self.table.find_entry(hash, |flight| flight.number == number);
        let (flight, _) = found.ok().expect("only its leader ends a flight, and only once").remove();
        if self.is_empty() && self.table.num_buckets() > 64 {
            self.table = HashTable::new();
        }
        flight
    }

    #[inline]
    pub(super) fn detach<Q: Eq + ?Sized>(&mut self, hash: u64, key: &Q)
    where
        K: Borrow<Q>,
    {
        if let Some(flight) = self.find(hash, key) {
            flight.is_detached = true;
        }
    }

    pub(super) fn detach_all(&mut self) {
        self.table.iter_mut().for_each(|flight| flight.is_detached = true);
    }
}
