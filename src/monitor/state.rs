//! What the clones of a monitor share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::{Mutex, RwLock};

use super::buffers::Buffers;
use super::clock::Clock;
use super::counters;
use super::filter::Filter;
use super::hasher::KeyHasher;
use super::sampler::{Sampler, Surroundings};
use super::tap::Tap;
use super::vacancies::Vacancies;
use crate::analysis;
use crate::sketch::Names;
use crate::snapshot::{FindingKind, Snapshot};

/// What every monitor has.
#[repr(C)]
pub(super) struct Common {
    pub hasher: KeyHasher,
    pub name: Name,
    pub id: u64,
    pub clock: Clock,
    /// Whether the cache reports everything, so that a counter of 0 is known to be 0.
    pub is_complete: bool,
    /// Whether the policy was not declared.
    pub is_assumed: AtomicBool,
    pub size: Size,
    pub tap: RwLock<Option<Arc<dyn Tap>>>,
    pub vacancies: Vacancies,
}

pub(super) struct Name {
    pub text: String,
    /// The one that it ends in, if the name that was asked for was taken.
    pub number: Option<u64>,
}

/// A monitor that predicts. The aligned fields part those that every request reads from those that samples write.
#[repr(C)]
pub(super) struct State {
    pub common: Common,
    /// Whether a simulator goes by the clock, as it does once any entry can expire.
    pub needs_time: AtomicBool,
    pub reveals_keys: bool,
    pub filter: Filter,
    pub buffers: Buffers,
    pub sampler: Mutex<Sampler>,
    pub names: Mutex<Names>,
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
        Surroundings { buffers: &self.buffers, filter: &self.filter, clock: &self.common.clock }
    }

    /// All of a snapshot but the cache's name and size.
    pub fn snapshot(&self) -> Snapshot {
        let mut evidence = self.sampler.lock().evidence(self.surroundings());
        evidence.names = {
            let names = self.names.lock();
            evidence.census.hottest.iter().map(|hot| names.get(hot.1).map(str::to_owned)).collect()
        };
        let standing = self.findings.lock().clone();
        let counters = counters::report(self.buffers.rows(), self.common.is_complete);
        let snapshot = analysis::report(evidence, counters, &standing);
        *self.findings.lock() = snapshot.findings.iter().map(|finding| finding.kind).collect();
        snapshot
    }

    /// Gives the one before.
    pub fn set_tap(&self, tap: Option<Arc<dyn Tap>>) -> Option<Arc<dyn Tap>> {
        let sampler = self.sampler.lock();
        self.filter.set(sampler.rates(), tap.is_some());
        std::mem::replace(&mut *self.common.tap.write(), tap)
    }
}
