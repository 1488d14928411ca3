//! The default shards cost at most 0.01 of the miss ratio, however few entries come to fit.

use std::thread;

use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, CacheBuilder, Clock, Policy};

use super::support::{POLICIES, SECOND, Task, entries, fill, later};

const MIB: u64 = 1 << 20;

type Weight = fn(u64) -> u64;

fn builder(policy: Policy, capacity: u64) -> CacheBuilder<u64, u64> {
    Cache::builder("shards").capacity(capacity).policy(policy).seed(3).counters_only()
}

/// After a warm-up. A value is its `weight`.
fn miss_ratio(cache: &Cache<u64, u64>, keys: Keys, weight: Weight) -> f64 {
    let mut keys = Workload::independent(keys).stream(5);
    let mut misses = |requests| {
        keys.by_ref().take(requests).filter(|&key| cache.get(&key).is_none() && cache.insert(key, weight(key))).count()
    };
    misses(50_000);
    misses(200_000) as f64 / 2e5
}

#[test]
#[ignore = "takes over ten seconds"]
fn heavy_entries_miss_as_in_one_shard() {
    fn spread(key: u64) -> u64 {
        key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40
    }
    // The keys, and their weights: alike, and then ever more unlike.
    let cases: [(u64, Weight); 8] = [
        (8, |_| 16 * MIB),
        (100, |_| MIB),
        (450, |_| MIB / 4),
        (1_500, |_| MIB / 17),
        (9_000, |_| MIB / 66),
        (6_000, |key| 1 + spread(key) % (MIB / 8)),
        (3_000, |key| if spread(key).is_multiple_of(10) { MIB } else { 100 }),
        (20_000, |key| if spread(key).is_multiple_of(100) { MIB } else { 1_000 }),
    ];
    for (policy, (keys, weight)) in POLICIES.into_iter().flat_map(|policy| cases.map(|case| (policy, case))) {
        let builder = || builder(policy, 64 * MIB).weigher(|_, &weight| weight);
        let [default, one] = [builder(), builder().shards(1)]
            .map(|builder| miss_ratio(&builder.build().unwrap(), Keys::zipf(0.9, keys).unwrap(), weight));
        assert!(default - one <= 0.01, "{policy}, {keys} keys: {default} against {one}");
    }
}

#[test]
#[ignore = "takes over ten seconds"]
fn a_cache_that_has_shrunk_misses_as_a_new_one() {
    for (policy, capacity) in
        POLICIES.into_iter().flat_map(|policy| [5, 100, 1_000, 9_000].map(|capacity| (policy, capacity)))
    {
        let [shrunk, new] = [100_000, capacity].map(|capacity| builder(policy, capacity).build().unwrap());
        [&shrunk, &new].into_iter().for_each(|cache| fill(cache, 1 << 40..(1 << 40) + 20_000));
        shrunk.resize(capacity).unwrap();
        let [shrunk, new] =
            [shrunk, new].map(|cache| miss_ratio(&cache, Keys::zipf(0.9, 2 * capacity).unwrap(), |_| 1));
        assert!(shrunk - new <= 0.01, "{policy} at {capacity}: {shrunk} against {new}");
    }
}

#[test]
fn entries_keep_their_order_lifetimes_and_loads_when_they_move() {
    for policy in POLICIES {
        let clock = Clock::manual();
        let cache = builder(policy, 100_000).clock(clock.clone()).build().unwrap();
        (0..200).for_each(|key| _ = cache.insert_with_ttl(key, key, SECOND * (1 + key as u32 % 2)));
        let leader = Task::pending(cache.get_or_insert_with_async(999, later(1)));
        for capacity in [300, 100_000, 300] {
            cache.resize(capacity).unwrap();
            assert!((0..200).all(|key| cache.peek(&key) == Some(key)));
        }
        let waiter = Task::pending(cache.get_or_insert_with_async(999, async { unreachable!() }));
        assert_eq!((leader.finish(), waiter.finish(), cache.remove(&999)), (1, 1, Some(1)));
        clock.advance(SECOND);
        assert!(entries(&cache).into_iter().eq((1..200).step_by(2).map(|key| (key, key))));
    }
    let cache = builder(Policy::Lru, 100_000).build().unwrap();
    fill(&cache, 0..8_000);
    cache.resize(8_000).unwrap();
    cache.resize(4_000).unwrap();
    assert!((5_000..8_000).all(|key| cache.contains_key(&key)));
}

#[test]
fn an_iterator_sees_each_entry_once_though_the_cache_is_resized_under_it() {
    let cache = builder(Policy::Lru, 100_000).build().unwrap();
    fill(&cache, 0..200);
    let mut keys = Vec::from_iter(cache.iter().map(|(key, _)| (cache.resize(200 + key), key).1));
    keys.sort_unstable();
    assert!(keys.into_iter().eq(0..200));
}

#[test]
fn no_thread_loses_an_entry_while_they_move() {
    for policy in POLICIES {
        let cache = &builder(policy, 100_000).build().unwrap();
        let work = |first: u64| {
            for round in 0..300 {
                for key in first..first + 50 {
                    let old = (round > 0).then(|| round - 1);
                    assert_eq!((cache.get(&key), cache.remove(&key)), (old, old));
                    assert_eq!(cache.get_or_insert_with(key, || round), round);
                }
            }
        };
        thread::scope(|scope| {
            let workers = [0, 50, 100].map(|first| scope.spawn(move || work(first)));
            let capacities = [200, 100_000, 2_000].into_iter().cycle();
            let busy = capacities.take_while(|_| !workers.iter().all(|worker| worker.is_finished()));
            busy.for_each(|capacity| cache.resize(capacity).unwrap());
        });
        assert_eq!(cache.len(), 150);
    }
}
