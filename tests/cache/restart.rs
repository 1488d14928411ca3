//! Saving a cache and restoring it.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use cachescope::{Cache, Clock, Policy, Restored, Saved};

use super::support::{POLICIES, SECOND, Setup, Task, entries, fill, later, on_every_policy};

/// What the cache saves, by way of JSON.
fn saved(cache: &Cache<u64, u64>) -> Vec<Saved<u64, u64>> {
    serde_json::from_str(&serde_json::to_string(&Vec::from_iter(cache.save())).unwrap()).unwrap()
}

fn tally(restored: Restored) -> [u64; 4] {
    [restored.stored, restored.expired, restored.superseded, restored.left_out]
}

#[test]
fn any_cache_takes_back_what_any_other_saved_and_counts_no_traffic() {
    on_every_policy(|setup| {
        let before = setup.weighted(20_000);
        (0..3_000).for_each(|key| _ = before.get_or_insert_with(key % 1_700, || 1 + key % 30));
        for policy in POLICIES {
            let builder = Setup { policy, shards: 3 }.builder(20_000).weigher(|_, &value| value);
            let after = builder.hasher(std::hash::RandomState::new()).build().unwrap();
            assert_eq!(tally(after.restore(saved(&before))), [before.len() as u64, 0, 0, 0]);
            assert!(after.weight() == before.weight() && after.iter().all(|(key, it)| before.peek(&key) == Some(it)));
            let snapshot = after.monitor().snapshot();
            assert_eq!((snapshot.requests, snapshot.counters.inserts), (0, Some(0)));
        }
        assert_eq!(before.monitor().snapshot().requests, 3_000);
    });
}

#[test]
fn with_one_shard_the_restored_cache_evicts_as_the_saved_one_would() {
    for policy in [Policy::Lru, Policy::Fifo, Policy::Climb, Policy::WorkingSet { window: 900 }] {
        let [before, after] = [(); 2].map(|()| Setup { policy, shards: 1 }.cache(600));
        let key = |step: u64| step.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(17) % 1_000 * (step % 7) / 3;
        (0..5_000).for_each(|step| _ = before.get_or_insert_with(key(step), || step));
        after.restore(saved(&before));
        for step in 5_000..8_000 {
            let [kept, restored] = [&before, &after].map(|cache| cache.get_or_insert_with(key(step), || step));
            assert_eq!(kept, restored, "{policy} at {step}");
        }
    }
}

#[test]
fn a_smaller_cache_keeps_the_hottest() {
    for policy in [Policy::Lru, Policy::S3Fifo, Policy::WorkingSet { window: 1 << 40 }] {
        for (shards, other) in [1, 8].into_iter().flat_map(|shards| POLICIES.map(|other| (shards, other))) {
            let before = Setup { policy, shards }.cache(4_000);
            fill(&before, 0..4_000);
            (0..3).for_each(|_| (0..4_000).step_by(8).for_each(|key| _ = before.get(&key)));
            let after = Setup { policy: other, shards: 2 }.cache(800);
            assert_eq!(tally(after.restore(saved(&before))), [800, 0, 0, 3_200]);
            assert!((0..4_000).step_by(8).all(|key| after.contains_key(&key)), "{policy} to {other}");
        }
    }
}

#[test]
fn the_time_in_between_counts() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let builder = || setup.builder(100).clock(clock.clone());
        let before = builder().time_to_live(60 * SECOND).build().unwrap();
        fill(&before, [1]);
        clock.advance(30 * SECOND);
        fill(&before, [2]);
        before.insert_with_ttl(3, 3, 1_000 * SECOND);
        clock.advance(5 * SECOND);
        let saved = saved(&before);
        clock.advance(35 * SECOND);

        let left = |cache: &Cache<u64, u64>| {
            cache.restore(saved.clone());
            [1, 2, 3].map(|key| cache.lifetime(&key).map(|lifetime| lifetime.remaining.unwrap().as_secs()))
        };
        assert_eq!(left(&builder().build().unwrap()), [None, Some(20), Some(960)]);
        assert_eq!(left(&builder().time_to_live(600 * SECOND).build().unwrap()), [None, Some(20), Some(960)]);
        assert_eq!(left(&builder().time_to_live(45 * SECOND).build().unwrap()), [None, Some(5), Some(960)]);
        assert_eq!(left(&builder().time_to_idle(40 * SECOND).build().unwrap()), [None, Some(5), Some(5)]);

        let refreshing = builder().refresh_after(40 * SECOND).build().unwrap();
        assert_eq!(tally(refreshing.restore(saved)), [2, 1, 0, 0]);
        assert_eq!(refreshing.lifetime(&2).unwrap().age, Some(40 * SECOND));
        assert_eq!(refreshing.get_or_insert_with(2, || 7), 7);
    });
}

#[test]
fn a_newer_value_is_never_overwritten_or_pushed_out() {
    on_every_policy(|setup| {
        let [before, after] = [(); 2].map(|()| setup.cache(10));
        fill(&before, 0..10);
        (9..13).for_each(|key| _ = after.insert(key, 100));
        assert_eq!(tally(after.restore(saved(&before))), [6, 0, 1, 3]);
        assert!((9..13).all(|key| after.peek(&key) == Some(100)));

        let after = setup.cache(10);
        let loading = Task::pending(after.get_or_insert_with_async(1, later(100)));
        assert_eq!(tally(after.restore(saved(&before))), [9, 0, 1, 0]);
        assert_eq!((loading.finish(), after.peek(&1)), (100, Some(100)));
    });
}

#[test]
fn a_save_has_every_entry_that_stays_while_others_come_and_go() {
    on_every_policy(|setup| {
        let (cache, is_over) = (setup.cache(10_000), AtomicBool::new(false));
        fill(&cache, 0..6_000);
        let saves = thread::scope(|scope| {
            scope.spawn(|| {
                for key in (0..6_000).cycle().take_while(|_| !is_over.load(SeqCst)) {
                    if key % 2 == 0 {
                        cache.get(&key);
                    } else if cache.remove(&key).is_none() {
                        cache.insert(key, key);
                    }
                }
            });
            let saves = [(); 5].map(|()| Vec::from_iter(cache.save()));
            is_over.store(true, SeqCst);
            saves
        });
        for save in saves {
            let (keys, after) = (HashSet::<u64>::from_iter(save.iter().map(|saved| saved.key)), setup.cache(10_000));
            assert!((0..6_000).step_by(2).all(|key| keys.contains(&key)));
            assert_eq!(tally(after.restore(save)), [keys.len() as u64, 0, 0, 0]);
        }
    });
}

#[test]
fn a_save_holds_no_second_copy() {
    on_every_policy(|setup| {
        let cache = setup.builder(5_000).build().unwrap();
        (0..5_000_u64).for_each(|key| _ = cache.insert(key, vec![0_u8; 1_000]));
        let most = allocation_counter::measure(|| assert_eq!(cache.save().count(), 5_000)).bytes_max;
        assert!(most < 5_000 * 16, "{most}");
    });
}

/// Written at 100 s on a manual clock by an S3-FIFO cache with a time to live of a minute. It must never change.
const VERSION_1: &str = r#"[
{"version":1,"key":1,"value":10,"rank":1073741824,"hits":0,"is_in_main":false,"requests_since_use":null,
 "saved_at":100000000000,"age":20000000000,"live_left":40000000000,"idle_left":null,"has_own_lifetime":false},
{"version":1,"key":2,"value":20,"rank":3221225472,"hits":1,"is_in_main":false,"requests_since_use":null,
 "saved_at":100000000000,"age":0,"live_left":60000000000,"idle_left":null,"has_own_lifetime":false}]"#;

#[test]
fn the_first_version_of_the_saved_form_opens_and_a_later_one_is_refused() {
    let clock = Clock::manual();
    let cache = Cache::builder("test").capacity(10).keep_ages().clock(clock.clone()).build().unwrap();
    clock.advance(110 * SECOND);
    cache.restore(serde_json::from_str::<Vec<_>>(VERSION_1).unwrap());
    let lifetime = cache.lifetime(&1).unwrap();
    assert_eq!(entries(&cache), [(1, 10), (2, 20)]);
    assert_eq!((lifetime.age, lifetime.remaining), (Some(30 * SECOND), Some(30 * SECOND)));

    let later = VERSION_1.replace(r#""version":1"#, r#""version":2"#);
    let error = serde_json::from_str::<Vec<Saved<u64, u64>>>(&later).unwrap_err();
    assert!(error.to_string().contains("has version 2, and this release of cachescope reads version 1"), "{error}");
}

#[test]
fn absurd_numbers_in_a_saved_entry_do_no_harm() {
    on_every_policy(|setup| {
        for field in ["saved_at", "age", "live_left", "idle_left", "requests_since_use", "hits"] {
            let mut saved: serde_json::Value = serde_json::from_str(VERSION_1).unwrap();
            saved[0][field] = if field == "hits" { u8::MAX.into() } else { u64::MAX.into() };
            let builder = setup.builder(10).clock(Clock::manual()).time_to_idle(SECOND);
            let cache = builder.refresh_after(SECOND).build().unwrap();
            assert_eq!(cache.restore(serde_json::from_value::<Vec<_>>(saved).unwrap()).stored, 2);
            (0..100).for_each(|key| _ = cache.get_or_insert_with(key, || key));
            assert_eq!(cache.save().count(), 10);
        }
    });
}
