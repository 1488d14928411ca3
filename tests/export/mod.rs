//! The metrics, both ways of exporting them, and the files under `dashboards/`.

mod dashboard;
mod facade;
#[cfg(feature = "cli")]
mod grafana;
#[cfg(feature = "cli")]
mod prometheus;
#[cfg(all(
    feature = "cli",
    feature = "metrics-exporter-prometheus",
    feature = "opentelemetry",
    feature = "prometheus",
    feature = "prometheus-client"
))]
mod registries;
mod render;
mod serve;
mod support;
