//! How many of a cache's shards are in use.
//!
//! A shard with few entries follows the policy badly. Unless the application has chosen their number, a cache that
//! shrinks, or whose entries turn out heavy, therefore moves into fewer shards, and back when that changes.

use super::sync::atomic::{AtomicU16, AtomicUsize, Ordering::Relaxed};
use crate::Policy;

pub(super) const MAX_SHARDS: u16 = 1024;
/// The entries of a shard by default.
const ENTRIES: u64 = 256;
/// The entries of a weighted cache's shard, beyond which it merges or splits by four. It does so in passing, so the
/// greatest move, from 16 shards to 64, must be short.
const FEWEST: usize = 64;
const MOST: usize = 320;

#[derive(Clone, Copy)]
enum Rule {
    Fixed,
    /// It has no more entries than this, whatever the capacity.
    ByCapacity(u64),
    ByEntries,
}

pub(super) struct Layout {
    /// A [`Form`]. Its number of shards is changed only with every shard locked.
    form: AtomicU16,
    built: u16,
    rule: Rule,
    /// The operations that are going through the shards one by one, and would lose entries that moved.
    walks: AtomicUsize,
}

/// The number of shards in use, and whether there are timers. A cache has one and so has each shard, so that a single
/// comparison tells a lookup that it has locked the right shard and need not ask the time.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Form(u16);

impl Form {
    const TIMED: u16 = 1 << 15;

    pub(super) fn new(shards: u16, is_timed: bool) -> Self {
        Self(shards | if is_timed { Self::TIMED } else { 0 })
    }

    #[inline(always)]
    pub(super) fn shards(self) -> u16 {
        self.0 & !Self::TIMED
    }

    #[inline(always)]
    pub(super) fn is_timed(self) -> bool {
        self.0 & Self::TIMED != 0
    }
}

/// While it lives, no entry moves to another shard.
pub(super) struct Walk<'a>(&'a Layout);

impl Layout {
    /// A cache that `is_one_of_many` gets fewer shards by default, to be small when empty.
    pub(super) fn new(
        chosen: Option<usize>,
        capacity: u64,
        policy: Policy,
        is_weighted: bool,
        is_one_of_many: bool,
    ) -> Self {
        let most = policy.window().unwrap_or(u64::MAX);
        let built = |entries: u64| shards_for(most.min(entries) / if is_one_of_many { 32 } else { 1 });
        let (built, rule) = match chosen {
            Some(shards) => (shards.min(MAX_SHARDS.into()) as u16, Rule::Fixed),
            // A new entry is the next to leave, and a heavy one would outstay that while other shards evict.
            None if is_weighted && policy == Policy::Climb => (1, Rule::Fixed),
            // Weights are unknown as yet, and larger caches tend to hold larger entries.
            None if is_weighted => (built(2 * capacity.isqrt()), Rule::ByEntries),
            None => (built(capacity), Rule::ByCapacity(most)),
        };
        Self { form: AtomicU16::new(built), built, rule, walks: AtomicUsize::new(0) }
    }

    #[inline(always)]
    pub(super) fn form(&self) -> Form {
        Form(self.form.load(Relaxed))
    }

    #[inline(always)]
    pub(super) fn shards(&self) -> u16 {
        self.form().shards()
    }

    /// Call it before a shard gets timers, under its lock. It is never undone.
    pub(super) fn set_timed(&self) {
        self.form.fetch_or(Form::TIMED, Relaxed);
    }

    pub(super) fn set_shards(&self, shards: u16) {
        self.form.store(Form::new(shards, self.form().is_timed()).0, Relaxed);
    }

    /// The shard of a hash, from bits that neither the index (the low 32) nor the monitor (the top) depends on.
    #[inline(always)]
    pub(super) fn home(hash: u64, shards: u16) -> usize {
        (usize::from((hash >> 32) as u16) * usize::from(shards)) >> 16
    }

    /// Whether one shard with so many entries gives reason to ask [`wanted`](Self::wanted).
    #[inline]
    pub(super) fn is_in_doubt(&self, capacity: u64, entries: usize, is_full: bool) -> bool {
        self.wanted(capacity, entries * usize::from(self.shards()), is_full).is_some()
    }

    /// The number of shards to move to, if any. Only a cache that `is_full` knows how few entries fit.
    #[inline]
    pub(super) fn wanted(&self, capacity: u64, entries: usize, is_full: bool) -> Option<u16> {
        let now = self.shards();
        let steps = || [1, 4, 16, 64].map(|shards| self.built.min(shards)).into_iter();
        let wanted = match self.rule {
            Rule::Fixed => None,
            Rule::ByCapacity(most) => {
                Some(shards_for(most.min(capacity)).min(self.built)).filter(|&then| then >= 2 * now || now >= 2 * then)
            }
            Rule::ByEntries if entries >= MOST * usize::from(now) => steps().find(|&then| then > now),
            Rule::ByEntries if is_full && entries < FEWEST * usize::from(now) => {
                steps().rfind(|&then| then == 1 || entries >= FEWEST * usize::from(then))
            }
            Rule::ByEntries => None,
        };
        wanted.filter(|&then| then != now && self.walks.load(Relaxed) == 0)
    }

    /// Begin it before the first shard is locked, and go through all that were built.
    pub(super) fn walk(&self) -> Walk<'_> {
        self.walks.fetch_add(1, Relaxed);
        Walk(self)
    }
}

impl Drop for Walk<'_> {
    fn drop(&mut self) {
        self.0.walks.fetch_sub(1, Relaxed);
    }
}

fn shards_for(entries: u64) -> u16 {
    (entries / ENTRIES).clamp(1, 64) as u16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weighted_cache_comes_to_rest_at_any_number_of_entries() {
        for (capacity, entries) in (15..40).flat_map(|bits| (0..30_000).step_by(37).map(move |len| (1 << bits, len))) {
            let layout = Layout::new(None, capacity, Policy::Lru, true, false);
            for start in [layout.shards(), 1] {
                layout.set_shards(start);
                let moves =
                    std::iter::from_fn(|| layout.wanted(capacity, entries, true).map(|then| layout.set_shards(then)));
                assert!(moves.take(4).count() <= 3, "{capacity} {entries}");
                assert!(layout.shards() == 1 || entries >= FEWEST * usize::from(layout.shards()));
            }
        }
    }

    #[test]
    fn nothing_moves_during_a_walk_or_if_the_shards_were_chosen() {
        let [default, chosen] = [None, Some(64)].map(|shards| Layout::new(shards, 100_000, Policy::Lru, false, false));
        let walk = default.walk();
        assert_eq!([&default, &chosen].map(|layout| layout.wanted(100, 100, true)), [None; 2]);
        drop(walk);
        assert_eq!([100, 10_000].map(|capacity| default.wanted(capacity, 100, true)), [Some(1), None]);
    }
}
