//! The connections to a Redis or Valkey. Everything that they learn goes to the estimator as plain data.

mod address;
mod cluster;
mod error;
mod info;
mod link;
mod listener;
mod meter;
mod options;
mod pace;
mod prober;
mod session;
mod watch;

pub use address::Address;
pub use error::Error;
pub use options::Options;
pub use watch::Watch;
