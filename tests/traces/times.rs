//! Times as spreadsheets and logs write them, and what a replay does with them.

use cachescope::trace::Options;

use super::replay::{column, piped, report};
use super::support::events;

/// The seconds of the rows if they have times, and the warnings.
fn seconds(header: &str, rows: impl IntoIterator<Item = impl AsRef<str>>) -> (Option<Vec<u64>>, String) {
    let text = rows
        .into_iter()
        .zip(0..)
        .fold(format!("{header},key\n"), |text, (row, key)| text + &format!("{},k{key}\n", row.as_ref()));
    let (events, reader) = events("t.csv", text, &Options::default());
    let seconds = events.iter().map(|event| (event.nanos + 500_000_000) / 1_000_000_000);
    (reader.layout().has_times.then(|| seconds.collect()), reader.warnings().concat())
}

#[test]
fn the_step_over_midnight_is_right_however_it_is_written() {
    for (header, rows) in [
        ("time", ["3/4/2026 11:59:58 PM", "3/5/2026 12:00:01 AM"]),
        ("time", ["3/4/2026 23:59:58", "4/4/2026 0:00:01"]),
        ("time", ["12/03/26 23:59:58", "13/03/26 00:00:01"]),
        ("Zeit", ["31.03.2026 23:59:58", "01.04.2026 00:00:01"]),
        ("Date/Time", ["31-Dec-2025 23:59:58", "1-Jan-2026 00:00:01"]),
        ("timestamp", ["Dec 31 23:59:58", "Jan  1 00:00:01"]),
        ("time", ["23:59:58", "00:00:01"]),
        ("date,time", ["2026-03-03,23:59:58", "2026-03-04,00:00:01"]),
        ("Time,n,Date", ["11:59:58 PM,1,3/3/2026", "12:00:01 AM,1,3/4/2026"]),
        ("ts", ["20260303235958", "20260304000001"]),
    ] {
        assert_eq!(seconds(header, rows), (Some(vec![0, 3]), String::new()), "{rows:?}");
    }
}

#[test]
fn serial_dates_durations_and_gaps_are_told_from_times() {
    let every_7 = || Some(Vec::from_iter((0..30).map(|row| 7 * row)));
    let days =
        |decimals: usize| (0..30).map(move |row| format!("{:.decimals$}", 46_084.5 + f64::from(7 * row) / 86_400.0));
    assert_eq!(seconds("Timestamp", days(8)), (every_7(), String::new()));
    assert!(seconds("Timestamp", days(5)).1.contains("--time-unit d"));

    let durations = || (0..30).map(|row| f64::from(row * 37 % 11) / 100.0);
    let (times, warning) = seconds("time", durations().map(|duration| duration.to_string()));
    assert!(times.is_none() && warning.contains("--time-column"), "{warning}");
    let both = durations().zip(0..).map(|(duration, row)| format!("{duration},{}", 1_772_532_000 + 7 * row));
    assert_eq!(seconds("time,started_at", both), (every_7(), String::new()));

    assert_eq!(seconds("time", ["n/a", "1772532000000", "1772532005000"]).0, Some(vec![0, 0, 5]));
    assert!(seconds("time", (0..30).map(|row| (1_772_532_000 - row).to_string())).1.contains("oldest first"));
    assert!(seconds("time", ["1/2/2026 10:00", "5/9/2026 10:00"]).1.contains("either way round"));
}

/// Ten new keys a second, each asked for ten times within 50 seconds, so that 600 are alive at a time.
fn short_lived_keys() -> String {
    let mut rows = Vec::from_iter((0..4_000).flat_map(|key| (0..10).map(move |visit| (key + visit * 55, key))));
    rows.sort_unstable();
    rows.iter()
        .fold("time,key\n".to_owned(), |text, (tenth, key)| text + &format!("{}.{},{key}\n", tenth / 10, tenth % 10))
}

#[test]
fn expired_entries_free_their_room_in_the_real_crates() {
    let replayed = report(short_lived_keys(), "--capacity 1000 --ttl 60s --policy lru,moka,quick_cache");
    assert_eq!(column(&replayed, "misses"), serde_json::json!([4_000, 4_000, 4_000]));
}

#[test]
fn lifetimes_are_predicted_only_by_the_traces_own_time() {
    let has_curves = |text: &str| {
        let replayed = report(text, "--capacity 100 --policy lru,moka,quick_cache");
        Vec::from_iter(column(&replayed, "ttl_curve").as_array().unwrap().iter().map(|curve| curve.get(0).is_some()))
    };
    assert_eq!(
        has_curves(&String::from_iter((0..200_000_u64).map(|row| format!("{}\n", row * row % 997)))),
        [false; 3]
    );
    assert_eq!(has_curves(&short_lived_keys()), [true, false, false]);
}

#[test]
fn a_warm_up_may_be_a_time() {
    let text = (0..600).fold("time,key\n".to_owned(), |text, second| text + &format!("{second},{}\n", second % 50));
    for (warm_up, requests) in [("90s", 90), ("2min", 120), ("2m", 120), ("0.0001m", 100), ("10%", 60)] {
        assert_eq!(
            report(&text, &format!("--capacity 50 --warm-up {warm_up}"))["trace"]["warmup"],
            requests,
            "{warm_up}"
        );
    }
    assert!(String::from_utf8(piped("a\nb\n", "--capacity 5 --warmup 1s").stderr).unwrap().contains("needs times"));
}

#[test]
fn without_a_capacity_the_sizes_follow_the_distinct_keys() {
    let keys = String::from_iter((0..9_000).map(|row| format!("{}\n", row % 4_321)));
    assert_eq!(column(&report(keys, "--seed 1"), "capacity"), serde_json::json!([43, 430, 2_100]));
}
