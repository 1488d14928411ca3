//! The curves over lifetimes, and their findings.

use std::time::Duration;

use cachescope::snapshot::FindingKind;
use cachescope::{Clock, Monitor, Policy, Snapshot};

use super::experiments::lifetimes::{PACE, Setting, around};
use super::experiments::synthetic::zipf;
use super::experiments::{Errors, real};

fn keys(exponent: f64, count: u64) -> Vec<u64> {
    zipf(exponent, count).stream(7).take(60_000).collect()
}

fn seconds(seconds: u64) -> Option<Duration> {
    Some(Duration::from_secs(seconds))
}

#[test]
fn each_point_is_that_of_a_cache_with_that_lifetime() {
    let limits = [[seconds(2), None], [None, seconds(2)], [seconds(4), seconds(1)], [None, None]];
    for (capacity, count) in [(500, 5_000), (1_000, 60)] {
        for (policy, limits) in [Policy::Lru, Policy::S3Fifo, Policy::Fifo, Policy::Random].into_iter().zip(limits) {
            for changes in [None, Some(20)] {
                let setting = Setting { changes, ..Setting::new(capacity, policy, limits) };
                let (ratios, ages) = setting.errors(&keys(0.8, count), 1..2);
                assert!(ratios.worst() <= 0.015 && ages.worst() <= 0.1, "{setting:?}: {ratios:?} {ages:?}");
            }
        }
    }
}

#[test]
fn the_answer_to_a_miss_renews_no_entry_that_would_have_hit() {
    // S3-FIFO keeps a part of a loop until that expires, though the loop is too long for the monitor to remember.
    let keys = Vec::from_iter((0..700).cycle().take(60_000));
    let (ratios, _) = Setting::new(30, Policy::S3Fifo, [seconds(2), None]).errors(&keys, 1..2);
    assert!(ratios.worst() <= 0.015, "{ratios:?}");
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn it_holds_on_real_traces() {
    let short = real::cases().filter(|(trace, _)| trace.keys.len() < 200_000);
    let errors = Errors::from_iter(short.flat_map(|(trace, case)| {
        let setting = |time| Setting::new(case.capacity, Policy::Lru, [Some(time), None]);
        Vec::from_iter(around(case.capacity, &trace.keys).map(|time| setting(time).errors(&trace.keys, 1..2).0))
    }));
    assert!(errors.worst() <= 0.015, "{}", errors.worst());
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn a_short_lifetime_is_predicted_where_the_cache_itself_is_sampled_thinly() {
    let trace = real::traces().iter().find(|trace| trace.name == "P3").unwrap();
    let setting = Setting::new(38_120, Policy::Lru, [None, seconds(19)]);
    let (ratios, _) = setting.errors(&trace.keys[..1_000_000], 1..3);
    assert!(ratios.worst() <= 0.01, "{ratios:?}");
}

#[test]
fn a_monitor_that_is_told_only_of_lookups_has_the_curve_too() {
    let (keys, clock) = (keys(0.8, 5_000), Clock::manual());
    let monitor = Monitor::builder("wrapped").capacity(500).time_to_live(Duration::from_secs(2)).clock(clock.clone());
    let monitor = monitor.window(cachescope::Window::All).build().unwrap();
    for key in &keys {
        monitor.record(key, true);
        clock.advance(PACE);
    }
    for point in monitor.snapshot().ttl_curve {
        let real =
            Setting::new(500, Policy::Lru, [Some(Duration::from_secs_f64(point.seconds)), None]).run(&keys, None).0;
        assert!((point.reuse.unwrap() - real.miss_ratio.actual.unwrap()).abs() <= 0.015, "{point:?}");
    }
}

#[test]
fn what_cannot_be_known_is_null_with_a_reason() {
    let curve = |policy, time| Setting::new(500, policy, [time, None]).run(&keys(0.8, 5_000), Some(1)).0.ttl_curve;
    let young = curve(Policy::Lru, seconds(20));
    assert_eq!(Vec::from_iter(young.iter().map(|point| point.seconds)), [2.5, 5.0, 10.0, 20.0, 40.0, 80.0, 160.0]);
    assert!(young.iter().all(
        |point| point.reuse.is_none() == (point.seconds > 60.0) && point.reuse.is_none() == point.reason.is_some()
    ));
    assert!(
        curve(Policy::Climb, seconds(2))
            .iter()
            .all(|point| point.reuse.is_none() && point.reason.as_ref().unwrap().contains("CLIMB"))
    );
}

#[test]
fn findings_tell_when_another_lifetime_is_worth_having() {
    let advised = |snapshot: &Snapshot, kind| {
        snapshot.findings.iter().find(|finding| finding.kind == kind).and_then(|finding| finding.seconds)
    };
    for (capacity, count, time, expected) in [
        // Everything fits, and only expiry misses.
        (2_000, 1_000, 2, [Some(4.0), None]),
        // Entries are evicted long before they expire.
        (100, 500, 16, [None, Some(2.0)]),
        // Both matter.
        (1_000, 5_000, 2, [None, None]),
    ] {
        let snapshot = Setting::new(capacity, Policy::Lru, [seconds(time), None]).run(&keys(0.5, count), Some(1)).0;
        let found = [FindingKind::LongerLifetime, FindingKind::ShorterLifetime].map(|kind| advised(&snapshot, kind));
        assert_eq!(found, expected, "{:#?}", snapshot.findings);
    }
}
