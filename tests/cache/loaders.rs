//! Loaders run once, outside the locks, and never leave a caller waiting in vain.

use std::future::pending;
use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use cachescope::{Cache, Change, Clock};

use super::support::{SECOND, Task, await_requests, block_on, blow_up, later, on_every_policy, panics};

#[test]
fn concurrent_callers_share_one_load_and_are_one_request_each() {
    on_every_policy(|setup| {
        let (cache, loads) = (setup.cache(10), AtomicU64::new(0));
        let load = || {
            await_requests(&cache, 6);
            loads.fetch_add(1, SeqCst) + 40
        };
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| assert_eq!(cache.get_or_insert_with(1, load), 40));
                scope.spawn(|| assert_eq!(block_on(cache.get_or_insert_with_async(1, async { load() })), 40));
            }
        });
        let snapshot = cache.monitor().snapshot();
        assert_eq!((loads.into_inner(), snapshot.requests, snapshot.counters.loads), (1, 6, Some(1)));
    });
}

#[test]
fn waiters_get_the_value_even_if_it_is_not_stored() {
    on_every_policy(|setup| {
        let cache = setup.weighted(10);
        let leader = Task::pending(cache.get_or_insert_with_async(1, later(11)));
        let waiter = Task::pending(cache.get_or_insert_with_async(1, pending()));
        assert!(!waiter.is_woken());
        assert_eq!(leader.finish(), 11);
        assert!(waiter.is_woken());
        assert_eq!((waiter.finish(), cache.len()), (11, 0));
    });
}

#[test]
fn loads_of_different_keys_overlap() {
    on_every_policy(|setup| {
        let (cache, all_loading) = (&setup.cache(10), &Barrier::new(4));
        thread::scope(|scope| {
            for key in 0..4 {
                scope.spawn(move || cache.get_or_insert_with(key, || u64::from(all_loading.wait().is_leader())));
            }
        });
        assert_eq!(cache.len(), 4);
    });
}

#[test]
fn a_loader_may_use_the_cache() {
    fn fibonacci(cache: &Cache<u64, u64>, n: u64) -> u64 {
        cache.get_or_insert_with(n, || {
            assert_eq!(cache.get(&n), None);
            if n < 2 { n } else { fibonacci(cache, n - 1) + fibonacci(cache, n - 2) }
        })
    }
    on_every_policy(|setup| assert_eq!(fibonacci(&setup.cache(100), 50), 12_586_269_025));
}

#[test]
fn a_loader_that_asks_for_its_own_key_fails_at_once() {
    on_every_policy(|setup| {
        let cache = setup.cache(10);
        let own = || cache.get_or_insert_with(1, || 0);
        assert!(panics(|| cache.get_or_insert_with(1, own)));
        assert!(panics(|| cache.get_or_insert_with(1, || cache.get_or_insert_with(2, own))));
        let own = async { cache.get_or_insert_with_async(later(1).await, later(0)).await };
        assert!(panics(|| block_on(cache.get_or_insert_with_async(1, own))));

        let other = setup.cache(10);
        assert_eq!(cache.get_or_insert_with(1, || other.get_or_insert_with(1, || 5)), 5);
    });
}

#[test]
fn a_waiter_takes_over_from_a_loader_that_panics_or_fails() {
    on_every_policy(|setup| {
        for should_panic in [false, true] {
            let cache = setup.cache(10);
            thread::scope(|scope| {
                let mut waiters = Vec::new();
                let load = || {
                    waiters.extend((0..3).map(|_| scope.spawn(|| cache.get_or_insert_with(1, || 7))));
                    await_requests(&cache, 4);
                    if should_panic { blow_up() } else { Err("down") }
                };
                assert_eq!(panics(|| assert_eq!(cache.try_get_or_insert_with(1, load), Err("down"))), should_panic);
                waiters.into_iter().for_each(|waiter| assert_eq!(waiter.join().unwrap(), 7));
            });
            let snapshot = cache.monitor().snapshot();
            assert_eq!(
                (snapshot.requests, snapshot.counters.loads, snapshot.counters.load_failures),
                (4, Some(2), Some(1))
            );
        }
    });
}

#[test]
fn a_waiter_takes_over_from_a_cancelled_loader() {
    on_every_policy(|setup| {
        let cache = setup.cache(10);
        let leader = Task::pending(cache.get_or_insert_with_async(1, pending()));
        let [impatient, second, third] = [2, 3, 4].map(|n| Task::pending(cache.get_or_insert_with_async(1, later(n))));
        drop(impatient);
        drop(leader);
        assert!(second.is_woken() && third.is_woken());
        assert_eq!((second.finish(), third.finish(), cache.peek(&1)), (3, 3, Some(3)));
    });
}

#[test]
fn failures_are_not_cached_and_loads_are_timed() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let cache = setup.builder::<u64, u64>(10).clock(clock.clone()).build().unwrap();
        let slowly = |result| {
            clock.advance(2 * SECOND);
            result
        };
        assert_eq!(cache.try_get_or_insert_with(1, || slowly(Err("down"))), Err("down"));
        assert_eq!(block_on(cache.try_get_or_insert_with_async(1, later(Err("still")))), Err("still"));
        assert_eq!(cache.try_get_or_insert_with(1, || slowly(Ok(5))), Ok(5));
        let counters = cache.monitor().snapshot().counters;
        assert_eq!((counters.loads, counters.load_failures, counters.load_seconds), (Some(3), Some(2), Some(4.0)));
    });
}

#[test]
fn a_write_during_a_load_wins() {
    type Write = fn(&Cache<u64, u64>);
    const WRITES: [(Write, Option<u64>); 9] = [
        (|cache| _ = cache.remove(&1), None),
        (|cache| cache.clear(), None),
        (|cache| cache.retain(|&key, _| key != 1), None),
        (|cache| _ = cache.compute(1, |_| Change::Remove), None),
        (|cache| _ = cache.insert(1, 2), Some(2)),
        (|cache| _ = cache.insert_with_ttl(1, 2, 1_000 * SECOND), Some(2)),
        (|cache| _ = cache.compute(1, |_| Change::Put(2)), Some(2)),
        // A caller that comes after a removal does not wait for the older load.
        (|cache| _ = (cache.remove(&1), cache.get_or_insert_with(1, || 2)), Some(2)),
        // Other keys are no reason to drop the value.
        (|cache| _ = (cache.insert(2, 2), cache.remove(&3)), Some(9)),
    ];
    on_every_policy(|setup| {
        for (write, expected) in WRITES {
            let cache = setup.cache(10);
            let load = Task::pending(cache.get_or_insert_with_async(1, later(9)));
            write(&cache);
            assert_eq!((load.finish(), cache.peek(&1)), (9, expected));

            let cache = setup.cache(10);
            let loaded = cache.get_or_insert_with(1, || {
                thread::scope(|scope| _ = scope.spawn(|| write(&cache)));
                9
            });
            assert_eq!((loaded, cache.peek(&1)), (9, expected));
        }
    });
}
