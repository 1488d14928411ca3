//! Concurrent caches, and a monitor that shows predicted beside actual miss ratios.

pub mod model;

mod policy;

mod sketch;

pub mod snapshot;

mod analysis;

mod monitor;

mod cache;

pub mod adapters;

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

pub use cache::{Cache, CacheBuilder, Change, DefaultHashBuilder, Iter};
#[cfg(feature = "serve")]
pub use export::{Server, serve};
pub use monitor::{Cause, Clock, ConfigError, Monitor, MonitorBuilder, Tap, Window, live_monitors, snapshot_all};
pub use policy::{Policy, UnknownPolicy};
pub use snapshot::{Document, Snapshot};
