//! How often keys are asked for, from the hottest to the coldest, in one table.
//!
//! The head of a popularity needs every key but few of their requests; the tail needs few keys but all their requests.
//! So a key's *stratum* is the number of leading zeros of its hash, and each stratum has half the keys of the one before
//! and is shown twice the share of requests. A request is counted if its stratum and the leading zeros of a random draw
//! add up to the *level*. When the table fills, the level rises by one and the counts are thinned to match.
//!
//! There are two generations of counts, so that old traffic can be dropped without starting from nothing.

use std::hint::black_box;

use super::dice::Dice;

const MOST_PLACES: usize = 1 << 16;
/// The level rises after this many counted requests, even if there is room: that bounds the cost.
const COUNTED_PER_LEVEL: u64 = 1 << 16;
/// Counts for a table too large for the nearest caches wait until there are this many, so that their misses overlap.
const BATCH: usize = 32;
const STRATA: usize = 32;
const HOTTEST: usize = 10;
/// Counts above this are kept in steps of `COARSE_STEP`, to fit 16 bits.
const FINE_COUNTS: u64 = 1 << 15;
const COARSE_STEP: u64 = 64;

/// A key's stratum and 27 more bits of its hash.
pub(super) fn fingerprint(hash: u64) -> u32 {
    hash.leading_zeros().min(STRATA as u32 - 1) << 27 | (hash as u32 & ((1 << 27) - 1))
}

/// Free if both counts are 0.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    fingerprint: u32,
    /// The older generation's, then the present one's.
    counts: [u16; 2],
}

impl Entry {
    fn is_free(self) -> bool {
        self.counts == [0, 0]
    }

    fn stratum(self) -> usize {
        (self.fingerprint >> 27) as usize
    }
}

fn decode(count: u16) -> u64 {
    let count = u64::from(count);
    count.min(FINE_COUNTS) + count.saturating_sub(FINE_COUNTS) * COARSE_STEP
}

fn encode(count: u64) -> u16 {
    (count.min(FINE_COUNTS) + count.saturating_sub(FINE_COUNTS) / COARSE_STEP) as u16
}

/// What the counts of one stratum were.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stratum {
    /// The share of all keys that belong to it.
    pub key_share: f64,
    /// The requests that it was shown, for any key.
    pub requests: f64,
    /// How many of its keys were counted once, twice and so on.
    pub keys_by_count: [u32; Stratum::SMALL_COUNTS],
    /// The larger counts.
    pub large_counts: Vec<f32>,
}

impl Stratum {
    pub const SMALL_COUNTS: usize = 20;
}

/// Everything that the analysis needs of the table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Census {
    /// All requests of both generations.
    pub requests: u64,
    /// From the most keys and fewest requests on.
    pub strata: Vec<Stratum>,
    /// The shares of requests and the fingerprints of the hottest keys, the hottest first.
    pub hottest: Vec<(f64, u32)>,
}

#[derive(Debug)]
pub(crate) struct Frequencies {
    /// Open addressing with linear probing, at most three quarters full. A crate's table would take a third more memory
    /// and could not be thinned in place.
    entries: Vec<Entry>,
    len: usize,
    /// The fingerprints that are yet to be counted.
    waiting: Vec<u32>,
    level: u32,
    counted_at_level: u64,
    /// For each generation and stratum, the requests that it was shown until `settled`.
    shown: [[f64; STRATA]; 2],
    settled: u64,
    /// When each generation began.
    began: [u64; 2],
    dice: Dice,
}

impl Frequencies {
    pub fn new(seed: u64) -> Self {
        let (entries, shown) = (vec![Entry::default(); 16], [[0.0; STRATA]; 2]);
        Self {
            entries,
            len: 0,
            waiting: Vec::new(),
            level: 0,
            counted_at_level: 0,
            shown,
            settled: 0,
            began: [0; 2],
            dice: Dice(seed),
        }
    }

    pub fn level(&self) -> u32 {
        self.level
    }

    /// Whether a request is counted at `level`, given a uniform `draw`.
    pub fn samples(level: u32, hash: u64, draw: u64) -> bool {
        hash.leading_zeros() + draw.leading_zeros() >= level
    }

    /// Counts a sampled request. If it returns true, [`thin`](Self::thin) must be called before the next.
    #[must_use]
    pub fn count(&mut self, hash: u64) -> bool {
        self.counted_at_level += 1;
        if self.entries.len() < MOST_PLACES / 16 {
            self.add(fingerprint(hash));
        } else {
            self.waiting.push(fingerprint(hash));
            if self.waiting.len() == BATCH {
                self.catch_up();
            }
        }
        self.is_crowded() || self.counted_at_level >= COUNTED_PER_LEVEL
    }

    fn catch_up(&mut self) {
        let mask = self.entries.len() - 1;
        black_box(self.waiting.iter().fold(0, |any, &waiting| any | self.entries[waiting as usize & mask].fingerprint));
        while let Some(fingerprint) = self.waiting.pop() {
            self.add(fingerprint);
        }
    }

    fn add(&mut self, fingerprint: u32) {
        let place = self.place(fingerprint);
        let entry = &mut self.entries[place];
        self.len += usize::from(entry.is_free());
        entry.fingerprint = fingerprint;
        if u64::from(entry.counts[1]) < FINE_COUNTS || self.dice.bits().is_multiple_of(COARSE_STEP) {
            entry.counts[1] = entry.counts[1].saturating_add(1);
        }
        if self.is_crowded() && self.entries.len() < MOST_PLACES {
            self.grow();
        }
    }

    /// Raises the level, at `time`, until there is room.
    pub fn thin(&mut self, time: u64) {
        self.settle(time);
        self.counted_at_level = 0;
        loop {
            // Should even the last stratum overflow, all are thinned alike and go on being counted at their old rates.
            let last = self.level as usize;
            self.level = (self.level + 1).min(STRATA as u32 - 1);
            self.shown.iter_mut().flat_map(|shown| &mut shown[..=last]).for_each(|shown| *shown /= 2.0);
            self.rewrite(|entry, dice| {
                if entry.stratum() <= last {
                    entry.counts =
                        entry.counts.map(|count| if count == 0 { 0 } else { encode(dice.heads(decode(count))) });
                }
            });
            if !self.is_crowded() {
                return;
            }
        }
    }

    /// Samples more densely from `time` on if a generation of `requests` would otherwise leave too few counts.
    pub fn expect(&mut self, requests: u64, time: u64) {
        let level = (requests >> 11).max(1).ilog2();
        if level + 1 < self.level && self.len < MOST_PLACES / 2 {
            self.settle(time);
            (self.level, self.counted_at_level) = (level, 0);
        }
    }

    /// The time at which the present generation began.
    pub fn generation_began(&self) -> u64 {
        self.began[1]
    }

    /// Drops the older generation and begins another at `time`.
    pub fn next_generation(&mut self, time: u64) {
        self.settle(time);
        self.shown = [self.shown[1], [0.0; STRATA]];
        self.began = [self.began[1], time];
        self.rewrite(|entry, _| entry.counts = [entry.counts[1], 0]);
        // The level only rises within a generation, so each starts one lower if the last left room for that.
        if self.len < MOST_PLACES / 4 && self.counted_at_level < COUNTED_PER_LEVEL / 2 {
            self.level = self.level.saturating_sub(1);
        }
        self.counted_at_level = 0;
    }

    pub fn census(&mut self, time: u64) -> Census {
        self.settle(time);
        let shown: [f64; STRATA] = std::array::from_fn(|stratum| self.shown[0][stratum] + self.shown[1][stratum]);
        // The strata that were shown every request are one.
        let last = shown.iter().position(|&requests| requests >= shown[STRATA - 1]).unwrap_or(STRATA - 1);
        let stratum = |number: usize| Stratum {
            key_share: 0.5f64.powi((number + usize::from(number < last)) as i32),
            requests: shown[number],
            ..Stratum::default()
        };
        let mut strata: Vec<Stratum> = (0..=last).map(stratum).collect();
        // Most counts are small, and free places count as 0: that loop has no branch to mispredict.
        let mut small = [[0; Stratum::SMALL_COUNTS + 1]; STRATA];
        let mut hottest = Vec::new();
        let least_hot = if self.len <= 4096 { 1 } else { Stratum::SMALL_COUNTS + 1 };
        for entry in &self.entries {
            let stored = usize::from(entry.counts[0]) + usize::from(entry.counts[1]);
            if let Some(keys) = small[entry.stratum()].get_mut(stored) {
                *keys += 1;
            }
            if stored >= least_hot {
                let count = (decode(entry.counts[0]) + decode(entry.counts[1])) as f64;
                let stratum = &mut strata[entry.stratum().min(last)];
                if stored > Stratum::SMALL_COUNTS {
                    stratum.large_counts.push(count as f32);
                }
                keep_hottest(&mut hottest, (count / stratum.requests).min(1.0), entry.fingerprint);
            }
        }
        for (number, small) in small.iter().enumerate() {
            strata[number.min(last)].keys_by_count.iter_mut().zip(&small[1..]).for_each(|(keys, more)| *keys += more);
        }
        Census { requests: time.saturating_sub(self.began[0]), strata, hottest }
    }

    fn settle(&mut self, time: u64) {
        self.catch_up();
        let requests = time.saturating_sub(self.settled) as f64;
        self.settled = self.settled.max(time);
        for (stratum, shown) in self.shown[1].iter_mut().enumerate() {
            *shown += requests * 0.5f64.powi(self.level.saturating_sub(stratum as u32) as i32);
        }
    }

    fn is_crowded(&self) -> bool {
        self.len * 4 > self.entries.len() * 3
    }

    /// The place of a fingerprint's entry, or else the free place for it.
    fn place(&self, fingerprint: u32) -> usize {
        let mask = self.entries.len() - 1;
        let mut place = fingerprint as usize & mask;
        while self.entries[place].fingerprint != fingerprint && !self.entries[place].is_free() {
            place = (place + 1) & mask;
        }
        place
    }

    fn put(&mut self, entry: Entry) {
        if !entry.is_free() {
            let place = self.place(entry.fingerprint);
            self.entries[place] = entry;
            self.len += 1;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Entry::default(); 2 * self.entries.len()];
        self.len = 0;
        std::mem::replace(&mut self.entries, larger).into_iter().for_each(|entry| self.put(entry));
    }

    /// Changes every entry in place. Going round from a free place, each moves only to places that are done.
    fn rewrite(&mut self, mut change: impl FnMut(&mut Entry, &mut Dice)) {
        let start = self.entries.iter().position(|entry| entry.is_free()).unwrap_or(0);
        self.len = 0;
        for place in (start..self.entries.len()).chain(0..start) {
            let mut entry = std::mem::take(&mut self.entries[place]);
            if !entry.is_free() {
                change(&mut entry, &mut self.dice);
                self.put(entry);
            }
        }
    }
}

fn keep_hottest(hottest: &mut Vec<(f64, u32)>, share: f64, fingerprint: u32) {
    if hottest.get(HOTTEST - 1).is_none_or(|last| last.0 < share) {
        hottest.insert(hottest.partition_point(|other| other.0 >= share), (share, fingerprint));
        hottest.truncate(HOTTEST);
    }
}
