//! What the order of some requests says, small enough to keep one for each epoch of the window.

use super::Subject;
use super::figure::Figure;
use crate::model::ReuseTimes;
use crate::policy::Policy;
use crate::sketch::scale::{self, OWN_COLUMN};

/// An estimate keeps every so many bins of the reuse times, which makes two for each doubling.
pub(super) const TIME_STRIDE: usize = 4;

/// All ratios are shares of its requests. The lists are empty while there are none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Estimate {
    pub(super) requests: u64,
    pub(super) samples: u64,
    /// For each column.
    pub(super) lru: Vec<Figure>,
    /// For each column in a working-set cache. In any other just one, at the present capacity.
    pub(super) working_set: Vec<Figure>,
    /// For each of [`Subject::shadows`].
    pub(super) shadows: Vec<Figure>,
    /// The share whose reuse time is longer than each of [`kept_times`]. It stays level after the last.
    pub(super) later: Vec<f32>,
    pub(super) invalidated: f32,
    pub(super) expired: f32,
}

/// The times of [`Estimate::later`]: 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on.
pub(super) fn kept_times() -> impl Iterator<Item = f64> {
    let long = (4 * TIME_STRIDE - 1..).step_by(TIME_STRIDE).map(scale::time_bin_end);
    [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0].into_iter().chain(long)
}

impl Estimate {
    /// Adds the requests of another estimate for the same subject.
    pub fn merge(&mut self, other: &Self) {
        if self.requests == 0 {
            self.clone_from(other);
            return;
        }
        self.requests += other.requests;
        self.samples += other.samples;
        let share = (other.requests as f64 / self.requests as f64) as f32;
        self.figures_beside(other).for_each(|(mine, theirs)| mine.blend(theirs, share));

        let level = |later: &[f32]| later.last().copied().unwrap_or(1.0);
        self.later.reserve_exact(other.later.len().saturating_sub(self.later.len()));
        self.later.resize(self.later.len().max(other.later.len()), level(&self.later));
        let theirs = other.later.iter().copied().chain(std::iter::repeat(level(&other.later)));
        let causes = [(&mut self.invalidated, other.invalidated), (&mut self.expired, other.expired)];
        self.later.iter_mut().zip(theirs).chain(causes).for_each(|(mine, theirs)| *mine += (theirs - *mine) * share);
    }

    /// Steadies its noisy figures by those of `earlier` windows: light traffic leaves a large cache's lane few samples.
    pub(super) fn steady(&mut self, earlier: &Self) {
        self.figures_beside(earlier).for_each(|(mine, theirs)| mine.steady(theirs));
    }

    /// Forgets everything if the `window` is precise or shows other traffic, or else counts for at most so many `windows`.
    pub fn keep_if_like(&mut self, window: &Self, windows: u64) {
        let chance = 1.0 / self.requests as f32 + 1.0 / window.requests as f32;
        let differs = |(mine, theirs): (&Figure, &Figure)| mine.differs(*theirs, chance);
        let is_needed = window.lru.iter().any(|figure| figure.is_noisy());
        self.requests = self.requests.min(window.requests.saturating_mul(windows));
        if !is_needed || self.requests == 0 || self.lru.iter().zip(&window.lru).any(differs) {
            *self = Self::default();
        }
    }

    fn figures_beside<'a>(&'a mut self, other: &'a Self) -> impl Iterator<Item = (&'a mut Figure, Figure)> {
        let mine = self.lru.iter_mut().chain(&mut self.working_set).chain(&mut self.shadows);
        mine.zip(other.lru.iter().chain(&other.working_set).chain(&other.shadows).copied())
    }

    /// The share of requests whose key is not among the `time` requests before.
    pub fn share_reused_after(&self, time: f64) -> Option<f64> {
        Some(self.reuse_times()?.working_set_miss_ratio(time))
    }

    /// Whether so many requests bring enough distinct keys to fill the cache.
    pub fn fills_within(&self, requests: u64, subject: Subject, mean_weight: f64) -> bool {
        self.reuse_times()
            .is_some_and(|times| times.working_set_size(requests as f64) * mean_weight >= subject.capacity as f64)
    }

    pub(super) fn reuse_times(&self) -> Option<ReuseTimes> {
        let last = f64::from(*self.later.last()?);
        let mut before = (0, 1.0);
        let bars = kept_times().zip(&self.later).map(|(time, &later)| {
            let (from, share) = std::mem::replace(&mut before, (time as u64, f64::from(later)));
            (from + 1..=time as u64, (share - f64::from(later)).max(0.0))
        });
        ReuseTimes::new(bars, last.max(0.0)).ok()
    }

    /// The miss ratio under `policy`. Only LRU and the subject's own policy are known away from the present capacity.
    pub(super) fn figure(&self, subject: Subject, policy: Policy, column: usize) -> Option<Figure> {
        match policy {
            Policy::Lru => falling(&self.lru, column, subject),
            Policy::Climb | Policy::S3Fifo => None,
            Policy::WorkingSet { .. } if subject.policy().window().is_some() => {
                falling(&self.working_set, column, subject)
            }
            Policy::WorkingSet { .. } => self.working_set.first().copied(),
            Policy::Fifo | Policy::Random => {
                let wanted = (column, policy == Policy::Random);
                self.shadows.get(subject.shadows().iter().position(|&shadow| shadow == wanted)?).copied()
            }
        }
    }
}

/// A point of a curve that should not rise, though its estimates may. They are evened out away from the present capacity.
fn falling(curve: &[Figure], column: usize, subject: Subject) -> Option<Figure> {
    let figure = *curve.get(column)?;
    let between = curve[column.min(OWN_COLUMN)..=column.max(OWN_COLUMN)].iter().map(|other| other.value);
    let even = between.fold(figure.value, if column < OWN_COLUMN { f32::max } else { f32::min });
    // It does rise where a larger cache takes in a heavy entry that a smaller one refuses.
    let rises = subject.weighted && f64::from(figure.value - even) > 0.01 + 2.0 * figure.uncertainty();
    Some(if rises { figure } else { figure.with_value(even) })
}
