//! The calls of a monitor.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::nanos;
use super::counters::{self, Cause, Word};
use super::error::ConfigError;
use super::path::{Extras, positive};
use super::state::{Size, State};
use super::tap::Tap;
use crate::analysis;
use crate::policy::Policy;
use crate::simulation::{Action, Eviction, Subject};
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
pub struct Monitor(pub(super) Arc<State>);

impl Monitor {
    /// Its name, which is unique among the live monitors.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Records a lookup. `was_hit` gives the actual miss ratio; the predictions never see it.
    ///
    /// Keys that the cache takes as equal must hash alike, as a `String` and its `str` do.
    #[inline]
    pub fn record<K: Hash + ?Sized>(&self, key: &K, was_hit: bool) {
        self.0.request(self.hash(key), was_hit, Extras::default());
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
        if self.0.request(hash, was_hit, Extras { is_nameable: true, ..Extras::default() }) {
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
        self.count_leavers(Cause::Removed, u64::from(was_present));
        self.invalidated(self.hash(key));
    }

    /// Records that the application invalidated every key, which removed so many `entries`.
    pub fn record_clear(&self, entries: u64) {
        self.count_leavers(Cause::Removed, entries);
        self.cleared();
    }

    /// Records that an entry left, as an eviction listener hears it.
    pub fn record_eviction<K: Hash + ?Sized>(&self, key: &K, cause: Cause) {
        self.count_leavers(cause, 1);
        match cause {
            Cause::Expired => self.0.observe(self.hash(key), Action::Expire { is_foreseen: false }),
            Cause::Removed => self.invalidated(self.hash(key)),
            Cause::Capacity | Cause::Replaced => {}
        }
    }

    /// Records a run of a loader.
    pub fn record_load(&self, took: Duration, succeeded: bool) {
        let local = self.0.buffers.local();
        let took = nanos(took).min(u64::MAX - local.row.get(Word::LoadNanos));
        for (word, amount) in [(Word::Loads, 1), (Word::LoadFailures, u64::from(!succeeded)), (Word::LoadNanos, took)] {
            local.row.add(word, amount, local.is_shared);
        }
    }

    /// Tells how many entries the cache holds, and their total weight.
    /// [`MonitorBuilder::size`](crate::MonitorBuilder::size) takes precedence.
    pub fn set_size(&self, entries: u64, weight: u64) {
        if let Size::Told(size) = &self.0.size {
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
        self.change(|subject| subject.eviction = Eviction::Ours(policy))?;
        self.0.is_assumed.store(false, Relaxed);
        Ok(())
    }

    /// Leaves the requests so far out of the ratios, as after a warm-up. The totals and what it knows of keys stay.
    pub fn restart_window(&self) {
        self.0.sampler.lock().restart(|_| {}, self.0.surroundings());
    }

    /// Passes every request and insert on to `tap`, or to none. Requests take a slower path while there is one.
    pub fn set_tap(&self, tap: Option<Arc<dyn Tap>>) {
        let _earlier = {
            let sampler = self.0.sampler.lock();
            self.0.filter.set(sampler.rates(), tap.is_some());
            std::mem::replace(&mut *self.0.tap.write(), tap)
        };
    }

    /// What is known now. It takes up to about a millisecond, and holds up sampled requests for a fraction of that.
    pub fn snapshot(&self) -> Snapshot {
        let state = &*self.0;
        let size = match &state.size {
            Size::Told(size) => *size.lock(),
            Size::Asked(ask) => ask(),
        };
        let mut evidence = state.sampler.lock().evidence(state.surroundings());
        evidence.names = {
            let names = state.names.lock();
            evidence.census.hottest.iter().map(|hot| names.get(hot.1).map(str::to_owned)).collect()
        };
        let standing = state.findings.lock().clone();
        let mut snapshot =
            analysis::report(evidence, counters::report(state.buffers.rows(), state.is_complete), &standing);
        *state.findings.lock() = snapshot.findings.iter().map(|finding| finding.kind).collect();
        (snapshot.name, snapshot.id, snapshot.policy_assumed) =
            (state.name.clone(), state.id, state.is_assumed.load(Relaxed));
        (snapshot.entries, snapshot.weight) = size.unzip();
        snapshot
    }

    /// Whether every request for `key` is looked into at present. It is for benchmarks of the worst case.
    #[doc(hidden)]
    pub fn samples<K: Hash + ?Sized>(&self, key: &K) -> bool {
        self.hash(key) <= self.0.filter.rates().steady_keys
    }

    fn change(&self, change: impl Fn(&mut Subject)) -> Result<(), ConfigError> {
        let mut sampler = self.0.sampler.lock();
        let mut subject = sampler.subject();
        change(&mut subject);
        ConfigError::check(subject)?;
        if subject != sampler.subject() {
            sampler.restart(change, self.0.surroundings());
        }
        Ok(())
    }
}

/// The calls of our caches and the wrappers, which have hashed the key already.
///
/// Threads record in not quite the order in which the cache served them. A key that is taken for absent while it is
/// there would miss for ever, so a removal is to be recorded before it is made.
impl Monitor {
    #[inline]
    pub(crate) fn hash<K: Hash + ?Sized>(&self, key: &K) -> u64 {
        self.0.hasher.hash(key)
    }

    /// Counts a lookup. True, which is rare and only with `reveal_keys`, asks for [`name_key`](Self::name_key).
    #[inline]
    pub(crate) fn request(&self, hash: u64, hit: bool) -> bool {
        self.0.request(hash, hit, Extras::default())
    }

    /// Counts a lookup whose weight may be known.
    #[inline]
    pub(crate) fn request_weighted(&self, hash: u64, hit: bool, weight: Option<u64>) {
        self.0.request(hash, hit, Extras { weight: weight.map(positive), is_nameable: false });
    }

    pub(crate) fn name_key(&self, hash: u64, text: impl AsRef<str>) {
        self.0.names.lock().set(hash, text.as_ref());
    }

    /// Tells the tap, if there is one, the weight of an entry that was hit.
    #[inline]
    pub(crate) fn tap_weight(&self, hash: u64, weight: impl FnOnce() -> Option<u64>) {
        self.0.tell_tap(|tap| weight().into_iter().for_each(|weight| tap.insert(hash, weight)));
    }

    /// Takes note that a loader has made the key's value, which is about to be stored.
    #[inline]
    pub(crate) fn loaded(&self, hash: u64) {
        self.0.observe(hash, Action::Load);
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
        self.0.stored(hash, weight, time_to_live, replaced, evicted);
    }

    /// Takes note of an entry that the cache had before it was monitored. It counts nothing.
    #[cfg(any(feature = "lru", feature = "moka", feature = "moka-future", feature = "quick_cache"))]
    pub(crate) fn found_stored<K: Hash + ?Sized>(&self, key: &K, weight: Option<u64>) {
        self.0.offered(self.hash(key), weight, None);
    }

    /// Counts a value that was too heavy. A larger cache would have stored it.
    pub(crate) fn rejected(&self, hash: u64, weight: u64) {
        self.0.add(Word::Rejections, 1);
        self.0.offered(hash, Some(weight), None);
    }

    #[inline]
    pub(crate) fn count_leavers(&self, cause: Cause, leavers: u64) {
        self.0.count_leavers(cause, leavers);
    }

    /// Takes note that the key's next request would miss at any capacity. It counts nothing.
    #[inline]
    pub(crate) fn invalidated(&self, hash: u64) {
        self.0.observe(hash, Action::Remove);
    }

    /// Records a removal around `remove`, which gives what it took out.
    pub(crate) fn removing<K: Hash + ?Sized, T>(&self, key: &K, remove: impl FnOnce() -> Option<T>) -> Option<T> {
        self.invalidated(self.hash(key));
        remove().inspect(|_| self.count_leavers(Cause::Removed, 1))
    }

    /// Takes note that the key's entry has reached a deadline that the monitor was told of. It counts nothing.
    #[inline]
    pub(crate) fn expired(&self, hash: u64) {
        self.0.observe(hash, Action::Expire { is_foreseen: true });
    }

    /// Takes note that every key is invalidated. It counts nothing.
    pub(crate) fn cleared(&self) {
        self.0.buffers.local().row.set(Word::LastKey, 0);
        self.0.sampler.lock().clear(self.0.surroundings());
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("name", &self.name()).finish_non_exhaustive()
    }
}

// The only code of the user that runs under its locks is a miniature, whose panics are caught.
impl std::panic::UnwindSafe for Monitor {}
impl std::panic::RefUnwindSafe for Monitor {}
