//! How a loader comes to run once for all the concurrent callers of a key.
//!
//! The first caller to miss leaves a flight in the shard and becomes its leader; later ones wait at the flight's gate.
//! A leader that is dropped without a value (by an error, a panic or a cancellation) opens the gate empty, and the
//! waiters start again, so that one of them leads. A waiter that runs out of patience does the same in its place.
//! Blocking and async callers differ only in how they wait.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

use super::core::{Core, Write};
use super::departures::{Departures, after_dropping};
use super::flight::Flight;
use super::gate::{Gate, News, Waiting};
use super::loaded::{Errors, Loaded};
use super::shard::Shard;
use super::sync::{RwLockWriteGuard, thread_local};
use crate::Cause;
use crate::policy::Slot;

/// The address of a cache, and the number of a flight in it.
type FlightId = (usize, u64);

thread_local! {
    /// The flights whose loaders are on this thread's stack.
    static RUNNING: RefCell<Vec<FlightId>> = const { RefCell::new(Vec::new()) };
}

pub(super) enum Turn<'a, K, V, S> {
    Done(V),
    Lead(Leader<'a, K, V, S>),
    Wait(Waiter<K, V>),
}

pub(super) struct Waiter<K, V> {
    pub(super) waiting: Waiting<V>,
    hash: u64,
    key: K,
    flight: u64,
    /// Whether the flight is known to be for this key, and not only for its hash.
    is_sure: bool,
}

impl<K, V, S> Core<K, V, S> {
    fn flight_id(&self, number: u64) -> FlightId {
        (std::ptr::from_ref(self).addr(), number)
    }

    #[inline(always)]
    fn load_time(&self, is_coarse: bool) -> u64 {
        if is_coarse { self.expiry.clock.glance().earliest } else { self.expiry.clock.nanos() }
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Core<K, V, S> {
    /// The request is over before a flight starts, so a listener that it calls may load the same key.
    #[inline(always)]
    pub(super) fn request(&self, key: K) -> Result<V, (u64, K)> {
        let hash = self.hash(&key);
        match self.get(hash, &key) {
            Some(value) => Ok(after_dropping(key, value)),
            None => {
                self.name_group(hash, &key);
                Err((hash, key))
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
        let Some(flight) = shard.flights.find(hash, &key) else {
            let (number, is_coarse) = shard.flights.start(hash, key);
            drop(shard);
            let started = self.load_time(is_coarse);
            return Turn::Lead(Leader { core: self, hash, number, started, is_coarse, has_ended: false, gate: None });
        };
        let (waiting, is_sure, flight) =
            (Waiting::at(flight.gate.get_or_insert_default()), flight.key.is_some(), flight.number);
        drop(shard);
        let is_own = RUNNING.try_with(|running| running.borrow().contains(&self.flight_id(flight))).unwrap_or(false);
        assert!(!is_own, "a loader asked its cache to load the loader's own key, and would wait for itself");
        Turn::Wait(Waiter { waiting, hash, key, flight, is_sure })
    }
}

/// The caller whose loader runs. However it is dropped, its flight ends and its gate opens.
pub(super) struct Leader<'a, K, V, S> {
    core: &'a Core<K, V, S>,
    hash: u64,
    number: u64,
    started: u64,
    is_coarse: bool,
    has_ended: bool,
    /// The gate of the ended flight, until it is open.
    gate: Option<Arc<Gate<V>>>,
}

impl<K, V, S> Leader<'_, K, V, S> {
    /// Runs the loader, or one poll of it.
    #[inline(always)]
    pub(super) fn run<R>(&self, load: impl FnOnce() -> R) -> R {
        struct Running;
        impl Drop for Running {
            #[inline]
            fn drop(&mut self) {
                let _ = RUNNING.try_with(|running| running.borrow_mut().pop());
            }
        }
        let id = self.core.flight_id(self.number);
        let _running = RUNNING.try_with(|running| running.borrow_mut().push(id)).map(|()| Running);
        load()
    }

    #[inline(always)]
    fn took(&self) -> u64 {
        self.core.load_time(self.is_coarse).saturating_sub(self.started)
    }

    /// Gives the flight's key, unless that is out already.
    #[inline(always)]
    fn end(&mut self, shard: &mut Shard<K, V>, took: u64) -> Option<K> {
        let Flight { key, gate, .. } = shard.flights.end(self.hash, self.number, took);
        (self.has_ended, self.gate) = (true, gate);
        key
    }

    #[inline(never)]
    fn fail(&mut self, news: News<V>) {
        let (core, mut _key) = (self.core, None);
        if !self.has_ended {
            let took = self.took();
            _key = self.end(&mut core.write(self.hash), took);
            core.monitor.loaded(self.hash, Duration::from_nanos(took), false, false);
        }
        self.gate.take().inspect(|gate| gate.open(news));
    }
}

impl<'a, K: Hash + Eq, V: Clone, S: BuildHasher> Leader<'a, K, V, S> {
    #[inline(always)]
    pub(super) fn conclude<E, X: Errors<E>>(mut self, loaded: Result<Loaded<V>, E>) -> Result<V, X::Error> {
        match loaded.map_err(X::split) {
            Ok(loaded) => Ok(self.land(loaded)),
            Err((error, shared)) => {
                self.fail(shared.map_or(News::Nothing, News::Error));
                Err(error)
            }
        }
    }

    /// Stores the value unless a write has overtaken it, and hands it to the waiters.
    #[inline(always)]
    fn land(mut self, Loaded { value, time_to_live }: Loaded<V>) -> V {
        let (core, hash, took) = (self.core, self.hash, self.took());
        // Declared before the lock is taken, so that a panic drops it after that is released.
        let copy = value.clone();
        if !core.is_plain || time_to_live.is_some() {
            return self.land_any(Loaded { value, time_to_live }, copy, took);
        }
        let mut shard = core.write(hash);
        // Any other store of the key would have detached the flight, so an entry of it can only be a dead one.
        let flight = shard.flights.get(hash, self.number);
        if flight.is_detached || shard.may_have(hash) {
            drop(shard);
            return self.land_any(value.into(), copy, took);
        }
        let key = self.end(&mut shard, took).expect("a flight has its key until it is weighed");
        match core.swap(&mut shard, hash, None, (key, copy)) {
            Ok(swapped) => {
                drop(shard);
                self.record(took, true);
                core.conclude_swap(hash, swapped, || self.open(&value));
                after_dropping(self, value)
            }
            Err(entry) => {
                let write = Write { hash, weight: 1, time_to_live: None, name: None };
                self.store(shard, Some((write, None)), entry, value, took)
            }
        }
    }

    /// Takes the key out of the lock to weigh it. The flight stays meanwhile, so that a write can still overtake it.
    #[inline(never)]
    fn land_any(mut self, Loaded { value, time_to_live }: Loaded<V>, copy: V, took: u64) -> V {
        let (core, hash) = (self.core, self.hash);
        let key =
            core.write(hash).flights.get(hash, self.number).key.take().expect("only its leader takes a flight's key");
        let write = self.run(|| core.plan_write(hash, &key, &value, time_to_live));
        let mut shard = core.write(hash);
        let plan = (!shard.flights.get(hash, self.number).is_detached).then(|| (write, shard.find(hash, &key)));
        self.end(&mut shard, took);
        self.store(shard, plan, (key, copy), value, took)
    }

    /// The `plan` has the slot that the key was found in. There is none if a write has overtaken the load.
    #[inline(never)]
    fn store(
        mut self,
        shard: RwLockWriteGuard<'a, Shard<K, V>>,
        plan: Option<(Write, Option<Slot>)>,
        entry: (K, V),
        value: V,
        took: u64,
    ) -> V {
        let (core, mut departures) = (self.core, Departures::default());
        let mut edit = core.edit_locked(shard, &mut departures);
        let written = match plan {
            Some((mut write, found)) => Ok((edit.store(&mut write, found, entry), write)),
            None => Err(entry),
        };
        edit.finish();
        core.conclude(&mut departures, |evicted| {
            self.record(took, written.is_ok());
            match &written {
                Ok((outcome, write)) => core.count_write(write, outcome, evicted),
                Err(_overtaken) => core.count(Cause::Capacity, evicted),
            }
            self.open(&value);
        });
        after_dropping((written, self), value)
    }

    #[inline(always)]
    fn record(&self, took: u64, is_stored: bool) {
        self.core.monitor.loaded(self.hash, Duration::from_nanos(took), true, is_stored);
    }

    #[inline(always)]
    fn open(&mut self, value: &V) {
        if let Some(gate) = &self.gate {
            gate.open(News::Value(value.clone()));
            self.gate = None;
        }
    }
}

impl<K, V, S> Drop for Leader<'_, K, V, S> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.has_ended || self.gate.is_some() {
            self.fail(News::Nothing);
        }
    }
}
