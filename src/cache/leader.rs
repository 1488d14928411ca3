//! The caller whose loader runs, from the start of its flight to the opening of its gate.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

use super::core::{Core, Outcome, Write};
use super::departures::{Departures, after_dropping};
use super::flight::Flight;
use super::gate::{Gate, News};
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

impl<K, V, S> Core<K, V, S> {
    fn flight_id(&self, number: u64) -> FlightId {
        (std::ptr::from_ref(self).addr(), number)
    }

    /// Whether the loader of this flight is on this thread's stack.
    pub(super) fn is_running(&self, number: u64) -> bool {
        RUNNING.try_with(|running| running.borrow().contains(&self.flight_id(number))).unwrap_or(false)
    }

    #[inline(always)]
    fn load_time(&self, is_coarse: bool) -> u64 {
        if is_coarse { self.expiry.clock.glance().earliest } else { self.expiry.clock.nanos() }
    }
}

/// Runs the loader of these `leaders`, or one poll of it.
#[inline(always)]
pub(super) fn run<'a, 'c: 'a, K: 'c, V: 'c, S: 'c, R>(
    leaders: impl IntoIterator<Item = &'a Leader<'c, K, V, S>>,
    load: impl FnOnce() -> R,
) -> R {
    /// How many there were before.
    struct Running(usize);
    impl Drop for Running {
        #[inline]
        fn drop(&mut self) {
            let _ = RUNNING.try_with(|running| running.borrow_mut().truncate(self.0));
        }
    }
    let _running = RUNNING.try_with(|running| {
        let mut running = running.borrow_mut();
        let before = running.len();
        leaders.into_iter().for_each(|leader| running.push(leader.core.flight_id(leader.number)));
        Running(before)
    });
    load()
}

#[derive(Clone, Copy)]
enum Timing {
    /// When the load began, and whether that is by the coarse clock.
    Since(u64, bool),
    /// The key's share of a bulk load.
    Took(u64),
}

/// However it is dropped, its flight ends and its gate opens.
pub(super) struct Leader<'a, K, V, S> {
    core: &'a Core<K, V, S>,
    hash: u64,
    number: u64,
    timing: Timing,
    is_reload: bool,
    has_ended: bool,
    /// The gate of the ended flight, until it is open.
    gate: Option<Arc<Gate<V>>>,
}

impl<'a, K, V, S> Leader<'a, K, V, S> {
    /// That of a flight that has just been started.
    #[inline(always)]
    pub(super) fn new(core: &'a Core<K, V, S>, hash: u64, number: u64, is_coarse: bool) -> Self {
        let timing = Timing::Since(core.load_time(is_coarse), is_coarse);
        Self { core, hash, number, timing, is_reload: false, has_ended: false, gate: None }
    }

    pub(super) fn reloading(core: &'a Core<K, V, S>, hash: u64, number: u64) -> Self {
        let mut leader = Self::new(core, hash, number, false);
        leader.is_reload = true;
        leader
    }

    /// Runs the loader, or one poll of it.
    #[inline(always)]
    pub(super) fn run<R>(&self, load: impl FnOnce() -> R) -> R {
        run([self], load)
    }

    /// Counts the load as having taken so many nanoseconds.
    pub(super) fn set_time(&mut self, took: u64) {
        self.timing = Timing::Took(took);
    }

    #[inline(always)]
    fn took(&self) -> u64 {
        match self.timing {
            Timing::Since(started, is_coarse) => self.core.load_time(is_coarse).saturating_sub(started),
            Timing::Took(took) => took,
        }
    }

    /// Gives the flight's key, unless that is out already.
    #[inline(always)]
    fn end(&mut self, shard: &mut Shard<K, V>, took: u64) -> Option<K> {
        let Flight { key, gate, .. } = shard.flights.end(self.hash, self.number, took);
        (self.has_ended, self.gate) = (true, gate);
        key
    }

    /// Ends the flight without a value. That is a failure, unless the key is `News::Absent`.
    #[inline(never)]
    pub(super) fn fail(&mut self, news: News<V>) {
        let (core, mut _key) = (self.core, None);
        if !self.has_ended {
            let (took, mut shard) = (self.took(), core.write(self.hash));
            if self.is_reload && !shard.flights.get(self.hash, self.number).is_detached {
                let until = core.now(&shard).saturating_add(core.expiry.pause());
                shard.find_by_hash(self.hash).inspect(|&slot| shard.timers().put_off_reload(slot, until));
            }
            _key = self.end(&mut shard, took);
            drop(shard);
            self.record(took, matches!(news, News::Absent), false);
        }
        self.gate.take().inspect(|gate| gate.open(news));
    }

    #[inline(always)]
    fn record(&self, took: u64, succeeded: bool, is_stored: bool) {
        if self.is_reload {
            self.core.monitor.count_reload(succeeded);
        } else {
            self.core.monitor.loaded(self.hash, Duration::from_nanos(took), succeeded, is_stored);
        }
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
        if !core.is_plain || time_to_live.is_some() || self.is_reload {
            return self.land_any(Loaded { value, time_to_live }, copy, took, None);
        }
        let mut shard = core.write(hash);
        // Any other store of the key would have detached the flight, so an entry of it can only be a dead one.
        let flight = shard.flights.get(hash, self.number);
        if flight.is_detached || shard.may_have(hash) {
            drop(shard);
            return self.land_any(value.into(), copy, took, None);
        }
        let key = self.end(&mut shard, took).expect("a flight has its key until it is weighed");
        match core.swap(&mut shard, hash, None, (key, copy)) {
            Ok(swapped) => {
                drop(shard);
                self.record(took, true, true);
                core.conclude_swap(hash, swapped, || self.open(&value));
                after_dropping(self, value)
            }
            Err(entry) => self.store(shard, Some((Write::plain(hash), None)), entry, value, took, None),
        }
    }

    /// The same, but the entries that leave are `held` for the caller to deliver.
    pub(super) fn land_holding(self, value: V, held: &mut Vec<(K, V, Cause)>) -> V {
        let (copy, took) = (value.clone(), self.took());
        self.land_any(value.into(), copy, took, Some(held))
    }

    /// Takes the key out of the lock to weigh it. The flight stays meanwhile, so that a write can still overtake it.
    #[inline(never)]
    fn land_any(
        mut self,
        Loaded { value, time_to_live }: Loaded<V>,
        copy: V,
        took: u64,
        held: Option<&mut Vec<(K, V, Cause)>>,
    ) -> V {
        let (core, hash) = (self.core, self.hash);
        let key =
            core.write(hash).flights.get(hash, self.number).key.take().expect("only its leader takes a flight's key");
        let write = self.run(|| core.plan_write(hash, &key, &value, time_to_live));
        let mut shard = core.write(hash);
        let plan = (!shard.flights.get(hash, self.number).is_detached).then(|| (write, shard.find(hash, &key)));
        self.end(&mut shard, took);
        self.store(shard, plan, (key, copy), value, took, held)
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
        held: Option<&mut Vec<(K, V, Cause)>>,
    ) -> V {
        let (core, mut departures) = (self.core, Departures::default());
        let mut edit = core.edit_locked(shard, &mut departures);
        let written = match plan {
            Some((mut write, found)) => Ok((edit.store(&mut write, found, entry), write)),
            None => Err(entry),
        };
        edit.finish();
        core.conclude_holding(&mut departures, held, |evicted| {
            self.record(took, true, written.is_ok());
            match &written {
                Ok((Outcome::Stored { replaced: true }, write)) if self.is_reload => {
                    let weight = core.weigher.is_some().then_some(write.weight);
                    core.monitor.reloaded(write.hash, weight, write.time_to_live, evicted);
                }
                Ok((outcome, write)) => core.count_write(write, outcome, evicted),
                Err(_overtaken) => core.count(Cause::Capacity, evicted),
            }
            self.open(&value);
        });
        after_dropping((written, self), value)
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
