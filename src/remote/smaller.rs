//! The hits that smaller servers would lose.
//!
//! The idle time of a sampled key is read twice, a moment apart. If the key was used in between, that was a hit on a key
//! of that idle time, and each smaller server would have had the key with its own chance. The losses of the sample, scaled
//! to all keys and divided by the lookups, are the misses that the smaller server would add.

use std::collections::BTreeMap;
use std::ops::{AddAssign, RangeInclusive};

use super::ages;
use super::lifetimes::worth;
use super::sample::Sample;
use super::status::{KEYLESS_ERROR, Revisit, Status};
use super::survival::{Population, Survival};

/// The server's clock ticks once a second, so a use within a tick of the last leaves no trace.
const TICK: f64 = 1.0;
/// It ticks in a task that runs ten times a second by default, and so may be late by this much.
const LATE_TICK: f64 = 0.2;
/// The seconds between the two looks. A longer time sees more uses for the same commands, but delays them.
const GAPS: RangeInclusive<f64> = 0.5..=60.0;
/// The gap suits the sizes down to this share of the keys' bytes, and they are predicted down to the second share.
const SUITED_SHARE: f64 = 1.0 / 8.0;
const LEAST_SHARE: f64 = 1.0 / 128.0;
/// Fewer bytes for keys than this are not known to within a third.
const LEAST_ROOM: f64 = 3.0 * KEYLESS_ERROR;

/// Why a size has no prediction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Blind {
    /// The memory that holds no keys, or keys that are never evicted, would fill it.
    NoRoom,
    /// It would evict keys sooner than a use can be seen.
    TooFast,
}

/// What was seen for one size.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Loss {
    /// The sum of the chances that the size would not have had a used key, and of their squares.
    pub sum: f64,
    pub squares: f64,
    /// By how much that sum is less because a miss renews a lifetime.
    pub renewed: f64,
    /// The part of [`Losses::exposure`] for which nothing could be said.
    pub blind: f64,
}

/// What was seen for every size over some time.
#[derive(Clone, Debug, Default)]
pub(super) struct Losses {
    /// The lookups that the revisited keys stand for: the server's, times their share of its keys.
    pub exposure: f64,
    /// The revisited keys, and those of them that had been used.
    pub keys: u64,
    pub uses: u64,
    by_size: BTreeMap<i32, Loss>,
}

/// Sizes within a percent are the same.
fn step(size: u64) -> i32 {
    (64.0 * (size as f64).log2()).round() as i32
}

impl Losses {
    pub fn at(&self, size: u64) -> Loss {
        self.by_size.get(&step(size)).copied().unwrap_or_default()
    }
}

impl AddAssign<&Losses> for Losses {
    fn add_assign(&mut self, other: &Self) {
        self.exposure += other.exposure;
        self.keys += other.keys;
        self.uses += other.uses;
        for (&size, more) in &other.by_size {
            let loss = self.by_size.entry(size).or_default();
            loss.sum += more.sum;
            loss.squares += more.squares;
            loss.renewed += more.renewed;
            loss.blind += more.blind;
        }
    }
}

#[derive(Default)]
pub(super) struct Smaller {
    /// Ascending, and only those that could not hold all of today's keys.
    sizes: Vec<(u64, Result<Survival, Blind>)>,
    gap: Option<f64>,
    /// Its exposures are in seconds until the lookups of that time are known.
    pending: Losses,
}

impl Smaller {
    /// Finds what each of `sizes` would hold. The server evicts so many keys `per_second`.
    pub fn fit(&mut self, sizes: &[u64], status: &Status, sample: &Sample, per_second: f64) {
        let (cohorts, pinned) = sample.cohorts(status);
        let population = Population::new(cohorts, status.candidates, per_second / status.keys.max(1) as f64);
        let share = |size: u64| (size as f64 - status.keyless as f64) / status.key_bytes() - pinned;
        let survival = |share: f64| {
            let has_room = share >= LEAST_SHARE && share * status.key_bytes() >= LEAST_ROOM;
            let survival = has_room.then(|| population.shrunk_to(share)).ok_or(Blind::NoRoom)?;
            if survival.threshold() < TICK { Err(Blind::TooFast) } else { Ok(survival) }
        };
        self.sizes =
            sizes.iter().filter(|&&size| size < status.used).map(|&size| (size, survival(share(size)))).collect();
        // Of two uses within the gap only one is seen, so it must be well below what the smaller servers remember.
        let remembered = population.shrunk_to(SUITED_SHARE * (1.0 - pinned)).threshold();
        self.gap = Some((remembered / 2.0).clamp(*GAPS.start(), *GAPS.end()));
    }

    /// The seconds after which to look at a key again, once that is known. A short watch gets a short one.
    pub fn gap(&self, watched: f64) -> Option<f64> {
        Some(self.gap?.min((watched / 2.0).max(*GAPS.start())))
    }

    pub fn why_blind(&self, size: u64) -> Option<Blind> {
        self.sizes.iter().find(|(known, _)| *known == size)?.1.err()
    }

    /// Takes keys that were read together, and together again so many `seconds` later.
    pub fn revisited(&mut self, keys: &[Revisit], seconds: f64, status: &Status) {
        // An unused key has aged by all the ticks in between.
        let aged = keys.iter().filter_map(|key| key.after?.checked_sub(key.before)).max();
        let ticks = aged.unwrap_or(0).max((seconds - LATE_TICK) as u32);
        let is_used = |key: &&Revisit| key.after.is_some_and(|after| after < key.before.saturating_add(ticks));
        let used =
            Vec::from_iter(keys.iter().filter(is_used).filter(|key| key.lifetime.is_some() || !status.is_volatile()));

        let exposure = seconds * keys.len() as f64 / status.keys.max(1) as f64;
        self.pending.exposure += exposure;
        self.pending.keys += keys.len() as u64;
        self.pending.uses += used.len() as u64;
        for &(size, survival) in &self.sizes {
            let loss = self.pending.by_size.entry(step(size)).or_default();
            let Some(survival) = survival.ok().filter(|survival| survival.threshold() >= seconds) else {
                loss.blind += exposure;
                continue;
            };
            for key in &used {
                let absent = 1.0 - chance(survival, key.before, seconds);
                // One that seems to have expired in between was still there when it was used, if that was a hit.
                let left = key.lifetime.map(|left| left - left.min(seconds) / 2.0);
                let lost = absent * worth(f64::from(key.before) + (TICK + seconds) / 2.0, left, survival.threshold());
                loss.renewed += absent - lost;
                loss.sum += lost;
                loss.squares += lost * lost;
            }
        }
    }

    /// What was seen since the last call, in which time the server had so many lookups `per_second`.
    pub fn take(&mut self, per_second: f64) -> Losses {
        let mut losses = std::mem::take(&mut self.pending);
        losses.exposure *= per_second;
        losses.by_size.values_mut().for_each(|loss| loss.blind *= per_second);
        losses
    }
}

/// The chance that a key survives from this `idle` time until a use at some moment in the next `seconds`.
fn chance(survival: Survival, idle: u32, seconds: f64) -> f64 {
    let span = ages::span(ages::bin(idle.into()));
    let after = |share: f64| {
        let start = (span.start + share * seconds).max(TICK);
        survival.share(start..span.end + share * seconds)
    };
    (after(0.25) + after(0.75)) / 2.0
}
