//! Loading many keys at once.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::thread;

use cachescope::{Cache, Clock};

use super::support::{SECOND, Task, block_on, blow_up, entries, fill, later, on_every_policy, panics};

type Loaded = Result<Vec<(u64, u64)>, ()>;

/// Gives each key ten times itself.
fn tenfold(keys: &[u64]) -> Loaded {
    Ok(keys.iter().map(|&key| (key, 10 * key)).collect())
}

/// A loader that must be asked for just these keys.
fn only(expected: &[u64]) -> impl Fn(&[u64]) -> Loaded + Send {
    move |keys| {
        assert_eq!(keys, expected);
        tenfold(keys)
    }
}

#[test]
fn the_loader_gets_each_missing_key_once_and_each_key_is_one_request() {
    on_every_policy(|setup| {
        let cache = setup.weighted(1_000);
        fill(&cache, [1, 2]);
        let values = cache.get_all_or_load([4, 1, 3, 4, 2, 1], only(&[4, 3]));
        assert_eq!(values, Ok(HashMap::from([(1, 1), (2, 2), (3, 30), (4, 40)])));
        assert_eq!(cache.get_all_or_load([3, 4], |_| Err(())).map(|values| values.len()), Ok(2));
        assert_eq!(cache.get_all_or_load([], |_| Err(())), Ok(HashMap::new()));
        let snapshot = cache.monitor().snapshot();
        assert_eq!((snapshot.hits, snapshot.misses, snapshot.counters.loads, cache.weight()), (4, 2, Some(2), 73));
    });
}

#[test]
fn the_loader_may_leave_keys_out_add_others_fail_or_panic() {
    on_every_policy(|setup| {
        let cache = setup.cache(100);
        assert_eq!(cache.get_all_or_load([1, 2], |_| tenfold(&[2, 9])), Ok(HashMap::from([(2, 20)])));
        assert_eq!(cache.get_all_or_load([1, 2, 3], |_| Err(())), Err(()));
        assert!(panics(|| cache.get_all_or_load::<()>([1, 3], |_| blow_up())));
        assert_eq!(entries(&cache), [(2, 20)]);
        assert_eq!(cache.get_all_or_load([1, 2, 3], only(&[1, 3])).unwrap().len(), 3);
        assert_eq!(cache.monitor().snapshot().counters.load_failures, Some(4));
    });
}

#[test]
fn a_batch_that_is_larger_than_the_cache_is_returned_whole() {
    on_every_policy(|setup| {
        let cache = setup.cache(10);
        assert_eq!((cache.get_all_or_load(0..500, tenfold).unwrap().len(), cache.len()), (500, 10));
    });
}

#[test]
fn single_and_bulk_callers_wait_for_each_other() {
    on_every_policy(|setup| {
        let cache = setup.cache(100);
        let single = Task::pending(cache.get_or_insert_with_async(1, later(7)));
        let batch = Task::pending(cache.get_all_or_load_async([1, 2, 3], |keys| {
            assert_eq!(keys, [2, 3]);
            later(tenfold(&[2]))
        }));
        let second = Task::pending(cache.get_all_or_load_async([3, 2], |_| async { Err(()) }));
        let left_out = Task::pending(cache.get_or_insert_with_async(3, async { 8 }));
        assert_eq!(single.finish(), 7);
        assert_eq!(batch.finish(), Ok(HashMap::from([(1, 7), (2, 20)])));
        assert_eq!((second.finish(), left_out.finish()), (Ok(HashMap::from([(2, 20)])), 8));
    });
}

#[test]
fn a_waiter_takes_over_the_keys_of_a_cancelled_batch() {
    on_every_policy(|setup| {
        let cache = setup.cache(100);
        let cancelled = Task::pending(cache.get_all_or_load_async([1, 2, 3], |keys| later(tenfold(&keys))));
        let waiting =
            Task::pending(cache.get_all_or_load_async([3, 2], |keys| std::future::ready(only(&[3, 2])(&keys))));
        drop(cancelled);
        assert!(waiting.is_woken());
        assert_eq!((waiting.finish().unwrap().len(), entries(&cache)), (2, vec![(2, 20), (3, 30)]));
    });
}

#[test]
fn a_write_during_the_load_wins_for_its_key_alone() {
    on_every_policy(|setup| {
        let cache = setup.cache(100);
        let values = cache.get_all_or_load([1, 2, 3], |keys| {
            cache.insert(1, 5);
            cache.remove(&2);
            tenfold(keys)
        });
        assert_eq!((values.unwrap().len(), entries(&cache)), (3, vec![(1, 5), (3, 30)]));
    });
}

#[test]
fn a_loader_that_asks_for_its_own_key_panics_and_a_listener_may() {
    on_every_policy(|setup| {
        let cache = setup.cache(100);
        assert!(panics(|| cache.get_all_or_load([1, 2], |_| tenfold(&[cache.get_or_insert_with(2, || 2)]))));
        assert!(panics(|| cache.get_or_insert_with(1, || cache.get_all_or_load([2, 1], tenfold).unwrap()[&1])));

        let (handle, calls) = (Arc::new(OnceLock::<Cache<u64, u64>>::new()), AtomicU64::new(0));
        let inner = Arc::downgrade(&handle);
        let listener = move |_, _, _| {
            if calls.fetch_add(1, SeqCst) == 0 {
                inner.upgrade().unwrap().get().unwrap().get_or_insert_with(9, || 9);
            }
        };
        let cache = handle.get_or_init(|| setup.builder(2).on_evict(listener).build().unwrap());
        assert_eq!(cache.get_all_or_load(0..10, tenfold).unwrap().len(), 10);
    });
}

#[test]
fn stale_keys_are_reloaded_with_the_missing_ones() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let cache = setup.builder(100).clock(clock.clone()).refresh_after(4 * SECOND).build().unwrap();
        fill(&cache, [1, 2]);
        clock.advance(4 * SECOND);
        assert_eq!(cache.get_all_or_load([1], |_| Err(())), Ok(HashMap::from([(1, 1)])));
        assert_eq!(cache.get_all_or_load(1..4, only(&[3, 2])), Ok(HashMap::from([(1, 1), (2, 20), (3, 30)])));
        let counters = cache.monitor().snapshot().counters;
        assert_eq!([counters.loads, counters.reloads, counters.reload_failures], [1, 2, 1].map(Some));
    });
}

#[test]
fn overlapping_batches_in_any_order_load_each_key_once() {
    on_every_policy(|setup| {
        let (cache, loads) = (setup.cache(10_000), AtomicU64::new(0));
        let load = |keys: &[u64]| {
            loads.fetch_add(keys.len() as u64, SeqCst);
            thread::yield_now();
            tenfold(keys)
        };
        let work = |stride: u64| {
            for first in (0..2_000).step_by(20) {
                let keys = (0..41).map(|step| first + step * stride % 41);
                let values = match stride % 2 {
                    0 => cache.get_all_or_load(keys, load),
                    _ => block_on(cache.get_all_or_load_async(keys, |keys| later(load(&keys)))),
                };
                assert_eq!(values, Ok((first..first + 41).map(|key| (key, 10 * key)).collect()));
            }
        };
        thread::scope(|scope| {
            [1, 2, 7, 12, 39, 40].into_iter().for_each(|stride| _ = scope.spawn(move || work(stride)))
        });
        assert_eq!(loads.into_inner(), 2_021);
    });
}
