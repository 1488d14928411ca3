//! What `wrapper!` writes. `tests/applications/on_any_cache` has the crates that the tests do not depend on.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cachescope::Monitor;
use quick_cache::Weighter;

use super::support::{assert_predicted, keys, totals};

#[derive(Clone)]
struct ByLength;

impl Weighter<String, Vec<u8>> for ByLength {
    fn weight(&self, _key: &String, page: &Vec<u8>) -> u64 {
        page.len() as u64
    }
}

cachescope::wrapper!(Users(lru::LruCache<String, u8>): lru);
cachescope::wrapper!(Pages(quick_cache::sync::Cache<String, Vec<u8>, ByLength>): quick_cache);

fn bare(capacity: usize) -> lru::LruCache<String, u8> {
    lru::LruCache::new(capacity.try_into().unwrap())
}

#[test]
fn each_kind_of_call_is_counted_once() {
    let mut users = Users::wrap("users", bare(2)).unwrap();
    users.put("a".to_owned(), 1);
    assert_eq!((users.get("a").copied(), users.get("b").copied(), users.peek("a").copied()), (Some(1), None, Some(1)));
    assert_eq!(users.get_or_insert("a".to_owned(), || 9), &1);
    assert_eq!(users.try_get_or_insert("b".to_owned(), || Err("down")), Err("down"));
    assert!(catch_unwind(AssertUnwindSafe(|| _ = users.get_or_insert("b".to_owned(), || panic!("loader")))).is_err());
    assert_eq!(users.get_or_insert("b".to_owned(), || 2), &2);
    assert_eq!((users.pop("a"), users.pop("a")), (Some(1), None));
    assert_eq!(totals(users.monitor()), "hits 2, misses 4, inserts 2, loads 3, failures 2, removed 1, entries 1");
    users.resize(5.try_into().unwrap());
    users.clear();
    let snapshot = users.monitor().snapshot();
    assert_eq!((snapshot.capacity, snapshot.entries, snapshot.policy_assumed), (5, Some(0), false));
}

#[tokio::test]
async fn a_shared_cache_has_its_weights_and_its_async_loads() {
    let cache = quick_cache::sync::Cache::with_weighter(500, 50_000, ByLength);
    let pages = Pages::wrap_weighted("pages", cache, |key, page| ByLength.weight(key, page)).unwrap();
    let shared = pages.clone();
    let task = tokio::spawn(async move {
        for key in keys(5_000).take(30_000) {
            let load = async { Ok::<_, ()>(vec![0; 20 + key as usize % 160]) };
            shared.get_or_insert_async(&*key.to_string(), load).await.unwrap();
        }
    });
    task.await.unwrap();
    assert_eq!(pages.monitor().snapshot().weight, Some(pages.weight()));
    assert_predicted(pages.monitor(), 0.02);
}

#[test]
fn members_of_a_family_know_absent_keys_and_removals() {
    let family = Monitor::builder("connections").capacity(50).build_family().unwrap();
    let mut members = [(); 3].map(|()| Users::wrap(&family, bare(50)).unwrap());
    for (number, key) in keys(500).take(20_000).enumerate() {
        let (member, text) = (&mut members[number % 3], key.to_string());
        if member.get(&text).is_none() && key % 4 != 0 {
            member.put(text.clone(), 0);
        }
        match number % 1_000 {
            0 => member.clear(),
            1..20 => _ = member.pop(&text),
            _ => {}
        }
    }
    assert_predicted(family.monitor(), 0.003);
}
