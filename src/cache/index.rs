//! Finds the slot of an entry by its tag, 32 bits of its key's hash.
//!
//! A large index changes its size a little with each write, so that none of them pauses: it writes out a new table, and
//! then moves the slots over from the last one down.

use super::table::Table;
use crate::policy::Slot;

/// Up to so many slots are moved at once, which takes about 50 µs.
const AT_ONCE: usize = 4096;
/// What one write does for a larger move.
const BUCKETS_A_STEP: usize = 512;
const SLOTS_A_STEP: Slot = 128;

/// Its owner keeps the tag of each slot, and calls [`fit`](Self::fit) after each write.
#[derive(Default)]
pub(super) struct Index {
    table: Table,
    moving: Option<Box<Move>>,
}

struct Move {
    /// The next table while that is written out, and then the one before.
    other: Table,
    /// The slots below this are still in the table before. It is 0 while the next is written out.
    pending: Slot,
}

impl Index {
    pub(super) fn of(tags: &[u32]) -> Self {
        let mut table = Table::for_slots(tags.len());
        table.prepare(usize::MAX);
        tags.iter().zip(0..).for_each(|(&tag, slot)| table.insert(tag, slot));
        Self { table, moving: None }
    }

    /// The first slot that may have `tag` and that `is_wanted`.
    #[inline(always)]
    pub(super) fn find(&self, tag: u32, mut is_wanted: impl FnMut(Slot) -> bool) -> Option<Slot> {
        match self.table.first(tag)? {
            (Some(&slot), _) if is_wanted(slot) => Some(slot),
            (None, false) if !self.is_moving() => None,
            _ => self.search(tag, is_wanted),
        }
    }

    /// About one lookup in twenty needs more than a look at one slot.
    #[cold]
    #[inline(never)]
    fn search(&self, tag: u32, mut is_wanted: impl FnMut(Slot) -> bool) -> Option<Slot> {
        self.table.find(tag, &mut is_wanted).or_else(|| {
            // The table before still has the slots that have moved, under tags that they may no longer have.
            let Move { other, pending } = self.moving.as_deref().filter(|moving| moving.pending > 0)?;
            other.find(tag, |slot| slot < *pending && is_wanted(slot))
        })
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, tag: u32) {
        self.table.prefetch(tag);
    }

    /// There must be room.
    #[inline(always)]
    pub(super) fn insert(&mut self, tag: u32, slot: Slot) {
        self.table_of(slot).insert(tag, slot);
    }

    /// The slot must be there, with this tag.
    #[inline(always)]
    pub(super) fn remove(&mut self, tag: u32, slot: Slot) {
        self.table_of(slot).remove(tag, slot);
    }

    #[inline(always)]
    pub(super) fn is_moving(&self) -> bool {
        self.moving.is_some()
    }

    /// Works towards a table that suits `tags`, one for each slot, of which the last may be yet to be inserted. Tells
    /// whether it has inserted them all anew.
    #[inline]
    pub(super) fn fit(&mut self, tags: &[u32]) -> bool {
        (self.is_moving() || !self.table.suits(tags.len())) && self.refit(tags)
    }

    #[cold]
    fn refit(&mut self, tags: &[u32]) -> bool {
        if tags.len() <= AT_ONCE {
            *self = Self::of(tags);
            return true;
        }
        let len = tags.len() as Slot;
        let moving =
            self.moving.get_or_insert_with(|| Box::new(Move { other: Table::for_slots(tags.len()), pending: 0 }));
        if moving.pending == 0 {
            if moving.other.prepare(BUCKETS_A_STEP) {
                std::mem::swap(&mut self.table, &mut moving.other);
                moving.pending = len;
            }
            return false;
        }
        let end = moving.pending.min(len);
        moving.pending = end.saturating_sub(SLOTS_A_STEP);
        (moving.pending..end).for_each(|slot| self.table.insert(tags[slot as usize], slot));
        if moving.pending == 0 {
            self.moving = None;
        }
        false
    }

    #[inline(always)]
    fn table_of(&mut self, slot: Slot) -> &mut Table {
        match &mut self.moving {
            Some(moving) if slot < moving.pending => &mut moving.other,
            _ => &mut self.table,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::split_mix::SplitMix;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        /// The masks make tags collide in their bucket, their fingerprint or both.
        #[test]
        fn finds_exactly_what_it_holds_and_keeps_no_trace_of_the_rest(
            mask in prop::sample::select(vec![0, 0x81, 0xffff, 0xffff_0000, u32::MAX]),
            calls in prop::collection::vec((any::<u32>(), any::<bool>()), 1..400),
        ) {
            let (mut index, mut tags) = (Index::default(), Vec::<u32>::new());
            for (bits, replaces) in calls {
                let (tag, slot) = (!(bits & mask), bits as usize % tags.len().max(1));
                if replaces && !tags.is_empty() {
                    index.remove(std::mem::replace(&mut tags[slot], tag), slot as Slot);
                    index.insert(tag, slot as Slot);
                } else {
                    tags.push(tag);
                    if !index.fit(&tags) {
                        index.insert(tag, tags.len() as Slot - 1);
                    }
                }
            }
            for (&tag, slot) in tags.iter().zip(0..) {
                prop_assert_eq!(index.find(tag, |found| found == slot), Some(slot));
                index.remove(tag, slot);
                prop_assert_eq!(index.find(tag, |found| found == slot), None);
            }
            prop_assert!(index.table.is_blank());
        }
    }

    #[test]
    fn a_large_one_finds_every_slot_while_it_moves_to_another_table() {
        let (mut index, mut tags, mut random) = (Index::default(), Vec::<u32>::new(), SplitMix::stream(1, 0));
        let mut steps_on_the_move = 0;
        for step in 0..250_000 {
            let (tag, slot) = (random.bits() as u32, random.below(tags.len() as u64) as usize);
            if tags.is_empty() || random.below(8) < if step < 100_000 { 6 } else { 2 } {
                tags.push(tag);
                if !index.fit(&tags) {
                    index.insert(tag, tags.len() as Slot - 1);
                }
            } else {
                index.remove(tags.swap_remove(slot), slot as Slot);
                if let Some(&moved) = tags.get(slot) {
                    index.remove(moved, tags.len() as Slot);
                    index.insert(moved, slot as Slot);
                }
                index.fit(&tags);
            }
            steps_on_the_move += usize::from(index.is_moving());
            let slot = random.below(tags.len() as u64) as Slot;
            if let Some(&tag) = tags.get(slot as usize) {
                let is_it = |found: Slot| tags[found as usize] == tag && found == slot;
                assert_eq!(index.find(tag, is_it), Some(slot));
            }
        }
        assert!(steps_on_the_move > 1_000);
    }
}
