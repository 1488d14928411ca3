//! Caches that are asked a few times a second, for hours, while somebody watches.

use std::time::Duration;

use cachescope::snapshot::{FindingKind, Severity};
use cachescope::{Cache, Clock, Policy, Snapshot};

use super::experiments::pace::{HOUR, Outcome, Rhythm, Scenario, Traffic, named};
use super::experiments::synthetic::{Paced, zipf};

const SKEWED: Traffic = Traffic::Zipf(0.9, 100_000);

#[track_caller]
fn assert_right(name: &str, outcome: &Outcome) {
    let worst = (outcome.sampled.worst(), outcome.in_full.worst());
    assert!(worst.0 <= 0.02 && worst.1 <= 0.005, "{name}: {worst:?}");
    assert_eq!((outcome.unknown, outcome.false_alarms.first()), (0, None), "{name}");
}

#[test]
fn a_slow_loop_that_fits_misses_nothing() {
    for (per_second, seconds, every) in [(5.0, 3 * HOUR, 15), (30.0, HOUR / 2, 1)] {
        let scenario = Scenario { seconds, ..Scenario::new(20_000, Traffic::Loop(10_000), per_second) };
        let outcome = scenario.run(Duration::from_secs(every), 1);
        assert_right("a loop", &outcome);
        assert_eq!((outcome.last.miss_ratio.actual, outcome.last.miss_ratio.reuse), (Some(0.0), Some(0.0)));
    }
}

#[test]
fn slow_skewed_traffic_is_not_thrashing() {
    assert_right("1 a second", &Scenario::new(20_000, SKEWED, 1.0).run(Duration::from_secs(97), 1));
    let scenario = Scenario { seconds: 3 * HOUR, ..Scenario::new(20_000, SKEWED, 12.0) };
    assert_right("12 a second", &scenario.run(Duration::from_secs(15), 2));
}

#[test]
#[ignore = "takes a few minutes"]
fn every_kind_of_quiet_cache_is_predicted_for_a_day() {
    let quiet = named().into_iter().filter(|(_, scenario)| scenario.per_second <= 12.0);
    for ((name, scenario), seed) in quiet.zip(1..) {
        let every = if let Rhythm::Bursts(_) = scenario.rhythm { 29 } else { 599 };
        assert_right(&name, &scenario.run(Duration::from_secs(every), seed));
    }
}

#[test]
fn a_cache_that_few_keys_overfill_misses_none_of_them_at_twice_the_capacity() {
    let paced = Paced::new(100, Policy::Fifo, 1);
    paced.run(&mut zipf(0.0, 110).stream(1), 100, 100);
    assert_eq!(paced.cache.monitor().snapshot().curve_at(2.0).unwrap().reuse, Some(0.0));
}

#[test]
fn a_snapshot_changes_no_later_figure() {
    let plain = Scenario { seconds: 300, ..Scenario::new(5_000, SKEWED, 60.0) };
    let scenarios = [
        Scenario { seconds: 70, per_second: 6_000.0, ..plain },
        Scenario { policy: Policy::S3Fifo, lifetime: Some(5), ..plain },
        Scenario { has_sizes: true, capacity: 1 << 20, rhythm: Rhythm::Bursts(100), ..plain },
    ];
    for scenario in scenarios {
        let [never, often, seldom] = [u64::MAX, 250, 15_000].map(|millis| {
            let mut last = scenario.run(Duration::from_millis(millis), 1).last;
            (last.id, last.name, last.summary) = Default::default();
            last
        });
        assert!(never == often && never == seldom, "{never:?}\n{often:?}\n{seldom:?}");
    }
}

#[test]
fn an_empty_cache_is_warming_up_and_raises_no_alarm() {
    let has = |snapshot: &Snapshot, kind| snapshot.findings.iter().any(|finding| finding.kind == kind);
    for (capacity, exponent, per_second) in [(20_000, 0.9, 300), (20_000, 0.7, 1_000), (50_000, 0.9, 5_000)] {
        let (paced, mut keys) = (Paced::new(capacity, Policy::Lru, 1), zipf(exponent, 200_000).stream(1));
        for second in 1..=100 {
            paced.run(&mut keys, 1, per_second);
            let snapshot = paced.cache.monitor().snapshot();
            assert!(second > 11 || has(&snapshot, FindingKind::WarmingUp), "{second} s: {:?}", snapshot.findings);
            let alarm = snapshot.findings.iter().find(|finding| finding.severity == Severity::Warning);
            assert_eq!(alarm, None, "{second} s");
        }
    }
}

#[test]
fn expiry_costs_a_full_cache_only_what_removing_it_would_save() {
    let run = |seconds| {
        let (builder, clock) = (Cache::builder("full").capacity(5_000).seed(1), Clock::manual());
        let cache = builder.time_to_live(Duration::from_secs(seconds)).clock(clock.clone()).build().unwrap();
        Paced { cache: cache.clone(), clock }.run(&mut zipf(0.9, 100_000).stream(1), 600, 1_000);
        cache.monitor().snapshot()
    };
    let (expiring, lasting) = (run(40), run(100_000));
    let saved = expiring.miss_ratio.actual.unwrap() - lasting.miss_ratio.actual.unwrap();
    let cause = expiring.miss_causes.unwrap().expired.unwrap();
    assert!(saved > 0.002 && (cause - saved).abs() <= 0.002, "{cause}, not {saved}");
}
