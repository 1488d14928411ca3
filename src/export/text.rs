//! The Prometheus text format.

use metrics_exporter_prometheus::formatting::{write_help_line, write_metric_line, write_type_line};
use metrics_exporter_prometheus::{LabelSet, PrometheusBuilder};

use super::catalog::{self, Kind};
use super::ledger::Ledger;
use super::series::{self, Value};
use crate::snapshot::Document;

/// A document in the Prometheus text format, as `GET /metrics` gives it. No `metrics` recorder is needed or touched.
///
/// Unlike [`serve`](super::serve) it remembers nothing, so the counters of a rebuilt cache start from zero.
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
    // A recorder cannot delete a series, so only a new one leaves out dropped caches and figures that became unknown.
    let recorder = PrometheusBuilder::new().build_recorder();
    catalog::describe(&recorder);
    let mut fractional = Vec::new();
    for (snapshot, totals) in document.caches.iter().zip(ledger.advance(document)) {
        for sample in series::samples(snapshot, &totals) {
            match (sample.metric.kind, sample.value) {
                (Kind::FractionalTotal, Value::Real(total)) => fractional.push((sample, total)),
                _ => sample.record(&recorder),
            }
        }
    }
    let mut text = recorder.handle().render();

    // The format has counters with fractions, though the recorder has not.
    fractional.sort_by_key(|(sample, _)| sample.metric.name);
    for family in fractional.chunk_by(|(a, _), (b, _)| a.metric.name == b.metric.name) {
        let (metric, suffix) = (family[0].0.metric, Some("total"));
        write_help_line(&mut text, metric.name, None, suffix, metric.help);
        write_type_line(&mut text, metric.name, None, suffix, "counter");
        for (sample, total) in family {
            let labels = LabelSet::from_key_and_global(&sample.key, &Default::default());
            write_metric_line::<&str, _>(&mut text, metric.name, suffix, &labels, None, total, None);
        }
    }
    text
}
