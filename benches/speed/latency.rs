//! What snapshots do to the slowest lookups.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cachescope::Cache;

use super::race::median;

const PHASE: Duration = Duration::from_millis(500);

pub fn latency(requests: &[u64]) {
    let cache = Cache::<u64, u64>::builder("latency").capacity(100_000).build().unwrap();
    let mut keys = requests.iter().copied().cycle();
    keys.by_ref().take(requests.len()).for_each(|key| _ = cache.get_or_insert_with(key, || 1));
    let mut phase = |snapshots: bool| {
        let over = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !over.load(Ordering::Relaxed) {
                    black_box(snapshots.then(|| cache.monitor().snapshot()));
                    std::thread::sleep(Duration::from_millis(100));
                }
            });
            let slow = slow_lookup(&cache, &mut keys);
            over.store(true, Ordering::Relaxed);
            slow
        })
    };
    let pairs: Vec<(f64, f64)> = (0..9).map(|_| (phase(false), phase(true))).collect();
    let (without, with) = (median(pairs.iter().map(|pair| pair.0)), median(pairs.iter().map(|pair| pair.1)));
    let ratio = median(pairs.iter().map(|pair| pair.1 / pair.0));
    println!(
        "\n99.9th percentile of a get: {without:.0} ns, and {with:.0} ns with ten snapshots a second ({ratio:.2} times)"
    );
    let snapshots = (0..101).map(|_| (Instant::now(), black_box(cache.monitor().snapshot())).0.elapsed().as_secs_f64());
    println!("one snapshot: {:.2} ms", 1e3 * median(snapshots));
}

/// The 99.9th percentile of one phase's lookups, in nanoseconds.
fn slow_lookup(cache: &Cache<u64, u64>, keys: &mut impl Iterator<Item = u64>) -> f64 {
    let (end, mut times) = (Instant::now() + PHASE, Vec::with_capacity(10_000_000));
    for key in keys {
        let (start, value, stop) = (Instant::now(), black_box(cache.get(&key)), Instant::now());
        times.push((stop - start).as_nanos() as u32);
        if value.is_none() {
            cache.insert(key, 1);
        }
        if stop > end {
            break;
        }
    }
    let rank = times.len() - times.len() / 1000 - 1;
    f64::from(*times.select_nth_unstable(rank).1)
}
