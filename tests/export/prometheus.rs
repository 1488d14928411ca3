//! A real Prometheus, with the shipped configuration, against `cachescope demo`.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use super::dashboard::{file, read};
use super::grafana::show;
use super::render::assert_promtool_accepts;
use super::support::{eventually, get};

/// Ends the process when the test ends, however it does.
pub struct Process(Child);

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

/// Scrapes `target`, if any, and evaluates the rules every second. Its storage is `data` in `directory`.
pub fn start_prometheus(directory: &Path, target: Option<SocketAddr>) -> (Process, SocketAddr) {
    let mut config = read("prometheus/prometheus.yml");
    let targets = target.map_or(String::new(), |target| format!("\"{target}\""));
    for (shipped, here) in [("\"127.0.0.1:9779\"", targets.as_str()), ("_interval: 5s", "_interval: 1s")] {
        assert!(config.contains(shipped));
        config = config.replace(shipped, here);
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

pub fn api(prometheus: SocketAddr, path: &str, parameters: &[(&str, &str)]) -> Value {
    let encode = |text: &str| text.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
    let query: Vec<_> = parameters.iter().map(|(key, value)| format!("{}={}", encode(key), encode(value))).collect();
    let reply = get(prometheus, &format!("/api/v1/{path}?{}", query.join("&"))).unwrap();
    assert_eq!(reply.status, 200, "{parameters:?}: {}", reply.body);
    serde_json::from_str::<Value>(&reply.body).unwrap()["data"].take()
}

#[test]
#[ignore = "needs prometheus, promtool, and `npm install` in dashboards/schema-check"]
fn the_demo_fills_every_panel() {
    if crate::has_passed_alone() {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let (_demo, target) = start_demo(directory.path());
    let (_prometheus, prometheus) = start_prometheus(directory.path(), Some(target));

    // One cache must fill the whole dashboard at once. Not each can: CLIMB has no reuse prediction.
    eventually(90, || {
        let caches: Vec<String> = serde_json::from_value(api(prometheus, "label/cache/values", &[])).unwrap();
        let mut complaint = format!("of the caches {caches:?}:");
        for cache in caches {
            let view = json!({"seconds": 60, "timeInterval": "1s", "variables": {"cache": cache}});
            let page = show(prometheus, &[view]).remove(0);
            let Some(title) = page.blank_panels().first().cloned() else {
                assert_eq!(page.choices["job"], ["cachescope"]);
                assert_eq!(page.choices["instance"], [target.to_string()]);
                return Ok(());
            };
            complaint += &format!("\n{cache} has nothing for {title:?}");
        }
        Err(complaint)
    });

    assert_promtool_accepts(&get(target, "/metrics").unwrap().body);
}
