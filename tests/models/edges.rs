//! Bad input, extreme input, refusals and the inverse question.

use cachescope::model::{
    Error, Group, Model, PartialMarkov, Popularity, PowerLaw, ReuseTimes, Rora, Shape, StackModel,
};
use proptest::prelude::*;

use super::support::{close, explicit, near, seeded, zipf};

const AT_ANY_SIZE: [Model; 8] =
    [Model::Che, Model::Fagin, Model::Fifo, Model::Climb, Model::WorkingSet, Model::A0, Model::Static, Model::Vmin];

fn instead(outcome: Result<f64, Error>) -> Option<Model> {
    match outcome {
        Err(Error::Refused { instead, .. }) => instead,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn bad_numbers_are_errors() {
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(Popularity::from_counts([1.0, bad]).is_err() && Popularity::zipf(bad, 10).is_err());
        assert!(Popularity::from_groups([Group::new(bad, 1.0)]).is_err());
        assert!(Popularity::from_groups([Group::new(1.0, 1.0).with_weight(bad)]).is_err());
        assert!(PowerLaw::new(bad).is_err() && Shape::zipf(bad).is_err() && StackModel::new([1.0, bad]).is_err());
        assert!(ReuseTimes::new([(1..=1, bad)], 1.0).is_err() && Rora::new(2, [(0, 1, bad)]).is_err());
        assert!(
            PartialMarkov::new(&zipf(1.0, 5), bad).is_err() && Model::Che.capacity_for(&zipf(1.0, 5), bad).is_err()
        );
    }
    assert!(Popularity::from_counts([0.0, 0.0]).is_err() && Popularity::from_counts([]).is_err());
    assert!(Popularity::zipf(1.0, 0).is_err() && StackModel::new([0.0]).is_err() && ReuseTimes::new([], 0.0).is_err());
    assert!(ReuseTimes::new([(1..=4, 1.0), (4..=5, 1.0)], 0.0).is_err());
    assert!(Shape::new(|x| x / 2.0).is_err() && Shape::new(|x| 4.0 * x - 3.0 * x * x).is_err());
    assert!(zipf(1.0, 5).a_sigma(&[1, 1]).is_err() && zipf(1.0, 5).a_sigma(&[5]).is_err());
    assert!(Rora::new(2, [(0, 2, 1.0)]).is_err() && Rora::new(2, [(0, 1, 0.5)]).is_err());
    assert!(Rora::new(2, [(0, 0, 1.0)]).unwrap().miss_ratio(&zipf(1.0, 5), &[]).is_err());
}

#[test]
fn no_room_misses_all_and_room_for_all_misses_none() {
    for keys in [1, 2, 1_000_000_000, u64::MAX] {
        for model in Model::ALL {
            let ends = [0, keys, u64::MAX].map(|capacity| model.miss_ratio(&zipf(0.8, keys), capacity));
            assert_eq!(ends, [Ok(1.0), Ok(0.0), Ok(0.0)], "{model}");
            assert_eq!(model.as_str().parse(), Ok(*model));
        }
    }
    assert_eq!(explicit(&[3.0, 0.0, 1.0, 0.0]).che(2).miss_ratio, 0.0);
    assert_eq!(explicit(&[f64::MAX, f64::MAX]).static_optimum(1), 0.5);
}

#[test]
fn any_exponent_gives_a_ratio_or_a_refusal() {
    for exponent in [1e-300, 1e-9, 25.0, 300.0, 2_000.0, 1e300] {
        for (keys, capacity) in [(2, 1), (12, 1), (12, 3), (12, 11), (u64::MAX, 5), (u64::MAX, u64::MAX / 2)] {
            let popularity = zipf(exponent, keys);
            for model in Model::ALL {
                match model.miss_ratio(&popularity, capacity) {
                    Ok(ratio) => assert!((0.0..=1.0).contains(&ratio), "{model}: {ratio} at {exponent}, {capacity}"),
                    Err(_) => assert!(model.approximation().is_some(), "{model} at {exponent}"),
                }
            }
        }
    }
}

#[test]
fn exact_models_refuse_and_name_the_approximation() {
    let huge = zipf(0.8, 1_000_000_000);
    let weighted = Popularity::from_groups([Group::new(9.0, 1.0).with_weight(2.0)]).unwrap();
    let fractional = Popularity::from_groups([Group::new(9.5, 1.0)]).unwrap();
    for model in [Model::LruExact, Model::LruKing, Model::LruLong, Model::FifoExact, Model::ClimbExact] {
        for (popularity, capacity) in [(&huge, 2), (&huge, 500_000_000), (&weighted, 4), (&fractional, 4)] {
            assert_eq!(instead(model.miss_ratio(popularity, capacity)), model.approximation());
            assert_eq!(Some(model.or_approximation(popularity, capacity)), model.approximation());
        }
        assert_eq!(model.or_approximation(&zipf(0.8, 10), 4), model);
    }
    assert_eq!(instead(zipf(8.0, 18).lru_long(9)), Some(Model::LruExact));
    assert_eq!(instead(Model::PowerLaw.miss_ratio(&fractional, 4)), Some(Model::Che));
    assert!(huge.search_cost_distribution().is_err() && huge.working_set_size_distribution(10).is_err());
    assert!(zipf(1.0, 10).working_set_size_distribution(u64::MAX).is_err());
}

#[test]
fn the_least_capacity_reaches_the_target_and_one_less_does_not() {
    let (small, huge) = (zipf(0.9, 12), zipf(0.9, 1_000_000_000));
    let cases = Model::ALL.iter().map(|&model| (model, &small)).chain(AT_ANY_SIZE.map(|model| (model, &huge)));
    for (model, popularity) in cases {
        for target in [0.0, 0.01, 0.3, 0.95] {
            let capacity = model.capacity_for(popularity, target).unwrap();
            assert!(model.miss_ratio(popularity, capacity).unwrap() <= target * (1.0 + 1e-10), "{model}");
            assert!(model.miss_ratio(popularity, capacity - 1).unwrap() > target, "{model}");
        }
        assert_eq!(model.capacity_for(popularity, 1.0), Ok(0));
    }
    for model in [Model::Che, Model::Fifo, Model::LruExact, Model::FifoExact, Model::Static] {
        assert_eq!(model.capacity_for(&Popularity::uniform(100).unwrap(), 0.3), Ok(70));
    }
    let too_large = Popularity::from_groups([Group::new(1e15, 1.0).with_weight(1e15)]).unwrap();
    assert!(Model::Che.capacity_for(&too_large, 0.5).is_err());
}

#[test]
fn equal_weights_only_change_the_unit() {
    let groups = [Group::new(30.0, 50.0), Group::new(300.0, 4.0), Group::new(3_000.0, 1.0)];
    let plain = Popularity::from_groups(groups).unwrap();
    let heavy = Popularity::from_groups(groups.map(|group| group.with_weight(512.0))).unwrap();
    for model in AT_ANY_SIZE {
        for capacity in [10, 330, 2_000] {
            close(model.miss_ratio(&heavy, 512 * capacity).unwrap(), model.miss_ratio(&plain, capacity).unwrap(), 1e-9);
        }
    }
}

#[test]
fn a_key_heavier_than_the_cache_always_misses() {
    let popularity = Popularity::from_groups([Group::new(1.0, 5.0).with_weight(100.0), Group::new(5.0, 3.0)]).unwrap();
    for model in [Model::Che, Model::Fagin, Model::Fifo, Model::Climb, Model::Static, Model::A0] {
        near(model.miss_ratio(&popularity, 99).unwrap(), 0.25, 1e-12);
    }
    near(PartialMarkov::new(&popularity, 0.5).unwrap().miss_ratio(Model::Che, 99).unwrap(), 0.25, 1e-12);
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn wild_groups_give_sound_curves(
        groups in prop::collection::vec((-1.0..15.0, -15.0..0.0, -1.0..9.0), 1..12),
        weighted: bool,
    ) {
        let group = |&(keys, probability, weight): &(f64, f64, f64)| {
            let weight = if weighted { 10f64.powf(weight).floor() } else { 1.0 };
            Group::new(10f64.powf(keys), 10f64.powf(probability)).with_weight(weight)
        };
        let popularity = Popularity::from_groups(groups.iter().map(group)).unwrap();
        for model in AT_ANY_SIZE {
            let mut before = 1.0;
            for capacity in (0..64).step_by(3).map(|power| 1 << power).chain([u64::MAX]) {
                let ratio = model.miss_ratio(&popularity, capacity).unwrap();
                prop_assert!((0.0..=1.0).contains(&ratio), "{model}: {ratio}");
                prop_assert!(weighted || ratio <= before + 1e-9, "{model} rises from {before} to {ratio} at {capacity}");
                let optimum = popularity.static_optimum(capacity);
                prop_assert!(weighted || model == Model::Vmin || capacity == 1 || ratio >= optimum - 1e-9, "{model}");
                before = ratio;
            }
        }
        for capacity in (0..64).map(|power| 1u64 << power).filter(|&size| (size as f64) < popularity.total_weight()) {
            let window = popularity.working_set(capacity).characteristic_time;
            close(popularity.working_set_size(window), capacity as f64, 1e-9);
        }
    }
}
