use cachescope::Monitor;
use cachescope::adapters::Lru;
use lru::LruCache;

use super::support::{assert_predicted, keys, totals};

fn bare<K: std::hash::Hash + Eq, V>(capacity: usize) -> LruCache<K, V> {
    LruCache::new(capacity.try_into().unwrap())
}

#[test]
fn it_answers_as_a_bare_cache_does_and_every_entry_is_accounted_for() {
    let (mut wrapped, mut plain) = (Lru::wrap("twin", bare(20)).unwrap(), bare::<u64, u64>(20));
    let (mut hits, mut misses) = (0, 0);
    for (step, key) in (0..5_000_u64).zip(keys(200)) {
        macro_rules! both {
            ($($call:tt)*) => { assert_eq!(wrapped.$($call)*, plain.$($call)*) };
        }
        let loaded = if step % 3 == 0 { Err(step) } else { Ok(step) };
        let call = step * 7 % 13;
        if call < 8 {
            *(if plain.contains(&key) { &mut hits } else { &mut misses }) += 1;
        }
        match call {
            0 => both!(get(&key)),
            1 => both!(get_mut(&key)),
            2 => both!(get_or_insert(key, || step)),
            3 => both!(get_or_insert_mut(key, || step)),
            4 => both!(get_or_insert_ref(&key, || step)),
            5 => both!(try_get_or_insert(key, || loaded)),
            6 => both!(try_get_or_insert_mut(key, || loaded)),
            7 => both!(try_get_or_insert_ref(&key, || loaded)),
            8 => both!(put(key, step)),
            9 => both!(push(key, step)),
            10 => both!(pop(&key)),
            11 => both!(peek(&key)),
            _ => match step % 20 {
                0 => both!(clear()),
                1 => both!(retain(|key, _| key % 2 == 0)),
                2..5 => both!(resize((key as usize % 30 + 1).try_into().unwrap())),
                _ => both!(pop_lru()),
            },
        }
        assert!(wrapped.iter().eq(plain.iter()));
        if step % 31 == 0 {
            let snapshot = wrapped.monitor().snapshot();
            let gone = &snapshot.counters.evictions;
            let gone = gone.capacity.unwrap() + gone.replaced.unwrap() + gone.removed.unwrap();
            assert_eq!(snapshot.counters.inserts, Some(gone + plain.len() as u64));
            assert_eq!((snapshot.entries, snapshot.capacity), (Some(plain.len() as u64), plain.cap().get() as u64));
            assert_eq!((snapshot.hits, snapshot.misses), (hits, misses));
        }
    }
}

#[test]
fn entries_leave_for_the_right_cause() {
    let mut cache = Lru::wrap("causes", bare(2)).unwrap();
    for key in ["a", "a", "a", "b", "c"] {
        cache.put(key.to_owned(), ());
    }
    assert_eq!(cache.pop("a"), None);
    cache.inner_mut().promote("b");
    let expected = "hits 0, misses 0, inserts 5, loads 0, failures 0, evicted 1, replaced 2, removed 0, entries 2";
    assert_eq!(totals(cache.monitor()), expected);
    assert_eq!(cache.into_inner().pop_lru(), Some(("c".to_owned(), ())));
}

#[test]
fn it_is_predicted_as_the_lru_that_it_is() {
    let mut cache = Lru::wrap(Monitor::builder("predicted").seed(1), bare(1_000)).unwrap();
    keys(50_000).take(100_000).for_each(|key| _ = cache.get_or_insert(key, || ()));
    assert!(!cache.monitor().snapshot().policy_assumed);
    assert_predicted(cache.monitor(), 0.02);
}

#[test]
fn an_unbounded_cache_misses_only_new_keys() {
    let mut cache = Lru::wrap("unbounded", LruCache::unbounded()).unwrap();
    keys(500).take(5_000).for_each(|key| _ = cache.get_or_insert(key, || ()));
    assert_eq!(cache.monitor().snapshot().misses, cache.len() as u64);
    assert_predicted(cache.monitor(), 0.02);
}

#[test]
fn an_unbounded_cache_that_the_application_trims_has_the_builders_capacity() {
    let mut cache = Lru::wrap(Monitor::builder("lru trimmed").capacity(300), LruCache::unbounded()).unwrap();
    for key in keys(5_000).take(20_000) {
        cache.get_or_insert(key, || ());
        (cache.len() > 300).then(|| cache.pop_lru());
    }
    assert_eq!(cache.monitor().snapshot().capacity, 300);
    assert_predicted(cache.monitor(), 1e-6);
}

#[test]
fn the_rarer_calls_are_recorded_and_a_clone_has_a_monitor_of_its_own() {
    let mut cache = Lru::wrap("lru rarer", LruCache::<u8, u8>::new(2.try_into().unwrap())).unwrap();
    assert_eq!(cache.get_or_insert_with_key(1, |key| key + 1), &2);
    assert_eq!(cache.get_or_push(2, || 3), (&3, None));
    assert_eq!(cache.try_get_or_push_mut_ref(&3, || Err("down")), Err("down"));
    assert_eq!((cache.promote(&1), cache.get_or_push_mut(3, || 4)), (true, (&mut 4, Some((2, 3)))));
    *cache.peek_mut(&1).unwrap() += 10;
    cache.iter_mut().for_each(|(_, value)| *value += 1);
    assert_eq!(cache.get_key_value(&1), Some((&1, &13)));

    let mut clone = cache.clone();
    assert_eq!((cache.pop_mru(), clone.get(&1)), (Some((1, 13)), Some(&13)));
    let expected = "hits 1, misses 4, inserts 3, loads 4, failures 1, evicted 1, replaced 0, removed 1, entries 1";
    assert_eq!(totals(cache.monitor()), expected);
    let snapshot = clone.monitor().snapshot();
    assert_eq!((snapshot.name.as_str(), snapshot.requests, snapshot.miss_ratio.reuse), ("lru rarer#2", 1, Some(0.0)));
    assert_eq!(((&clone).into_iter().count(), Vec::from_iter(clone)), (2, vec![(3, 5), (1, 13)]));
}

#[test]
fn promotions_and_demotions_are_predicted() {
    let mut cache = Lru::wrap("lru moved", LruCache::new(300.try_into().unwrap())).unwrap();
    for (number, key) in keys(5_000).take(30_000).enumerate() {
        cache.get_or_insert(key, || ());
        _ = number % 5 == 0 && cache.demote(&key);
        _ = number % 3 == 0 && cache.promote(&(number as u64 % 400));
    }
    assert_predicted(cache.monitor(), 0.02);
}
