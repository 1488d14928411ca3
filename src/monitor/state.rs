//! What the clones of a monitor share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::{Mutex, RwLock};

use super::buffers::Buffers;
use super::clock::Clock;
use super::filter::Filter;
use super::hasher::KeyHasher;
use super::sampler::{Sampler, Surroundings};
use super::tap::Tap;
use crate::sketch::Names;
use crate::snapshot::FindingKind;

/// The aligned fields part those that every request reads from those that samples write.
#[repr(C)]
pub(super) struct State {
    pub hasher: KeyHasher,
    pub name: String,
    pub id: u64,
    pub clock: Clock,
    /// Whether a simulator goes by the clock, as it does once any entry can expire.
    pub needs_time: AtomicBool,
    /// Whether the cache reports everything, so that a counter of 0 is known to be 0.
    pub is_complete: bool,
    pub reveals_keys: bool,
    /// Whether the policy was not declared.
    pub is_assumed: AtomicBool,
    pub filter: Filter,
    pub buffers: Buffers,
    pub sampler: Mutex<Sampler>,
    pub names: Mutex<Names>,
    pub size: Size,
    pub tap: RwLock<Option<Arc<dyn Tap>>>,
    /// Those of the last snapshot, which need less evidence to stay than to be raised.
    pub findings: Mutex<Vec<FindingKind>>,
}

/// Where the cache's entries and their weight come from.
pub(super) enum Size {
    Told(Mutex<Option<(u64, u64)>>),
    Asked(Box<dyn Fn() -> Option<(u64, u64)> + Send + Sync>),
}

impl Default for Size {
    fn default() -> Self {
        Self::Told(Mutex::new(None))
    }
}

impl State {
    pub fn surroundings(&self) -> Surroundings<'_> {
        Surroundings { buffers: &self.buffers, filter: &self.filter, clock: &self.clock }
    }
}
