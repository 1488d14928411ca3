//! What emptying the cache would cost.
//!
//! Until an emptied cache is full again, it has exactly the keys that were asked for since. So after `t` requests it
//! misses the share of requests whose reuse time is longer than `t`, whatever its policy. LRU is then as it would have
//! been anyway. A policy that does better than LRU has yet to learn which keys to keep, which only a miniature
//! that is really emptied can tell.

use super::curve::Curves;
use super::evidence::Traffic;
use crate::simulation::Causes;
use crate::simulation::grid::OWN_COLUMN;
use crate::snapshot::WarmUp;

/// The cache is warm again once it misses at most this share more than today.
const NEARLY: f64 = 0.1;
/// The least that is tolerated, since a cache that misses nothing today would have to see even its rarest key again.
const FEWEST_MISSES: f64 = 1e-4;

const FILLED_BY_WRITES: &str = "the cache is filled by writes and not by its misses";
const TOO_SHORT: &str = "the cache has not been observed for long enough";
/// The `recovery` must be known for so many times as long as the warm-up, or its end might be a ripple of chance.
const CONFIRMED: f64 = 1.25;

pub(super) fn warm_up(curves: &Curves<'_>, traffic: &Traffic, requests_per_second: Option<f64>) -> WarmUp {
    let figures = requests_and_extra_misses(curves, &traffic.recovery).filter(|_| traffic.stores_misses);
    let Some((requests, extra_misses)) = figures else {
        let reason = if traffic.stores_misses { TOO_SHORT } else { FILLED_BY_WRITES };
        return WarmUp { reason: Some(reason.to_owned()), ..WarmUp::default() };
    };
    WarmUp {
        seconds: requests_per_second.filter(|&rate| rate > 0.0).map(|rate| requests / rate),
        requests: Some(requests),
        extra_misses: Some(extra_misses),
        reason: None,
    }
}

/// `recovery` has the extra misses of an emptied miniature after each number of requests.
fn requests_and_extra_misses(curves: &Curves<'_>, recovery: &[(f64, f64)]) -> Option<(f64, f64)> {
    let Curves { subject, digest, .. } = curves;
    let times = digest.reuse_times()?;
    // All of this is in loads, each of which brings as many waiting and repeated requests as it does today.
    let per_load = curves.misses_per_load();
    let today = curves.figure(subject.eviction, OWN_COLUMN)?.ratio() / per_load;
    let margin = (NEARLY * today).max(FEWEST_MISSES);
    // Of the keys that have been asked for since, as many are removed or never stored as today.
    let Causes { removed, never_stored, .. } = digest.causes;
    let absent = digest.share(removed + never_stored);
    let absent = (absent / (1.0 - today + absent).max(f64::EPSILON)).min(1.0);
    let miss_ratio = |time: f64| absent + (1.0 - absent) * times.working_set_miss_ratio(time);
    let extra_misses = |time: f64| (absent - today) * time + (1.0 - absent) * times.working_set_size(time);

    let full = times.characteristic_time((subject.capacity as f64 / digest.mean_weight()) as u64);
    let last = digest.later().last()?.0 as f64;
    let (time, extra) = match first_time(full.min(last), |time| miss_ratio(time) <= today + margin) {
        Some(time) => (time, extra_misses(time)),
        None if !full.is_finite() => return None,
        None if subject.eviction.traits().learns => {
            after_learning(recovery, full, margin * per_load).map(|(time, extra)| (time, extra / per_load))?
        }
        None => (full, extra_misses(full)),
    };
    Some((time, per_load * extra.max(0.0)))
}

/// The extra misses grow faster than the `margin` up to the time that is wanted, and more slowly from then on. So that is
/// where they are furthest ahead of it, which is far steadier than any one miss ratio. It is not before the cache is `full`.
fn after_learning(recovery: &[(f64, f64)], full: f64, margin: f64) -> Option<(f64, f64)> {
    let lead = |&(time, extra): &(f64, f64)| extra - margin * time;
    let points = recovery.iter().copied().filter(|&(time, _)| time >= full);
    let furthest = points.max_by(|a, b| lead(a).total_cmp(&lead(b)))?;
    (CONFIRMED * furthest.0 <= recovery.last()?.0).then_some(furthest)
}

/// The least time up to `last` at which a condition holds that, once true, stays so.
fn first_time(last: f64, holds: impl Fn(f64) -> bool) -> Option<f64> {
    let mut early = 0.0_f64;
    let mut late = Some(last).filter(|&last| holds(last))?;
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = early.midpoint(late);
        *(if holds(middle) { &mut late } else { &mut early }) = middle;
    }
    Some(late.round())
}
