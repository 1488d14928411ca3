//! The live monitors of the process.

use std::sync::{Arc, LazyLock, Weak};

use dashmap::{DashMap, Entry};

use super::handle::Monitor;
use super::state::State;
use crate::snapshot::Document;

static LIVE: LazyLock<DashMap<String, Weak<State>>> = LazyLock::new(|| DashMap::with_shard_amount(4));

/// Builds a monitor under the first of `name`, `name#2`, `name#3` and so on that is free.
pub(super) fn register(name: &str, build: impl FnOnce(String) -> State) -> Arc<State> {
    let mut number = 1_u64;
    loop {
        let unique = if number == 1 { name.to_owned() } else { format!("{name}#{number}") };
        if let Entry::Vacant(entry) = LIVE.entry(unique) {
            let shared = Arc::new(build(entry.key().clone()));
            entry.insert(Arc::downgrade(&shared));
            return shared;
        }
        number += 1;
    }
}

impl Drop for State {
    fn drop(&mut self) {
        LIVE.remove(&self.name);
    }
}

/// The monitors of all live caches, by name. Holding one keeps it alive, though not its cache.
pub fn live_monitors() -> Vec<Monitor> {
    let mut monitors: Vec<Monitor> = LIVE.iter().filter_map(|entry| entry.upgrade()).map(Monitor).collect();
    monitors.sort_unstable_by(|a, b| a.name().cmp(b.name()));
    monitors
}

/// A snapshot of each live cache, by name: the document that `/snapshot` gives.
///
/// ```
/// let _sessions = cachescope::Monitor::builder("sessions").capacity(1_000).build()?;
/// assert_eq!(cachescope::snapshot_all().caches[0].name, "sessions");
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
pub fn snapshot_all() -> Document {
    Document::new(live_monitors().into_iter().map(|monitor| monitor.snapshot()).collect())
}
