//! The slowest single `record`.
//!
//! The machine stalls now and then by itself. So like runs are made three times, and each call counts with its least time.

use std::time::{Duration, Instant};

use cachescope::workload::{Keys, Workload};
use cachescope::{Clock, ForeignPolicy, Monitor, MonitorBuilder, Policy};

const REQUESTS: usize = 6_000_000;
/// The requests span ten windows.
const TICK: Duration = Duration::from_millis(100);

pub fn pause() {
    type Setting = fn(MonitorBuilder) -> MonitorBuilder;
    let settings: [(&str, Setting); 4] = [
        ("LRU", |builder| builder),
        ("S3-FIFO", |builder| builder.policy(Policy::S3Fifo)),
        ("moka", |builder| builder.foreign_policy(ForeignPolicy::Moka)),
        ("LRU with a time to live", |builder| builder.time_to_live(Duration::from_secs(100))),
    ];
    let keys: Vec<u64> = Workload::independent(Keys::zipf(0.8, 20_000_000).unwrap()).stream(1).take(REQUESTS).collect();
    println!("\n{:<30} at 1,000   30,000  400,000", "the slowest record, in ms");
    for (name, setting) in settings {
        print!("  {name:<28}");
        for capacity in [1_000, 30_000, 400_000] {
            let builder = || setting(Monitor::builder("pause").capacity(capacity).seed(1));
            print!(" {:>8.3}", 1e3 * slowest(builder, &keys).as_secs_f64());
        }
        println!();
    }
}

fn slowest(builder: impl Fn() -> MonitorBuilder, keys: &[u64]) -> Duration {
    let mut least = vec![u32::MAX; keys.len()];
    for _ in 0..3 {
        let clock = Clock::manual();
        let monitor = builder().clock(clock.clone()).build().unwrap();
        for (number, (key, least)) in keys.iter().zip(&mut least).enumerate() {
            let start = Instant::now();
            monitor.record(key, true);
            *least = start.elapsed().as_nanos().min((*least).into()) as u32;
            if number % 1_000 == 0 {
                clock.advance(TICK);
            }
        }
    }
    Duration::from_nanos(least.into_iter().max().unwrap_or(0).into())
}
