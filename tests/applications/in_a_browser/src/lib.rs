//! The core on `wasm32-unknown-unknown`, with its host's clock. `host.mjs` runs it.

use std::collections::HashMap;
use std::time::Duration;

use cachescope::adapters::Facts;
use cachescope::{Cache, Clock, ConfigError, Monitor};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
    safe fn wait(milliseconds: f64);
}

cachescope::wrapper!(Memo(std::collections::HashMap<u64, ()>): {
    exclusive;
    facts(_map) = Facts::new(u64::MAX);
    size(map) = (map.len(), map.len());
    lookup get[] -> Option<&()>;
});

/// Gives the misses of the cache.
#[unsafe(no_mangle)]
pub extern "C" fn run() -> u32 {
    assert_eq!(Monitor::builder("timeless").capacity(1).build().err(), Some(ConfigError::NoClock));
    let clock = Clock::from_fn(|| Duration::from_secs_f64(milliseconds() / 1e3));
    let builder = Cache::builder("squares").capacity(100).clock(clock.clone());
    let squares = builder.time_to_live(Duration::from_secs(10)).build().unwrap();
    let memo = Memo::wrap(Monitor::builder("memo").capacity(10).clock(clock.clone()), HashMap::new()).unwrap();
    let member = Monitor::builder("family").capacity(10).clock(clock).build_family().unwrap().member();
    for round in 0..2_000_u64 {
        squares.get_or_insert_with(round % 50, || wait(2.0));
        member.record(&(round % 50), memo.get(&round).is_some());
        if round == 999 {
            wait(11_000.0);
        }
    }
    let snapshot = squares.monitor().snapshot();
    assert!((snapshot.miss_ratio.reuse.unwrap() - 0.05).abs() < 0.001 && snapshot.counters.load_seconds > Some(0.19));
    assert_eq!(cachescope::snapshot_all().caches.len(), 3);
    snapshot.misses as u32
}
