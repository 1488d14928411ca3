//! Many threads make every kind of call at once, and afterwards the books must balance.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use cachescope::{Cache, Change, Clock, Policy};

use super::support::{SECOND, Setup, block_on, later, on_every_policy};

const THREADS: u64 = 16;
const CALLS: u64 = 3_000;
const CAPACITY: u64 = 2_400;

/// The key that it was stored under, its weight, and a share in a count of the values alive.
type Value = (u64, u64, Arc<()>);

/// Returns the requests that it made.
fn hammer(cache: &Cache<u64, Value>, clock: Option<&Clock>, alive: &Arc<()>, mut state: u64) -> u64 {
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) % bound
    };
    let mut requests = 0;
    for _ in 0..CALLS {
        let spread = [8, 500, 20_000, 20_000][below(4) as usize];
        let (key, call) = (below(spread), below(10_000));
        let value = (key, if below(500) == 0 { below(2 * CAPACITY) } else { below(4) }, Arc::clone(alive));
        let mut found = None;
        match call {
            0..2_000 => found = cache.get(&key),
            2_000..3_500 => found = Some(cache.get_or_insert_with(key, || (thread::yield_now(), value).1)),
            3_500..4_000 => found = Some(block_on(cache.get_or_insert_with_async(key, later(value)))),
            4_000..4_300 => found = cache.try_get_or_insert_with(key, || Err(())).ok(),
            4_300..5_000 => found = cache.compute(key, |old| old.map_or(Change::Put(value), |_| Change::Remove)),
            5_000..5_500 => found = cache.remove(&key),
            5_500 => cache.clear(),
            5_501 => cache.retain(|key, _| key % 3 > 0),
            5_502..5_506 => cache.resize(1 + below(2 * CAPACITY)).unwrap(),
            5_506 => assert!(cache.iter().all(|(key, value)| key == value.0)),
            5_507..5_520 if let Some(clock) = clock => clock.advance(SECOND),
            5_520..7_000 if clock.is_some() => _ = cache.insert_with_ttl(key, value, 3 * SECOND),
            _ => _ = cache.insert(key, value),
        }
        requests += u64::from(call < 5_000);
        assert!(found.is_none_or(|value| value.0 == key));
    }
    requests
}

fn stress(setup: Setup, is_weighted: bool, expires: bool) {
    let (clock, alive, heard) = (Clock::manual(), Arc::new(()), Arc::new(AtomicU64::new(0)));
    let hear = Arc::clone(&heard);
    let builder = setup.builder(CAPACITY).clock(clock.clone()).on_evict(move |_, _, _| _ = hear.fetch_add(1, Relaxed));
    let cache = if is_weighted { builder.weigher(|_, value: &Value| value.1) } else { builder }.build().unwrap();
    let requests: u64 = thread::scope(|scope| {
        let (cache, clock, alive) = (&cache, expires.then_some(&clock), &alive);
        let threads: Vec<_> = (0..THREADS).map(|seed| scope.spawn(move || hammer(cache, clock, alive, seed))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });

    assert!(cache.weight() <= cache.capacity());
    cache.purge();
    let weights: Vec<u64> = cache.iter().map(|(_, value)| if is_weighted { value.1.max(1) } else { 1 }).collect();
    assert_eq!((cache.len(), cache.weight()), (weights.len(), weights.iter().sum()));
    assert_eq!(Arc::strong_count(&alive), 1 + cache.len());
    let snapshot = cache.monitor().snapshot();
    let left = &snapshot.counters.evictions;
    let left: u64 = [left.capacity, left.expired, left.replaced, left.removed].into_iter().flatten().sum();
    assert_eq!((snapshot.requests, left), (requests, heard.load(Relaxed)));
    assert_eq!(snapshot.counters.inserts, Some(left + cache.len() as u64));

    // No room was lost or made up.
    cache.clear();
    (0..cache.capacity() + 10).for_each(|key| _ = cache.insert(key, (key, 1, Arc::clone(&alive))));
    assert_eq!(cache.len() as u64, cache.capacity());
}

fn in_every_variant(setup: Setup) {
    for (is_weighted, expires) in [(false, false), (false, true), (true, false), (true, true)] {
        stress(setup, is_weighted, expires);
    }
}

#[test]
fn the_books_balance() {
    on_every_policy(in_every_variant);
}

#[test]
fn the_books_balance_while_entries_leave_the_working_set() {
    in_every_variant(Setup { policy: Policy::WorkingSet { window: 1_500 }, shards: 8 });
}
