//! One cache of a replay: one of ours, or the real moka or quick_cache behind its wrapper.

use std::hash::Hash;
use std::time::Duration;

use super::error::{Error, Result};
use crate::adapters::Moka;
#[cfg(feature = "quick_cache")]
use crate::adapters::QuickCache;
use crate::trace::{Event, Operation};
use crate::{Cache, CacheBuilder, Clock, ForeignPolicy, Monitor, MonitorBuilder, Policy, Window};

use super::deadlines::Deadlines;
use super::groups::{Key, Stored};
use super::setup::{Kind, Setup};

/// A value is its own weight.
#[cfg(feature = "quick_cache")]
#[derive(Clone, Copy)]
struct ByValue;

#[cfg(feature = "quick_cache")]
impl quick_cache::Weighter<u64, u64> for ByValue {
    fn weight(&self, _key: &u64, &weight: &u64) -> u64 {
        weight.max(1)
    }
}

enum Store {
    Ours(Cache<u64, u64>),
    Grouped(Cache<Key, u64>),
    Moka(Moka<u64, u32>),
    #[cfg(feature = "quick_cache")]
    QuickCache(QuickCache<u64, u64>),
    #[cfg(feature = "quick_cache")]
    WeightedQuickCache(QuickCache<u64, u64, ByValue>),
}

/// What the requests came to.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub misses: u64,
    pub missed_bytes: u128,
}

impl Score {
    fn miss(&mut self, weight: u64) {
        (self.misses, self.missed_bytes) = (self.misses + 1, self.missed_bytes + u128::from(weight));
    }
}

/// Keeps `work` out of the loop of lookups, which it would slow down.
#[inline(never)]
fn rarely<T>(work: impl FnOnce() -> T) -> T {
    work()
}

pub(super) struct Contender {
    pub setup: Setup,
    store: Store,
    /// The trace's time, for one of ours.
    clock: Clock,
    now: u64,
    deadlines: Deadlines,
    stored: Stored,
    pub score: Score,
}

fn ours<K: Hash + Eq + 'static>(setup: &Setup, policy: Policy, clock: Clock) -> CacheBuilder<K, u64> {
    let mut builder = Cache::builder(setup.name()).capacity(setup.capacity).policy(policy).shards(1);
    builder = builder.seed(setup.seed).window(Window::All).clock(clock);
    if let Some(time) = setup.time_to_live {
        builder = builder.time_to_live(time);
    }
    if let Some(time) = setup.time_to_idle {
        builder = builder.time_to_idle(time);
    }
    if let Some(bytes) = setup.bytes_per_entry {
        builder = builder.bytes_per_entry(bytes);
    }
    if setup.is_weighted {
        builder = builder.weigher(|_, &weight| weight).weights_are_bytes();
    }
    if setup.only_counts { builder.counters_only() } else { builder }
}

fn foreign(setup: &Setup, policy: ForeignPolicy, stored: Stored) -> MonitorBuilder {
    let mut builder = Monitor::builder(setup.name()).foreign_policy(policy).seed(setup.seed).window(Window::All);
    if let Some(bytes) = setup.bytes_per_entry {
        builder = builder.bytes_per_entry(bytes);
    }
    if setup.is_weighted {
        builder = builder.weights_are_bytes();
    }
    if setup.is_grouped {
        builder = builder.group_by(move |key| stored.group_of(key));
    }
    if setup.only_counts { builder.counters_only() } else { builder }
}

impl Store {
    /// Every cache that has shards gets one.
    fn new(setup: &Setup, clock: Clock, stored: &Stored) -> Result<Self> {
        let Setup { capacity, is_weighted, .. } = *setup;
        let monitor = |policy| foreign(setup, policy, stored.clone());
        Ok(match setup.kind {
            Kind::Ours(policy) if setup.is_grouped => {
                Self::Grouped(ours(setup, policy, clock).group_by(|key: &Key| key.group()).build()?)
            }
            Kind::Ours(policy) => Self::Ours(ours(setup, policy, clock).build()?),
            Kind::Moka if is_weighted => {
                let weigh = |_: &u64, weight: &u32| (*weight).max(1);
                let cache = moka::sync::Cache::builder().max_capacity(capacity).weigher(weigh).build();
                Self::Moka(Moka::wrap_weighted(monitor(ForeignPolicy::Moka), cache, weigh)?)
            }
            Kind::Moka => Self::Moka(Moka::wrap(monitor(ForeignPolicy::Moka), moka::sync::Cache::new(capacity))?),
            #[cfg(not(feature = "quick_cache"))]
            Kind::QuickCache => return Err(Error::Other("quick_cache needs the feature of that name".to_owned())),
            #[cfg(feature = "quick_cache")]
            Kind::QuickCache => {
                let options = quick_cache::OptionsBuilder::new().shards(1).weight_capacity(capacity).build();
                let options = options.map_err(|error| Error::Other(error.to_string()))?;
                let (monitor, (hasher, lifecycle)) = (monitor(ForeignPolicy::QuickCache), Default::default());
                if is_weighted {
                    let cache = quick_cache::sync::Cache::with_options(options, ByValue, hasher, lifecycle);
                    Self::WeightedQuickCache(QuickCache::wrap_weighted(monitor, cache, ByValue)?)
                } else {
                    let cache =
                        quick_cache::sync::Cache::with_options(options, quick_cache::UnitWeighter, hasher, lifecycle);
                    Self::QuickCache(QuickCache::wrap(monitor, cache)?)
                }
            }
        })
    }
}

impl Contender {
    pub fn new(setup: Setup) -> Result<Self> {
        let (clock, deadlines) = (Clock::manual(), Deadlines::new(setup.time_to_live, setup.time_to_idle));
        let stored = Stored::default();
        let store = Store::new(&setup, clock.clone(), &stored)?;
        Ok(Self { setup, store, clock, now: 0, deadlines, stored, score: Score::default() })
    }

    /// Does what the events say. A miss stores its key.
    pub fn play(&mut self, events: &[Event]) -> Result<()> {
        let deadlines = &mut self.deadlines;
        macro_rules! play {
            ($cache:ident, $clear:ident, |$event:ident| $before:expr, $store:expr) => {
                for $event in events {
                    $before;
                    match $event.operation {
                        Operation::Lookup | Operation::Probe if $cache.get(&$event.key).is_some() => continue,
                        Operation::Lookup | Operation::Probe => self.score.miss($event.weight),
                        _ => {
                            rarely(|| match $event.operation {
                                Operation::Remove => _ = $cache.remove(&$event.key),
                                Operation::Clear => $cache.$clear(),
                                _ => {}
                            });
                        }
                    }
                    if matches!($event.operation, Operation::Lookup | Operation::Write) {
                        $store;
                    }
                }
            };
        }
        macro_rules! play_foreign {
            ($cache:ident, $clear:ident, $value:ty) => {
                play!($cache, $clear, |event| deadlines.pass(event, |key| _ = $cache.remove(key)), {
                    deadlines.store(event, |key| $cache.contains_key(key));
                    self.stored.store(|key| $cache.contains_key(key));
                    $cache.insert(event.key, event.weight as $value)
                })
            };
        }
        macro_rules! play_ours {
            ($cache:ident, |$event:ident| $key:expr) => {
                play!(
                    $cache,
                    clear,
                    |$event| if $event.nanos > self.now {
                        let passed = $event.nanos - std::mem::replace(&mut self.now, $event.nanos);
                        self.clock.advance(Duration::from_nanos(passed));
                    },
                    match $event.time_to_live() {
                        None => $cache.insert($key, $event.weight),
                        Some(time) => rarely(|| $cache.insert_with_ttl($key, $event.weight, time)),
                    }
                )
            };
        }
        match &self.store {
            Store::Ours(cache) => play_ours!(cache, |event| event.key),
            Store::Grouped(cache) => play_ours!(cache, |event| Key::playing()),
            #[cfg(feature = "quick_cache")]
            Store::QuickCache(cache) => play_foreign!(cache, clear, u64),
            #[cfg(feature = "quick_cache")]
            Store::WeightedQuickCache(cache) => play_foreign!(cache, clear, u64),
            Store::Moka(cache) => {
                let heaviest = events.iter().map(|event| event.weight).max().unwrap_or(0);
                if heaviest > u32::MAX.into() {
                    return Err(Error::Other(format!(
                        "moka takes no size of 4 GiB or more, and a request has {heaviest}"
                    )));
                }
                play_foreign!(cache, invalidate_all, u32);
            }
        }
        Ok(())
    }

    pub fn monitor(&self) -> &Monitor {
        match &self.store {
            Store::Ours(cache) => cache.monitor(),
            Store::Grouped(cache) => cache.monitor(),
            Store::Moka(cache) => cache.monitor(),
            #[cfg(feature = "quick_cache")]
            Store::QuickCache(cache) => cache.monitor(),
            #[cfg(feature = "quick_cache")]
            Store::WeightedQuickCache(cache) => cache.monitor(),
        }
    }
}
