//! The real caches, on generated streams, against each model.

use cachescope::model::{Group, Model, PartialMarkov, Popularity, StackModel};
use cachescope::workload::Workload;
use cachescope::{Cache, Policy};

use super::support::{lands_on, measure, near, zipf, zipf_counts, zipf_keys};

const REQUESTS: usize = 450_000;

/// The steady miss ratio of a cache with one shard, and its standard error.
fn run(policy: Policy, capacity: u64, workload: &Workload) -> (f64, f64) {
    let cache =
        Cache::builder("model").capacity(capacity).policy(policy).shards(1).counters_only().seed(1).build().unwrap();
    measure(workload.stream(1), REQUESTS, |key| cache.get(&key).is_none() && cache.insert(key, ()))
}

#[test]
fn small_caches_land_on_the_exact_models() {
    let (popularity, workload) = (zipf(0.9, 16), Workload::independent(zipf_keys(0.9, 16)));
    let policies = [
        (Policy::Lru, &[Model::LruExact, Model::LruKing, Model::LruLong][..]),
        (Policy::Fifo, &[Model::FifoExact]),
        (Policy::Random, &[Model::FifoExact]),
        (Policy::Climb, &[Model::ClimbExact]),
    ];
    for (policy, models) in policies {
        for capacity in [2, 7] {
            let measured = run(policy, capacity, &workload);
            models.iter().for_each(|model| lands_on(measured, model.miss_ratio(&popularity, capacity).unwrap()));
        }
    }
}

#[test]
fn larger_caches_land_on_the_approximations() {
    let (popularity, workload) = (zipf(0.6, 20_000), Workload::independent(zipf_keys(0.6, 20_000)));
    let lru = run(Policy::Lru, 2_000, &workload);
    for model in [Model::Che, Model::Fagin] {
        lands_on(lru, model.miss_ratio(&popularity, 2_000).unwrap());
    }
    // The closed form takes the ranks as continuous, which is right only where the hottest few draw little.
    let flatter = run(Policy::Lru, 2_000, &Workload::independent(zipf_keys(0.3, 20_000)));
    lands_on(flatter, Model::PowerLaw.miss_ratio(&zipf(0.3, 20_000), 2_000).unwrap());
    for policy in [Policy::Fifo, Policy::Random] {
        lands_on(run(policy, 2_000, &workload), popularity.fifo(2_000).miss_ratio);
    }
    // CLIMB has to be small to converge within a test.
    lands_on(run(Policy::Climb, 25, &Workload::independent(zipf_keys(1.0, 100))), zipf(1.0, 100).climb(25));
}

#[test]
fn the_working_set_lands_on_its_miss_ratio_and_size() {
    let popularity = zipf(0.8, 500);
    for (beta, window) in [(1.0, 10), (1.0, 300), (0.4, 300)] {
        let model = PartialMarkov::new(&popularity, beta).unwrap();
        let workload = Workload::partial_markov(zipf_keys(0.8, 500), beta).unwrap();
        let policy = Policy::WorkingSet { window };
        let cache = Cache::builder("model").capacity(window).policy(policy).shards(1).counters_only().build().unwrap();
        let (mut held, mut requests) = (0, 0);
        let measured = measure(workload.stream(1), REQUESTS, |key| {
            cache.purge();
            (held, requests) = (held + cache.len(), requests + 1);
            cache.get(&key).is_none() && cache.insert(key, ())
        });
        lands_on(measured, model.working_set_miss_ratio(window as f64));
        near(held as f64 / f64::from(requests) / model.working_set_size(window as f64), 1.0, 0.005);
    }
}

#[test]
fn repeats_scale_the_misses_by_beta_under_all_but_climb() {
    let popularity = zipf(0.9, 40);
    let model = PartialMarkov::new(&popularity, 0.4).unwrap();
    let workload = Workload::partial_markov(zipf_keys(0.9, 40), 0.4).unwrap();
    for (policy, exact) in
        [(Policy::Lru, Model::LruExact), (Policy::Fifo, Model::FifoExact), (Policy::Random, Model::FifoExact)]
    {
        lands_on(run(policy, 8, &workload), model.miss_ratio(exact, 8).unwrap());
    }
    let (climb, error) = run(Policy::Climb, 8, &workload);
    assert!(climb > 0.4 * popularity.climb_exact(8).unwrap() + 8.0 * error);
}

#[test]
fn caches_land_on_the_stack_model() {
    let model = StackModel::new(zipf_counts(0.7, 300)).unwrap();
    let workload = Workload::lru_stack(zipf_keys(0.7, 300));
    for size in [5, 100] {
        lands_on(run(Policy::Lru, size, &workload), model.lru_miss_ratio(size));
        let working_set = run(Policy::WorkingSet { window: size }, size, &workload);
        lands_on(working_set, model.working_set_miss_ratio(size).unwrap());
    }
}

#[test]
fn a_weighted_cache_lands_on_the_weighted_approximations() {
    let weight = |key: u64| if key < 500 { 1 + key % 7 } else { 10 };
    let groups = zipf_counts(0.8, 10_000).into_iter().zip(0..);
    let groups = groups.map(|(count, key)| Group::new(1.0, count).with_weight(weight(key) as f64));
    let popularity = Popularity::from_groups(groups).unwrap();
    for (policy, model) in [(Policy::Lru, Model::Che), (Policy::Fifo, Model::Fifo)] {
        let builder = Cache::builder("model").capacity(10_000).policy(policy).shards(1).counters_only();
        let cache = builder.weigher(move |&key, ()| weight(key)).build().unwrap();
        let stream = Workload::independent(zipf_keys(0.8, 10_000)).stream(1);
        let measured = measure(stream, REQUESTS, |key| cache.get(&key).is_none() && cache.insert(key, ()));
        lands_on(measured, model.miss_ratio(&popularity, 10_000).unwrap());
    }
}

/// The 2005 paper's Figure 1: a request is fresh with probability `beta`, and otherwise one of the last `history`.
#[test]
fn lru_misses_rise_with_beta_at_every_history() {
    for (capacity, history) in [(10, 1), (10, 3), (10, 5), (40, 2), (40, 4)] {
        let curve = [0.1, 0.4, 0.7, 1.0].map(|beta| {
            let repeats = vec![(1.0 - beta) / history as f64; history];
            let workload = Workload::higher_order_markov(zipf_keys(0.8, 100), &repeats).unwrap();
            let (measured, error) = run(Policy::Lru, capacity, &workload);
            // The paper also finds that a history within the capacity makes next to no difference.
            near(measured, beta * zipf(0.8, 100).lru_exact(capacity).unwrap(), 0.005);
            (measured, error)
        });
        assert!(curve.is_sorted_by(|a, b| a.0 + 4.0 * a.1 < b.0 - 4.0 * b.1), "{curve:?}");
    }
}
