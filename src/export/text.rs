//! The Prometheus text format.
//!
//! It is written without a recorder, which cannot delete a series or hold a counter with a fraction, and whose maps
//! would cost as much as the snapshots do.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::catalog::{Kind, Metric};
use super::ledger::Ledger;
use super::series::{self, Measurement, Value};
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
    // The format wants all series of a metric together, and they come cache by cache.
    let mut families = BTreeMap::new();
    for (snapshot, totals) in document.caches.iter().zip(ledger.advance(document)) {
        for measurement in series::measurements(snapshot, &totals) {
            families
                .entry(measurement.metric.name)
                .or_insert_with(|| Family::new(measurement.metric))
                .push(&measurement);
        }
    }
    families.into_values().map(|family| family.text).collect()
}

/// The lines of one metric.
struct Family {
    name: String,
    text: String,
}

impl Family {
    fn new(metric: &Metric) -> Self {
        let (name, kind) = match metric.kind {
            Kind::Counter => (metric.name.to_owned(), "counter"),
            Kind::Gauge => (metric.name.to_owned(), "gauge"),
            Kind::FractionalTotal => (format!("{}_total", metric.name), "counter"),
        };
        Self { text: format!("# HELP {name} {}\n# TYPE {name} {kind}\n", metric.help), name }
    }

    fn push(&mut self, measurement: &Measurement) {
        self.text.push_str(&self.name);
        // There is always the `cache` label, so the brace is always opened.
        let mut before = "{";
        for (key, value) in &measurement.labels {
            self.text.extend([before, key, "=\""]);
            for c in value.chars() {
                match c {
                    '\n' => self.text.push_str(r"\n"),
                    '\\' | '"' => self.text.extend(['\\', c]),
                    _ => self.text.push(c),
                }
            }
            self.text.push('"');
            before = ",";
        }
        let _ = match measurement.value {
            Value::Count(total) => writeln!(self.text, "}} {total}"),
            Value::Real(value) => writeln!(self.text, "}} {value}"),
        };
    }
}
