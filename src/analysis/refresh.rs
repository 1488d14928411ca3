//! The reloads of a cache that refreshes its entries, and what a refresh would do for one that does not.

use super::curve::Curves;
use super::evidence::Period;
use super::lifetimes::{TOO_LONG, TOO_THIN};
use crate::simulation::grid::{self, COLUMNS_PER_OCTAVE, OWN_COLUMN};
use crate::simulation::{NANOS_PER_SECOND, Topic};
use crate::snapshot::RefreshTrial;

/// The share of the requests that reload in a miniature.
fn share(curves: &Curves<'_>, topic: Topic) -> Option<f64> {
    curves.comparison(topic, curves.subject.eviction).map(|counts| f64::from(counts.reloads / counts.requests))
}

/// The reloads in a second of a cache whose miniature has so many `simulated`, beside the cache's `own` miniature.
fn rate(curves: &Curves<'_>, period: &Period, simulated: Option<f64>, own: Topic) -> Option<f64> {
    curves.subject.refresh_after()?;
    let (simulated, own, seconds) = (simulated?, share(curves, own)?, period.elapsed.filter(|&seconds| seconds > 0.0)?);
    // Today's are counted, so the sample need only say how they would change.
    let reloads = if own > 0.0 { period.reloads as f64 * simulated / own } else { period.requests as f64 * simulated };
    Some(reloads / seconds)
}

/// The reloads in a second at the capacity of a column. Between two miniatures they are taken to be in proportion.
pub(super) fn at_column(curves: &Curves<'_>, period: &Period, column: usize) -> Option<f64> {
    let below = grid::main_columns().filter(|&main| main <= column).last()?;
    let along = (column - below) as f64 / COLUMNS_PER_OCTAVE as f64;
    let at = |column: usize| share(curves, Topic::Column(column as u8));
    let (from, to) = (at(below)?, if column == below { at(below)? } else { at(below + COLUMNS_PER_OCTAVE)? });
    rate(curves, period, Some(from + (to - from) * along), Topic::OWN)
}

/// The same for a variant of the cache.
pub(super) fn of_variant(curves: &Curves<'_>, period: &Period, topic: Topic) -> Option<f64> {
    rate(curves, period, share(curves, topic), Topic::Unchanged)
}

/// The cache has been `observed` for so many nanoseconds. If it has no prediction of its own, that is the `reason`.
pub(super) fn trial(curves: &Curves<'_>, period: &Period, observed: u64, reason: Option<&str>) -> Option<RefreshTrial> {
    let subject = curves.subject;
    let blank = RefreshTrial {
        after_seconds: subject.trial_refresh()? as f64 / NANOS_PER_SECOND as f64,
        ..RefreshTrial::default()
    };
    let figures = || {
        let (then, _) = curves.lifetime(Topic::Refreshed).filter(|(figure, _)| figure.is_usable())?;
        Some((curves.figure(subject.eviction, OWN_COLUMN)?, then, share(curves, Topic::Refreshed)?))
    };
    let reason = reason.or((subject.limits?.live > observed).then_some(TOO_LONG));
    let Some((today, then, reloads)) = figures().filter(|_| reason.is_none()) else {
        return Some(RefreshTrial { reason: Some(reason.unwrap_or(TOO_THIN).to_owned()), ..blank });
    };
    let saved = (today.ratio() - then.ratio()).max(0.0);
    let added = added_loads(curves, saved).unwrap_or(reloads);
    let per_second =
        |share: f64| Some(share * period.requests as f64 / period.elapsed.filter(|&seconds| seconds > 0.0)?);
    Some(RefreshTrial {
        reuse: Some(then.ratio()),
        reuse_uncertainty: Some(then.uncertainty()),
        waits_saved_per_second: per_second(saved),
        reloads_per_second: per_second(added + saved * loads_per_miss(curves)),
        loads_added_per_second: per_second(added),
        ..blank
    })
}

/// Among the misses of expired entries, the share that load and do not wait for another's load.
fn loads_per_miss(curves: &Curves<'_>) -> f64 {
    let causes = curves.digest.causes;
    if causes.expired > 0.0 { f64::from(1.0 - causes.expired_waits / causes.expired) } else { 1.0 }
}

/// The share of the requests by which the loads rise if so many misses are `saved`.
///
/// That is a small difference of two large counts, so both are taken from the same sample. The sample's error in how
/// many hot keys it has is then divided out.
fn added_loads(curves: &Curves<'_>, saved: f64) -> Option<f64> {
    let counts = curves.comparison(Topic::Refreshed, curves.subject.eviction)?;
    let sampled = f64::from(counts.control_misses - counts.misses);
    (sampled > 0.0).then(|| saved * (f64::from(counts.reloads) / sampled - loads_per_miss(curves)).max(0.0))
}
