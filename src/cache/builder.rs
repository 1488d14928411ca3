//! The settings of a cache.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use super::budget::Budget;
use super::core::{Core, Namer, Weigher};
use super::gauge::Gauges;
use super::leavers::Listener;
use super::shard::Shard;
use super::sync::atomic::AtomicBool;
use super::sync::{Mutex, Padded, RwLock};
use super::timers::{NEVER, Timers};
use super::{Cache, DefaultHashBuilder};
use crate::monitor::nanos;
use crate::policy::AnyOrder;
use crate::{Cause, Clock, ConfigError, Monitor, MonitorBuilder, Policy, Window};

const MAX_SHARDS: usize = 1024;

/// The settings of a [`Cache`]. Only the capacity is required.
///
/// ```
/// use std::time::Duration;
/// use cachescope::{Cache, Policy};
///
/// let pages: Cache<String, Vec<u8>> = Cache::builder("pages")
///     .capacity(64 << 20)
///     .weigher(|path: &String, body: &Vec<u8>| (path.len() + body.len()) as u64)
///     .policy(Policy::Fifo)
///     .time_to_live(Duration::from_secs(300))
///     .on_evict(|path, _body, cause| println!("{path} left: {cause:?}"))
///     .build()?;
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[must_use]
pub struct CacheBuilder<K, V, S = DefaultHashBuilder> {
    settings: Settings<K, V>,
    hasher: Hasher<S>,
}

struct Settings<K, V> {
    name: String,
    capacity: u64,
    policy: Policy,
    shards: Option<usize>,
    seed: Option<u64>,
    time_to_live: Option<Duration>,
    time_to_idle: Option<Duration>,
    clock: Clock,
    window: Window,
    weigher: Option<Weigher<K, V>>,
    listener: Option<Listener<K, V>>,
    namer: Option<Namer<K>>,
}

enum Hasher<S> {
    FromSeed(fn(Option<u64>) -> S),
    Given(S),
}

impl<K, V> CacheBuilder<K, V> {
    pub(super) fn new(name: String) -> Self {
        let settings = Settings {
            name,
            capacity: 0,
            policy: Policy::default(),
            shards: None,
            seed: None,
            time_to_live: None,
            time_to_idle: None,
            clock: Clock::default(),
            window: Window::default(),
            weigher: None,
            listener: None,
            namer: None,
        };
        Self { settings, hasher: Hasher::FromSeed(DefaultHashBuilder::new) }
    }
}

impl<K, V, S> CacheBuilder<K, V, S> {
    /// The most entries, or with a [`weigher`](Self::weigher) their greatest total weight. Nothing is allocated ahead.
    pub fn capacity(mut self, capacity: u64) -> Self {
        self.settings.capacity = capacity;
        self
    }

    /// Which entry leaves a full cache: by default the least recently used.
    pub fn policy(mut self, policy: Policy) -> Self {
        self.settings.policy = policy;
        self
    }

    /// The number of independently locked parts, of which at most 1,024 are made. They share one capacity.
    ///
    /// One shard follows the policy exactly; more let threads work in parallel. By default there is one for each 256
    /// entries, and at most 64.
    pub fn shards(mut self, shards: usize) -> Self {
        self.settings.shards = Some(shards);
        self
    }

    /// Seeds the default hasher, [`Policy::Random`] and the monitor's sampling, so that the same calls from one thread
    /// give the same results in every run. Leave it out where others choose the keys.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Gives each entry a weight, such as its bytes, when it is stored. A weight of 0 counts as 1.
    ///
    /// It may run under a shard's lock, and must not use the cache.
    pub fn weigher(mut self, weigher: impl Fn(&K, &V) -> u64 + Send + Sync + 'static) -> Self {
        self.settings.weigher = Some(Box::new(weigher));
        self
    }

    /// Lets an entry expire this long after its value was stored.
    pub fn time_to_live(mut self, time: Duration) -> Self {
        self.settings.time_to_live = Some(time);
        self
    }

    /// Lets an entry expire this long after it was last requested or written.
    pub fn time_to_idle(mut self, time: Duration) -> Self {
        self.settings.time_to_idle = Some(time);
        self
    }

    /// Hands each entry that leaves to `listener`, with the cause.
    ///
    /// It runs on the thread whose call took the entry out, before that call returns and outside the cache's locks, so
    /// it may use the cache. It is not told of a rejected value, nor of the entries that are dropped with the cache.
    pub fn on_evict(mut self, listener: impl Fn(K, V, Cause) + Send + Sync + 'static) -> Self {
        self.settings.listener = Some(Box::new(listener));
        self
    }

    /// Hashes keys with `hasher` instead of a [`DefaultHashBuilder`].
    pub fn hasher<T: BuildHasher>(self, hasher: T) -> CacheBuilder<K, V, T> {
        CacheBuilder { settings: self.settings, hasher: Hasher::Given(hasher) }
    }

    /// The clock for expiry and for the monitor. Tests can drive a [manual](Clock::manual) one.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.settings.clock = clock;
        self
    }

    /// The requests that the monitor's ratios describe: by default those of the last 60 seconds.
    pub fn window(mut self, window: Window) -> Self {
        self.settings.window = window;
        self
    }

    /// **Lets the text of the hottest keys appear in snapshots**, and so wherever those are served.
    pub fn reveal_keys(mut self) -> Self
    where
        K: fmt::Display,
    {
        self.settings.namer = Some(K::to_string);
        self
    }

    /// Builds the cache and its monitor. If a live monitor already has the name, this one is called `name#2`.
    ///
    /// # Errors
    /// If the name is blank, or the capacity, the number of shards, a window or a duration is 0.
    pub fn build(self) -> Result<Cache<K, V, S>, ConfigError> {
        let Self { settings, hasher } = self;
        let count = settings.shard_count()?;
        let gauges = Gauges::new(count);
        let monitor = settings.monitor().shards(count).size(gauges.reader()).build()?;

        let has_timers = settings.time_to_live.or(settings.time_to_idle).is_some();
        let seed = settings.seed.unwrap_or_else(|| RandomState::new().hash_one(()));
        let shard = |order| {
            let timers = has_timers.then(|| Timers::new(0, settings.time_to_idle.map_or(NEVER, nanos)));
            Padded(RwLock::new(Shard::new(order, settings.weigher.is_some(), timers)))
        };
        let orders: Vec<_> = AnyOrder::for_shards(settings.policy, count, seed).collect();
        let core = Core {
            shares_hits: orders[0].shares_hits(),
            lapses_lazily: settings.policy.window().is_some() && count > 1 && !has_timers,
            shards: orders.into_iter().map(shard).collect(),
            hasher: match hasher {
                Hasher::FromSeed(make) => make(settings.seed),
                Hasher::Given(hasher) => hasher,
            },
            monitor,
            is_mortal: AtomicBool::new(has_timers || settings.policy.window().is_some()),
            has_backlog: AtomicBool::new(false),
            weigher: settings.weigher,
            listener: settings.listener,
            namer: settings.namer,
            time_to_live: settings.time_to_live.map_or(NEVER, nanos),
            clock: settings.clock,
            gauges,
            budget: Budget::new(settings.capacity, count),
            settling: Padded(Mutex::new(())),
        };
        Ok(Cache { core: Arc::new(core) })
    }
}

impl<K, V> Settings<K, V> {
    fn shard_count(&self) -> Result<usize, ConfigError> {
        // Weights are unknown as yet, and larger caches tend to hold larger entries.
        let entries = if self.weigher.is_some() { 2 * self.capacity.isqrt() } else { self.capacity };
        let entries = entries.min(self.policy.window().unwrap_or(u64::MAX));
        match self.shards {
            Some(0) => Err(ConfigError::ZeroShards),
            Some(shards) => Ok(shards.min(MAX_SHARDS)),
            None => Ok((entries / 256).clamp(1, 64) as usize),
        }
    }

    fn monitor(&self) -> MonitorBuilder {
        let mut monitor = Monitor::builder(&self.name).capacity(self.capacity).policy(self.policy);
        monitor = monitor.window(self.window).clock(self.clock.clone()).complete().records_every_store();
        monitor = self.seed.into_iter().fold(monitor, MonitorBuilder::seed);
        monitor = self.time_to_live.into_iter().fold(monitor, MonitorBuilder::time_to_live);
        monitor = self.time_to_idle.into_iter().fold(monitor, MonitorBuilder::time_to_idle);
        if self.weigher.is_some() {
            monitor = monitor.weighted();
        }
        if self.namer.is_some() { monitor.reveal_keys() } else { monitor }
    }
}

impl<K, V, S> fmt::Debug for CacheBuilder<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { name, capacity, policy, .. } = &self.settings;
        let mut builder = f.debug_struct("CacheBuilder");
        builder.field("name", name).field("capacity", capacity).field("policy", policy).finish_non_exhaustive()
    }
}
