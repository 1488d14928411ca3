//! A ghost queue: the tags of the entries that were evicted last.
//!
//! It is no queue but a set-associative table of fingerprints and times, so an operation reads one cache line and
//! nothing is ever unlinked. A fingerprint counts for as long as fewer than `length` others have come after it.

use crate::prefetch::prefetch;

const WAYS: usize = 8;
/// The clock goes this far while the queue turns over once, which is an eighth of its range.
const TURNOVER: u32 = 1 << 29;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Bucket {
    /// 0 is free.
    fingerprints: [u16; WAYS],
    /// The upper half of the clock when each came.
    times: [u16; WAYS],
}

#[derive(Clone, Default)]
pub(super) struct Ghost {
    /// A large table is written out a part at a time, and until then forgets what belongs in the rest.
    buckets: Vec<Bucket>,
    size: usize,
}

/// The time of a [`Ghost`]. Its owner keeps it beside what else an eviction writes, away from what hits read.
#[derive(Clone, Copy, Default)]
pub(super) struct GhostClock(u32);

impl GhostClock {
    #[inline(always)]
    fn now(self) -> u16 {
        (self.0 >> 16) as u16
    }
}

impl Ghost {
    /// Adds a tag to a queue that is now `length` long. A change of length by much empties it.
    #[inline(always)]
    pub(super) fn push(&mut self, tag: u32, length: usize, clock: &mut GhostClock) {
        if !(length..=4 * length + 2 * WAYS).contains(&(self.size * WAYS * 3 / 4)) || self.size == 0 {
            self.allocate(length);
        }
        if self.buckets.len() < self.size {
            self.extend();
        }
        clock.0 = clock.0.wrapping_add((TURNOVER / length.clamp(1, TURNOVER as usize) as u32).max(1));
        let (now, home) = (clock.now(), self.home(tag));
        let Some(bucket) = self.buckets.get_mut(home) else { return };
        let mut oldest = 0;
        for way in 0..WAYS {
            let age = now.wrapping_sub(bucket.times[way]) | u16::from(bucket.fingerprints[way] == 0).wrapping_neg();
            oldest = oldest.max(u32::from(age) << 3 | way as u32);
        }
        let oldest = oldest as usize % WAYS;
        (bucket.fingerprints[oldest], bucket.times[oldest]) = (fingerprint(tag), now);
    }

    /// Takes a tag out, and tells whether it was there.
    #[inline(always)]
    pub(super) fn take(&mut self, tag: u32, clock: GhostClock) -> bool {
        let (now, home) = (clock.now(), self.home(tag));
        let Some(bucket) = self.buckets.get_mut(home) else { return false };
        // Without a branch for each way, this is one vector comparison.
        let ways = (0..WAYS).fold(0_u8, |ways, way| ways | u8::from(bucket.fingerprints[way] == fingerprint(tag)) << way);
        let Some(way) = (ways != 0).then(|| ways.trailing_zeros() as usize) else { return false };
        bucket.fingerprints[way] = 0;
        now.wrapping_sub(bucket.times[way]) < (TURNOVER >> 16) as u16
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, tag: u32) {
        prefetch(&self.buckets, self.home(tag));
    }

    /// Half full, so that a bucket seldom has to drop a tag before its time.
    #[cold]
    fn allocate(&mut self, length: usize) {
        self.size = 2 * length / WAYS + 1;
        self.buckets = Vec::with_capacity(self.size);
    }

    #[cold]
    fn extend(&mut self) {
        self.buckets.resize(self.size.min(self.buckets.len() + 2048), Bucket::default());
    }

    #[inline(always)]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.size as u64) >> 32) as usize
    }
}

#[inline(always)]
fn fingerprint(tag: u32) -> u16 {
    (tag as u16).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn remembers_the_last_tags_once_each() {
        for length in [1, 10, 1_000, 100_000] {
            let (mut ghost, tag) = (Ghost::default(), |number: usize| scramble(number as u64) as u32);
            let mut clock = GhostClock::default();
            (0..20 * length).for_each(|number| ghost.push(tag(number), length, &mut clock));
            let mut found = |from, to| (from * length..to * length).filter(|&number| ghost.take(tag(number), clock)).count();
            assert!(found(0, 19) <= length / 100, "{length}");
            assert!(found(19, 20) as f64 >= 0.98 * length as f64 - 0.5, "{length}");
            assert!(found(19, 20) <= length / 1_000, "{length}");
        }
    }
}
