//! Advice on the time to live, the time to idle and refreshing.

use super::{Case, say, small_cost, worthwhile};
use crate::snapshot::{Finding, LifetimePoint};
use crate::units::{about, duration, percent};

/// A longer lifetime is advised if it saves so many times what the same multiple of the capacity would.
const BETTER_THAN_CAPACITY: f64 = 4.0;
/// In a cache that misses this much, no lifetime matters.
const NEARLY_ALL: f64 = 0.95;

/// A curve whose own point is known.
struct Curve<'a> {
    name: &'a str,
    own: &'a LifetimePoint,
    points: &'a [LifetimePoint],
}

impl Curve<'_> {
    /// By how much more a point misses, and the error that it does not share with the cache's own.
    fn change(&self, point: &LifetimePoint) -> Option<(f64, f64)> {
        let error = (point.reuse_uncertainty?.powi(2) - self.own.reuse_uncertainty?.powi(2)).abs().sqrt();
        Some((point.reuse? - self.own.reuse?, error))
    }

    fn advise(&self, point: &LifetimePoint, effect: &str) -> Finding {
        let ages = self.own.mean_age_seconds.zip(point.mean_age_seconds);
        let age = ages.map_or(String::new(), |(now, then)| {
            format!(
                " The values that hits return would be {} old on average, instead of {}.",
                duration(then),
                duration(now)
            )
        });
        let message = format!(
            "A {} of {} instead of {} {effect}.{age}",
            self.name,
            duration(point.seconds),
            duration(self.own.seconds)
        );
        Finding { seconds: Some(point.seconds), miss_ratio: point.reuse, ..say(message) }
    }
}

fn curves<'a>(case: &Case<'a>) -> impl Iterator<Item = Curve<'a>> {
    case.snapshot.lifetime_curves().into_iter().filter_map(|(name, seconds, points)| {
        Some(Curve {
            name,
            own: points.iter().find(|point| Some(point.seconds) == seconds && point.reuse.is_some())?,
            points,
        })
    })
}

pub(super) fn longer(case: &Case<'_>) -> Option<Finding> {
    let helps = |curve: &Curve<'_>, point: &LifetimePoint| {
        let now = curve.own.reuse?;
        let (change, error) = curve.change(point).filter(|_| point.seconds > curve.own.seconds)?;
        let by_capacity = case.snapshot.miss_ratio.reuse?
            - case.snapshot.curve_at((point.seconds / curve.own.seconds).round())?.reuse?;
        let is_alone = case.reaches(-change / BETTER_THAN_CAPACITY, by_capacity, 0.0);
        let effect = format!(
            "would cut misses from {} to {}, which more capacity would not",
            percent(now),
            percent(now + change)
        );
        (is_alone && case.reaches(-change, worthwhile(now), error.max(case.chance(change))))
            .then(|| curve.advise(point, &effect))
    };
    curves(case).find_map(|curve| curve.points.iter().find_map(|point| helps(&curve, point)))
}

pub(super) fn shorter(case: &Case<'_>) -> Option<Finding> {
    let now = case.snapshot.miss_ratio.reuse?;
    let tolerated = case.tolerated(now) * if case.standing { 2.0 } else { 1.0 };
    let is_free = |curve: &Curve<'_>, point: &LifetimePoint| {
        curve.change(point).is_some_and(|(change, error)| change + error / 2.0 <= tolerated)
    };
    curves(case).filter(|_| now < NEARLY_ALL).find_map(|curve| {
        let shorter = curve.points.iter().rev().filter(|point| point.seconds < curve.own.seconds);
        let point = shorter.take_while(|point| is_free(&curve, point)).last()?;
        Some(curve.advise(point, &small_cost(curve.own.reuse?, point.reuse?)))
    })
}

pub(super) fn refresh(case: &Case<'_>) -> Option<Finding> {
    // A trace has no callers that wait.
    case.snapshot.uptime_seconds.or(case.snapshot.back_end.mean_load_seconds)?;
    let (trial, today) = (case.snapshot.refresh_trial.as_ref()?, &case.snapshot.miss_ratio);
    let (now, then) = (today.reuse?, trial.reuse?);
    let error = (trial.reuse_uncertainty?.powi(2) - today.reuse_uncertainty?.powi(2)).abs().sqrt();
    let message = format!(
        "Keys in use expire under their callers. With a refresh after {}, {} fewer requests a second would wait for a load, \
         and the back end would get {} more loads a second.",
        duration(trial.after_seconds),
        about(trial.waits_saved_per_second?),
        about(trial.loads_added_per_second?)
    );
    let finding = Finding { seconds: Some(trial.after_seconds), miss_ratio: Some(then), ..say(message) };
    case.reaches(now - then, worthwhile(now), error.max(case.chance(now - then))).then_some(finding)
}
