//! The memory of an entry with a `u64` key and value, at a million entries, and the memory of a monitor.
//!
//! It is apart from the speed benchmark because it counts every allocation.

use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Monitor, Policy};

const ENTRIES: u64 = 1_000_000;

/// The bytes that stay allocated for what `build` gives, and the most that were at any time.
fn bytes<T>(build: impl FnOnce() -> T) -> (f64, f64) {
    let mut kept = None;
    let allocations = allocation_counter::measure(|| kept = Some(build()));
    (allocations.bytes_current as f64, allocations.bytes_max as f64)
}

fn entry<C>(name: &str, build: impl Fn() -> C, request: impl Fn(&C, u64)) {
    let after = |keys: u64| {
        let fill = || {
            let cache = build();
            (0..keys).for_each(|key| request(&cache, key));
            cache
        };
        bytes(fill).0 / ENTRIES as f64
    };
    println!("  {name:<28} {:>9.1} {:>17.1}", after(ENTRIES), after(4 * ENTRIES));
}

fn main() {
    println!("{:<30} just full  after 3M evictions", "bytes an entry");
    let quick = || quick_cache::sync::Cache::<u64, u64>::new(ENTRIES as usize);
    entry("quick_cache", quick, |cache, key| _ = cache.get(&key).ok_or_else(|| cache.insert(key, key)));
    for policy in [
        Policy::Lru,
        Policy::S3Fifo,
        Policy::Climb,
        Policy::Fifo,
        Policy::Random,
        Policy::WorkingSet { window: 2 * ENTRIES },
    ] {
        let build = || Cache::<u64, u64>::builder("memory").capacity(ENTRIES).policy(policy).build().unwrap();
        entry(&format!("cachescope {policy}"), build, |cache, key| _ = cache.get_or_insert_with(key, || key));
    }

    println!("\n{:<46} KiB at its peak", "a monitor after 20M requests");
    for (keys, capacity) in [(100, 1_000), (1_000_000, 1_000), (1_000_000, 100_000), (1_000_000_000, 10_000_000)] {
        let requests = Workload::independent(Keys::zipf(0.7, keys).unwrap()).stream(1).take(20_000_000);
        let (_, peak) = bytes(|| {
            let monitor = Monitor::builder("memory").capacity(capacity).build().unwrap();
            requests.for_each(|key| monitor.record(&key, true));
        });
        println!("  {:<44} {:>15.0}", format!("{keys} keys, capacity {capacity}"), peak / 1024.0);
    }
}
