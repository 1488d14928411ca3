//! Metrics for Prometheus, and the snapshot document for `cachescope top`.
//!
//! There are three ways in:
//!
//! - `serve` (feature `serve`) answers `GET /metrics` and `GET /snapshot` on a port of its own.
//! - [`render`] and [`snapshot_json`] are the bodies for those routes in the application's own router.
//! - [`publish`] and [`publish_every`] feed the `metrics` recorder that the application already has.
//!
//! Each version of the `metrics` crate has a global recorder of its own. The feature `metrics` is for **0.25**, and
//! `metrics-0-24` for **0.24**. Both may be on.

mod catalog;
mod facade;
mod ledger;
mod recorders;
mod series;
#[cfg(feature = "serve")]
mod server;
mod text;
mod thread;

pub use facade::{NoRecorder, Publisher, publish, publish_every, try_publish};
#[cfg(feature = "serve")]
pub use server::{Server, serve};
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
