use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};

use super::clock::{Clock, nanos};
use super::counters::Mishaps;
use super::counting::Counting;
use super::error::ConfigError;
use super::estimator::Settings;
use super::family::{Family, Kin};
use super::filter::Filter;
use super::groups::{Groups, TextGrouper};
use super::handle::{Kind, Monitor};
use super::hasher::{KeyHasher, mix};
use super::queue::Queue;
use super::registry;
use super::rows::Rows;
use super::state::{Common, Contents, Size, State};
use super::supervisor::Supervisor;
use super::vacancies::Vacancies;
use super::window::{Calendar, Window};
use crate::analysis::Overhead;
use crate::policy::{Eviction, ForeignPolicy, Policy};
use crate::simulation::{Custom, Limits, Miniature, Refresh, Subject, Unit};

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
    declared: Option<Eviction>,
    assumed: Option<Eviction>,
    working_set_window: Option<u64>,
    custom: Option<Arc<Custom>>,
    shards: u32,
    window: Window,
    seed: Option<u64>,
    clock: Clock,
    time_to_live: Option<Duration>,
    time_to_idle: Option<Duration>,
    refresh: Refresh,
    has_jitter: bool,
    weighted: bool,
    unit: Unit,
    size: Size,
    overhead: Option<Overhead>,
    grouper: Option<TextGrouper>,
    contents: Option<Contents>,
    complete: bool,
    knows_stores: bool,
    reveal_keys: bool,
    is_disabled: bool,
    only_counts: bool,
    takes_over: bool,
    /// Whether a wrapped cache has a capacity of 0, and there is none to predict for.
    has_no_capacity: bool,
    admitted_share: Option<f64>,
}

impl Monitor {
    /// Starts the settings of a monitor. The name is its `cache` label in metrics.
    pub fn builder(name: impl Into<String>) -> MonitorBuilder {
        MonitorBuilder { name: name.into(), ..MonitorBuilder::default() }
    }
}

impl MonitorBuilder {
    /// The cache's capacity, in entries or in units of weight.
    pub fn capacity(self, capacity: u64) -> Self {
        Self { capacity, ..self }
    }

    /// The cache's policy. Without one it is predicted as LRU, or as the crate that is wrapped, and the snapshot says so.
    pub fn policy(self, policy: Policy) -> Self {
        Self { declared: Some(policy.into()), working_set_window: policy.window(), ..self }
    }

    /// Says that the cache is another crate's, at that crate's default settings. It takes the place of a
    /// [`policy`](Self::policy), and needs no feature.
    ///
    /// ```
    /// use cachescope::{ForeignPolicy, Monitor};
    ///
    /// let users = Monitor::builder("users").capacity(10_000).foreign_policy(ForeignPolicy::Moka).build()?;
    /// assert_eq!(users.snapshot().policy, "moka");
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn foreign_policy(self, policy: ForeignPolicy) -> Self {
        Self { declared: Some(policy.into()), ..self }
    }

    /// Predicts the cache by small copies of it, in place of a [`policy`](Self::policy). `name` is the policy's name in
    /// snapshots.
    ///
    /// `make` gives an empty [`Miniature`] of a capacity, in the unit of the cache's. There are up to about twenty at a
    /// time, each for at most about 2,000 entries. Their memory and their time come on top of the monitor's own.
    pub fn miniatures<M: Miniature + 'static>(
        self,
        name: impl Into<String>,
        make: impl Fn(u64) -> M + Send + Sync + 'static,
    ) -> Self {
        Self { declared: Some(Eviction::Custom), custom: Some(Arc::new(Custom::new(name.into(), make))), ..self }
    }

    /// Promises that every store is recorded, by [`record_insert`](Monitor::record_insert) or its like, from when the
    /// cache was empty. A removal is then best recorded before it is made.
    ///
    /// The monitor can then tell keys that are never stored, a cache that is filled by writes, and lookups that wait for
    /// a load. Without it, every miss is taken to store its key at once.
    ///
    /// ```
    /// let users = cachescope::Monitor::builder("users").capacity(100).records_every_store().build()?;
    /// (0..10).for_each(|_| users.record("nobody", false));
    /// assert_eq!(users.snapshot().miss_ratio.reuse, Some(1.0));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn records_every_store(self) -> Self {
        Self { knows_stores: true, ..self }
    }

    /// The requests that the ratios describe: by default those of the last 60 seconds.
    pub fn window(self, window: Window) -> Self {
        Self { window, ..self }
    }

    /// Makes the sampling reproducible. Without it each monitor samples other keys.
    ///
    /// The same calls from one thread, at the same times of the clock, give the same snapshots, whatever other threads
    /// the process has. With several threads the same keys are sampled, but figures vary within their uncertainty with
    /// the order in which the threads happen to run.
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

    /// Says that the capacity and the weights are in bytes. Every capacity is then shown in KiB, MiB or GiB.
    ///
    /// ```
    /// let pages = cachescope::Monitor::builder("pages").capacity(64 << 20).weights_are_bytes().build()?;
    /// assert_eq!(pages.snapshot().curve_at(2.0).unwrap().bytes, Some(128 << 20));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn weights_are_bytes(self) -> Self {
        Self { unit: Unit::Byte, ..self.weighted() }
    }

    /// Says how many bytes an entry takes on average, in a cache whose capacity counts entries. Every capacity is then
    /// shown in KiB, MiB or GiB.
    pub fn bytes_per_entry(self, bytes: u64) -> Self {
        Self { unit: Unit::Entry(bytes), ..self }
    }

    /// Names the group of a key, such as its prefix, its table or its tenant. **The names appear in snapshots.** Each
    /// group has its share of the requests, the misses, the memory and the load time.
    ///
    /// `group_of` runs only for sampled requests, and is given the key as text. A string is as it is. Any other key is
    /// what it gives a hasher, with numbers in decimal and a colon between the parts: `(7, "ada")` is `7:ada`.
    /// A wrapped moka cache also clones up to 16,384 entries in each snapshot, to see which group takes how much of it.
    /// [`Monitor::record_in`] takes the name of the group instead.
    ///
    /// ```
    /// let builder = cachescope::Monitor::builder("rows").capacity(100);
    /// let rows = builder.group_by(|key| key.split(':').next().unwrap_or("")).build()?;
    /// rows.record(&("orders", 7), false);
    /// assert_eq!(rows.snapshot().groups[0].name, "orders");
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn group_by(self, group_of: impl Fn(&str) -> &str + Send + Sync + 'static) -> Self {
        Self { grouper: Some(TextGrouper(Arc::new(group_of))), ..self }
    }

    /// Asks the cache for its entries and their total weight whenever a snapshot is taken, on that thread.
    ///
    /// If the cache holds the monitor, let `size` hold the cache weakly and give `None` once it is gone.
    pub fn size(self, size: impl Fn() -> Option<(u64, u64)> + Send + Sync + 'static) -> Self {
        Self { size: Size::Asked(Box::new(size)), ..self }
    }

    /// Says that the cache is switched off, so that every lookup misses. The predictions say what a cache of the
    /// capacity would do, and no finding warns of the difference. Record the values that it would have stored as inserts.
    pub fn disabled(self) -> Self {
        Self { is_disabled: true, ..self }
    }

    /// Keeps the totals and the actual miss ratio, and predicts nothing. The monitor then takes under 4 KiB and exports
    /// at most 20 series, which suits an application with hundreds of caches.
    ///
    /// ```
    /// let tenant = cachescope::Monitor::builder("tenant-7").capacity(100).counters_only().build()?;
    /// tenant.record("ada", false);
    /// let ratio = tenant.snapshot().miss_ratio;
    /// assert_eq!((ratio.actual, ratio.reuse), (Some(1.0), None));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn counters_only(self) -> Self {
        Self { only_counts: true, ..self }
    }

    /// Takes the name even if a live monitor has it, as when a cache is built anew before the old one is dropped.
    ///
    /// The older monitor goes on working, but is not listed or exported unless it outlives this one. The exported
    /// counters go on from their last values, so they lack the older one's requests since it was last scraped.
    ///
    /// ```
    /// let build = || cachescope::Monitor::builder("users").capacity(100).take_over_name().build();
    /// let (old, new) = (build()?, build()?);
    /// assert_eq!((new.name(), cachescope::live_monitors().len()), ("users", 1));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn take_over_name(self) -> Self {
        Self { takes_over: true, ..self }
    }

    /// The policy to predict unless one is declared.
    pub(crate) fn assume(self, policy: ForeignPolicy) -> Self {
        Self { assumed: Some(policy.into()), ..self }
    }

    /// The policy that a wrapped cache is known to have, unless one is declared.
    pub(crate) fn policy_or(self, policy: Policy) -> Self {
        if self.declared.is_none() { self.policy(policy) } else { self }
    }

    /// The capacity that a wrapped cache has. At 0 it is switched off, and the builder's is the one to predict for.
    pub(crate) fn real_capacity(self, capacity: u64) -> Self {
        match (capacity, self.capacity) {
            (0, 0) => Self { has_no_capacity: true, ..self.disabled().counters_only() },
            (0, _) => self.disabled(),
            _ => self.capacity(capacity),
        }
    }

    /// The share of the capacity that one entry may take, if that is not all.
    #[cfg(any(feature = "quick_cache", feature = "quick_cache-0-6"))]
    pub(crate) fn admits(self, share: f64) -> Self {
        Self { admitted_share: Some(share), ..self }
    }

    /// The capacity, unless one has been given.
    pub(crate) fn capacity_or(self, capacity: u64) -> Self {
        if self.capacity == 0 { self.capacity(capacity) } else { self }
    }

    /// The same settings for another cache, which asks for no size and takes no name over.
    #[cfg(any(feature = "lru", feature = "lru-0-12", feature = "lru-0-16"))]
    pub(crate) fn sibling(&self) -> Self {
        let name = self.name.clone();
        let custom = self.custom.clone();
        let clock = self.clock.clone();
        let grouper = self.grouper.clone();
        Self { name, custom, clock, grouper, contents: None, size: Size::default(), takes_over: false, ..*self }
    }

    /// The parts of the cache that each follow the policy by themselves.
    pub(crate) fn shards(self, shards: usize) -> Self {
        Self { shards: shards.try_into().unwrap_or(u32::MAX), ..self }
    }

    /// What one of our caches knows of itself: its `overhead`, and the weight of each group of keys if it has groups.
    pub(crate) fn own_cache(self, unit: Unit, overhead: Overhead, contents: Option<Contents>) -> Self {
        Self { unit, overhead: Some(overhead), contents, ..self }
    }

    /// How one of our caches renews its entries.
    pub(crate) fn renewal(self, refresh: Refresh, has_jitter: bool) -> Self {
        Self { refresh, has_jitter, ..self }
    }

    /// Has snapshots ask a wrapped cache for the weight of each group, if the builder has groups.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn contents_by(self, reader: impl FnOnce(TextGrouper) -> Contents) -> Self {
        Self { contents: self.grouper.clone().map(reader), ..self }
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
    /// If a live monitor already has the name, this one is called `name#2`, unless it is to
    /// [take the name over](Self::take_over_name).
    ///
    /// # Errors
    /// If the name is blank, if the capacity, a window, a duration or the bytes of an entry are 0, or if a weighted
    /// capacity has bytes for each entry.
    pub fn build(self) -> Result<Monitor, ConfigError> {
        self.build_as(false)
    }

    /// Builds one monitor for many copies of a cache, such as one for each connection. The capacity is that of each.
    ///
    /// # Errors
    /// As for [`build`](Self::build).
    pub fn build_family(self) -> Result<Family, ConfigError> {
        let is_predicted = !self.only_counts;
        let declared = self.declared.filter(|&declared| declared == Eviction::Lru || !is_predicted);
        Self { declared, assumed: None, only_counts: true, ..self }.build_as(is_predicted).map(Family)
    }

    fn build_as(self, is_family: bool) -> Result<Monitor, ConfigError> {
        let subject = self.subject();
        self.check(subject)?;
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        let seed = mix(mix(self.seed.unwrap_or_else(|| RandomState::new().hash_one(id))));
        let clock = self.clock.clone();
        let common = |name| Common {
            hasher: KeyHasher::new(seed),
            name,
            id,
            clock,
            is_complete: self.complete,
            is_assumed: self.declared.is_none().into(),
            size: self.size,
            overhead: self.overhead,
            mishaps: Mishaps::default(),
            tap: RwLock::new(None),
            vacancies: Vacancies::default(),
            kin: is_family.then(|| Box::new(Kin::new(subject, seed))),
        };
        if self.only_counts {
            let custom_name = self.custom.map(|custom| custom.name.clone()).unwrap_or_default();
            let counting = |name| Counting::new(common(name), subject, custom_name, self.window);
            return Ok(registry::register(&self.name, self.takes_over, |name| {
                Monitor(Kind::Counting(counting(name).into()))
            }));
        }
        let calendar =
            Calendar { epoch: self.window.epoch(), origin: self.clock.nanos(), is_manual: self.clock.is_manual() };
        let supervisor = Supervisor::new(subject, Settings { custom: self.custom, calendar, seed });
        let filter = Filter::new(supervisor.rates(), self.clock.is_manual() && self.window != Window::All);
        let state = |name| State {
            common: common(name),
            needs_time: (subject.limits.is_some()
                || subject.refresh_after().is_some()
                || subject.eviction == Eviction::Moka
                || !subject.has_system_clock)
                .into(),
            reveals_keys: self.reveal_keys,
            groups: Groups::new(self.grouper, seed),
            contents: self.contents,
            filter,
            rows: Rows::new(mix(seed)),
            queue: Queue::default(),
            supervisor: Mutex::new(supervisor),
            names: Mutex::default(),
        };
        Ok(registry::register(&self.name, self.takes_over, |name| Monitor(Kind::Predicting(state(name).into()))))
    }

    fn subject(&self) -> Subject {
        let limit = |time: Option<Duration>| time.map_or(u64::MAX, nanos);
        let limits = Limits { live: limit(self.time_to_live), idle: limit(self.time_to_idle) };
        Subject {
            capacity: self.capacity,
            unit: self.unit,
            eviction: self.declared.or(self.assumed).unwrap_or(Eviction::Lru),
            window: self.working_set_window.filter(|_| self.declared == Some(Eviction::WorkingSet)),
            is_weighted: self.weighted,
            shards: self.shards.max(1),
            limits: self.time_to_live.or(self.time_to_idle).map(|_| limits),
            refresh: self.refresh,
            has_jitter: self.has_jitter,
            typical_lifetime: None,
            knows_stores: self.knows_stores,
            is_disabled: self.is_disabled,
            admitted_share: self.admitted_share.filter(|_| self.weighted).unwrap_or(1.0),
            has_system_clock: !self.clock.is_manual(),
            is_trace: self.window == Window::All,
        }
    }

    fn check(&self, subject: Subject) -> Result<(), ConfigError> {
        let window = if let Window::Last(duration) = self.window { Some(duration) } else { None };
        let durations = [("window", window), ("time_to_live", self.time_to_live), ("time_to_idle", self.time_to_idle)];
        if self.name.trim().is_empty() {
            Err(ConfigError::EmptyName)
        } else if self.clock.is_absent() {
            Err(ConfigError::NoClock)
        } else if let Some((setting, _)) = durations.iter().find(|(_, duration)| *duration == Some(Duration::ZERO)) {
            Err(ConfigError::ZeroDuration(setting))
        } else if self.unit == Unit::Byte && !self.weighted {
            Err(ConfigError::BytesWithoutWeights)
        } else if matches!(self.unit, Unit::Entry(_)) && self.weighted {
            Err(ConfigError::BytesOfWeightedEntries)
        } else {
            ConfigError::check(Subject { capacity: subject.capacity.max(self.has_no_capacity.into()), ..subject })
        }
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
