//! An expired entry is never returned, and does not linger.

use std::time::{Duration, Instant};

use cachescope::{Cache, Cause, Change, Clock, Policy};

use super::support::{Heard, SECOND, entries, fill, on_every_policy};

#[test]
fn no_call_returns_an_expired_entry() {
    type Read = fn(&Cache<u64, u64>) -> bool;
    const READS: [Read; 7] = [
        |cache| cache.get(&1).is_some(),
        |cache| cache.peek(&1).is_some(),
        |cache| cache.contains_key(&1),
        |cache| cache.remove(&1).is_some(),
        |cache| cache.iter().next().is_some(),
        |cache| cache.compute(1, |_| Change::Keep).is_some(),
        |cache| cache.get_or_insert_with(1, || 2) == 1,
    ];
    on_every_policy(|setup| {
        let times = [(SECOND - Duration::from_nanos(1), true), (SECOND, false)];
        for (read, (age, is_live)) in READS.into_iter().flat_map(|read| times.map(|time| (read, time))) {
            let clock = Clock::manual();
            let builder = || setup.builder(10).clock(clock.clone());
            let caches = [builder().time_to_live(SECOND), builder().time_to_idle(SECOND), builder()];
            let caches = caches.map(|builder| builder.build().unwrap());
            caches[..2].iter().for_each(|cache| fill(cache, [1]));
            caches[2].insert_with_ttl(1, 1, SECOND);
            clock.advance(age);
            assert_eq!(caches.each_ref().map(read), [is_live; 3]);
        }
    });
}

#[test]
fn requests_for_one_other_key_reclaim_every_shard() {
    on_every_policy(|setup| {
        let (clock, heard) = (Clock::manual(), Heard::default());
        let builder = setup.builder(10_000).clock(clock.clone()).time_to_live(SECOND);
        let cache = builder.on_evict(heard.listener()).build().unwrap();
        fill(&cache, 0..5_000);
        clock.advance(SECOND);
        (0..500).for_each(|_| assert_eq!(cache.get(&u64::MAX), None));
        assert_eq!(heard.take(), (0..5_000).map(|key| (key, key, Cause::Expired)).collect::<Vec<_>>());
        assert_eq!((cache.len(), cache.monitor().snapshot().counters.evictions.expired), (0, Some(5_000)));
    });
}

#[test]
fn requests_postpone_idleness_but_not_the_time_to_live() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let builder = setup.builder(10).clock(clock.clone()).time_to_idle(2 * SECOND).time_to_live(5 * SECOND);
        let cache = builder.build().unwrap();
        fill(&cache, 1..=3);
        for second in 1..=5 {
            clock.advance(SECOND);
            assert_eq!((cache.get(&1).is_some(), cache.peek(&2).is_some()), (second < 5, second < 2));
            assert!(cache.contains_key(&3) && cache.insert(3, 3));
        }
    });
}

#[test]
fn an_entry_may_outlive_the_caches_time_and_the_longest_times_do_not_overflow() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        clock.advance(SECOND);
        let builder = || setup.builder(u64::MAX).clock(clock.clone()).time_to_idle(Duration::MAX);
        let [brief, endless] = [SECOND, Duration::MAX].map(|time| builder().time_to_live(time).build().unwrap());
        for cache in [&brief, &endless] {
            cache.insert(1, 1);
            cache.insert_with_ttl(2, 2, Duration::MAX);
            cache.insert_with_ttl(3, 3, Duration::ZERO);
        }
        clock.advance(Duration::MAX);
        assert_eq!((entries(&brief), entries(&endless)), (vec![(2, 2)], vec![(1, 1), (2, 2)]));
    });
}

#[test]
fn entries_expire_on_the_system_clock() {
    let cache = Cache::builder("test").capacity(10).time_to_live(Duration::from_millis(1)).build().unwrap();
    cache.insert(1, 1);
    std::thread::sleep(Duration::from_millis(2));
    assert_eq!(cache.get(&1), None);
}

#[test]
fn a_long_lifetime_on_the_system_clock_ends_no_later_than_it_should() {
    let builder = || Cache::builder("test").capacity(10).policy(Policy::S3Fifo);
    let caches =
        [builder().time_to_live(SECOND), builder().time_to_idle(SECOND)].map(|builder| builder.build().unwrap());
    caches
        .iter()
        .for_each(|cache| _ = (cache.insert(1, 1), cache.get(&1), cache.insert_with_ttl(2, 2, SECOND / 1_000)));
    let stored = Instant::now();
    for (key, lifetime) in [(2, SECOND / 1_000), (1, SECOND)] {
        // Without a sleep at the end, since a wake-up would make the coarse clock catch up.
        std::thread::sleep(lifetime * 9 / 10);
        while stored.elapsed() < lifetime {}
        assert_eq!(caches.each_ref().map(|cache| cache.get(&key)), [None; 2]);
    }
}

#[test]
fn no_call_reclaims_more_than_a_few_batches() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let cache = setup.builder(50_000).clock(clock.clone()).time_to_idle(2 * SECOND).build().unwrap();
        fill(&cache, 0..50_000);
        clock.advance(SECOND);
        (0..25_000).for_each(|key| assert!(cache.get(&key).is_some()));
        clock.advance(SECOND);
        let lens = Vec::from_iter((0..1_000).map(|key| (cache.len(), cache.get(&key)).0));
        assert!(lens.windows(2).all(|pair| pair[0] - pair[1] <= 256) && lens[999] == 25_000);
    });
}

#[test]
fn a_working_set_holds_about_its_window_however_large_the_capacity() {
    for shards in [1, 16] {
        let builder = Cache::builder("test").capacity(u64::MAX).policy(Policy::WorkingSet { window: 2_000 });
        let cache = builder.shards(shards).seed(1).build().unwrap();
        (0..20_000).for_each(|key| _ = cache.get_or_insert_with(key, || key));
        assert!((1_800..2_200).contains(&cache.len()), "{}", cache.len());
        (0..5_000).for_each(|_| _ = cache.get_or_insert_with(0, || 0));
        assert_eq!(cache.len(), 1);
    }
}
