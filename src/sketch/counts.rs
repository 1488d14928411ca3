//! A table of two generations of counts for each key, which grows and is rewritten in bounded steps.
//!
//! It is open addressing with linear probing, at most three quarters full. A crate's table would take a third more
//! memory, and could neither be thinned in place nor grow a little at a time.

use crate::split_mix::SplitMix;

pub(super) const MOST_PLACES: usize = 1 << 16;
pub(super) const STRATA: usize = 32;
/// The places that one step of a rewrite goes through, in about 20 µs.
const STEP: usize = 2048;
/// Counts above this are kept in steps of `COARSE_STEP`, to fit 16 bits.
const FINE_COUNTS: u64 = 1 << 15;
const COARSE_STEP: u64 = 64;

/// A key's stratum, which is the leading zeros of its hash, and 27 more bits.
pub(super) fn fingerprint(hash: u64) -> u32 {
    hash.leading_zeros().min(STRATA as u32 - 1) << 27 | (hash as u32 & ((1 << 27) - 1))
}

/// The fingerprint above the older generation's count and the present one's. It is one number, so that a new table is
/// zeroed memory that nothing has touched yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry(u64);

impl Entry {
    fn new(fingerprint: u32, [older, present]: [u16; 2]) -> Self {
        Self(u64::from(fingerprint) << 32 | u64::from(older) << 16 | u64::from(present))
    }

    pub fn fingerprint(self) -> u32 {
        (self.0 >> 32) as u32
    }

    pub fn stratum(self) -> usize {
        (self.fingerprint() >> 27) as usize
    }

    /// Of both generations.
    pub fn count(self) -> u64 {
        self.codes().map(decode).iter().sum()
    }

    fn codes(self) -> [u16; 2] {
        [(self.0 >> 16) as u16, self.0 as u16]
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
    Thin(usize),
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
    /// The fingerprints that are yet to be counted.
    waiting: Vec<u32>,
    random: SplitMix,
}

impl Counts {
    pub fn new(random: SplitMix) -> Self {
        Self { places: vec![0; 16], len: 0, rewrite: None, waiting: Vec::new(), random }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it is as full as it may get.
    pub fn is_full(&self) -> bool {
        self.is_crowded() && self.places.len() == MOST_PLACES
    }

    pub fn is_rewriting(&self) -> bool {
        self.rewrite.is_some()
    }

    /// The count takes effect in the next [`step`](Self::step) after any rewrite.
    pub fn add(&mut self, hash: u64) {
        self.waiting.push(fingerprint(hash));
    }

    /// There must be no rewrite under way, and no count waiting that it should apply to.
    pub fn begin(&mut self, rewrite: Rewrite) {
        // Going round from a free place, each entry moves only to places that are done.
        let free = self.places.iter().position(|&place| Entry(place).is_free()).unwrap_or(0);
        let places =
            if let Rewrite::Grow(smaller) = &rewrite { 0..smaller.len() } else { free..free + self.places.len() };
        (self.rewrite, self.len) = (Some((rewrite, places)), 0);
    }

    /// Does a bounded amount of the work that is due. Tells whether all is done.
    pub fn step(&mut self) -> bool {
        self.rewrite_some();
        // The cache misses of these reads overlap, and those of the counts below would not.
        let mask = self.places.len() - 1;
        std::hint::black_box(self.waiting.iter().fold(0, |any, &waiting| any | self.places[waiting as usize & mask]));
        while let Some(fingerprint) = self.waiting.pop_if(|_| self.rewrite.is_none()) {
            self.count(fingerprint);
            if self.is_crowded() && self.places.len() < MOST_PLACES {
                // The last doubling is skipped, or both tables together would be the peak of the monitor's memory.
                let places = if self.places.len() < MOST_PLACES / 4 { 2 * self.places.len() } else { MOST_PLACES };
                let smaller = std::mem::replace(&mut self.places, vec![0; places]);
                self.begin(Rewrite::Grow(smaller));
                self.rewrite_some();
            }
        }
        self.rewrite.is_none()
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
                Rewrite::Thin(last) if entry.stratum() <= last => {
                    entry.codes().map(|code| if code == 0 { 0 } else { encode(self.random.heads(decode(code))) })
                }
                Rewrite::Age => [entry.codes()[1], 0],
                _ => entry.codes(),
            };
            if codes != [0, 0] {
                let place = self.place(entry.fingerprint());
                (self.places[place], self.len) = (Entry::new(entry.fingerprint(), codes).0, self.len + 1);
            }
        }
        self.rewrite = (!places.is_empty()).then_some((rewrite, places));
    }

    fn count(&mut self, fingerprint: u32) {
        let place = self.place(fingerprint);
        let entry = Entry(self.places[place]);
        let [older, present] = entry.codes();
        let counts = u64::from(present) < FINE_COUNTS || self.random.below(COARSE_STEP) == 0;
        self.places[place] = Entry::new(fingerprint, [older, present.saturating_add(counts.into())]).0;
        self.len += usize::from(entry.is_free());
    }

    fn is_crowded(&self) -> bool {
        self.len * 4 > self.places.len() * 3
    }

    /// The place of a fingerprint's entry, or else the free place for it.
    fn place(&self, fingerprint: u32) -> usize {
        let mask = self.places.len() - 1;
        let mut place = fingerprint as usize & mask;
        while Entry(self.places[place]).fingerprint() != fingerprint && !Entry(self.places[place]).is_free() {
            place = (place + 1) & mask;
        }
        place
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn counts_that_come_while_it_grows_or_ages_are_kept() {
        let (mut counts, mut random) = (Counts::new(SplitMix::stream(1, 0)), SplitMix::stream(1, 1));
        let mut expected = HashMap::<u32, [u64; 2]>::new();
        for step in 1..=3_000 {
            for hash in (0..48).map(|_| scramble(random.below(40_000))) {
                counts.add(hash);
                expected.entry(fingerprint(hash)).or_default()[1] += 1;
            }
            if counts.step() && step % 1_100 == 0 {
                counts.begin(Rewrite::Age);
                expected.values_mut().for_each(|both| *both = [both[1], 0]);
            }
        }
        while !counts.step() {}
        let counted = counts.entries().map(|entry| (entry.fingerprint(), entry.count())).filter(|entry| entry.1 > 0);
        let expected = expected.into_iter().map(|(key, both)| (key, both[0] + both[1])).filter(|entry| entry.1 > 0);
        let expected = HashMap::<_, _>::from_iter(expected);
        assert!(counts.len() == expected.len() && HashMap::from_iter(counted) == expected);
    }
}
