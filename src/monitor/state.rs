//! What the clones of a monitor share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::{Mutex, RwLock};

use super::clock::Clock;
use super::counters::{self, Mishaps};
use super::estimator::Mark;
use super::family::Kin;
use super::filter::Filter;
use super::groups::Groups;
use super::hasher::KeyHasher;
use super::queue::Queue;
use super::rows::Rows;
use super::supervisor::{self, Supervisor, Surroundings};
use super::tap::Tap;
use super::vacancies::Vacancies;
use crate::analysis::{self, Evidence, Overhead};
use crate::simulation::{Content, Subject};
use crate::sketch::Names;
use crate::snapshot::Snapshot;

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
    pub mishaps: Mishaps,
    pub overhead: Option<Overhead>,
    pub tap: RwLock<Option<Arc<dyn Tap>>>,
    pub vacancies: Vacancies,
    /// What predicts a family, whose monitor otherwise only counts.
    pub kin: Option<Box<Kin>>,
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
    pub groups: Groups,
    pub contents: Option<Contents>,
    pub filter: Filter,
    pub rows: Rows,
    pub queue: Queue,
    pub supervisor: Mutex<Supervisor>,
    pub names: Mutex<Names>,
}

/// Asks the cache for the weight that it holds of each group of keys.
pub(crate) type Contents = Box<dyn Fn() -> Vec<(Option<String>, Content)> + Send + Sync>;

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
        Surroundings { rows: &self.rows, queue: &self.queue, filter: &self.filter, clock: &self.common.clock }
    }

    /// Tells the estimator of something that concerns all keys, once it has had every note before that.
    pub fn mark(&self, mark: impl FnOnce(Subject) -> Mark) {
        self.supervisor.lock().mark(mark, self.surroundings());
    }

    /// All of a snapshot but the cache's name and size.
    pub fn snapshot(&self) -> Snapshot {
        let group_names = self.groups.names();
        let estimated = group_names.as_deref().filter(|_| self.contents.is_none());
        let (evidence, traffic) = self.supervisor.lock().evidence(self.surroundings(), estimated);
        let counters =
            counters::report(self.rows.iter(), &self.common.mishaps, self.common.is_complete, evidence.subject);
        let reported = traffic.ok_or_else(|| evidence.failure.clone().unwrap_or_default()).and_then(|mut traffic| {
            let names = self.names.lock();
            traffic.names = traffic.census.hottest.iter().map(|hot| names.get(hot.1).map(str::to_owned)).collect();
            drop(names);
            traffic.groups.names = group_names.unwrap_or_default();
            if let Some(contents) = &self.contents {
                traffic.groups.contents = contents();
            }
            let report = AssertUnwindSafe(|| analysis::report(&evidence, &traffic, counters.clone()));
            catch_unwind(report).map_err(|panic| supervisor::reason(&*panic))
        });
        reported.unwrap_or_else(|reason| {
            let Evidence { subject, policy, requests, misses, uptime_seconds, window, .. } = evidence;
            let counted = analysis::counted(subject, &window, Some(&reason));
            Snapshot { policy, uptime_seconds, requests, hits: requests - misses, misses, counters, ..counted }
        })
    }

    /// About the memory that it takes now.
    pub fn allocated(&self) -> usize {
        size_of::<Self>() + self.rows.iter().map(size_of_val).sum::<usize>() + self.supervisor.lock().allocated()
    }

    /// Gives the one before.
    pub fn set_tap(&self, tap: Option<Arc<dyn Tap>>) -> Option<Arc<dyn Tap>> {
        let _supervisor = self.supervisor.lock();
        self.filter.set_tapped(tap.is_some());
        std::mem::replace(&mut *self.common.tap.write(), tap)
    }
}
