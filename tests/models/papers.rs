//! The figures that the papers print.

use cachescope::model::{Majorization, Model, PartialMarkov, Popularity, PowerLaw, Shape};

use super::support::{close, explicit, near, zipf};

/// Half of the last place of a figure with four decimals.
const ROUNDED: f64 = 0.000_05;

#[test]
fn fagins_table_one() {
    for (keys, printed) in [(10, 0.3492), (100, 0.3109), (1_000, 0.2968), (10_000, 0.2923)] {
        near(zipf(0.5, keys).fagin(keys * 6 / 10).miss_ratio, printed, ROUNDED);
    }
    near(zipf(0.5, 10).lru_king(6).unwrap(), 0.3518, ROUNDED);
    let shape = Shape::zipf(0.5).unwrap();
    near(shape.lru(0.6).unwrap(), 0.2902, ROUNDED);
    near(shape.a0(0.6).unwrap(), 0.2254, ROUNDED);
    near(shape.vmin(0.6).unwrap(), 0.0973, ROUNDED);
    near(zipf(0.5, 1_000_000_000_000).che(600_000_000_000).characteristic_time / 1e12, 1.1403, ROUNDED);
}

#[test]
fn fagins_arithmetic_case_has_his_closed_form() {
    let shape = Shape::arithmetic();
    for time in [0.1f64, 1.0, 5.0, 50.0] {
        let gone = (-2.0 * time).exp();
        let size = (2.0 * time + gone - 1.0) / (2.0 * time);
        let misses = (1.0 - gone * (1.0 + 2.0 * time)) / (2.0 * time * time);
        near(shape.lru(size).unwrap(), misses, 1e-6);
        near(shape.vmin(size - time * misses).unwrap(), misses, 1e-6);
    }
    // Nearly full, LRU misses twice as often as A0, and A0 twice as often as VMIN.
    close(shape.lru(0.99).unwrap(), 2e-4, 1e-3);
    close(shape.a0(0.99).unwrap(), 1e-4, 1e-3);
    close(shape.vmin(0.99).unwrap(), 0.5e-4, 1e-3);
}

#[test]
fn fagins_zipf_limit_is_berthets_closed_form_and_degenerates_from_one() {
    for exponent in [0.0, 0.3, 0.86, 0.99] {
        let (shape, law) = (Shape::zipf(exponent).unwrap(), PowerLaw::new(exponent).unwrap());
        for share in [0.001f64, 0.2, 0.9] {
            let optimum = 1.0 - share.powf(1.0 - exponent);
            near(shape.a0(share).unwrap(), optimum, 1e-6);
            near(shape.lru(share).unwrap(), optimum * law.lru_to_static(share).unwrap(), 1e-6);
        }
        assert_eq!([shape.lru(0.0), shape.lru(1.0)], [Ok(1.0), Ok(0.0)]);
    }
    assert_eq!(Shape::zipf(1.2).unwrap().lru(0.001), Ok(0.0));
}

#[test]
fn fagins_blocks_and_growth_keep_the_miss_ratio() {
    let pages = zipf(0.86, 1_000_000);
    for size in [4, 64] {
        let blocks = pages.blocked(size).unwrap();
        let held = (64_000 / size) as f64;
        near(blocks.fagin(64_000 / size).miss_ratio, pages.fagin(64_000).miss_ratio, 2.0 / held + 33.0 / (held * held));
        close(Model::Fagin.equivalent_capacity(&pages, 64_000, &blocks).unwrap() as f64, held, 0.005);
    }
    let (today, later) = (zipf(0.5, 1_000_000), zipf(0.5, 2_000_000));
    close(Model::Che.equivalent_capacity(&today, 100_000, &later).unwrap() as f64, 200_000.0, 0.002);
}

#[test]
fn eastons_model_misses_less_by_the_share_of_repeats() {
    let popularity = zipf(0.5, 100_000);
    let easton = PartialMarkov::easton(&popularity, 0.3).unwrap();
    let lru = easton.miss_ratio(Model::Fagin, 60_000).unwrap();
    close(lru, 0.7 * popularity.fagin(60_000).miss_ratio, 1e-12);
    close(easton.miss_ratio(Model::WorkingSet, 60_000).unwrap(), lru, 1e-4);
}

#[test]
fn berthets_maxima_and_jelenkovics_limit() {
    let law = |exponent| PowerLaw::new(exponent).unwrap();
    for (exponent, ratio, share, share_places) in
        [(1.0, 1.43227, 0.453, 5e-4), (0.5, 1.28732, 0.592_751, 5e-6), (1.0 / 3.0, 1.21657, 0.6729, 1e-4)]
    {
        near(law(exponent).worst_case().ratio, ratio, 1e-5);
        near(law(exponent).worst_case().capacity_share, share, share_places);
    }
    // The paper cuts 1.423626 off rather than rounding it.
    near(law(1.4).jelenkovic_limit(), 1.42362, 1e-5);
    close(law(1.4).lru_to_static(1e-30).unwrap(), law(1.4).jelenkovic_limit(), 1e-9);
    close(law(2.0).jelenkovic_limit(), std::f64::consts::FRAC_PI_2, 1e-12);
    near(law(1e9).jelenkovic_limit(), std::f64::consts::EULER_GAMMA.exp(), 1e-4);
    assert_eq!(law(0.9).jelenkovic_limit(), 1.0);
}

#[test]
fn the_closed_form_has_no_jump_at_whole_orders() {
    for exponent in [1.0, 0.5, 1.0 / 3.0, 0.25, 1.0 / 29.0, 1.0 / 30.0] {
        for capacity in [10, 5_000, 900_000] {
            let at = |exponent| PowerLaw::new(exponent).unwrap().miss_ratio(1_000_000, capacity);
            for step in [1e-15, 1e-12, 1e-9, 1e-6] {
                close(at(exponent - step), at(exponent), 20.0 * step + 1e-12);
                close(at(exponent + step), at(exponent), 20.0 * step + 1e-12);
            }
        }
    }
}

#[test]
fn the_closed_form_is_ches_for_many_keys_at_any_exponent() {
    for exponent in [0.0, 1e-9, 0.02, 0.25, 0.5, 0.75, 1.0, 1.5, 3.0, 12.0, 30.0] {
        for capacity in [10_000_000, 500_000_000, 999_000_000] {
            let closed = PowerLaw::new(exponent).unwrap().miss_ratio(1_000_000_000, capacity);
            close(closed, zipf(exponent, 1_000_000_000).che(capacity).miss_ratio, 1e-5);
        }
    }
}

#[test]
fn more_skew_can_cost_lru_and_climb_hits() {
    for rare in [0.05, 0.01] {
        let family = |top: f64| explicit(&[top, 1.0 - 2.0 * rare - top, rare, rare]);
        let tops = (0..=100).map(|step| 0.5 - rare + f64::from(step) / 100.0 * (0.5 - 2.0 * rare));
        let curve: Vec<Popularity> = tops.map(family).collect();
        assert!(curve.windows(2).all(|pair| pair[1].majorization(&pair[0]) == Majorization::MoreSkewed));
        let rises = |model: Model| {
            let ratios: Vec<f64> = curve.iter().map(|popularity| model.miss_ratio(popularity, 3).unwrap()).collect();
            ratios.windows(2).any(|pair| pair[1] > pair[0] * (1.0 + 1e-6))
        };
        assert!(rises(Model::LruExact) && rises(Model::ClimbExact));
        assert!(!rises(Model::FifoExact) && !rises(Model::A0));
    }
}

#[test]
fn theorem_23_the_working_set_misses_most_at_beta_keys_over_window() {
    let uniform = Popularity::uniform(10).unwrap();
    for window in [2, 10, 20, 50] {
        let misses = |percent: u32| {
            PartialMarkov::new(&uniform, f64::from(percent) / 100.0).unwrap().working_set_miss_ratio(f64::from(window))
        };
        for percent in 1..100 {
            assert_eq!(misses(percent + 1) > misses(percent), percent < 1_000 / window, "{window} at {percent}%");
        }
    }
}
