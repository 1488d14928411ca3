use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Command, Stdio};

use cachescope::export::render;
use cachescope::{Document, Snapshot};

use super::support::{AWKWARD_NAMES, Scrape, full_snapshot};

fn scrape(caches: Vec<Snapshot>) -> Scrape {
    Scrape::parse(&render(&Document::new(caches)))
}

fn bare_snapshot(name: &str) -> Snapshot {
    let mut snapshot = Snapshot::default();
    snapshot.name = name.to_owned();
    snapshot.policy = "lru".to_owned();
    snapshot.capacity = 10;
    snapshot
}

#[test]
fn each_figure_has_its_series() {
    let expected = "
        live 1; info policy=fifo policy_assumed=false unit=weight 1; uptime_seconds 75.5;
        capacity 1024; entries 500; weight 1000; requests_total result=hit 90; requests_total result=miss 30;
        inserts_total 11; rejections_total 12; loads_total 17; load_failures_total 2; load_seconds_total 0.125;
        reloads_total 5; reload_failures_total 1; evicted_weight_total 26;
        evictions_total cause=capacity 13; evictions_total cause=expired 14; evictions_total cause=replaced 15;
        evictions_total cause=removed 16; window_seconds 60; window_requests 100; sampled_ratio 0.5;
        miss_ratio source=actual 0.25; miss_ratio source=popularity 0.36; miss_ratio source=reuse 0.26;
        miss_ratio_uncertainty source=popularity 0.02; miss_ratio_uncertainty source=reuse 0.01;
        curve_miss_ratio multiple=0.015625 source=reuse 0.5; curve_miss_ratio multiple=1 source=popularity 0.36;
        curve_miss_ratio multiple=2 source=reuse 0.22; curve_miss_ratio multiple=16 source=reuse 0.1;
        miss_cause_ratio cause=first_seen 0.05; miss_cause_ratio cause=capacity 0.15;
        miss_cause_ratio cause=expired 0.04; miss_cause_ratio cause=invalidated 0.02;
        what_if_miss_ratio policy=fifo source=reuse 0.375; what_if_miss_ratio policy=climb source=popularity 0.125;
        what_if_window_requests 4321; optimal_miss_ratio policy=static 0.2; optimal_miss_ratio policy=a0 0.21;
        optimal_miss_ratio policy=vmin 0.12; required_capacity target=0.05 1800;
        reuse_distance_ratio up_to=0.015625 0.0625; reuse_distance_ratio up_to=1 0.4375;
        reuse_distance_ratio up_to=16 0.6875; reuse_distance_ratio up_to=+Inf 1;
        reuse_time_ratio up_to=1 0.015625; reuse_time_ratio up_to=16 0.078125; reuse_time_ratio up_to=+Inf 1;
        working_set_keys 301; working_set_size 602; distinct_keys 903;
        characteristic_time_requests 2500; characteristic_time_seconds 1.25;
        popularity_keys 450; popularity_entropy 7.5; zipf_exponent 0.8; zipf_r_squared 0.97;
        top_keys_ratio fraction=0.001 0.11; top_keys_ratio fraction=0.01 0.22; top_keys_ratio fraction=0.1 0.44;
        hottest_key_ratio 0.07; correlation_gap -0.1; correlation_beta 0.9; advised_capacity 2048;
        finding_severity kind=thrashing 3; finding_severity kind=grow 2; finding_severity kind=hot_key 1;
        finding_severity kind=cliff 0; memory_bytes kind=capacity 1024; memory_bytes kind=used 1000;
        memory_bytes kind=overhead 200; curve_wait_seconds multiple=2 0.022; warm_up_seconds 95;
        warm_up_extra_misses 31000; replica_miss_ratio replicas=4 routing=at_random 0.5;
        replica_miss_ratio replicas=16 routing=by_key 0.05; group_ratio group=search of=requests 0.1;
        group_ratio group=search of=misses 0.2; group_ratio group=search of=weight 0.6;
        group_ratio group=search of=load_time 0.7";
    let scrape = scrape(vec![full_snapshot("a"), full_snapshot("b")]);
    for line in expected.split(';') {
        let (series, value) = line.trim().rsplit_once(' ').unwrap();
        assert_eq!(scrape.value("a", series), Some(value.parse().unwrap()), "{series}");
    }
}

#[test]
fn a_cache_without_groups_has_at_most_200_series_and_none_shows_a_key() {
    let mut snapshot = full_snapshot("a");
    snapshot.groups.clear();
    let text = render(&Document::new(vec![snapshot]));
    let series = Scrape::parse(&text).0.len();
    println!("{series} series");
    assert!(series <= 200, "{series}");
    assert!(!text.contains("secret-key") && !text.contains("group_ratio"));
}

#[test]
fn each_group_has_four_series_under_any_name() {
    let mut snapshot = full_snapshot("a");
    let group = |name: &str| {
        let mut group = snapshot.groups[0].clone();
        group.name = name.to_owned();
        group
    };
    snapshot.groups = AWKWARD_NAMES.map(group).into();
    let text = render(&Document::new(vec![snapshot]));
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'));
    let series = Scrape::parse(&text).0.into_iter().filter(|sample| sample.labels.contains_key("group"));
    assert_eq!(series.count(), 4 * AWKWARD_NAMES.len());
}

#[test]
fn what_is_not_known_is_absent() {
    let mut snapshot = bare_snapshot("a");
    snapshot.miss_ratio.reuse = Some(f64::NAN);
    snapshot.counters.load_seconds = Some(f64::NAN);
    snapshot.locality.characteristic_time_seconds = Some(f64::INFINITY);
    let scrape = scrape(vec![snapshot]);
    let names: BTreeSet<_> = scrape.0.iter().map(|sample| &sample.name["cachescope_".len()..]).collect();
    assert_eq!(names, ["capacity", "finding_severity", "info", "live", "requests_total", "window_requests"].into());
}

#[test]
fn a_histogram_is_not_read_beyond_its_range() {
    let mut snapshot = full_snapshot("a");
    snapshot.locality.reuse_time.drain(6..63);
    let scrape = scrape(vec![snapshot]);
    assert!(scrape.value("a", "reuse_time_ratio up_to=16").is_some());
    assert_eq!(scrape.value("a", "reuse_time_ratio up_to=64"), None);
}

#[test]
fn every_short_name_of_troublesome_parts_stays_distinct() {
    let parts = ["\\", "\"", "\n", "n", "\r", "u{d}", "u{5c}"];
    let mut names = vec!["a".to_owned()];
    for _ in 0..3 {
        let longer = names.iter().flat_map(|name| parts.map(|part| format!("{name}{part}"))).collect::<Vec<_>>();
        names.extend(longer);
    }
    let names: BTreeSet<_> = names.into_iter().chain(AWKWARD_NAMES.map(String::from)).collect();
    let text = render(&Document::new(names.iter().map(|name| bare_snapshot(name)).collect()));
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'));

    let labels: BTreeSet<_> = Scrape::parse(&text).0.into_iter().map(|sample| sample.labels["cache"].clone()).collect();
    assert_eq!(labels.len(), names.len());
    for name in names.iter().filter(|name| !name.contains(['\r', '\0', '\x1b']) && !name.contains("\\u{")) {
        assert!(labels.contains(name), "{name:?} was changed");
    }
}

#[test]
fn the_manual_lists_every_metric() {
    let manual = include_str!("../../docs/metrics.md");
    for sample in scrape(vec![full_snapshot("a")]).0 {
        assert!(manual.contains(&format!("`{}`", &sample.name["cachescope_".len()..])), "{}", sample.name);
    }
}

pub fn assert_promtool_accepts(text: &str) {
    let mut command = Command::new("promtool");
    command.args(["check", "metrics"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut promtool = command.spawn().expect("promtool must be installed");
    promtool.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let output = promtool.wait_with_output().unwrap();
    assert!(output.status.success() && output.stdout.is_empty() && output.stderr.is_empty(), "{output:?}");
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_every_metric_under_awkward_names() {
    assert_promtool_accepts(&render(&Document::new(AWKWARD_NAMES.map(full_snapshot).into())));
}
