//! The exact curves against the definitions, written the slow and obvious way.

use cachescope::offline::History;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn history(requests: &[(u64, u64)], warm_up: usize) -> History {
    let mut history = History::new();
    for (position, &(key, weight)) in requests.iter().enumerate() {
        history.push(key, weight).unwrap();
        if position + 1 == warm_up {
            history.end_warm_up();
        }
    }
    history
}

fn plain_lru(requests: &[(u64, u64)], capacity: u64, warm_up: usize) -> u64 {
    let mut cache: Vec<(u64, u64)> = Vec::new();
    let mut misses = 0;
    for (position, &(key, weight)) in requests.iter().enumerate() {
        if let Some(at) = cache.iter().position(|entry| entry.0 == key) {
            cache[at..].rotate_left(1);
            continue;
        }
        misses += u64::from(position >= warm_up);
        if weight <= capacity {
            cache.push((key, weight));
        }
        while cache.iter().map(|entry| entry.1).sum::<u64>() > capacity {
            cache.remove(0);
        }
    }
    misses
}

fn plain_belady(keys: &[u64], capacity: u64, warm_up: usize) -> u64 {
    let mut cache: Vec<u64> = Vec::new();
    let mut misses = 0;
    for (position, key) in keys.iter().enumerate() {
        if cache.contains(key) {
            continue;
        }
        misses += u64::from(position >= warm_up);
        if cache.len() as u64 == capacity {
            let wait = |held: u64| keys[position..].iter().position(|&later| later == held).unwrap_or(usize::MAX);
            cache.swap_remove((0..cache.len()).max_by_key(|&at| wait(cache[at])).unwrap());
        }
        cache.push(*key);
    }
    misses
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn lru_matches_a_plain_list(
        requests in prop::collection::vec((0..30u64, 1..20u64), 20..300),
        unit_weights: bool,
        warm_up in 0..20usize,
    ) {
        let requests: Vec<_> = requests.iter().map(|&(key, weight)| (key, if unit_weights { 1 } else { weight })).collect();
        let capacities = [0, 1, 2, 7, 16, 29, 100, u64::MAX];
        let expected = capacities.map(|capacity| plain_lru(&requests, capacity, warm_up));
        prop_assert_eq!(history(&requests, warm_up).lru_misses(&capacities), expected);
    }

    #[test]
    fn belady_matches_a_search_of_the_future(keys in prop::collection::vec(0..40u64, 20..5000), warm_up in 0..20usize) {
        let requests: Vec<_> = keys.iter().map(|&key| (key, 1)).collect();
        let capacities = [1, 2, 7, 39, u64::MAX];
        let expected = capacities.map(|capacity| plain_belady(&keys, capacity, warm_up));
        prop_assert_eq!(history(&requests, warm_up).belady_misses(&capacities).unwrap(), expected);
    }
}

#[test]
fn there_is_no_optimum_with_weights_and_no_miss_without_requests() {
    assert_eq!(history(&[(1, 1), (2, 5)], 0).belady_misses(&[3]), None);
    assert_eq!(History::new().lru_misses(&[3]), [0]);
    assert_eq!(History::new().belady_misses(&[3]), Some(vec![0]));
}
