//! Copies the entries out with their order, in steps so short that no request notices.
//!
//! A shard is gone through twice: along its order, to rank its slots, and then by slot, to clone the entries. Requests
//! change it between the steps. The first pass may then lose its way, which only blurs the order. The second cannot lose
//! an entry, since it goes from the last slot down, and a removal only ever moves the last entry to a lower slot.

use std::iter::FusedIterator;
use std::{fmt, vec};

use super::core::Core;
use super::layout::Walk;
use super::saved::{Saved, Version};
use super::shard::Shard;
use super::timers::NEVER;
use super::{Cache, DefaultHashBuilder};
use crate::policy::{QueueState, Slot, Standing};

/// The slots that are ranked under one lock. Each may miss the processor's caches, so this takes up to 30 µs.
const RANKED: usize = 256;
/// The entries that are cloned under one lock. Values of 64 KiB then take about a quarter of a millisecond.
const CLONED: Slot = 8;
/// No time is saved that is longer, which is 292 years.
const LONGEST: u64 = i64::MAX as u64;

/// The iterator of [`Cache::save`].
#[must_use]
pub struct Save<'a, K, V, S = DefaultHashBuilder> {
    core: &'a Core<K, V, S>,
    _walk: Walk<'a>,
    /// The shards from this one on have been ranked, and so many of its slots are yet to be cloned.
    shard: usize,
    slots: Slot,
    ranks: Ranks,
    entries: vec::IntoIter<Saved<K, V>>,
}

impl<K: Clone, V: Clone, S> Cache<K, V, S> {
    /// Clones of the entries with their order and their lifetimes, for [`restore`](Self::restore). It counts as no request.
    ///
    /// It clones a few entries at a time, so write each as it comes and there is no second copy of the cache. The cache
    /// may be used meanwhile: an entry that is there throughout comes at least once.
    ///
    /// ```
    /// use cachescope::{Cache, Saved};
    ///
    /// let before: Cache<u64, String> = Cache::builder("users").capacity(100).build()?;
    /// before.insert(7, "Ada".to_owned());
    /// let json = serde_json::to_string(&before.save().collect::<Vec<_>>())?;
    ///
    /// let after: Cache<u64, String> = Cache::builder("users").capacity(100).build()?;
    /// after.restore(serde_json::from_str::<Vec<Saved<_, _>>>(&json)?);
    /// assert_eq!(after.get(&7).as_deref(), Some("Ada"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save(&self) -> Save<'_, K, V, S> {
        let core = &*self.core;
        let (ranks, entries) = Default::default();
        Save { core, _walk: core.layout.walk(), shard: core.shards.len(), slots: 0, ranks, entries }
    }
}

/// The places of one shard's slots in its order.
#[derive(Default)]
struct Ranks {
    /// By slot: the tag that it had, and its place from 1 on. 0 is unranked.
    marks: Vec<(u32, u32)>,
    ranked: u32,
}

impl Ranks {
    fn of<K, V, S>(core: &Core<K, V, S>, index: usize) -> Self {
        let len = core.shards[index].read().len();
        let (mut ranks, mut trail) = (Self { marks: vec![(0, 0); len], ranked: 0 }, Vec::with_capacity(RANKED));
        // Busy entries may come round again and again.
        for _ in 0..2 * len.div_ceil(RANKED) {
            let has_more = Self::step(&core.shards[index].read(), &mut trail);
            // Outside the lock, since each mark may be the first on its page of memory.
            ranks.mark(&trail);
            if !has_more {
                break;
            }
        }
        ranks
    }

    /// Goes on from the `trail` of the last step, and tells whether there is more.
    fn step<K, V>(shard: &Shard<K, V>, trail: &mut Vec<(Slot, u32)>) -> bool {
        // An entry that still follows the one that it followed has not been moved.
        let is_intact = |pair: &&[(Slot, u32)]| {
            pair.iter().all(|&(slot, tag)| shard.tag(slot) == Some(tag))
                && shard.order.next(Some(pair[0].0)) == Some(pair[1].0)
        };
        let mut last = trail.windows(2).rfind(is_intact).map(|pair| pair[1].0);
        trail.clear();
        while trail.len() < RANKED {
            last = shard.order.next(last);
            let Some((slot, tag)) = last.and_then(|slot| Some((slot, shard.tag(slot)?))) else { return false };
            trail.push((slot, tag));
        }
        true
    }

    fn mark(&mut self, trail: &[(Slot, u32)]) {
        for &(slot, tag) in trail {
            if let Some(mark) = self.marks.get_mut(slot as usize) {
                self.ranked = self.ranked.saturating_add(1);
                *mark = (tag, self.ranked);
            }
        }
    }

    /// An entry that was not ranked in this slot is most likely new.
    fn share(&self, slot: Slot, tag: Option<u32>) -> u32 {
        let mark = self.marks.get(slot as usize).filter(|mark| Some(mark.0) == tag && mark.1 > 0);
        mark.map_or(u32::MAX, |mark| (((2 * u64::from(mark.1) - 1) << 31) / u64::from(self.ranked)) as u32)
    }
}

impl<K: Clone, V: Clone, S> Save<'_, K, V, S> {
    fn clone_some(&mut self) {
        // Declared before the lock is taken, so that a panic drops the clones after it is released.
        let (core, mut entries) = (self.core, Vec::with_capacity(CLONED as usize));
        let (date, shard) = (core.expiry.clock.date().min(LONGEST), core.shards[self.shard].read());
        let (now, end) = (core.now(&shard), self.slots.min(shard.len() as Slot));
        self.slots = end.saturating_sub(CLONED);
        let live = (self.slots..end).filter(|&slot| shard.death(slot, now).is_none());
        entries.extend(live.map(|slot| self.saved(&shard, slot, now, date)));
        self.entries = entries.into_iter();
    }

    fn saved(&self, shard: &Shard<K, V>, slot: Slot, now: u64, saved_at: u64) -> Saved<K, V> {
        let (timers, usual) = (shard.timers.as_deref(), self.core.expiry.time_to_live);
        let left = |end: u64| Some(end.saturating_sub(now)).filter(|&left| end != NEVER && left <= LONGEST);
        let timer = timers.map(|timers| timers.get(slot));
        let live_left = timer.and_then(|timer| left(timer.limit));
        let by_usual = live_left.filter(|_| usual != NEVER).map(|left| usual.saturating_sub(left));
        let age = timers.and_then(|timers| timers.age(slot, now)).or(by_usual).unwrap_or(0).min(LONGEST);
        let (hits, is_in_main, requests_since_use) = match shard.order.standing(slot) {
            Standing::Plain => (None, false, None),
            Standing::Queued(QueueState { is_in_main, hits }) => (Some(hits), is_in_main, None),
            Standing::Unused(requests) => (None, false, Some(requests.min(LONGEST))),
        };
        let (key, value) = shard.entry(slot).clone();
        Saved {
            version: Version,
            key,
            value,
            rank: self.ranks.share(slot, shard.tag(slot)),
            hits,
            is_in_main,
            requests_since_use,
            saved_at,
            age,
            live_left,
            idle_left: timer.filter(|timer| timer.due < timer.limit).and_then(|timer| left(timer.due)),
            has_own_lifetime: live_left.map_or(usual <= LONGEST, |left| usual == NEVER || left + age > usual),
        }
    }
}

impl<K: Clone, V: Clone, S> Iterator for Save<'_, K, V, S> {
    type Item = Saved<K, V>;

    fn next(&mut self) -> Option<Saved<K, V>> {
        while self.entries.len() == 0 {
            if self.slots == 0 {
                self.ranks = Ranks::default();
                self.shard = self.shard.checked_sub(1)?;
                (self.ranks, self.slots) = (Ranks::of(self.core, self.shard), Slot::MAX);
            }
            self.clone_some();
        }
        self.entries.next()
    }
}

impl<K: Clone, V: Clone, S> FusedIterator for Save<'_, K, V, S> {}

impl<K, V, S> fmt::Debug for Save<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Save").field("cache", &self.core.monitor.name()).finish_non_exhaustive()
    }
}
