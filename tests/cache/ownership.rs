//! Where and how often keys and values are dropped, and listeners run.

use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock, Weak};

use cachescope::{Cache, Cause, Change, Clock};

use super::support::{SECOND, on_every_policy};

/// Every way for a key or a value to enter and leave a cache of capacity 20, where the number 99 is too heavy.
fn churn<T: Hash + Eq + Clone>(cache: &Cache<T, T>, clock: &Clock, make: impl Fn(u64) -> T) {
    for n in 0..30 {
        cache.insert(make(n), make(n));
        cache.insert(make(n), make(n + 1));
        cache.get_or_insert_with(make(n + 30), || make(n));
        cache.get_or_insert_with(make(n + 30), || make(n));
    }
    cache.insert(make(59), make(99));
    cache.get_or_insert_with(make(60), || make(99));
    cache.get_or_insert_with(make(61), || cache.remove(&make(61)).unwrap_or_else(|| make(0)));
    cache.try_get_or_insert_with(make(62), || Err(())).err().unwrap();
    for change in [Change::Put(make(1)), Change::Keep, Change::Put(make(2)), Change::Remove, Change::Put(make(99))] {
        cache.compute(make(63), |_| change.clone());
    }
    cache.insert(make(64), make(0));
    cache.remove(&make(64));
    cache.resize(10).unwrap();
    let mut keep = false;
    cache.retain(|_, _| std::mem::replace(&mut keep, true));
    (65..68).for_each(|n| _ = cache.insert_with_ttl(make(n), make(n), SECOND));
    clock.advance(SECOND);
    cache.get(&make(67));
    cache.purge();
    cache.clear();
    (0..5).for_each(|n| _ = cache.insert(make(n), make(n)));
}

#[test]
fn everything_is_dropped_at_the_latest_with_the_last_handle() {
    on_every_policy(|setup| {
        let (clock, alive) = (Clock::manual(), Arc::new(()));
        let weigher = |_: &_, value: &(u64, _)| if value.0 == 99 { 99 } else { 1 };
        let cache = setup.builder(20).weigher(weigher).clock(clock.clone()).build().unwrap();
        churn(&cache, &clock, |n| (n, Arc::clone(&alive)));
        let (other_handle, monitor) = (cache.clone(), cache.monitor().clone());
        drop(cache);
        assert_eq!(Arc::strong_count(&alive), 1 + 2 * 5);
        drop(other_handle);
        assert_eq!((Arc::strong_count(&alive), monitor.snapshot().entries), (1, None));
    });
}

#[test]
fn after_clear_the_size_reads_zero() {
    on_every_policy(|setup| {
        let cache = setup.weighted(10_000);
        (0..500).for_each(|key| _ = cache.insert(key, 3));
        let size =
            || (cache.len(), cache.weight(), cache.monitor().snapshot().entries, cache.monitor().snapshot().weight);
        assert_eq!(size(), (500, 1_500, Some(500), Some(1_500)));
        cache.clear();
        assert_eq!(size(), (0, 0, Some(0), Some(0)));
        assert_eq!(cache.monitor().snapshot().counters.evictions.removed, Some(500));
    });
}

/// Takes every lock of its cache when it is dropped.
#[derive(Clone)]
struct Meddler(u64, Weak<Cache<Meddler, Meddler>>, Arc<AtomicU64>);

impl Drop for Meddler {
    fn drop(&mut self) {
        if let Some(cache) = self.1.upgrade() {
            cache.resize(cache.capacity()).unwrap();
            self.2.fetch_add(1, SeqCst);
        }
    }
}

impl PartialEq for Meddler {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Meddler {}

impl Hash for Meddler {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

#[test]
fn drops_and_listeners_run_outside_the_locks() {
    on_every_policy(|setup| {
        for (is_weighted, has_listener) in [(false, false), (false, true), (true, false), (true, true)] {
            let (clock, drops) = (Clock::manual(), Arc::default());
            let mut builder = setup.builder(20).clock(clock.clone());
            if is_weighted {
                builder = builder.weigher(|_, value: &Meddler| if value.0 == 99 { 99 } else { 1 });
            }
            if has_listener {
                builder = builder.on_evict(|key, value, _| drop((key, value)));
            }
            let cache = Arc::new(builder.build().unwrap());
            churn(&cache, &clock, |n| Meddler(n, Arc::downgrade(&cache), Arc::clone(&drops)));
            assert!(drops.load(SeqCst) > 200);
        }
    });
}

#[test]
fn a_listener_may_reload_the_key_whose_request_found_it_expired() {
    on_every_policy(|setup| {
        let (clock, handle) = (Clock::manual(), Arc::new(OnceLock::<Cache<u64, u64>>::new()));
        let weak = Arc::downgrade(&handle);
        let reload = move |key, value, cause| {
            assert_eq!(cause, Cause::Expired);
            weak.upgrade().unwrap().get().unwrap().get_or_insert_with(key, || value + 1);
        };
        let builder = setup.builder(10).clock(clock.clone()).time_to_live(SECOND).on_evict(reload);
        let cache = handle.get_or_init(|| builder.build().unwrap());
        cache.insert(1, 10);
        clock.advance(SECOND);
        assert_eq!(cache.get_or_insert_with(1, || unreachable!()), 11);
    });
}
