//! A panic in the user's code, at each call in turn, leaves the cache whole.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use cachescope::{Cache, Change, Clock};

use super::support::{SECOND, Setup, Task, block_on, blow_up, later, on_every_policy, panics};

thread_local! {
    /// The calls into the user's code that are left before one panics.
    static FUSE: Cell<Option<u32>> = const { Cell::new(None) };
    static ALIVE: Cell<i64> = const { Cell::new(0) };
}

fn burn() {
    if FUSE.replace(FUSE.get().and_then(|left| left.checked_sub(1))) == Some(0) {
        blow_up();
    }
}

struct Bomb(u64);

fn bomb(number: u64) -> Bomb {
    ALIVE.set(ALIVE.get() + 1);
    Bomb(number)
}

impl Hash for Bomb {
    fn hash<H: Hasher>(&self, state: &mut H) {
        burn();
        self.0.hash(state);
    }
}

impl PartialEq for Bomb {
    fn eq(&self, other: &Self) -> bool {
        burn();
        self.0 == other.0
    }
}

impl Eq for Bomb {}

impl Clone for Bomb {
    fn clone(&self) -> Self {
        burn();
        bomb(self.0)
    }
}

impl Drop for Bomb {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
        burn();
    }
}

type Bombs = Cache<Bomb, Bomb>;

/// Each finds the keys `0..6` in a full cache.
const OPERATIONS: [fn(&Bombs, &Clock); 15] = [
    |cache, _| _ = cache.compute(bomb(1), |_| Change::Keep).is_some(),
    |cache, _| _ = cache.get_or_insert_with(bomb(1), || bomb(1)).0,
    |cache, _| _ = cache.get(&bomb(1)).is_some(),
    |cache, _| _ = cache.peek(&bomb(1)).is_some(),
    |cache, _| _ = cache.insert(bomb(1), bomb(1)),
    |cache, _| (7..10).for_each(|n| _ = cache.insert(bomb(n), bomb(n))),
    |cache, _| _ = cache.remove(&bomb(1)).is_some(),
    |cache, _| {
        _ = cache
            .compute(bomb(1), |_| {
                burn();
                Change::Put(bomb(1))
            })
            .is_some()
    },
    |cache, _| {
        _ = cache
            .get_or_insert_with(bomb(7), || {
                burn();
                bomb(7)
            })
            .0
    },
    |cache, _| {
        _ = cache
            .get_or_insert_with(bomb(7), || {
                cache.remove(&bomb(7));
                bomb(7)
            })
            .0
    },
    |cache, _| cache.retain(|key, _| *key == bomb(2)),
    |cache, _| cache.clear(),
    |cache, _| cache.resize(2).unwrap(),
    |cache, _| cache.iter().for_each(drop),
    |cache, clock| {
        (0..3).for_each(|n| _ = cache.insert_with_ttl(bomb(n), bomb(n), SECOND));
        clock.advance(SECOND);
        cache.get(&bomb(0));
        cache.purge();
    },
];

fn full_cache(setup: Setup, clock: &Clock, has_callbacks: bool) -> Bombs {
    let mut builder = setup.builder(6).clock(clock.clone());
    if has_callbacks {
        builder = builder
            .weigher(|_, _| {
                burn();
                1
            })
            .on_evict(|_, _, _| burn());
    }
    let cache = builder.build().unwrap();
    (0..6).for_each(|n| _ = cache.insert(bomb(n), bomb(n)));
    cache
}

fn assert_whole(cache: Bombs) {
    cache.purge();
    let keys: BTreeSet<u64> = cache.iter().map(|(key, _)| key.0).collect();
    assert_eq!((keys.len(), keys.len() as u64), (cache.len(), cache.weight()));
    assert!(cache.weight() <= cache.capacity());
    assert!(keys.iter().all(|&key| cache.get(&bomb(key)).is_some_and(|value| value.0 == key)));
    // No flight is left behind, and no room is lost.
    (0..20).for_each(|n| assert_eq!(cache.get_or_insert_with(bomb(n), || bomb(n)).0, n));
    assert_eq!(cache.len() as u64, cache.capacity());
    drop(cache);
    assert_eq!(ALIVE.get(), 0);
}

/// Whether the fuse burnt down during `work`, in which case the panic must have come out of it.
fn blows_up(fuse: u32, work: impl FnOnce()) -> bool {
    FUSE.set(Some(fuse));
    let has_panicked = panics(work);
    assert_eq!(has_panicked, FUSE.take().is_none());
    has_panicked
}

#[test]
fn a_panic_anywhere_reaches_the_caller_and_leaves_the_cache_whole() {
    on_every_policy(|setup| {
        for (operation, has_callbacks) in OPERATIONS.into_iter().flat_map(|each| [(each, false), (each, true)]) {
            for fuse in 0.. {
                let clock = Clock::manual();
                let cache = full_cache(setup, &clock, has_callbacks);
                let has_panicked = blows_up(fuse, || operation(&cache, &clock));
                assert_whole(cache);
                if !has_panicked {
                    assert!(fuse > 0);
                    break;
                }
            }
        }
    });
}

#[test]
fn a_panic_while_a_load_is_stored_strands_no_waiter() {
    on_every_policy(|setup| {
        for fuse in 0.. {
            let cache = full_cache(setup, &Clock::manual(), true);
            let [leader, waiter] =
                [(); 2].map(|()| Task::pending(cache.get_or_insert_with_async(bomb(7), later(bomb(7)))));
            let has_panicked = blows_up(fuse, || drop(leader.finish()));
            assert!(waiter.is_woken());
            assert_eq!(waiter.finish().0, 7);
            assert_eq!(block_on(cache.get_or_insert_with_async(bomb(7), later(bomb(8)))).0, 7);
            assert_whole(cache);
            if !has_panicked {
                break;
            }
        }
    });
}

#[test]
fn a_listener_that_always_panics_still_hears_of_every_entry() {
    on_every_policy(|setup| {
        let listener = |_, _, _| {
            ALIVE.set(ALIVE.get() + 1);
            blow_up()
        };
        let cache = setup.builder::<u64, u64>(100).on_evict(listener).build().unwrap();
        (0..100).for_each(|key| _ = cache.insert(key, key));
        assert!(panics(|| cache.resize(50)) && panics(|| cache.clear()));
        assert_eq!((ALIVE.get(), cache.len()), (100, 0));
    });
}
