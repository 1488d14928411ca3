//! Shared errors, limits on the wait, lifetimes from loaders, and what a load costs.

use std::convert::Infallible;
use std::future::{pending, ready};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;
use std::{fmt, thread};

use cachescope::{Cache, Change, Clock, Loaded};

use super::support::{SECOND, Task, await_requests, block_on, fill, later, on_every_policy};

#[test]
fn a_failure_goes_to_all_who_wait_for_it_with_that_type_of_error_and_is_not_kept() {
    on_every_policy(|setup| {
        let cache = setup.cache(10);
        let sharing = |loaded: Result<u64, &'static str>| cache.load_async(1).run_sharing_errors(later(loaded));
        let [leader, waiter] = [Err("down"), Ok(2)].map(|loaded| Task::pending(sharing(loaded)));
        let other_type = Task::pending(cache.load_async(1).run_sharing_errors(ready(Err::<u64, _>(7))));
        let private = Task::pending(cache.try_get_or_insert_with_async(1, ready(Err("own"))));
        let error = leader.finish().unwrap_err();
        assert!(Arc::ptr_eq(&error, &waiter.finish().unwrap_err()));
        assert_eq!((other_type.finish(), private.finish()), (Err(Arc::new(7)), Err("own")));
        assert_eq!(block_on(sharing(Ok(3))), Ok(3));
    });
}

#[test]
fn threads_that_share_errors_do_not_fail_one_after_another() {
    let (cache, loads) = (Cache::<u64, u64>::builder("test").capacity(10).build().unwrap(), AtomicU64::new(0));
    let fail = || {
        await_requests(&cache, 20);
        thread::sleep(SECOND / 10);
        Err::<u64, _>(loads.fetch_add(1, SeqCst))
    };
    thread::scope(|scope| {
        (0..20).for_each(|_| _ = scope.spawn(|| cache.load(1).run_sharing_errors(fail).unwrap_err()))
    });
    // A thread that is held up between its request and its wait may come too late to share.
    assert!(loads.into_inner() <= 3);
}

#[test]
fn waiters_get_past_a_load_that_is_no_longer_polled() {
    on_every_policy(|setup| {
        let cache = setup.cache(10);
        let stalled = Task::pending(cache.get_or_insert_with_async(1, later(1)));
        let patient = Task::pending(cache.get_or_insert_with_async(1, pending()));
        let impatient =
            Task::pending(cache.load_async(1).wait_until(|| later(())).run(ready(Ok::<u64, Infallible>(2))));
        assert_eq!((impatient.finish(), patient.is_woken(), patient.finish()), (Ok(2), true, 2));
        assert_eq!((stalled.finish(), cache.get(&1)), (1, Some(2)));

        let _stalled = Task::pending(cache.get_or_insert_with_async(2, pending()));
        assert_eq!(cache.load(2).wait_at_most(SECOND / 1_000).run(|| Ok::<u64, Infallible>(3)), Ok(3));
    });
}

#[test]
fn of_many_that_give_up_together_one_loads() {
    let cache = Cache::<u64, u64>::builder("test").capacity(10).build().unwrap();
    let _stalled = Task::pending(cache.get_or_insert_with_async(1, pending()));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let call = |number: u64| {
        let (cache, mut limits) = (cache.clone(), [SECOND / 100, 60 * SECOND].into_iter());
        async move {
            let call = cache.load_async(1).wait_until(move || tokio::time::sleep(limits.next().unwrap()));
            call.run(async { (tokio::time::sleep(SECOND / 20).await, Ok::<u64, Infallible>(number)).1 }).await
        }
    };
    let values = runtime.block_on(async { tokio::task::JoinSet::from_iter((0..10).map(call)).join_all().await });
    assert!(values.iter().all(|value| *value == values[0]), "{values:?}");
}

#[test]
fn a_loader_and_compute_set_a_lifetime_and_compute_can_keep_it() {
    on_every_policy(|setup| {
        let clock = Clock::manual();
        let cache = setup.builder(10).clock(clock.clone()).time_to_live(10 * SECOND).build().unwrap();
        let loaded = |seconds| Ok::<_, Infallible>(Loaded::with_ttl(0_u64, seconds * SECOND));
        _ = (cache.load(1).run(|| loaded(3)), block_on(cache.load_async(2).run(ready(loaded(20)))));
        (3..=5).for_each(|key| _ = cache.compute(key, |_| Change::PutWithTtl(0, 5 * SECOND)));
        clock.advance(2 * SECOND);
        let changes = [(4, Change::PutKeepingTtl(1)), (5, Change::Put(1)), (6, Change::PutKeepingTtl(1))];
        changes.into_iter().for_each(|(key, change)| assert_eq!(cache.compute(key, |_| change), Some(1)));
        let mut ends = [0; 6];
        for second in 3..=20 {
            (1..=6_u64).filter(|key| cache.contains_key(key)).for_each(|key| ends[key as usize - 1] = second);
            clock.advance(SECOND);
        }
        assert_eq!(ends, [3, 20, 5, 5, 12, 12]);
    });
}

#[test]
fn the_future_of_a_load_is_little_larger_than_its_loader() {
    let cache = Cache::<u64, u64>::builder("test").capacity(10).build().unwrap();
    async fn loader<const BYTES: usize>() -> u64 {
        let buffer = [1; BYTES];
        later(()).await;
        buffer.iter().map(|&byte: &u8| u64::from(byte)).sum()
    }
    let times = |call: usize, loader: usize| call as f64 / loader as f64;
    assert!(
        times(size_of_val(&cache.get_or_insert_with_async(1, loader::<64>())), size_of_val(&loader::<64>())) <= 2.3
    );
    assert!(
        times(size_of_val(&cache.get_or_insert_with_async(1, loader::<999>())), size_of_val(&loader::<999>())) <= 1.1
    );
}

#[test]
fn an_uncontended_load_allocates_nothing() {
    on_every_policy(|setup| {
        for builder in [setup.builder(1_000), setup.builder(1_000).time_to_live(1_000 * SECOND)] {
            let cache = builder.counters_only().build().unwrap();
            let load = |keys: std::ops::Range<u64>| keys.for_each(|key| _ = cache.get_or_insert_with(key, || key));
            load(0..20_000);
            // Shards that even out their sizes may grow a column.
            assert!(allocation_counter::measure(|| load(20_000..30_000)).count_total <= 10);
        }
    });
}

#[test]
fn load_time_adds_up_when_quick_loads_turn_slow() {
    let cache = Cache::<u64, u64>::builder("test").capacity(10).build().unwrap();
    (0..10_000).for_each(|key| _ = cache.get_or_insert_with(key, || key));
    (0..20).for_each(|key| _ = cache.get_or_insert_with(key, || (thread::sleep(Duration::from_millis(5)), key).1));
    // The first slow ones are off by up to a tick of the coarse clock.
    assert!(cache.monitor().snapshot().counters.load_seconds.unwrap() >= 0.09);
}

#[test]
fn a_loaders_weigher_may_use_the_cache_and_a_removal_meanwhile_still_wins() {
    on_every_policy(|setup| {
        let place = Arc::new(OnceLock::<Cache<u64, u64>>::new());
        let (own, (weighed, weighings)) = (Arc::downgrade(&place), mpsc::channel());
        let weigh = move |key: &u64, &value: &u64| {
            let place = own.upgrade().unwrap();
            let cache = place.get().unwrap();
            weighed.send(if value == 0 { cache.remove(key) } else { cache.peek(key) }).unwrap();
            1
        };
        let cache = place.get_or_init(|| setup.builder(10).weigher(weigh).build().unwrap());
        assert_eq!(
            [0, 1].map(|key| (cache.get_or_insert_with(key, || key), cache.peek(&key))),
            [(0, None), (1, Some(1))]
        );
        fill(cache, [2]);
        assert_eq!(weighings.try_iter().count(), 3);
    });
}

#[test]
fn a_revealed_key_is_shown_outside_the_locks() {
    #[derive(PartialEq, Eq, Hash)]
    struct Key(u64);
    static CACHE: OnceLock<Cache<Key, u64>> = OnceLock::new();
    impl fmt::Display for Key {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            CACHE.get().unwrap().purge();
            write!(f, "key {}", self.0)
        }
    }
    let cache = CACHE.get_or_init(|| Cache::builder("test").capacity(10).reveal_keys().build().unwrap());
    _ = (cache.insert(Key(1), 1), cache.get_or_insert_with(Key(2), || 2), cache.compute(Key(3), |_| Change::Put(3)));
    [1, 1, 1, 1, 2, 2, 3].into_iter().cycle().take(700).for_each(|key| _ = cache.get(&Key(key)));
    let names = cache.monitor().snapshot().popularity.unwrap().hot_keys.into_iter().filter_map(|hot| hot.key);
    assert_eq!(Vec::from_iter(names), ["key 1", "key 2", "key 3"]);
}
