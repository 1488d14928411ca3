//! A monitor's memory, and what a request allocates.

use std::time::Duration;

use allocation_counter::measure;
use cachescope::{Clock, ForeignPolicy, Monitor, MonitorBuilder, Policy};

use super::experiments::synthetic::zipf;

fn builders(capacity: u64) -> impl Iterator<Item = MonitorBuilder> {
    let policies = [Policy::Lru, Policy::Random, Policy::S3Fifo, Policy::WorkingSet { window: 1 << 40 }];
    let builder = move |policy| Monitor::builder("memory").capacity(capacity).policy(policy).seed(1);
    let expiring = builder(Policy::Fifo).time_to_live(Duration::from_secs(3_600));
    policies.into_iter().map(builder).chain([expiring, builder(Policy::Lru).foreign_policy(ForeignPolicy::Moka)])
}

/// The peak while it records so many requests a second, with a snapshot now and then if asked for.
fn peak(
    builder: MonitorBuilder,
    mut keys: impl Iterator<Item = u64>,
    seconds: u64,
    per_second: usize,
    snapshots: bool,
) -> u64 {
    // The registry is the process's, not the monitor's.
    drop(Monitor::builder("memory").capacity(1).build());
    let clock = Clock::manual();
    let record = || {
        let monitor = builder.clock(clock.clone()).build().unwrap();
        for second in 0..seconds {
            keys.by_ref().take(per_second).for_each(|key| monitor.record_revealing(&key, true));
            clock.advance(Duration::from_secs(1));
            drop((snapshots && second % (7 + seconds / 50) == 0).then(|| monitor.snapshot()));
        }
    };
    measure(record).bytes_max
}

#[test]
#[ignore = "takes over ten seconds"]
fn a_monitor_takes_at_most_two_mebibytes() {
    for (capacity, seconds, per_second) in [(1_000, 70, 10_000), (100_000, 2_000, 200), (u64::MAX, 2_000, 100)] {
        for builder in builders(capacity) {
            let bytes = peak(builder, zipf(0.6, 100_000_000).stream(1), seconds, per_second, true);
            assert!(bytes <= 2 << 20, "capacity {capacity}: {bytes}");
        }
    }
}

#[test]
fn a_monitor_of_a_hundred_keys_takes_at_most_64_kibibytes() {
    // Other tests' monitors could make the registry grow within the measurement.
    if crate::has_passed_alone() {
        return;
    }
    for (seconds, per_second) in [(1, 100), (300, 100), (100, 20_000)] {
        for (number, builder) in builders(1_000).enumerate() {
            let bytes = peak(builder, zipf(0.5, 100).stream(1), seconds, per_second, true);
            assert!(bytes <= 64 << 10, "builder {number}, {per_second} requests a second: {bytes}");
        }
    }
}

#[test]
fn nearly_no_request_allocates() {
    let monitor = Monitor::builder("allocations").capacity(10_000).clock(Clock::manual()).seed(1).build().unwrap();
    let keys: Vec<u64> = zipf(1.0, 100_000).stream(1).take(100_000).collect();
    (0..50).for_each(|_| keys.iter().for_each(|key| monitor.record(key, true)));
    let allocating = keys.iter().filter(|key| measure(|| monitor.record(key, true)).count_total > 0).count();
    assert!(allocating <= 10, "{allocating}");
    assert!(monitor.snapshot().window.sampled_share.unwrap() < 0.25);
}
