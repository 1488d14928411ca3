//! A collector for the registry of the `prometheus` crate.

use std::collections::HashMap;
use std::fmt;

use ::prometheus::core::{Collector, Desc};
use ::prometheus::proto::{self, MetricFamily, MetricType};
use parking_lot::Mutex;

use super::catalog;
use super::families::live;
use super::ledger::Ledger;
use super::series::Measurement;

/// Gives a registry of `prometheus` 0.14 the metrics of every live cache, as of each `gather`.
///
/// ```
/// let _sessions = cachescope::Monitor::builder("sessions").capacity(1_000).build()?;
/// prometheus::register(Box::new(cachescope::export::PrometheusCollector::new()))?;
/// assert!(prometheus::gather().iter().any(|family| family.name() == "cachescope_requests_total"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct PrometheusCollector {
    /// By these a registry refuses a second collector.
    descriptions: Vec<Desc>,
    ledger: Mutex<Ledger>,
}

impl PrometheusCollector {
    /// It covers the caches that are built later too.
    pub fn new() -> Self {
        let describe = |metric: &&catalog::Metric| {
            Desc::new(metric.scraped_name(), metric.help.to_owned(), vec!["cache".to_owned()], HashMap::new()).ok()
        };
        Self { descriptions: catalog::ALL.iter().filter_map(describe).collect(), ledger: Mutex::default() }
    }
}

impl Default for PrometheusCollector {
    fn default() -> Self {
        Self::new()
    }
}

/// The crate has two models, with and without protobuf. These calls are in both.
fn series(measurement: &Measurement) -> proto::Metric {
    let label = |(name, value): &super::series::Label| {
        let mut pair = proto::LabelPair::default();
        pair.set_name((*name).to_owned());
        pair.set_value(value.to_string());
        pair
    };
    let mut series = proto::Metric::from_label(measurement.labels.iter().map(label).collect());
    if measurement.metric.stem().1 {
        let mut counter = proto::Counter::default();
        counter.set_value(measurement.value.real());
        series.set_counter(counter);
    } else {
        let mut gauge = proto::Gauge::default();
        gauge.set_value(measurement.value.real());
        series.set_gauge(gauge);
    }
    series
}

impl Collector for PrometheusCollector {
    fn desc(&self) -> Vec<&Desc> {
        self.descriptions.iter().collect()
    }

    fn collect(&self) -> Vec<MetricFamily> {
        let families = live(&mut self.ledger.lock()).into_values().map(|(metric, measurements)| {
            let mut family = MetricFamily::default();
            family.set_name(metric.scraped_name());
            family.set_help(metric.help.to_owned());
            family.set_field_type(if metric.stem().1 { MetricType::COUNTER } else { MetricType::GAUGE });
            family.set_metric(measurements.iter().map(series).collect());
            family
        });
        families.collect()
    }
}

impl fmt::Debug for PrometheusCollector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrometheusCollector").finish_non_exhaustive()
    }
}
