//! What a cache takes besides the bytes that its owner counts. `tests/cache/memory.rs` holds this to the allocator's count.

use super::core::Locked;
use super::flight::Flights;
use super::shard::Usage;
use super::sync::Padded;
use super::timers::Age;
use crate::Policy;
use crate::analysis::Overhead;
use crate::policy::Eviction;

/// A column grows by an eighth at a time, so on average half of that is spare.
const WITH_SPARE_ROOM: f64 = 1.0 + 1.0 / 16.0;
/// The index has six places in 32 bytes, and is two fifths to half full.
const INDEX_BYTES: f64 = 32.0 / 6.0 / 0.45;
/// A deadline, and its share of the bounds above it.
const TIMER_BYTES: f64 = 8.0 * 16.0 / 15.0;

/// For a cache of so many `shards`.
pub(super) fn overhead<K, V>(policy: Policy, shards: usize, columns: Columns) -> Overhead {
    // A value that owns no memory elsewhere is all in its slot, and that is what the owner has counted.
    let counted = if std::mem::needs_drop::<V>() { 0 } else { size_of::<V>() };
    let slot = size_of::<(K, V)>() - counted + size_of::<u32>() + Eviction::from(policy).traits().entry_bytes;
    let further = size_of::<u64>() * (usize::from(columns.has_weights) + usize::from(columns.has_idle_timers));
    let further = further + size_of::<Age>() * usize::from(columns.has_ages);
    let spare_in_values = counted as f64 * (WITH_SPARE_ROOM - 1.0);
    let shard = size_of::<Locked<K, V>>() + size_of::<Flights<K, V>>() + size_of::<Usage>() + size_of::<Padded<u64>>();
    Overhead {
        fixed: (shards * shard) as u64,
        per_entry: (slot + further) as f64 * WITH_SPARE_ROOM + spare_in_values + INDEX_BYTES,
        per_timer: TIMER_BYTES * WITH_SPARE_ROOM,
    }
}

pub(super) struct Columns {
    pub(super) has_weights: bool,
    pub(super) has_idle_timers: bool,
    pub(super) has_ages: bool,
}
