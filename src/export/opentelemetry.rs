//! Observable instruments on a meter of the `opentelemetry` crate.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ::opentelemetry::KeyValue;
use ::opentelemetry::metrics::{AsyncInstrument, Meter};
use parking_lot::Mutex;

use super::catalog::{self, Metric};
use super::families::{Families, live};
use super::ledger::Ledger;

/// The callbacks of one collection come within this time.
const ROUND: Duration = Duration::from_secs(1);

/// Each instrument has a callback of its own, and all those of one collection share one set of snapshots.
#[derive(Default)]
struct Round {
    ledger: Ledger,
    families: Families,
    taken: Option<Instant>,
    /// The metrics that have been observed from these snapshots.
    observed: BTreeSet<&'static str>,
}

impl Round {
    fn observe(&mut self, metric: &'static Metric, instrument: &dyn AsyncInstrument<f64>) {
        if self.taken.is_none_or(|taken| taken.elapsed() > ROUND) || self.observed.contains(metric.name) {
            self.families = live(&mut self.ledger);
            self.taken = Some(Instant::now());
            self.observed.clear();
        }
        self.observed.insert(metric.name);
        for measurement in self.families.remove(metric.name).into_iter().flat_map(|family| family.1) {
            let labels = Vec::from_iter(measurement.labels.into_iter().map(|(name, value)| KeyValue::new(name, value)));
            instrument.observe(measurement.value.real(), &labels);
        }
    }
}

/// Adds an observable instrument for each metric to a meter of `opentelemetry` 0.33. They cover every live cache, for as
/// long as the meter's provider lives. Call it once.
///
/// Counters lack the ending `_total`, and no instrument has a unit, so that the translation to Prometheus gives the
/// usual names.
///
/// ```
/// cachescope::export::observe(&opentelemetry::global::meter("cachescope"));
/// ```
pub fn observe(meter: &Meter) {
    let round = Arc::<Mutex<Round>>::default();
    for &metric in catalog::ALL {
        let round = Arc::clone(&round);
        let callback = move |instrument: &dyn AsyncInstrument<f64>| round.lock().observe(metric, instrument);
        match metric.stem() {
            (stem, true) => {
                _ = meter.f64_observable_counter(stem).with_description(metric.help).with_callback(callback).build()
            }
            (name, false) => {
                _ = meter.f64_observable_gauge(name).with_description(metric.help).with_callback(callback).build()
            }
        }
    }
}
