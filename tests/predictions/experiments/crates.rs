//! Experiments with the real moka and quick_cache as the truth.

use cachescope::{ForeignPolicy, Monitor, MonitorBuilder, Snapshot, Window};

use super::Errors;

pub const CRATES: [ForeignPolicy; 2] = [ForeignPolicy::Moka, ForeignPolicy::QuickCache];
pub const MULTIPLES: [f64; 3] = [0.25, 1.0, 4.0];

/// The crate's miss ratio, with no monitor.
pub fn miss_ratio(policy: ForeignPolicy, keys: &[u64], capacity: u64) -> f64 {
    let share =
        |misses: &dyn Fn(u64) -> bool| keys.iter().filter(|&&key| misses(key)).count() as f64 / keys.len() as f64;
    if policy == ForeignPolicy::Moka {
        let cache = moka::sync::Cache::builder()
            .max_capacity(capacity)
            .build_with_hasher(foldhash::quality::RandomState::default());
        share(&|key| cache.get(&key).ok_or_else(|| cache.insert(key, ())).is_err())
    } else {
        let cache = quick_cache::sync::Cache::new(capacity as usize);
        share(&|key| cache.get(&key).ok_or_else(|| cache.insert(key, ())).is_err())
    }
}

pub fn builder(seed: u64) -> MonitorBuilder {
    Monitor::builder("experiment").seed(seed).window(Window::All)
}

/// The snapshot of a bare monitor that declares the crate, and is told that every request hits.
pub fn declared(policy: ForeignPolicy, keys: &[u64], capacity: u64, seed: u64) -> Snapshot {
    let monitor = builder(seed).capacity(capacity).foreign_policy(policy).build().unwrap();
    keys.iter().for_each(|key| monitor.record(key, true));
    monitor.snapshot()
}

pub fn errors(snapshot: &Snapshot, truths: [f64; 3]) -> Errors {
    let mut errors = Errors::default();
    for (multiple, truth) in MULTIPLES.into_iter().zip(truths) {
        let point = snapshot
            .curve
            .iter()
            .min_by_key(|point| point.capacity.abs_diff((snapshot.capacity as f64 * multiple) as u64));
        errors.add(point.unwrap().reuse, point.unwrap().reuse_uncertainty, truth);
    }
    errors
}
