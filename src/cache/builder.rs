//! The settings of a cache.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use super::budget::Budget;
use super::core::{Core, Locked, Namer, Weigher};
use super::departures::Listener;
use super::expiry::Expiry;
use super::gauge::Gauges;
use super::groups::Grouper;
use super::layout::Layout;
use super::overhead::{Columns, overhead};
use super::shard::Shard;
use super::sync::{Mutex, Padded, RwLock};
use super::timers::{NEVER, Rules, Timers};
use super::{Cache, DefaultHashBuilder};
use crate::monitor::nanos;
use crate::policy::AnyOrder;
use crate::simulation::{Refresh, Unit};
use crate::{Cause, Clock, ConfigError, Monitor, MonitorBuilder, Policy, Window};

/// A little more than a snapshot shows of a key, so that it can tell that the text goes on.
const NAME_BYTES: usize = 128;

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
    refresh_after: Option<Duration>,
    jitter: Option<f64>,
    keeps_ages: bool,
    clock: Clock,
    window: Window,
    weigher: Option<Weigher<K, V>>,
    listener: Option<Listener<K, V>>,
    namer: Option<Namer<K>>,
    unit: Unit,
    grouper: Option<Grouper<K, V>>,
    is_disabled: bool,
    only_counts: bool,
    takes_over: bool,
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
            refresh_after: None,
            jitter: None,
            keeps_ages: false,
            clock: Clock::default(),
            window: Window::default(),
            weigher: None,
            listener: None,
            namer: None,
            unit: Unit::Undeclared,
            grouper: None,
            is_disabled: false,
            only_counts: false,
            takes_over: false,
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
    /// entries, and at most 64. A default number also falls, and rises again, with the entries that fit.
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
    /// It runs outside the cache's locks, except in [`Cache::compute`].
    pub fn weigher(mut self, weigher: impl Fn(&K, &V) -> u64 + Send + Sync + 'static) -> Self {
        self.settings.weigher = Some(Box::new(weigher));
        self
    }

    /// Says that the [`weigher`](Self::weigher) gives bytes. Every capacity is then shown in KiB, MiB or GiB, and a
    /// snapshot says what the cache takes [in all](crate::snapshot::Memory::total_bytes).
    ///
    /// Weigh what a key and its value own on the heap, or the value's own size if it owns nothing there. The cache adds
    /// its tables and its monitor to that total, but does not count them against the capacity.
    ///
    /// ```
    /// let pages = cachescope::Cache::builder("pages").capacity(64 << 20);
    /// let pages = pages.weigher(|_, page: &String| page.len() as u64).weights_are_bytes().build()?;
    /// pages.insert(7, "x".repeat(5_000));
    /// let memory = pages.monitor().snapshot().memory.unwrap();
    /// assert!(memory.used_bytes == Some(5_000) && memory.total_bytes > memory.used_bytes);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn weights_are_bytes(mut self) -> Self {
        self.settings.unit = Unit::Byte;
        self
    }

    /// The same for a cache without a weigher, whose entries take so many bytes on average.
    pub fn bytes_per_entry(mut self, bytes: u64) -> Self {
        self.settings.unit = Unit::Entry(bytes);
        self
    }

    /// Names the group of a key, such as its prefix, its table or its tenant. **The names appear in snapshots.** Each
    /// group has its share of the requests, the misses, the memory and the load time.
    ///
    /// `group_of` runs for sampled requests, and for up to about 8,000 entries in each snapshot. It may run under a
    /// shard's lock, and must not use the cache. A [`get`](Cache::get) that misses counts for the group of the insert
    /// that follows it, and for the rest if none does.
    ///
    /// ```
    /// let pages = cachescope::Cache::builder("pages").capacity(100);
    /// let pages = pages.group_by(|key: &String| key.split(':').next().unwrap_or("")).build()?;
    /// pages.get_or_insert_with("search:red shoes".to_owned(), || 7);
    /// assert_eq!(pages.monitor().snapshot().groups[0].name, "search");
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn group_by(mut self, group_of: impl Fn(&K) -> &str + Send + Sync + 'static) -> Self
    where
        K: Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        self.settings.grouper = Some(Grouper::new(group_of));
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

    /// Has a loading call reload an entry that is older than this, so that a key in use never expires under its callers.
    ///
    /// One caller reloads, and gets the new value or else the old one. All others get the old one without waiting, and
    /// with [`Load::run_spawning`](crate::Load::run_spawning) so does that one. [`get`](Cache::get) reloads nothing.
    ///
    /// A reload that fails, panics or is cancelled leaves the old value until it expires, and is tried again after a
    /// quarter of this time or of the rest of the time to live, whichever is less. A write during a reload wins over it.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let (clock, seconds) = (cachescope::Clock::manual(), Duration::from_secs);
    /// let cache = cachescope::Cache::builder("rates").capacity(100).time_to_live(seconds(600)).refresh_after(seconds(60));
    /// let cache = cache.clock(clock.clone()).build()?;
    /// cache.insert("EUR", 110);
    /// clock.advance(seconds(60));
    /// assert_eq!(cache.try_get_or_insert_with("EUR", || Err("the bank is closed")), Ok(110));
    /// clock.advance(seconds(15));
    /// assert_eq!(cache.get_or_insert_with("EUR", || 112), 112);
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn refresh_after(mut self, time: Duration) -> Self {
        self.settings.refresh_after = Some(time);
        self.keep_ages()
    }

    /// Shortens each time to live, an entry's own too, by a random share of up to this, so that entries that were stored
    /// together do not expire together. With 0.1 each lives for 90 to 100% of its time.
    pub fn ttl_jitter(mut self, share: f64) -> Self {
        self.settings.jitter = Some(share).filter(|&share| share != 0.0);
        self.keep_ages()
    }

    /// Keeps the time at which each value was stored, for [`Cache::lifetime`]. That takes 16 bytes an entry, beside its
    /// timer. [`refresh_after`](Self::refresh_after) and [`ttl_jitter`](Self::ttl_jitter) imply it.
    pub fn keep_ages(mut self) -> Self {
        self.settings.keeps_ages = true;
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
    ///
    /// Each insert then formats its key, outside the cache's locks, and the entry keeps up to 128 bytes of the text.
    pub fn reveal_keys(mut self) -> Self
    where
        K: fmt::Display,
    {
        self.settings.namer = Some(|key| {
            let text = key.to_string();
            text[..(0..=NAME_BYTES).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0)].into()
        });
        self
    }

    /// Switches caching off: nothing is stored, and every request misses. Concurrent callers still share a load, and the
    /// monitor predicts what a cache of the capacity would do.
    ///
    /// ```
    /// let cache = cachescope::Cache::builder("squares").capacity(100).disabled().build()?;
    /// (0..1_000).for_each(|number| _ = cache.get_or_insert_with(number % 10, || number));
    /// let ratio = cache.monitor().snapshot().miss_ratio;
    /// assert!(cache.is_empty() && ratio.actual == Some(1.0) && ratio.reuse < Some(0.02));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    pub fn disabled(mut self) -> Self {
        self.settings.is_disabled = true;
        self
    }

    /// Gives the cache a monitor that [only counts](MonitorBuilder::counters_only).
    ///
    /// It also gets one shard for each 8,192 entries by default, so that a small one takes under 4 KiB when empty.
    pub fn counters_only(mut self) -> Self {
        self.settings.only_counts = true;
        self
    }

    /// [Takes the name over](MonitorBuilder::take_over_name) from a live cache that has it, as on a reload of settings.
    pub fn take_over_name(mut self) -> Self {
        self.settings.takes_over = true;
        self
    }

    /// Builds the cache and its monitor. If a live monitor already has the name, this one is called `name#2`, unless it
    /// is to [take the name over](Self::take_over_name).
    ///
    /// # Errors
    /// If the name is blank, if the capacity, the number of shards, a window, a duration or the bytes of an entry are
    /// 0, if the jitter is no share from 0 to 1, or if the way in which bytes are declared does not fit whether there is a weigher.
    pub fn build(self) -> Result<Cache<K, V, S>, ConfigError> {
        let Self { settings, hasher } = self;
        if settings.shards == Some(0) {
            return Err(ConfigError::ZeroShards);
        }
        if settings.refresh_after == Some(Duration::ZERO) {
            return Err(ConfigError::ZeroDuration("refresh_after"));
        }
        if settings.jitter.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return Err(ConfigError::JitterOutOfRange);
        }
        let (is_weighted, namer) = (settings.weigher.is_some(), settings.namer.filter(|_| !settings.only_counts));
        let layout =
            Layout::new(settings.shards, settings.capacity, settings.policy, is_weighted, settings.only_counts);
        let count = usize::from(layout.shards());
        let gauges = Gauges::new(count);

        let has_timers = settings.time_to_live.or(settings.time_to_idle).is_some() || settings.keeps_ages;
        let [time_to_live, time_to_idle, refresh_after] =
            [settings.time_to_live, settings.time_to_idle, settings.refresh_after]
                .map(|time| time.map_or(NEVER, nanos));
        let rules = Rules { time_to_idle, refresh_after, keeps_ages: settings.keeps_ages };
        if has_timers {
            layout.set_timed();
        }
        let seed = settings.seed.unwrap_or_else(|| RandomState::new().hash_one(()));
        let shard = |(number, order)| {
            let timers = has_timers.then(|| Timers::new(0, rules));
            Locked(RwLock::new(Shard::new(number, count as u16, order, is_weighted, timers)))
        };
        let orders: Vec<_> = AnyOrder::for_shards(settings.policy, count, seed).collect();
        let shares_hits = orders[0].shares_hits();
        let shards = (0..count as u16).zip(orders).map(shard).collect();

        let columns = Columns {
            has_weights: is_weighted,
            has_idle_timers: settings.time_to_idle.is_some(),
            has_ages: rules.keeps_ages,
        };
        let overhead = overhead::<K, V>(settings.policy, count, columns);
        let contents = settings.grouper.as_ref().map(|grouper| grouper.contents(&shards));
        let refresh = settings.refresh_after.map_or(Refresh::Off, |_| Refresh::After(refresh_after));
        let monitor =
            settings.monitor().shards(count).size(gauges.reader()).renewal(refresh, settings.jitter.is_some());
        let monitor = monitor.own_cache(settings.unit, overhead, contents).build()?;
        let core = Core {
            shares_hits,
            shards,
            layout,
            hasher: match hasher {
                Hasher::FromSeed(make) => make(settings.seed),
                Hasher::Given(hasher) => hasher,
            },
            monitor,
            is_plain: !is_weighted && namer.is_none() && settings.jitter.is_none() && !settings.is_disabled,
            is_disabled: settings.is_disabled,
            weigher: settings.weigher,
            listener: settings.listener,
            namer,
            group_of: settings.grouper.map(|grouper| grouper.group_of),
            expiry: Expiry::new(settings.clock, time_to_live, rules, settings.jitter.map(|share| (share, seed))),
            gauges,
            budget: Budget::new(settings.capacity, count),
            settling: Padded(Mutex::new(())),
            sweeping: Padded(Mutex::new(0)),
        };
        Ok(Cache { core: Arc::new(core) })
    }
}

impl<K, V> Settings<K, V> {
    fn monitor(&self) -> MonitorBuilder {
        let mut monitor = Monitor::builder(&self.name).capacity(self.capacity).policy(self.policy);
        monitor = monitor.window(self.window).clock(self.clock.clone()).complete().records_every_store();
        monitor = self.seed.into_iter().fold(monitor, MonitorBuilder::seed);
        monitor = self.time_to_live.into_iter().fold(monitor, MonitorBuilder::time_to_live);
        monitor = self.time_to_idle.into_iter().fold(monitor, MonitorBuilder::time_to_idle);
        let switches = [
            self.weigher.is_some().then_some(MonitorBuilder::weighted as fn(_) -> _),
            self.namer.is_some().then_some(MonitorBuilder::reveal_keys),
            self.is_disabled.then_some(MonitorBuilder::disabled),
            self.only_counts.then_some(MonitorBuilder::counters_only),
            self.takes_over.then_some(MonitorBuilder::take_over_name),
        ];
        switches.into_iter().flatten().fold(monitor, |monitor, switch| switch(monitor))
    }
}

impl<K, V, S> fmt::Debug for CacheBuilder<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { name, capacity, policy, .. } = &self.settings;
        let mut builder = f.debug_struct("CacheBuilder");
        builder.field("name", name).field("capacity", capacity).field("policy", policy).finish_non_exhaustive()
    }
}
