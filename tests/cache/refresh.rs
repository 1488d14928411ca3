//! Refreshing ahead, jitter, and the ages of entries.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::Duration;

use cachescope::{Cache, Clock, ConfigError};

use super::support::{SECOND, Setup, Task, block_on, blow_up, fill, later, on_every_policy, panics};

type Job = Box<dyn FnOnce() + Send>;

/// Entries live for 100 s and are refreshed after 20, so a failed reload pauses for 5. Key 1 holds 1, and is just due.
fn stale(setup: Setup) -> (Cache<u64, u64>, Clock) {
    let clock = Clock::manual();
    let builder = setup.builder(1_000).weigher(|_, &value| value).clock(clock.clone());
    let cache = builder.time_to_live(100 * SECOND).refresh_after(20 * SECOND).build().unwrap();
    fill(&cache, [1]);
    clock.advance(20 * SECOND);
    (cache, clock)
}

/// The misses, the loads, the reloads and the failed reloads.
fn counts(cache: &Cache<u64, u64>) -> [u64; 4] {
    let snapshot = cache.monitor().snapshot();
    let counters = snapshot.counters;
    [Some(snapshot.misses), counters.loads, counters.reloads, counters.reload_failures].map(Option::unwrap)
}

#[test]
fn one_caller_reloads_and_the_others_get_the_old_value() {
    on_every_policy(|setup| {
        let (cache, clock) = stale(setup);
        let reloading = Task::pending(cache.get_or_insert_with_async(1, later(7)));
        clock.advance(30 * SECOND);
        assert_eq!(cache.get_or_insert_with(1, || unreachable!()), 1);
        assert_eq!(block_on(cache.get_or_insert_with_async(1, async { unreachable!() })), 1);
        assert_eq!((reloading.finish(), cache.peek(&1), cache.weight()), (7, Some(7), 7));

        let lifetime = cache.lifetime(&1).unwrap();
        assert_eq!((lifetime.age, lifetime.remaining), (Some(Duration::ZERO), Some(100 * SECOND)));
        clock.advance(19 * SECOND);
        assert_eq!(cache.get_or_insert_with(1, || unreachable!()), 7);
        clock.advance(SECOND);
        assert_eq!(cache.get_or_insert_with(1, || 8), 8);
        assert_eq!(counts(&cache), [0, 0, 2, 0]);
    });
}

#[test]
fn a_key_that_no_loading_call_asks_for_is_not_reloaded() {
    on_every_policy(|setup| {
        let (cache, clock) = stale(setup);
        assert_eq!((cache.get(&1), cache.get_or_insert_with(2, || 2)), (Some(1), 2));
        clock.advance(80 * SECOND);
        assert_eq!((cache.get(&1), counts(&cache)), (None, [2, 1, 0, 0]));
    });
}

#[test]
fn a_reload_that_ends_badly_leaves_the_old_value_and_is_tried_again_after_a_pause() {
    const FAILURES: [fn(&Cache<u64, u64>); 5] = [
        |cache| assert_eq!(cache.try_get_or_insert_with(1, || Err(())), Ok(1)),
        |cache| assert!(panics(|| cache.get_or_insert_with(1, || blow_up()))),
        |cache| drop(Task::pending(cache.get_or_insert_with_async(1, later(7)))),
        |cache| assert_eq!(cache.load(1).run_spawning(|| Ok::<u64, ()>(7), drop), Ok(1)),
        |cache| assert_eq!(cache.load(1).run_spawning(|| Err::<u64, _>(()), |job| job()), Ok(1)),
    ];
    on_every_policy(|setup| {
        for fail in FAILURES {
            let (cache, clock) = stale(setup);
            for _ in 0..16 {
                fail(&cache);
                clock.advance(4 * SECOND);
                assert_eq!(cache.get_or_insert_with(1, || unreachable!()), 1);
                clock.advance(SECOND);
            }
            assert_eq!(cache.try_get_or_insert_with(1, || Err(())), Err(()));
            assert_eq!(counts(&cache), [1, 1, 16, 16]);
        }
    });
}

#[test]
fn a_write_during_a_reload_wins() {
    /// It gives what the key then holds.
    type Write = fn(&Cache<u64, u64>) -> Option<u64>;
    const WRITES: [Write; 3] = [
        |cache| cache.insert(1, 5).then_some(5),
        |cache| cache.remove(&1).and(None),
        |cache| {
            cache.clear();
            None
        },
    ];
    on_every_policy(|setup| {
        for write in WRITES {
            let (cache, _) = stale(setup);
            let reloading = Task::pending(cache.get_or_insert_with_async(1, later(7)));
            let written = write(&cache);
            reloading.finish();
            assert_eq!(cache.peek(&1), written);

            let ((cache, _), mut queued) = (stale(setup), None);
            cache.load(1).run_spawning(|| Ok::<u64, ()>(7), |job| queued = Some(job)).unwrap();
            let written = write(&cache);
            queued.unwrap()();
            assert_eq!(cache.peek(&1), written);
        }
    });
}

#[test]
fn a_caller_whose_entry_expired_waits_for_a_running_reload_but_not_for_a_queued_one() {
    on_every_policy(|setup| {
        let (cache, clock) = stale(setup);
        let reloading = Task::pending(cache.get_or_insert_with_async(1, later(7)));
        clock.advance(80 * SECOND);
        let waiting = Task::pending(cache.get_or_insert_with_async(1, async { unreachable!() }));
        assert_eq!((reloading.finish(), waiting.finish()), (7, 7));

        let ((cache, clock), mut queued) = (stale(setup), None);
        cache.load(1).run_spawning(|| Ok::<u64, ()>(7), |job| queued = Some(job)).unwrap();
        clock.advance(80 * SECOND);
        assert_eq!(cache.get_or_insert_with(1, || 9), 9);
        queued.unwrap()();
        assert_eq!(cache.peek(&1), Some(9));
    });
}

#[test]
fn a_task_can_do_the_reload() {
    on_every_policy(|setup| {
        let ((cache, _), mut task) = (stale(setup), None);
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let call = cache.load_async(1).run_spawning(later(Ok::<u64, ()>(7)), |job| task = Some(runtime.spawn(job)));
        assert_eq!((block_on(call), cache.peek(&1)), (Ok(1), Some(1)));
        runtime.block_on(task.unwrap()).unwrap();
        assert_eq!((cache.peek(&1), counts(&cache)), (Some(7), [0, 0, 1, 0]));
    });
}

/// The reloads of a period start only when all its callers have returned, so a caller that waited for one would hang.
#[test]
fn sixty_four_threads_never_wait_and_load_each_hot_key_once_a_period() {
    const PERIODS: u64 = 4;
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let builder = setup.builder(1_000).clock(clock.clone());
        let cache: Cache<u64, u64> = builder.time_to_live(3 * SECOND).refresh_after(2 * SECOND).build().unwrap();
        let (loads, jobs, turn) = (Arc::new(AtomicU64::new(0)), Mutex::new(Vec::<Job>::new()), Barrier::new(65));
        let ask = |key, period| {
            let loads = Arc::clone(&loads);
            let load = move || {
                thread::sleep(Duration::from_millis(50));
                loads.fetch_add(1, SeqCst);
                Ok::<u64, ()>(period)
            };
            cache.load(key).run_spawning(load, |job| jobs.lock().unwrap().push(job))
        };
        let work = |thread: u64| {
            let mut wrong = 0;
            for period in 0..PERIODS {
                let keys = (0..100).map(|step| (thread * 100 / 64 + step) % 100);
                wrong += keys.filter(|&key| ask(key, period) != Ok(period.saturating_sub(1))).count();
                turn.wait();
                turn.wait();
            }
            assert_eq!(wrong, 0);
        };
        let after_each = thread::scope(|scope| {
            for thread in 0..64 {
                scope.spawn(move || work(thread));
            }
            Vec::from_iter((0..PERIODS).map(|_| {
                turn.wait();
                let reloads = Vec::from_iter(jobs.lock().unwrap().drain(..).map(thread::spawn));
                reloads.into_iter().for_each(|reload| reload.join().unwrap());
                let seen = (loads.load(SeqCst), counts(&cache)[0]);
                clock.advance(2 * SECOND);
                turn.wait();
                seen
            }))
        });
        let first_misses = after_each[0].1;
        assert_eq!(after_each, [100, 200, 300, 400].map(|loads| (loads, first_misses)));
    });
}

#[test]
fn jitter_spreads_lifetimes_evenly_below_the_time_to_live() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let builder = setup.builder(10_000).clock(clock.clone()).time_to_live(100 * SECOND);
        let cache = builder.ttl_jitter(0.2).build().unwrap();
        fill(&cache, 0..2_000);
        (2_000..4_000).for_each(|key| _ = cache.get_or_insert_with(key, || key));
        (4_000..6_000).for_each(|key| _ = cache.insert_with_ttl(key, key, 1_000 * SECOND));
        let left = |key| cache.lifetime(&key).unwrap().remaining.unwrap().as_secs_f64();
        for (first, whole) in [(0, 100.0), (2_000, 100.0), (4_000, 1_000.0)] {
            let mut shares = Vec::from_iter((first..first + 2_000).map(|key| left(key) / whole));
            shares.sort_by(f64::total_cmp);
            assert!(shares[0] >= 0.8 && shares[1_999] <= 1.0);
            let even = |place: usize| 0.8 + 0.2 * place as f64 / 2_000.0;
            assert!(shares.iter().enumerate().all(|(place, share)| (share - even(place)).abs() < 0.01));
        }
        let lasting = Vec::from_iter((0..6_000).filter(|&key| left(key) > 90.0));
        clock.advance(90 * SECOND);
        assert_eq!(Vec::from_iter((0..6_000).filter(|key| cache.contains_key(key))), lasting);
        assert_eq!(cache.lifetime(&lasting[0]).unwrap().age, Some(90 * SECOND));
    });
}

#[test]
fn a_lifetime_tells_what_the_cache_knows() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let plain = setup.cache(10);
        let idle = setup.builder(10).clock(clock.clone()).time_to_idle(10 * SECOND).keep_ages().build().unwrap();
        [&plain, &idle].into_iter().for_each(|cache| fill(cache, [1]));
        clock.advance(4 * SECOND);
        idle.get(&1);
        clock.advance(SECOND);
        let read = |cache: &Cache<u64, u64>| cache.lifetime(&1).map(|lifetime| (lifetime.age, lifetime.remaining));
        assert_eq!([&plain, &idle].map(read), [Some((None, None)), Some((Some(5 * SECOND), Some(9 * SECOND)))]);
        clock.advance(9 * SECOND);
        assert_eq!(read(&idle), None);
    });
}

#[test]
fn senseless_settings_are_named() {
    let builder = || Cache::<u64, u64>::builder("test").capacity(1);
    assert_eq!(
        builder().refresh_after(Duration::ZERO).build().unwrap_err(),
        ConfigError::ZeroDuration("refresh_after")
    );
    for share in [-0.1, 1.1, f64::NAN] {
        assert_eq!(builder().ttl_jitter(share).build().unwrap_err(), ConfigError::JitterOutOfRange);
    }
    let longest = builder().refresh_after(Duration::MAX).time_to_live(Duration::MAX).ttl_jitter(1.0).build().unwrap();
    assert_eq!([1, 2].map(|value| longest.get_or_insert_with(1, || value)), [1, 1]);
}
