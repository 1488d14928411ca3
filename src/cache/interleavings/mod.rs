//! The capacity and loader protocols under shuttle's schedulers. `docs/caches.md` has the command.

pub(super) mod shim;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::task::{Context, Waker};
use std::time::Duration;

use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, Runner, future, thread};

use crate::{CacheBuilder, Change, Clock, Policy};

type Cache = crate::Cache<u64, u64>;

const SCHEDULES: usize = 400;

/// Gives `test` a builder of a cache with two shards, under every policy and many schedules.
fn explore(test: fn(CacheBuilder<u64, u64>)) {
    let policies = [
        Policy::Lru,
        Policy::Climb,
        Policy::Fifo,
        Policy::Random,
        Policy::S3Fifo,
        Policy::WorkingSet { window: 1 << 40 },
    ];
    for (seed, policy) in (0..).zip(policies) {
        let test = move || test(Cache::builder("shuttle").policy(policy).shards(2).seed(seed));
        let mut config = Config::new();
        (config.stack_size, config.silence_warnings) = (1 << 20, true);
        Runner::new(RandomScheduler::new_from_seed(seed, SCHEDULES), config.clone()).run(test);
        Runner::new(PctScheduler::new_from_seed(seed, 3, SCHEDULES), config).run(test);
    }
}

fn together<const N: usize, R: Send>(cache: &Cache, jobs: [&(dyn Fn(&Cache) -> R + Sync); N]) -> [R; N] {
    thread::scope(|scope| jobs.map(|job| scope.spawn(move || job(cache))).map(|thread| thread.join().unwrap()))
}

fn fill(cache: &Cache, keys: impl IntoIterator<Item = u64>) {
    keys.into_iter().for_each(|key| assert!(cache.insert(key, 1)));
}

fn assert_balanced(cache: &Cache) {
    let (core, mut held) = (&cache.core, 0);
    for mut shard in core.shards.iter().map(|shard| shard.write()) {
        assert!(shard.usage.slack >= 0 && shard.flights.take_all().count() == 0);
        held += shard.usage.slack + i128::from(shard.weight());
    }
    assert!(core.budget.free() >= 0);
    assert_eq!(held + core.budget.free(), i128::from(cache.capacity()));
    assert_eq!(cache.weight(), cache.iter().map(|(key, value)| core.weigh(&key, &value)).sum::<u64>());
}

#[test]
fn nothing_is_evicted_while_slack_is_recalled() {
    explore(|builder| {
        let cache = builder.capacity(9).build().unwrap();
        together(&cache, [&|cache| fill(cache, 0..3), &|cache| fill(cache, 3..6), &|cache| fill(cache, 6..9)]);
        assert_eq!(cache.len(), 9);
        assert_balanced(&cache);
    });
}

#[test]
fn a_capacity_of_one_holds_one() {
    explore(|builder| {
        let cache = builder.capacity(1).build().unwrap();
        together(&cache, [&|cache| fill(cache, 0..2), &|cache| fill(cache, 2..4), &|cache| fill(cache, 4..6)]);
        assert_eq!(cache.len(), 1);
        assert_balanced(&cache);
    });
}

#[test]
fn room_that_a_thread_frees_is_there_for_its_next_insert() {
    explore(|builder| {
        let cache = builder.capacity(5).build().unwrap();
        fill(&cache, 0..5);
        let swap = |cache: &Cache, key| fill(cache, cache.remove(&key).map(|_| key + 10));
        together(&cache, [&|cache| swap(cache, 0), &|cache| swap(cache, 1), &|cache| swap(cache, 2)]);
        assert!([10, 11, 12, 3, 4].iter().all(|key| cache.contains_key(key)));
        assert_balanced(&cache);
    });
}

#[test]
fn heavy_entries_resizes_and_clears_leave_no_debt() {
    explore(|builder| {
        let cache = builder.capacity(12).weigher(|_, &value| value).build().unwrap();
        fill(&cache, 0..4);
        together(
            &cache,
            [
                &|cache| _ = (cache.insert(0, 12), cache.insert(5, 7)),
                &|cache| _ = (cache.insert(6, 9), cache.remove(&1), cache.get_or_insert_with(7, || 3)),
                &|cache| _ = (cache.resize(8), cache.clear(), cache.resize(10)),
            ],
        );
        assert_balanced(&cache);
    });
}

#[test]
fn the_first_timer_is_seen_by_a_lookup_under_way() {
    explore(|builder| {
        let cache = builder.capacity(4).clock(Clock::manual()).build().unwrap();
        let expire = |cache: &Cache| _ = cache.insert_with_ttl(1, 1, Duration::ZERO);
        together(&cache, [&expire, &|cache| assert_eq!(cache.get(&1), None), &|cache| fill(cache, 2..7)]);
        assert_balanced(&cache);
    });
}

#[test]
fn blocking_and_async_callers_share_one_load() {
    explore(|builder| {
        let (cache, loads) = (builder.capacity(4).build().unwrap(), AtomicU64::new(0));
        let load = || loads.fetch_add(1, SeqCst);
        let blocking = |cache: &Cache| cache.get_or_insert_with(1, load);
        let polling = |cache: &Cache| future::block_on(cache.get_or_insert_with_async(1, async { load() }));
        assert_eq!(together(&cache, [&blocking, &polling, &blocking]), [0; 3]);
        assert_eq!(loads.into_inner(), 1);
        assert_balanced(&cache);
    });
}

#[test]
fn one_waiter_takes_over_from_failures_and_cancellations() {
    explore(|builder| {
        let (cache, loads) = (builder.capacity(4).build().unwrap(), AtomicU64::new(0));
        let fail = |cache: &Cache| _ = cache.try_get_or_insert_with(1, || Err(()));
        let cancel = |cache: &Cache| {
            let call = std::pin::pin!(cache.get_or_insert_with_async(1, std::future::pending()));
            _ = call.poll(&mut Context::from_waker(Waker::noop()));
        };
        let load = |cache: &Cache| assert_eq!(cache.get_or_insert_with(1, || loads.fetch_add(1, SeqCst)), 0);
        together(&cache, [&fail, &cancel, &load, &load]);
        assert_eq!(loads.into_inner(), 1);
        assert_balanced(&cache);
    });
}

#[test]
fn no_value_loaded_before_an_invalidation_outlives_it() {
    const INVALIDATIONS: [fn(&Cache); 4] = [
        |cache| _ = cache.remove(&1),
        |cache| cache.clear(),
        |cache| _ = cache.insert(1, 1),
        |cache| _ = cache.compute(1, |_| Change::Put(1)),
    ];
    explore(|builder| {
        let cache = builder.capacity(4).build().unwrap();
        for invalidate in INVALIDATIONS {
            let source = shim::atomic::AtomicU64::new(0);
            let read = |cache: &Cache| cache.get_or_insert_with(1, || source.load(SeqCst));
            let write = |cache: &Cache| {
                source.store(1, SeqCst);
                invalidate(cache);
                read(cache)
            };
            assert_eq!((together(&cache, [&write, &read, &read])[0], cache.peek(&1)), (1, Some(1)));
            cache.clear();
        }
        assert_balanced(&cache);
    });
}

#[test]
fn a_waiter_that_gives_up_takes_over_and_the_late_value_is_not_stored() {
    explore(|builder| {
        let cache = builder.capacity(4).weigher(|_, _| 1).build().unwrap();
        let source = shim::atomic::AtomicU64::new(0);
        let load = || Ok::<_, ()>(source.load(SeqCst));
        let patient = |cache: &Cache| cache.load(1).run_sharing_errors(load).unwrap();
        let impatient = |cache: &Cache| cache.load(1).wait_at_most(Duration::ZERO).run(load).unwrap();
        let write = |cache: &Cache| (source.store(1, SeqCst), cache.remove(&1), patient(cache)).2;
        assert_eq!((together(&cache, [&write, &patient, &impatient])[0], cache.peek(&1)), (1, Some(1)));
        assert_balanced(&cache);
    });
}

#[test]
fn overlapping_batches_load_each_key_once_and_never_deadlock() {
    explore(|builder| {
        let (cache, loads) = (builder.capacity(8).build().unwrap(), AtomicU64::new(0));
        let load = |keys: &[u64]| {
            loads.fetch_add(keys.len() as u64, SeqCst);
            Ok::<_, ()>(keys.iter().map(|&key| (key, 1)).collect())
        };
        let rising = |cache: &Cache| assert_eq!(cache.get_all_or_load([1, 2, 3], load).unwrap().len(), 3);
        let falling = |cache: &Cache| {
            let values =
                future::block_on(cache.get_all_or_load_async([3, 2, 1], |keys| std::future::ready(load(&keys))));
            assert_eq!(values.unwrap().len(), 3);
        };
        let failing = |cache: &Cache| _ = cache.get_all_or_load([2, 3, 1], |_| Err(()));
        together(&cache, [&rising, &falling, &failing]);
        assert_eq!(loads.into_inner(), 3);
        assert_balanced(&cache);
    });
}

/// Key 1 holds 1, and is due for a refresh.
fn stale(builder: CacheBuilder<u64, u64>) -> Cache {
    let (clock, age) = (Clock::manual(), Duration::from_secs(1));
    let cache = builder.capacity(4).clock(clock.clone()).refresh_after(age).build().unwrap();
    fill(&cache, [1]);
    clock.advance(age);
    cache
}

/// Asks for key 1 in each of the three ways that can reload it.
fn reload(cache: &Cache, way: u8, load: impl Fn() -> u64 + Send + 'static) -> u64 {
    match way {
        0 => cache.get_or_insert_with(1, load),
        1 => cache.get_all_or_load([1], |_| Ok::<_, ()>(vec![(1, load())])).unwrap()[&1],
        _ => {
            let mut spawned = None;
            let value =
                cache.load(1).run_spawning(move || Ok::<_, ()>(load()), |job| spawned = Some(thread::spawn(job)));
            if let Some(thread) = spawned {
                thread.join().unwrap();
            }
            value.unwrap()
        }
    }
}

#[test]
fn a_stale_entry_is_reloaded_once() {
    explore(|builder| {
        let (cache, loads) = (stale(builder), Arc::new(AtomicU64::new(0)));
        let ask = |cache: &Cache, way| {
            let loads = Arc::clone(&loads);
            reload(cache, way, move || 2 + loads.fetch_add(1, SeqCst))
        };
        let values = together(&cache, [&|cache| ask(cache, 0), &|cache| ask(cache, 1), &|cache| ask(cache, 2)]);
        assert!(values.iter().all(|value| [1, 2].contains(value)));
        assert_eq!((loads.load(SeqCst), cache.peek(&1)), (1, Some(2)));
        assert_balanced(&cache);
    });
}

#[test]
fn no_value_reloaded_before_a_removal_outlives_it() {
    explore(|builder| {
        let (cache, source) = (stale(builder), Arc::new(shim::atomic::AtomicU64::new(1)));
        let read = |cache: &Cache, way| {
            let source = Arc::clone(&source);
            reload(cache, way, move || source.load(SeqCst))
        };
        let write = |cache: &Cache| {
            source.store(2, SeqCst);
            cache.remove(&1);
            read(cache, 0)
        };
        let values = together(&cache, [&write, &|cache| read(cache, 1), &|cache| read(cache, 2)]);
        assert_eq!((values[0], cache.peek(&1)), (2, Some(2)));
        assert_balanced(&cache);
    });
}

#[test]
fn nothing_is_lost_or_left_while_entries_move_to_other_shards() {
    let test = || {
        let cache = Cache::builder("shuttle").capacity(512).seed(1).build().unwrap();
        fill(&cache, 0..4);
        let load = |cache: &Cache| (4..6).for_each(|key| assert_eq!(cache.get_or_insert_with(key, || 1), 1));
        let read =
            |cache: &Cache| assert!(cache.get(&0).is_some() && cache.iter().filter(|entry| entry.0 < 4).count() == 4);
        together(&cache, [&|cache| _ = (cache.resize(8), cache.resize(512)), &load, &read]);
        assert!((0..6).all(|key| cache.contains_key(&key)));
        assert_balanced(&cache);
    };
    let mut config = Config::new();
    (config.stack_size, config.silence_warnings) = (1 << 20, true);
    Runner::new(RandomScheduler::new_from_seed(1, 4 * SCHEDULES), config).run(test);
}
