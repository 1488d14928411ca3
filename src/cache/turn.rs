//! How a loader comes to run once for all the concurrent callers of a key.
//!
//! The first caller to miss leaves a flight in the shard and becomes its leader; later ones wait at the flight's gate.
//! A leader that is dropped without a value (by an error, a panic or a cancellation) opens the gate empty, and the
//! waiters start again, so that one of them leads. A waiter that runs out of patience does the same in its place.
//! Blocking and async callers differ only in how they wait.

use std::hash::{BuildHasher, Hash};

use super::core::Core;
use super::departures::after_dropping;
use super::gate::{News, Waiting};
use super::leader::Leader;
use super::loaded::Errors;

/// What the lookup of a loading call found, with the key and its hash where they are still needed.
pub(super) enum Found<K, V> {
    Fresh(V),
    /// It is due for a reload.
    Stale(V, u64, K),
    Missing(u64, K),
}

pub(super) enum Turn<'a, K, V, S> {
    Done(V),
    Lead(Leader<'a, K, V, S>),
    Wait(Waiter<K, V>),
}

pub(super) struct Waiter<K, V> {
    pub(super) waiting: Waiting<V>,
    pub(super) hash: u64,
    pub(super) key: K,
    flight: u64,
    /// Whether the flight is known to be for this key, and not only for its hash.
    pub(super) is_sure: bool,
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Core<K, V, S> {
    /// The request is over before a flight starts, so a listener that it calls may load the same key.
    #[inline(always)]
    pub(super) fn request(&self, key: K) -> Found<K, V> {
        let (hash, mut is_stale) = (self.hash(&key), false);
        match self.get(hash, &key, Some(&mut is_stale)) {
            Some(value) if is_stale => Found::Stale(value, hash, key),
            Some(value) => Found::Fresh(after_dropping(key, value)),
            None => {
                self.name_group(hash, &key);
                Found::Missing(hash, key)
            }
        }
    }

    /// What a waiter does on hearing `news`, or on giving up without any.
    pub(super) fn next_turn<E, X: Errors<E>>(
        &self,
        waiter: Waiter<K, V>,
        news: Option<News<V>>,
    ) -> Result<Turn<'_, K, V, S>, X::Error> {
        match news {
            Some(News::Value(value)) if waiter.is_sure => return Ok(Turn::Done(after_dropping(waiter, value))),
            Some(News::Error(error)) if waiter.is_sure => X::accept(error).map_or(Ok(()), Err)?,
            Some(_) => {}
            None => self.abandon(&waiter),
        }
        Ok(self.turn(waiter.hash, waiter.key))
    }

    /// Lets all the waiters of a flight start again, as if it had failed.
    fn abandon(&self, waiter: &Waiter<K, V>) {
        let mut shard = self.write(waiter.hash);
        let flight = shard.flights.find(waiter.hash, &waiter.key).filter(|flight| flight.number == waiter.flight);
        let gate = flight.and_then(|flight| {
            flight.is_detached = true;
            flight.gate.take()
        });
        drop(shard);
        gate.inspect(|gate| gate.open(News::Nothing));
    }

    #[inline(always)]
    pub(super) fn turn(&self, hash: u64, key: K) -> Turn<'_, K, V, S> {
        let mut shard = self.write(hash);
        if let Some(slot) = self.find_live(&shard, hash, &key) {
            let value = shard.entry(slot).1.clone();
            drop(shard);
            return Turn::Done(after_dropping(key, value));
        }
        let awaited = shard.flights.find(hash, &key).and_then(|flight| {
            flight.is_detached = flight.is_queued;
            (!flight.is_queued).then_some(flight)
        });
        let Some(flight) = awaited else {
            let (number, is_coarse) = shard.flights.start(hash, key);
            drop(shard);
            return Turn::Lead(Leader::new(self, hash, number, is_coarse));
        };
        let (waiting, is_sure, flight) =
            (Waiting::at(flight.gate.get_or_insert_default()), flight.key.is_some(), flight.number);
        drop(shard);
        assert!(
            !self.is_running(flight),
            "a loader asked its cache to load the loader's own key, and would wait for itself"
        );
        Turn::Wait(Waiter { waiting, hash, key, flight, is_sure })
    }
}
