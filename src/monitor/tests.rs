//! What becomes of a monitor after a panic inside it.

use std::time::Duration;

use super::handle::Kind;
use super::{Clock, Monitor};

fn sabotage(monitor: &Monitor) {
    let Kind::Predicting(state) = &monitor.0 else { unreachable!() };
    state.supervisor.lock().is_sabotaged = true;
}

/// A request a second for each of 100 keys, of which a quarter miss.
fn run(monitor: &Monitor, clock: &Clock, seconds: u64) {
    for _ in 0..seconds {
        (0..100).for_each(|key| monitor.record(&key, key >= 25));
        clock.advance(Duration::from_secs(1));
    }
}

#[test]
fn a_panic_stops_the_predictions_for_ever_longer_and_the_counters_stay_exact() {
    let clock = Clock::manual();
    let monitor = Monitor::builder("sabotaged").capacity(200).clock(clock.clone()).build().unwrap();
    let mut seconds = 0;
    for pause in [60, 120] {
        sabotage(&monitor);
        run(&monitor, &clock, pause - 10);
        let stopped = monitor.snapshot();
        assert!(stopped.miss_ratio.reuse.is_none() && stopped.findings.is_empty() && !stopped.counters_only);
        assert!(stopped.miss_ratio.reuse_reason.unwrap().contains("the monitor has panicked (on purpose)"));
        assert!((stopped.miss_ratio.actual.unwrap() - 0.25).abs() < 0.01);

        run(&monitor, &clock, 100);
        seconds += pause + 90;
        let resumed = monitor.snapshot();
        assert!(resumed.miss_ratio.reuse.unwrap() < 1e-6, "{:?}", resumed.miss_ratio);
        assert_eq!((resumed.requests, resumed.misses), (100 * seconds, 25 * seconds));
    }
}

#[test]
fn a_new_capacity_holds_even_if_taking_it_in_panics() {
    let monitor = Monitor::builder("resized").capacity(200).build().unwrap();
    sabotage(&monitor);
    monitor.set_capacity(300).unwrap();
    let snapshot = monitor.snapshot();
    assert_eq!(snapshot.capacity, 300);
    assert!(snapshot.miss_ratio.reuse_reason.unwrap().contains("panicked"));
}
