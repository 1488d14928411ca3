//! The calls of our caches and the wrappers, which have hashed the key already.
//!
//! Threads record in not quite the order in which the cache served them. A key that is taken for absent while it is
//! there would miss for ever, so a removal is to be recorded before it is made.

use std::hash::Hash;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::nanos;
use super::counters::{Cause, Memo, Word};
use super::estimator::Mark;
use super::groups::Groups;
use super::handle::{Kind, Monitor};
use super::path::{Extras, positive};
use super::state::{Common, State};
use super::tap::Tap;
use super::vacancies::Vacancies;
use crate::policy::QueueState;
use crate::simulation::{Action, Subject};
use crate::sketch::{GroupId, Tag};

/// All that a request needs of a key that has been moved into the cache by then.
#[derive(Clone, Copy)]
pub(crate) struct HashedKey {
    pub hash: u64,
    /// `None` unless the request was going to be sampled.
    pub group: Option<GroupId>,
}

impl Monitor {
    #[inline]
    pub(crate) fn hash<K: Hash + ?Sized>(&self, key: &K) -> u64 {
        self.common().hasher.hash(key)
    }

    /// For a request that this thread is about to record.
    #[inline]
    pub(crate) fn hashed<K: Hash + ?Sized>(&self, key: &K) -> HashedKey {
        let hash = self.hash(key);
        if self.state().is_some_and(|state| state.groups.goes_by_text()) {
            self.hashed_as(hash, |groups| groups.of_key(key))
        } else {
            HashedKey { hash, group: None }
        }
    }

    /// The same for a caller that has the hash, and can tell the `group`.
    #[inline]
    pub(crate) fn hashed_as(&self, hash: u64, group: impl Fn(&Groups) -> Option<GroupId>) -> HashedKey {
        let state = self.state().filter(|state| state.will_want_group(hash));
        HashedKey { hash, group: state.and_then(|state| state.groups.ask(&group)) }
    }

    /// The hash of a key that is about to be stored.
    #[inline]
    pub(crate) fn hash_to_store<K: Hash + ?Sized>(&self, key: &K) -> u64 {
        let hash = self.hash(key);
        if self.state().is_some_and(|state| state.groups.goes_by_text()) {
            self.name_group(hash, |groups| groups.of_key(key));
        }
        hash
    }

    /// Counts a lookup, and asks for its `group` if it is sampled. `None` is the usual answer, and says that there is no
    /// tap. `Some(true)`, which comes only with `reveal_keys`, asks for [`name_key`](Self::name_key).
    #[inline(always)]
    pub(crate) fn request(&self, hash: u64, hit: bool, group: impl Fn(&Groups) -> Option<GroupId>) -> Option<bool> {
        self.request_with(hash, hit, Extras::default(), group)
    }

    /// Counts a lookup whose weight may be known, and gives the key's hash.
    #[inline(always)]
    pub(crate) fn request_key<K: Hash + ?Sized>(&self, key: &K, hit: bool, weight: Option<u64>) -> u64 {
        let hash = self.hash(key);
        self.request_with(hash, hit, Extras::weighing(weight), |groups| groups.of_key(key));
        hash
    }

    /// The same for a key that was hashed before.
    #[inline]
    pub(crate) fn request_hashed(&self, key: HashedKey, hit: bool, weight: Option<u64>) {
        self.request_with(key.hash, hit, Extras::weighing(weight), |_| key.group);
    }

    /// Asks for the `group` of a key that is about to be loaded or stored, if that is sampled.
    #[inline]
    pub(crate) fn name_group(&self, hash: u64, group: impl Fn(&Groups) -> Option<GroupId>) {
        if let Some(state) = self.state() {
            state.name(hash, group);
        }
    }

    pub(crate) fn name_key(&self, hash: u64, text: impl AsRef<str>) {
        if let Some(state) = self.state() {
            state.names.lock().set(Tag::of(hash), text.as_ref());
        }
    }

    /// Tells the tap, if there is one, the weight of an entry that was hit.
    #[inline]
    pub(crate) fn tap_weight(&self, hash: u64, weight: impl FnOnce() -> Option<u64>) {
        self.tell_tap(|tap| {
            if let Some(weight) = weight() {
                tap.insert(hash, weight);
            }
        });
    }

    pub(crate) fn subject(&self) -> Subject {
        match &self.0 {
            Kind::Predicting(state) => state.supervisor.lock().subject(),
            Kind::Counting(counting) => counting.marks.lock().subject,
        }
    }

    pub(crate) fn clock(&self) -> &super::Clock {
        &self.common().clock
    }

    #[inline]
    fn tell_tap(&self, tell: impl FnOnce(&dyn Tap)) {
        match &self.0 {
            Kind::Predicting(state) => state.tell_tap(tell),
            Kind::Counting(counting) => counting.tell_tap(tell),
        }
    }

    /// Counts a run of the key's loader. If its value `is_stored`, that is to be recorded next.
    #[inline]
    pub(crate) fn loaded(&self, hash: u64, took: Duration, succeeded: bool, is_stored: bool) {
        self.count_load(took, succeeded);
        if let Some(state) = self.state() {
            state.loaded(hash, nanos(took), is_stored);
        }
    }

    #[inline]
    pub(super) fn count_load(&self, took: Duration, succeeded: bool) {
        let (row, is_shared) = match &self.0 {
            Kind::Predicting(state) => state.rows.local(),
            Kind::Counting(counting) => (counting.row(), true),
        };
        row.add(Word::Loads, 1, is_shared);
        row.add(Word::LoadNanos, nanos(took).min(u64::MAX - row.get(Word::LoadNanos)), is_shared);
        if !succeeded {
            self.common().mishaps.load_failures.fetch_add(1, Relaxed);
        }
    }

    pub(crate) fn count_reload(&self, succeeded: bool) {
        self.add(Word::Reloads, 1);
        if !succeeded {
            self.common().mishaps.reload_failures.fetch_add(1, Relaxed);
        }
    }

    /// Counts a value that a reload has put in place of the old one, and the entries that it pushed out.
    pub(crate) fn reloaded(&self, hash: u64, weight: Option<u64>, time_to_live: Option<Duration>, evicted: u64) {
        [(Word::Inserts, 1), (Word::Replaced, 1), (Word::Evicted, evicted)]
            .into_iter()
            .for_each(|(word, more)| self.add(word, more));
        let own_time = time_to_live.map(nanos).map(positive);
        self.observe(hash, Action::Reload { weight: weight.map(positive), time_to_live: own_time });
        self.tell_tap(|tap| tap.store(hash, weight.unwrap_or(1), time_to_live));
    }

    pub(crate) fn count_evicted_weight(&self, weight: u64) {
        self.add(Word::EvictedWeight, weight);
    }

    /// Counts an insert, and the entries that it pushed out.
    #[inline]
    pub(crate) fn stored(
        &self,
        hash: u64,
        weight: Option<u64>,
        time_to_live: Option<Duration>,
        replaced: bool,
        evicted: u64,
    ) {
        self.add(Word::Inserts, 1);
        if replaced {
            self.add(Word::Replaced, 1);
        }
        if evicted > 0 {
            self.add(Word::Evicted, evicted);
        }
        self.offered(hash, weight, time_to_live);
    }

    /// Takes note of a value that was stored or refused. It counts nothing.
    #[inline]
    pub(crate) fn offered(&self, hash: u64, weight: Option<u64>, time_to_live: Option<Duration>) {
        self.restored(hash, weight, time_to_live, None);
    }

    /// The same for a saved entry, which may have earned a place in S3-FIFO's queues.
    #[inline]
    pub(crate) fn restored(
        &self,
        hash: u64,
        weight: Option<u64>,
        time_to_live: Option<Duration>,
        queued: Option<QueueState>,
    ) {
        match &self.0 {
            Kind::Predicting(state) => state.offered(hash, weight, time_to_live, queued),
            Kind::Counting(counting) => counting.tell_tap(|tap| tap.store(hash, weight.unwrap_or(1), time_to_live)),
        }
    }

    /// Takes note of an entry that the cache had before it was monitored. It counts nothing.
    #[cfg(any(
        feature = "lru",
        feature = "lru-0-12",
        feature = "lru-0-16",
        feature = "moka",
        feature = "moka-future",
        feature = "quick_cache",
        feature = "quick_cache-0-6"
    ))]
    pub(crate) fn found_stored<K: Hash + ?Sized>(&self, key: &K, weight: Option<u64>) {
        self.offered(self.hash_to_store(key), weight, None);
    }

    /// Counts an insert that is [offered](Self::offered) elsewhere.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn count_insert(&self) {
        self.add(Word::Inserts, 1);
    }

    /// Whether the stores of this key are simulated at present.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn follows<K: Hash + ?Sized>(&self, key: &K) -> bool {
        self.state().is_some_and(|state| self.hash(key) <= state.filter.rates().keys)
    }

    /// The total so far.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn inserts(&self) -> u64 {
        match &self.0 {
            Kind::Predicting(state) => state.rows.iter().map(|row| row.get(Word::Inserts)).sum(),
            Kind::Counting(counting) => counting.rows.iter().map(|row| row.get(Word::Inserts)).sum(),
        }
    }

    /// Tells a capacity above 0 of a cache that may have been switched off.
    pub(crate) fn switch_on(&self, capacity: u64) {
        // Only a capacity of 0 is refused.
        let _ = self.change(|subject| (subject.capacity, subject.is_disabled) = (capacity, false));
    }

    /// Takes note that the lifetimes of single entries do not hold as they were told. It keeps them if the whole cache
    /// has one too.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn forget_lifetimes(&self) {
        if let Some(state) = self.state() {
            state.mark(|_| Mark::ForgetLifetimes);
        }
    }

    pub(crate) fn vacancies(&self) -> &Vacancies {
        &self.common().vacancies
    }

    /// Counts a value that was too heavy. A larger cache would have stored it.
    pub(crate) fn rejected(&self, hash: u64, weight: u64) {
        self.common().mishaps.rejections.fetch_add(1, Relaxed);
        self.offered(hash, Some(weight), None);
    }

    #[inline]
    pub(crate) fn count_departures(&self, cause: Cause, departures: u64) {
        self.add(cause.into(), departures);
    }

    /// Takes note that the key's next request would miss at any capacity. It counts nothing.
    #[inline]
    pub(crate) fn invalidated(&self, hash: u64) {
        self.observe(hash, Action::Remove);
        self.tell_tap(|tap| tap.remove(hash));
    }

    /// Records a removal around `remove`, which gives what it took out.
    pub(crate) fn removing<K: Hash + ?Sized, T>(&self, key: &K, remove: impl FnOnce() -> Option<T>) -> Option<T> {
        self.invalidated(self.hash(key));
        remove().inspect(|_| self.count_departures(Cause::Removed, 1))
    }

    /// Takes note that every key is invalidated. It counts nothing.
    pub(crate) fn cleared(&self) {
        if let Some(state) = self.state() {
            state.rows.local().0.remember(Memo::LastKey, 0);
            state.mark(|_| Mark::Clear);
        }
        self.tell_tap(|tap| tap.clear());
    }

    /// Takes note that the cache now has so many parts that each follow the policy by themselves.
    pub(crate) fn set_shards(&self, shards: u32) {
        if let Some(state) = self.state() {
            state.mark(|_| Mark::Shards(shards));
        }
    }

    #[inline(always)]
    pub(super) fn common(&self) -> &Common {
        match &self.0 {
            Kind::Predicting(state) => &state.common,
            Kind::Counting(counting) => &counting.common,
        }
    }

    #[inline(always)]
    pub(super) fn state(&self) -> Option<&State> {
        if let Kind::Predicting(state) = &self.0 { Some(state) } else { None }
    }

    #[inline(always)]
    pub(super) fn request_with(
        &self,
        hash: u64,
        hit: bool,
        extras: Extras,
        group: impl Fn(&Groups) -> Option<GroupId>,
    ) -> Option<bool> {
        match &self.0 {
            Kind::Predicting(state) => return state.request(hash, hit, extras, group),
            Kind::Counting(counting) => counting.request(hash, hit, extras.weight.map(u64::from)),
        }
        Some(false)
    }

    #[inline(always)]
    pub(super) fn add(&self, word: Word, amount: u64) {
        match &self.0 {
            Kind::Predicting(state) => state.add(word, amount),
            Kind::Counting(counting) => counting.add(word, amount),
        }
    }

    #[inline]
    pub(super) fn observe(&self, hash: u64, action: Action) {
        if let Some(state) = self.state() {
            state.observe(hash, action);
        }
    }
}
