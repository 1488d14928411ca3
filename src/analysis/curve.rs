//! Reads an estimate: the miss ratio of a policy at a capacity.

use super::difference::Difference;
use super::estimate::Estimate;
use super::figure::Figure;
use crate::policy::Policy;
use crate::simulation::grid::{COLUMNS, COLUMNS_PER_OCTAVE, OWN_COLUMN, main_columns};
use crate::simulation::{Eviction, Question, Subject};

#[derive(Clone, Copy)]
pub(super) struct Curves<'a> {
    pub subject: Subject,
    pub estimate: &'a Estimate,
}

impl<'a> Curves<'a> {
    /// LRU's miss ratio by the stack alone, as if every miss were stored at once.
    pub fn stack(self, column: usize) -> Option<Figure> {
        self.evened(&self.estimate.lru, column)
    }

    /// Only the subject's own policy is known away from its capacity, and CLIMB nowhere.
    pub fn figure(self, eviction: Eviction, column: usize) -> Option<Figure> {
        let mut first_tries = self.first_tries(eviction, column)?;
        // Each retry is a miss and a request. A cache that missed less would be sent fewer.
        let retries = self.estimate.retries_per_miss;
        let own = self.first_tries(self.subject.family(), OWN_COLUMN).unwrap_or(first_tries);
        let own = if self.subject.is_disabled { 1.0 / (1.0 + retries) } else { own.value };
        let requests = |misses: f32| (1.0 + retries * (misses - own)).max(0.5);
        if let (Eviction::WORKING_SET, Eviction::Ours(Policy::WorkingSet { window })) =
            (eviction, self.subject.eviction)
            && retries > 0.0
        {
            let shift = self.window_shift(window, column, |shift| requests(first_tries.value + shift)).unwrap_or(0.0);
            first_tries = first_tries.plus(Figure::new(shift.into(), f64::from(shift / 12.0).powi(2), 0.0));
        }
        Some(first_tries.scaled((1.0 + retries) / requests(first_tries.value)))
    }

    /// A working set counts retries in its `window`, so with fewer `requests` that reaches further back, which saves
    /// misses and so further retries.
    fn window_shift(self, window: u64, column: usize, requests: impl Fn(f32) -> f32) -> Option<f32> {
        let times = self.estimate.reuse_times()?;
        let void = (self.stack(COLUMNS - 1)?.ratio() - times.working_set_miss_ratio(f64::MAX)).max(0.0);
        let least = self.stack(column)?.ratio() - void;
        let misses =
            |requests: f32| times.working_set_miss_ratio(window as f64 / f64::from(requests)).max(least) as f32;
        Some((0..8).fold(0.0, |shift, _| misses(requests(shift)) - misses(1.0)))
    }

    /// The share of requests that miss while their key is being loaded.
    pub fn waits(self) -> Option<f32> {
        let difference = self.difference(Question { eviction: self.subject.family(), column: OWN_COLUMN });
        Some(difference.or(self.difference(Question { eviction: Eviction::LRU, column: OWN_COLUMN }))?.waits)
    }

    fn first_tries(self, eviction: Eviction, column: usize) -> Option<Figure> {
        let base = self.base(eviction, column)?;
        let excess = |column| self.difference(Question { eviction, column })?.beyond(self.base(eviction, column)?);
        if !eviction.follows_stack() {
            return self.difference(Question { eviction, column })?.added_to(base);
        }
        // Miniatures add what the stack leaves out, at the main columns. Elsewhere that is taken to be in proportion.
        let (first, last) = (main_columns().next()?, main_columns().last()?);
        let below = column.clamp(first, last) / COLUMNS_PER_OCTAVE * COLUMNS_PER_OCTAVE;
        let scaled = |main: usize| {
            let share = base.value / self.base(eviction, main)?.value.max(1e-6);
            Some(excess(main).unwrap_or_default().scaled(if main == column { 1.0 } else { share.clamp(0.0, 2.0) }))
        };
        let mut between = scaled(below)?;
        if (first..last).contains(&column) && column != below {
            between.blend(scaled(below + COLUMNS_PER_OCTAVE)?, (column - below) as f32 / COLUMNS_PER_OCTAVE as f32);
        }
        Some(base.plus(between))
    }

    /// The figure of the stack that a policy's miniatures are set against.
    pub fn base(self, eviction: Eviction, column: usize) -> Option<Figure> {
        match eviction {
            Eviction::WORKING_SET if self.subject.eviction.is_working_set() => {
                self.evened(&self.estimate.working_set, column)
            }
            Eviction::WORKING_SET => {
                let figure = *self.estimate.working_set.first()?;
                Some(figure.with_value(figure.value.max(self.stack(column)?.value)))
            }
            _ => self.stack(column),
        }
    }

    fn evened(self, curve: &[Figure], column: usize) -> Option<Figure> {
        if self.estimate.may_rise && column > OWN_COLUMN { curve.get(column).copied() } else { falling(curve, column) }
    }

    fn difference(self, question: Question) -> Option<&'a Difference> {
        self.estimate.differences.get(self.subject.questions().position(|other| other == question)?)
    }
}

/// A point of a curve that cannot rise, though its estimates may. They are evened out away from the present capacity.
fn falling(curve: &[Figure], column: usize) -> Option<Figure> {
    let figure = *curve.get(column)?;
    let between = curve[column.min(OWN_COLUMN)..=column.max(OWN_COLUMN)].iter().map(|other| other.value);
    Some(figure.with_value(between.fold(figure.value, if column < OWN_COLUMN { f32::max } else { f32::min })))
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::estimate;
    use super::*;

    #[test]
    fn a_rise_is_evened_out_away_from_the_present_capacity() {
        let mut curve = vec![Figure::new(0.5, 0.0, 0.0); OWN_COLUMN + 2];
        (curve[0].value, curve[OWN_COLUMN + 1].value) = (0.25, 0.75);
        assert_eq!([0, OWN_COLUMN + 1].map(|column| falling(&curve, column).unwrap().value), [0.5; 2]);
    }

    #[test]
    fn on_a_loop_each_policy_has_its_own_figure_and_climb_has_none() {
        let subject = Subject::plain(100, Eviction::LRU);
        let estimate = estimate(subject, 0, (0..200).cycle().take(100_000));
        let ratio = |policy| {
            Curves { subject, estimate: &estimate }.figure(Eviction::Ours(policy), OWN_COLUMN).map(Figure::ratio)
        };
        assert_eq!([Policy::Lru, Policy::Fifo, Policy::Climb].map(ratio), [Some(1.0), Some(1.0), None]);
        // Random's hit ratio h solves h = exp(-2 (1 - h)).
        assert!((ratio(Policy::Random).unwrap() - 0.797).abs() < 0.01);
    }
}
