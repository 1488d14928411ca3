use std::future::pending;
use std::time::Duration;

use cachescope::adapters::MokaFuture;
use moka::future::Cache;
use moka::ops::compute::Op;
use tokio::time::timeout;

use super::support::totals;

#[tokio::test]
async fn each_call_is_counted_once_and_can_be_spawned() {
    let cache = MokaFuture::wrap("future calls", Cache::<String, u8>::new(100)).unwrap();
    let calls = |cache: MokaFuture<String, u8>| async move {
        cache.insert("a".to_owned(), 1).await;
        assert_eq!(cache.remove("a").await, Some(1));
        assert_eq!(cache.get("a").await, None);
        assert_eq!(cache.get_with("b".to_owned(), async { 2 }).await, 2);
        assert_eq!(cache.get_with_by_ref("c", async { 3 }).await, 3);
        assert_eq!(cache.optionally_get_with_by_ref("none", async { None }).await, None);
        assert!(cache.try_get_with("error".to_owned(), async { Err(()) }).await.is_err());
        assert_eq!(cache.entry_by_ref("d").or_insert(4).await.into_value(), 4);
        cache.invalidate("c").await;
    };
    for _ in 0..2 {
        tokio::spawn(calls(cache.clone())).await.unwrap();
    }
    cache.run_pending_tasks().await;
    assert_eq!(totals(cache.monitor()), "hits 2, misses 10, inserts 6, loads 7, failures 2, removed 4, entries 2");
}

#[tokio::test]
async fn a_cancelled_loader_fails_and_its_waiter_loads() {
    let cache = MokaFuture::wrap("future cancelled", Cache::new(100)).unwrap();
    drop(cache.get_with(1, async { "never polled" }));
    let stuck = timeout(Duration::from_millis(20), cache.get_with(1, pending()));
    let (stuck, waiter) = tokio::join!(biased; stuck, cache.get_with(1, async { "loaded" }));
    assert_eq!((stuck.ok(), waiter), (None, "loaded"));
    cache.run_pending_tasks().await;
    assert_eq!(totals(cache.monitor()), "hits 0, misses 2, inserts 1, loads 2, failures 1, entries 1");
}

#[tokio::test]
async fn a_waiter_that_shares_an_error_misses() {
    let cache = MokaFuture::wrap("future shared", Cache::<u8, ()>::new(100)).unwrap();
    let failing = async {
        tokio::task::yield_now().await;
        Err("down")
    };
    let (first, second) =
        tokio::join!(biased; cache.try_get_with(1, failing), cache.try_get_with(1, pending::<Result<(), &str>>()));
    assert_eq!((first, second), (Err("down".into()), Err("down".into())));
    assert_eq!(totals(cache.monitor()), "hits 0, misses 2, loads 1, failures 1, entries 0");
}

#[tokio::test]
async fn a_built_cache_computes_and_hears_evictions_in_a_task() {
    let builder = MokaFuture::builder("future built").max_capacity(100);
    let cache: MokaFuture<u8, u8> = builder.async_eviction_listener(|_, _, _| Box::pin(async {})).build().unwrap();
    let calls = |cache: MokaFuture<u8, u8>| async move {
        cache.entry(1).and_upsert_with(|_| async { 1 }).await;
        cache.entry_by_ref(&1).and_compute_with(|_| async { Op::Put(2) }).await;
        assert_eq!(cache.entry(1).or_insert_with_if(async { 3 }, |&value| value == 2).await.into_value(), 3);
        cache.entry(1).and_try_compute_if_nobody_else(|_| async { Ok::<_, ()>(Op::Remove) }).await.unwrap();
        cache.run_pending_tasks().await;
    };
    tokio::spawn(calls(cache.clone())).await.unwrap();
    assert_eq!(
        totals(cache.monitor()),
        "hits 2, misses 2, inserts 3, loads 1, failures 0, evicted 0, replaced 2, removed 1, entries 0"
    );
}

#[test]
fn its_futures_are_little_larger_than_mokas() {
    async fn loader<const BYTES: usize>() -> u64 {
        let buffer = [1; BYTES];
        tokio::task::yield_now().await;
        buffer.iter().map(|&byte: &u8| u64::from(byte)).sum()
    }
    let cache = MokaFuture::wrap("future sizes", Cache::<u64, u64>::new(100)).unwrap();
    macro_rules! times {
        ($call:ident, $loader:expr) => {
            size_of_val(&cache.$call(1, $loader)) as f64 / size_of_val(&cache.inner().$call(1, $loader)) as f64
        };
    }
    let times = [
        times!(get_with, async { 1 }),
        times!(get_with, loader::<256>()),
        times!(get_with, loader::<4_096>()),
        times!(try_get_with, async { Ok::<_, ()>(loader::<256>().await) }),
        times!(optionally_get_with, async { Some(loader::<256>().await) }),
    ];
    assert!(times.iter().all(|&times| times <= 1.25), "{times:?}");
    println!("{times:?}");
}
