//! The capacity is exact, whatever the shards and the weights.

use std::thread;

use cachescope::{Cause, Change, ConfigError, Policy};

use super::support::{Heard, Setup, entries, fill, on_every_policy};

#[test]
fn capacity_n_holds_n_keys_and_no_more() {
    on_every_policy(|setup| {
        for capacity in [1, 2, 7, 8, 100, 5_000] {
            let cache = setup.cache(capacity);
            fill(&cache, 0..capacity);
            assert!((0..capacity).all(|key| cache.contains_key(&key)), "capacity {capacity}");
            for key in capacity..2 * capacity + 50 {
                cache.insert(key, key);
                assert!(cache.contains_key(&key));
                assert_eq!(cache.len() as u64, capacity);
            }
            assert_eq!(cache.iter().count() as u64, capacity);
        }
    });
}

#[test]
fn threads_that_fill_it_together_evict_nothing_early() {
    on_every_policy(|setup| {
        for capacity in [4, 4_000] {
            let cache = &setup.cache(capacity);
            let fill_from = |first: u64| {
                thread::scope(|scope| {
                    for part in 0..4 {
                        scope.spawn(move || fill(cache, (first + part..first + capacity).step_by(4)));
                    }
                })
            };
            fill_from(0);
            assert!((0..capacity).all(|key| cache.contains_key(&key)));
            fill_from(capacity);
            assert_eq!(cache.iter().count() as u64, capacity);
        }
    });
}

#[test]
fn room_freed_in_one_shard_serves_any_other() {
    on_every_policy(|setup| {
        for removed in [1, 30, 3_000] {
            let cache = setup.cache(4_000);
            fill(&cache, 0..6_000);
            let mut kept = entries(&cache);
            kept.drain(..removed).for_each(|(key, _)| _ = cache.remove(&key));
            fill(&cache, (10_000..).take(removed));
            assert!(kept.iter().all(|(key, _)| cache.contains_key(key)));
            assert_eq!(cache.len(), 4_000);
        }
    });
}

#[test]
fn an_entry_as_heavy_as_the_cache_is_admitted() {
    on_every_policy(|setup| {
        let cache = setup.weighted(10_000);
        (0..1_000).for_each(|key| _ = cache.insert(key, 10));
        assert!(cache.insert(5_000, 6_000));
        assert_eq!((cache.peek(&5_000), cache.weight()), (Some(6_000), 10_000));
        assert!(cache.insert(5_000, 10_000));
        assert_eq!(entries(&cache), [(5_000, 10_000)]);
    });
}

#[test]
fn a_heavier_one_is_rejected_and_takes_the_older_value_with_it() {
    on_every_policy(|setup| {
        let heard = Heard::default();
        let cache = setup.builder(100).weigher(|_, &value| value).on_evict(heard.listener()).build().unwrap();
        fill(&cache, 1..=3);
        assert!(!cache.insert(1, 101));
        assert_eq!(cache.compute(2, |_| Change::Put(u64::MAX)), None);
        assert_eq!(cache.get_or_insert_with(4, || 101), 101);
        assert_eq!(entries(&cache), [(3, 3)]);
        assert_eq!(heard.take(), [(1, 1, Cause::Replaced), (2, 2, Cause::Replaced)]);
        assert_eq!(cache.monitor().snapshot().counters.rejections, Some(3));
    });
}

#[test]
fn entries_of_weight_zero_are_bounded() {
    on_every_policy(|setup| {
        let cache = setup.weighted(50);
        (0..1_000).for_each(|key| _ = cache.insert(key, 0));
        assert_eq!(cache.len(), 50);
    });
}

#[test]
fn the_largest_capacity_and_weights_do_not_overflow() {
    on_every_policy(|setup| {
        let cache = setup.cache(u64::MAX);
        fill(&cache, 0..100);
        assert_eq!((cache.len(), cache.monitor().snapshot().capacity), (100, u64::MAX));

        let cache = setup.weighted(u64::MAX);
        for key in 0..20 {
            assert!(cache.insert(key, u64::MAX - key));
            assert_eq!((cache.get(&key), cache.len(), cache.weight()), (Some(u64::MAX - key), 1, u64::MAX - key));
        }
        assert_eq!(cache.monitor().snapshot().entries, Some(1));
    });
}

#[test]
fn resizing_evicts_only_what_no_longer_fits() {
    on_every_policy(|setup| {
        let cache = setup.cache(4_000);
        fill(&cache, 0..3_000);
        for (capacity, len) in [(3_000, 3_000), (u64::MAX, 3_000), (1_234, 1_234), (1, 1), (5_000, 1)] {
            cache.resize(capacity).unwrap();
            assert_eq!((cache.capacity(), cache.iter().count()), (capacity, len));
            assert_eq!(cache.monitor().snapshot().capacity, capacity);
        }
        assert_eq!(cache.resize(0), Err(ConfigError::ZeroCapacity));
        fill(&cache, 10_000..14_999);
        assert_eq!(cache.len(), 5_000);
    });
}

#[test]
fn shrinking_keeps_the_recent_keys_of_every_shard() {
    let cache = Setup { policy: Policy::Lru, shards: 16 }.cache(16_000);
    fill(&cache, 0..16_000);
    cache.resize(4_000).unwrap();
    assert!((13_000..16_000).all(|key| cache.contains_key(&key)));
}

#[test]
fn shards_even_out_after_a_lopsided_start() {
    let setup = Setup { policy: Policy::Lru, shards: 8 };
    let (cache, twice_the_size) = (setup.cache(4_000), setup.cache(8_000));
    fill(&twice_the_size, 0..8_000);
    // The iterator goes a shard at a time, so these keys take all the room for half of the shards.
    fill(&cache, twice_the_size.iter().map(|(key, _)| key).take(4_000));
    fill(&cache, 100_000..120_000);
    assert!((117_000..120_000).all(|key| cache.contains_key(&key)));
}
