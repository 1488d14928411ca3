//! What each panel is given to draw, once Grafana's own code has filled in its variables and reshaped the answers of a
//! real Prometheus. The history is made up and steady, so every point of every panel has one right value.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};

use cachescope::{Document, Snapshot};
use serde::Deserialize;
use serde_json::{Value, json};

use super::dashboard::{dashboard, file, read};
use super::prometheus::{api, start_prometheus};
use super::support::{eventually, full_snapshot};

const SCRAPE_INTERVALS: [u64; 3] = [5, 30, 60];
/// The seconds that the panels show. The history is longer by the longest window of a rate.
const SHOWN: u64 = 300;
const HISTORY: u64 = SHOWN + 420;

const QUOTED: &str = r#"Bob's "a\b""#;
const OTHER_NAMES: [&str; 4] = ["a\\", "a\\\"b", "a\nb", "caché (.*) {a=1}&b"];
const INSTANCES: [&str; 3] = ["a.example:9779", "[::1]:9779", "c.example:9779"];

#[derive(Debug, Deserialize)]
struct Field {
    name: String,
    r#type: String,
    values: Vec<Value>,
    /// The values as they are displayed.
    texts: Vec<String>,
    links: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Page {
    #[serde(skip)]
    view: Value,
    /// What each variable offers.
    pub choices: BTreeMap<String, Vec<String>>,
    /// The frames of each panel, by its id.
    panels: BTreeMap<u64, Vec<Vec<Field>>>,
}

/// The dashboard under each of `views`, which `panels.mjs` describes.
pub fn show(prometheus: SocketAddr, views: &[Value]) -> Vec<Page> {
    let mut node = Command::new("node");
    node.arg(file("schema-check/panels.mjs")).arg(format!("http://{prometheus}"));
    let output = node.args(views.iter().map(Value::to_string)).output().expect("Node.js must be installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let pages: Vec<Page> = serde_json::Deserializer::from_slice(&output.stdout).into_iter().flatten().collect();
    assert_eq!(pages.len(), views.len());
    pages.into_iter().zip(views).map(|(page, view)| Page { view: view.clone(), ..page }).collect()
}

fn panels() -> impl Iterator<Item = (u64, String, String)> {
    let panels: Vec<Value> = serde_json::from_value(dashboard()["panels"].take()).unwrap();
    panels.into_iter().filter(|panel| panel["type"] != "row").map(|panel| {
        let [kind, title] = ["type", "title"].map(|key| panel[key].as_str().unwrap().to_owned());
        (panel["id"].as_u64().unwrap(), kind, title)
    })
}

fn close(value: &Value, expected: f64) -> bool {
    value.as_f64().is_some_and(|value| (value - expected).abs() < 1e-6)
}

impl Page {
    /// The titles of the panels that have no data, or a query without any.
    pub fn blank_panels(&self) -> Vec<String> {
        let has_data = |field: &Field| field.r#type == "string" || field.values.iter().any(Value::is_number);
        let filled = |frame: &Vec<Field>| !frame.is_empty() && frame.iter().all(has_data);
        let blank = |id| self.panels[&id].is_empty() || !self.panels[&id].iter().all(filled);
        panels().filter(|&(id, ..)| blank(id)).map(|(.., title)| title).collect()
    }

    fn frames(&self, kind: &str, title: &str) -> &[Vec<Field>] {
        let (id, ..) = panels().find(|panel| panel.1 == kind && panel.2 == title).expect(title);
        &self.panels[&id]
    }

    /// Every field but the time has the expected name, and the expected value from the start of the range to its end.
    fn assert_steady<S: AsRef<str>>(&self, kind: &str, title: &str, expected: &[(S, f64)]) {
        let (frames, context) = (self.frames(kind, title), format!("{title:?} in {}", self.view));
        let fields: Vec<_> = frames.iter().flatten().filter(|field| field.r#type != "time").collect();
        let mut names: Vec<_> = fields.iter().map(|field| field.name.as_str()).collect();
        let mut wanted: Vec<_> = expected.iter().map(|(name, _)| name.as_ref()).collect();
        if kind == "heatmap" {
            assert_eq!(frames.len(), 1, "the buckets must be in one frame: {context}");
        } else {
            names.sort_unstable();
            wanted.sort_unstable();
        }
        assert_eq!(names, wanted, "{context}");
        for (name, value) in expected {
            let field = fields.iter().find(|field| field.name == name.as_ref()).unwrap();
            assert!(field.values.iter().all(|found| close(found, *value)), "{field:?} is not {value}: {context}");
        }
        for frame in frames {
            let times: Vec<_> = frame[0].values.iter().map(|time| time.as_u64().unwrap() / 1000).collect();
            let even = times.windows(3).all(|three| three[1] - three[0] == three[2] - three[1]);
            assert!(even && times[times.len() - 1] - times[0] == SHOWN, "gaps in {times:?}: {context}");
        }
    }

    fn stat(&self, title: &str) -> &str {
        let [fields] = self.frames("stat", title) else { panic!("{title:?} needs one frame in {}", self.view) };
        &fields[1].texts[0]
    }

    /// The header and the rows of a table or a bar chart, as they are displayed.
    fn rows(&self, kind: &str, title: &str) -> Vec<String> {
        let [fields] = self.frames(kind, title) else { panic!("{title:?} needs one frame in {}", self.view) };
        assert_eq!(fields[0].r#type, "string", "{title:?} must be led by its categories");
        let line = |cell: &dyn Fn(&Field) -> &str| fields.iter().map(cell).collect::<Vec<_>>().join("|");
        let rows = (0..fields[0].texts.len()).map(|row| line(&|field| &field.texts[row]));
        [line(&|field| &field.name)].into_iter().chain(rows).collect()
    }

    /// The rows of the table. The panel sorts them itself.
    fn table(&self) -> Vec<String> {
        let mut rows = self.rows("table", "Caches");
        assert_eq!(rows.remove(0), "Cache|Requests|Fill|Actual|Reuse|Popularity|Reuse at twice the capacity");
        rows.sort();
        rows
    }
}

/// A cache whose counters have grown every second: by `hits`, `misses`, and the other counts of `full_snapshot`.
fn running(name: &str, seconds: u64, hits: u64, misses: u64) -> Snapshot {
    let mut cache = full_snapshot(name);
    (cache.hits, cache.misses, cache.requests) = (hits * seconds, misses * seconds, (hits + misses) * seconds);
    cache.miss_ratio.actual = Some(misses as f64 / (hits + misses) as f64);
    cache.miss_causes.as_mut().unwrap().never_stored = Some(0.0);
    let (counters, grow) = (&mut cache.counters, |count: &mut Option<u64>| *count = count.map(|count| count * seconds));
    let left = &mut counters.evictions;
    [&mut left.capacity, &mut left.expired, &mut left.replaced, &mut left.removed].into_iter().for_each(grow);
    [&mut counters.loads, &mut counters.load_failures].into_iter().for_each(grow);
    [&mut counters.reloads, &mut counters.reload_failures].into_iter().for_each(grow);
    counters.load_seconds = counters.load_seconds.map(|each| each * seconds as f64);
    cache
}

/// The caches of each of `INSTANCES`. The first has three times the requests of the second, and a third of its ratio.
fn fleet(seconds: u64) -> [Vec<Snapshot>; 3] {
    // Like CLIMB it has no reuse prediction, and its name looks like a number.
    let mut partial = running("007", seconds, 25, 15);
    partial.miss_ratio.reuse = None;
    partial.curve.iter_mut().for_each(|point| point.reuse = None);
    partial.what_if.iter_mut().for_each(|other| other.reuse = None);
    [
        vec![running(QUOTED, seconds, 90, 30)],
        vec![running(QUOTED, seconds, 10, 30), full_snapshot("idle")],
        vec![partial],
    ]
}

/// Stores what Prometheus would have scraped until `now`: the fleet under one job for each interval, and the job `names`.
fn backfill(directory: &Path, now: u64) {
    let mut history = String::new();
    let mut scrape = |job: &str, instance: &str, ago: u64, caches: Vec<Snapshot>| {
        let text = cachescope::export::render(&Document::new(caches));
        for (name, rest) in text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once('{')) {
            writeln!(history, "{name}{{job={job:?},instance={instance:?},{rest} {}", now - ago).unwrap();
        }
    };
    for ago in (1..=HISTORY).rev() {
        let seconds = 2 * HISTORY - ago;
        for interval in SCRAPE_INTERVALS {
            // Prometheus spreads its targets over the interval.
            if let Some(at) = (0..3).find(|&at| ago % interval == 1 + at as u64 * interval / 3) {
                scrape(&job(interval), INSTANCES[at], ago, fleet(seconds).into_iter().nth(at).unwrap());
            }
        }
        if ago % 60 == 1 {
            let caches = OTHER_NAMES.iter().zip(1..).map(|(name, hits)| running(name, seconds, hits, 1));
            scrape("names", INSTANCES[0], ago, caches.collect());
        }
    }
    fs::write(directory.join("history"), history + "# EOF\n").unwrap();
    let arguments = ["tsdb", "create-blocks-from", "openmetrics", "history", "data"];
    let output = Command::new("promtool").current_dir(directory).args(arguments).output();
    let output = output.expect("promtool must be installed");
    assert!(output.status.success(), "{output:?}");
}

fn job(interval: u64) -> String {
    format!("every-{interval}s")
}

/// Every panel, with the whole fleet and `QUOTED` chosen.
fn assert_whole_dashboard(page: &Page) {
    let view = &page.view;
    assert_eq!(page.blank_panels(), [""; 0], "{view}");
    assert_eq!(page.choices["job"], ["every-30s", "every-5s", "every-60s", "names"]);
    assert_eq!(page.choices["instance"], [INSTANCES[1], INSTANCES[0], INSTANCES[2]]);
    assert_eq!(page.choices["cache"], ["007", QUOTED, "idle"]);

    for (title, text) in [("Live caches", "4"), ("Requests", "200 req/s"), ("Miss ratio", "37.5%"), ("Warnings", "4")] {
        assert_eq!(page.stat(title), text, "{title:?} in {view}");
    }
    let quoted = format!("{QUOTED}|160.0 req/s|97.7%|37.5%|26.0%|36.0%|22.0%");
    assert_eq!(page.table(), ["007|40.0 req/s|97.7%|37.5%||36.0%|", &quoted, "idle|0.0 req/s|97.7%||||"], "{view}");
    let links = &page.frames("table", "Caches")[0][0].links;
    let target = format!("&var-job={}&", view["variables"]["job"][0].as_str().unwrap());
    assert!(links.iter().all(|link| link.starts_with("/d/cachescope?") && link.contains(&target)), "{links:?}");
    assert!(links.iter().any(|link| link.contains("&var-cache=Bob%27s%20%22a%5Cb%22&from=")), "{links:?}");

    let lines = |title, expected: &[(&str, f64)]| page.assert_steady("timeseries", title, expected);
    let ratios = [("actual", 0.375), ("reuse", 0.26), ("popularity", 0.36)];
    lines("Fleet miss ratio, weighted by request rate", &ratios);
    lines("Misses a second, by cache", &[(QUOTED, 60.0), ("007", 15.0), ("idle", 0.0)]);
    lines("Predicted against actual", &ratios);
    let causes = [("first_seen", 0.05), ("capacity", 0.15), ("expired", 0.04), ("invalidated", 0.02)];
    lines("Why requests miss", &[&causes[..], &[("never_stored", 0.0)]].concat());
    lines("Working set against capacity", &[("working set", 602.0), ("capacity", 1024.0), ("held", 1000.0)]);
    lines("Loads", &[("loads", 34.0), ("failures", 4.0), ("reloads", 10.0), ("failed reloads", 2.0)]);
    lines("Mean load time", &[("mean", 0.125 / 17.0)]);
    lines("Evictions", &[("capacity", 26.0), ("expired", 28.0), ("replaced", 30.0), ("removed", 32.0)]);
    lines("Requests", &[("hit", 100.0), ("miss", 60.0)]);
    let instance = |at: usize| format!("{} {}", view["variables"]["job"][0].as_str().unwrap(), INSTANCES[at]);
    lines("Miss ratio by instance", &[(&instance(0), 0.25), (&instance(1), 0.75)]);
    let top = [("top 0.001 of keys", 0.11), ("top 0.01 of keys", 0.22), ("top 0.1 of keys", 0.44)];
    lines("Skew", &[&top[..], &[("hottest key", 0.07)]].concat());

    let multiples = (-6..=4).map(|power| 2f64.powi(power).to_string());
    let buckets = multiples.clone().map(|bound| (bound, 1.0 / 16.0)).chain([("+Inf".to_owned(), 5.0 / 16.0)]);
    page.assert_steady("heatmap", "Reuse distance", &buckets.collect::<Vec<_>>());

    let bars = multiples.zip(0..).map(|(multiple, i)| format!("{multiple}|{}.0%|{}.0%", 50 - 4 * i, 60 - 4 * i));
    let curve: Vec<_> = ["multiple|reuse|popularity".to_owned()].into_iter().chain(bars).collect();
    assert_eq!(page.rows("barchart", "Miss-ratio curve"), curve, "{view}");
    for (title, own) in [("What if: another time to live", 60.0), ("What if: another time to idle", 4.0)] {
        let bars = (0..7).map(|i| format!("{}|{}.0%", own * 2f64.powi(i - 3), 32 - 2 * i));
        assert_eq!(
            page.rows("barchart", title),
            Vec::from_iter(["seconds|reuse".to_owned()].into_iter().chain(bars)),
            "{view}"
        );
    }
    let policies = [
        "policy|reuse|popularity",
        "climb|25.0%|12.5%",
        "fifo|37.5%|18.8%",
        "lru|12.5%|6.3%",
        "random|50.0%|25.0%",
        "working-set|62.5%|31.3%",
    ];
    assert_eq!(page.rows("barchart", "What if: other policies"), policies, "{view}");

    lines("Memory", &[("capacity", 2048.0), ("used", 2000.0), ("overhead", 400.0)]);
    lines("Warm-up after a restart: time", &[("time", 95.0)]);
    lines("Warm-up after a restart: extra misses", &[("extra misses", 62_000.0)]);
    let bars = |title| page.rows("barchart", title);
    assert_eq!(bars("What if: loads a second at another size")[7..9], ["1|41.6 req/s", "2|35.2 req/s"], "{view}");
    assert_eq!(bars("What if: mean wait at another size")[4..6], ["1|26.0 ms", "2|22.0 ms"], "{view}");
    let replicas = ["replicas|at random|by key", "2|40.0%|20.0%", "4|50.0%|15.0%", "8|60.0%|10.0%", "16|70.0%|5.0%"];
    assert_eq!(bars("What if: more replicas"), replicas, "{view}");
    let mut groups = bars("Groups of keys");
    groups.sort();
    let shares = ["search|10.0%|20.0%|60.0%|70.0%", "user|90.0%|80.0%|40.0%|30.0%"];
    assert_eq!(groups, [&["group|requests|misses|memory|load time"], &shares[..]].concat(), "{view}");

    let findings = page.frames("state-timeline", "Findings").iter().map(|frame| &frame[1]);
    let raised = findings.filter(|field| field.texts.iter().any(|text| text != "none"));
    let raised: Vec<_> = raised.map(|field| format!("{} {}", field.name, field.texts[0])).collect();
    assert_eq!(raised, ["grow advice", "hot_key info", "thrashing warning"], "{view}");
}

/// Each recording rule has the right figure for `QUOTED` at each interval, and no rule fails.
fn assert_rules(prometheus: SocketAddr, now: u64) {
    let expected = BTreeMap::from([
        ("instance_cache:cachescope_requests:rate5m", (r#"instance="[::1]:9779""#, 40.0)),
        ("cache:cachescope_requests:rate5m", ("", 160.0)),
        ("cache:cachescope_misses:rate5m", ("", 60.0)),
        ("cache:cachescope_misses_per_request:ratio_rate5m", ("", 0.375)),
        ("cache_source:cachescope_miss_ratio:weighted", (r#"source="actual""#, 0.375)),
        ("cache_multiple:cachescope_predicted_misses:rate5m", (r#"multiple="2""#, 160.0 * 0.22)),
        ("cache:cachescope_loads:rate5m", ("", 34.0)),
        ("cache:cachescope_load_seconds:mean5m", ("", 0.125 / 17.0)),
    ]);
    let rules = eventually(30, || {
        let groups = api(prometheus, "rules", &[])["groups"].take();
        let rules = groups.as_array().unwrap().iter().flat_map(|group| group["rules"].as_array().unwrap());
        let rules: Vec<_> = rules.cloned().collect();
        let failing = rules.iter().find(|rule| rule["health"] != "ok").map(|rule| format!("this rule fails: {rule}"));
        failing.map_or(Ok(rules), Err)
    });
    let recording: Vec<_> = rules.iter().filter(|rule| rule["type"] == "recording").collect();
    assert!(recording.len() == expected.len() && rules.len() > recording.len());
    for rule in recording {
        let name = rule["name"].as_str().unwrap();
        let (labels, value) = expected[name];
        let query = format!("{name}{{cache=`{QUOTED}`, {labels}}}[5m]");
        eventually(30, || {
            let found = api(prometheus, "query", &[("query", &query)])["result"].take();
            let right = found.as_array().unwrap().iter().filter(|series| {
                // The history ends at `now`, so a rate falls short by the share of its window that comes later.
                let (time, text): (f64, String) = serde_json::from_value(series["values"][0].clone()).unwrap();
                let least = 1.0 - (time - now as f64 + 15.0) / 300.0;
                (least..1.001).contains(&(text.parse::<f64>().unwrap() / value))
            });
            if right.count() == SCRAPE_INTERVALS.len() {
                Ok(())
            } else {
                Err(format!("{name} is not {value}: {found}"))
            }
        });
    }
}

#[test]
#[ignore = "needs prometheus, promtool, and `npm install` in dashboards/schema-check"]
fn every_panel_and_rule_is_right_at_any_scrape_interval() {
    let directory = tempfile::tempdir().unwrap();
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    backfill(directory.path(), now);
    let (_prometheus, prometheus) = start_prometheus(directory.path(), None);
    let provisioning = read("grafana/provisioning/datasources/prometheus.yml");
    let provisioned = provisioning.lines().find_map(|line| line.trim().strip_prefix("timeInterval: ")).unwrap();
    let view =
        |variables: Value| json!({"to": now, "seconds": SHOWN, "timeInterval": provisioned, "variables": variables});

    // The provisioned data source, and another Grafana's: it has the default interval, and its other way of escaping.
    let views = SCRAPE_INTERVALS.map(|interval| {
        let ours = view(json!({"job": [job(interval)], "cache": QUOTED}));
        let mut theirs = ours.clone();
        theirs["timeInterval"] = Value::Null;
        theirs["featureToggles"] = json!({"prometheusSpecialCharsInLabelValues": true});
        [ours, theirs]
    });
    show(prometheus, views.as_flattened()).iter().for_each(assert_whole_dashboard);

    let views = [
        view(json!({"job": [job(5), job(60)], "instance": INSTANCES[..2], "cache": QUOTED})),
        view(json!({"job": [job(30)], "instance": [INSTANCES[2]]})),
        view(json!({"job": [job(30)], "cache": "idle"})),
    ];
    let [several, partial, idle] = show(prometheus, &views).try_into().unwrap();
    assert_eq!(several.stat("Requests"), "320 req/s");

    // Some queries of these panels find nothing, and the others must keep their columns.
    assert_eq!(partial.table(), ["007|40.0 req/s|97.7%|37.5%||36.0%|"]);
    assert_eq!(partial.rows("barchart", "Miss-ratio curve")[..2], ["multiple|reuse|popularity", "0.015625||60.0%"]);
    assert_eq!(partial.rows("barchart", "What if: other policies")[..2], ["policy|reuse|popularity", "climb||12.5%"]);

    // A ratio of no requests is absent.
    for (id, _, title) in panels() {
        let mut values = idle.panels[&id].iter().flatten().flat_map(|field| &field.values);
        assert!(values.all(|value| value != "NaN"), "{title:?} has NaN for an idle cache");
    }

    let views = OTHER_NAMES.map(|name| view(json!({"job": ["names"], "cache": name})));
    for (page, hits) in show(prometheus, &views).iter().zip(1..) {
        assert_eq!(page.blank_panels(), [""; 0], "{}", page.view);
        page.assert_steady("timeseries", "Requests", &[("hit", f64::from(hits)), ("miss", 1.0)]);
    }

    assert_rules(prometheus, now);
}
