//! The monitor: what a cache tells it, and the snapshots that it gives.

mod builder;
mod clock;
mod counters;
mod error;
mod gate;
mod path;
mod registry;
mod sampler;
mod schedule;
mod tap;
mod threads;
mod window;

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use foldhash::fast::SeedableRandomState;
use parking_lot::{Mutex, RwLock};

pub use builder::MonitorBuilder;
pub use clock::Clock;
pub(crate) use clock::nanos;
pub use counters::Cause;
use counters::{Counters, Word};
pub use error::ConfigError;
use gate::Gate;
pub(crate) use path::mix;
pub use registry::{live_monitors, snapshot_all};
use sampler::{Sampler, Surroundings};
pub use tap::Tap;
pub use window::Window;

use crate::analysis::{self, Subject};
use crate::policy::Policy;
use crate::snapshot::{FindingKind, Snapshot};

/// Watches the requests of any cache, and predicts its miss ratio at other sizes and under other policies.
///
/// [`record`](Self::record) is all that it needs. The other calls tell it what else the application knows; what it is
/// never told is absent from its snapshots, not 0. A clone shares the same monitor. It starts no thread, keeps no key,
/// and takes at most 2 MiB.
///
/// ```
/// use std::collections::HashMap;
///
/// let monitor = cachescope::Monitor::builder("squares").capacity(1_000).build()?;
/// let mut squares = HashMap::new();
/// for number in (0..100).cycle().take(1_000) {
///     monitor.record(&number, squares.contains_key(&number));
///     squares.entry(number).or_insert(number * number);
/// }
/// let ratio = monitor.snapshot().miss_ratio;
/// assert_eq!(ratio.actual, Some(0.1));
/// assert!((ratio.reuse.unwrap() - 0.1).abs() < 1e-6);
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Monitor(Arc<Shared>);

/// The aligned fields part those that every request reads from those that samples write.
#[repr(C)]
struct Shared {
    hasher: SeedableRandomState,
    name: String,
    id: u64,
    clock: Clock,
    /// Whether any entry can expire.
    expires: AtomicBool,
    complete: bool,
    reveal_keys: bool,
    gate: Gate,
    counters: Counters,
    sampler: Mutex<Sampler>,
    size: Size,
    tap: RwLock<Option<Arc<dyn Tap>>>,
    /// Those of the last snapshot, which need less evidence to stay than to be raised.
    findings: Mutex<Vec<FindingKind>>,
}

/// Where the cache's entries and their weight come from.
enum Size {
    Told(Mutex<Option<(u64, u64)>>),
    Asked(Box<dyn Fn() -> Option<(u64, u64)> + Send + Sync>),
}

impl Default for Size {
    fn default() -> Self {
        Self::Told(Mutex::new(None))
    }
}

impl Monitor {
    /// Starts the settings of a monitor. The name is its `cache` label in metrics.
    pub fn builder(name: impl Into<String>) -> MonitorBuilder {
        MonitorBuilder::new(name.into())
    }

    /// Its name, which is unique among the live monitors.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Records a lookup. `was_hit` gives the actual miss ratio; the predictions never see it.
    ///
    /// Keys that the cache takes as equal must hash alike, as a `String` and its `str` do.
    #[inline]
    pub fn record<K: Hash + ?Sized>(&self, key: &K, was_hit: bool) {
        self.0.request(self.hash(key), was_hit, None, false);
    }

    /// Records a lookup whose value has this weight, such as its bytes. A weight of 0 counts as 1.
    #[inline]
    pub fn record_weighted<K: Hash + ?Sized>(&self, key: &K, was_hit: bool, weight: u64) {
        self.0.request(self.hash(key), was_hit, Some(weight), false);
    }

    /// Records a lookup, and **lets the key's text appear in snapshots** if it is among the hottest.
    ///
    /// ```
    /// let monitor = cachescope::Monitor::builder("pages").capacity(100).build()?;
    /// (0..10).for_each(|_| monitor.record_revealing("/index.html", true));
    /// let hottest = &monitor.snapshot().popularity.unwrap().hot_keys[0];
    /// assert_eq!(hottest.key.as_deref(), Some("/index.html"));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn record_revealing<K: Hash + fmt::Display + ?Sized>(&self, key: &K, was_hit: bool) {
        let hash = self.hash(key);
        if self.0.request(hash, was_hit, None, true) {
            self.name_key(hash, key.to_string());
        }
    }

    /// Records that a value was stored, with its weight: 1 in a cache that counts entries.
    #[inline]
    pub fn record_insert<K: Hash + ?Sized>(&self, key: &K, weight: u64) {
        self.stored(self.hash(key), Some(weight).filter(|&weight| weight != 1), None, false, 0);
    }

    /// Records that a value was stored with a time to live of its own.
    pub fn record_insert_expiring<K: Hash + ?Sized>(&self, key: &K, weight: u64, time_to_live: Duration) {
        self.stored(self.hash(key), Some(weight), Some(time_to_live), false, 0);
    }

    /// Records that the cache refused a value as too heavy.
    pub fn record_rejection<K: Hash + ?Sized>(&self, key: &K, weight: u64) {
        self.rejected(self.hash(key), weight);
    }

    /// Records that the application invalidated a key. It matters even if the key was absent: a larger cache might
    /// have held it.
    pub fn record_removal<K: Hash + ?Sized>(&self, key: &K, was_present: bool) {
        self.count_leavers(Cause::Removed, u64::from(was_present));
        self.invalidated(self.hash(key));
    }

    /// Records that the application invalidated every key, which removed so many `entries`.
    pub fn record_clear(&self, entries: u64) {
        self.count_leavers(Cause::Removed, entries);
        self.cleared();
    }

    /// Records that an entry left, as an eviction listener hears it.
    pub fn record_eviction<K: Hash + ?Sized>(&self, key: &K, cause: Cause) {
        self.count_leavers(cause, 1);
        match cause {
            Cause::Expired => self.expired(self.hash(key)),
            Cause::Removed => self.invalidated(self.hash(key)),
            Cause::Capacity | Cause::Replaced => {}
        }
    }

    /// Records a run of a loader.
    pub fn record_load(&self, took: Duration, succeeded: bool) {
        let own = self.0.counters.own();
        own.add(Word::Loads, 1);
        own.add(Word::LoadFailures, u64::from(!succeeded));
        own.add(Word::LoadNanos, nanos(took).min(u64::MAX - own.get(Word::LoadNanos)));
    }

    /// Tells how many entries the cache holds, and their total weight. [`MonitorBuilder::size`] takes precedence.
    pub fn set_size(&self, entries: u64, weight: u64) {
        if let Size::Told(size) = &self.0.size {
            *size.lock() = Some((entries, weight));
        }
    }

    /// Tells that the capacity changed, which restarts the window.
    ///
    /// # Errors
    /// If it is 0.
    pub fn set_capacity(&self, capacity: u64) -> Result<(), ConfigError> {
        self.change(|subject| subject.capacity = capacity)
    }

    /// Tells the policy. A change restarts the window.
    ///
    /// # Errors
    /// If it is a working set with a window of 0.
    pub fn set_policy(&self, policy: Policy) -> Result<(), ConfigError> {
        self.change(|subject| subject.policy = Some(policy))
    }

    /// Leaves the requests so far out of the ratios, as after a warm-up. The totals and what it knows of keys stay.
    pub fn restart_window(&self) {
        let mut sampler = self.0.sampler.lock();
        let subject = sampler.subject();
        sampler.restart(subject, self.0.surroundings());
    }

    /// Passes every request and insert on to `tap`, or to none. Requests take a slower path while there is one.
    pub fn set_tap(&self, tap: Option<Arc<dyn Tap>>) {
        let _earlier = {
            let sampler = self.0.sampler.lock();
            sampler.set_tapped(&self.0.gate, tap.is_some());
            std::mem::replace(&mut *self.0.tap.write(), tap)
        };
    }

    /// What is known now. It takes up to about a millisecond, and holds up sampled requests for a fraction of that.
    pub fn snapshot(&self) -> Snapshot {
        let shared = &*self.0;
        let size = match &shared.size {
            Size::Told(size) => *size.lock(),
            Size::Asked(ask) => ask(),
        };
        let evidence = shared.sampler.lock().evidence(shared.surroundings());
        let standing = shared.findings.lock().clone();
        let mut snapshot = analysis::report(evidence, shared.counters.report(shared.complete), &standing);
        *shared.findings.lock() = snapshot.findings.iter().map(|finding| finding.kind).collect();
        (snapshot.name, snapshot.id) = (shared.name.clone(), shared.id);
        (snapshot.entries, snapshot.weight) = size.unzip();
        snapshot
    }

    /// Whether every request for `key` is looked into at present. It is for benchmarks of the worst case.
    #[doc(hidden)]
    pub fn samples<K: Hash + ?Sized>(&self, key: &K) -> bool {
        self.hash(key) <= self.0.gate.rates().keys
    }

    #[inline]
    pub(crate) fn hash<K: Hash + ?Sized>(&self, key: &K) -> u64 {
        mix(self.0.hasher.hash_one(key))
    }

    fn change(&self, change: impl FnOnce(&mut Subject)) -> Result<(), ConfigError> {
        let mut sampler = self.0.sampler.lock();
        let mut subject = sampler.subject();
        change(&mut subject);
        builder::check(subject.capacity, subject.policy)?;
        if subject != sampler.subject() {
            sampler.restart(subject, self.0.surroundings());
        }
        Ok(())
    }
}

impl Shared {
    fn surroundings(&self) -> Surroundings<'_> {
        Surroundings { counters: &self.counters, gate: &self.gate, clock: &self.clock }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        registry::release(&self.name);
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("name", &self.name()).finish_non_exhaustive()
    }
}

// No user code runs under its locks, so a panic cannot leave it half changed.
impl std::panic::UnwindSafe for Monitor {}
impl std::panic::RefUnwindSafe for Monitor {}
