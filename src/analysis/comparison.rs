//! A miniature's miss ratio, corrected by its control.
//!
//! Both see the same sample, so they share much of its error, and what the control should miss is known better. This is
//! the method of control variates. Chance in the requests is shared only as far as both miss the same ones. Too many or too
//! few keys move both alike, and over a long window that is the larger error.

use super::figure::Figure;
use crate::policy::Eviction;
use crate::simulation::{Comparison, Subject};

/// The standard error of what a miniature adds to its control, as a share of that, if it saw only a part of the history.
const PARTIAL_ERROR: f64 = 0.05;
/// About how far a miss ratio falls if the capacity grows by a share of itself, for each such share.
const SLOPE: f64 = 0.25;
/// A control that is more standard errors than this from the truth is on the other side of a cliff.
const CLIFF_ERRORS: f64 = 3.0;

/// The `truth` is the best figure for the control. The miniature runs this `eviction`.
pub(super) fn corrected(
    counts: Comparison,
    truth: Figure,
    eviction: Eviction,
    subject: Subject,
    absent: f64,
) -> Figure {
    let requests = f64::from(counts.requests);
    let traits = eviction.traits();
    let [misses, control, shared, waits, scale, control_scale, size_variance, full, partial] = [
        counts.misses,
        counts.control_misses,
        counts.shared_misses,
        counts.waits,
        counts.scale,
        counts.control_scale,
        counts.size_variance,
        counts.full,
        counts.partial,
    ]
    .map(|sum| f64::from(sum) / requests);

    // Each load that the sample lacks would have had its waiters too, so they only multiply the other misses.
    let all_misses = misses;
    let misses = (misses - waits).max(shared);
    // One more shared miss is imagined, so that a sample without any says that the two are alike.
    let one = control_scale / requests;
    let per_load = (all_misses + one) / (misses + one);
    let overlap = if control_scale > scale { (scale - 1.0).max(0.0) / (control_scale - 1.0) } else { 1.0 };
    let of_requests = one * (control + one);
    let of_keys = SLOPE.powi(2) * size_variance;
    let alike = shared + (misses.min(control) - shared) * of_keys / (of_keys + of_requests);
    let coefficient = overlap * (alike + one) / (control + one);
    // A policy that keeps a part of a loop has no cliff where its control has one.
    let by_chance = CLIFF_ERRORS * (size_variance + one * control.max(1.0)).sqrt() + absent;
    let leeway = if traits.is_deterministic || full == 0.0 || partial > 0.0 { f64::INFINITY } else { by_chance };
    let gap = truth.value - control;
    let explained = gap.clamp(-leeway, leeway);

    let disputed = (misses + control - 2.0 * shared).max(0.0);
    let residual = (misses - 2.0 * coefficient * shared + coefficient.powi(2) * control).max(0.0);
    let sampling =
        (scale - 1.0) * (misses - 2.0 * coefficient * shared) + coefficient.powi(2) * (control_scale - 1.0) * control;
    // The cache and its miniature draw different victims, or spread their keys differently.
    let chance = f64::from(!traits.is_deterministic || (subject.shards > 1 && eviction == subject.eviction));
    let unseen = full * (scale - 1.0 + chance) * scale / requests;
    let relative_bias = size_variance + partial * PARTIAL_ERROR.powi(2);
    let inherited = truth.scaled(coefficient);
    let loads = Figure {
        value: misses + coefficient * explained,
        bias: inherited.bias
            + relative_bias * residual.powi(2)
            + (traits.imitation_error * disputed).powi(2)
            + (coefficient * (gap - explained) / CLIFF_ERRORS).powi(2),
        noise: inherited.noise + (sampling.max(0.0) + chance * full * disputed + unseen.max(0.0)) / requests,
    };
    let figure = loads.scaled(per_load);
    // Those who wait for an expired entry mostly want a hot key, which a sample has too few or too many of.
    let hot_waits = if subject.limits.is_some() { waits * (1.0 - 1.0 / scale) * PARTIAL_ERROR } else { 0.0 };
    Figure { value: all_misses + per_load * (loads.value - misses), bias: figure.bias + hot_waits.powi(2), ..figure }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 10,000 sampled lookups that stand for so many each, these miss.
    fn figure(eviction: Eviction, scale: f32, [misses, control, shared]: [f32; 3], truth: f64) -> Figure {
        let requests = 10_000.0 * scale;
        let counts = Comparison {
            requests,
            misses: misses * scale,
            control_misses: control * scale,
            shared_misses: shared * scale,
            scale: requests * scale,
            control_scale: requests * scale,
            size_variance: requests * (scale - 1.0) / 16_000.0,
            full: requests,
            ..Comparison::default()
        };
        corrected(counts, Figure { value: truth, ..Figure::default() }, eviction, Subject::plain(16_000, eviction), 0.0)
    }

    #[test]
    fn it_is_exact_at_full_scale_and_less_sure_the_smaller_the_miniature() {
        let figures = [1.0, 4.0, 16.0].map(|scale| figure(Eviction::Fifo, scale, [6_000.0, 5_000.0, 4_500.0], 0.5));
        assert!(figures.iter().all(|figure| (figure.value - 0.6).abs() < 1e-6));
        assert!(figures[0].uncertainty() == 0.0 && figures[1].uncertainty() < figures[2].uncertainty());
    }

    #[test]
    fn only_a_policy_with_cliffs_follows_its_control_over_one() {
        // The sample's loop just fits, and the real one just does not.
        let [fifo, random] = [Eviction::Fifo, Eviction::Random].map(|policy| figure(policy, 16.0, [100.0; 3], 1.0));
        assert!(fifo.value > 0.99 && random.value < 0.15, "{fifo:?} {random:?}");
    }
}
