use std::collections::VecDeque;
use std::panic::catch_unwind;
use std::sync::Mutex;

use cachescope::adapters::{Backend, Monitored};
use cachescope::{ConfigError, Monitor};

use super::support::{assert_predicted, keys, totals};

/// An LRU cache whose values are their own weights.
struct Naive {
    capacity: u64,
    newest_first: Mutex<VecDeque<(u64, u64)>>,
}

fn naive(capacity: u64) -> Naive {
    Naive { capacity, newest_first: Mutex::default() }
}

impl Backend for Naive {
    type Key = u64;
    type Value = u64;

    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.remove(key).inspect(|&value| self.newest_first.lock().unwrap().push_front((*key, value)))
    }

    fn insert(&self, key: u64, value: u64) {
        self.remove(&key);
        self.newest_first.lock().unwrap().push_front((key, value));
        while self.size().unwrap().1 > self.capacity {
            self.newest_first.lock().unwrap().pop_back();
        }
    }

    fn remove(&self, key: &u64) -> Option<u64> {
        let mut entries = self.newest_first.lock().unwrap();
        let at = entries.iter().position(|entry| entry.0 == *key)?;
        entries.remove(at).map(|entry| entry.1)
    }

    fn size(&self) -> Option<(u64, u64)> {
        let entries = self.newest_first.lock().unwrap();
        Some((entries.len() as u64, entries.iter().map(|entry| entry.1).sum()))
    }

    fn weight(&self, _: &u64, value: &u64) -> u64 {
        *value
    }
}

#[test]
fn each_call_is_counted_once_and_what_is_not_seen_is_absent() {
    let cache = Monitored::wrap("calls", naive(10)).unwrap();
    assert_eq!(cache.get(&1), None);
    assert_eq!(totals(cache.monitor()), "hits 0, misses 1, entries 0");

    cache.clone().insert(1, 3);
    assert_eq!(cache.get_or_insert_with(1, || unreachable!()), 3);
    assert_eq!(cache.get_or_insert_with(2, || 4), 4);
    assert_eq!(cache.try_get_or_insert_with(3, || Err("down")), Err("down"));
    assert!(catch_unwind(|| cache.get_or_insert_with(3, || panic!("a loader panics"))).is_err());
    assert_eq!((cache.remove(&1), cache.remove(&1), cache.inner().get(&2)), (Some(3), None, Some(4)));
    assert_eq!(totals(cache.monitor()), "hits 1, misses 4, inserts 2, loads 3, failures 2, removed 1, entries 1");
}

#[test]
fn weights_reach_the_prediction() {
    let cache = Monitored::wrap(Monitor::builder("weights").seed(1), naive(2_000)).unwrap();
    keys(3_000).take(30_000).for_each(|key| _ = cache.get_or_insert_with(key, || 1 + key % 19));
    assert!(cache.monitor().snapshot().weighted);
    assert_predicted(cache.monitor(), 0.02);
}

#[test]
fn a_monitor_does_not_keep_its_cache_alive_nor_a_dropped_cache_its_name() {
    if crate::has_passed_alone() {
        return;
    }
    let cache = Monitored::wrap("short-lived", naive(10)).unwrap();
    let monitor = cache.monitor().clone();
    drop(cache);
    assert_eq!(monitor.snapshot().entries, None);
    drop(monitor);
    assert!(cachescope::live_monitors().iter().all(|monitor| monitor.name() != "short-lived"));
}

#[test]
fn senseless_settings_are_errors() {
    assert_eq!(Monitored::wrap("", naive(10)).unwrap_err(), ConfigError::EmptyName);
    assert_eq!(Monitored::wrap("empty", naive(0)).unwrap_err(), ConfigError::ZeroCapacity);
}

struct Resizable(std::sync::Mutex<::lru::LruCache<u64, ()>>);

impl cachescope::adapters::Backend for Resizable {
    type Key = u64;
    type Value = ();

    fn capacity(&self) -> u64 {
        self.0.lock().unwrap().cap().get() as u64
    }
    fn get(&self, key: &u64) -> Option<()> {
        self.0.lock().unwrap().get(key).copied()
    }
    fn insert(&self, key: u64, (): ()) {
        self.0.lock().unwrap().put(key, ());
    }
    fn remove(&self, key: &u64) -> Option<()> {
        self.0.lock().unwrap().pop(key)
    }
    fn resize(&self, capacity: u64) -> bool {
        (capacity as usize).try_into().map(|capacity| self.0.lock().unwrap().resize(capacity)).is_ok()
    }
}

#[test]
fn a_balancer_resizes_a_backend_that_can_be_resized() {
    let (clock, balancer) = (cachescope::Clock::manual(), cachescope::Balancer::new(2_000));
    let [hungry, modest] = ["hungry", "modest"].map(|name| {
        let cache = Resizable(::lru::LruCache::new(1_000.try_into().unwrap()).into());
        let cache = Monitored::wrap(cachescope::Monitor::builder(name).clock(clock.clone()), cache).unwrap();
        balancer.add(&cache).unwrap();
        cache
    });
    let mut keys = super::support::keys(20_000);
    for _ in 0..30 {
        for key in keys.by_ref().take(10_000) {
            hungry.get_or_insert_with(key, || ());
            modest.get_or_insert_with(key % 50, || ());
        }
        clock.advance(std::time::Duration::from_secs(10));
        balancer.rebalance();
    }
    let [grown, shrunk] = [&hungry, &modest].map(|cache| cache.inner().capacity());
    assert!(
        grown > 1_500 && grown + shrunk <= 2_000 && hungry.monitor().snapshot().capacity == grown,
        "{grown} {shrunk}"
    );
}
