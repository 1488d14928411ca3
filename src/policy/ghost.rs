//! A ghost queue: the tags of the entries that were evicted last.
//!
//! It is no queue but a set-associative table of fingerprints and times, so an operation reads one cache line and
//! nothing is ever unlinked. A fingerprint counts for as long as fewer than `length` others have come after it.

use crate::machine::prefetch;

const WAYS: usize = 8;
/// The clock goes this far while the queue turns over once, which is an eighth of its range.
const TURNOVER: u32 = 1 << 29;

/// The newest first, and then the free ways.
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
    /// The length that all is ready for, and how far a tag then moves the clock.
    pace: (u32, u32),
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
        if self.pace.0 as usize != length || self.pace.1 == 0 {
            self.prepare(length);
        }
        clock.0 = clock.0.wrapping_add(self.pace.1);
        let home = self.home(tag);
        if let Some(Bucket { fingerprints, times }) = self.buckets.get_mut(home) {
            for (ways, new) in [(fingerprints, fingerprint(tag)), (times, clock.now())] {
                *ways = std::array::from_fn(|way| if way == 0 { new } else { ways[way - 1] });
            }
        }
    }

    /// Takes a tag out, and tells whether it was there.
    #[inline(always)]
    pub(super) fn take(&mut self, tag: u32, clock: GhostClock) -> bool {
        let (home, wanted) = (self.home(tag), fingerprint(tag));
        // Without a branch for each way, this is one vector comparison.
        let has_it =
            |bucket: &&mut Bucket| bucket.fingerprints.iter().fold(false, |has, &other| has | (other == wanted));
        let time = self.buckets.get_mut(home).filter(has_it).map(|bucket| bucket.take(wanted));
        time.is_some_and(|time| clock.now().wrapping_sub(time) < (TURNOVER >> 16) as u16)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, tag: u32) {
        prefetch(&self.buckets, self.home(tag));
    }

    /// A new table is half full, so that a bucket seldom has to drop a tag before its time.
    #[inline(never)]
    fn prepare(&mut self, length: usize) {
        if !(length..=4 * length + 2 * WAYS).contains(&(self.size * WAYS * 3 / 4)) || self.size == 0 {
            self.size = 2 * length / WAYS + 1;
            self.buckets = Vec::with_capacity(self.size);
        }
        self.buckets.resize(self.size.min(self.buckets.len() + 2048), Bucket::default());
        let ready_for = if self.buckets.len() == self.size { length as u32 } else { u32::MAX };
        self.pace = (ready_for, TURNOVER / length.clamp(1, TURNOVER as usize) as u32);
    }

    #[inline(always)]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.size as u64) >> 32) as usize
    }
}

impl Bucket {
    /// Gives the time of a fingerprint that it has, and closes the gap.
    #[inline(never)]
    fn take(&mut self, fingerprint: u16) -> u16 {
        let found = self.fingerprints.iter().take(WAYS - 1).take_while(|&&other| other != fingerprint).count();
        let time = self.times[found];
        for ways in [&mut self.fingerprints, &mut self.times] {
            *ways = std::array::from_fn(
                |way| if way < found { ways[way] } else { ways.get(way + 1).copied().unwrap_or(0) },
            );
        }
        time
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
            let mut found =
                |from, to| (from * length..to * length).filter(|&number| ghost.take(tag(number), clock)).count();
            assert!(found(0, 19) <= length / 100, "{length}");
            assert!(found(19, 20) as f64 >= 0.98 * length as f64 - 0.5, "{length}");
            assert!(found(19, 20) <= length / 1_000, "{length}");
        }
    }
}
