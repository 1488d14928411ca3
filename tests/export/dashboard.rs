//! What can be checked of `dashboards/` without a running Prometheus.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use cachescope::Document;
use serde_json::{Value, json};

use super::support::{Scrape, full_snapshot};

pub fn file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("dashboards").join(path)
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(file(path)).unwrap()
}

pub fn dashboard() -> Value {
    serde_json::from_str(&read("grafana/cachescope.json")).unwrap()
}

/// Each query, after the title of its panel.
fn queries() -> Vec<(String, Value)> {
    let dashboard = dashboard();
    let panels = dashboard["panels"].as_array().unwrap().iter().filter(|panel| panel["type"] != "row");
    let of_panel = |panel: &Value| -> Vec<_> {
        let title = panel["title"].as_str().unwrap();
        panel["targets"].as_array().unwrap().iter().map(|target| (title.to_owned(), target.clone())).collect()
    };
    panels.flat_map(of_panel).collect()
}

#[test]
fn panels_and_rules_use_only_metrics_that_exist() {
    let text = cachescope::export::render(&Document::new(vec![full_snapshot("a")]));
    let mut exported: BTreeSet<_> = Scrape::parse(&text).0.into_iter().map(|sample| sample.name).collect();
    exported.insert("cachescope_load_seconds".to_owned());
    for path in ["grafana/cachescope.json", "prometheus/recording.rules.yml", "prometheus/alerting.rules.yml"] {
        let text = read(path);
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
        let used: BTreeSet<_> = words.filter(|word| word.starts_with("cachescope_")).map(String::from).collect();
        assert!(!used.is_empty() && used.is_subset(&exported), "{path}: {:?}", used.difference(&exported));
    }
}

#[test]
fn every_query_obeys_the_variables() {
    for (title, query) in queries() {
        assert_eq!(query["datasource"]["uid"], "${datasource}", "{title}");
        let expr = query["expr"].as_str().unwrap();
        let filtered = expr.matches(r#"{job=~"$job", instance=~"$instance""#).count();
        assert_eq!(filtered, expr.matches("cachescope_").count(), "{title}");
    }
}

#[test]
fn panels_have_their_own_ids_and_places() {
    let (mut ids, mut cells) = (BTreeSet::new(), BTreeSet::new());
    for panel in dashboard()["panels"].as_array().unwrap() {
        let [x, y, w, h] = ["x", "y", "w", "h"].map(|key| panel["gridPos"][key].as_u64().unwrap());
        assert!(ids.insert(panel["id"].as_u64().unwrap()) && x + w <= 24, "{}", panel["title"]);
        assert!((x..x + w).all(|x| (y..y + h).all(|y| cells.insert((x, y)))), "{} overlaps", panel["title"]);
    }
}

#[test]
#[ignore = "needs promtool"]
fn promtool_passes_the_configuration_and_the_rule_tests() {
    for (command, path) in [(["check", "config"], "prometheus.yml"), (["test", "rules"], "rules.test.yml")] {
        let output = Command::new("promtool").args(command).arg(file("prometheus").join(path)).output();
        let output = output.expect("promtool must be installed");
        assert!(output.status.success(), "{output:?}");
    }
}

/// Backfilled history cannot say that a series went away, and `promtool test rules` can.
#[test]
#[ignore = "needs promtool"]
fn an_instance_that_stops_leaves_the_request_rate_at_once() {
    let (_, query) = queries().into_iter().find(|(title, _)| title == "Requests").unwrap();
    let expr = query["expr"].as_str().unwrap();
    let expr = expr.replace("$job", ".*").replace("$instance", ".*").replace("$__rate_interval", "20s");
    let input = [("stays", "0+60x9"), ("stops", "0+600x4 stale")].map(|(instance, values)| {
        json!({"series": format!("cachescope_requests_total{{instance={instance:?}}}"), "values": values})
    });
    let expected = [("4m", 11), ("5m", 1)]
        .map(|(time, rate)| json!({"expr": expr, "eval_time": time, "exp_samples": [{"labels": "{}", "value": rate}]}));
    let tests = json!({"tests": [{"interval": "1m", "input_series": input, "promql_expr_test": expected}]});
    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, tests.to_string()).unwrap();
    let output = Command::new("promtool").args(["test", "rules"]).arg(path.path()).output();
    let output = output.expect("promtool must be installed");
    assert!(output.status.success(), "{output:?}");
}
