//! Each wrapper, around the real crate.

#[cfg(all(feature = "cli", feature = "moka-future"))]
mod axum_example;
mod backend;
#[cfg(feature = "lru")]
mod lru;
#[cfg(feature = "moka-future")]
mod moka_future;
#[cfg(feature = "moka")]
mod moka_sync;
#[cfg(feature = "quick_cache")]
mod quick_cache;
mod support;
mod wrapper;
