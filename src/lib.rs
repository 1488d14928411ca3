//! Concurrent caches, and a monitor that shows predicted beside actual miss ratios.
//!
//! A [`Cache`] is monitored from the start. A [`Monitor`] watches any other cache, and [`adapters`] wraps the common
//! ones. Either gives a [`Snapshot`]: the miss ratio as measured and as predicted, at this capacity and at others, with
//! findings that say what to change.
//!
//! ```
//! let squares = cachescope::Cache::builder("squares").capacity(1_000).build()?;
//! for number in (0..1_500_u64).cycle().take(30_000) {
//!     squares.get_or_insert_with(number, || number * number);
//! }
//! // A loop over more keys than fit defeats LRU. Twice the capacity would miss each key only once.
//! let snapshot = squares.monitor().snapshot();
//! assert!(snapshot.miss_ratio.actual > Some(0.9));
//! assert!(snapshot.curve_at(2.0).unwrap().reuse < Some(0.06));
//! # Ok::<(), cachescope::ConfigError>(())
//! ```
//!
//! # Features
//!
//! With `default-features = false` the crate is the caches, the monitor and the [`model`]s, and starts no thread.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `serve` | `serve`, with `/metrics` for Prometheus and `/snapshot` for `cachescope top` |
//! | `metrics`, `metrics-0-24` | `export`, to render metrics, or to publish them through `metrics` 0.25 or 0.24 |
//! | `prometheus`, `prometheus-client`, `opentelemetry`, `metrics-exporter-prometheus` | `export`, with our metrics for that crate |
//! | `tui` | `tui`, the dashboard inside an application |
//! | `run`, `report` | `run` and `gate`, to store, merge, compare and check load tests; `report`, for a page of them |
//! | `trace` | `trace` and `offline`, to read and record traces and compute exact curves |
//! | `replay` | `replay`, to run a trace through real caches |
//! | `redis` | `remote`, to watch a running Redis or Valkey |
//! | `workload` | `workload`, seeded request streams; with `trace`, also `comparison` |
//! | `moka`, `moka-future`, `quick_cache`, `lru` | The wrapper of that crate's cache |
//! | `quick_cache-0-6`, `lru-0-16`, `lru-0-12` | The same for those older versions |
//! | `cli`, the default | The `cachescope` command, with `serve`, `tui`, `report`, `replay`, `redis`, `workload` and `quick_cache` |

mod machine;
mod split_mix;
// The findings use only some of it, and the views the rest.
#[cfg_attr(not(feature = "run"), allow(dead_code))]
mod units;

pub mod model;

mod policy;

mod sketch;

mod simulation;

pub mod snapshot;

mod analysis;

mod monitor;

mod cache;

pub mod adapters;

pub mod balance;

#[cfg(feature = "workload")]
pub mod workload;

#[cfg(feature = "trace")]
pub mod trace;

#[cfg(feature = "trace")]
pub mod offline;

#[cfg(all(feature = "trace", feature = "workload"))]
pub mod comparison;

#[cfg(feature = "redis")]
pub mod remote;

#[cfg(feature = "export")]
pub mod export;

#[cfg(feature = "run")]
pub mod run;

#[cfg(feature = "run")]
#[doc(hidden)]
pub mod present;

#[cfg(feature = "run")]
#[doc(hidden)]
pub mod plain;

#[cfg(feature = "run")]
pub mod gate;

#[cfg(feature = "replay")]
pub mod replay;

#[cfg(feature = "report")]
pub mod report;

#[cfg(feature = "tui")]
pub mod tui;

pub use balance::Balancer;
pub use cache::{
    AsyncLoad, Cache, CacheBuilder, Change, DefaultHashBuilder, Iter, Lifetime, Load, Loaded, Restored, Save, Saved,
};
#[cfg(feature = "serve")]
pub use export::{Server, serve};
pub use monitor::{
    Balanceable, Cause, Clock, ConfigError, Family, Member, Monitor, MonitorBuilder, Tap, Window, live_monitors,
    snapshot_all,
};
pub use policy::{ForeignPolicy, Policy, UnknownPolicy};
pub use simulation::Miniature;
pub use snapshot::{Document, Snapshot};

#[cfg(all(doctest, feature = "serve"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "trace"))]
#[doc = concat!(include_str!("../docs/caches.md"), include_str!("../docs/traces.md"), include_str!("../docs/balancer.md"), include_str!("../docs/lifetimes.md"), include_str!("../docs/answers.md"))]
struct Manual;
