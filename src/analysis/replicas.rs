//! The miss ratio if the traffic were spread over more caches like this one.

use super::back_end::Prices;
use super::curve::Curves;
use super::figure::Figure;
use crate::simulation::grid::{COLUMNS_PER_OCTAVE, OWN_COLUMN};
use crate::simulation::{REPLICAS, Topic};
use crate::snapshot::ReplicaPoint;

const NO_MINIATURE: &str = "the application's miniatures cannot stand for a replica";
const TOO_THIN: &str = "too few of the cache's keys have been sampled so far";

/// The cache `is_full` once it has had more keys than fit. If it has no prediction of its own, that is the `reason`.
pub(super) fn curve(curves: &Curves<'_>, prices: &Prices, is_full: bool, reason: Option<&str>) -> Vec<ReplicaPoint> {
    let subject = curves.subject;
    let today = curves.figure(subject.eviction, OWN_COLUMN).filter(|_| reason.is_none());
    let point = |replicas: u8| {
        let column = OWN_COLUMN + replicas.ilog2() as usize * COLUMNS_PER_OCTAVE;
        let by_key = today.and_then(|_| by_key(curves, replicas, column)).filter(|figure| figure.is_usable());
        let at_random = today.and_then(|today| at_random(today, curves, replicas, is_full));
        let at_random = at_random.filter(|figure| figure.is_usable());
        let key_cost = prices.at_column(column, by_key.map(Figure::ratio));
        let random_cost = prices.of_variant(today.map(Figure::ratio), at_random.map(Figure::ratio));
        let missing = reason.unwrap_or(if Topic::has_replicas(subject) { TOO_THIN } else { NO_MINIATURE });
        ReplicaPoint {
            replicas: replicas.into(),
            at_random: at_random.map(Figure::ratio),
            by_key: by_key.map(Figure::ratio),
            at_random_uncertainty: at_random.map(Figure::uncertainty),
            by_key_uncertainty: by_key.map(Figure::uncertainty),
            at_random_misses_per_second: random_cost.misses_per_second,
            by_key_misses_per_second: key_cost.misses_per_second,
            at_random_mean_wait_seconds: random_cost.mean_wait_seconds,
            by_key_mean_wait_seconds: key_cost.mean_wait_seconds,
            reason: at_random.and(by_key).is_none().then(|| missing.to_owned()),
        }
    };
    REPLICAS.map(point).into()
}

/// Caches that share the keys out are one cache of their total capacity, with as many shards.
fn by_key(curves: &Curves<'_>, replicas: u8, column: usize) -> Option<Figure> {
    let Some(window) = curves.subject.window else { return curves.figure(curves.subject.eviction, column) };
    // Each working set counts only its own requests, so its window is as many times longer too.
    let lru = curves.stack(column)?;
    let lapsed = curves.digest.reuse_times()?.working_set_miss_ratio(window as f64 * f64::from(replicas));
    let (beyond, _) = curves.beyond_and_absent(column);
    Some(Figure { value: lru.value + (lapsed - beyond).max(0.0), ..lru })
}

fn at_random(today: Figure, curves: &Curves<'_>, replicas: u8, is_full: bool) -> Option<Figure> {
    let mut figure = curves.replicas(replicas)?;
    // While nothing is evicted, a warm replica misses a key only if the one cache does, and then once. A miniature may
    // take many times as long to get there.
    if !is_full && !curves.subject.is_trace {
        figure.value = figure.value.min(f64::from(replicas) * today.value);
    }
    Some(figure)
}
