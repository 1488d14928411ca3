//! Applications as they really are: the figures against caches that they really ran on, and advice by following it.

use std::sync::Barrier;
use std::time::Duration;

use cachescope::adapters::{Moka, QuickCache};
use cachescope::snapshot::{FindingKind, Severity};
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, CacheBuilder, Clock, Monitor, MonitorBuilder, Policy, Snapshot, Window};
use proptest::prelude::*;

use super::experiments::application::{Application, PLAIN, Style, named};
use super::experiments::synthetic::{Paced, zipf};
use super::experiments::target::Kind;
use super::experiments::{Errors, cache, drive};

const LRU: Kind = Kind::Ours(Policy::Lru);

fn application(name: &str) -> Application {
    named().into_iter().find(|named| named.0 == name).unwrap().1
}

fn has(snapshot: &Snapshot, kind: FindingKind) -> bool {
    snapshot.findings.iter().any(|finding| finding.kind == kind)
}

#[track_caller]
fn assert_predicted(snapshot: &Snapshot, tolerance: f64) {
    let ratio = &snapshot.miss_ratio;
    assert!((ratio.reuse.unwrap() - ratio.actual.unwrap()).abs() <= tolerance, "{}: {ratio:?}", snapshot.policy);
}

/// Each habit on LRU and on one other cache, in turn. The accuracy benchmark runs all on all.
fn check_habits(half: usize) {
    for (number, (name, application)) in named().into_iter().enumerate().skip(half).step_by(2) {
        let kinds = Vec::from_iter(Kind::all(application.capacity).skip(1).filter(|&kind| application.runs_on(kind)));
        for kind in [LRU, kinds[number % kinds.len()]] {
            let (errors, snapshot) = application.errors(kind, 1);
            assert!(errors.worst() <= 0.02, "{name}, {kind:?}: {errors:?}");
            assert!(!has(&snapshot, FindingKind::MissesMoreThanPredicted), "{name}, {kind:?}: {:?}", snapshot.findings);
            let causes = snapshot.miss_causes.unwrap();
            let others = [causes.expired, causes.invalidated, causes.never_stored].into_iter().flatten().sum::<f64>();
            assert!((causes.first_seen + causes.capacity + others - snapshot.miss_ratio.reuse.unwrap()).abs() < 1e-6);
        }
    }
}

#[test]
#[ignore = "takes about half a minute"]
fn the_even_habits_are_predicted_here_and_at_twice_the_capacity() {
    check_habits(0);
}

#[test]
#[ignore = "takes about half a minute"]
fn the_odd_habits_are_predicted_here_and_at_twice_the_capacity() {
    check_habits(1);
}

#[test]
fn keys_that_do_not_exist_have_a_cause_and_a_finding_and_earn_no_memory() {
    for kind in [LRU, Kind::Moka] {
        let snapshot = application("absent keys").run(kind, 5_000, 1);
        assert!((snapshot.miss_causes.as_ref().unwrap().never_stored.unwrap() - 0.3).abs() < 0.01);
        assert!(has(&snapshot, FindingKind::NeverStored), "{:?}", snapshot.findings);
        assert!(
            !has(&snapshot, FindingKind::Grow) && !has(&snapshot, FindingKind::WarmingUp),
            "{:?}",
            snapshot.findings
        );
        assert!(!has(&PLAIN.run(kind, 2_000, 1), FindingKind::NeverStored));
    }
}

#[test]
fn a_monitor_that_is_not_told_of_every_store_takes_a_miss_to_store_its_key() {
    let monitor = Monitor::builder("untold").capacity(100).build().unwrap();
    monitor.record_insert(&0, 1);
    (0..1_000).for_each(|number| monitor.record(&(number % 50), false));
    let snapshot = monitor.snapshot();
    assert!((snapshot.miss_ratio.reuse.unwrap() - 0.049).abs() < 1e-6);
    assert_eq!((snapshot.miss_causes.unwrap().never_stored, snapshot.waiting_share), (None, None));
}

#[test]
fn a_preloaded_table_is_not_warming_up_and_a_cache_that_has_just_grown_is() {
    let preloaded = Application { seconds: 5, ..application("preloaded") };
    assert!(!has(&preloaded.run(LRU, 30_000, 1), FindingKind::WarmingUp));
    let grown = application("just grown").run(LRU, 50_000, 1);
    assert!(has(&grown, FindingKind::WarmingUp) && !has(&grown, FindingKind::Oversized), "{:?}", grown.findings);
}

#[test]
fn what_a_cache_held_before_it_was_wrapped_is_known() {
    let (moka, quick) = (moka::sync::Cache::new(500), quick_cache::sync::Cache::new(500));
    (0..100).for_each(|key| _ = (moka.insert(key, ()), quick.insert(key, ())));
    let (moka, quick) = (Moka::wrap("moka", moka).unwrap(), QuickCache::wrap("quick", quick).unwrap());
    (0..2_000).for_each(|number| _ = (moka.get(&(number % 100)), quick.get(&(number % 100))));
    for snapshot in [moka.monitor(), quick.monitor()].map(Monitor::snapshot) {
        assert_eq!((snapshot.miss_ratio.actual, snapshot.miss_ratio.reuse), (Some(0.0), Some(0.0)));
    }
}

/// Our cache counts a caller that waits as a miss, and the wrappers count it as a hit.
#[test]
fn four_threads_share_each_slow_load() {
    let run = |load: &(dyn Fn(u64, &dyn Fn()) + Sync)| {
        let together = Barrier::new(4);
        let work = || {
            for key in zipf(0.9, 1_000).stream(1).take(3_000) {
                together.wait();
                load(key, &|| std::thread::sleep(Duration::from_micros(300)));
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
    };
    for policy in [Policy::Lru, Policy::S3Fifo] {
        let ours = cache(200, policy, 1);
        run(&|key, slowly| ours.get_or_insert_with(key, slowly));
        let snapshot = ours.monitor().snapshot();
        assert_predicted(&snapshot, 0.02);
        let loads = snapshot.counters.loads.unwrap() as f64 / 12_000.0;
        assert!((snapshot.waiting_share.unwrap() - (snapshot.miss_ratio.actual.unwrap() - loads)).abs() < 0.02);
    }
    let quick = QuickCache::wrap("shared", quick_cache::sync::Cache::new(200)).unwrap();
    run(&|key, slowly| quick.get_or_insert_with(&key, || Some(slowly).map(|load| load()).ok_or(())).unwrap());
    assert_predicted(&quick.monitor().snapshot(), 0.02);
}

#[test]
fn a_quiet_cache_gets_its_advice_from_a_longer_time_and_says_how_long() {
    for per_second in [1, 10] {
        let paced = Paced::new(1_000, Policy::Lru, 1);
        paced.run(&mut (0..1_500).cycle(), 12_000 / per_second as u64, per_second);
        let snapshot = paced.cache.monitor().snapshot();
        assert!(snapshot.window.requests <= 600 && snapshot.advice_window.as_ref().unwrap().requests >= 3_000);
        let cliff = snapshot.findings.iter().find(|finding| finding.kind == FindingKind::Cliff).unwrap();
        assert!(
            cliff.message.contains("(over the last ") && (1_500..=2_000).contains(&cliff.capacity.unwrap()),
            "{cliff:?}"
        );
        assert!(has(&snapshot, FindingKind::Thrashing));
    }
}

#[test]
fn no_seed_sees_reuses_that_never_happened() {
    // With few keys, one that is falsely taken for watched would be a large part of all requests.
    let errors = (0..300).map(|seed| {
        let monitor = Monitor::builder("seeds").capacity(1).seed(seed).window(Window::All).build().unwrap();
        (0..3_u64)
            .cycle()
            .take(if seed % 60 == 0 { 600_000 } else { 3_000 })
            .for_each(|key| monitor.record(&key, false));
        1.0 - monitor.snapshot().miss_ratio.reuse.unwrap()
    });
    assert!(errors.fold(0.0, f64::max) < 0.02);
}

#[test]
fn requests_after_an_idle_spell_are_in_the_window_and_short_bursts_thin_the_sample() {
    let (paced, mut keys) = (Paced::new(10_000, Policy::Lru, 1), zipf(0.9, 200_000).stream(1));
    for _ in 0..6 {
        drive(&paced.cache, keys.by_ref().take(300_000));
        paced.clock.advance(Duration::from_secs(13));
    }
    let snapshot = paced.cache.monitor().snapshot();
    assert!(snapshot.window.sampled_share.unwrap() < 0.25, "{:?}", snapshot.window);
    assert_predicted(&snapshot, 0.01);
    paced.clock.advance(Duration::from_secs(600));
    drive(&paced.cache, keys.take(77));
    // So few requests cannot tell, after a burst in which most keys went unsampled.
    let snapshot = paced.cache.monitor().snapshot();
    assert!(snapshot.window.lengthened && snapshot.window.requests % 300_000 == 77, "{:?}", snapshot.window);
    assert_predicted(&snapshot, 0.02);
}

#[test]
fn the_interval_holds_when_nearly_all_keys_fit() {
    let errors = (1..4).map(|seed| {
        let cache = cache(200_000, Policy::Lru, seed);
        (0..200_500).for_each(|key| _ = cache.insert(key, ()));
        drive(&cache, Workload::independent(Keys::uniform(200_500).unwrap()).stream(seed).take(3_000_000));
        let (ratio, mut errors) = (cache.monitor().snapshot().miss_ratio, Errors::default());
        errors.add(ratio.reuse, ratio.reuse_uncertainty, ratio.actual.unwrap());
        errors
    });
    let errors: Errors = errors.collect();
    assert!(errors.coverage() == 1.0 && errors.worst() <= 0.02, "{errors:?}");
}

/// Twenty requests a second, for the latest of ever new keys. Old ones expire, or so many of each hundred are removed.
fn check_days(days: u64, time_to_live: Option<u64>, removed: u64) {
    let (builder, clock) = (Cache::builder("week").capacity(200_000).seed(1), Clock::manual());
    let builder = time_to_live.into_iter().map(Duration::from_secs).fold(builder, CacheBuilder::time_to_live);
    let (cache, mut count, mut recent) = (builder.clock(clock.clone()).build().unwrap(), 0, zipf(0.7, 200).stream(1));
    // The cache's own memory would hide the monitor's, so a second monitor is told the same.
    let twin = Monitor::builder("week").capacity(200_000).seed(1).clock(clock.clone()).records_every_store();
    let twin = time_to_live.into_iter().map(Duration::from_secs).fold(twin, MonitorBuilder::time_to_live);
    let twin = twin.build().unwrap();
    let mut hours = |hours: u64| {
        let mut bytes = 0;
        for _ in 0..hours * 720 {
            let requests = (count..count + 100).map(|count| {
                let (key, old) = (count / 2 + 201 - recent.next().unwrap(), count / 2);
                let old = (count % 2 == 0 && old % 100 < removed).then(|| (cache.remove(&old), old).1);
                (key, drive(&cache, [key]) == 0, old)
            });
            let requests = Vec::from_iter(requests);
            let tell = |&(key, is_hit, old): &(u64, bool, Option<u64>)| {
                old.iter().for_each(|old| twin.record_removal(old, true));
                twin.record(&key, is_hit);
                (!is_hit).then(|| twin.record_insert(&key, 1));
            };
            bytes += allocation_counter::measure(|| requests.iter().for_each(tell)).bytes_current;
            count += 100;
            clock.advance(Duration::from_secs(5));
        }
        assert_predicted(&cache.monitor().snapshot(), 0.001);
        bytes
    };
    let (first_hour, rest) = (hours(1), hours(days * 24 - 1));
    assert!(rest <= first_hour / 4, "{first_hour} bytes, and then {rest} more");
}

#[test]
#[ignore = "takes about two minutes"]
fn a_day_ends_with_the_accuracy_and_the_memory_of_its_first_hour() {
    check_days(1, Some(120), 0);
    check_days(1, None, 100);
    check_days(1, Some(600), 90);
}

/// The stack may take every lookup for a miss here, and no store follows those that really hit.
#[test]
#[ignore = "takes over ten seconds"]
fn a_loop_that_about_fits_is_predicted_to_fit_a_larger_cache() {
    let cases = [(Policy::Lru, 4_000, 9_050), (Policy::Fifo, 4_000, 9_050), (Policy::S3Fifo, 8_800, 8_800)];
    for (policy, before, after) in cases {
        let clock = Clock::manual();
        let builder = Cache::builder("loop").capacity(before).policy(policy).clock(clock.clone());
        let (cache, mut keys) = (builder.seed(1).build().unwrap(), (0..9_000).cycle());
        for second in 0..300 {
            if second == 100 {
                cache.resize(after).unwrap();
            }
            drive(&cache, keys.by_ref().take(10_000));
            clock.advance(Duration::from_secs(1));
        }
        for point in cache.monitor().snapshot().curve.iter().filter(|point| point.capacity >= 2 * after) {
            assert!(point.reuse.unwrap() < 0.005, "{policy}: {point:?}");
        }
    }
}

#[test]
fn a_seed_repeats_the_figures_whichever_thread_makes_the_calls() {
    let run = || {
        let cache = cache(1_000, Policy::Random, 7);
        drive(&cache, zipf(0.9, 50_000).stream(1).take(700_000));
        let snapshot = cache.monitor().snapshot();
        (snapshot.miss_ratio, snapshot.curve)
    };
    assert_eq!(run(), std::thread::spawn(run).join().unwrap());
}

fn applications() -> impl Strategy<Value = (Application, Kind)> {
    let styles =
        vec![Style::GetThenInsert, Style::Load, Style::GetThenLoad, Style::Shared(2), Style::Slow(40), Style::GetOnly];
    let sometimes = |most: f64| prop_oneof![2 => Just(0.0), 1 => 0.0..most];
    let sizes = (300..3_000_u64, 0.5..12_f64, 0.5..1.1_f64, prop::sample::select(vec![0, 0, 1_000]));
    let habits = (prop::sample::select(styles), sometimes(0.3), sometimes(0.1), sometimes(0.3), sometimes(0.05));
    let rest =
        (prop::option::weighted(0.25, 2..20_u64), prop::option::weighted(0.2, 100..6_000_u64), 1..3_u64, 0..8_usize);
    (sizes, habits, rest).prop_map(|((capacity, keys, exponent, unit), habits, rest)| {
        let ((style, absent, fresh, writes, removals), (time_to_live, earlier_capacity, threads, kind)) =
            (habits, rest);
        let application = Application {
            capacity,
            keys: (capacity as f64 * keys) as u64,
            absent: (absent, 3_000),
            writes: if style == Style::GetOnly { 0.1 + writes } else { writes },
            seconds_since_resize: 110,
            seconds: 120,
            per_second: 1_000,
            ..Application { exponent, unit, style, fresh, removals, time_to_live, earlier_capacity, threads, ..PLAIN }
        };
        (application, Kind::all(capacity).nth(kind).filter(|&kind| application.runs_on(kind)).unwrap_or(LRU))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    #[ignore = "takes about half a minute"]
    fn following_any_advice_gives_the_promised_miss_ratio((application, kind) in applications()) {
        let capacity = application.capacity_for(application.capacity);
        let snapshot = application.run(kind, capacity, 1);
        let is_healthy = snapshot.miss_ratio.actual < Some(0.4);
        let warnings = snapshot.findings.iter().filter(|finding| finding.severity == Severity::Warning);
        let false_warnings = warnings.filter(|finding| is_healthy || finding.kind != FindingKind::Thrashing);
        prop_assert_eq!(false_warnings.count(), 0, "{:?}", &snapshot.findings);
        for finding in snapshot.findings.iter().filter(|finding| finding.miss_ratio.is_some()) {
            let followed = match (finding.capacity, finding.seconds) {
                (Some(capacity), _) => application.run(kind, capacity, 1),
                (None, Some(seconds)) => application.run_with(Some(Duration::from_secs_f64(seconds)), kind, capacity, 1),
                (None, None) => {
                    let other = snapshot.what_if.iter().find(|other| other.reuse == finding.miss_ratio).unwrap();
                    let policy = other.window.map_or_else(|| other.policy.parse().unwrap(), |window| Policy::WorkingSet { window });
                    application.run(Kind::Ours(policy), capacity, 1)
                }
            };
            let error = finding.miss_ratio.unwrap() - followed.miss_ratio.actual.unwrap();
            prop_assert!(error.abs() <= 0.02, "{finding:?} is off by {error}");
        }
    }
}
