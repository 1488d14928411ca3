use std::fs;

use super::support::*;

#[test]
fn it_marks_an_outage_and_finds_the_restarted_application() {
    let (demo, address) = background_demo(ANY_PORT);
    let mut top = Terminal::run(cachescope(&["top", &address, "--interval", "0.1"]));
    // The new process must be seen to be younger than the old one was.
    top.shows("● live").resize(200, 60).press("1").shows("up 2 s");
    drop(demo);
    top.shows("STALE").shows(&format!("cannot reach http://{address}")).shows("cachescope::serve").shows("climb");
    let _demo = background_demo(&address);
    top.shows("● live").shows("restarted").until("no mark", |top| !top.text().contains("STALE"));
    assert!(top.press("q").ends_restored().success());
}

#[test]
fn an_endpoint_that_is_not_ours_gets_a_message_that_says_so() {
    for (status, body, message) in [
        ("200 OK", "<html></html>", "is not a cachescope snapshot"),
        ("200 OK", r#"{"status":"up"}"#, "is not a cachescope snapshot"),
        ("404 Not Found", "", "is not a cachescope endpoint"),
        ("200 OK", r#"{"version":2,"caches":{}}"#, "has document version 2, which is newer"),
    ] {
        let address = answering(status, body);
        let (status, stdout, stderr) = piped(&["top", &address]);
        assert!(status == Some(1) && stdout.is_empty() && stderr.contains(message), "{stderr}");
        let mut top = Terminal::run(cachescope(&["top", &address]));
        assert!(top.resize(200, 24).shows(&message[..22]).press("q").ends_restored().success());
    }
}

#[test]
fn a_snapshot_that_w_saved_opens_again() {
    let directory = tempfile::tempdir().unwrap();
    let address = answering("200 OK", r#"{"version":1,"caches":[{"name":"users","miss_ratio":{"actual":0.125}}]}"#);
    let mut top = Terminal::run(cachescope(&["top", &address]).current_dir(&directory));
    top.shows("12.5%").press("w").shows(".json");
    let advice = top.text().rsplit_once("cachescope top ").unwrap().1.to_owned();
    assert!(top.press("q").ends_restored().success());
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);

    let mut top = Terminal::run(cachescope(&["top", &advice]).current_dir(&directory));
    top.shows("saved snapshot").shows("users").shows("12.5%");
    assert!(!top.text().contains("trend"), "one snapshot has no trend");
}

#[test]
fn arrow_keys_work_even_when_the_snapshot_came_through_standard_input() {
    let file = saved(&["first", "second"]);
    let script = ["-c", r#"exec "$1" top - < "$2""#, "sh", PROGRAM];
    let mut top = Terminal::run(command("sh").args(script).arg(file.path()));
    top.shows("▸first").press("\x1b[B").shows("▸second").press("k").shows("▸first");
    assert!(top.press("q").ends_restored().success());
}

#[test]
fn it_follows_the_window_through_any_size() {
    let file = saved(&["users"]);
    let mut top = Terminal::run(top_on(&file));
    top.shows("users");
    for (columns, rows) in [(0, 0), (1, 1), (3, 50), (300, 2)] {
        while top.resize(columns, rows).press("\t").read() {}
    }
    // A key that comes together with a resize is not held back.
    top.resize(100, 30).press("7").shows("Nothing needs attention");
    top.resize(200, 60).press("0").shows("Totals");
    top.until("the keys in the last row", |top| top.screen().rows(0, 200).last().unwrap().contains("q quit"));
    assert!(top.press("q").ends_restored().success());
}

#[test]
fn no_color_and_ascii_are_obeyed() {
    let file = saved(&["users"]);
    let written = |command| {
        let mut top = Terminal::run(command);
        top.shows("25.0%").press("q").ends_restored();
        (String::from_utf8_lossy(&top.bytes).contains("38;5;"), top.bytes.is_ascii())
    };
    assert_eq!(written(top_on(&file)), (true, false));
    assert_eq!(written(top_on(&file).env("NO_COLOR", "1")), (false, false));
    assert_eq!(written(top_on(&file).arg("--ascii")), (true, true));
    assert_eq!(written(top_on(&file).env("LC_ALL", "C")), (true, true));
}

#[test]
fn without_a_terminal_that_can_draw_it_prints() {
    let file = saved(&["users"]);
    let (status, summary, _) = piped(&["top", file.path().to_str().unwrap()]);
    assert!(status == Some(0) && summary.contains("users") && summary.contains("25.0%"), "{summary}");
    for command in [top_on(&file).arg("--once"), top_on(&file).env("TERM", "dumb")] {
        let mut top = Terminal::run(command);
        assert!(top.ends_restored().success());
        assert_eq!(String::from_utf8_lossy(&top.bytes).replace("\r\n", "\n"), summary);
    }
}

#[test]
fn control_characters_in_a_name_never_reach_the_terminal() {
    let file = saved(&["a\x07\x1b]0;b\u{9b}"]);
    for flags in [&[][..], &["--once"], &["--json"]] {
        let mut top = Terminal::run(top_on(&file).args(flags));
        top.until("the name", |top| String::from_utf8_lossy(&top.bytes).contains(r"a\u")).press("q").ends_restored();
        let written = String::from_utf8_lossy(&top.bytes);
        assert!(!written.contains(['\x07', '\u{9b}']) && !written.contains("\x1b]"), "{flags:?}: {written:?}");
    }
}
