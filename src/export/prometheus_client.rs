//! A collector for the registry of the `prometheus-client` crate.

use std::fmt;

use ::prometheus_client::collector::Collector;
use ::prometheus_client::encoding::{DescriptorEncoder, NoLabelSet};
use ::prometheus_client::metrics::MetricType;
use parking_lot::Mutex;

use super::families::live;
use super::ledger::Ledger;

/// Gives a registry of `prometheus-client` 0.26 the metrics of every live cache, as of each encoding.
///
/// ```
/// let _sessions = cachescope::Monitor::builder("sessions").capacity(1_000).build()?;
/// let (mut registry, mut text) = (prometheus_client::registry::Registry::default(), String::new());
/// registry.register_collector(Box::new(cachescope::export::PrometheusClientCollector::new()));
/// prometheus_client::encoding::text::encode(&mut text, &registry)?;
/// assert!(text.contains(r#"cachescope_requests_total{cache="sessions",result="hit"} 0"#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
pub struct PrometheusClientCollector(Mutex<Ledger>);

impl PrometheusClientCollector {
    /// It covers the caches that are built later too.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Collector for PrometheusClientCollector {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let families = live(&mut self.0.lock());
        for (metric, measurements) in families.into_values() {
            // The encoder adds `_total` itself.
            let (stem, is_counter) = metric.stem();
            let kind = if is_counter { MetricType::Counter } else { MetricType::Gauge };
            let mut family = encoder.encode_descriptor(stem, metric.help, None, kind)?;
            for measurement in measurements {
                let labels = Vec::from_iter(measurement.labels.iter().map(|(name, value)| (*name, &**value)));
                let (mut series, value) = (family.encode_family(&labels)?, measurement.value.real());
                if is_counter {
                    series.encode_counter::<NoLabelSet, _, f64>(&value, None)
                } else {
                    series.encode_gauge(&value)
                }?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for PrometheusClientCollector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrometheusClientCollector").finish_non_exhaustive()
    }
}
