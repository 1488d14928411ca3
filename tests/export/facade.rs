use std::sync::Mutex;
use std::time::Duration;

use cachescope::export::{publish, publish_every};
use cachescope::{Cache, Policy};
use metrics::{Counter, Gauge, Histogram, Key, KeyName, Metadata, Recorder, SharedString, Unit};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

use super::render::assert_promtool_accepts;
use super::support::{AWKWARD_NAMES, Scrape, eventually, get, monitor};

fn publish_to(recorder: &PrometheusRecorder) -> Scrape {
    metrics::with_local_recorder(recorder, publish);
    Scrape::parse(&recorder.handle().render())
}

#[test]
fn the_global_recorder_may_come_last_and_serve_leaves_it_alone() {
    if crate::has_passed_alone() {
        return;
    }
    let _early = monitor("early", 7, 3);
    let server = cachescope::serve("127.0.0.1:0").unwrap();
    publish();
    let publisher = publish_every(Duration::from_millis(10)).unwrap();

    let global = PrometheusBuilder::new().install_recorder().unwrap();
    eventually(10, || match Scrape::parse(&global.render()).value("early", "requests_total result=hit") {
        Some(7.0) => Ok(()),
        other => Err(format!("{other:?} hits")),
    });
    drop(publisher);

    let _late = monitor("late", 1, 1);
    metrics::counter!("application_total").increment(1);
    let served = get(server.local_addr(), "/metrics").unwrap().body;
    assert!(served.contains("\"late\"") && !served.contains("application_total"));
    assert!(!global.render().contains("\"late\""));
}

#[test]
fn a_dropped_cache_stops_looking_alive_and_its_successor_counts_on() {
    if crate::has_passed_alone() {
        return;
    }
    let recorder = PrometheusBuilder::new().build_recorder();
    let first = monitor("again", 100, 10);
    assert_eq!(publish_to(&recorder).value("again", "live"), Some(1.0));

    drop(first);
    let scrape = publish_to(&recorder);
    assert_eq!(scrape.value("again", "live"), Some(0.0));
    let gauges = scrape.of("again").filter(|sample| !sample.name.ends_with("_total") && sample.series() != "live");
    assert!(gauges.map(|sample| sample.value.is_nan()).reduce(|a, b| a && b).unwrap());

    let second = monitor("again", 5, 1);
    assert_eq!(publish_to(&recorder).value("again", "requests_total result=hit"), Some(105.0));
    second.record(&0u64, true);
    let scrape = publish_to(&recorder);
    assert_eq!(scrape.value("again", "requests_total result=hit"), Some(106.0));
    assert_eq!((scrape.value("again", "live"), scrape.value("again", "capacity")), (Some(1.0), Some(100.0)));
}

#[test]
fn a_figure_that_no_longer_holds_is_withdrawn() {
    if crate::has_passed_alone() {
        return;
    }
    let recorder = PrometheusBuilder::new().build_recorder();
    let (assumed, declared) =
        ("info policy=lru policy_assumed=true unit=entries", "info policy=fifo policy_assumed=false unit=entries");
    let changing = monitor("changing", 1, 1);
    assert_eq!(publish_to(&recorder).value("changing", assumed), Some(1.0));
    changing.set_policy(Policy::Fifo).unwrap();
    let scrape = publish_to(&recorder);
    assert!(scrape.value("changing", assumed).unwrap().is_nan());
    assert_eq!(scrape.value("changing", declared), Some(1.0));
}

#[test]
fn load_time_keeps_its_fraction() {
    if crate::has_passed_alone() {
        return;
    }
    let cache: Cache<u8, ()> = Cache::builder("loading").capacity(10).build().unwrap();
    cache.get_or_insert_with(1, || std::thread::sleep(Duration::from_millis(2)));
    let published = publish_to(&PrometheusBuilder::new().build_recorder()).value("loading", "load_seconds").unwrap();
    assert!(published >= 0.002);
    assert!((published - cache.monitor().snapshot().counters.load_seconds.unwrap()).abs() < 1e-6);
}

/// Notes the distinct series, each of which costs a recorder a fixed amount. A histogram would grow until scraped.
#[derive(Default)]
struct Census(Mutex<std::collections::BTreeSet<String>>);

impl Recorder for Census {
    fn describe_counter(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
    fn describe_gauge(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
    fn describe_histogram(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> Counter {
        self.0.lock().unwrap().insert(key.to_string());
        Counter::noop()
    }

    fn register_gauge(&self, key: &Key, _: &Metadata<'_>) -> Gauge {
        self.0.lock().unwrap().insert(key.to_string());
        Gauge::noop()
    }

    fn register_histogram(&self, key: &Key, _: &Metadata<'_>) -> Histogram {
        panic!("{key} is a histogram")
    }
}

#[test]
fn resizing_and_rebuilding_add_no_series_to_a_recorder_that_nobody_scrapes() {
    if crate::has_passed_alone() {
        return;
    }
    let census = Census::default();
    for round in 1..=20u64 {
        let cache: Cache<u64, ()> = Cache::builder("churning").capacity(round * 37).build().unwrap();
        for step in 1..=3 {
            (0..2000u64).for_each(|i| cache.get_or_insert_with(i * i % (round * 101), || ()));
            metrics::with_local_recorder(&census, publish);
            cache.resize(round * 37 + step).unwrap();
            metrics::with_local_recorder(&census, publish);
        }
    }
    let series = census.0.lock().unwrap().iter().filter(|key| key.contains("churning")).count();
    assert!((50..=160).contains(&series), "{series}");
}

#[test]
fn a_zero_interval_is_refused() {
    assert!(publish_every(Duration::ZERO).unwrap_err().to_string().contains("above zero"));
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_what_the_facade_publishes() {
    if crate::has_passed_alone() {
        return;
    }
    let recorder = PrometheusBuilder::new().build_recorder();
    let mut monitors = Vec::from(AWKWARD_NAMES.map(|name| monitor(name, 500, 500)));
    let cache: Cache<u8, ()> = Cache::builder("linted").capacity(10).build().unwrap();
    cache.get_or_insert_with(1, || ());
    publish_to(&recorder);
    monitors.pop();
    publish_to(&recorder);
    assert_promtool_accepts(&recorder.handle().render());
}

#[test]
#[cfg(feature = "metrics-0-24")]
fn both_versions_of_the_facade_are_published_to_at_once() {
    use metrics_0_24 as old;

    struct Names(Mutex<Vec<String>>);
    impl old::Recorder for Names {
        fn describe_counter(&self, _: old::KeyName, _: Option<old::Unit>, _: old::SharedString) {}
        fn describe_gauge(&self, _: old::KeyName, _: Option<old::Unit>, _: old::SharedString) {}
        fn describe_histogram(&self, _: old::KeyName, _: Option<old::Unit>, _: old::SharedString) {}
        fn register_counter(&self, key: &old::Key, _: &old::Metadata<'_>) -> old::Counter {
            self.0.lock().unwrap().push(key.name().to_owned());
            old::Counter::noop()
        }
        fn register_gauge(&self, _: &old::Key, _: &old::Metadata<'_>) -> old::Gauge {
            old::Gauge::noop()
        }
        fn register_histogram(&self, _: &old::Key, _: &old::Metadata<'_>) -> old::Histogram {
            old::Histogram::noop()
        }
    }

    if crate::has_passed_alone() {
        return;
    }
    let (_both, names, recorder) =
        (monitor("both", 7, 3), Names(Mutex::default()), PrometheusBuilder::new().build_recorder());
    let scrape = old::with_local_recorder(&names, || publish_to(&recorder));
    assert_eq!(scrape.value("both", "requests_total result=hit"), Some(7.0));
    assert_eq!(*names.0.lock().unwrap(), ["cachescope_requests_total"; 2]);
}
