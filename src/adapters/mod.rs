//! Wrappers that monitor a cache which the application already has.
//!
//! | wrapper | wraps | feature |
//! | --- | --- | --- |
//! | `Moka` | `moka::sync::Cache` 0.12 | `moka` |
//! | `MokaFuture` | `moka::future::Cache` 0.12 | `moka-future` |
//! | `QuickCache` | `quick_cache::sync::Cache` 0.8 | `quick_cache` |
//! | `Lru` | `lru::LruCache` 0.19 | `lru` |
//! | [`Monitored`] | any [`Backend`] | |
//!
//! Each has the usual calls of its cache under their own names, `inner()` for the others, which are not recorded, and
//! `monitor()`. Its `wrap` takes a name, or a [`MonitorBuilder`] that says what the cache cannot be asked.
//!
//! moka and quick_cache are predicted as themselves at their default settings, unless the builder declares a policy.
//!
//! A loader call is one request: a miss if the caller's own loader ran or it got no value, and otherwise a hit.

mod backend;
mod lookup;
#[cfg(feature = "lru")]
mod lru;
#[cfg(any(feature = "moka", feature = "moka-future"))]
mod moka;
#[cfg(feature = "quick_cache")]
mod quick_cache;

use std::sync::Arc;

#[cfg(feature = "lru")]
pub use self::lru::Lru;
#[cfg(any(feature = "moka", feature = "moka-future"))]
pub use self::moka::MokaEntry;
#[cfg(feature = "moka-future")]
pub use self::moka::future::MokaFuture;
#[cfg(feature = "moka")]
pub use self::moka::sync::Moka;
#[cfg(feature = "quick_cache")]
pub use self::quick_cache::QuickCache;
pub use backend::{Backend, Monitored};

use crate::monitor::{Monitor, MonitorBuilder};

impl From<&str> for MonitorBuilder {
    fn from(name: &str) -> Self {
        Monitor::builder(name)
    }
}

impl From<String> for MonitorBuilder {
    fn from(name: String) -> Self {
        Monitor::builder(name)
    }
}

/// Has snapshots ask `cache` for its size, without keeping it alive.
fn sized_by<C: Send + Sync + 'static>(
    monitor: MonitorBuilder,
    cache: &Arc<C>,
    size: fn(&C) -> Option<(u64, u64)>,
) -> MonitorBuilder {
    let cache = Arc::downgrade(cache);
    monitor.size(move || size(&*cache.upgrade()?))
}

/// Has `cargo test` compile the manual's code.
#[cfg(all(doctest, feature = "moka", feature = "serve"))]
#[doc = include_str!("../../docs/wrapping.md")]
struct Manual;
