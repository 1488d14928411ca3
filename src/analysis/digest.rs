//! What the order of some requests says, as sums. So the digests of two spans of time add up to that of both.

use crate::model::ReuseTimes;
use crate::simulation::{Causes, Comparison, LoadTimes, Question};
use crate::sketch::GroupTotals;
use crate::sketch::histogram::{BINS_PER_OCTAVE, time_bin_end};

/// A digest keeps two bins of reuse times for each doubling.
pub(super) const TIME_STRIDE: usize = BINS_PER_OCTAVE / 2;

/// The lookups whose reuse distance lies between one column's capacity and the one before, and those that go beyond.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Column {
    pub found: f32,
    pub beyond: f32,
    /// Those of `found` that miss at any capacity, and those of the others that the working set misses.
    pub absent: f32,
    pub lapsed: f32,
    /// The variance that the stack's tiers give `found`.
    pub variance: f32,
    /// Over the requests: the further lookups that each one at this depth stands for, because of the tiers.
    pub thinning: f32,
    /// The further errors of the misses at this capacity: a standard error, and a variance.
    pub bias: f32,
    pub noise: f32,
    /// The lookups so near the capacity that it depends on their shard whether they hit.
    pub borderline: f32,
}

impl std::ops::AddAssign for Column {
    fn add_assign(&mut self, other: Self) {
        macro_rules! add {
            ($($field:ident)*) => { *self = Self { $($field: self.$field + other.$field),* } };
        }
        add!(found beyond absent lapsed variance thinning bias noise borderline);
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Digest {
    pub requests: u64,
    /// Those that the stack followed down to twice the capacity.
    pub(super) followed: u64,
    /// Those that overlapped with another thread's, and may have been recorded out of order.
    pub(super) overlapping: u64,
    /// The last stands for all further ones too.
    pub(super) columns: Vec<Column>,
    /// The requests with a reuse time up to each of [`kept_times`], and above the one before.
    pub(super) times: Vec<f32>,
    pub(super) comparisons: Vec<(Question, Comparison)>,
    pub(super) causes: Causes,
    /// The variance of the share of absent entries that comes of which keys are sampled, times the requests.
    pub(super) absence_bias: f32,
    /// The expected number of new keys that were taken for another, because their tags are the same.
    pub(super) mistaken: f32,
    /// The mean weight of a key, summed over the requests.
    pub(super) weights: f32,
    /// The retries for each miss, summed over the requests.
    pub(super) retries: f32,
    /// The entries by which a cache that is still filling has grown.
    pub(super) growth: f32,
    pub(super) load_times: LoadTimes,
    /// By the group's number. These alone are measured, and no prediction reads them.
    pub(super) groups: Vec<GroupTotals>,
}

/// The bins of a time histogram at whose ends a digest keeps the times: 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on.
pub(super) fn kept_bins() -> impl Iterator<Item = usize> {
    let short = (0..BINS_PER_OCTAVE).filter(|&bin| bin < TIME_STRIDE || bin % 2 == 1);
    short.chain((BINS_PER_OCTAVE + TIME_STRIDE - 1..).step_by(TIME_STRIDE))
}

impl Digest {
    /// Adds the requests of another digest for the same subject.
    pub fn add(&mut self, other: &Self) {
        self.requests += other.requests;
        self.followed += other.followed;
        self.overlapping += other.overlapping;
        let last = self.column(usize::MAX);
        extend(&mut self.columns, other.columns.len(), last);
        self.columns.iter_mut().enumerate().for_each(|(number, column)| *column += other.column(number));
        extend(&mut self.times, other.times.len(), 0.0);
        self.times.iter_mut().zip(&other.times).for_each(|(sum, more)| *sum += more);
        for &(question, more) in &other.comparisons {
            match self.comparisons.iter_mut().find(|own| own.0 == question) {
                Some((_, sum)) => *sum += more,
                None => {
                    self.comparisons.reserve_exact(1);
                    self.comparisons.push((question, more));
                }
            }
        }
        self.causes.expired += other.causes.expired;
        self.causes.is_expiry_unforeseen |= other.causes.is_expiry_unforeseen;
        self.causes.removed += other.causes.removed;
        self.causes.never_stored += other.causes.never_stored;
        self.absence_bias += other.absence_bias;
        self.mistaken += other.mistaken;
        self.weights += other.weights;
        self.retries += other.retries;
        self.growth += other.growth;
        self.load_times.add(&other.load_times);
        extend(&mut self.groups, other.groups.len(), GroupTotals::default());
        self.groups.iter_mut().zip(&other.groups).for_each(|(sum, &more)| *sum += more);
    }

    pub fn allocated(&self) -> usize {
        let Self { columns, times, comparisons, groups, .. } = self;
        size_of_val(&**columns) + size_of_val(&**times) + size_of_val(&**comparisons) + size_of_val(&**groups)
    }

    pub(super) fn column(&self, number: usize) -> Column {
        self.columns.get(number).or(self.columns.last()).copied().unwrap_or_default()
    }

    pub(super) fn comparison(&self, question: Question) -> Option<Comparison> {
        self.comparisons.iter().find(|own| own.0 == question).map(|own| own.1)
    }

    /// A sum as a share of the requests.
    pub(super) fn share(&self, sum: f32) -> f64 {
        f64::from(sum) / self.requests.max(1) as f64
    }

    pub(super) fn mean_weight(&self) -> f64 {
        self.share(self.weights).max(1.0)
    }

    /// Each kept time, with the share of requests whose reuse time is longer.
    pub(super) fn later(&self) -> impl Iterator<Item = (u64, f64)> {
        kept_bins().zip(&self.times).scan(1.0_f64, |later, (bin, &count)| {
            *later -= self.share(count);
            Some((time_bin_end(bin) as u64, later.clamp(0.0, 1.0)))
        })
    }

    pub fn reuse_times(&self) -> Option<ReuseTimes> {
        let mut before = (0, 1.0);
        let bars = Vec::from_iter(self.later().map(|(time, later)| {
            let (from, share) = before;
            before = (time, later.min(share));
            (from + 1..=time, share - before.1)
        }));
        ReuseTimes::new(bars, before.1).ok().filter(|_| self.requests > 0)
    }
}

/// A monitor keeps some twenty digests, so none has room to spare.
fn extend<T: Clone>(items: &mut Vec<T>, len: usize, item: T) {
    items.reserve_exact(len.saturating_sub(items.len()));
    items.resize(len.max(items.len()), item);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_lets_the_last_column_stand_for_the_rest() {
        let digest = |beyond: &[f32], times: &[f32]| Digest {
            requests: 100,
            columns: beyond.iter().map(|&beyond| Column { beyond, ..Column::default() }).collect(),
            times: times.into(),
            ..Digest::default()
        };
        let mut sum = digest(&[50.0], &[50.0]);
        sum.add(&Digest::default());
        sum.add(&digest(&[90.0, 10.0], &[0.0, 100.0]));
        assert_eq!([0, 1, 9].map(|column| sum.column(column).beyond), [140.0, 60.0, 60.0]);
        assert!(sum.later().eq([(1, 0.75), (2, 0.25)]));
        assert!(kept_bins().map(time_bin_end).take(9).eq([1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0]));
    }
}
