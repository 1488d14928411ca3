//! One change to a locked shard, and the making of room that it may call for.
//!
//! An operation runs all of the user's code (`Eq`, `Clone`, a closure) before it changes anything, so a panic finds
//! the shard whole. What it takes out goes to [`Departures`] that outlive the lock.
//!
//! Hashing spreads keys evenly, so a shard imitates the policy of an unsharded cache best when it holds as many
//! entries as the others, whatever they weigh. A shard makes its own room unless a peer is fuller; then it overdraws,
//! and the debt is repaid from the fullest.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use super::budget::Debt;
use super::core::{Core, Outcome, Write};
use super::departures::Departures;
use super::layout::Layout;
use super::shard::{SWEEP_EVERY, Shard};
use super::sync::{RwLockWriteGuard, yield_now};
use crate::Cause;
use crate::monitor::nanos;
use crate::policy::Slot;

/// The most dead entries that an operation reclaims from a shard in passing.
const RECLAIM_BATCH: usize = 64;
/// The most bounds that it raises in search of them, each over sixteen timers. That takes about 20 µs.
const EFFORT: usize = 256;

/// Picks an entry to take out, other than a spare one.
type Choice<E> = fn(&mut E, Option<Slot>) -> Option<(Slot, Cause)>;

/// Must end with [`finish`](Self::finish) once it has changed anything.
pub(super) struct Edit<'a, K, V, S> {
    pub(super) shard: RwLockWriteGuard<'a, Shard<K, V>>,
    pub(super) now: u64,
    core: &'a Core<K, V, S>,
    departures: &'a mut Departures<K, V>,
    /// What is left of [`EFFORT`].
    effort: usize,
    /// The slack with which the edit began, or `None` once it has evicted for room.
    opening_slack: Option<i128>,
    /// The hash of the entry for which the budget was overdrawn.
    debtor: Option<u64>,
}

impl<'a, K, V, S> Edit<'a, K, V, S> {
    #[inline]
    fn new(
        core: &'a Core<K, V, S>,
        shard: RwLockWriteGuard<'a, Shard<K, V>>,
        departures: &'a mut Departures<K, V>,
    ) -> Self {
        Self {
            now: core.now(&shard),
            opening_slack: Some(shard.usage.slack),
            shard,
            core,
            departures,
            effort: EFFORT,
            debtor: None,
        }
    }

    #[inline]
    pub(super) fn live(&self, found: Option<Slot>) -> Option<Slot> {
        found.filter(|&slot| self.shard.death(slot, self.now).is_none())
    }

    /// Takes out the entry that was found if it is dead, and returns it if it is not.
    #[inline]
    pub(super) fn live_or_reclaim(&mut self, found: Option<Slot>) -> Option<Slot> {
        let slot = found?;
        let Some(cause) = self.shard.death(slot, self.now) else { return found };
        self.evict(slot, cause);
        None
    }

    /// Applies a request that found the entry `found`, which is also `hit` if it was live.
    #[inline]
    pub(super) fn request(&mut self, found: Option<Slot>, hit: Option<Slot>) {
        self.shard.order.advance(1);
        let Some(slot) = hit else {
            self.live_or_reclaim(found);
            return;
        };
        self.shard.order.touch(slot);
        if let Some(timers) = &self.shard.timers {
            timers.touch(slot, self.now);
        }
    }

    #[inline]
    pub(super) fn store(&mut self, write: &mut Write, found: Option<Slot>, entry: (K, V)) -> Outcome<K, V> {
        let present = self.live_or_reclaim(found);
        self.store_live(write, present, entry)
    }

    /// Stores over the live entry `present`, or beside the others.
    #[inline]
    pub(super) fn store_live(&mut self, write: &mut Write, present: Option<Slot>, entry: (K, V)) -> Outcome<K, V> {
        if write.weight > self.core.budget.capacity() || self.core.is_disabled {
            present.inspect(|&slot| self.evict(slot, Cause::Replaced));
            return Outcome::Rejected { replaced: present.is_some(), _entry: entry };
        }
        let slot = match present {
            Some(mut slot) => {
                let old = self.shard.replace(slot, entry.1);
                self.departures.push((entry.0, old), Cause::Replaced);
                self.shard.reweigh(slot, write.weight);
                if self.shard.usage.slack < 0 {
                    slot = self.make_room(write.hash, present).unwrap_or(slot);
                }
                slot
            }
            None => {
                self.shard.usage.slack -= i128::from(write.weight);
                if self.shard.usage.slack < 0 || self.shard.is_crammed() {
                    self.make_room(write.hash, None);
                }
                self.shard.push(write, entry)
            }
        };
        if write.time_to_live.is_some() && self.shard.timers.is_none() {
            self.core.layout.set_timed();
            self.shard.timers();
            self.now = self.core.now(&self.shard);
        }
        if let Some(timers) = &mut self.shard.timers {
            let (expiry, now) = (&self.core.expiry, self.now);
            let mut time_to_live = write.time_to_live.map_or(expiry.time_to_live, nanos);
            if let Some(shorter) = expiry.jittered(time_to_live, write.hash, now).filter(|_| write.past.is_none()) {
                // The monitor is told of it as of any lifetime of an entry's own.
                (time_to_live, write.time_to_live) = (shorter, Some(Duration::from_nanos(shorter)));
            }
            let resumed = write.past.map(|past| timers.resuming(now, time_to_live, past));
            timers.set(slot, resumed.unwrap_or_else(|| timers.starting(now, time_to_live)));
        }
        Outcome::Stored { replaced: present.is_some() }
    }

    pub(super) fn evict(&mut self, slot: Slot, cause: Cause) {
        if cause == Cause::Capacity {
            self.departures.evicted_weight = self.departures.evicted_weight.saturating_add(self.shard.weight_of(slot));
        }
        self.departures.push(self.shard.swap_remove(slot), cause);
    }

    /// Takes out so many dead entries, however long the search, and tells whether there may be more.
    pub(super) fn reclaim(&mut self, most: usize) -> bool {
        self.effort = usize::MAX;
        (0..most).all(|_| self.dead().map(|(slot, cause)| self.evict(slot, cause)).is_some())
    }

    /// Tells how many it took out.
    #[inline]
    fn reclaim_in_passing(&mut self) -> usize {
        let overdue = |_| self.shard.overdue(self.now, &mut self.effort).map(|(slot, cause)| self.evict(slot, cause));
        (0..RECLAIM_BATCH).map_while(overdue).count()
    }

    #[inline]
    fn dead(&mut self) -> Option<(Slot, Cause)> {
        self.shard.dead(self.now, &mut self.effort)
    }

    /// Releases the lock, and does what had to wait for that.
    #[inline(always)]
    pub(super) fn finish(mut self)
    where
        K: Hash,
        S: BuildHasher,
    {
        self.reclaim_in_passing();
        let (core, debtor, mut peer) = (self.core, self.debtor, None);
        self.shard.visits = (self.shard.visits + 1) % SWEEP_EVERY;
        if self.shard.visits == 0 && self.shard.order.lapses() {
            self.shard.sweeps = self.shard.sweeps.wrapping_add(1);
            peer = self.peer(self.shard.sweeps);
        }
        // Near a threshold half the shards are in doubt all the time, so they ask only now and then.
        let (len, is_full) = (self.shard.len(), self.opening_slack.is_none() || debtor.is_some());
        let is_in_doubt =
            (self.shard.visits == 0 || len < 16) && core.layout.is_in_doubt(core.budget.capacity(), len, is_full);
        let departures = self.unlock();
        if debtor.is_some() {
            let _settling = core.settling.lock();
            core.settle(debtor, departures);
        }
        if let Some(peer) = peer {
            core.reclaim_from(peer, departures);
        }
        if core.layout.form().is_timed() && core.expiry.is_due(core.expiry.glance().earliest) {
            core.sweep(departures);
        }
        if is_in_doubt {
            departures.catch(|| core.reshard(is_full));
        }
    }

    #[inline(always)]
    fn unlock(mut self) -> &'a mut Departures<K, V> {
        if self.opening_slack != Some(self.shard.usage.slack) || !self.departures.is_empty() {
            let is_change = self.opening_slack.is_none() && self.core.weigher.is_some();
            self.core.budget.trim(&mut self.shard.usage.slack, is_change);
        }
        self.core.gauges.publish(&self.shard, &self.core.expiry);
        self.departures
    }

    /// Brings a negative slack up to zero: from dead entries, the budget, live entries and an overdraft, in that
    /// order. Returns where `spare`, which stays, has moved to.
    fn make_room(&mut self, hash: u64, mut spare: Option<Slot>) -> Option<Slot> {
        let mut evict = |edit: &mut Self, choose: Choice<Self>| {
            let Some((slot, cause)) = choose(edit, spare) else { return false };
            edit.evict(slot, cause);
            if spare == Some(edit.shard.len() as Slot) {
                spare = Some(slot);
            }
            true
        };
        let dead = |edit: &mut Self, spare| edit.dead().filter(|&(slot, _)| Some(slot) != spare);
        let victim = |edit: &mut Self, spare| Some((edit.shard.victim(spare)?, Cause::Capacity));

        if self.shard.is_crammed() {
            evict(self, victim);
        }
        while self.shard.usage.slack < 0 && evict(self, dead) {}
        if self.shard.usage.slack < 0 && self.core.budget.lend(&mut self.shard.usage.slack) {
            while self.shard.usage.slack < 0 && !self.has_fuller_peer() && evict(self, victim) {
                self.opening_slack = None;
            }
        }
        if self.shard.usage.slack < 0 {
            self.core.budget.absorb(&mut self.shard.usage.slack);
            self.debtor = Some(hash);
        }
        spare
    }

    /// Stays with a peer for as long as it is fuller. While the sizes agree it looks only now and then, and less often
    /// the larger they are.
    fn has_fuller_peer(&mut self) -> bool {
        if self.shard.patience > 0 {
            self.shard.patience -= 1;
            return false;
        }
        let (len, rival) = (self.shard.len(), self.peer(self.shard.rival));
        if rival.is_some_and(|rival| self.core.gauges.len_of(rival) > len + 1 + len / 32) {
            return true;
        }
        self.shard.rival = self.shard.rival.wrapping_add(1);
        self.shard.patience =
            rival.map_or(u16::MAX, |_| (len / if self.core.weigher.is_some() { 32 } else { 4 }).min(256) as u16);
        false
    }

    /// The other shards in turn, if there are any.
    fn peer(&self, turn: u16) -> Option<usize> {
        let shards = usize::from(self.shard.form.shards());
        Some((usize::from(self.shard.number) + 1 + usize::from(turn).checked_rem(shards - 1)?) % shards)
    }

    /// Evicts towards `debt`, but only a small part of the shard, so that a large debt is spread over all of them.
    fn repay(&mut self, debt: i128, spare: Option<u64>) {
        for _ in 0..=self.shard.len() / 32 {
            if self.shard.usage.slack >= debt {
                break;
            }
            let Some((slot, cause)) = self.dead().or_else(|| self.victim_but(spare)) else { break };
            self.evict(slot, cause);
        }
        self.core.budget.absorb(&mut self.shard.usage.slack);
    }

    fn victim_but(&mut self, spare: Option<u64>) -> Option<(Slot, Cause)> {
        let mut slot = self.shard.victim(None)?;
        if spare.is_some_and(|hash| self.shard.matches(slot, hash)) {
            slot = self.shard.victim(Some(slot))?;
        }
        Some((slot, Cause::Capacity))
    }
}

impl<K, V, S> Core<K, V, S> {
    /// Locks the shard of a hash.
    #[inline]
    pub(super) fn edit<'a>(&'a self, hash: u64, departures: &'a mut Departures<K, V>) -> Edit<'a, K, V, S> {
        Edit::new(self, self.write(hash), departures)
    }

    pub(super) fn edit_locked<'a>(
        &'a self,
        shard: RwLockWriteGuard<'a, Shard<K, V>>,
        departures: &'a mut Departures<K, V>,
    ) -> Edit<'a, K, V, S> {
        Edit::new(self, shard, departures)
    }

    pub(super) fn edit_at<'a>(&'a self, index: usize, departures: &'a mut Departures<K, V>) -> Edit<'a, K, V, S> {
        Edit::new(self, self.shards[index].write(), departures)
    }

    /// Evicts about a thousand entries towards the capacity, and tells whether it is there.
    pub(super) fn approach_capacity(&self, departures: &mut Departures<K, V>) -> bool {
        let (_settling, weight) = (self.settling.lock(), self.gauges.weight());
        let mean_weight = weight.div_ceil(self.gauges.len().max(1) as u64).max(1);
        let is_there = self.budget.approach(weight, mean_weight.saturating_mul(1024));
        self.recall();
        self.settle(None, departures);
        is_there
    }

    /// Reclaims a batch of expired entries from the shards in turn, unless another thread is at it.
    #[cold]
    pub(super) fn sweep(&self, departures: &mut Departures<K, V>) {
        let (now, shards) = (self.expiry.glance().earliest, 0..self.shards.len());
        let Some(mut turn) = self.sweeping.try_lock().filter(|_| self.expiry.is_due(now)) else { return };
        let mut work = 0;
        for _ in shards.clone() {
            *turn = (*turn + 1) % shards.end;
            if self.gauges.earliest_of(*turn) <= now {
                work += self.reclaim_from(*turn, departures);
            }
            if work >= RECLAIM_BATCH {
                return;
            }
        }
        self.expiry.review(|| shards.map(|index| self.gauges.earliest_of(index)).fold(u64::MAX, u64::min));
    }

    /// Leaves a busy shard alone. Tells how much work it was, in entries.
    #[cold]
    fn reclaim_from(&self, index: usize, departures: &mut Departures<K, V>) -> usize {
        let Some(shard) = self.shards[index].try_write() else { return 0 };
        let mut edit = Edit::new(self, shard, departures);
        let work = edit.reclaim_in_passing() + (EFFORT - edit.effort) * RECLAIM_BATCH / EFFORT;
        edit.unlock();
        work
    }

    /// Evicts until the budget is out of debt; the entry with the hash `spare` last. The caller holds `settling`.
    #[cold]
    fn settle(&self, mut spare: Option<u64>, departures: &mut Departures<K, V>) {
        loop {
            let debt = match self.budget.debt() {
                Debt::None => return,
                Debt::Unconfirmed => {
                    self.recall();
                    continue;
                }
                Debt::Owed(debt) => debt,
            };
            let home = spare.map(|hash| Layout::home(hash, self.layout.shards()));
            let others = |index| self.gauges.len_of(index).saturating_sub(usize::from(Some(index) == home));
            // The search starts at home, so that ties do not always cost the same shard its entries.
            let shards = usize::from(self.layout.shards());
            let indices = (0..shards).map(|step| (home.unwrap_or(0) + step) % shards);
            match indices.map(|index| (others(index), index)).max_by_key(|&(len, _)| len) {
                Some((1.., fullest)) => {
                    let mut edit = self.edit_at(fullest, departures);
                    edit.repay(debt, spare.filter(|_| home == Some(fullest)));
                    edit.unlock();
                }
                // The weight is in the spare, or in an edit that has yet to publish its size.
                _ if spare.take().is_some() => self.recall(),
                _ => yield_now(),
            }
        }
    }

    fn recall(&self) {
        self.budget.recall(|| self.shards.iter().for_each(|shard| self.budget.absorb(&mut shard.write().usage.slack)));
    }
}
