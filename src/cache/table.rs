//! A hash table of slots, of a fixed size.
//!
//! A full cache removes one key for each that it adds. A general table fills with tombstones under that, until it takes
//! twice the time and doubles its memory. Here, as in Facebook's F14, a bucket instead counts the entries that passed it
//! by, so a removal leaves nothing behind. A bucket has its fingerprints and its slots on one cache line.

use crate::machine::prefetch;
use crate::policy::Slot;

const PLACES: usize = 6;
const LOW_BITS: u64 = 0x0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;
/// One entry in the count of those that passed by. A count that reaches its maximum stays there.
const PASSED: u64 = 1 << (8 * PLACES);

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Bucket {
    /// A byte for each place, 0 if it is free, and above them the count.
    marks: u64,
    slots: [Slot; PLACES],
}

impl Bucket {
    /// The places that may hold `tag`: all that do, and none that is free.
    #[inline(always)]
    fn matches(&self, tag: u32) -> impl Iterator<Item = usize> + use<> {
        let differences = self.marks ^ (fingerprint(tag) * LOW_BITS);
        places(differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS)
    }

    #[inline(always)]
    fn free_place(&self) -> Option<usize> {
        places(!self.marks & HIGH_BITS).next()
    }

    #[inline(always)]
    fn was_passed(&self) -> bool {
        self.marks >= PASSED
    }

    fn count_passing(&mut self, change: i64) {
        if self.marks < PASSED.wrapping_neg() {
            self.marks = self.marks.wrapping_add_signed(change * PASSED as i64);
        }
    }
}

#[inline(always)]
fn fingerprint(tag: u32) -> u64 {
    u64::from(tag as u8 | 0x80)
}

#[inline(always)]
fn places(mut high_bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (high_bits != 0).then(|| high_bits.trailing_zeros() as usize / 8)?;
        high_bits &= high_bits - 1;
        Some(place)
    })
}

#[derive(Default)]
pub(super) struct Table(Vec<Bucket>);

impl Table {
    /// One that so many `slots` fill to two fifths. It is not to be used until [`prepare`](Self::prepare) says so.
    pub(super) fn for_slots(slots: usize) -> Self {
        Self(Vec::with_capacity(slots * 5 / 2 / PLACES + 1))
    }

    /// Writes out so many more `buckets`, and tells whether that was all.
    pub(super) fn prepare(&mut self, buckets: usize) -> bool {
        self.0.resize(self.0.capacity().min(self.0.len().saturating_add(buckets)), Bucket::default());
        self.0.len() == self.0.capacity()
    }

    /// Whether it is neither too full nor too empty with so many `slots`. Beyond half full, too many lookups go on to a
    /// second bucket.
    #[inline]
    pub(super) fn suits(&self, slots: usize) -> bool {
        (self.0.len().saturating_sub(8)..=self.0.len() * PLACES / 2).contains(&slots)
    }

    #[cfg(test)]
    pub(super) fn is_blank(&self) -> bool {
        self.0.iter().all(|bucket| bucket.marks == 0)
    }

    /// The first slot in the tag's own bucket that may have it, and whether a later bucket may have one.
    #[inline(always)]
    pub(super) fn first(&self, tag: u32) -> Option<(Option<&Slot>, bool)> {
        let bucket = self.0.get(self.home(tag))?;
        Some((bucket.matches(tag).next().map(|place| &bucket.slots[place]), bucket.was_passed()))
    }

    /// The first slot that may have `tag` and that `is_wanted`.
    #[inline]
    pub(super) fn find(&self, tag: u32, mut is_wanted: impl FnMut(Slot) -> bool) -> Option<Slot> {
        let mut at = self.home(tag);
        for _ in 0..self.0.len() {
            let bucket = &self.0[at];
            for place in bucket.matches(tag) {
                if is_wanted(bucket.slots[place]) {
                    return Some(bucket.slots[place]);
                }
            }
            if !bucket.was_passed() {
                break;
            }
            at = self.after(at);
        }
        None
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, tag: u32) {
        prefetch(&self.0, self.home(tag));
    }

    /// There must be room.
    #[inline(always)]
    pub(super) fn insert(&mut self, tag: u32, slot: Slot) {
        let mut at = self.home(tag);
        loop {
            let bucket = &mut self.0[at];
            if let Some(place) = bucket.free_place() {
                bucket.marks |= fingerprint(tag) << (8 * place);
                bucket.slots[place] = slot;
                return;
            }
            bucket.count_passing(1);
            at = self.after(at);
        }
    }

    /// The slot must be there, with this tag.
    #[inline(always)]
    pub(super) fn remove(&mut self, tag: u32, slot: Slot) {
        let mut at = self.home(tag);
        loop {
            let bucket = &mut self.0[at];
            if let Some(place) = bucket.matches(tag).find(|&place| bucket.slots[place] == slot) {
                bucket.marks &= !(0xff << (8 * place));
                return;
            }
            bucket.count_passing(-1);
            at = self.after(at);
        }
    }

    #[inline(always)]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.0.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn after(&self, at: usize) -> usize {
        if at + 1 == self.0.len() { 0 } else { at + 1 }
    }
}
