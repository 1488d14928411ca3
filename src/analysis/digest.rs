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

/// The columns of a digest, field by field. The last count of a field stands for all further ones too. Most fields are 0
/// throughout while every key is sampled, and then take no memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Columns {
    counts: Box<[f32]>,
    /// Where the counts of each field end.
    ends: [u16; Column::FIELDS],
}

impl Column {
    const FIELDS: usize = 9;

    fn fields(self) -> [f32; Self::FIELDS] {
        let Self { found, beyond, absent, lapsed, variance, thinning, bias, noise, borderline } = self;
        [found, beyond, absent, lapsed, variance, thinning, bias, noise, borderline]
    }
}

impl Columns {
    pub fn new(columns: &[Column]) -> Self {
        Self::from_fields(|field| (columns.len(), move |number: usize| columns[number].fields()[field]))
    }

    pub fn get(&self, number: usize) -> Column {
        let [found, beyond, absent, lapsed, variance, thinning, bias, noise, borderline] =
            std::array::from_fn(|field| count(self.field(field), number));
        Column { found, beyond, absent, lapsed, variance, thinning, bias, noise, borderline }
    }

    fn plus(&self, other: &Self) -> Self {
        Self::from_fields(|field| {
            let [own, more] = [self.field(field), other.field(field)];
            (own.len().max(more.len()), move |number| count(own, number) + count(more, number))
        })
    }

    /// Each field is so many counts, and a function from a column's number to its count.
    fn from_fields<F: Fn(usize) -> f32>(field: impl Fn(usize) -> (usize, F)) -> Self {
        let mut counts = Vec::new();
        let ends = std::array::from_fn(|number| {
            let (len, count) = field(number);
            let before = |at: usize| at.checked_sub(1).map_or(0.0, &count);
            let len = (0..len).rfind(|&at| count(at) != before(at)).map_or(0, |last| last + 1);
            counts.extend((0..len).map(&count));
            counts.len() as u16
        });
        Self { counts: counts.into(), ends }
    }

    fn field(&self, field: usize) -> &[f32] {
        let start = field.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.counts[start.into()..self.ends[field].into()]
    }
}

fn count(counts: &[f32], number: usize) -> f32 {
    counts.get(number).or(counts.last()).copied().unwrap_or(0.0)
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Digest {
    pub requests: u64,
    /// Those that the stack followed down to twice the capacity.
    pub(super) followed: u64,
    /// Those that overlapped with another thread's, and may have been recorded out of order.
    pub(super) overlapping: u64,
    pub(super) columns: Columns,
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
        self.columns = self.columns.plus(&other.columns);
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
        size_of_val(&*columns.counts) + size_of_val(&**times) + size_of_val(&**comparisons) + size_of_val(&**groups)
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
        let bars = self.later().scan((0, 1.0), |before, (time, later)| {
            let (from, share) = *before;
            *before = (time, later.min(share));
            Some((from + 1..=time, share - before.1))
        });
        let never = self.later().map(|(_, later)| later).fold(1.0, f64::min);
        ReuseTimes::new(bars, never).ok().filter(|_| self.requests > 0)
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
            columns: Columns::new(&Vec::from_iter(beyond.iter().map(|&beyond| Column { beyond, ..Column::default() }))),
            times: times.into(),
            ..Digest::default()
        };
        let mut sum = digest(&[50.0], &[50.0]);
        sum.add(&Digest::default());
        sum.add(&digest(&[90.0, 10.0], &[0.0, 100.0]));
        assert_eq!([0, 1, 9].map(|column| sum.columns.get(column).beyond), [140.0, 60.0, 60.0]);
        assert!(sum.later().eq([(1, 0.75), (2, 0.25)]));
        assert!(kept_bins().map(time_bin_end).take(9).eq([1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0]));
    }
}
