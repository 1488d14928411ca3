//! The slowest single `record`.

use std::time::Duration;

use cachescope::workload::{Keys, Workload};
use cachescope::{Clock, ForeignPolicy, Monitor, MonitorBuilder, Policy};

use super::stopwatch::slowest_call;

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
    slowest_call(|stopwatch| {
        let clock = Clock::manual();
        let monitor = builder().clock(clock.clone()).build().unwrap();
        for (number, key) in keys.iter().enumerate() {
            stopwatch.time(|| monitor.record(key, true));
            if number % 1_000 == 0 {
                clock.advance(TICK);
            }
        }
    })
}
