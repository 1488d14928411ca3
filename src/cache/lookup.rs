//! The one path of a lookup.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use super::core::Core;
use super::departures::Departures;
use super::layout::{Form, Layout};
use super::shard::Shard;
use crate::policy::Slot;

/// The upkeep that a lookup leaves until its shard is unlocked.
#[derive(Clone, Copy, PartialEq)]
enum Chore {
    None,
    /// Some shard may have expired entries.
    Sweep,
    /// This one has dead entries.
    Reclaim,
}

impl<K: Hash + Eq, V, S: BuildHasher> Core<K, V, S> {
    /// A loading call also asks whether the value `is_stale`.
    #[inline(always)]
    pub(super) fn get<Q: Eq + ?Sized>(&self, hash: u64, key: &Q, is_stale: Option<&mut bool>) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let form = self.layout.form();
        if form.is_timed() {
            self.get_slowly(hash, key, is_stale)
        } else {
            self.look_up::<Q, false>(hash, key, form, None)
        }
    }

    /// Out of line, so that a cache without timers does not carry their code.
    #[inline(never)]
    fn get_slowly<Q: Eq + ?Sized>(&self, hash: u64, key: &Q, is_stale: Option<&mut bool>) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        self.look_up::<Q, true>(hash, key, self.layout.form(), is_stale)
    }

    /// Unless it is `CAREFUL`, it takes the cache to have this `form`, without timers, and starts anew if it has not.
    #[inline(always)]
    fn look_up<Q: Eq + ?Sized, const CAREFUL: bool>(
        &self,
        hash: u64,
        key: &Q,
        form: Form,
        is_stale: Option<&mut bool>,
    ) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let (home, mut chore) = (&self.shards[Layout::home(hash, form.shards())], Chore::None);
        let value = if self.shares_hits {
            let shard = if CAREFUL { self.read(hash) } else { home.read() };
            if !CAREFUL && shard.form != form {
                drop(shard);
                return self.get_slowly(hash, key, is_stale);
            }
            self.probe::<Q, CAREFUL>(&shard, hash, key, &mut chore, is_stale).map(|slot| {
                let value = shard.entry(slot).1.clone();
                shard.order.touch_shared(slot);
                value
            })
        } else {
            let mut shard = if CAREFUL { self.write(hash) } else { home.write() };
            if !CAREFUL && shard.form != form {
                drop(shard);
                return self.get_slowly(hash, key, is_stale);
            }
            let found = self.probe::<Q, CAREFUL>(&shard, hash, key, &mut chore, is_stale);
            let hit = found.filter(|&slot| !shard.order.has_lapsed(slot));
            let value = hit.map(|slot| shard.entry(slot).1.clone());
            if shard.request(hit) {
                chore = Chore::Reclaim;
            }
            value
        };
        self.count_request(hash, value.is_some());
        if chore != Chore::None {
            self.tend(hash, chore);
        }
        value
    }

    /// Finds an entry that has not expired, and postpones its idleness.
    #[inline(always)]
    fn probe<Q: Eq + ?Sized, const TIMED: bool>(
        &self,
        shard: &Shard<K, V>,
        hash: u64,
        key: &Q,
        chore: &mut Chore,
        is_stale: Option<&mut bool>,
    ) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        let now = TIMED.then(|| self.expiry.glance());
        if now.is_some_and(|now| self.expiry.is_due(now.earliest)) {
            *chore = Chore::Sweep;
        }
        let Some(slot) = shard.find(hash, key) else {
            shard.prefetch_eviction(hash);
            return None;
        };
        if let Some((now, timers)) = now.zip(shard.timers.as_deref()) {
            if self.expiry.has_expired(timers, slot, now) {
                *chore = Chore::Reclaim;
                return None;
            }
            timers.touch(slot, now.earliest);
            if let Some(is_stale) = is_stale {
                *is_stale = timers.is_stale(slot, now.earliest);
            }
        }
        Some(slot)
    }

    #[cold]
    #[inline(never)]
    fn tend(&self, hash: u64, chore: Chore) {
        let mut departures = Departures::default();
        if chore == Chore::Reclaim {
            let mut edit = self.edit(hash, &mut departures);
            edit.live_or_reclaim(edit.shard.find_dead(hash, edit.now));
            edit.finish();
        } else {
            self.sweep(&mut departures);
        }
        self.release(&mut departures);
    }

    /// Reads a live entry, and leaves no trace.
    pub(super) fn peek<Q: Hash + Eq + ?Sized, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
    {
        let hash = self.hash(key);
        let shard = self.read(hash);
        let slot = self.find_live(&shard, hash, key)?;
        Some(read(&shard.entry(slot).1))
    }
}
