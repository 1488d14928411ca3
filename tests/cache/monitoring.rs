//! Caches that are switched off, that only count, or that share a name.

use cachescope::snapshot::{FindingKind, Severity};
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, CacheBuilder, Clock, Monitor, Policy, Snapshot, live_monitors};

use super::support::{Heard, POLICIES, SECOND, fill};

#[test]
#[ignore = "takes over ten seconds"]
fn a_disabled_cache_stores_nothing_and_predicts_one_that_does() {
    type Request = fn(&Cache<u64, u64>, u64);
    let requests: [Request; 3] = [
        |cache, key| _ = cache.get_or_insert_with(key, || key),
        |cache, key| _ = cache.get(&key).is_none() && cache.insert(key, key),
        |cache, key| _ = cache.get(&key).unwrap_or_else(|| cache.get_or_insert_with(key, || key)),
    ];
    type Setting = fn(CacheBuilder<u64, u64>) -> CacheBuilder<u64, u64>;
    let settings: [Setting; 3] = [
        |builder| builder,
        |builder| builder.time_to_live(2 * SECOND),
        |builder| builder.weigher(|key, _| 1 + key % 3),
    ];
    let policies = POLICIES.into_iter().filter(|&policy| policy != Policy::Climb);
    for (policy, request) in policies.flat_map(|policy| requests.map(|request| (policy, request))) {
        for (number, setting) in settings.into_iter().enumerate() {
            let (clock, heard) = (Clock::manual(), Heard::default());
            let builder = || setting(Cache::builder("off").capacity(500).policy(policy).seed(1).clock(clock.clone()));
            let [off, on] = [builder().disabled().on_evict(heard.listener()), builder().counters_only()]
                .map(|builder| builder.build().unwrap());
            for key in Workload::independent(Keys::zipf(0.9, 3_000).unwrap()).stream(1).take(30_000) {
                [&off, &on].into_iter().for_each(|cache| request(cache, key));
                clock.advance(SECOND / 1_000);
            }
            assert!(!off.insert(1, 1) && off.is_empty() && heard.take().is_empty());
            let [off, on] = [off, on].map(|cache| cache.monitor().snapshot());
            let error = off.miss_ratio.reuse.unwrap() - on.misses as f64 / on.requests as f64;
            assert!(error.abs() <= 0.02, "{policy}, setting {number}: {error}");
            assert_eq!((off.disabled, off.miss_ratio.actual, off.counters.inserts), (true, Some(1.0), Some(0)));
            assert!(off.findings.iter().all(|finding| finding.severity != Severity::Warning), "{:?}", off.findings);
            assert_eq!(off.findings[0].kind, FindingKind::Disabled);
        }
    }
    let error = Cache::<u64, u64>::builder("off").capacity(0).disabled().build().unwrap_err();
    assert!(error.to_string().contains("`disabled()`"));
}

#[test]
fn counters_alone_take_under_four_kibibytes_and_say_why_there_is_no_prediction() {
    let clock = Clock::manual();
    let tenants =
        |number| Cache::builder(format!("tenant {number}")).capacity(10_000).clock(clock.clone()).counters_only();
    let mut caches = Vec::with_capacity(500);
    let bytes = allocation_counter::measure(|| {
        caches.extend((0..500).map(|number| tenants(number).build().unwrap()));
        for _ in 0..100 {
            caches.iter().for_each(|cache: &Cache<u64, u64>| _ = cache.get(&1));
            clock.advance(SECOND);
        }
    });
    assert!(bytes.bytes_max <= 500 * 4_096, "{}", bytes.bytes_max / 500);

    let cache = &caches[0];
    fill(cache, [1]);
    std::thread::scope(|scope| (0..9).for_each(|_| _ = scope.spawn(|| (0..1_000).for_each(|_| _ = cache.get(&1)))));
    let Snapshot { hits, misses, window, miss_ratio, counters, findings, .. } = cache.monitor().snapshot();
    assert_eq!((hits, misses, counters.inserts, findings.len()), (9_000, 100, Some(1), 0));
    assert_eq!((window.seconds, window.requests, miss_ratio.actual), (Some(55.0), 9_055, Some(55.0 / 9_055.0)));
    assert_eq!((miss_ratio.reuse, miss_ratio.reuse_reason.as_deref()), (None, Some("it keeps counters only")));
    clock.advance(61 * SECOND);
    cache.monitor().snapshot();
    clock.advance(61 * SECOND);
    assert_eq!(cache.monitor().snapshot().miss_ratio.actual, None);
}

#[test]
fn namesakes_get_the_lowest_free_numbers() {
    let build = |name: &str| Monitor::builder(name).capacity(1).counters_only().build().unwrap();
    let (_chosen, mut monitors) = (build("twin#3"), Vec::from_iter((0..10_000).map(|_| build("twin"))));
    assert_eq!([0, 1, 2, 9_999].map(|at| monitors[at].name()), ["twin", "twin#2", "twin#4", "twin#10001"]);
    [70, 50, 0].into_iter().for_each(|at| drop(monitors.remove(at)));
    let next = [(); 4].map(|()| build("twin"));
    assert_eq!(next.each_ref().map(Monitor::name), ["twin", "twin#52", "twin#72", "twin#10002"]);
}

#[test]
fn a_successor_takes_the_name_over_and_gives_it_back() {
    if crate::has_passed_alone() {
        return;
    }
    let build = |capacity| Cache::<u64, u64>::builder("reloaded").capacity(capacity).take_over_name().build().unwrap();
    let listed = || {
        let namesakes = live_monitors().into_iter().filter(|monitor| monitor.name().starts_with("reloaded"));
        Vec::from_iter(namesakes.map(|monitor| (monitor.name().to_owned(), monitor.snapshot().capacity)))
    };
    let first = build(1);
    let second = build(2);
    assert_eq!(listed(), [("reloaded".to_owned(), 2)]);
    drop(first);
    drop(build(3));
    assert_eq!((listed(), second.monitor().name()), (vec![("reloaded".to_owned(), 2)], "reloaded"));
}
