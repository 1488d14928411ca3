//! What a cache takes in bytes, at its present size and at each capacity of its curve.

use crate::snapshot::Snapshot;

/// What one of our caches takes besides the bytes that its owner counts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overhead {
    pub fixed: u64,
    pub per_entry: f64,
    /// What an entry takes on top of that once any can expire.
    pub per_timer: f64,
}

/// Completes the memory of a snapshot that has its size. `overhead` has the bytes that are fixed and those of an entry.
pub(crate) fn add_usage(snapshot: &mut Snapshot, overhead: Option<(u64, f64)>) {
    let Some(memory) = &mut snapshot.memory else { return };
    memory.used_bytes = snapshot.weight.map(|weight| weight.saturating_mul(memory.bytes_per_unit));
    let (Some((fixed, per_entry)), Some(entries), Some(weight)) = (overhead, snapshot.entries, snapshot.weight) else {
        return;
    };
    let overhead = |entries: f64| fixed.saturating_add((per_entry * entries) as u64);
    memory.overhead_bytes = Some(overhead(entries as f64));
    memory.total_bytes = memory.used_bytes.map(|bytes| bytes.saturating_add(overhead(entries as f64)));

    // Until it has an entry, a weighted cache cannot tell how many fit.
    let entries_per_unit =
        if snapshot.weighted { (weight > 0).then(|| entries as f64 / weight as f64) } else { Some(1.0) };
    for point in &mut snapshot.curve {
        let overhead = entries_per_unit.map(|entries| overhead(entries * point.capacity as f64));
        point.total_bytes = point.bytes.zip(overhead).map(|(bytes, overhead)| bytes.saturating_add(overhead));
    }
}
