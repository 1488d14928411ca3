//! Metrics for Prometheus, and the snapshot document for `cachescope top`.
//!
//! | The application has | Feature | Use |
//! | --- | --- | --- |
//! | No metrics | `serve` | `serve`, which answers `GET /metrics` and `GET /snapshot` on a port of its own |
//! | `metrics`, and no port for them | `metrics-exporter-prometheus` | `install_and_serve` or `serve_with` |
//! | A recorder of `metrics` 0.25 or 0.24 | `metrics`, `metrics-0-24` | `publish` or `publish_every` |
//! | A registry of `prometheus` | `prometheus` | `PrometheusCollector` |
//! | A registry of `prometheus-client` | `prometheus-client` | `PrometheusClientCollector` |
//! | A meter of `opentelemetry` | `opentelemetry` | `observe` |
//!
//! Each of those features also gives [`render`] and [`snapshot_response`], for the application's own router.

mod catalog;
#[cfg(feature = "metrics-exporter-prometheus")]
mod exporter;
#[cfg(any(feature = "metrics", feature = "metrics-0-24"))]
mod facade;
mod families;
mod ledger;
#[cfg(feature = "opentelemetry")]
mod opentelemetry;
mod paced;
#[cfg(feature = "prometheus")]
mod prometheus;
#[cfg(feature = "prometheus-client")]
mod prometheus_client;
#[cfg(any(feature = "metrics", feature = "metrics-0-24"))]
mod recorders;
mod series;
#[cfg(feature = "serve")]
mod server;
mod text;
#[cfg(any(feature = "metrics", feature = "metrics-0-24"))]
mod thread;

#[cfg(feature = "metrics-exporter-prometheus")]
pub use self::exporter::{install_and_serve, serve_with};
#[cfg(any(feature = "metrics", feature = "metrics-0-24"))]
pub use self::facade::{NoRecorder, Publisher, publish, publish_every, try_publish};
#[cfg(feature = "opentelemetry")]
pub use self::opentelemetry::observe;
use self::paced::Paced;
#[cfg(feature = "prometheus")]
pub use self::prometheus::PrometheusCollector;
#[cfg(feature = "prometheus-client")]
pub use self::prometheus_client::PrometheusClientCollector;
#[cfg(feature = "serve")]
pub use self::server::{Server, serve, serve_beside, serve_from};
pub use self::text::render;

/// The headers and the body of the answer to `GET /snapshot`, for any HTTP framework.
///
/// A snapshot takes about a millisecond for each cache. Calls that would take over a tenth of the time get the last body.
///
/// ```
/// let snapshot = axum::routing::get(async || cachescope::export::snapshot_response());
/// let router: axum::Router = axum::Router::new().route("/snapshot", snapshot);
/// ```
pub fn snapshot_response() -> ([(&'static str, &'static str); 2], String) {
    static PACED: parking_lot::Mutex<Paced<String>> = parking_lot::Mutex::new(Paced::new());
    let body = PACED.lock().get(|| Some(snapshot_json()), std::time::Instant::now);
    (
        [("content-type", "application/json"), ("cache-control", "no-store")],
        body.as_deref().cloned().unwrap_or_default(),
    )
}

/// The [`Document`](crate::Document) of all live caches as JSON: what `cachescope top` expects from `GET /snapshot`.
///
/// It analyses every cache, so an async handler should call it where blocking is allowed.
///
/// ```
/// let _sessions = cachescope::Monitor::builder("sessions").capacity(1_000).build()?;
/// assert!(cachescope::export::snapshot_json().contains(r#""name":"sessions""#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn snapshot_json() -> String {
    json(&crate::snapshot_all())
}

fn json(document: &crate::Document) -> String {
    serde_json::to_string(document).expect("a document is plain data with string keys")
}

/// Has `cargo test` compile the manual's code.
#[cfg(all(
    doctest,
    feature = "metrics-exporter-prometheus",
    feature = "prometheus",
    feature = "prometheus-client",
    feature = "opentelemetry"
))]
#[doc = include_str!("../../docs/metrics.md")]
struct Manual;
