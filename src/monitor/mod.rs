//! The monitor: what a cache tells it, and the snapshots that it gives.
//!
//! A request goes one way: `handle` or `hashed`, `path`, `filter`, its thread's `counters`, the `queue`, and in steps from there
//! through the `supervisor` to the `estimator`. That feeds the sketches and simulators at the rates of the `schedule`,
//! and keeps the `window`. A monitor that keeps counters only has none of that, and is in `counting`. That of a
//! `family` counts in the same way, and predicts by a stack for each member.

mod builder;
mod clock;
mod counters;
mod counting;
mod error;
mod estimator;
mod family;
mod filter;
mod groups;
mod handle;
mod hashed;
mod hasher;
mod key_text;
mod path;
mod queue;
mod registry;
mod rows;
mod schedule;
mod state;
mod supervisor;
mod tap;
#[cfg(test)]
mod tests;
mod threads;
mod vacancies;
mod weak;
mod window;

pub use builder::MonitorBuilder;
pub use clock::Clock;
pub(crate) use clock::{Glance, Stopwatch, nanos};
pub use counters::Cause;
pub use error::ConfigError;
pub use family::{Family, Member};
pub(crate) use groups::Groups;
#[cfg(any(feature = "moka", feature = "moka-future"))]
pub(crate) use groups::TextGrouper;
pub use handle::Monitor;
pub(crate) use hashed::HashedKey;
pub(crate) use hasher::mix;
pub use registry::{live_monitors, snapshot_all};
pub(crate) use state::Contents;
pub use tap::Tap;
pub use weak::Balanceable;
pub(crate) use weak::WeakCache;
pub use window::Window;
