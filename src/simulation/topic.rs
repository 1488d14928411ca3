//! What miniatures are run for.

use super::grid::{self, COLUMNS, COLUMNS_PER_OCTAVE, OWN_COLUMN};
use super::lifetime::{Limits, NEVER};
use super::subject::Subject;
use crate::policy::{Eviction, Predictor};

/// The numbers of replicas that are predicted. The last is as many times the capacity as the last column.
pub(crate) const REPLICAS: [u8; 4] = [2, 4, 8, 16];

/// The miniatures of one topic have the same capacity and lifetime, and see the same sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Topic {
    /// The cache's own policy at the capacity of a column. Its control is an LRU cache that follows the stack.
    Column(u8),
    /// Our other policies at the cache's capacity, with a control of the same kind.
    Policies,
    /// The cache as it is. It is the control of the following, which are its *variants*.
    Unchanged,
    NoExpiry,
    /// The cache with the lifetimes at this place of [`Limits::curves`].
    Lifetime(u8),
    /// The cache with every entry's own lifetime changed by the multiple of a column.
    Stretched(u8),
    /// The cache with the [`Subject::trial_refresh`].
    Refreshed,
    /// One of so many caches like it, over which the requests are spread at random.
    Replicas(u8),
    /// The cache some time after it was emptied.
    Emptied,
}

/// What one miniature answers.
pub(crate) type Question = (Topic, Eviction);

impl Topic {
    pub const OWN: Self = Self::Column(OWN_COLUMN as u8);

    /// Those of a cache, each control before those that it serves. The stack alone gives LRU's curve, unless the cache
    /// `is_irregular`. Lifetimes need a cache that `is_timed`.
    pub(super) fn all(subject: Subject, is_irregular: bool, is_timed: bool) -> Vec<Self> {
        let predictor = subject.eviction.traits().predictor;
        let mut topics = vec![Self::Policies];
        if predictor == Predictor::Miniature || (predictor == Predictor::Stack && is_irregular) {
            topics.extend(grid::main_columns().chain([COLUMNS - 1]).map(|column| Self::Column(column as u8)));
        }
        let has_lifetimes = is_timed && Self::has_lifetimes(subject);
        if has_lifetimes || Self::has_replicas(subject) {
            topics.push(Self::Unchanged);
        }
        if has_lifetimes {
            topics.extend(subject.limits.map(|_| Self::NoExpiry));
            let lifetimes = (0..).zip(Limits::curves(subject.limits).map(|(_, limits)| limits));
            topics
                .extend(lifetimes.filter(|other| Some(other.1) != subject.limits).map(|other| Self::Lifetime(other.0)));
            let others =
                grid::main_columns().filter(|&column| column != OWN_COLUMN && subject.typical_lifetime.is_some());
            topics.extend(others.map(|column| Self::Stretched(column as u8)));
            topics.extend(subject.trial_refresh().map(|_| Self::Refreshed));
        }
        if Self::has_replicas(subject) {
            topics.extend(REPLICAS.map(Self::Replicas));
            topics.extend(subject.eviction.traits().learns.then_some(Self::Emptied));
        }
        topics
    }

    /// Whether miniatures can tell what replicas would do. The user's cannot be asked for a key without using it.
    pub(crate) fn has_replicas(subject: Subject) -> bool {
        subject.eviction != Eviction::Custom && subject.eviction.traits().predictor != Predictor::None
    }

    /// Whether miniatures can tell what another lifetime would do.
    pub(crate) fn has_lifetimes(subject: Subject) -> bool {
        match subject.eviction {
            // The user's miniatures know nothing of idling, and their memory is not ours to spend unasked.
            Eviction::Custom => subject.limits.is_some_and(|limits| limits.idle == NEVER),
            eviction => eviction.traits().predictor != Predictor::None,
        }
    }

    /// The topic whose miniatures hold the same as its own, for as long as nothing is evicted and nothing expires.
    pub(crate) fn parent(self) -> Option<Self> {
        match self {
            Self::Column(_) if self != Self::OWN => Some(Self::OWN),
            _ if self.is_variant() && self != Self::Unchanged => Some(Self::Unchanged),
            _ => None,
        }
    }

    /// The caches that share the requests.
    pub(super) fn replicas(self) -> u64 {
        if let Self::Replicas(replicas) = self { replicas.into() } else { 1 }
    }

    /// Whether it is the cache as it is, or is set against that.
    pub(super) fn is_variant(self) -> bool {
        !matches!(self, Self::Column(_) | Self::Policies)
    }

    /// Whether it is from half to twice the capacity.
    pub(crate) fn is_in_focus(self) -> bool {
        matches!(self, Self::Column(column) if usize::from(column).abs_diff(OWN_COLUMN) <= COLUMNS_PER_OCTAVE)
    }

    /// Its miniatures' policies. `None` is the control.
    pub(super) fn members(self, subject: Subject) -> Vec<Option<Eviction>> {
        let is_other = |other: &Eviction| *other != subject.eviction && other.traits().predictor != Predictor::None;
        match self {
            Self::Column(_) => vec![None, Some(subject.eviction)],
            Self::Policies => [None].into_iter().chain(Eviction::OURS.into_iter().filter(is_other).map(Some)).collect(),
            _ => vec![Some(subject.eviction)],
        }
    }

    pub(super) fn capacity(self, subject: Subject) -> u64 {
        if let Self::Column(column) = self { subject.capacity_at(column.into()) } else { subject.capacity }
    }

    pub(super) fn limits(self, subject: Subject) -> Limits {
        match self {
            Self::NoExpiry => Limits::NONE,
            Self::Lifetime(place) => {
                Limits::curves(subject.limits).map(|(_, limits)| limits).nth(place.into()).unwrap_or(Limits::NONE)
            }
            _ => subject.limits.unwrap_or(Limits::NONE),
        }
    }

    /// By what it multiplies the lifetime that an entry is stored with.
    pub(super) fn stretch(self, subject: Subject) -> f64 {
        match (self, subject.limits) {
            (Self::Stretched(column), _) => grid::multiple(column.into()),
            (Self::Lifetime(_), Some(own)) if subject.has_jitter => self.limits(subject).live as f64 / own.live as f64,
            _ => 1.0,
        }
    }

    /// The age from which a hit reloads.
    pub(super) fn refresh_after(self, subject: Subject) -> Option<u64> {
        if self == Self::Refreshed { subject.trial_refresh() } else { subject.refresh_after() }
    }

    /// Its miniatures' entries, as a multiple of those of the least important.
    pub(super) fn importance(self) -> usize {
        match self {
            _ if self.is_in_focus() => 4,
            Self::Column(_) => 1,
            Self::Policies | Self::Replicas(_) | Self::Emptied => 2,
            // The age of hits has no control.
            _ => 3,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn miniatures_run_only_where_the_stack_cannot_tell() {
        let count =
            |eviction, is_irregular, is_timed| Topic::all(Subject::plain(100, eviction), is_irregular, is_timed).len();
        assert_eq!([count(Eviction::Lru, false, false), count(Eviction::Lru, true, true)], [1 + 5, 1 + 8 + 7 + 4]);
        assert_eq!([count(Eviction::Climb, true, true), count(Eviction::Custom, false, true)], [1, 1 + 8]);
    }
}
