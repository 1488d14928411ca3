//! Predicts a cache whose policy the monitor does not know, by small copies of it, and checks the prediction.
//!
//!     cargo run --release -p peers --example wrap_foyer

#[path = "../../examples/support/mod.rs"]
mod support;

use cachescope::{Miniature, Monitor};
use foyer_memory::{Cache, CacheBuilder, LfuConfig};

fn foyer(capacity: u64) -> Cache<u64, u64> {
    CacheBuilder::new(capacity as usize).with_shards(1).with_eviction_config(LfuConfig::default()).build()
}

struct Small(Cache<u64, u64>);

impl Miniature for Small {
    fn get(&mut self, key: u64) -> Option<u64> {
        self.0.get(&key).map(|entry| *entry.value())
    }

    fn insert(&mut self, key: u64, value: u64, _weight: u64) {
        self.0.insert(key, value);
    }

    fn remove(&mut self, key: u64) {
        self.0.remove(&key);
    }
}

fn main() -> Result<(), cachescope::ConfigError> {
    let monitor =
        Monitor::builder("users").capacity(5_000).miniatures("foyer-lfu", |size| Small(foyer(size))).build()?;
    // The application's cache, and two that only show what the curve should have said.
    let mut caches = [(1.0, 5_000), (0.25, 1_250), (4.0, 20_000)].map(|(multiple, size)| (multiple, foyer(size), 0));
    for id in support::user_ids() {
        for (multiple, cache, misses) in &mut caches {
            let hit = cache.get(&id).ok_or_else(|| cache.insert(id, id)).is_ok();
            *misses += usize::from(!hit);
            if *multiple == 1.0 {
                monitor.record(&id, hit);
            }
        }
    }
    support::report(&monitor);
    let snapshot = monitor.snapshot();
    for (multiple, cache, misses) in caches {
        let predicted = snapshot.curve_at(multiple).and_then(|point| point.reuse).unwrap_or(f64::NAN);
        let error = predicted - misses as f64 / support::REQUESTS as f64;
        println!("Against a real foyer cache of {:>6}, the prediction is off by {error:+.4}.", cache.capacity());
    }
    Ok(())
}
