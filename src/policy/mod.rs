//! Eviction orders over slot numbers. They know nothing of keys, values or locks.

mod kind;

pub use kind::{Policy, UnknownPolicy};
