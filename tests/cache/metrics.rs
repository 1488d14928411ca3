//! The promises that speak of metrics, as Prometheus reads them.

use cachescope::{Cache, Document, export};

use super::support::{POLICIES, fill};

/// The value of a series of `cache`, in a scrape of every cache whose name starts with `prefix`.
fn scrape(prefix: &str, series: &str, cache: &Cache<u64, u64>) -> f64 {
    let monitors = cachescope::live_monitors().into_iter().filter(|monitor| monitor.name().starts_with(prefix));
    let text = export::render(&Document::new(monitors.map(|monitor| monitor.snapshot()).collect()));
    let start = format!("cachescope_{series}{{cache=\"{}\"}} ", cache.monitor().name());
    let values: Vec<_> = text.lines().filter_map(|line| line.strip_prefix(&start)).collect();
    assert_eq!(values.len(), 1, "{start}in {text}");
    values[0].parse().unwrap()
}

#[test]
fn after_clear_the_gauges_read_zero() {
    for policy in POLICIES {
        let cache = Cache::builder("cleared").capacity(100).policy(policy).weigher(|_, _| 3).build().unwrap();
        let size = || ["entries", "weight"].map(|series| scrape("cleared", series, &cache));
        fill(&cache, 0..10);
        assert_eq!(size(), [10.0, 30.0]);
        cache.clear();
        assert_eq!(size(), [0.0, 0.0]);
    }
}

#[test]
fn two_caches_of_one_name_have_series_of_their_own() {
    for policy in POLICIES {
        let pair = [(); 2].map(|()| Cache::builder("namesake").capacity(100).policy(policy).build().unwrap());
        fill(&pair[0], 0..1);
        fill(&pair[1], 0..2);
        assert_eq!(pair.each_ref().map(|cache| scrape("namesake", "entries", cache)), [1.0, 2.0]);
    }
}

#[test]
fn a_cache_that_only_counts_has_at_most_twenty_series() {
    let cache = Cache::builder("tenant").capacity(1).weigher(|_, _| 1).counters_only().build().unwrap();
    (0..2_000).for_each(|key| _ = cache.get_or_insert_with(key % 3, || key));
    let text = export::render(&Document::new(vec![cache.monitor().snapshot()]));
    assert!(text.lines().filter(|line| line.starts_with("cachescope_")).count() <= 20, "{text}");
    assert!(
        text.contains(r#"cachescope_miss_ratio{cache="tenant",source="actual"} 1"#) && !text.contains(r#""reuse""#)
    );
}
