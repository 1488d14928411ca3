//! What `capture` does to its command, how it reaches the application, and what becomes of a damaged run.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;
use std::{fs, thread};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::{TempDir, tempdir};

use super::support::*;

const DOCUMENT: &str = r#"{"version":1,"caches":[]}"#;

fn eventually(is_so: impl Fn() -> bool) -> bool {
    (0..600).inspect(|_| thread::sleep(Duration::from_millis(25))).any(|_| is_so())
}

/// A capture whose script has started a child in the background, and that child's id.
fn started(flags: &[&str], script: &str) -> (Child, String, TempDir) {
    let folder = tempdir().unwrap();
    let script = format!("sleep 600 >/dev/null 2>&1 & {}", script.replace("READY", "echo $! > id.new; mv id.new id"));
    let mut command = Command::new(PROGRAM);
    command
        .args(["capture", &answering("200 OK", DOCUMENT), "-o", "a.run"])
        .args(flags)
        .args(["--", "sh", "-c", &script]);
    let (capture, id) = (spawn(command.current_dir(&folder)), folder.path().join("id"));
    assert!(eventually(|| id.exists()));
    (capture, fs::read_to_string(id).unwrap().trim().to_owned(), folder)
}

/// One that nobody has reaped yet has ended too.
fn has_ended(id: &str) -> bool {
    let state = Command::new("sh")
        .args(["-c", &format!("cat /proc/{id}/stat || ps -o stat= -p {id}")])
        .output()
        .unwrap()
        .stdout;
    state.is_empty() || String::from_utf8_lossy(&state).split_whitespace().any(|word| word == "Z")
}

#[test]
fn the_end_of_the_time_ends_all_of_the_command_and_keeps_its_own_failure() {
    for (script, expected) in [("READY; wait", 0), ("trap 'exit 7' TERM; READY; wait", 7), ("READY; exit 3", 3)] {
        let (capture, child, _folder) = started(&["--seconds", "2"], script);
        assert_eq!(outcome(capture).0, Some(expected), "{script}");
        assert!(has_ended(&child), "{script}");
    }
}

#[test]
fn signals_are_passed_on_and_leave_nothing_behind() {
    for (signal, expected) in
        [(Signal::INT, Some(11)), (Signal::TERM, Some(12)), (Signal::HUP, Some(13)), (Signal::KILL, None)]
    {
        let (capture, child, _folder) =
            started(&[], "trap 'exit 11' INT; trap 'exit 12' TERM; trap 'exit 13' HUP; READY; wait");
        // The guard against a kill starts just after the command.
        thread::sleep(Duration::from_millis(200));
        kill_process(Pid::from_child(&capture), signal).unwrap();
        assert_eq!(outcome(capture).0, expected);
        assert!(eventually(|| has_ended(&child)), "{signal:?}");
    }
}

#[test]
fn json_is_alone_on_standard_output() {
    let (capture, _, _folder) = started(&["--json"], "echo noise; READY");
    let (status, json, errors) = outcome(capture);
    assert!(status == Some(0) && errors.contains("noise"), "{errors}");
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["run"]["command_status"], 0);
}

#[test]
fn the_command_can_read_the_terminal() {
    let folder = tempdir().unwrap();
    let (address, run) = (answering("200 OK", DOCUMENT), folder.path().join("a.run"));
    let script = "echo your name; read name; echo hello $name";
    let mut terminal =
        Terminal::run(cachescope(&["capture", &address, "-o", run.to_str().unwrap(), "--", "sh", "-c", script]));
    terminal.shows("your name").press("ada\r").shows("hello ada");
    assert!(terminal.ends_restored().success());
}

#[test]
fn a_proxy_is_asked_as_curl_asks_it_and_is_blamed_when_it_is_down() {
    let top = |proxy: &str| {
        let mut command = Command::new(PROGRAM);
        command.args(["top", "http://me:a%3Ab%20c@app.invalid:9779", "--json"]).env_clear().env("http_proxy", proxy);
        spawn(&mut command)
    };
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let asking = top(&format!("http://us%40er:p%40ss@{}", listener.local_addr().unwrap()));
    let mut stream = listener.accept().unwrap().0;
    let head = Vec::from_iter(BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()));
    write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{DOCUMENT}", DOCUMENT.len()).unwrap();
    assert_eq!((outcome(asking).0, &*head[0]), (Some(0), "GET http://app.invalid:9779/snapshot HTTP/1.1"));
    // These are `me:a:b c` and `us@er:p@ss`, as `base64` gives them.
    for header in
        ["host: app.invalid:9779", "authorization: Basic bWU6YTpiIGM=", "proxy-authorization: Basic dXNAZXI6cEBzcw=="]
    {
        assert!(head.iter().any(|line| line == header), "{head:?}");
    }
    let (status, _, error) = outcome(top(&format!("user:secret@{}", free_address())));
    assert!(status == Some(1) && error.contains("cannot reach the proxy") && !error.contains("secret"), "{error}");
}

fn with_broken_records(folder: &Path) -> PathBuf {
    let (run, mut text) = (folder.join("a.run"), String::new());
    store_run(&run, &["users"], 100, 10, 1_000);
    flate2::read::MultiGzDecoder::new(fs::File::open(&run).unwrap()).read_to_string(&mut text).unwrap();
    let mut lines = Vec::from_iter(text.lines());
    lines.splice(3..3, [r#"{"time":1,"instance":5,"error":"x","end":{"status":0}}"#, "{\"time\":"]);
    fs::write(&run, lines.join("\n")).unwrap();
    run
}

#[test]
fn a_broken_record_is_named_and_skipped() {
    let folder = tempdir().unwrap();
    let (run, page) = (with_broken_records(folder.path()), folder.path().join("a.html"));
    let (run, page) = (run.to_str().unwrap(), page.to_str().unwrap());
    for arguments in [&["check", run, "--min-requests", "10000"][..], &["top", run, "--once"], &["compare", run, run]] {
        let (status, printed, _) = piped(arguments);
        let words = Vec::from_iter(printed.split_whitespace()).join(" ");
        assert!(
            status == Some(0) && words.contains("record 3 is broken") && words.contains("record 4 is"),
            "{printed}"
        );
    }
    assert_eq!(piped(&["report", run, "-o", page]).0, Some(0));
    assert!(fs::read_to_string(page).unwrap().contains("record 3 is broken"));
}
