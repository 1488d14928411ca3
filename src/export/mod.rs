//! Metrics for Prometheus, and the snapshot document for `cachescope top`.
//!
//! There are two ways in:
//!
//! - `serve` (feature `serve`) answers `GET /metrics` and `GET /snapshot` on a port of its own.
//! - [`publish`] and [`publish_every`] (feature `metrics`) feed the [`metrics`] recorder that the application already
//!   has, and [`snapshot_json`] is the body for a `/snapshot` route in its own router.
//!
//! The application must depend on **`metrics` 0.25** for the second way. Each version of that crate has a global
//! recorder of its own, so with any other version everything compiles and nothing is exported.

mod catalog;
mod facade;
mod ledger;
mod series;
#[cfg(feature = "serve")]
mod server;
#[cfg(feature = "serve")]
mod text;

pub use facade::{Publisher, publish, publish_every};
#[cfg(feature = "serve")]
pub use server::{Server, serve};
#[cfg(feature = "serve")]
pub use text::render;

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
    serde_json::to_string(&crate::snapshot_all()).expect("a document is plain data with string keys")
}

/// Has `cargo test` compile the manual's code.
#[cfg(all(doctest, feature = "serve"))]
#[doc = include_str!("../../docs/metrics.md")]
struct Manual;
