//! How soon keys are asked for again.

use super::curve::Curves;
use super::evidence::Evidence;
use super::independent::Independent;
use crate::policy::Policy;
use crate::simulation::grid::{self, COLUMNS, COLUMNS_PER_OCTAVE, OWN_COLUMN};
use crate::simulation::{Causes, Population};
use crate::snapshot::{Bucket, Correlation, Locality};

/// The partial Markov model has a β of at most 1, which chance may exceed by this much.
const BETA_BY_CHANCE: f64 = 0.05;
/// Nor does it apply where more than this share of the misses is of absent entries.
const FEW_ABSENT: f64 = 0.1;

pub(super) fn locality(evidence: &Evidence, population: Population, curves: &Curves<'_>) -> Locality {
    let Curves { subject, digest, .. } = curves;
    let distances = (0..COLUMNS)
        .step_by(COLUMNS_PER_OCTAVE)
        .filter_map(|column| Some((subject.capacity_at(column), curves.stack(column)?.ratio())));
    // The last kept time stands for the next power of two, since the share stays level.
    let last = digest.later().last().map(|(time, later)| (time.next_power_of_two(), later));
    let times = digest.later().filter(|(time, _)| time.is_power_of_two()).chain(last);

    // A sample may stand for more keys than there were requests.
    let requests = evidence.window.requests as f64;
    let working_set = (requests > 0.0).then_some(population.recent_keys.min(requests));
    let entries = (subject.capacity as f64 / population.mean_weight) as u64;
    let stay = digest.reuse_times().map(|times| times.characteristic_time(entries));
    let stay = stay.filter(|stay| stay.is_finite() && population.keys > entries as f64);
    Locality {
        reuse_distance: histogram(distances),
        reuse_time: histogram(times),
        working_set_keys: working_set,
        working_set_size: working_set.map(|keys| keys * population.mean_weight),
        distinct_keys: (evidence.requests > 0).then_some(population.keys.min(evidence.requests as f64)),
        characteristic_time_requests: stay,
        characteristic_time_seconds: stay.zip(evidence.window.seconds).map(|(stay, seconds)| stay * seconds / requests),
    }
}

/// Bars from the share of requests beyond each bound.
fn histogram(beyond: impl Iterator<Item = (u64, f64)>) -> Vec<Bucket> {
    let mut buckets = Vec::<Bucket>::new();
    let mut left = 1.0;
    for (bound, share) in beyond {
        if buckets.last().is_none_or(|last| last.up_to < Some(bound)) {
            let share = share.clamp(0.0, left);
            buckets.push(Bucket { up_to: Some(bound), share: left - share });
            left = share;
        }
    }
    if !buckets.is_empty() {
        buckets.push(Bucket { up_to: None, share: left });
    }
    buckets
}

/// Under the partial Markov model LRU misses β times as often as on independent traffic, at every capacity (Vanichpun
/// and Makowski 2005), so β is fitted along the curve.
pub(super) fn correlation(curves: &Curves<'_>, independent: &Independent<'_>) -> Option<Correlation> {
    let Curves { subject, digest, .. } = curves;
    // Misses of expired, removed or unstored entries have nothing to do with the order of requests.
    let Causes { expired, removed, never_stored, .. } = digest.causes;
    let absent = digest.share(expired + removed + never_stored);
    let both = |column: usize| {
        let reuse = curves.stack(column)?.ratio();
        Some((independent.predict(Policy::Lru, subject.capacity_at(column))?.0, reuse))
    };
    let (popularity, reuse) = both(OWN_COLUMN)?;
    let (products, squares) = grid::main_columns()
        .filter_map(both)
        .fold((0.0, 0.0), |sums, (popularity, reuse)| (sums.0 + popularity * reuse, sums.1 + popularity * popularity));
    let beta = Some(products / squares)
        .filter(|&beta| beta <= 1.0 + BETA_BY_CHANCE && squares > f32::EPSILON.into() && absent <= FEW_ABSENT * reuse);
    Some(Correlation { gap: popularity - reuse, beta: beta.map(|beta| beta.min(1.0)) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_add_up_to_one_though_bounds_repeat_and_shares_rise() {
        let bars = histogram([(1, 0.75), (1, 0.5), (2, 0.875), (4, 0.25)].into_iter());
        let bars = Vec::from_iter(bars.iter().map(|bar| (bar.up_to, bar.share)));
        assert_eq!(bars, [(Some(1), 0.25), (Some(2), 0.0), (Some(4), 0.5), (None, 0.25)]);
    }
}
