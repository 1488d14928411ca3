//! Admission and eviction over slots, hashes and weights. Nothing here knows of keys, values or locks, so the same code
//! runs in a cache and in the monitor's miniatures of it.
//!
//! The slots of a shard are dense: `n` entries have the slots `0..n`, and the last entry moves into the slot of one
//! that leaves. So whatever is kept for each entry is a plain vector, which can shrink with the entries.

mod any;
mod climb;
pub(crate) mod column;
mod eviction;
mod fifo;
mod ghost;
mod hot_cold;
mod kind;
mod list;
mod lru;
mod order;
mod queues;
mod random;
mod s3_fifo;
mod working_set;

pub(crate) use any::AnyOrder;
pub use eviction::ForeignPolicy;
pub(crate) use eviction::{Eviction, Predictor};
pub use kind::{Policy, UnknownPolicy};
pub(crate) use order::{Entries, QueueState, Slot, Standing};
