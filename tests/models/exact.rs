//! The exact models against their definitions, summed term by term, and the approximations against the exact models.

use cachescope::model::{Group, Model, Popularity, ReuseTimes};
use proptest::prelude::*;

use super::support::{close, explicit, near, seeded, small_case, zipf, zipf_counts};

/// The mean miss ratio over all ordered states of a cache, each with the given weight.
fn over_states(keys: &[f64], capacity: u64, weight: impl Fn(&[f64]) -> f64) -> f64 {
    fn visit(state: &mut Vec<f64>, outside: &[f64], capacity: usize, each: &mut dyn FnMut(&[f64], f64)) {
        if state.len() == capacity {
            return each(state, outside.iter().sum());
        }
        for key in 0..outside.len() {
            state.push(outside[key]);
            visit(state, &[&outside[..key], &outside[key + 1..]].concat(), capacity, each);
            state.pop();
        }
    }
    let (mut misses, mut total) = (0.0, 0.0);
    visit(&mut Vec::new(), keys, capacity as usize, &mut |state, outside| {
        misses += weight(state) * outside;
        total += weight(state);
    });
    misses / total
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn three_ways_to_exact_lru_give_kings_sum((keys, capacity) in small_case(7)) {
        let king = over_states(&keys, capacity, |state| {
            (0..state.len()).map(|depth| state[depth] / (1.0 - state[..depth].iter().sum::<f64>())).product()
        });
        let popularity = explicit(&keys);
        close(popularity.lru_king(capacity).unwrap(), king, 1e-11);
        close(popularity.lru_exact(capacity).unwrap(), king, 1e-11);
        close(popularity.lru_long(capacity).unwrap(), king, 1e-9);
    }

    #[test]
    fn climb_and_fifo_have_their_product_forms((keys, capacity) in small_case(7)) {
        let climb = |state: &[f64]| state.iter().rev().zip(1..).map(|(p, level)| p.powi(level)).product();
        let popularity = explicit(&keys);
        close(popularity.climb_exact(capacity).unwrap(), over_states(&keys, capacity, climb), 1e-11);
        let fifo = over_states(&keys, capacity, |state| state.iter().product());
        close(popularity.fifo_exact(capacity).unwrap(), fifo, 1e-11);
    }

    #[test]
    fn the_working_set_size_distribution_counts_every_sequence((keys, _) in small_case(4), window in 0..7u32) {
        let mut expected = vec![0.0; keys.len().min(window as usize) + 1];
        for sequence in 0..keys.len().pow(window) {
            let requests = (0..window).map(|place| sequence / keys.len().pow(place) % keys.len());
            let seen = requests.clone().fold(0u32, |seen, key| seen | 1 << key);
            expected[seen.count_ones() as usize] += requests.map(|key| keys[key]).product::<f64>();
        }
        let got = explicit(&keys).working_set_size_distribution(window.into()).unwrap();
        prop_assert_eq!(got.len(), expected.len());
        got.iter().zip(expected).for_each(|(got, expected)| near(*got, expected, 1e-12));
    }

    #[test]
    fn the_mean_search_cost_is_the_sum_over_pairs((keys, _) in small_case(12)) {
        let costs = explicit(&keys).search_cost_distribution().unwrap();
        let pairs = (0..keys.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let above: f64 = pairs.map(|(a, b)| 2.0 * keys[a] * keys[b] / (keys[a] + keys[b])).sum();
        close(costs.iter().sum(), 1.0, 1e-11);
        close(costs.iter().zip(0..).map(|(chance, depth)| chance * f64::from(depth)).sum(), above, 1e-10);
    }
}

#[test]
fn exact_lru_keeps_its_digits_when_misses_are_very_rare() {
    for (exponent, capacity) in [(8.0, 5), (20.0, 11), (40.0, 1), (40.0, 6)] {
        let popularity = zipf(exponent, 12);
        close(popularity.lru_exact(capacity).unwrap(), popularity.lru_king(capacity).unwrap(), 1e-10);
    }
    let cliff = explicit(&[1.0, 1.0, 1e-40, 1e-40, 1e-41]);
    for capacity in 1..5 {
        close(cliff.lru_exact(capacity).unwrap(), cliff.lru_king(capacity).unwrap(), 1e-10);
        let keys: Vec<f64> = (0..5).map(|rank| cliff.probability(rank)).collect();
        close(cliff.fifo_exact(capacity).unwrap(), over_states(&keys, capacity, |state| state.iter().product()), 1e-10);
    }
}

#[test]
fn exact_models_of_equal_keys_miss_what_does_not_fit() {
    let uniform = Popularity::uniform(2_000).unwrap();
    for capacity in [1, 7, 1_000, 1_999] {
        let expected = 1.0 - capacity as f64 / 2_000.0;
        close(uniform.lru_exact(capacity).unwrap(), expected, 1e-10);
        close(uniform.fifo_exact(capacity).unwrap(), expected, 1e-10);
    }
    close(uniform.climb_exact(7).unwrap(), 0.9965, 1e-10);
}

#[test]
fn exact_fifo_does_not_underflow_at_a_hundred_thousand_keys() {
    // The symmetric polynomials of two kinds of key are a short sum of binomials, which logarithms can hold.
    let (hot, cold, capacity) = (5_000, 95_000, 10_000);
    let log_binomials = |keys: usize| {
        let logs = (0..keys).scan(0.0, |log, taken| {
            *log += ((keys - taken) as f64 / (taken + 1) as f64).ln();
            Some(*log)
        });
        [0.0].into_iter().chain(logs).collect::<Vec<f64>>()
    };
    let (of_hot, of_cold) = (log_binomials(hot), log_binomials(cold));
    let rare = 1.0 / (30.0 * hot as f64 + cold as f64);
    let log_polynomial = |degree: usize| {
        let terms = (0..=hot).map(|k| of_hot[k] + of_cold[degree - k] + k as f64 * 30f64.ln());
        let largest = terms.clone().fold(0.0, f64::max);
        largest + terms.map(|term| (term - largest).exp()).sum::<f64>().ln()
    };
    let expected = (capacity + 1) as f64 * rare * (log_polynomial(capacity + 1) - log_polynomial(capacity)).exp();
    let popularity = Popularity::from_groups([Group::new(hot as f64, 30.0), Group::new(cold as f64, 1.0)]).unwrap();
    close(popularity.fifo_exact(capacity as u64).unwrap(), expected, 1e-9);

    let skewed = zipf(0.8, 100_000);
    near(skewed.fifo_exact(10_000).unwrap(), skewed.fifo(10_000).miss_ratio, 1e-5);
}

#[test]
fn a_zipf_law_in_groups_equals_its_single_keys() {
    for exponent in [0.0, 0.3, 1.0, 2.5] {
        let (grouped, single) = (zipf(exponent, 20_000), explicit(&zipf_counts(exponent, 20_000)));
        for capacity in [1, 77, 3_333, 19_990] {
            for model in [Model::Che, Model::Fagin, Model::Fifo, Model::A0, Model::Static, Model::Vmin] {
                close(
                    model.miss_ratio(&grouped, capacity).unwrap(),
                    model.miss_ratio(&single, capacity).unwrap(),
                    1e-9,
                );
            }
            close(grouped.probability(capacity), single.probability(capacity), 1e-9);
            close(grouped.top_share(capacity), single.top_share(capacity), 1e-9);
        }
        close(grouped.entropy(), single.entropy(), 1e-9);
        close(grouped.a_sigma(&[9_000, 0, 4]).unwrap(), single.a_sigma(&[0, 4, 9_000]).unwrap(), 1e-9);
        let sums: Vec<f64> = zipf_counts(exponent, 20_000).chunks(7).map(|block| block.iter().sum()).collect();
        for blocks in [grouped.blocked(7), single.blocked(7)] {
            close(blocks.unwrap().che(500).miss_ratio, explicit(&sums).che(500).miss_ratio, 1e-9);
        }
    }
}

#[test]
fn approximations_stay_within_their_documented_errors() {
    let bounds = [
        (Model::Che, Model::LruExact, 10, 0.002),
        (Model::Che, Model::LruExact, 100, 1e-4),
        (Model::Fagin, Model::LruExact, 10, 0.006),
        (Model::Fifo, Model::FifoExact, 10, 0.01),
        (Model::Fifo, Model::FifoExact, 100, 0.001),
        (Model::Climb, Model::ClimbExact, 3, 0.01),
        (Model::Climb, Model::ClimbExact, 10, 0.004),
    ];
    for (approximate, exact, capacity, bound) in bounds {
        for exponent in [0.2, 0.8, 1.2, 2.0] {
            for popularity in [zipf(exponent, 2 * capacity), zipf(exponent, 10 * capacity)] {
                let ratio = |model: Model| model.miss_ratio(&popularity, capacity).unwrap();
                near(ratio(approximate), ratio(exact), bound);
            }
        }
    }
}

#[test]
fn hit_probabilities_fill_the_cache_and_give_the_miss_ratio() {
    let popularity = zipf(0.9, 500);
    for solved in [popularity.che(60), popularity.fagin(60), popularity.fifo(60)] {
        let keys = (0..500).map(|rank| popularity.probability(rank));
        close(keys.clone().map(|p| solved.hit_probability(p)).sum(), 60.0, 1e-10);
        close(keys.map(|p| p * (1.0 - solved.hit_probability(p))).sum(), solved.miss_ratio, 1e-10);
    }
}

#[test]
fn inter_reference_times_give_the_working_set_and_fagins_relation() {
    let popularity = zipf(0.7, 50);
    let bars: Vec<_> = (1..10_000).map(|time| (time..=time, popularity.inter_reference_probability(time))).collect();
    close(bars.iter().map(|(time, chance)| *time.start() as f64 * chance).sum(), 50.0, 1e-10);
    let times = ReuseTimes::new(bars, 0.0).unwrap();
    for window in [1.0, 10.0, 200.0] {
        close(times.working_set_miss_ratio(window), popularity.working_set_miss_ratio(window), 1e-10);
        close(times.working_set_size(window), popularity.working_set_size(window), 1e-10);
    }
    for capacity in [1, 5, 25, 49] {
        // Between whole windows a histogram is a chord of Fagin's curve, off by at most an eighth of its bend.
        let fagin = popularity.fagin(capacity);
        let at = |step: f64| popularity.working_set_miss_ratio(fagin.characteristic_time.floor().max(1.0) + step);
        near(times.lru_miss_ratio(capacity), fagin.miss_ratio, (at(-1.0) - 2.0 * at(0.0) + at(1.0)) / 8.0);
    }
    let sizes = popularity.working_set_size_distribution(200).unwrap();
    let mean = sizes.iter().zip(0..).map(|(chance, size)| chance * f64::from(size)).sum();
    close(mean, popularity.working_set_size(200.0), 1e-10);
}

#[test]
fn a_wide_bar_of_reuse_times_equals_its_single_times() {
    let wide = ReuseTimes::new([(3..=12, 10.0), (41..=60, 40.0)], 5.0).unwrap();
    let bars = (3..=12).map(|time| (time..=time, 1.0)).chain((41..=60).map(|time| (time..=time, 2.0)));
    let single = ReuseTimes::new(bars, 5.0).unwrap();
    for capacity in 0..70 {
        close(wide.lru_miss_ratio(capacity), single.lru_miss_ratio(capacity), 1e-12);
        near(wide.working_set_size(wide.characteristic_time(capacity)), capacity as f64, 1e-10);
    }
}
