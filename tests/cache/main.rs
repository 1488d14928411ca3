//! The cache, through its public API. Each test of a promise runs on every policy.

mod capacity;
mod expiry;
mod features;
mod loaders;
mod memory;
#[cfg(feature = "serve")]
mod metrics;
mod model;
mod ownership;
mod panics;
#[cfg(feature = "trace")]
mod reference;
mod settings;
mod stress;
mod support;
