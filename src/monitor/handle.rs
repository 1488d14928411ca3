//! The calls of a monitor.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::nanos;
use super::counters::{Cause, Word};
use super::counting::Counting;
use super::error::ConfigError;
use super::estimator::Mark;
use super::path::{Extras, positive};
use super::state::{Common, Size, State};
use super::tap::Tap;
use super::vacancies::Vacancies;
use crate::policy::Policy;
use crate::simulation::{Action, Subject};
use crate::sketch::Tag;
use crate::snapshot::Snapshot;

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
pub struct Monitor(pub(super) Kind);

#[derive(Clone)]
pub(super) enum Kind {
    Predicting(Arc<State>),
    Counting(Arc<Counting>),
}

impl Monitor {
    /// Its name, which is unique among the live monitors.
    pub fn name(&self) -> &str {
        &self.common().name.text
    }

    /// Records a lookup. `was_hit` gives the actual miss ratio; the predictions never see it.
    ///
    /// Keys that the cache takes as equal must hash alike, as a `String` and its `str` do.
    #[inline]
    pub fn record<K: Hash + ?Sized>(&self, key: &K, was_hit: bool) {
        self.request(self.hash(key), was_hit);
    }

    /// Records a lookup whose value has this weight, such as its bytes. A weight of 0 counts as 1.
    #[inline]
    pub fn record_weighted<K: Hash + ?Sized>(&self, key: &K, was_hit: bool, weight: u64) {
        self.request_weighted(self.hash(key), was_hit, Some(weight));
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
        if self.request_with(hash, was_hit, Extras { is_nameable: true, ..Extras::default() }) == Some(true) {
            self.name_key(hash, key.to_string());
        }
    }

    /// Records that a value was stored, with its weight: 1 in a cache that counts entries.
    #[inline]
    pub fn record_insert<K: Hash + ?Sized>(&self, key: &K, weight: u64) {
        self.stored(self.hash(key), Some(weight), None, false, 0);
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
        self.count_departures(Cause::Removed, u64::from(was_present));
        self.invalidated(self.hash(key));
    }

    /// Records that the application invalidated every key, which removed so many `entries`.
    pub fn record_clear(&self, entries: u64) {
        self.count_departures(Cause::Removed, entries);
        self.cleared();
    }

    /// Records that an entry left, as an eviction listener hears it.
    pub fn record_eviction<K: Hash + ?Sized>(&self, key: &K, cause: Cause) {
        let was_dead = cause == Cause::Replaced && self.vacancies().has(self.hash(key));
        let cause = if was_dead { Cause::Expired } else { cause };
        self.count_departures(cause, 1);
        match cause {
            Cause::Expired => self.observe(self.hash(key), Action::Expire),
            Cause::Removed => self.invalidated(self.hash(key)),
            Cause::Capacity | Cause::Replaced => {}
        }
    }

    /// Records a run of a loader.
    #[inline]
    pub fn record_load(&self, took: Duration, succeeded: bool) {
        let (row, is_shared) = match &self.0 {
            Kind::Predicting(state) => state.rows.local(),
            Kind::Counting(counting) => (counting.row(), true),
        };
        row.add(Word::Loads, 1, is_shared);
        row.add(Word::LoadNanos, nanos(took).min(u64::MAX - row.get(Word::LoadNanos)), is_shared);
        if !succeeded {
            row.add(Word::LoadFailures, 1, is_shared);
        }
    }

    /// Tells how many entries the cache holds, and their total weight.
    /// [`MonitorBuilder::size`](crate::MonitorBuilder::size) takes precedence.
    pub fn set_size(&self, entries: u64, weight: u64) {
        if let Size::Told(size) = &self.common().size {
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
        self.change(|subject| subject.set_policy(policy))?;
        self.common().is_assumed.store(false, Relaxed);
        Ok(())
    }

    /// Leaves the requests so far out of the ratios, as after a warm-up. The totals and what it knows of keys stay.
    pub fn restart_window(&self) {
        match &self.0 {
            Kind::Predicting(state) => state.mark(Mark::Restart),
            Kind::Counting(counting) => counting.restart(&mut counting.marks.lock()),
        }
    }

    /// Passes every request, store and removal on to `tap`, or to none. Requests take a slower path while there is one.
    pub fn set_tap(&self, tap: Option<Arc<dyn Tap>>) {
        let _earlier = match &self.0 {
            Kind::Predicting(state) => state.set_tap(tap),
            Kind::Counting(counting) => counting.set_tap(tap),
        };
    }

    /// What is known now. It takes up to about a millisecond, and holds up sampled requests for a fraction of that.
    pub fn snapshot(&self) -> Snapshot {
        let common = self.common();
        let size = match &common.size {
            Size::Told(size) => *size.lock(),
            Size::Asked(ask) => ask(),
        };
        let mut snapshot = match &self.0 {
            Kind::Predicting(state) => state.snapshot(),
            Kind::Counting(counting) => counting.snapshot(),
        };
        (snapshot.name, snapshot.id, snapshot.policy_assumed) =
            (common.name.text.clone(), common.id, common.is_assumed.load(Relaxed));
        (snapshot.entries, snapshot.weight) = size.unzip();
        snapshot.summary = snapshot.summarize();
        snapshot
    }

    /// Whether every request for `key` is looked into at present. It is for benchmarks of the worst case.
    #[doc(hidden)]
    pub fn samples<K: Hash + ?Sized>(&self, key: &K) -> bool {
        self.state().is_some_and(|state| self.hash(key) <= state.filter.rates().steady_keys)
    }

    fn change(&self, change: impl Fn(&mut Subject)) -> Result<(), ConfigError> {
        let changed = |mut subject: Subject| {
            change(&mut subject);
            subject
        };
        let before = self.subject();
        ConfigError::check(changed(before))?;
        match &self.0 {
            _ if changed(before) == before => {}
            Kind::Predicting(state) => state.mark(|subject| Mark::Restart(changed(subject))),
            Kind::Counting(counting) => {
                let mut marks = counting.marks.lock();
                marks.subject = changed(marks.subject);
                counting.restart(&mut marks);
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn common(&self) -> &Common {
        match &self.0 {
            Kind::Predicting(state) => &state.common,
            Kind::Counting(counting) => &counting.common,
        }
    }

    #[inline(always)]
    fn state(&self) -> Option<&State> {
        if let Kind::Predicting(state) = &self.0 { Some(state) } else { None }
    }

    #[inline(always)]
    fn request_with(&self, hash: u64, hit: bool, extras: Extras) -> Option<bool> {
        match &self.0 {
            Kind::Predicting(state) => return state.request(hash, hit, extras),
            Kind::Counting(counting) => counting.request(hash, hit, extras.weight.map(u64::from)),
        }
        Some(false)
    }

    #[inline(always)]
    fn add(&self, word: Word, amount: u64) {
        match &self.0 {
            Kind::Predicting(state) => state.add(word, amount),
            Kind::Counting(counting) => counting.add(word, amount),
        }
    }

    #[inline]
    fn observe(&self, hash: u64, action: Action) {
        self.state().inspect(|state| state.observe(hash, action));
    }
}

/// The calls of our caches and the wrappers, which have hashed the key already.
///
/// Threads record in not quite the order in which the cache served them. A key that is taken for absent while it is
/// there would miss for ever, so a removal is to be recorded before it is made.
impl Monitor {
    #[inline]
    pub(crate) fn hash<K: Hash + ?Sized>(&self, key: &K) -> u64 {
        self.common().hasher.hash(key)
    }

    /// Counts a lookup. `None` is the usual answer, and says that there is no tap. `Some(true)`, which comes only with
    /// `reveal_keys`, asks for [`name_key`](Self::name_key).
    #[inline(always)]
    pub(crate) fn request(&self, hash: u64, hit: bool) -> Option<bool> {
        self.request_with(hash, hit, Extras::default())
    }

    /// Counts a lookup whose weight may be known.
    #[inline]
    pub(crate) fn request_weighted(&self, hash: u64, hit: bool, weight: Option<u64>) {
        self.request_with(hash, hit, Extras { weight: weight.map(positive), is_nameable: false });
    }

    pub(crate) fn name_key(&self, hash: u64, text: impl AsRef<str>) {
        self.state().inspect(|state| state.names.lock().set(Tag::of(hash), text.as_ref()));
    }

    /// Tells the tap, if there is one, the weight of an entry that was hit.
    #[inline]
    pub(crate) fn tap_weight(&self, hash: u64, weight: impl FnOnce() -> Option<u64>) {
        self.tell_tap(|tap| weight().into_iter().for_each(|weight| tap.insert(hash, weight)));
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

    /// Takes note that a loader has made the key's value, which is about to be stored.
    #[inline]
    pub(crate) fn loaded(&self, hash: u64) {
        self.observe(hash, Action::Load);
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
        match &self.0 {
            Kind::Predicting(state) => state.offered(hash, weight, time_to_live),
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
        self.offered(self.hash(key), weight, None);
    }

    /// Counts an insert that is [offered](Self::offered) elsewhere.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn count_insert(&self) {
        self.add(Word::Inserts, 1);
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
    #[cfg(any(feature = "quick_cache", feature = "quick_cache-0-6"))]
    pub(crate) fn switch_on(&self, capacity: u64) {
        self.change(|subject| (subject.capacity, subject.is_disabled) = (capacity, false))
            .expect("the capacity is not 0");
    }

    /// Takes note that the lifetimes of single entries do not hold as they were told. It keeps them if the whole cache
    /// has one too.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub(crate) fn forget_lifetimes(&self) {
        self.state().inspect(|state| state.mark(|_| Mark::ForgetLifetimes));
    }

    pub(crate) fn vacancies(&self) -> &Vacancies {
        &self.common().vacancies
    }

    /// Counts a value that was too heavy. A larger cache would have stored it.
    pub(crate) fn rejected(&self, hash: u64, weight: u64) {
        self.add(Word::Rejections, 1);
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
            state.rows.local().0.set(Word::LastKey, 0);
            state.mark(|_| Mark::Clear);
        }
        self.tell_tap(|tap| tap.clear());
    }

    /// Takes note that the cache now has so many parts that each follow the policy by themselves.
    pub(crate) fn set_shards(&self, shards: u32) {
        self.state().inspect(|state| state.mark(|_| Mark::Shards(shards)));
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("name", &self.name()).finish_non_exhaustive()
    }
}

// A panic under its locks is caught there, and what it may have broken is dropped.
impl std::panic::UnwindSafe for Monitor {}
impl std::panic::RefUnwindSafe for Monitor {}
