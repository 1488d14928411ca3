//! What a sample has counted in one segment of the requests.

use super::grid::DISTANCE_BINS;
use crate::sketch::histogram::TimeHistogram;

/// What one sample's stack saw. Each sampled lookup counts for all those that it stands for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// The sample has one key in `4^level`.
    pub level: u32,
    pub lookups: f64,
    /// The lookups that a large enough LRU cache would hit, by reuse distance.
    pub hits: DistanceHistogram,
    /// Those of them that came later than the working set's window.
    pub lapsed: DistanceHistogram,
    /// The lookups of keys that were looked up before, by reuse time.
    pub times: TimeHistogram,
    /// Those of them that were the first after a removal.
    pub invalidated: TimeHistogram,
    /// Those whose entry had expired.
    pub expired: TimeHistogram,
    /// Those that found no entry at any capacity for another reason.
    pub absent: TimeHistogram,
    /// Lookups of keys that are absent for certain, less those that a store then answered.
    pub never_stored: f64,
    /// Whether the real cache may have had a key that the sample knew nothing of.
    pub is_unsure_of_stores: bool,
    /// Whether it took such a key for stored.
    pub has_assumed_stores: bool,
    /// The lookups that count as first ones, although the sample may merely have forgotten or missed their key.
    pub doubtful: f64,
    /// The least reuse distance that any of those can have.
    pub reach: Option<f64>,
    /// The least reuse time.
    pub horizon: Option<u64>,
}

/// Counts by the bins of the grid, from the first to the last that has any.
#[derive(Clone, Debug, Default)]
pub(crate) struct DistanceHistogram {
    first: usize,
    counts: Vec<f32>,
}

impl DistanceHistogram {
    /// A distance beyond the last bin is left out.
    pub(crate) fn add(&mut self, bin: usize, count: f32) {
        if let Some(sum) = self.counts.get_mut(bin.wrapping_sub(self.first)) {
            *sum += count;
        } else if bin < DISTANCE_BINS {
            let (first, end) =
                if self.counts.is_empty() { (bin, bin) } else { (self.first, self.first + self.counts.len()) };
            let from = first.min(bin / 16 * 16);
            let wider = (from..end.max((bin + 1).next_multiple_of(16))).map(|bin| self.get(bin) as f32).collect();
            (self.first, self.counts) = (from, wider);
            self.counts[bin - from] += count;
        }
    }

    pub fn get(&self, bin: usize) -> f64 {
        self.counts.get(bin.wrapping_sub(self.first)).map_or(0.0, |&count| count.into())
    }
}

/// How a miniature did beside its sample's stack, in sampled lookups.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Comparison {
    pub level: u8,
    /// The real requests that went by meanwhile.
    pub requests: u64,
    /// By whether the stack missed, and then by whether the miniature did.
    pub outcomes: [[u32; 2]; 2],
    /// The miniature's misses of keys whose load was already under way.
    pub waits: u32,
    /// The slices, and the sum over them of the miniature's squared misses divided by their requests.
    pub slices: u16,
    pub squares: f32,
    /// Whether it is of only some slices of the time.
    pub is_sliced: bool,
    /// Whether the miniature may still differ from one that had seen all requests.
    pub is_warming: bool,
    /// Whether its stack is unlike those that LRU's curve is read from, so that only the miniature itself counts.
    pub stands_alone: bool,
}

impl Comparison {
    /// The variance of the miniature's miss ratio over all slices, from how they differ. Fewer than four cannot tell, and
    /// are taken to differ by a fifth.
    pub fn variance_over_slices(&self) -> Option<f64> {
        let (requests, slices) = (self.requests as f64, f64::from(self.slices));
        let between = (f64::from(self.squares) - self.misses().powi(2) / requests).max(0.0);
        match self.slices {
            _ if !self.is_sliced => None,
            0..4 => Some((self.misses() + 1.0 + (0.2 * self.misses()).powi(2) / slices.max(1.0)) / requests.powi(2)),
            _ => Some(between / requests / (slices - 1.0)),
        }
    }

    fn misses(&self) -> f64 {
        f64::from(self.outcomes[0][1]) + f64::from(self.outcomes[1][1])
    }

    pub(super) fn add_slice(&mut self, other: Self) {
        self.slices = self.slices.saturating_add(1);
        self.squares += (other.misses().powi(2) / other.requests.max(1) as f64) as f32;
        let sums = self.outcomes.as_flattened_mut().iter_mut().chain([&mut self.waits]);
        sums.zip(other.outcomes.as_flattened().iter().chain([&other.waits])).for_each(|(sum, more)| *sum += more);
        self.requests += other.requests;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_tell_the_variance_of_their_mean() {
        let mut all = Comparison { is_sliced: true, ..Comparison::default() };
        for misses in [10, 30].repeat(5) {
            all.add_slice(Comparison {
                requests: 100,
                outcomes: [[100 - misses, misses], [0; 2]],
                ..Comparison::default()
            });
        }
        assert!((all.variance_over_slices().unwrap() - 0.01 / 9.0).abs() < 1e-9);
    }

    #[test]
    fn the_histogram_widens_both_ways_and_keeps_its_counts() {
        let mut histogram = DistanceHistogram::default();
        let bins = [100, 3, DISTANCE_BINS - 1, 100, 0];
        bins.into_iter().chain([DISTANCE_BINS + 40]).for_each(|bin| histogram.add(bin, 1.0));
        for bin in 0..DISTANCE_BINS {
            assert_eq!(histogram.get(bin), bins.iter().filter(|&&other| other == bin).count() as f64);
        }
    }
}
