//! The calls beside `get` and `insert`, and what is counted.

use std::cell::Cell;
use std::thread;

use cachescope::{Cache, Cause, Change, Clock, Policy};

use super::support::{Heard, SECOND, entries, fill, on_every_policy};

#[test]
fn the_types_of_closures_are_inferred() -> Result<(), Box<dyn std::error::Error>> {
    let users: Cache<u64, String> = Cache::builder("users")
        .capacity(10_000)
        .policy(Policy::Lru)
        .shards(4)
        .weigher(|_key, _value| 2)
        .time_to_live(600 * SECOND)
        .time_to_idle(600 * SECOND)
        .on_evict(|_key, _value, _cause| {})
        .seed(1)
        .build()?;
    users.insert(7, "Ada".to_owned());
    let names = Cache::<u64, String>::builder("names").capacity(10).weigher(|_, name| name.len() as u64).build()?;
    names.insert(7, "Ada".to_owned());
    assert_eq!((users.weight(), names.weight()), (2, 3));
    Ok(())
}

#[test]
fn keys_and_values_may_borrow_and_values_need_not_be_clone_or_sync() {
    let text = String::from("ada");
    let borrowed = Cache::builder("test").capacity(1).build().unwrap();
    borrowed.insert(text.as_str(), Cell::new(&text));
    let unique = Cache::builder("test").capacity(1).build().unwrap();
    unique.insert(1, std::sync::Mutex::new(1));
    assert!(borrowed.get("ada").is_some() && unique.contains_key(&1));
}

#[test]
fn keys_are_looked_up_in_borrowed_form() {
    on_every_policy(|setup| {
        let cache = setup.builder(10).build().unwrap();
        cache.insert("ada".to_owned(), 1);
        assert!(cache.contains_key("ada"));
        assert_eq!(
            [cache.get("ada"), cache.peek("ada"), cache.remove("ada"), cache.get("ada")],
            [Some(1), Some(1), Some(1), None]
        );
    });
}

#[test]
fn every_event_is_heard_and_counted_once() {
    on_every_policy(|setup| {
        let (clock, heard) = (Clock::manual(), Heard::default());
        let cache = setup.builder(1).clock(clock.clone()).on_evict(heard.listener()).build().unwrap();
        fill(&cache, [1, 2]);
        cache.insert(2, 20);
        assert_eq!((cache.get(&1), cache.get(&2), cache.get(&2)), (None, Some(20), Some(20)));
        assert!(cache.peek(&2).is_some() && cache.contains_key(&2) && cache.iter().count() == 1);
        assert_eq!((cache.remove(&2), cache.remove(&2)), (Some(20), None));
        cache.insert_with_ttl(3, 3, SECOND);
        clock.advance(SECOND);
        cache.clear();

        use Cause::*;
        assert_eq!(heard.take(), [(1, 1, Capacity), (2, 2, Replaced), (2, 20, Removed), (3, 3, Expired)]);
        let snapshot = cache.monitor().snapshot();
        let (counters, left) = (&snapshot.counters, &snapshot.counters.evictions);
        assert_eq!((snapshot.hits, snapshot.misses), (2, 1));
        assert_eq!((counters.inserts, counters.rejections, counters.loads), (Some(4), Some(0), Some(0)));
        assert_eq!([left.capacity, left.replaced, left.removed, left.expired], [Some(1); 4]);
    });
}

#[test]
fn compute_loses_no_update() {
    on_every_policy(|setup| {
        let cache = setup.cache(10);
        let add = || cache.compute(1, |count| Change::Put(count.map_or(1, |count| count + 1)));
        let taken: u64 = thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(|| (0..2_000).for_each(|_| _ = add())));
            (0..500).filter_map(|_| cache.remove(&1)).sum()
        });
        assert_eq!(taken + cache.peek(&1).unwrap_or(0), 6_000);
    });
}

#[test]
fn a_loop_over_the_entries_may_change_the_cache() {
    on_every_policy(|setup| {
        let cache = setup.cache(100);
        fill(&cache, 0..100);
        for (key, value) in &cache {
            cache.insert(key, value + 1);
        }
        assert_eq!(entries(&cache), (0..100).map(|key| (key, key + 1)).collect::<Vec<_>>());
    });
}

#[test]
fn random_evicts_each_entry_equally_often() {
    let heard = Heard::default();
    let builder = Cache::builder("test").capacity(4).policy(Policy::Random).seed(1);
    let cache = builder.on_evict(heard.listener()).build().unwrap();
    let mut evictions = [0; 4];
    for _ in 0..4_000 {
        fill(&cache, 0..5);
        evictions[heard.take()[0].0 as usize] += 1;
        cache.clear();
        heard.take();
    }
    // Four standard deviations.
    assert!(evictions.iter().all(|count| (890..1_110).contains(count)), "{evictions:?}");
}
