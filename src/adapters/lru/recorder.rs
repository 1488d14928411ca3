//! What a wrapper of any version tells its monitor.

use std::collections::HashSet;
use std::hash::Hash;

use crate::adapters::lookup::Lookup;
use crate::monitor::{Cause, ConfigError, HashedKey, Monitor, MonitorBuilder};
use crate::policy::Policy;

pub(super) struct Recorder {
    pub monitor: Monitor,
    /// For the monitor of a clone.
    settings: Box<MonitorBuilder>,
    /// The hashes of entries that were made the next to leave. They would leave a cache of any size as soon.
    pub demoted: HashSet<u64>,
}

/// What is known before a write. Afterwards the key is gone, and the cache may still be borrowed.
pub(super) struct Write {
    pub key: HashedKey,
    pub entries: usize,
    pub is_full: bool,
    /// The hash of the next entry to leave, if any entry has been demoted.
    pub victim: Option<u64>,
}

impl Recorder {
    /// For a cache of this `capacity` that holds `keys`, from the least recently used on.
    pub fn new<'a, K: Hash + 'a>(
        monitor: MonitorBuilder,
        capacity: usize,
        keys: impl ExactSizeIterator<Item = &'a K>,
    ) -> Result<Self, ConfigError> {
        // An application that trims an unbounded cache itself knows its real capacity.
        let monitor = if capacity == usize::MAX {
            monitor.capacity_or(capacity as u64)
        } else {
            monitor.capacity(capacity as u64)
        };
        let monitor = monitor.policy(Policy::Lru).complete().records_every_store();
        let recorder =
            Self { settings: Box::new(monitor.sibling()), monitor: monitor.build()?, demoted: HashSet::new() };
        recorder.tell_size(keys.len());
        keys.for_each(|key| recorder.monitor.found_stored(key, None));
        Ok(recorder)
    }

    /// The same for a clone of the cache.
    pub fn sibling<'a, K: Hash + 'a>(&self, capacity: usize, keys: impl ExactSizeIterator<Item = &'a K>) -> Self {
        Self::new(self.settings.sibling(), capacity, keys).expect("these settings have been built before")
    }

    pub fn record(&mut self, write: Write, replaced: bool) {
        self.monitor.name_group(write.key.hash, |_| write.key.group);
        let evicts = !replaced && write.is_full;
        self.monitor.stored(write.key.hash, None, None, replaced, evicts.into());
        self.tell_size(write.entries + usize::from(!replaced && !evicts));
        self.used(write.key.hash);
        if let Some(victim) = write.victim.filter(|_| evicts) {
            self.evicted(victim);
        }
    }

    /// Records a call that may run a loader.
    pub fn loading<R>(&mut self, write: Write, call: impl FnOnce(&mut Lookup<'_>) -> R) -> R {
        let mut lookup = Lookup::new(&self.monitor, write.key, None);
        let result = call(&mut lookup);
        if lookup.found() {
            self.record(write, false)
        } else {
            self.used(write.key.hash)
        }
        result
    }

    pub fn request<Q: Hash + ?Sized>(&mut self, key: &Q, is_hit: bool) {
        let hash = self.monitor.request_key(key, is_hit, None);
        self.used(hash);
    }

    /// An entry has become the most recently used without a request, as it would by a write.
    pub fn promoted<Q: Hash + ?Sized>(&mut self, key: &Q) {
        let hash = self.monitor.hash(key);
        self.monitor.offered(hash, None, None);
        self.used(hash);
    }

    /// The application has taken the least recently used entry out, and so many `entries` are left.
    pub fn trimmed<K: Hash>(&mut self, key: &K, entries: usize) {
        self.monitor.count_departures(Cause::Capacity, 1);
        self.evicted(self.monitor.hash(key));
        self.tell_size(entries);
    }

    pub fn removed<Q: Hash + ?Sized>(&mut self, key: &Q, was_present: bool) {
        self.monitor.record_removal(key, was_present);
        self.used(self.monitor.hash(key));
    }

    pub fn tell_size(&self, entries: usize) {
        self.monitor.set_size(entries as u64, entries as u64);
    }

    #[inline]
    fn used(&mut self, hash: u64) {
        if !self.demoted.is_empty() {
            self.demoted.remove(&hash);
        }
    }

    fn evicted(&mut self, hash: u64) {
        if self.demoted.remove(&hash) {
            self.monitor.invalidated(hash);
        }
    }
}
