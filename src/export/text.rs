//! The Prometheus text format.
//!
//! It is written without a recorder, which cannot delete a series or hold a counter with a fraction, and whose maps
//! would cost as much as the snapshots do.

use std::fmt::Write;

use super::families::families;
use super::ledger::Ledger;
use super::series::{Measurement, Value};
use crate::snapshot::Document;

/// A document in the Prometheus text format, as `GET /metrics` gives it. No `metrics` recorder is needed or touched.
///
/// It is the body for a `/metrics` route in the application's own HTTP server, with the content type
/// `text/plain; version=0.0.4; charset=utf-8`, and may be appended to other metrics in that format. Unlike `serve` it
/// remembers nothing, so the counters of a rebuilt cache start from zero, which Prometheus takes for a reset.
///
/// ```
/// let sessions = cachescope::Monitor::builder("sessions").capacity(1_000).build()?;
/// sessions.record(&7, false);
/// let text = cachescope::export::render(&cachescope::snapshot_all());
/// assert!(text.contains(r#"cachescope_requests_total{cache="sessions",result="miss"} 1"#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn render(document: &Document) -> String {
    render_with(&mut Ledger::new(), document)
}

pub(super) fn render_with(ledger: &mut Ledger, document: &Document) -> String {
    let mut text = String::new();
    for (metric, measurements) in families(ledger, document).into_values() {
        let (name, kind) = (metric.scraped_name(), if metric.stem().1 { "counter" } else { "gauge" });
        let _ = writeln!(text, "# HELP {name} {}\n# TYPE {name} {kind}", metric.help);
        measurements.iter().for_each(|measurement| push(&mut text, &name, measurement));
    }
    text
}

/// The application's own metrics. If it also publishes ours to its recorder, they must not come twice.
#[cfg(feature = "serve")]
pub(super) fn without_ours(text: &str) -> String {
    let is_ours = |line: &&str| {
        ["cachescope_", "# HELP cachescope_", "# TYPE cachescope_", "# EOF"].iter().any(|start| line.starts_with(start))
    };
    text.lines().filter(|line| !is_ours(line)).flat_map(|line| [line, "\n"]).collect()
}

fn push(text: &mut String, name: &str, measurement: &Measurement) {
    text.push_str(name);
    // There is always the `cache` label, so the brace is always opened.
    let mut before = "{";
    for (key, value) in &measurement.labels {
        text.extend([before, key, "=\""]);
        for c in value.chars() {
            match c {
                '\n' => text.push_str(r"\n"),
                '\\' | '"' => text.extend(['\\', c]),
                _ => text.push(c),
            }
        }
        text.push('"');
        before = ",";
    }
    let _ = match measurement.value {
        Value::Count(total) => writeln!(text, "}} {total}"),
        Value::Real(value) => writeln!(text, "}} {value}"),
    };
}
