//! The papers' theorems, on random popularities.

use cachescope::model::{Majorization, Model, Popularity, Rora};
use proptest::prelude::*;
use proptest::sample::Index;

use super::support::{close, explicit, seeded, small_case, zipf, zipf_counts};

const ROUNDING: f64 = 1e-11;

/// A popularity, one that majorizes it, and a capacity. Moving requests to a key that has more always adds skew.
fn ordered_pair() -> impl Strategy<Value = (Popularity, Popularity, u64)> {
    let moves = prop::collection::vec((any::<Index>(), any::<Index>(), 0.05..0.9), 1..5);
    (small_case(9), moves).prop_map(|((flat, capacity), moves)| {
        let mut skewed = flat.clone();
        for (first, second, part) in moves {
            skewed.sort_by(f64::total_cmp);
            let from = first.index(skewed.len() - 1);
            let to = from + 1 + second.index(skewed.len() - 1 - from);
            skewed[to] += part * skewed[from];
            skewed[from] *= 1.0 - part;
        }
        (explicit(&flat), explicit(&skewed), capacity)
    })
}

fn on_ray(keys: &[f64], theta: f64) -> Popularity {
    Popularity::from_counts(keys.iter().map(|p| (1.0 - theta) / keys.len() as f64 + theta * p)).unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn more_skew_has_less_entropy((flat, skewed, _) in ordered_pair()) {
        prop_assert_eq!(skewed.majorization(&flat), Majorization::MoreSkewed);
        prop_assert_eq!(flat.majorization(&skewed), Majorization::LessSkewed);
        prop_assert_eq!(flat.majorization(&flat), Majorization::Equal);
        prop_assert!(skewed.entropy() < flat.entropy());
    }

    #[test]
    fn more_skew_misses_less_under_a0_fifo_and_any_rora((flat, skewed, capacity) in ordered_pair(), pinned: Index) {
        prop_assert!(skewed.a0(capacity) <= flat.a0(capacity) + ROUNDING);
        prop_assert!(skewed.fifo_exact(capacity).unwrap() <= flat.fifo_exact(capacity).unwrap() + ROUNDING);
        let top: Vec<u64> = (0..pinned.index(capacity as usize) as u64).collect();
        let rora = Rora::new(capacity, [(top.len() as u64, capacity - 1, 1.0)]).unwrap();
        prop_assert!(rora.miss_ratio(&skewed, &top).unwrap() <= rora.miss_ratio(&flat, &top).unwrap() + ROUNDING);
    }

    #[test]
    fn more_skew_spreads_inter_reference_times_about_the_same_mean((flat, skewed, _) in ordered_pair()) {
        // The convex order: with equal means, the mean of `min(time, limit)` is smaller for every limit.
        let (mut of_flat, mut of_skewed, mut beyond) = (0.0, 0.0, [1.0, 1.0]);
        for time in 1..300 {
            of_flat += beyond[0];
            of_skewed += beyond[1];
            prop_assert!(of_skewed <= of_flat + ROUNDING);
            beyond[0] -= flat.inter_reference_probability(time);
            beyond[1] -= skewed.inter_reference_probability(time);
        }
    }

    #[test]
    fn more_skew_has_stochastically_smaller_working_sets((flat, skewed, _) in ordered_pair(), window in 1..25u64) {
        let sizes = |popularity: &Popularity| popularity.working_set_size_distribution(window).unwrap();
        let mut lead = 0.0;
        for (skewed, flat) in sizes(&skewed).into_iter().zip(sizes(&flat)) {
            lead += skewed - flat;
            prop_assert!(lead >= -ROUNDING);
        }
    }

    #[test]
    fn a0_is_the_best_a_sigma_and_bounds_every_policy((keys, capacity) in small_case(9), start: Index) {
        let popularity = explicit(&keys);
        let a0 = popularity.a0(capacity);
        let kept = |start: usize| (0..capacity - 1).map(|at| (at + start as u64) % keys.len() as u64).collect::<Vec<_>>();
        close(popularity.a_sigma(&kept(0)).unwrap(), a0, ROUNDING);
        prop_assert!(popularity.a_sigma(&kept(start.index(keys.len()))).unwrap() >= a0 - ROUNDING);
        let one_place = Rora::new(capacity, [(0, 0, 1.0)]).unwrap();
        close(one_place.miss_ratio(&popularity, &kept(0)).unwrap(), a0, ROUNDING);
        for model in [Model::LruExact, Model::ClimbExact, Model::FifoExact] {
            prop_assert!(model.miss_ratio(&popularity, capacity).unwrap() >= a0 - ROUNDING);
        }
        prop_assert!(popularity.static_optimum(capacity) <= a0 && popularity.vmin(capacity) <= a0 + ROUNDING);
    }

    #[test]
    fn uniform_popularity_is_the_worst_for_lru((keys, capacity) in small_case(12)) {
        let popularity = explicit(&keys);
        close(popularity.uniform_bound(capacity), 1.0 - capacity as f64 / keys.len() as f64, ROUNDING);
        prop_assert!(popularity.lru_exact(capacity).unwrap() < popularity.uniform_bound(capacity));
    }

    #[test]
    fn longs_derivative_is_positive_and_a_finite_difference((keys, capacity) in small_case(8), theta in 0.05..0.95) {
        let popularity = explicit(&keys);
        let derivative = popularity.radial_derivative(capacity, theta).unwrap();
        prop_assert!(derivative > 0.0);
        let misses = |theta| on_ray(&keys, theta).lru_king(capacity).unwrap();
        close(derivative, (misses(theta - 1e-4) - misses(theta + 1e-4)) / 2e-4, 1e-5);
        for rank in 1..keys.len() as u64 {
            prop_assert!(popularity.pair_kernel(capacity, rank - 1, rank).unwrap() > 0.0);
        }
    }

    #[test]
    fn majorization_is_what_the_partial_sums_say(a in 0.0..2.0, b in 0.0..2.0, keys in [2..400u64, 2..400u64]) {
        let (first, second) = (explicit(&zipf_counts(a, keys[0])), explicit(&zipf_counts(b, keys[1])));
        let gaps = (1..400).map(|top| first.top_share(top) - second.top_share(top));
        let expected = match (gaps.clone().any(|gap| gap > 1e-10), gaps.clone().any(|gap| gap < -1e-10)) {
            (true, true) => Majorization::Incomparable,
            (true, false) => Majorization::MoreSkewed,
            (false, true) => Majorization::LessSkewed,
            (false, false) => Majorization::Equal,
        };
        for own in [&first, &zipf(a, keys[0])] {
            for other in [&second, &zipf(b, keys[1])] {
                prop_assert_eq!(own.majorization(other), expected);
            }
        }
        prop_assert_eq!(first.majorization(&zipf(a, keys[0])), Majorization::Equal);
    }
}

#[test]
fn steeper_zipf_laws_majorize_and_miss_less_under_lru_and_climb() {
    let laws: Vec<Popularity> = (0..20).map(|step| zipf(0.4 * f64::from(step), 30)).collect();
    for pair in laws.windows(2) {
        assert_eq!(pair[1].majorization(&pair[0]), Majorization::MoreSkewed);
        for model in [Model::LruExact, Model::ClimbExact] {
            assert!(model.miss_ratio(&pair[1], 6).unwrap() < model.miss_ratio(&pair[0], 6).unwrap());
        }
    }
}
