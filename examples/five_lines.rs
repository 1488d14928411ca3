//! Adds monitoring to a cache that the application already has. The marked lines are all that it takes.
//!
//!     cargo run --example five_lines [ADDRESS]
//!     cargo run -- top                            # in a second terminal

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use cachescope::{Monitor, Policy}; // 1

const CAPACITY: usize = 1_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let address = std::env::args().nth(1).unwrap_or_else(|| "127.0.0.1:9779".to_owned());
    let monitor = Monitor::builder("squares").capacity(CAPACITY as u64).policy(Policy::Fifo).build()?; // 2
    let server = cachescope::serve(address)?; // 3
    eprintln!("Serving http://{}/metrics. Ctrl-C stops it.", server.local_addr());

    let (mut squares, mut oldest_first) = (HashMap::new(), VecDeque::new());
    for number in requests() {
        let hit = squares.contains_key(&number);
        monitor.record(&number, hit); // 4
        if !hit {
            if let Some(oldest) = (squares.len() == CAPACITY).then(|| oldest_first.pop_front()).flatten() {
                squares.remove(&oldest);
            }
            squares.insert(number, number * number);
            oldest_first.push_back(number);
        }
    }
    Ok(())
}

/// About 100,000 numbers a second, the small ones far more often than the large.
fn requests() -> impl Iterator<Item = u64> {
    let mut random = 1_u64;
    (0_u64..).map(move |count| {
        if count % 1_000 == 0 {
            std::thread::sleep(Duration::from_millis(10));
        }
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        50_000_f64.powf(random as f64 / u64::MAX as f64) as u64
    })
}
