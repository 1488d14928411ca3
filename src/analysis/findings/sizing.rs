//! Advice on the capacity. It rests on the `reuse` curve, so it never offers memory for misses that memory cannot cure.

use super::{Case, say, small_cost, worthwhile};
use crate::snapshot::{CurvePoint, Finding, FindingKind};
use crate::units::percent;

/// A cliff sheds this much more than independent traffic of the same popularity would.
const CLIFF: f64 = 0.1;
/// The foot of a cliff is the first point with at most this share of the fall still ahead.
const FOOT: f64 = 0.15;

pub(super) fn oversized(case: &Case<'_>) -> Option<Finding> {
    let snapshot = case.snapshot;
    let now = case.snapshot.miss_ratio.reuse?;
    // A flat curve may also mean that the cache is far too small.
    if [FindingKind::Thrashing, FindingKind::Cliff, FindingKind::Grow].iter().any(|&kind| case.has(kind)) {
        return None;
    }
    let tolerated = case.tolerated(now);
    let fits = |point: &&CurvePoint, slack: f64| point.reuse.is_some_and(|then| then - now <= slack * tolerated);
    let smaller = || snapshot.curve.iter().filter(|point| point.capacity <= snapshot.capacity / 2);
    let half = smaller().next_back().filter(|half| fits(half, if case.standing { 2.0 } else { 1.0 }))?;
    let least = smaller().find(|point| fits(point, 1.0)).unwrap_or(half);
    let size = if least.capacity == snapshot.capacity / 2 { "Half the capacity".to_owned() } else { size(case, least) };
    Some(advise(least, format!("{size} {}.", small_cost(now, least.reuse?))))
}

pub(super) fn grow(case: &Case<'_>) -> Option<Finding> {
    let now = case.snapshot.miss_ratio.reuse?;
    let double = case.snapshot.curve_at(2.0)?;
    let then = double.reuse?;
    let gain = now - double.reuse?;
    (case.reaches(gain, worthwhile(now), case.chance(gain)) && !case.has(FindingKind::Cliff)).then(|| {
        advise(double, format!("Twice the capacity would cut misses from {} to {}.", percent(now), percent(then)))
    })
}

pub(super) fn cliff(case: &Case<'_>) -> Option<Finding> {
    let snapshot = case.snapshot;
    let now = snapshot.miss_ratio.reuse?;
    let independent = snapshot.miss_ratio.popularity?;
    let comparable = case.comparable(snapshot.curve_at(1.0)?)?;
    let fall = |point: &CurvePoint| Some((now - point.reuse?).min(comparable - case.comparable(point)?));
    let excess = |point: &CurvePoint| Some(fall(point)? - (independent - point.popularity?));
    let ahead = snapshot.capacity..=snapshot.capacity.saturating_mul(2);
    let ahead = || snapshot.curve.iter().filter(|point| ahead.contains(&point.capacity));
    let most = ahead().filter_map(excess).reduce(f64::max)?;
    let lowest = ahead().filter_map(|point| point.reuse).fold(now, f64::min);
    let foot = snapshot.capacity_for(lowest + FOOT * (now - lowest))?;
    let from = percent(now);
    let to = percent(foot.reuse?);
    let size = size(case, foot);
    case.reaches(most, CLIFF, case.chance(most)).then(|| {
        advise(foot, format!("{size} would hold keys that now just fail to fit, and cut misses from {from} to {to}."))
    })
}

fn size(case: &Case<'_>, point: &CurvePoint) -> String {
    let share = 100.0 * point.capacity as f64 / case.snapshot.capacity as f64;
    format!("A capacity of {} ({share:.0}% of today's)", case.snapshot.capacity_in_words(point.capacity))
}

fn advise(point: &CurvePoint, message: String) -> Finding {
    Finding { capacity: Some(point.capacity), miss_ratio: point.reuse, ..say(message) }
}
