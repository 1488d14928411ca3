//! Concurrent caches, and a monitor that shows predicted beside actual miss ratios.

pub mod model;

mod policy;

pub mod snapshot;

#[cfg(feature = "workload")]
pub mod workload;

#[cfg(feature = "trace")]
pub mod trace;

#[cfg(feature = "trace")]
pub mod offline;

#[cfg(all(feature = "trace", feature = "workload"))]
pub mod comparison;

#[cfg(feature = "metrics")]
pub mod export;

#[cfg(feature = "tui")]
pub mod tui;

pub use policy::{Policy, UnknownPolicy};
pub use snapshot::{Document, Snapshot};
