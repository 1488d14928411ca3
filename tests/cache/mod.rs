//! The cache, through its public API. Each test of a promise runs on every policy.

mod bulk;
mod capacity;
mod expiry;
mod features;
mod load_options;
mod loaders;
mod memory;
#[cfg(feature = "serve")]
mod metrics;
mod model;
#[cfg(feature = "workload")]
mod monitoring;
mod ownership;
mod panics;
#[cfg(feature = "trace")]
mod reference;
mod refresh;
mod restart;
mod settings;
#[cfg(feature = "workload")]
mod shards;
mod stress;
mod support;
