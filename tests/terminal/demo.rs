use std::net::TcpListener;

use serde_json::Value;

use super::support::*;

#[test]
fn top_in_a_second_process_shows_the_demos_caches() {
    let mut demo = Terminal::run(cachescope(&["demo", "--listen", ANY_PORT]));
    demo.shows_dashboard().shows("▸ independent").shows("lru: miss ratio over time");
    let address = address_in(&demo.text());

    let mut top = Terminal::run(cachescope(&["top", &address]));
    for phrase in
        ["● live", "climb", "fifo", "lru", "random", "s3-fifo", "working-set", "Miss ratio by capacity", "at 10,000"]
    {
        top.shows(phrase);
    }
    assert!(top.press("q").ends_restored().success());

    let document: Value = serde_json::from_str(&piped(&["top", &address, "--json"]).1).unwrap();
    let caches = document["caches"].as_array().unwrap();
    let policies: Vec<_> = caches.iter().map(|cache| cache["policy"].as_str().unwrap()).collect();
    assert_eq!(policies, ["climb", "fifo", "lru", "lru", "random", "s3-fifo", "working-set:20000"]);
    assert!(caches.iter().all(|cache| cache["misses"].as_u64() > Some(0)));
    assert!(demo.press("q").ends_restored().success());
}

#[test]
fn it_stops_by_itself_after_the_seconds_given() {
    let args = ["demo", "--listen", ANY_PORT, "--seconds", "0.5"];
    let mut terminal = Terminal::run(cachescope(&args));
    assert!(terminal.ends_restored().success());
    assert!(String::from_utf8_lossy(&terminal.bytes).contains("\x1b[?1049h"), "there was no dashboard");

    let mut terminal = Terminal::run(cachescope(&args).arg("--no-tui"));
    assert!(terminal.ends_restored().success());
    assert!(!terminal.bytes.contains(&0x1b));

    let (status, stdout, stderr) = piped(&args);
    assert_eq!(status, Some(0));
    assert!(stdout.starts_with("== 0.5 s, independent") && stdout.contains("working-set:20000"), "{stdout}");
    assert!(stderr.starts_with("Serving http://127.0.0.1:"), "{stderr}");
}

#[test]
fn an_address_in_use_is_named_and_the_terminal_left_alone() {
    let taken = TcpListener::bind(ANY_PORT).unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let mut terminal = Terminal::run(cachescope(&["demo", "--listen", &address]));
    assert_eq!(terminal.ends_restored().code(), Some(1));
    terminal.shows("cannot listen on").shows(&address);
}

#[test]
fn senseless_arguments_are_wrong_usage() {
    for seconds in ["0", "NaN", "inf", "soon", "-1"] {
        let (status, _, stderr) = piped(&["demo", "--listen", ANY_PORT, &format!("--seconds={seconds}")]);
        assert!(status == Some(2) && stderr.contains("seconds above 0"), "{seconds}: {stderr}");
    }
}
