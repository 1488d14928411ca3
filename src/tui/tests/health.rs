use std::fs;

use super::fixture::cache;
use super::*;
use crate::tui::save::save;

fn aged(uptime: f64, requests: u64) -> Vec<Snapshot> {
    vec![Snapshot { uptime_seconds: Some(uptime), requests, ..cache("users") }]
}

#[test]
fn an_empty_screen_says_why() {
    let mut state = connecting();
    shows(&state.small(), &["connecting", "Waiting for the first snapshot"]);
    state.live.error = Some("connection refused".to_owned());
    shows(&state.small(), &["connection refused. Trying again"]);
    state.receive(Vec::new());
    shows(&state.small(), &["No caches are being monitored"]);
}

#[test]
fn figures_go_stale_on_an_error_or_in_silence_and_recover() {
    let mut state = showing(aged(10.0, 100));
    state.now += 1.0;
    lacks(&state.small(), "STALE");
    state.now += 11.0;
    shows(&state.small(), &["STALE 12 s", "slow to answer", "25.0%"]);
    state.receive(aged(23.0, 200));
    lacks(&state.small(), "STALE");
    state.live.error = Some("connection refused".to_owned());
    shows(&state.small(), &["STALE", "connection refused"]);
}

#[test]
fn the_rate_comes_from_the_applications_clock_and_survives_a_restart() {
    let mut state = showing(aged(10.0, 1_000_000));
    state.receive(aged(12.0, 1_010_000));
    shows(&state.small(), &["users 5k"]);
    lacks(&state.small(), "restarted");
    // The new process may already have served more than the old one.
    for requests in [50, 2_000_000] {
        let mut state = showing(aged(10.0, 1_000_000));
        state.receive(aged(1.0, requests));
        shows(&state.small(), &["restarted", "users 1.2k"]);
        state.receive(aged(2.0, requests + 300));
        shows(&state.small(), &["users 300"]);
    }
}

#[test]
fn an_outage_is_a_gap_in_the_history() {
    let mut state = connecting();
    for second in (0..10).chain(20..30) {
        state.now = f64::from(second);
        state.receive(aged(state.now, 0));
    }
    let screen = state.keys("a2").small();
    let floor = screen.lines().nth(position(&screen, " 0%+").1).unwrap();
    assert_eq!(floor.split_whitespace().filter(|run| run.contains(":::")).count(), 2, "{screen}");
}

#[test]
fn a_pause_freezes_the_screen_but_not_the_history() {
    let mut state = showing(aged(1.0, 0));
    let frozen = state.keys("p").small();
    shows(&frozen, &["PAUSED"]);
    for second in 2..10u32 {
        state.receive(aged(second.into(), 700 * u64::from(second)));
    }
    assert_eq!(state.small(), frozen);
    shows(&state.keys(" ").small(), &["● live", "users 700"]);
    assert_eq!(state.rows().0[0].past.ticks.len(), 9);
}

#[test]
fn history_is_bounded() {
    let mut state = showing(vec![cache("gone")]);
    let users = aged(1.0, 0);
    for _ in 0..2000 {
        state.receive(users.clone());
    }
    assert_eq!(state.rows().0[0].past.ticks.len(), 901);
    state.receive(vec![cache("gone")]);
    assert_eq!(state.rows().0[0].past.ticks.len(), 1);
}

#[test]
fn a_saved_document_never_goes_stale() {
    let mut state = showing(vec![cache("users")]);
    (state.live.interval, state.now) = (None, 1000.0);
    shows(&state.small(), &["saved snapshot", "actual 25.0% ■"]);
    lacks(&state.small(), "STALE");
}

#[test]
fn saving_never_overwrites() {
    let directory = tempfile::tempdir().unwrap();
    let documents =
        ["a", "b", "c"].map(|name| Document::new(vec![Snapshot { name: name.to_owned(), ..Snapshot::default() }]));
    let paths = documents.each_ref().map(|document| save(document, directory.path()).unwrap());
    assert_eq!(paths.map(|path| serde_json::from_slice::<Document>(&fs::read(path).unwrap()).unwrap()), documents);
    assert!(save(&documents[0], &directory.path().join("missing")).is_err());
}
