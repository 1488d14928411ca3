//! The series of all caches by metric, as every format wants them.

use std::collections::BTreeMap;

use super::catalog::Metric;
use super::ledger::Ledger;
use super::series::{self, Measurement};
use crate::snapshot::Document;

/// By the names of their metrics.
pub(super) type Families = BTreeMap<&'static str, (&'static Metric, Vec<Measurement>)>;

pub(super) fn families(ledger: &mut Ledger, document: &Document) -> Families {
    let mut families = Families::new();
    for (snapshot, totals) in document.caches.iter().zip(ledger.advance(document)) {
        for measurement in series::measurements(snapshot, &totals) {
            families.entry(measurement.metric.name).or_insert((measurement.metric, Vec::new())).1.push(measurement);
        }
    }
    families
}

/// Those of the live caches. There are none if a callback of the application's panics, which must not end a scrape.
#[cfg(any(feature = "prometheus", feature = "prometheus-client", feature = "opentelemetry"))]
pub(super) fn live(ledger: &mut Ledger) -> Families {
    std::panic::catch_unwind(crate::snapshot_all).map(|document| families(ledger, &document)).unwrap_or_default()
}
