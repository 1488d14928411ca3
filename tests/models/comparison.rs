use cachescope::comparison::{Comparison, Error, Lead, compare};
use cachescope::workload::Workload;

use super::support::{near, requests, zipf, zipf_keys};

const LENGTH: usize = 120_000;
const KEYS: u64 = 20_000;

fn trace(exponent: f64, beta: f64, seed: u64) -> Vec<u64> {
    requests(&Workload::partial_markov(zipf_keys(exponent, KEYS), beta).unwrap(), seed, LENGTH)
}

fn compared(a: &[u64], b: &[u64]) -> Comparison {
    let comparison = compare(a, b, &[500]).unwrap();
    let split = &comparison.miss_ratios[0];
    near(split.popularity + split.ordering + split.length, split.b - split.a, 1e-12);
    comparison
}

#[test]
fn the_same_traffic_shows_no_difference_at_any_length() {
    for (seed, beta, length) in [(1, 1.0, LENGTH), (2, 1.0, LENGTH / 10), (3, 0.3, LENGTH), (4, 0.3, LENGTH / 4)] {
        let comparison = compared(&trace(0.8, beta, seed), &trace(0.8, beta, 10 + seed)[..length]);
        assert_eq!((comparison.skew.beyond_noise, comparison.correlation.stronger), (Lead::Equal, Some(Lead::Equal)));
        let split = &comparison.miss_ratios[0];
        [split.change - split.length, split.popularity, split.ordering]
            .into_iter()
            .for_each(|part| near(part, 0.0, 0.015));
    }
}

#[test]
fn a_part_of_drifting_traffic_is_not_taken_for_more_skewed_than_the_whole() {
    let whole = requests(&Workload::shift(zipf_keys(0.8, KEYS), 5_000, 777).unwrap(), 1, LENGTH);
    let comparison = compared(&whole, &whole[..LENGTH / 6]);
    assert_eq!((comparison.skew.beyond_noise, comparison.common_keys), (Lead::Equal, comparison.b.keys));
    near(comparison.miss_ratios[0].popularity, 0.0, 0.015);
}

#[test]
fn more_skew_is_put_down_to_popularity() {
    let comparison = compared(&trace(0.8, 1.0, 1), &trace(0.9, 1.0, 2));
    assert_eq!((comparison.skew.observed, comparison.skew.beyond_noise), (Lead::B, Lead::B));
    assert!(comparison.b.entropy_bits < comparison.a.entropy_bits);
    assert_eq!(comparison.correlation.stronger, None);
    let split = &comparison.miss_ratios[0];
    near(split.popularity, zipf(0.9, KEYS).che(500).miss_ratio - zipf(0.8, KEYS).che(500).miss_ratio, 0.008);
    near(split.ordering, 0.0, 0.004);
}

#[test]
fn bursts_are_put_down_to_ordering_and_not_taken_for_skew() {
    let comparison = compared(&trace(0.8, 0.5, 1), &trace(0.8, 1.0, 2));
    assert_eq!((comparison.skew.beyond_noise, comparison.correlation.stronger), (Lead::Equal, Some(Lead::A)));
    near(comparison.miss_ratios[0].ordering, 0.5 * zipf(0.8, KEYS).che(500).miss_ratio, 0.015);
}

#[test]
fn reordering_a_trace_changes_nothing_but_the_ordering() {
    let original = trace(0.8, 1.0, 1);
    let mut sorted = original.clone();
    sorted.sort_unstable();
    let comparison = compared(&original, &sorted);
    assert_eq!((comparison.skew.observed, comparison.correlation.stronger), (Lead::Equal, Some(Lead::B)));
    assert_eq!(comparison.miss_ratios[0].popularity, 0.0);
    assert_eq!(comparison.miss_ratios[0].b, comparison.b.keys as f64 / LENGTH as f64);
}

#[test]
fn renamed_keys_are_equally_skewed_but_outside_the_correlation_order() {
    let original = trace(0.8, 1.0, 1);
    let renamed: Vec<u64> = original.iter().map(|key| KEYS - 1 - key).collect();
    let comparison = compared(&original, &renamed);
    assert_eq!((comparison.skew.observed, comparison.correlation.stronger), (Lead::Equal, None));
    assert_eq!(comparison.miss_ratios[0].change, 0.0);
}

#[test]
fn crossing_curves_are_incomparable() {
    let few_equal_keys = requests(&Workload::independent(zipf_keys(0.0, 1_000)), 1, LENGTH);
    let comparison = compared(&few_equal_keys, &trace(1.0, 1.0, 2));
    assert_eq!((comparison.skew.observed, comparison.skew.beyond_noise), (Lead::Incomparable, Lead::Incomparable));

    // A loop repeats more than independent requests at its own length, and less at every other lag.
    let independent = requests(&Workload::independent(zipf_keys(0.0, 16)), 1, LENGTH);
    let looping = requests(&Workload::looping(16).unwrap(), 1, LENGTH);
    assert_eq!(compared(&independent, &looping).correlation.stronger, Some(Lead::Incomparable));
}

#[test]
fn tiny_traces_are_compared_and_empty_ones_refused() {
    for length in [1, 2, 3, 33] {
        let comparison = compared(&vec![5; length], &[1, 2, 1]);
        assert_eq!((comparison.skew.observed, comparison.skew.beyond_noise), (Lead::A, Lead::Equal));
    }
    assert_eq!(compare(&[], &[1], &[]), Err(Error::Empty));
}
