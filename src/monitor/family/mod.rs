//! One monitor for many copies of a cache.

mod kin;
mod ledger;
mod stack;

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use self::kin::Followed;
pub(super) use self::kin::Kin;
use self::stack::Step;
use super::counters::Cause;
use super::handle::{Kind, Monitor};
use crate::snapshot::Snapshot;

/// Many copies of one cache, with one name, one snapshot and one budget of 2 MiB. A clone shares the same family.
///
/// Its curve is over the capacity of each [`Member`], and [`Snapshot::family`] says what one shared cache of their total
/// would miss. Members are predicted as LRU caches in which nothing expires.
///
/// ```
/// let statements = cachescope::Monitor::builder("statements").capacity(100).build_family()?;
/// let connections = [statements.member(), statements.member()];
/// for connection in &connections {
///     connection.record("SELECT 1", false);
///     connection.record("SELECT 1", true);
/// }
/// let snapshot = statements.snapshot();
/// assert_eq!(snapshot.miss_ratio.reuse, Some(0.5));
/// assert_eq!(snapshot.family.unwrap().shared_miss_ratio, Some(0.25));
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Family(pub(super) Monitor);

impl Family {
    /// A new member, whose cache is empty. It leaves when it is dropped, and keeps the family alive until then.
    pub fn member(&self) -> Member {
        Member { monitor: self.0.clone(), followed: self.0.common().kin.as_ref().map(|kin| kin.join()) }
    }

    /// What is known now.
    pub fn snapshot(&self) -> Snapshot {
        self.0.snapshot()
    }

    /// The monitor that has the totals. Tell it of loads, evictions and a new capacity, and tell the members all else.
    pub fn monitor(&self) -> &Monitor {
        &self.0
    }
}

/// One cache of a [`Family`]. It takes under 200 bytes.
pub struct Member {
    monitor: Monitor,
    /// `None` if the family only counts.
    followed: Option<Arc<Followed>>,
}

impl Member {
    /// Records a lookup. A miss is taken to store its key.
    ///
    /// The figure for a shared cache takes equal keys of different members for the same thing.
    #[inline]
    pub fn record<K: Hash + ?Sized>(&self, key: &K, was_hit: bool) {
        self.request(self.monitor.hash(key), was_hit, None, true);
    }

    /// Records a lookup whose value has this weight.
    #[inline]
    pub fn record_weighted<K: Hash + ?Sized>(&self, key: &K, was_hit: bool, weight: u64) {
        self.request(self.monitor.hash(key), was_hit, Some(weight), true);
    }

    /// Records that a value was stored, with its weight: 1 in a cache that counts entries.
    pub fn record_insert<K: Hash + ?Sized>(&self, key: &K, weight: u64) {
        self.stored(self.monitor.hash(key), Some(weight));
    }

    /// Records that the application invalidated a key of this member.
    pub fn record_removal<K: Hash + ?Sized>(&self, key: &K, was_present: bool) {
        self.monitor.count_departures(Cause::Removed, was_present.into());
        self.step(self.monitor.hash(key), Step::Remove);
    }

    /// Records that the application emptied this member, which removed so many `entries`.
    pub fn record_clear(&self, entries: u64) {
        self.monitor.count_departures(Cause::Removed, entries);
        self.followed.iter().for_each(|followed| followed.clear());
    }

    /// That of its family.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// A miss stores the key if it `fills`, and otherwise a store will be recorded if there is one.
    #[inline]
    pub(crate) fn request(&self, hash: u64, hit: bool, weight: Option<u64>, fills: bool) {
        self.monitor.request(hash, hit, |_| None);
        self.step(hash, Step::Lookup { weight, fills });
    }

    pub(crate) fn stored(&self, hash: u64, weight: Option<u64>) {
        self.monitor.stored(hash, weight, None, false, 0);
        self.step(hash, Step::Store { weight });
    }

    #[inline]
    fn step(&self, hash: u64, step: Step) {
        if let (Kind::Counting(counting), Some(followed)) = (&self.monitor.0, &self.followed)
            && let Some(kin) = &counting.common.kin
        {
            kin.step(followed, hash, step, || counting.totals().requests);
        }
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        self.monitor.common().kin.iter().zip(&self.followed).for_each(|(kin, followed)| kin.leave(followed));
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Member").field(&self.monitor.name()).finish()
    }
}
