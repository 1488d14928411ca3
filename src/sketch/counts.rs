//! A table of two generations of counts for each key, which grows and is rewritten in bounded steps.
//!
//! It is open addressing with linear probing, at most three quarters full. A crate's table would take a third more
//! memory, and could neither be thinned in place nor grow a little at a time.

use super::tag::Tag;
use crate::split_mix::SplitMix;

/// 512 KiB, a quarter of the monitor's memory.
pub(super) const MOST_PLACES: usize = 1 << 16;
/// The places that one step of a rewrite goes through, in about 20 µs.
const STEP: usize = 2048;
/// Counts above this are kept in steps of `COARSE_STEP`, to fit 16 bits.
const FINE_COUNTS: u64 = 1 << (u16::BITS - 1);
const COARSE_STEP: u64 = 64;

/// A key's tag above the older generation's count and the present one's. It is one number, so that a new table is zeroed
/// memory that nothing has touched yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry(u64);

impl Entry {
    fn new(tag: Tag, [older, present]: [u16; 2]) -> Self {
        Self(u64::from(tag.0) << u32::BITS | u64::from(older) << u16::BITS | u64::from(present))
    }

    pub fn tag(self) -> Tag {
        Tag((self.0 >> u32::BITS) as u32)
    }

    /// Of both generations.
    pub fn count(self) -> u64 {
        self.codes().map(decode).iter().sum()
    }

    fn codes(self) -> [u16; 2] {
        [(self.0 >> u16::BITS) as u16, self.0 as u16]
    }

    fn is_free(self) -> bool {
        self.0 as u32 == 0
    }
}

fn decode(code: u16) -> u64 {
    let code = u64::from(code);
    code + code.saturating_sub(FINE_COUNTS) * (COARSE_STEP - 1)
}

fn encode(count: u64) -> u16 {
    (count.min(FINE_COUNTS) + count.saturating_sub(FINE_COUNTS) / COARSE_STEP) as u16
}

/// A change to every entry.
#[derive(Debug)]
pub(super) enum Rewrite {
    /// Each request counted for a stratum up to this one stays with even odds.
    Thin(u32),
    /// The present generation becomes the older one.
    Age,
    /// They move here from this smaller table.
    Grow(Vec<u64>),
}

#[derive(Debug)]
pub(super) struct Counts {
    places: Vec<u64>,
    len: usize,
    /// With the places that it has yet to go through, which wrap around.
    rewrite: Option<(Rewrite, std::ops::Range<usize>)>,
    /// The steps until the rewrite is done. [`finish`](Self::finish) leaves it as it is, and so changes no later decision.
    steps_left: usize,
    /// The keys that are to be counted after the rewrite.
    waiting: Vec<Tag>,
    random: SplitMix,
}

impl Counts {
    /// At most so many keys are added `between_steps`.
    pub fn new(between_steps: usize, random: SplitMix) -> Self {
        // A table is three quarters full when it grows, and what comes until then must leave a place free.
        let places = vec![0; (4 * between_steps + 1).next_power_of_two()];
        Self { places, len: 0, rewrite: None, steps_left: 0, waiting: Vec::new(), random }
    }

    /// Whether it would still be less than full with twice the keys.
    pub fn has_room(&self) -> bool {
        self.len < MOST_PLACES / 2
    }

    pub fn allocated(&self) -> usize {
        size_of_val(&*self.places)
    }

    pub fn is_full(&self) -> bool {
        self.len * 4 > self.places.len() * 3
    }

    /// Gives the key's count, unless a rewrite is under way.
    pub fn add(&mut self, tag: Tag) -> Option<u64> {
        if self.rewrite.is_some() {
            self.waiting.push(tag);
            return None;
        }
        Some(self.count(tag)).filter(|_| self.steps_left == 0)
    }

    /// Call it only after a [`step`](Self::step) that found it idle.
    pub fn begin(&mut self, rewrite: Rewrite) {
        debug_assert!(self.rewrite.is_none() && self.waiting.is_empty());
        // Going round from a free place, each entry moves only to places that are done.
        let free = self.places.iter().position(|&place| Entry(place).is_free()).unwrap_or(0);
        let places =
            if let Rewrite::Grow(smaller) = &rewrite { 0..smaller.len() } else { free..free + self.places.len() };
        self.steps_left = places.len().div_ceil(STEP);
        (self.rewrite, self.len) = (Some((rewrite, places)), 0);
    }

    /// Does a bounded amount of the work that is due. Tells whether it is idle.
    pub fn step(&mut self) -> bool {
        if self.steps_left == 0 && self.is_full() && self.places.len() < MOST_PLACES {
            // The last doubling is skipped, or both tables together would be the peak of the monitor's memory.
            let places = if self.places.len() < MOST_PLACES / 4 { 2 * self.places.len() } else { MOST_PLACES };
            let smaller = std::mem::replace(&mut self.places, vec![0; places]);
            self.begin(Rewrite::Grow(smaller));
        }
        self.rewrite_some();
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left == 0 && (!self.is_full() || self.places.len() == MOST_PLACES)
    }

    /// Does at once what the next steps would, so that the entries can be read.
    pub fn finish(&mut self) {
        (0..self.steps_left).for_each(|_| self.rewrite_some());
    }

    /// Every place. A free one has a count of 0.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.places.iter().map(|&place| Entry(place))
    }

    fn rewrite_some(&mut self) {
        let Some((rewrite, mut places)) = self.rewrite.take() else { return };
        for place in places.by_ref().take(STEP) {
            let mask = self.places.len() - 1;
            let entry = Entry(match &rewrite {
                Rewrite::Grow(smaller) => smaller[place],
                _ => std::mem::take(&mut self.places[place & mask]),
            });
            if entry.is_free() {
                continue;
            }
            let codes = match rewrite {
                Rewrite::Thin(last) if entry.tag().rank() <= last => {
                    entry.codes().map(|code| if code == 0 { 0 } else { encode(self.random.heads(decode(code))) })
                }
                Rewrite::Age => [entry.codes()[1], 0],
                _ => entry.codes(),
            };
            if codes != [0, 0] {
                let place = self.place(entry.tag());
                (self.places[place], self.len) = (Entry::new(entry.tag(), codes).0, self.len + 1);
            }
        }
        if places.is_empty() {
            std::mem::take(&mut self.waiting).into_iter().for_each(|tag| _ = self.count(tag));
        } else {
            self.rewrite = Some((rewrite, places));
        }
    }

    fn count(&mut self, tag: Tag) -> u64 {
        let place = self.place(tag);
        let entry = Entry(self.places[place]);
        let [older, present] = entry.codes();
        let counts = u64::from(present) < FINE_COUNTS || self.random.below(COARSE_STEP) == 0;
        self.places[place] = Entry::new(tag, [older, present.saturating_add(counts.into())]).0;
        self.len += usize::from(entry.is_free());
        entry.count() + 1
    }

    /// The place of a tag's entry, or else the free place for it.
    fn place(&self, tag: Tag) -> usize {
        let size = self.places.len();
        let mut places = (0..size).map(|step| step.wrapping_add(tag.0 as usize) & (size - 1));
        let place = places.find(|&place| Entry(self.places[place]).tag() == tag || Entry(self.places[place]).is_free());
        place.expect("the table is never full")
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn counts_that_come_while_it_grows_or_ages_are_kept() {
        let (mut counts, mut random) = (Counts::new(48, SplitMix::stream(1, 0)), SplitMix::stream(1, 1));
        let mut expected = HashMap::<Tag, [u64; 2]>::new();
        for step in 1..=3_000 {
            for hash in (0..48).map(|_| scramble(random.below(40_000))) {
                counts.add(Tag::of(hash));
                expected.entry(Tag::of(hash)).or_default()[1] += 1;
            }
            if counts.step() && step % 1_100 == 0 {
                counts.begin(Rewrite::Age);
                expected.values_mut().for_each(|both| *both = [both[1], 0]);
            }
        }
        counts.finish();
        let counted = counts.entries().map(|entry| (entry.tag(), entry.count())).filter(|entry| entry.1 > 0);
        let expected = expected.into_iter().map(|(key, both)| (key, both[0] + both[1])).filter(|entry| entry.1 > 0);
        let expected = HashMap::<_, _>::from_iter(expected);
        assert!(counts.len == expected.len() && HashMap::from_iter(counted) == expected);
    }
}
