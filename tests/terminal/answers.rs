//! The answers in plain text of any width, and in a report.

use std::fs;
use std::process::Command;

use cachescope::report::Report;
use cachescope::run::Summary;
use cachescope::{Document, Monitor};

use super::support::*;

const GROUP: &str = "<script>\x1b[2J";

fn document() -> Document {
    let pages = Monitor::builder("pages of the answers").capacity(256).bytes_per_entry(4_096).build().unwrap();
    for request in 0..4_000_u64 {
        pages.record_in(if request % 4 == 0 { GROUP } else { "user" }, &(request % 200), request >= 200);
    }
    Document::new(vec![pages.snapshot()])
}

fn printed(columns: usize, arguments: &[&str]) -> String {
    let (status, text, errors) =
        outcome(spawn(Command::new(PROGRAM).args(arguments).env("COLUMNS", columns.to_string())));
    assert_eq!(status, Some(0), "{errors}");
    assert!(text.lines().all(|line| line.chars().count() <= columns), "{text}");
    text
}

#[test]
fn top_and_the_report_open_with_the_summary_and_keep_a_groups_name_as_text() {
    let document = document();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, serde_json::to_vec(&document).unwrap()).unwrap();
    for (columns, flag) in [(80, "--once"), (40, "--once"), (40, "--details")] {
        let text = printed(columns, &["top", file.path().to_str().unwrap(), flag]);
        assert!(text.starts_with("pages of the answers misses 5.0%"), "{text}");
        assert!(text.contains("1 MiB") && text.contains(r"<script>\u{1b}[2J") && !text.contains('\x1b'), "{text}");
    }
    let page = Report::new("now", &Summary::of_document(document)).html();
    assert!(page.contains("<h1>pages of the answers misses 5.0%") && page.contains("2 MiB"));
    assert!(page.contains(r"&lt;script&gt;\u{1b}[2J") && !page.contains("<script") && !page.contains('\x1b'));
}

#[test]
fn predict_takes_bytes_and_keeps_a_row_on_one_line_at_40_columns() {
    let question = ["predict", "--zipf", "0.8", "--keys", "2000", "--model", "che", "--capacity"];
    let in_entries = printed(80, &[&question[..], &["256"]].concat());
    let ratio = in_entries.split_whitespace().find(|word| word.ends_with('%')).unwrap();
    let in_bytes = printed(40, &[&question[..], &["1MiB", "--bytes-per-entry", "4KiB"]].concat());
    assert!(in_bytes.lines().any(|line| line.starts_with("1 MiB") && line.contains(ratio)), "{in_bytes}");
    let (status, _, error) = piped(&[&question[..], &["1MiB"]].concat());
    assert!(status == Some(2) && error.contains("add --bytes-per-entry"), "{error}");
}
