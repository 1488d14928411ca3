//! `capture`, `check`, `compare` and `top` on runs.

use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use serde_json::Value;
use tempfile::tempdir;

use super::support::*;

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

fn summary(run: &Path) -> Value {
    let (status, json, errors) = piped(&["top", text(run), "--json"]);
    assert_eq!(status, Some(0), "{errors}");
    serde_json::from_str(&json).unwrap()
}

fn await_file(path: &Path, is_ready: impl Fn(&Path) -> bool) {
    assert!(
        (0..600).any(|_| (path.exists() && is_ready(path)) || {
            thread::sleep(Duration::from_millis(50));
            false
        }),
        "{path:?}"
    );
}

#[test]
fn capture_waits_for_the_application_counts_the_commands_load_and_passes_on_its_failure() {
    if crate::has_passed_alone() {
        return;
    }
    let (folder, address) = (tempdir().unwrap(), free_address());
    let [run, started, done] = ["a.run", "started", "done"].map(|name| folder.path().join(name));
    let script = format!("touch {started:?}; until [ -e {done:?} ]; do sleep 0.05; done; exit 99");
    let capture = spawn(Command::new(PROGRAM).args(["capture", &address, "-o", text(&run), "--", "sh", "-c", &script]));
    let monitor = cachescope::Monitor::builder("captured").capacity(100).build().unwrap();
    (0..777).for_each(|key| monitor.record(&key, false));
    thread::sleep(Duration::from_millis(300));
    assert!(!started.exists());
    let _server = cachescope::serve(&*address).unwrap();
    await_file(&started, |_| true);
    (0..5_000).for_each(|key| monitor.record(&(key % 50), key % 4 != 0));
    fs::write(done, "").unwrap();

    let (status, printed, _) = outcome(capture);
    assert!(status == Some(99) && printed.contains("5,000") && printed.contains("status 99"), "{printed}");
    let stored = summary(&run);
    let cache = stored["caches"].as_array().unwrap().iter().find(|cache| cache["name"] == "captured").unwrap();
    assert_eq!([&cache["requests"], &cache["misses"]], [5_000, 1_250]);
}

#[test]
fn a_run_survives_a_kill_and_a_full_disk_and_is_not_overwritten() {
    let (folder, (_demo, address)) = (tempdir().unwrap(), background_demo(ANY_PORT));
    let [killed, full] = ["killed.run", "full.run"].map(|name| folder.path().join(name));
    let capture = Process(spawn(Command::new(PROGRAM).args(["capture", &address, "-o", text(&killed)])));
    await_file(&killed, |run| piped(&["check", text(run), "--min-requests", "1"]).0 == Some(0));
    drop(capture);
    let before = summary(&killed);
    assert!(before["run"]["is_finished"] == false && before["caches"][0]["requests"].as_u64() > Some(0));
    let (status, _, error) = piped(&["capture", &address, "-o", text(&killed), "--seconds", "1"]);
    assert!(status == Some(1) && error.contains("--force"), "{error}");
    assert_eq!(piped(&["capture", &address, "-o", text(&killed), "--force", "--", "no-such-program"]).0, Some(1));
    assert_eq!(piped(&["report", text(&killed), "-o", text(&killed)]).0, Some(1));
    assert_eq!(summary(&killed), before);

    // Room for the first snapshots, and not for the last.
    let blocks = fs::metadata(&killed).unwrap().len() / 512 + 6;
    let script = format!("ulimit -f {blocks}; exec {PROGRAM} capture {address} -o {full:?} --seconds 3");
    let (status, printed, error) = outcome(spawn(Command::new("sh").args(["-c", &script])));
    assert!(status == Some(1) && error.contains("cannot write") && printed.contains("s3-fifo"), "{error}");
    assert_eq!(summary(&full)["run"]["is_finished"], false);
}

#[test]
fn nothing_is_left_of_a_capture_that_found_no_application() {
    let folder = tempdir().unwrap();
    let run = folder.path().join("a.run");
    let (status, _, error) = piped(&["capture", &free_address(), "-o", text(&run), "--wait", "0.2"]);
    assert!(status == Some(1) && error.contains("nothing was captured") && !run.exists(), "{error}");
}

#[test]
fn check_and_compare_judge_runs() {
    let folder = tempdir().unwrap();
    let [small, large, idle] = ["small.run", "large.run", "idle.run"].map(|name| folder.path().join(name));
    store_run(&small, &["users"], 100, 20, 2_000);
    store_run(&large, &["users"], 800, 20, 2_000);
    store_run(&idle, &["users"], 800, 3, 0);
    let [small, large, idle] = [&small, &large, &idle].map(|path| text(path));
    for (arguments, status, phrase) in [
        (&[large, "--cache", "users", "--max-miss-ratio", "0.5"][..], 0, "of 40,000 requests"),
        (&[small, "--cache", "users", "--max-miss-ratio", "50%"], 3, "above 50.00%"),
        (&[large, "--cache", "user", "--max-miss-ratio", "1"], 3, "which has users"),
        (&[idle, "--max-miss-ratio", "1"], 3, "no traffic"),
        (&[large, "--max-miss-ratio", "1", "--warmup", "60"], 3, "no traffic"),
        (&[large, "--baseline", small], 0, "better"),
        (&[large, "--baseline", large], 0, "within noise"),
        (&[small, "--baseline", large], 3, "worse"),
        (&[small, "--baseline", large, "--max-increase", "60%"], 0, "within +60.00"),
        (&[large, "--baseline", idle], 3, "baseline has no traffic"),
        (&[large, "--fail-on", "grow"], 3, "grow:"),
        (&[large, "--fail-on", "thrashing"], 0, "no finding"),
        (&[large], 2, ""),
        (&["missing.run", "--fail-on", "warning"], 1, ""),
    ] {
        let (code, printed, _) = piped(&[&["check"], arguments].concat());
        assert!(code == Some(status) && printed.contains(phrase), "{arguments:?}: {code:?} {printed}");
    }
    let changes: Value = serde_json::from_str(&piped(&["compare", small, large, "--json"]).1).unwrap();
    assert_eq!([&changes["caches"][0]["verdict"], &changes["caches"][0]["origin"]], ["better", "cache"]);
    let snapshot = saved(&["users"]);
    assert!(piped(&["compare", text(snapshot.path()), small]).1.contains("no traffic"));
    assert!(piped(&["replay", small, "--capacity", "5"]).2.contains("captured run"));
}

#[test]
fn top_steps_through_a_run() {
    let folder = tempdir().unwrap();
    let run = folder.path().join("a.run");
    store_run(&run, &["users"], 100, 40, 500);
    let mut top = Terminal::run(cachescope(&["top", text(&run)]));
    top.shows_dashboard()
        .shows("at 0:40 of 0:40")
        .press(",")
        .shows("curves of 0:30 at 0:39")
        .press("[")
        .shows("at 0:09");
    top.press("6").shows("4,500").press("<p").shows("playing 0:01").press("q");
    assert!(top.ends_restored().success());
}

#[test]
fn top_merges_instances_saves_what_it_watches_and_sums_it_up() {
    let (folder, (_first, a), (_second, b), down) =
        (tempdir().unwrap(), background_demo(ANY_PORT), background_demo(ANY_PORT), free_address());
    let run = folder.path().join("a.run");
    let mut top = Terminal::run(cachescope(&["top", &a, &b, &down, "--save", text(&run)]));
    top.shows_dashboard().shows("3 instances merged").shows(&format!("no answer from {down}"));
    top.press("1")
        .shows("policy fifo capacity 20,000")
        .press("i")
        .shows(&format!("instance 1 of 3: {a}"))
        .shows("capacity 10,000");
    assert!(top.press("q").ends_restored().success());
    assert!(String::from_utf8_lossy(&top.bytes).contains("Each instance:"));
    let stored = summary(&run);
    let requests = |caches: &Value| caches["caches"][0]["requests"].as_u64().unwrap();
    assert_eq!(requests(&stored), requests(&stored["instances"][0]) + requests(&stored["instances"][1]));
    assert_eq!(stored["run"]["gaps"][0]["instance"], down);
}

#[test]
fn the_first_version_of_the_format_opens() {
    let run = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/terminal/version-1.run");
    let (stored, expected) = (summary(&run), serde_json::json!(["products", 40_000]));
    assert_eq!(serde_json::json!([stored["caches"][0]["name"], stored["caches"][0]["requests"]]), expected);
    assert!(stored["caches"][0]["curve"][0]["reuse"].is_f64() && stored["run"]["is_finished"] == true);
}

#[test]
fn plain_output_fits_80_columns() {
    let folder = tempdir().unwrap();
    let [run, a, b] = ["a.run", "a.txt", "b.txt"].map(|name| folder.path().join(name));
    store_run(&run, &["users", &"a-long-name-".repeat(9)], 100, 3, 2_000);
    let [run, a, b] = [&run, &a, &b].map(|path| text(path));
    let commands =
        ["demo", "top", "capture", "report", "check", "replay", "predict", "generate", "compare", "completions"];
    let lines = [
        format!("generate --zipf 0.6 --keys 500 -n 9000 -o {a}"),
        format!("generate --zipf 1.1 --keys 500 -n 7000 --beta 0.5 -o {b}"),
        format!("compare {a} {b}"),
        format!(
            "replay {a} --capacity 50,5M --target 1%,50% --policy lru,climb,quick_cache,working-set:100000 --exact"
        ),
        "predict --zipf 0.8 --keys 1M --target 5%,20% --beta 0.5".to_owned(),
        format!("top {run}"),
        format!("compare {run} {run}"),
        format!("check {run} --fail-on advice"),
        "--help".to_owned(),
    ];
    for line in lines.into_iter().chain(commands.map(|command| format!("{command} --help"))) {
        let (status, printed, error) = piped(&Vec::from_iter(line.split(' ')));
        assert!(matches!(status, Some(0 | 3)), "{line}: {error}");
        assert_eq!(printed.lines().find(|line| line.chars().count() > 80), None, "{line}");
    }
}

#[test]
fn an_hour_of_20_caches_is_within_20_megabytes() {
    let (file, names) =
        (tempfile::NamedTempFile::new().unwrap(), Vec::from_iter((0..20).map(|number| format!("cache-{number}"))));
    store_run(file.path(), &Vec::from_iter(names.iter().map(String::as_str)), 500, 60, 1_000);
    let hour = 60 * fs::metadata(&file).unwrap().len();
    assert!(hour < 20_000_000, "{hour}");
    println!("{hour} bytes");
}
