//! One change to a locked shard, and the making of room that it may call for.
//!
//! An operation runs all of the user's code (`Eq`, `Clone`, a closure) before it changes anything, so a panic finds
//! the shard whole. What it takes out goes to [`Leavers`] that outlive the lock.
//!
//! Hashing spreads keys evenly, so a shard imitates the policy of an unsharded cache best when it holds as many
//! entries as the others, whatever they weigh. A shard makes its own room unless a peer is fuller; then it overdraws,
//! and the debt is repaid from the fullest.

use std::time::Duration;

use super::budget::Debt;
use super::core::Core;
use super::leavers::Leavers;
use super::shard::Shard;
use super::sync::atomic::Ordering::Relaxed;
use super::sync::{RwLockWriteGuard, yield_now};
use crate::Cause;
use crate::monitor::nanos;
use crate::policy::Slot;

/// The most dead entries that an operation reclaims from a shard in passing.
const RECLAIM_BATCH: usize = 64;
/// One operation in so many reclaims from a peer too, which may get no requests of its own.
pub(super) const SWEEP_EVERY: u8 = 32;

/// Picks an entry to take out, other than a spare one.
type Choice<E> = fn(&mut E, Option<Slot>) -> Option<(Slot, Cause)>;

/// All of an insert but the key and the value.
pub(super) struct Write {
    pub(super) hash: u64,
    pub(super) weight: u64,
    pub(super) time_to_live: Option<Duration>,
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

/// Must end with [`finish`](Self::finish) once it has changed anything.
pub(super) struct Edit<'a, K, V, S> {
    pub(super) shard: RwLockWriteGuard<'a, Shard<K, V>>,
    pub(super) now: u64,
    core: &'a Core<K, V, S>,
    index: usize,
    leavers: &'a mut Leavers<K, V>,
    /// The slack with which the edit began, or `None` once it has evicted for room.
    opening_slack: Option<i128>,
    /// The hash of the entry for which the budget was overdrawn.
    debtor: Option<u64>,
}

impl<'a, K, V, S> Edit<'a, K, V, S> {
    #[inline]
    fn new(
        core: &'a Core<K, V, S>,
        index: usize,
        shard: RwLockWriteGuard<'a, Shard<K, V>>,
        leavers: &'a mut Leavers<K, V>,
    ) -> Self {
        Self { now: core.now(&shard), opening_slack: Some(shard.slack), shard, core, index, leavers, debtor: None }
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
        match hit {
            Some(slot) => self.shard.touch(slot, self.now),
            None => drop(self.live_or_reclaim(found)),
        }
    }

    #[inline]
    pub(super) fn store(&mut self, write: &Write, found: Option<Slot>, entry: (K, V)) -> Outcome<K, V> {
        let present = self.live_or_reclaim(found);
        self.store_live(write, present, entry)
    }

    /// Stores over the live entry `present`, or beside the others.
    #[inline]
    pub(super) fn store_live(&mut self, write: &Write, present: Option<Slot>, entry: (K, V)) -> Outcome<K, V> {
        if write.weight > self.core.budget.capacity() {
            present.inspect(|&slot| self.evict(slot, Cause::Replaced));
            return Outcome::Rejected { replaced: present.is_some(), _entry: entry };
        }
        let slot = match present {
            Some(mut slot) => {
                let old = self.shard.replace(slot, entry.1);
                self.leavers.push((entry.0, old), Cause::Replaced);
                self.shard.reweigh(slot, write.weight);
                if self.shard.slack < 0 {
                    slot = self.make_room(write.hash, present).unwrap_or(slot);
                }
                slot
            }
            None => {
                self.shard.slack -= i128::from(write.weight);
                if self.shard.slack < 0 || self.shard.is_crammed() {
                    self.make_room(write.hash, None);
                }
                self.shard.push(write.hash, entry, write.weight)
            }
        };
        if write.time_to_live.is_some() && !self.shard.has_timers() {
            self.core.is_mortal.store(true, Relaxed);
            self.shard.enable_timers();
            self.now = self.core.now(&self.shard);
        }
        let time_to_live = write.time_to_live.map_or(self.core.time_to_live, nanos);
        self.shard.start_timer(slot, self.now, time_to_live);
        Outcome::Stored { replaced: present.is_some() }
    }

    pub(super) fn evict(&mut self, slot: Slot, cause: Cause) {
        self.leavers.push(self.shard.swap_remove(slot), cause);
    }

    /// Takes out every dead entry.
    pub(super) fn reclaim_all(&mut self) {
        while let Some((slot, cause)) = self.shard.dead(self.now) {
            self.evict(slot, cause);
        }
    }

    #[inline]
    fn reclaim_in_passing(&mut self) {
        for _ in 0..RECLAIM_BATCH {
            let Some((slot, cause)) = self.shard.overdue(self.now) else { break };
            self.evict(slot, cause);
        }
    }

    /// Releases the lock, and does what had to wait for that.
    #[inline(always)]
    pub(super) fn finish(mut self) {
        let mut sweep = None;
        if self.core.is_mortal.load(Relaxed) {
            self.reclaim_in_passing();
            self.shard.visits = (self.shard.visits + 1) % SWEEP_EVERY;
            if self.shard.visits == 0 || self.core.has_backlog.load(Relaxed) {
                self.shard.sweeps = self.shard.sweeps.wrapping_add(1);
                sweep = self.peer(self.shard.sweeps);
            }
        }
        let (core, debtor) = (self.core, self.debtor);
        let leavers = self.unlock();
        if debtor.is_some() {
            let _settling = core.settling.lock();
            core.settle(debtor, leavers);
        }
        if let Some(peer) = sweep {
            core.sweep(peer, leavers);
        }
    }

    #[inline(always)]
    fn unlock(mut self) -> &'a mut Leavers<K, V> {
        if self.opening_slack != Some(self.shard.slack) || !self.leavers.is_empty() {
            let is_change = self.opening_slack.is_none() && self.core.weigher.is_some();
            self.core.budget.trim(&mut self.shard.slack, is_change);
        }
        self.core.gauges.publish(self.index, self.shard.len(), self.shard.weight());
        self.leavers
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
        let dead = |edit: &mut Self, spare| edit.shard.dead(edit.now).filter(|&(slot, _)| Some(slot) != spare);
        let victim = |edit: &mut Self, spare| Some((edit.shard.victim(spare)?, Cause::Capacity));

        if self.shard.is_crammed() {
            evict(self, victim);
        }
        while self.shard.slack < 0 && evict(self, dead) {}
        if self.shard.slack < 0 && self.core.budget.lend(&mut self.shard.slack) {
            while self.shard.slack < 0 && !self.has_fuller_peer() && evict(self, victim) {
                self.opening_slack = None;
            }
        }
        if self.shard.slack < 0 {
            self.core.budget.absorb(&mut self.shard.slack);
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
        self.shard.patience = rival.map_or(u16::MAX, |_| (len / 4).min(256) as u16);
        false
    }

    /// The other shards in turn, if there are any.
    fn peer(&self, turn: u16) -> Option<usize> {
        let shards = self.core.shards.len();
        Some((self.index + 1 + usize::from(turn).checked_rem(shards - 1)?) % shards)
    }

    /// Evicts towards `debt`, but only a small part of the shard, so that a large debt is spread over all of them.
    fn repay(&mut self, debt: i128, spare: Option<u64>) {
        for _ in 0..=self.shard.len() / 32 {
            if self.shard.slack >= debt {
                break;
            }
            let Some((slot, cause)) = self.shard.dead(self.now).or_else(|| self.victim_but(spare)) else { break };
            self.evict(slot, cause);
        }
        self.core.budget.absorb(&mut self.shard.slack);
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
    #[inline]
    pub(super) fn edit<'a>(&'a self, index: usize, leavers: &'a mut Leavers<K, V>) -> Edit<'a, K, V, S> {
        Edit::new(self, index, self.shards[index].write(), leavers)
    }

    pub(super) fn resize(&self, capacity: u64, leavers: &mut Leavers<K, V>) -> Result<(), crate::ConfigError> {
        let _settling = self.settling.lock();
        self.monitor.set_capacity(capacity)?;
        self.budget.resize(capacity);
        self.recall();
        self.settle(None, leavers);
        Ok(())
    }

    #[cold]
    fn sweep(&self, index: usize, leavers: &mut Leavers<K, V>) {
        if let Some(shard) = self.shards[index].try_write() {
            let mut edit = Edit::new(self, index, shard, leavers);
            let len = edit.shard.len();
            edit.reclaim_in_passing();
            let has_backlog = len - edit.shard.len() >= RECLAIM_BATCH / 4;
            edit.unlock();
            if self.has_backlog.load(Relaxed) != has_backlog {
                self.has_backlog.store(has_backlog, Relaxed);
            }
        }
    }

    /// Evicts until the budget is out of debt; the entry with the hash `spare` last. The caller holds `settling`.
    #[cold]
    fn settle(&self, mut spare: Option<u64>, leavers: &mut Leavers<K, V>) {
        loop {
            let debt = match self.budget.debt() {
                Debt::None => return,
                Debt::Unconfirmed => {
                    self.recall();
                    continue;
                }
                Debt::Owed(debt) => debt,
            };
            let home = spare.map(|hash| self.home(hash));
            let others = |index| self.gauges.len_of(index).saturating_sub(usize::from(Some(index) == home));
            // The search starts at home, so that ties do not always cost the same shard its entries.
            let indices = (0..self.shards.len()).map(|step| (home.unwrap_or(0) + step) % self.shards.len());
            match indices.map(|index| (others(index), index)).max_by_key(|&(len, _)| len) {
                Some((1.., fullest)) => {
                    let mut edit = self.edit(fullest, leavers);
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
        self.budget.recall(|| self.shards.iter().for_each(|shard| self.budget.absorb(&mut shard.write().slack)));
    }
}
