//! Wrappers that monitor a cache which the application already has.
//!
//! | wrapper | wraps | feature |
//! | --- | --- | --- |
//! | `Moka` | `moka::sync::Cache` 0.12 | `moka` |
//! | `MokaFuture` | `moka::future::Cache` 0.12 | `moka-future` |
//! | `QuickCache` | `quick_cache::sync::Cache` 0.8 | `quick_cache` |
//! | `quick_cache_0_6::QuickCache` | the same of 0.6 | `quick_cache-0-6` |
//! | `Lru` | `lru::LruCache` 0.19 | `lru` |
//! | `lru_0_16::Lru`, `lru_0_12::Lru` | the same of 0.16 and 0.12 | `lru-0-16`, `lru-0-12` |
//! | What [`wrapper!`](crate::wrapper) writes | any version of these and other crates | |
//! | [`Monitored`] | any [`Backend`] | |
//!
//! Each has the calls of its cache under their own names, `inner()` for the cache itself, which is not recorded, and
//! `monitor()`. Its `wrap` takes a name, or a [`MonitorBuilder`] that says what the cache cannot be asked. Guards, entries
//! and builders are types of this module, with the names and the methods of the crate's own.
//!
//! moka and quick_cache are predicted as themselves at their default settings, unless the builder declares a policy.
//!
//! A loader call is one request: a miss if the caller's own loader ran or it got no value, and otherwise a hit.

mod backend;
mod lookup;
#[cfg(any(feature = "lru", feature = "lru-0-12", feature = "lru-0-16"))]
mod lru;
#[cfg(any(feature = "moka", feature = "moka-future"))]
mod moka;
#[cfg(any(feature = "quick_cache", feature = "quick_cache-0-6"))]
mod quick_cache;
mod shapes;
mod watch;
mod wrapper;

use std::sync::Arc;

#[cfg(feature = "lru-0-12")]
pub use self::lru::lru_0_12;
#[cfg(feature = "lru-0-16")]
pub use self::lru::lru_0_16;
#[cfg(feature = "lru")]
pub use self::lru::newest::Lru;
#[cfg(any(feature = "moka", feature = "moka-future"))]
pub use self::moka::MokaEntry;
#[cfg(feature = "moka-future")]
pub use self::moka::future::MokaFuture;
#[cfg(feature = "moka")]
pub use self::moka::sync::Moka;
#[cfg(feature = "quick_cache")]
pub use self::quick_cache::newest::{Drain, EntryAction, EntryResult, GuardResult, PlaceholderGuard, QuickCache};
#[cfg(feature = "quick_cache-0-6")]
pub use self::quick_cache::quick_cache_0_6;
pub use backend::{Backend, Monitored};
pub use watch::{Facts, Watch, Watcher};

use crate::monitor::{Monitor, MonitorBuilder};

/// What goes with [`Moka`], under the names of `moka::sync`.
#[cfg(feature = "moka")]
pub mod moka_sync {
    pub use super::moka::sync::{CacheBuilder, OwnedKeyEntrySelector, RefKeyEntrySelector};
}

/// What goes with [`MokaFuture`], under the names of `moka::future`.
#[cfg(feature = "moka-future")]
pub mod moka_future {
    pub use super::moka::future::{CacheBuilder, OwnedKeyEntrySelector, RefKeyEntrySelector};
}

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
