//! When each entry of a shard expires, in nanoseconds of the cache's clock.
//!
//! The deadlines are kept by slot, in no order. Above them is a shallow tree of lower bounds, each for sixteen below it.
//! A later deadline leaves the bounds true, so a hit, an eviction and an insert with the usual lifetime do not touch the
//! tree. A bound that is reached in vain is raised then, for all of its sixteen at once.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::policy::{Slot, column};

/// A span or a deadline that is never reached.
pub(super) const NEVER: u64 = u64::MAX;
const FAN_OUT: usize = 16;
const LEVELS: usize = 4;

/// The deadlines of one entry.
#[derive(Clone, Copy)]
pub(super) struct Timer {
    /// The end of the time to live.
    pub(super) limit: u64,
    /// The earlier of that and the end of the time to idle.
    pub(super) due: u64,
    pub(super) age: Age,
}

/// What only some caches keep of an entry.
#[derive(Clone, Copy)]
pub(super) struct Age {
    /// When its value was stored. It wraps, since a restored value may be older than the clock.
    born: u64,
    /// From when a loading call is to reload it.
    reload_at: u64,
}

const AGELESS: Age = Age { born: 0, reload_at: NEVER };

/// The settings of a cache that its timers need.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub(super) time_to_idle: u64,
    pub(super) refresh_after: u64,
    pub(super) keeps_ages: bool,
}

impl Rules {
    /// Those of a cache in which only some entries have a time to live.
    pub(super) const NONE: Self = Self { time_to_idle: NEVER, refresh_after: NEVER, keeps_ages: false };
}

/// The part of its life that a value has behind it as it is stored.
#[derive(Clone, Copy)]
pub(super) struct Past {
    pub(super) age: u64,
    /// The most time that it may go unused from now on.
    pub(super) idle_left: u64,
}

pub(super) struct Timers {
    /// No entry is due before this.
    earliest: u64,
    /// No entry was ever to be reloaded before this. Until then a hit need not fetch its entry's age from memory.
    first_reload: u64,
    rules: Rules,
    /// Hits postpone them under a shared lock.
    dues: Vec<AtomicU64>,
    /// Empty without a time to idle, where they are the same as the dues.
    limits: Vec<u64>,
    /// Empty unless the rules keep them.
    ages: Vec<Age>,
    /// From the level above the dues on.
    bounds: [Vec<u64>; LEVELS],
}

impl Timers {
    /// Timers for `len` entries that never expire.
    pub(super) fn new(len: usize, rules: Rules) -> Self {
        let dues = (0..len).map(|_| AtomicU64::new(NEVER)).collect();
        let limits = vec![NEVER; if rules.time_to_idle == NEVER { 0 } else { len }];
        let ages = vec![AGELESS; if rules.keeps_ages { len } else { 0 }];
        let bounds = std::array::from_fn(|level| vec![NEVER; len.div_ceil(span(level))]);
        Self { earliest: NEVER, first_reload: NEVER, rules, dues, limits, ages, bounds }
    }

    #[inline(always)]
    pub(super) fn earliest(&self) -> u64 {
        self.earliest
    }

    #[inline(always)]
    pub(super) fn due(&self, slot: Slot) -> u64 {
        self.dues[slot as usize].load(Relaxed)
    }

    pub(super) fn get(&self, slot: Slot) -> Timer {
        let due = self.due(slot);
        let age = self.ages.get(slot as usize).copied().unwrap_or(AGELESS);
        Timer { limit: self.limits.get(slot as usize).copied().unwrap_or(due), due, age }
    }

    /// The time since the value was stored, if that is kept.
    pub(super) fn age(&self, slot: Slot, now: u64) -> Option<u64> {
        // The coarse clock, which times most stores, may be a little ahead of the precise one.
        Some((now.wrapping_sub(self.ages.get(slot as usize)?.born) as i64).max(0) as u64)
    }

    #[inline(always)]
    pub(super) fn is_stale(&self, slot: Slot, now: u64) -> bool {
        self.first_reload <= now && self.ages.get(slot as usize).is_some_and(|age| age.reload_at <= now)
    }

    pub(super) fn put_off_reload(&mut self, slot: Slot, until: u64) {
        if let Some(age) = self.ages.get_mut(slot as usize) {
            age.reload_at = until;
            self.first_reload = self.first_reload.min(until);
        }
    }

    /// The timer of a value that is stored `now`.
    #[inline(always)]
    pub(super) fn starting(&self, now: u64, time_to_live: u64) -> Timer {
        self.resuming(now, time_to_live, Past { age: 0, idle_left: NEVER })
    }

    /// The same for a value that has a `past`, and so much time `left` to live.
    #[inline(always)]
    pub(super) fn resuming(&self, now: u64, left: u64, past: Past) -> Timer {
        let Rules { time_to_idle, refresh_after, .. } = self.rules;
        let idle = if time_to_idle == NEVER { NEVER } else { time_to_idle.min(past.idle_left) };
        let reload_at = now.saturating_add(refresh_after.saturating_sub(past.age));
        let age = Age { born: now.wrapping_sub(past.age), reload_at };
        Timer { limit: now.saturating_add(left), due: now.saturating_add(left.min(idle)), age }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slot: Slot, timer: Timer) {
        *self.dues[slot as usize].get_mut() = timer.due;
        if let Some(limit) = self.limits.get_mut(slot as usize) {
            *limit = timer.limit;
        }
        if let Some(age) = self.ages.get_mut(slot as usize) {
            *age = timer.age;
            self.first_reload = self.first_reload.min(timer.age.reload_at);
        }
        if timer.due < self.bounds[0][slot as usize / FAN_OUT] {
            self.lower_bounds(slot, timer.due);
        }
    }

    /// Postpones idleness. While `now` stands still, a hot entry's line is not written again.
    #[inline(always)]
    pub(super) fn touch(&self, slot: Slot, now: u64) {
        if let Some(&limit) = self.limits.get(slot as usize) {
            let due = limit.min(now.saturating_add(self.rules.time_to_idle));
            if due > self.due(slot) {
                self.dues[slot as usize].fetch_max(due, Relaxed);
            }
        }
    }

    /// A slot that has expired. It gives up when it has raised so many bounds that its `effort` is spent.
    #[inline]
    pub(super) fn expired(&mut self, now: u64, effort: &mut usize) -> Option<Slot> {
        while self.earliest <= now && *effort > 0 {
            match self.descend(now) {
                Ok(slot) => return Some(slot),
                Err((level, place)) => self.raise_bounds(level, place),
            }
            *effort -= 1;
        }
        None
    }

    /// Adds a slot that never expires.
    pub(super) fn push(&mut self) {
        let starting = (0..LEVELS).take_while(|&level| self.dues.len().is_multiple_of(span(level))).count();
        self.bounds[..starting].iter_mut().for_each(|bounds| column::push(bounds, NEVER));
        column::push(&mut self.dues, AtomicU64::new(NEVER));
        if self.rules.time_to_idle != NEVER {
            column::push(&mut self.limits, NEVER);
        }
        if self.rules.keeps_ages {
            column::push(&mut self.ages, AGELESS);
        }
    }

    pub(super) fn swap_remove(&mut self, slot: Slot) {
        let last = self.dues.len() - 1;
        self.set(slot, self.get(last as Slot));
        column::swap_remove(&mut self.dues, last as Slot);
        if self.rules.time_to_idle != NEVER {
            column::swap_remove(&mut self.limits, last as Slot);
        }
        if self.rules.keeps_ages {
            column::swap_remove(&mut self.ages, last as Slot);
        }
        for level in (0..LEVELS).take_while(|&level| last.is_multiple_of(span(level))) {
            column::swap_remove(&mut self.bounds[level], (last / span(level)) as Slot);
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(0, self.rules);
    }

    #[cold]
    fn lower_bounds(&mut self, slot: Slot, due: u64) {
        let above = self.bounds.iter_mut().enumerate().map(|(level, bounds)| &mut bounds[slot as usize / span(level)]);
        above.chain([&mut self.earliest]).for_each(|bound| *bound = due.min(*bound));
    }

    /// Follows the bounds that have been reached to an expired slot, or to the level and place of one that has none below.
    fn descend(&self, now: u64) -> Result<Slot, (usize, usize)> {
        let mut place = 0;
        for level in (1..=LEVELS).rev() {
            let found = self.bounds_below(level, place).iter().position(|&bound| bound <= now);
            place = place * FAN_OUT + found.ok_or((level, place))?;
        }
        let found = self.dues_below(place).position(|due| due <= now).ok_or((0, place))?;
        Ok((place * FAN_OUT + found) as Slot)
    }

    fn raise_bounds(&mut self, from: usize, mut place: usize) {
        for level in from..=LEVELS {
            let least = match level {
                0 => self.dues_below(place).min(),
                _ => self.bounds_below(level, place).iter().copied().min(),
            };
            *self.bounds.get_mut(level).map_or(&mut self.earliest, |bounds| &mut bounds[place]) =
                least.unwrap_or(NEVER);
            place = if level + 1 < LEVELS { place / FAN_OUT } else { 0 };
        }
    }

    fn dues_below(&self, place: usize) -> impl Iterator<Item = u64> {
        self.dues[place * FAN_OUT..].iter().take(FAN_OUT).map(|due| due.load(Relaxed))
    }

    /// The level above the last is `earliest`, which is over all of that one.
    fn bounds_below(&self, level: usize, place: usize) -> &[u64] {
        let below = &self.bounds[level - 1][place * FAN_OUT..];
        if level == LEVELS { below } else { &below[..below.len().min(FAN_OUT)] }
    }
}

/// The slots under one bound of this level.
fn span(level: usize) -> usize {
    FAN_OUT << (FAN_OUT.ilog2() as usize * level)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::SplitMix;

    #[test]
    fn finds_just_the_entries_that_a_plain_list_has_as_expired() {
        for (time_to_idle, first) in [(NEVER, 0), (3_000, 0), (3_000, 66_000)] {
            let (mut timers, mut random) =
                (Timers::new(first, Rules { time_to_idle, ..Rules::NONE }), SplitMix::stream(1, 0));
            // The limit and the due of each slot.
            let mut list = vec![(NEVER, NEVER); first];
            for now in 0..20_000 {
                timers.push();
                list.push((NEVER, NEVER));
                let [stored, used] = [(); 2].map(|()| random.below(list.len() as u64) as usize);
                for slot in [list.len() - 1, stored] {
                    let time_to_live = random.below(9_000);
                    timers.set(slot as Slot, timers.starting(now, time_to_live));
                    list[slot] = (now + time_to_live, now + time_to_live.min(time_to_idle));
                }
                timers.touch(used as Slot, now);
                list[used].1 = list[used].1.max(list[used].0.min(now.saturating_add(time_to_idle)));
                while let Some(slot) = timers.expired(now, &mut { usize::MAX }) {
                    assert!(list.swap_remove(slot as usize).1 <= now);
                    timers.swap_remove(slot);
                }
                assert!(now % 50 != 0 || list.iter().all(|timer| timer.1 > now));
            }
        }
    }

    #[test]
    fn a_search_among_postponed_entries_stops_when_its_effort_is_spent() {
        let mut timers = Timers::new(16_000, Rules { time_to_idle: 10, ..Rules::NONE });
        (0..16_000).for_each(|slot| timers.set(slot, timers.starting(0, NEVER)));
        (0..15_999).for_each(|slot| timers.touch(slot, 5));
        assert_eq!((0..).position(|_| timers.expired(10, &mut 100).is_some()), Some(9));
    }
}
