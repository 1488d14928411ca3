//! Whatever a monitor is told, it stays within its memory, keeps exact totals, and leaves its host alone.

use std::time::Duration;

use allocation_counter::measure;
use cachescope::{Cause, Clock, ForeignPolicy, Monitor, MonitorBuilder, Policy, Snapshot, Window};
use proptest::prelude::*;

const BUDGET: u64 = 2 << 20;
const AMOUNTS: [u64; 9] = [1, 2, 3, 90, 5_000, 200_000, 1 << 33, 1 << 40, u64::MAX];

fn policy(number: u32, window: u64) -> Policy {
    [Policy::Lru, Policy::Climb, Policy::Fifo, Policy::Random, Policy::WorkingSet { window }, Policy::S3Fifo]
        [number as usize % 6]
}

/// Each bit of `choices` changes one setting.
fn builder(capacity: u64, choices: u8, clock: &Clock) -> MonitorBuilder {
    let settings: [fn(MonitorBuilder) -> MonitorBuilder; 6] = [
        |builder| builder.window(Window::All),
        |builder| builder.foreign_policy(ForeignPolicy::QuickCache),
        |builder| builder.foreign_policy(ForeignPolicy::Moka),
        |builder| builder.time_to_live(Duration::from_secs(100)),
        |builder| builder.time_to_idle(Duration::from_secs(20)),
        MonitorBuilder::records_every_store,
    ];
    let builder = Monitor::builder("any").capacity(capacity).seed(choices.into()).clock(clock.clone());
    (0..).zip(settings).filter(|(bit, _)| choices >> bit & 1 == 1).fold(builder, |builder, (_, set)| set(builder))
}

/// Makes one kind of call, for `2^doublings` keys if it takes a key. It gives the lookups.
fn call(monitor: &Monitor, clock: &Clock, (kind, amount, doublings): (u8, u64, u32)) -> u64 {
    let keys = (0..1_u64 << doublings).map(|number| number.wrapping_mul(number) % amount);
    let store_each = |store: &dyn Fn(u64)| {
        for key in keys.clone() {
            monitor.record(&key, false);
            store(key);
            clock.advance(Duration::from_millis(1));
        }
    };
    match kind {
        0 => keys.for_each(|key| monitor.record(&key, key % 2 == 0)),
        1 => keys.for_each(|key| monitor.record_in(&(key % 100).to_string(), &key, key % 2 == 0)),
        2 => keys.for_each(|key| monitor.record_weighted(&key, false, amount - 1)),
        3 => store_each(&|key| monitor.record_insert(&key, 1)),
        4 => store_each(&|key| monitor.record_insert(&key, 1 << (key % 20))),
        5 => store_each(&|key| monitor.record_insert_expiring(&key, 1, Duration::from_secs(key % 100))),
        6 => keys.for_each(|key| monitor.record_insert(&key, amount)),
        7 => keys.for_each(|key| monitor.record_insert_expiring(&key, 1, Duration::from_secs(amount))),
        8 => keys.for_each(|key| monitor.record_removal(&key, true)),
        9 => keys.for_each(|key| monitor.record_eviction(&key, Cause::Expired)),
        10 => monitor.record_clear(amount),
        11..13 => monitor.set_capacity(amount).unwrap(),
        13 => monitor.set_policy(policy(doublings, amount)).unwrap(),
        14 => keys.for_each(|key| monitor.record_load_of(&key, Duration::from_secs(amount - 1), false)),
        15 => monitor.restart_window(),
        _ => clock.advance(Duration::from_secs(amount)),
    }
    u64::from(kind < 6) << doublings
}

/// Every number of a snapshot survives JSON, which has no NaN, and every ratio is one.
fn check(snapshot: &Snapshot) {
    // A broken invariant is a panic that the monitor has caught.
    let reason = snapshot.miss_ratio.reuse_reason.as_deref().unwrap_or_default();
    assert!(!reason.contains("panicked"), "{reason}");
    let again: Snapshot = serde_json::from_value(serde_json::to_value(snapshot).unwrap()).unwrap();
    assert_eq!(&again, snapshot);
    let ratios = snapshot.curve.iter().flat_map(|point| [point.popularity, point.reuse]);
    assert!(ratios.flatten().all(|ratio| (0.0..=1.0).contains(&ratio)), "{snapshot:?}");
    assert!(snapshot.curve.is_sorted_by(|a, b| a.capacity < b.capacity));
    assert!([0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0].iter().all(|&multiple| snapshot.curve_at(multiple).is_some()));
    for histogram in [&snapshot.locality.reuse_distance, &snapshot.locality.reuse_time] {
        assert!(histogram.is_empty() || (histogram.iter().map(|bar| bar.share).sum::<f64>() - 1.0).abs() < 1e-6);
    }
}

fn config(cases: u32) -> ProptestConfig {
    let rng_seed = prop::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, max_shrink_iters: 200, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn any_calls_give_sound_snapshots_that_change_nothing_within_one_budget(
        choices in 0..64_u8,
        calls in prop::collection::vec((0..18_u8, prop::sample::select(&AMOUNTS), 0..17_u32), 1..25),
    ) {
        // The registry is the process's, not the monitor's.
        drop(Monitor::builder("any").capacity(1).build());
        let run = |look: &mut dyn FnMut(&Monitor, u64)| {
            let (clock, mut requests) = (Clock::manual(), 0);
            let monitor = builder(calls[0].1, choices, &clock).build().unwrap();
            for &next in &calls {
                requests += call(&monitor, &clock, next);
                look(&monitor, requests);
            }
            let mut last = monitor.snapshot();
            (last.id, last.name, last.summary) = Default::default();
            last
        };
        let watched = run(&mut |monitor, requests| {
            let snapshot = monitor.snapshot();
            assert_eq!(snapshot.requests, requests);
            check(&snapshot);
        });
        let mut unwatched = None;
        let bytes = measure(|| unwatched = Some(run(&mut |_, _| {}))).bytes_max;
        prop_assert!(bytes <= BUDGET, "{bytes}");
        prop_assert_eq!(Some(watched), unwatched);
    }
}

#[test]
fn no_new_capacity_makes_a_wrapped_moka_take_more_memory() {
    for capacity in [1_000_000, 100_000_000, 1 << 40, u64::MAX] {
        let (clock, mut last) = (Clock::manual(), None);
        let peak = measure(|| {
            let monitor = builder(1_000, 0b10_0100, &clock).build().unwrap();
            call(&monitor, &clock, (3, 5_003, 16));
            monitor.set_capacity(capacity).unwrap();
            call(&monitor, &clock, (3, 1 << 40, 17));
            last = Some(monitor.snapshot());
        });
        assert!(peak.bytes_max <= BUDGET, "{capacity}: {}", peak.bytes_max);
        check(&last.unwrap());
    }
}

#[test]
fn a_thread_adds_at_most_its_row_of_counters() {
    // Its threads would take all the numbers that there are.
    if crate::has_passed_alone() {
        return;
    }
    let monitor = Monitor::builder("threads").capacity(100).build().unwrap();
    (0..100_000).for_each(|key| monitor.record(&(key % 10), true));
    let (together, turn) = (std::sync::Barrier::new(600), std::sync::Mutex::new(()));
    let work = || {
        // A thread's first request of all takes a number, which is not this monitor's memory.
        let other = Monitor::builder("other").capacity(1).counters_only().build().unwrap();
        other.record(&0, true);
        let bytes = turn.lock().map(|_turn| measure(|| monitor.record(&0, true)).bytes_current).unwrap();
        together.wait();
        bytes
    };
    let bytes: i64 = std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..600).map(|_| scope.spawn(work)));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert!(bytes <= 40 << 10, "{bytes}");
    assert_eq!(monitor.snapshot().requests, 100_600);
}
