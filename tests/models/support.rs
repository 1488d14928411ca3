use cachescope::model::Popularity;
use cachescope::workload::{Keys, Workload};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[track_caller]
pub fn near(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} is not within {tolerance} of {expected}");
}

/// Asserts agreement to a relative tolerance.
#[track_caller]
pub fn close(got: f64, expected: f64, tolerance: f64) {
    near(got, expected, tolerance * expected.abs());
}

pub fn zipf(exponent: f64, keys: u64) -> Popularity {
    Popularity::zipf(exponent, keys).unwrap()
}

pub fn explicit(counts: &[f64]) -> Popularity {
    Popularity::from_counts(counts.iter().copied()).unwrap()
}

pub fn zipf_counts(exponent: f64, keys: u64) -> Vec<f64> {
    (1..=keys).map(|place| (place as f64).powf(-exponent)).collect()
}

pub fn normalized(counts: &[f64]) -> Vec<f64> {
    let total: f64 = counts.iter().sum();
    counts.iter().map(|count| count / total).collect()
}

pub fn zipf_keys(exponent: f64, keys: u64) -> Keys {
    Keys::zipf(exponent, keys).unwrap()
}

pub fn requests(workload: &Workload, seed: u64, length: usize) -> Vec<u64> {
    workload.stream(seed).take(length).collect()
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1977), failure_persistence: None, ..ProptestConfig::default() }
}

/// The probabilities of 3 to `most` keys, up to 400 times apart, and a capacity that leaves one or more out.
pub fn small_case(most: usize) -> impl Strategy<Value = (Vec<f64>, u64)> {
    prop::collection::vec((0.0..6.0).prop_map(f64::exp), 3..=most)
        .prop_flat_map(|counts| (Just(normalized(&counts)), 1..counts.len() as u64))
}

/// The share of `requests` that `misses`, after a warm-up of the first tenth, and the standard error of that share.
pub fn measure(
    mut stream: impl Iterator<Item = u64>,
    requests: usize,
    mut misses: impl FnMut(u64) -> bool,
) -> (f64, f64) {
    const BATCHES: usize = 30;
    let mut ratio =
        |length: usize| stream.by_ref().take(length).filter(|&key| misses(key)).count() as f64 / length as f64;
    ratio(requests / 10);
    let ratios: Vec<f64> = (0..BATCHES).map(|_| ratio(requests / BATCHES)).collect();
    let mean = ratios.iter().sum::<f64>() / BATCHES as f64;
    let squares: f64 = ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum();
    (mean, (squares / (BATCHES * (BATCHES - 1)) as f64).sqrt())
}

/// Asserts that a model is within four standard errors of a measurement, and that those are few enough to mean something.
#[track_caller]
pub fn lands_on((measured, error): (f64, f64), model: f64) {
    assert!(error < 0.002, "a standard error of {error} is too large to test anything");
    near(measured, model, 4.0 * error);
}
