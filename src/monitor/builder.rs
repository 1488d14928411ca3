use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use foldhash::SharedSeed;
use foldhash::fast::SeedableRandomState;
use parking_lot::{Mutex, RwLock};

use super::clock::nanos;
use super::{Clock, ConfigError, Counters, Gate, Monitor, Sampler, Shared, Size, Window, mix, registry};
use crate::analysis::Subject;
use crate::policy::Policy;
use crate::sketch::Limits;

/// The settings of a [`Monitor`]. Only the capacity is required; the rest sharpen its predictions.
///
/// ```
/// use std::time::Duration;
/// use cachescope::{Monitor, Policy};
///
/// let builder = Monitor::builder("sessions").capacity(50_000).policy(Policy::Fifo);
/// let sessions = builder.time_to_live(Duration::from_secs(300)).build()?;
/// assert_eq!(sessions.snapshot().policy, "fifo");
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct MonitorBuilder {
    name: String,
    capacity: u64,
    policy: Option<Policy>,
    window: Window,
    seed: Option<u64>,
    clock: Clock,
    time_to_live: Option<Duration>,
    time_to_idle: Option<Duration>,
    weighted: bool,
    size: Size,
    complete: bool,
    reveal_keys: bool,
}

impl MonitorBuilder {
    pub(super) fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    /// The cache's capacity, in entries or in units of weight.
    pub fn capacity(self, capacity: u64) -> Self {
        Self { capacity, ..self }
    }

    /// The cache's policy. Without one it is predicted as LRU, and the snapshot says so.
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy: Some(policy), ..self }
    }

    /// The requests that the ratios describe: by default those of the last 60 seconds.
    pub fn window(self, window: Window) -> Self {
        Self { window, ..self }
    }

    /// Makes the sampling reproducible. Without it each monitor samples other keys.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The clock for the window and for expiry.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// How long after its insert the cache lets an entry expire.
    pub fn time_to_live(self, time: Duration) -> Self {
        Self { time_to_live: Some(time), ..self }
    }

    /// How long after its last use the cache lets an entry expire.
    pub fn time_to_idle(self, time: Duration) -> Self {
        Self { time_to_idle: Some(time), ..self }
    }

    /// Says that the capacity is in units of weight. A recorded weight above 1 says so too.
    pub fn weighted(self) -> Self {
        Self { weighted: true, ..self }
    }

    /// Asks the cache for its entries and their total weight whenever a snapshot is taken, on that thread.
    ///
    /// If the cache holds the monitor, let `size` hold the cache weakly and give `None` once it is gone.
    pub fn size(self, size: impl Fn() -> Option<(u64, u64)> + Send + Sync + 'static) -> Self {
        Self { size: Size::Asked(Box::new(size)), ..self }
    }

    /// Says that the cache reports everything, so that a counter of 0 is known to be 0.
    pub(crate) fn complete(self) -> Self {
        Self { complete: true, ..self }
    }

    /// Says that the cache gives the text of a key when [`Monitor::request`] asks for it.
    pub(crate) fn reveal_keys(self) -> Self {
        Self { reveal_keys: true, ..self }
    }

    /// Builds the monitor, and lists it among the live ones until its last clone is dropped.
    ///
    /// If a live monitor already has the name, this one is called `name#2`.
    ///
    /// # Errors
    /// If the name is blank, or the capacity, a window or a duration is 0.
    pub fn build(self) -> Result<Monitor, ConfigError> {
        self.check()?;
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        let seed = mix(mix(self.seed.unwrap_or_else(|| RandomState::new().hash_one(id))));
        let subject = Subject { capacity: self.capacity, policy: self.policy, weighted: self.weighted };
        let limits = Limits { live: self.time_to_live.map(nanos), idle: self.time_to_idle.map(nanos) };
        let limits = limits.live.or(limits.idle).map(|_| limits);
        let sampler = Sampler::new(subject, self.window, limits, seed, self.clock.nanos());
        let gate = Gate::new();
        sampler.set_tapped(&gate, false);
        // A fixed shared seed makes a given seed give the same hashes in every process.
        let shared_seed = if self.seed.is_some() { SharedSeed::global_fixed() } else { SharedSeed::global_random() };
        Ok(Monitor(registry::register(&self.name, |name| Shared {
            hasher: SeedableRandomState::with_seed(seed, shared_seed),
            name,
            id,
            clock: self.clock,
            expires: limits.is_some().into(),
            complete: self.complete,
            reveal_keys: self.reveal_keys,
            gate,
            counters: Counters::new(seed),
            sampler: Mutex::new(sampler),
            size: self.size,
            tap: RwLock::new(None),
            findings: Mutex::default(),
        })))
    }

    fn check(&self) -> Result<(), ConfigError> {
        let window = if let Window::Last(duration) = self.window { Some(duration) } else { None };
        let durations = [("window", window), ("time_to_live", self.time_to_live), ("time_to_idle", self.time_to_idle)];
        if self.name.trim().is_empty() {
            Err(ConfigError::EmptyName)
        } else if let Some((setting, _)) = durations.iter().find(|(_, duration)| *duration == Some(Duration::ZERO)) {
            Err(ConfigError::ZeroDuration(setting))
        } else {
            check(self.capacity, self.policy)
        }
    }
}

pub(super) fn check(capacity: u64, policy: Option<Policy>) -> Result<(), ConfigError> {
    match (capacity, policy) {
        (0, _) => Err(ConfigError::ZeroCapacity),
        (_, Some(Policy::WorkingSet { window: 0 })) => Err(ConfigError::ZeroWindow),
        _ => Ok(()),
    }
}

impl fmt::Debug for MonitorBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MonitorBuilder")
            .field("name", &self.name)
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
