//! The curves over the time to live and the time to idle.

use super::back_end::Prices;
use super::curve::Curves;
use super::evidence::Period;
use super::figure::Figure;
use super::refresh;
use crate::simulation::grid::{self, OWN_COLUMN};
use crate::simulation::{Limits, NANOS_PER_SECOND, Topic, Varied};
use crate::snapshot::LifetimePoint;

pub(super) const TOO_LONG: &str = "it is longer than the cache has been observed";
pub(super) const TOO_THIN: &str = "too few of the cache's keys have been sampled so far";
const NO_MINIATURE: &str = "the application's miniatures cannot simulate a time to idle";

/// The cache has been `observed` for so many nanoseconds. If it has no prediction of its own, that is the `reason`.
pub(super) fn curves(
    curves: &Curves<'_>,
    period: &Period,
    prices: &Prices,
    observed: u64,
    reason: Option<&str>,
) -> [Vec<LifetimePoint>; 2] {
    let subject = curves.subject;
    // Without a clock that moves there is nothing to say about adding a lifetime.
    if subject.limits.is_none() && (observed == 0 || !Topic::has_lifetimes(subject)) {
        return Default::default();
    }
    let figures = |topic: Topic, nanos: u64| match reason {
        Some(reason) => Err(reason),
        None if !Topic::has_lifetimes(subject) => Err(NO_MINIATURE),
        None if nanos > observed => Err(TOO_LONG),
        None => curves.lifetime(topic).filter(|(figure, _)| figure.is_usable()).ok_or(TOO_THIN),
    };
    let today = curves.figure(subject.eviction, OWN_COLUMN).map(Figure::ratio);
    let point = |topic, nanos: u64| {
        let figures = figures(topic, nanos);
        let reuse = figures.ok().map(|(figure, _)| figure.ratio());
        let cost = prices.of_variant(today, reuse);
        LifetimePoint {
            seconds: nanos as f64 / NANOS_PER_SECOND as f64,
            reuse,
            reuse_uncertainty: figures.ok().map(|(figure, _)| figure.uncertainty()),
            mean_age_seconds: figures.ok().and_then(|(_, age)| age),
            reason: figures.err().map(str::to_owned),
            misses_per_second: cost.misses_per_second,
            reloads_per_second: reuse.and_then(|_| refresh::of_variant(curves, period, topic)),
            mean_wait_seconds: cost.mean_wait_seconds,
        }
    };
    [Varied::Live, Varied::Idle].map(|wanted| {
        if let Some(typical) = subject.typical_lifetime.filter(|_| wanted == Varied::Live) {
            let topic = |column| if column == OWN_COLUMN { Topic::Unchanged } else { Topic::Stretched(column as u8) };
            let time = |column| grid::scale_capacity(typical, grid::multiple(column));
            return grid::main_columns().map(|column| point(topic(column), time(column))).collect();
        }
        let points = (0..).zip(Limits::curves(subject.limits)).filter(|(_, (varied, _))| *varied == wanted);
        let topic =
            |place, limits| if Some(limits) == subject.limits { Topic::Unchanged } else { Topic::Lifetime(place) };
        let time = |limits: Limits| if wanted == Varied::Live { limits.live } else { limits.idle };
        let mut curve = Vec::from_iter(points.map(|(place, (_, limits))| point(topic(place, limits), time(limits))));
        curve.shrink_to_fit();
        curve
    })
}
