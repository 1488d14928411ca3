//! The metrics, both ways of exporting them, and the files under `dashboards/`.

mod dashboard;
mod facade;
#[cfg(feature = "cli")]
mod grafana;
#[cfg(feature = "cli")]
mod prometheus;
mod render;
mod serve;
mod support;
