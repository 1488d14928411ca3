//! A real Prometheus, with the shipped configuration, against `cachescope demo`.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::Value;

use crate::dashboard::{dashboard, file, queries, read};
use crate::render::assert_promtool_accepts;
use crate::support::{eventually, exclusive, get};

/// Ends the process when the test ends, however it does.
struct Process(Child);

impl Process {
    fn start(command: &mut Command, log: &Path) -> Self {
        let child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(log).unwrap()).spawn();
        Self(child.unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program())))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn start_demo(directory: &Path) -> (Process, SocketAddr) {
    let log = directory.join("demo.log");
    let arguments = ["demo", "--no-tui", "--listen", "127.0.0.1:0", "--seconds", "300"];
    let demo = Process::start(Command::new(env!("CARGO_BIN_EXE_cachescope")).args(arguments), &log);
    let address = eventually(30, || {
        let said = fs::read_to_string(&log).unwrap();
        let whole_lines = &said[..said.rfind('\n').unwrap_or(0)];
        let mut words = whole_lines.split(|c: char| !c.is_ascii_digit() && c != '.' && c != ':');
        words.find_map(|word| word.parse().ok()).ok_or_else(|| format!("the demo named no address: {said}"))
    });
    (demo, address)
}

fn start_prometheus(directory: &Path, target: SocketAddr) -> (Process, SocketAddr) {
    let mut config = read("prometheus/prometheus.yml");
    for (shipped, here) in [("127.0.0.1:9779", target.to_string()), ("_interval: 5s", "_interval: 1s".to_owned())] {
        assert!(config.contains(shipped));
        config = config.replace(shipped, &here);
    }
    fs::write(directory.join("prometheus.yml"), config).unwrap();
    for rules in ["recording.rules.yml", "alerting.rules.yml"] {
        fs::copy(file("prometheus").join(rules), directory.join(rules)).unwrap();
    }
    // Not every release of Prometheus says which port it got for port 0.
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let log = directory.join("prometheus.log");
    let mut command = Command::new("prometheus");
    command.current_dir(directory).args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]);
    let prometheus = Process::start(command.arg(format!("--web.listen-address={address}")), &log);
    eventually(60, || {
        let said = fs::read_to_string(&log).unwrap();
        if said.contains("Server is ready") { Ok(()) } else { Err(said) }
    });
    (prometheus, address)
}

fn api(prometheus: SocketAddr, path: &str, parameters: &[(&str, &str)]) -> Value {
    let encode = |text: &str| text.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
    let query: Vec<_> = parameters.iter().map(|(key, value)| format!("{}={}", encode(key), encode(value))).collect();
    let reply = get(prometheus, &format!("/api/v1/{path}?{}", query.join("&"))).unwrap();
    assert_eq!(reply.status, 200, "{parameters:?}: {}", reply.body);
    serde_json::from_str::<Value>(&reply.body).unwrap()["data"].take()
}

/// Whether `expr` gives a finite number: now, or at some time in the last minute.
fn has_data(prometheus: SocketAddr, expr: &str, instant: bool) -> bool {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let (start, end) = (if instant { now } else { now - 60 }.to_string(), now.to_string());
    let data = api(prometheus, "query_range", &[("query", expr), ("start", &start), ("end", &end), ("step", "1")]);
    let mut points = data["result"].as_array().unwrap().iter().flat_map(|series| series["values"].as_array().unwrap());
    points.any(|point| point[1].as_str().unwrap().parse::<f64>().unwrap().is_finite())
}

/// Fills in the variables as Grafana does when all jobs and instances are chosen.
fn interpolate(expr: &str, cache: &str) -> String {
    expr.replace("$job", ".*").replace("$instance", ".*").replace("$cache", cache).replace("$__rate_interval", "5s")
}

/// What the dashboard's variable `name` offers.
fn choices(prometheus: SocketAddr, name: &str) -> Result<Vec<String>, String> {
    let dashboard = dashboard();
    let variable = dashboard["templating"]["list"].as_array().unwrap().iter().find(|v| v["name"] == name).unwrap();
    let arguments = variable["query"].as_str().unwrap().strip_prefix("label_values(").unwrap();
    let (selector, label) = arguments.strip_suffix(')').unwrap().rsplit_once(", ").unwrap();
    let values = api(prometheus, &format!("label/{label}/values"), &[("match[]", &interpolate(selector, ""))]);
    let values: Vec<String> = serde_json::from_value(values).unwrap();
    if values.is_empty() { Err(format!("the variable {name} offers nothing")) } else { Ok(values) }
}

#[test]
#[ignore = "needs prometheus and promtool"]
fn every_panel_and_recording_rule_gets_data_from_the_demo() {
    let _turn = exclusive();
    let directory = tempfile::tempdir().unwrap();
    let (_demo, target) = start_demo(directory.path());
    let (_prometheus, prometheus) = start_prometheus(directory.path(), target);

    assert_eq!(eventually(60, || choices(prometheus, "job")), ["cachescope"]);
    assert_eq!(choices(prometheus, "instance").unwrap(), [target.to_string()]);

    // One cache must fill the whole dashboard at once. Not each can: CLIMB has no reuse prediction.
    let queries = queries();
    eventually(90, || {
        let mut complaint = String::new();
        for cache in choices(prometheus, "cache")? {
            let empty = queries.iter().find(|(_, query)| {
                !has_data(prometheus, &interpolate(query["expr"].as_str().unwrap(), &cache), query["instant"] == true)
            });
            let Some((title, query)) = empty else { return Ok(()) };
            complaint += &format!("{cache}: no data for query {} of {title:?}\n", query["refId"]);
        }
        Err(complaint)
    });

    eventually(30, || {
        let groups = api(prometheus, "rules", &[])["groups"].take();
        assert_eq!(groups.as_array().unwrap().len(), 2);
        let mut rules = groups.as_array().unwrap().iter().flat_map(|group| group["rules"].as_array().unwrap());
        let idle = rules.find(|rule| {
            rule["health"] != "ok"
                || (rule["type"] == "recording" && !has_data(prometheus, rule["name"].as_str().unwrap(), true))
        });
        idle.map_or(Ok(()), |rule| Err(format!("this rule fails or records nothing: {rule}")))
    });

    assert_promtool_accepts(&get(target, "/metrics").unwrap().body);
}
