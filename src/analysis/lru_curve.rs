//! LRU's miss ratio from one sample of keys, corrected for that sample's luck.
//!
//! The sample's stack follows the order of requests exactly, but is as lopsided as the sample: it has too many or too few
//! keys, and too many or too few requests that come late. Both show in its reuse times, of which a better distribution
//! is known. So the stack is read at the depth where the cache really ends, and the surplus of late requests is taken off.

use std::rc::Rc;

use super::figure::Figure;
use super::survival::{Survival, TOLERATED_DOUBT};
use crate::simulation::grid::{self, DISTANCE_BINS};
use crate::simulation::{Tally, scale};

/// With so many sampled entries, the stack and the model of its reuse times are about equally far off.
const HALF_BELIEVED: f64 = 3.0;
/// The share of the reuse times' variance over samples of keys that reaches the figure.
const UNCORRECTED: f32 = 0.4;
/// The weights, in the variance of the depth, of the luck that reuse times leave unexplained, and of all luck.
const DEPTH_ERROR: [f64; 2] = [0.3, 0.05];
/// The weights, in the variance of what the stack adds to the model, of its square, and of the ratio's own variance.
const SHAPE_ERROR: [f64; 2] = [0.3, 0.002];

/// What all samples of a segment have in common.
pub(super) struct Frame {
    pub requests: f64,
    /// The longest reuse distance in each bin.
    pub bin_ends: [f64; DISTANCE_BINS],
    pub mean_weight: f64,
    pub is_weighted: bool,
    pub shards: u32,
}

pub(super) struct LruCurve<'a> {
    tally: &'a Tally,
    frame: &'a Frame,
    /// The reuse times of its own keys.
    seen: Rc<Survival>,
    /// The same, corrected by every denser sample.
    best: Rc<Survival>,
    /// The share of requests that miss at the end of each bin.
    misses: [f32; DISTANCE_BINS],
    /// Entries also leave after so many requests.
    window: f32,
}

impl<'a> LruCurve<'a> {
    /// With a `window` it is the curve of the working set.
    pub fn new(tally: &'a Tally, frame: &'a Frame, [seen, best]: [Rc<Survival>; 2], window: Option<u64>) -> Self {
        let mut left = tally.lookups;
        let misses = std::array::from_fn(|bin| {
            left -= tally.hits.get(bin) - window.map_or(0.0, |_| tally.lapsed.get(bin));
            (left / frame.requests) as f32
        });
        Self { tally, frame, seen, best, misses, window: window.map_or(f32::INFINITY, |window| window as f32) }
    }

    /// Whether the sample remembers enough keys for a column.
    pub fn reaches(tally: &Tally, frame: &Frame, column: usize) -> bool {
        // Any sample but the whole may be read a little further down.
        let needed = frame.bin_ends[grid::last_bin(column) + usize::from(tally.level > 0)];
        tally.reach.is_none_or(|reach| reach >= needed) || tally.doubtful <= TOLERATED_DOUBT * frame.requests
    }

    pub fn figure(&self, column: usize) -> Figure {
        let (frame, scale) = (self.frame, scale(self.tally.level));
        let capacity = frame.bin_ends[grid::last_bin(column)];
        let entries = capacity / frame.mean_weight;
        // Lookups in doubt count as misses, and any share of them may have hit.
        let is_in_doubt = self.tally.reach.is_some_and(|reach| reach < capacity);
        let doubt = if is_in_doubt { self.tally.doubtful / frame.requests / 2.0 } else { 0.0 };
        // Each shard has a few per cent more or fewer of the keys than its share, which blurs a cliff.
        let blur = (f64::from(frame.shards - 1) / entries).sqrt().min(0.5);
        if self.tally.level == 0 {
            return Figure::new(self.at(capacity), doubt.powi(2) + self.bend(capacity, blur).powi(2), 0.0);
        }

        let stay = self.best.when_full(entries as f32).time.min(self.window);
        let (best, seen) = (self.best.at(stay), self.seen.at(stay));
        // What the cache holds was brought by this segment's lookups, by earlier ones, and by writes.
        let relevance = (frame.requests / f64::from(stay.min(self.best.last().time))).min(1.0);
        let depth = capacity * f64::from(seen.keys / best.keys.max(1e-9)).powf(relevance);
        let beyond_model = self.at(depth) - f64::from(seen.misses());
        let sampled_entries = entries / scale;
        let belief = if frame.is_weighted { 1.0 } else { sampled_entries / (sampled_entries + HALF_BELIEVED) };
        let ratio = f64::from(best.misses()) + belief * beyond_model;

        let luck = (1.0 - 1.0 / scale) / (sampled_entries + 1.0);
        let unexplained =
            f64::from(best.keys_error / best.keys.max(1e-9)).powi(2).min(luck) * relevance + luck * (1.0 - relevance);
        let shift = (DEPTH_ERROR[0] * unexplained + DEPTH_ERROR[1] * luck).sqrt().min(0.4);
        let here = self.at(depth);
        let misplaced =
            (self.at(depth * (1.0 - 2.0 * shift)) - here).max(here - self.at(depth * (1.0 + 2.0 * shift))) / 2.0;
        let shape = SHAPE_ERROR[0] * beyond_model.powi(2) + SHAPE_ERROR[1] * (ratio * (1.0 - ratio)).max(0.0);
        let bias =
            f64::from(UNCORRECTED * best.bias + best.void_variance) + (belief * misplaced).powi(2) + luck * shape;
        Figure::new(ratio, bias + doubt.powi(2) + self.bend(depth, blur).powi(2), best.noise.into())
    }

    /// The share of requests that miss in the sample at this capacity.
    fn at(&self, capacity: f64) -> f64 {
        let ends = &self.frame.bin_ends;
        let bin = ends.partition_point(|&end| end <= capacity);
        let Some(&end) = ends.get(bin) else { return self.misses[DISTANCE_BINS - 1].into() };
        let (start, from) = match bin.checked_sub(1) {
            Some(before) => (ends[before], f64::from(self.misses[before])),
            None => (0.0, self.tally.lookups / self.frame.requests),
        };
        from + (f64::from(self.misses[bin]) - from) * (capacity - start) / (end - start)
    }

    /// How far the mean of the curve at `blur` to either side is from the curve.
    fn bend(&self, capacity: f64, blur: f64) -> f64 {
        if blur == 0.0 {
            return 0.0;
        }
        let sides = [-1.5, 1.5].map(|side| self.at(capacity * (1.0 + side * blur)));
        (sides[0].midpoint(sides[1]) - self.at(capacity)) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::{estimate, uniform};
    use crate::simulation::{Eviction, Subject};

    #[test]
    fn equally_likely_keys_hit_in_proportion_to_the_capacity() {
        let subject = Subject::plain(4_000, Eviction::LRU);
        let estimate = estimate(subject, 0, uniform(12_000, 1_000_000));
        for (column, figure) in estimate.lru.iter().enumerate().skip(12) {
            // Each key misses once until the cache is full, and from then on those that are not in it.
            let held = (subject.capacity_at(column) as f64).min(11_999.0);
            let (steady, filling) = (1.0 - held / 12_000.0, -12_000.0 * (1.0 - held / 12_000.0).ln());
            let truth = (held + (1e6 - filling) * steady) / 1e6;
            assert!(
                (figure.ratio() - truth).abs() <= figure.uncertainty() + 0.004,
                "{column}: {figure:?}, not {truth}"
            );
        }
    }
}
