use cachescope::workload::{Keys, Workload};

use super::support::{lands_on, measure, near, normalized, requests, zipf, zipf_counts, zipf_keys};

/// Asserts that `draws` fit `probabilities` by Pearson's test, at five standard deviations.
#[track_caller]
fn fits(draws: impl Iterator<Item = u64>, probabilities: &[f64]) {
    const DRAWS: usize = 300_000;
    let mut counts = vec![0.0; probabilities.len()];
    draws.take(DRAWS).for_each(|draw| counts[draw as usize] += 1.0);
    let expected = probabilities.iter().map(|probability| probability * DRAWS as f64);
    let statistic: f64 = counts.iter().zip(expected).map(|(count, mean)| (count - mean).powi(2) / mean.max(1.0)).sum();
    let cells = probabilities.len() as f64;
    assert!(statistic < cells + 5.0 * (2.0 * cells).sqrt(), "{statistic} over {cells} cells");
}

#[test]
fn keys_come_as_often_as_they_should() {
    for exponent in [0.0, 1e-12, 0.4, 1.0 - 1e-13, 1.0, 1.3, 2.5, 9.0, 1e6] {
        for keys in [1, 2, 40] {
            fits(Workload::independent(zipf_keys(exponent, keys)).stream(1), &normalized(&zipf_counts(exponent, keys)));
        }
    }
    let counts = [3.0, 0.0, 10.0, 0.5];
    fits(Workload::independent(Keys::from_counts(counts).unwrap()).stream(1), &normalized(&counts));
}

#[test]
fn a_billion_keys_follow_the_law_in_every_octave() {
    for exponent in [0.0, 0.5, 1.0, 1.2] {
        let law = zipf(exponent, 1_000_000_000);
        let octaves: Vec<f64> = (0..30).map(|at| law.top_share((2 << at) - 1) - law.top_share((1 << at) - 1)).collect();
        let stream = Workload::independent(zipf_keys(exponent, 1_000_000_000)).stream(3);
        fits(stream.inspect(|&key| assert!(key < 1_000_000_000)).map(|key| (key + 1).ilog2().into()), &octaves);
    }
}

#[test]
fn markov_streams_repeat_at_their_lags() {
    // With so many keys, only a repeat gives the same one twice.
    let workload = Workload::higher_order_markov(Keys::uniform(u64::MAX).unwrap(), &[0.0, 0.0, 0.3]).unwrap();
    let trace = requests(&workload, 1, 200_000);
    let repeats = |lag: usize| trace.iter().zip(&trace[lag..]).filter(|(a, b)| a == b).count() as f64 / 2e5;
    assert_eq!([repeats(1), repeats(2)], [0.0, 0.0]);
    near(repeats(3), 0.3, 0.005);

    let bursty = Workload::partial_markov(zipf_keys(1.0, 100), 0.4).unwrap();
    lands_on(measure(bursty.stream(1), 600_000, |key| key < 3), zipf(1.0, 100).top_share(3));
}

#[test]
fn the_stack_model_asks_for_the_key_at_the_drawn_depth() {
    let depths = zipf_keys(0.6, 700);
    let drawn = Workload::independent(depths.clone()).stream(5);
    let mut stack: Vec<u64> = Vec::new();
    for (key, depth) in Workload::lru_stack(depths).stream(5).zip(drawn).take(30_000) {
        let expected = if (depth as usize) < stack.len() { stack.remove(depth as usize) } else { stack.len() as u64 };
        assert_eq!(key, expected);
        stack.insert(0, key);
    }
}

#[test]
fn scans_loops_and_shifts() {
    assert_eq!(requests(&Workload::scan(7), 1, 3), [7, 8, 9]);
    assert_eq!(requests(&Workload::scan(u64::MAX), 1, 2), [u64::MAX, 0]);
    assert_eq!(requests(&Workload::looping(3).unwrap(), 1, 7), [0, 1, 2, 0, 1, 2, 0]);
    let only_first = Keys::from_counts([1.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    assert_eq!(requests(&Workload::shift(only_first, 2, 3).unwrap(), 1, 7), [0, 0, 3, 3, 1, 1, 4]);
}

#[test]
fn seeds_decide_the_stream_and_bad_parameters_are_errors() {
    let workload = Workload::independent(zipf_keys(0.8, 1_000));
    assert_eq!(requests(&workload, 1, 100), requests(&workload, 1, 100));
    assert_ne!(requests(&workload, 1, 100), requests(&workload, 2, 100));

    let keys = || zipf_keys(1.0, 10);
    assert!(Keys::zipf(-0.1, 10).is_err() && Keys::zipf(f64::NAN, 10).is_err() && Keys::zipf(1.0, u64::MAX).is_err());
    assert!(Keys::uniform(0).is_err() && Keys::from_counts([0.0]).is_err() && Keys::from_counts([1.0, -1.0]).is_err());
    assert!(
        Workload::partial_markov(keys(), 1.1).is_err() && Workload::higher_order_markov(keys(), &[0.6, 0.6]).is_err()
    );
    assert!(Workload::looping(0).is_err() && Workload::shift(keys(), 0, 1).is_err());
}
