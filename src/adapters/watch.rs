//! What the wrappers that [`wrapper!`](crate::wrapper) writes tell their monitor or their family.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use super::lookup::{Load, Outcome};
use crate::monitor::{Cause, ConfigError, Family, HashedKey, Member, Monitor, MonitorBuilder};
use crate::policy::{ForeignPolicy, Policy};

/// What a cache tells of its settings, for a [`wrapper!`](crate::wrapper) with a table of its own.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Facts {
    capacity: u64,
    known: Option<Policy>,
    assumed: Option<ForeignPolicy>,
    shards: usize,
    lifetimes: [Option<Duration>; 2],
}

impl Facts {
    /// A cache of this capacity, which is assumed to be LRU. 0 stands for one that is switched off, and `usize::MAX` or
    /// more for one without a bound.
    pub fn new(capacity: u64) -> Self {
        Self { capacity, known: None, assumed: None, shards: 1, lifetimes: [None; 2] }
    }

    /// It is known to have this policy.
    pub fn policy(self, policy: Policy) -> Self {
        Self { known: Some(policy), ..self }
    }

    /// It is assumed to have this one.
    pub fn assume(self, policy: ForeignPolicy) -> Self {
        Self { assumed: Some(policy), ..self }
    }

    /// It has so many parts that each follow the policy by themselves.
    pub fn shards(self, shards: usize) -> Self {
        Self { shards, ..self }
    }

    /// Its time to live and its time to idle.
    pub fn lifetimes(self, to_live: Option<Duration>, to_idle: Option<Duration>) -> Self {
        Self { lifetimes: [to_live, to_idle].map(|time| time.map(|time| time.max(Duration::from_nanos(1)))), ..self }
    }

    fn describe(self, monitor: MonitorBuilder) -> MonitorBuilder {
        let is_unbounded = self.capacity >= usize::MAX as u64;
        let monitor =
            if is_unbounded { monitor.capacity_or(self.capacity) } else { monitor.real_capacity(self.capacity) };
        let monitor = self.known.into_iter().fold(monitor.shards(self.shards), MonitorBuilder::policy_or);
        let monitor = self.assumed.into_iter().fold(monitor, MonitorBuilder::assume);
        let monitor = self.lifetimes[0].into_iter().fold(monitor, MonitorBuilder::time_to_live);
        self.lifetimes[1].into_iter().fold(monitor, MonitorBuilder::time_to_idle)
    }
}

/// What `wrap` takes: a name, a [`MonitorBuilder`], or a [`Family`] for the cache to join.
#[derive(Debug)]
pub struct Watcher(Choice);

#[derive(Debug)]
enum Choice {
    Own(Box<MonitorBuilder>),
    Family(Family),
}

impl<T: Into<MonitorBuilder>> From<T> for Watcher {
    fn from(monitor: T) -> Self {
        Self(Choice::Own(Box::new(monitor.into())))
    }
}

impl From<&Family> for Watcher {
    fn from(family: &Family) -> Self {
        Self(Choice::Family(family.clone()))
    }
}

impl Watcher {
    #[doc(hidden)]
    pub fn with(self, change: impl FnOnce(MonitorBuilder) -> MonitorBuilder) -> Self {
        if let Choice::Own(monitor) = self.0 { change(*monitor).into() } else { self }
    }
}

#[doc(hidden)]
#[derive(Clone, Debug)]
pub enum Watch {
    Own(Monitor),
    Member(Arc<Member>),
}

/// What a removal gives.
#[doc(hidden)]
pub trait Removed {
    fn was_present(&self) -> bool;
}

impl<T> Removed for Option<T> {
    fn was_present(&self) -> bool {
        self.is_some()
    }
}

impl Removed for bool {
    fn was_present(&self) -> bool {
        *self
    }
}

impl Watch {
    pub fn new(watcher: Watcher, facts: Facts, is_empty: bool) -> Result<Self, ConfigError> {
        Ok(match watcher.0 {
            // Nothing tells which keys a cache holds that is not empty.
            Choice::Own(monitor) if is_empty => Self::Own(facts.describe(*monitor).records_every_store().build()?),
            Choice::Own(monitor) => Self::Own(facts.describe(*monitor).build()?),
            Choice::Family(family) => Self::Member(Arc::new(family.member())),
        })
    }

    #[inline]
    pub fn monitor(&self) -> &Monitor {
        match self {
            Self::Own(monitor) => monitor,
            Self::Member(member) => member.monitor(),
        }
    }

    #[inline]
    pub fn lookup<Q: Hash + ?Sized>(&self, key: &Q, was_hit: bool) {
        match self {
            Self::Own(monitor) => monitor.record(key, was_hit),
            Self::Member(member) => member.request(member.monitor().hash(key), was_hit, None, false),
        }
    }

    #[inline]
    pub fn store<Q: Hash + ?Sized>(&self, key: &Q, weight: Option<u64>) {
        self.stored(self.monitor().hash_to_store(key), weight);
    }

    fn stored(&self, hash: u64, weight: Option<u64>) {
        match self {
            Self::Own(monitor) => monitor.stored(hash, weight, None, false, 0),
            Self::Member(member) => member.stored(hash, weight),
        }
    }

    /// It comes before the removal, and [`removed`](Self::removed) after it.
    pub fn removing<Q: Hash + ?Sized>(&self, key: &Q) {
        match self {
            Self::Own(monitor) => monitor.invalidated(monitor.hash(key)),
            Self::Member(member) => member.record_removal(key, false),
        }
    }

    pub fn removed(&self, outcome: &impl Removed) {
        self.monitor().count_departures(Cause::Removed, outcome.was_present().into());
    }

    pub fn clearing(&self, (entries, _): (u64, u64)) {
        match self {
            Self::Own(monitor) => monitor.record_clear(entries),
            Self::Member(member) => member.record_clear(entries),
        }
    }

    /// A family's size and capacity are not those of one member.
    #[inline]
    pub fn tell_size(&self, (entries, weight): (u64, u64)) {
        if let Self::Own(monitor) = self {
            monitor.set_size(entries, weight);
        }
    }

    pub fn resized(&self, facts: Facts) {
        if let Self::Own(monitor) = self {
            monitor.switch_on(facts.capacity.max(1));
        }
    }

    /// Starts a call that may run a loader.
    pub fn loading<Q: Hash + ?Sized>(&self, key: &Q) -> Loading<'_> {
        Loading { watch: self, key: self.monitor().hashed(key), is_recorded: false }
    }
}

/// Records exactly one request, however the call ends.
#[doc(hidden)]
pub struct Loading<'a> {
    watch: &'a Watch,
    key: HashedKey,
    is_recorded: bool,
}

/// A loader that is running. It has failed if this is dropped.
#[doc(hidden)]
pub struct Running<'a>(&'a Watch, Load<'a>);

impl<'a> Loading<'a> {
    pub fn start(&mut self) -> Running<'a> {
        self.record(false);
        Running(self.watch, Load::start(self.watch.monitor(), self.key.hash))
    }

    /// Ends a call, which was a hit unless the caller's own loader ran.
    pub fn end(mut self) {
        self.record(true);
    }

    fn record(&mut self, was_hit: bool) {
        match self.watch {
            _ if std::mem::replace(&mut self.is_recorded, true) => {}
            Watch::Own(monitor) => monitor.request_hashed(self.key, was_hit, None),
            Watch::Member(member) => member.request(self.key.hash, was_hit, None, false),
        }
    }
}

impl Running<'_> {
    pub fn stores(self, weight: Option<u64>) {
        self.0.stored(self.1.end(Outcome::Value), weight);
    }
}

impl Drop for Loading<'_> {
    fn drop(&mut self) {
        self.record(false);
    }
}

impl fmt::Debug for Loading<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.watch.fmt(f)
    }
}

impl fmt::Debug for Running<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
