//! What one cache asks of the budget.

use super::curve::{Curve, Estimate};
use super::split::Share;

/// Sizes are tried at so many steps for each doubling, besides the curve's own points.
const STEPS_PER_OCTAVE: f64 = 16.0;

#[derive(Clone, Debug)]
pub(super) struct Claim {
    pub name: String,
    pub capacity: u64,
    /// With `most`, a multiple of `step`.
    pub least: u64,
    pub most: u64,
    /// It is not shrunk below this for the sake of another.
    pub floor: u64,
    pub step: u64,
    /// The budget that a unit of its capacity takes.
    pub unit: u64,
    /// The entries in a unit of its capacity.
    pub density: f64,
    /// Requests a second.
    pub rate: f64,
    /// Of a miss.
    pub cost: f64,
    /// A split must save so many times the usual share, if that goes for every cache that it moves.
    pub caution: f64,
    /// Or why it is held where it is.
    pub curve: Result<Curve, String>,
}

impl Claim {
    /// That of a cache which may have any size, as one of `count` that share `total`.
    pub fn new(cache: &crate::Snapshot, total: u64, count: usize) -> Self {
        let weight = cache.weight.zip(cache.entries).filter(|held| cache.weighted && held.0 > 0);
        Self {
            name: cache.name.clone(),
            capacity: cache.capacity,
            least: 1,
            most: u64::MAX,
            floor: total / 32 / count as u64,
            step: 1,
            unit: 1,
            density: weight
                .map_or(if cache.weighted { 0.0 } else { 1.0 }, |(weight, entries)| entries as f64 / weight as f64),
            rate: cache.window.requests as f64 / cache.window.seconds.filter(|&seconds| seconds > 0.0).unwrap_or(1.0),
            cost: 1.0,
            caution: 1.0,
            curve: Curve::of(cache),
        }
    }

    /// The part of the budget that a capacity takes.
    pub fn takes(&self, capacity: u64) -> u128 {
        u128::from(capacity) * u128::from(self.unit)
    }

    /// The largest capacity that it may have within `budget`.
    pub fn within(&self, budget: u128) -> u64 {
        let capacity = u64::try_from(budget / u128::from(self.unit)).unwrap_or(u64::MAX);
        (capacity.min(self.most) / self.step * self.step).max(self.least)
    }

    /// Its curve at a capacity. That a smaller cache would miss less is taken for noise.
    pub fn at(&self, capacity: u64) -> Option<Estimate> {
        let curve = self.curve.as_ref().ok()?;
        let (point, least) =
            (curve.at(capacity), if capacity < self.capacity { curve.at(self.capacity).ratio } else { 0.0 });
        Some(Estimate { ratio: point.ratio.max(least), ..point })
    }

    /// The cost of a second's misses. A cache that is held has none to weigh.
    pub fn loss(&self, capacity: u64) -> f64 {
        self.at(capacity).map_or(0.0, |point| self.rate * self.cost * point.ratio)
    }

    /// The capacities that are worth trying within `budget`, ascending: its own, and each that misses less than all before.
    pub fn options(&self, budget: u128) -> Vec<u64> {
        let Ok(curve) = &self.curve else { return vec![self.capacity] };
        let (least, most) = (self.floor.max(curve.least() / 2).min(self.capacity).max(self.least), self.within(budget));
        let steps = (0..).map(|step| (least as f64 * (f64::from(step) / STEPS_PER_OCTAVE).exp2()) as u64);
        let sizes = steps.take_while(|&size| size < most).chain(curve.capacities()).chain([least, most]);
        let sizes = sizes
            .filter_map(|size| size.checked_next_multiple_of(self.step))
            .filter(|size| (least..=most).contains(size));
        let (mut sizes, mut best) = (Vec::from_iter(sizes.chain([self.capacity])), f64::INFINITY);
        sizes.sort_unstable();
        sizes.dedup();
        sizes.retain(|&size| {
            let is_better = self.loss(size) < best;
            best = best.min(self.loss(size));
            is_better || size == self.capacity
        });
        sizes
    }

    /// Its part of a split in which it now has `after`, and should have `advised`.
    pub fn share(&self, after: u64, advised: u64) -> Share {
        let ratio = |capacity| Some(self.at(capacity).filter(|_| self.rate > 0.0)?.ratio);
        let [now, then] = [self.capacity, advised].map(|capacity| 100.0 * ratio(capacity).unwrap_or(0.0));
        let is_guess = self.at(advised).is_some_and(|point| point.is_guess);
        let reason = match &self.curve {
            Err(why) => why.clone(),
            Ok(_) if self.rate == 0.0 => "it has had no recent requests".to_owned(),
            Ok(_) if is_guess && advised < self.capacity => {
                format!("it misses {now:.1}% of requests and may need less room, so it gets less as a trial")
            }
            Ok(_) if is_guess && advised > self.capacity => format!(
                "it misses {now:.1}% of requests, probably because it loops over more keys than fit, so it gets more \
                 room as a trial"
            ),
            Ok(_) if advised == self.capacity => {
                format!("it misses {now:.1}% of requests, and no other size would save enough to be worth a change")
            }
            Ok(_) if advised > self.capacity && now - then < 0.05 => "no other cache needs this memory".to_owned(),
            Ok(_) if advised > self.capacity => format!("its misses fall from {now:.1}% to {then:.1}%"),
            Ok(_) if then - now < 0.05 => format!("it misses {now:.1}% of requests at either size"),
            Ok(_) => {
                format!("its misses rise from {now:.1}% to {then:.1}%, but another cache saves more with the room")
            }
        };
        let (miss_ratio, advised_miss_ratio) = (ratio(self.capacity), ratio(advised).filter(|_| !is_guess));
        Share { name: self.name.clone(), before: self.capacity, after, advised, miss_ratio, advised_miss_ratio, reason }
    }
}
