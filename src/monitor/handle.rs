//! The calls of a monitor.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::nanos;
use super::counters::Cause;
use super::counting::Counting;
use super::error::ConfigError;
use super::estimator::Mark;
use super::path::Extras;
use super::state::{Size, State};
use super::tap::Tap;
use crate::analysis::{self, Overhead};
use crate::policy::Policy;
use crate::simulation::{Action, Subject};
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
        self.request_key(key, was_hit, None);
    }

    /// Records a lookup of a key that belongs to a `group`, such as a table or a tenant. **The names of groups appear in
    /// snapshots.** Each has its share of the requests, the misses, the memory and the load time.
    ///
    /// ```
    /// let pages = cachescope::Monitor::builder("pages").capacity(100).build()?;
    /// pages.record_in("search", "red shoes", false);
    /// pages.record_in("product", &7, true);
    /// let search = &pages.snapshot().groups[0];
    /// assert_eq!((&*search.name, search.request_share, search.miss_share), ("search", Some(0.5), Some(1.0)));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn record_in<K: Hash + ?Sized>(&self, group: &str, key: &K, was_hit: bool) {
        self.request(self.hash(key), was_hit, |groups| Some(groups.named(group)));
    }

    /// Records a lookup whose value has this weight, such as its bytes. A weight of 0 counts as 1.
    #[inline]
    pub fn record_weighted<K: Hash + ?Sized>(&self, key: &K, was_hit: bool, weight: u64) {
        self.request_key(key, was_hit, Some(weight));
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
        let extras = Extras { is_nameable: true, ..Extras::default() };
        if self.request_with(hash, was_hit, extras, |groups| groups.of_key(key)) == Some(true) {
            self.name_key(hash, key.to_string());
        }
    }

    /// Records that a value was stored, with its weight: 1 in a cache that counts entries.
    #[inline]
    pub fn record_insert<K: Hash + ?Sized>(&self, key: &K, weight: u64) {
        self.stored(self.hash_to_store(key), Some(weight), None, false, 0);
    }

    /// Records that a value was stored with a time to live of its own.
    pub fn record_insert_expiring<K: Hash + ?Sized>(&self, key: &K, weight: u64, time_to_live: Duration) {
        self.stored(self.hash_to_store(key), Some(weight), Some(time_to_live), false, 0);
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

    /// Records a run of a loader, for the key of this thread's last miss. Async code, where another miss may have come
    /// between, should call [`record_load_of`](Self::record_load_of).
    #[inline]
    pub fn record_load(&self, took: Duration, succeeded: bool) {
        self.count_load(took, succeeded);
        if let Some(state) = self.state()
            && let Some(hash) = state.take_last_miss()
        {
            state.loaded(hash, nanos(took), false);
        }
    }

    /// Records a run of the loader of a key. The monitor then knows which keys are slow to load, and predicts the mean
    /// wait of a request at each capacity from those that would miss there.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let users = cachescope::Monitor::builder("users").capacity(100).build()?;
    /// users.record(&7, false);
    /// users.record_load_of(&7, Duration::from_millis(10), true);
    /// users.record(&7, true);
    /// assert_eq!(users.snapshot().back_end.mean_wait_seconds, Some(0.005));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    #[inline]
    pub fn record_load_of<K: Hash + ?Sized>(&self, key: &K, took: Duration, succeeded: bool) {
        self.loaded(self.hash(key), took, succeeded, false);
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
        if let Some(kin) = &common.kin {
            let (subject, evidence) =
                (self.subject(), kin.evidence(snapshot.requests.saturating_sub(snapshot.window.requests)));
            analysis::add_family(&mut snapshot, subject, &evidence);
        }
        if snapshot.memory.is_some() {
            analysis::add_usage(&mut snapshot, common.overhead.map(|overhead| self.with_own_memory(overhead)));
        }
        snapshot.summary = snapshot.summarize();
        snapshot
    }

    /// The bytes that are fixed, this monitor's included, and those of each entry.
    fn with_own_memory(&self, overhead: Overhead) -> (u64, f64) {
        let own = self.state().map_or(size_of::<Counting>(), State::allocated);
        let timers = if self.subject().limits.is_some() { overhead.per_timer } else { 0.0 };
        (overhead.fixed + own as u64, overhead.per_entry + timers)
    }

    /// Whether every request for `key` is looked into at present. It is for benchmarks of the worst case.
    #[doc(hidden)]
    pub fn samples<K: Hash + ?Sized>(&self, key: &K) -> bool {
        self.state().is_some_and(|state| self.hash(key) <= state.filter.rates().steady_keys)
    }

    pub(super) fn change(&self, change: impl Fn(&mut Subject)) -> Result<(), ConfigError> {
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
                counting.common.kin.iter().for_each(|kin| kin.resize(marks.subject.capacity));
            }
        }
        Ok(())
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
