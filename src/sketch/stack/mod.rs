//! Mattson's LRU stack, which tells how much weight lies above a key, for any number of keys in bounded memory.
//!
//! **The log.** A key that is used moves to the end of a log, and leaves a gap that `upkeep` closes a few at a time.
//!
//! **Tiers.** The stack keeps every key that it is given until its memory is full. From then on the oldest keys of a
//! *tier* pass into the next, which keeps every other one by its rank and counts it twice, as in Waldspurger and others'
//! SHARDS. So recent keys, and with them the hot ones, are all known, and no key is forgotten for the time that has passed.
//! A heavy key is kept for some tiers longer, since its weight is the larger part of the error.
//!
//! **Holes.** A removed key leaves a *hole* of its weight, since what a cache has evicted does not come back when room
//! is freed. Whatever comes next fills the topmost hole: the caches that have that room need evict nothing.

mod sums;
#[cfg(test)]
mod tests;
mod tiers;
mod upkeep;

use self::sums::{FAN_OUT, Sums};
use self::tiers::Tiers;
pub(crate) use self::tiers::{Focus, TierDepths};
use super::index::SlotIndex;
use super::tag::{Tag, scale};

/// The positions that one call goes through at most, in about 20 µs.
const STEP: usize = FAN_OUT * FAN_OUT;

/// Packed, because these are the largest part of a monitor's memory.
#[derive(Clone, Copy, Default)]
#[repr(C, packed)]
struct Entry<T> {
    tag: Tag,
    /// The level of the sample that it counts for.
    level: u8,
    /// Otherwise the position is a hole if it has weight, and else a gap.
    is_key: bool,
    note: T,
}

/// Each key has a note of type `T` and, once those are [wanted](Self::want_extras), one of type `X`. A position is
/// valid until the next call that moves a key or does upkeep.
pub(crate) struct Stack<T, X> {
    log: Vec<Entry<T>>,
    extras: Option<Vec<X>>,
    wants_extras: bool,
    /// Each key's weight times the keys that it stands for.
    sums: Sums,
    /// A bit for each position whose weight is a hole's.
    holes: Vec<u32>,
    /// No block from this one on has a hole.
    holes_end: usize,
    index: SlotIndex,
    tiers: Tiers,
    /// The keys before this position were [flushed](Self::flush).
    flushed: usize,
    /// While gaps are being closed, the position that is written next and the one that is read.
    compaction: Option<(usize, usize)>,
    /// The positions that keys and holes take.
    len: usize,
    bytes: usize,
}

impl<T: Copy + Default, X: Copy + Default> Stack<T, X> {
    /// One of about so many `bytes`, for the keys of this `level`. It `is_complete` if they have no earlier history.
    pub fn new(bytes: usize, level: u32, is_complete: bool) -> Self {
        Self {
            log: Vec::new(),
            extras: None,
            wants_extras: false,
            sums: Sums::default(),
            holes: Vec::new(),
            holes_end: 0,
            index: SlotIndex::default(),
            tiers: Tiers::new(level, is_complete),
            flushed: 0,
            compaction: None,
            len: 0,
            bytes,
        }
    }

    /// It is to be given the keys of this rank and above.
    pub fn level(&self) -> u32 {
        self.tiers.depths.top
    }

    /// The keys and the holes that it keeps.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that it takes now.
    pub fn allocated(&self) -> usize {
        let each = size_of::<Entry<T>>() + size_of::<f32>() + if self.extras.is_some() { size_of::<X>() } else { 0 };
        self.log.capacity() * each + self.index.allocated()
    }

    /// As of the last [`step`](Self::step).
    pub fn tiers(&self) -> &TierDepths {
        &self.tiers.depths
    }

    /// The level of the tier that a position is in.
    #[inline]
    pub fn level_at(&self, position: usize) -> u32 {
        self.tiers.level_at(position)
    }

    /// The weight of all that has not been flushed, holes included.
    pub fn depth(&self) -> f64 {
        self.sums.from(self.flushed)
    }

    #[inline]
    pub fn find(&self, tag: Tag) -> Option<usize> {
        self.index.find(tag.0, |position| self.log[position].tag.0)
    }

    /// The weight above a position, and the weight of the keys that it stands for.
    #[inline]
    pub fn span(&self, position: usize) -> (f64, f64) {
        (self.sums.from(position + 1), self.sums.get(position).into())
    }

    /// The weight of the one key. It is 0 if that takes no room.
    #[inline]
    pub fn weight(&self, position: usize) -> f32 {
        if self.is_hole(position) { 0.0 } else { self.sums.get(position) / self.scale(position) }
    }

    #[inline]
    pub fn notes(&self, position: usize) -> (T, Option<X>) {
        (self.log[position].note, self.extras.as_ref().map(|extras| extras[position]))
    }

    #[inline]
    pub fn set_notes(&mut self, position: usize, note: T, extra: X) {
        self.log[position].note = note;
        if let Some(extras) = &mut self.extras {
            extras[position] = extra;
        }
    }

    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn extras_mut(&mut self) -> &mut [X] {
        self.extras.as_deref_mut().unwrap_or_default()
    }

    /// Each key's position, tag, and the keys that it stands for, from the bottom up.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, Tag, f64)> {
        let keys = self.log.iter().enumerate().filter(|(_, entry)| entry.is_key);
        keys.map(|(position, entry)| (position, entry.tag, scale(entry.level.into())))
    }

    /// Puts a key on top, `from` its position if it has one, and gives the new position. The caller sets its notes.
    pub fn lift(&mut self, from: Option<usize>, tag: Tag, weight: f32) -> usize {
        let mut added = weight;
        if let Some(from) = from {
            let before = self.weight(from);
            // A cache that ends between a hole and the key takes the key in, and the hole sinks to where the key was.
            if before > weight || self.top_hole().is_some_and(|hole| hole >= from) {
                self.vacate(from);
            } else {
                added -= before;
            }
            self.log[from].is_key = false;
            if !self.is_hole(from) {
                self.free(from);
            }
        }
        self.fill_holes(added, tag.rank());
        let position = self.append(tag, weight);
        match from {
            Some(from) => self.index.replace(tag.0, from, position),
            None => self.index.insert(position, |position| self.log[position].tag.0),
        }
        position
    }

    /// Turns a key's weight into a hole. The key stays known.
    pub fn vacate(&mut self, position: usize) {
        self.set_hole(position, self.sums.get(position) > 0.0);
    }

    /// Corrects the weight of a key that takes room.
    pub fn reweigh(&mut self, position: usize, weight: f32) {
        debug_assert!(!self.is_hole(position));
        self.sums.set(position, weight * self.scale(position));
    }

    /// Marks every key below this depth, in constant time.
    pub fn flush(&mut self, depth: f64) {
        let blocks = Vec::from_iter((0..self.log.len()).step_by(FAN_OUT));
        let block = blocks.partition_point(|&start| self.sums.from(start) > depth).saturating_sub(1);
        let mut positions = block * FAN_OUT..self.log.len();
        let first_kept = positions.find(|&position| depth > 0.0 && self.sums.from(position) <= depth);
        self.flushed = self.flushed.max(first_kept.unwrap_or(self.log.len()));
    }

    #[inline]
    pub fn is_flushed(&self, position: usize) -> bool {
        position < self.flushed
    }

    #[inline]
    fn scale(&self, position: usize) -> f32 {
        scale(self.log[position].level.into()) as f32
    }

    #[inline]
    fn is_hole(&self, position: usize) -> bool {
        self.holes[position / FAN_OUT] >> (position % FAN_OUT) & 1 == 1
    }

    #[inline]
    fn set_hole(&mut self, position: usize, is_hole: bool) {
        let block = position / FAN_OUT;
        let bit = position % FAN_OUT;
        self.holes[block] = self.holes[block] & !(1 << bit) | u32::from(is_hole) << bit;
        self.holes_end = self.holes_end.max(if is_hole { block + 1 } else { 0 });
    }

    #[inline]
    fn top_hole(&mut self) -> Option<usize> {
        self.holes_end = self.holes[..self.holes_end].iter().rposition(|&bits| bits != 0).map_or(0, |block| block + 1);
        let block = self.holes_end.checked_sub(1)?;
        Some(block * FAN_OUT + self.holes[block].ilog2() as usize)
    }

    /// A hole is filled only by the keys of its own sample, or forgotten keys that come back would count as new.
    fn fill_holes(&mut self, mut weight: f32, rank: u32) {
        for _ in 0..STEP {
            let Some(hole) = self.top_hole().filter(|&hole| weight > 0.0 && u32::from(self.log[hole].level) <= rank)
            else {
                return;
            };
            weight -= self.sums.get(hole) / self.scale(hole);
            self.sums.set(hole, (-weight).max(0.0) * self.scale(hole));
            self.set_hole(hole, weight < 0.0);
            if weight >= 0.0 && !self.log[hole].is_key {
                self.free(hole);
            }
        }
    }

    /// Makes a gap of a position that no key has.
    #[inline]
    fn free(&mut self, position: usize) {
        self.sums.set(position, 0.0);
        self.set_hole(position, false);
        self.tiers.lens[self.tiers.level_at(position) as usize] -= 1;
        self.len -= 1;
    }

    fn append(&mut self, tag: Tag, weight: f32) -> usize {
        let position = self.log.len();
        let level = self.level();
        if position == self.holes.len() * FAN_OUT {
            self.grow();
        }
        self.log.push(Entry { tag, level: level as u8, is_key: true, note: T::default() });
        self.sums.set(position, weight * scale(level) as f32);
        self.tiers.lens[level as usize] += 1;
        self.len += 1;
        position
    }
}
