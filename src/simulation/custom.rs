//! Miniatures that the user supplies.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::event::Moment;
use super::simulator::{Simulator, Value};
use crate::sketch::Tag;
use crate::split_mix::scramble;

/// A small copy of a cache whose policy the monitor does not know; see
/// [`MonitorBuilder::miniatures`](crate::MonitorBuilder::miniatures).
///
/// It is best the real cache, with one shard, over `u64` keys and values. The monitor feeds it a sample of the keys,
/// and takes care of expiry. The calls run on the application's threads under the monitor's lock, so they should be
/// quick, and must not use the monitor. After a panic in one, `reuse` is `None` with that reason until the
/// predictions start afresh.
///
/// ```
/// use std::collections::BTreeMap;
/// use cachescope::{Miniature, Monitor};
///
/// /// Keeps what came first.
/// struct NoEviction(BTreeMap<u64, u64>, u64);
///
/// impl Miniature for NoEviction {
///     fn get(&mut self, key: u64) -> Option<u64> {
///         self.0.get(&key).copied()
///     }
///     fn insert(&mut self, key: u64, value: u64, _weight: u64) {
///         if (self.0.len() as u64) < self.1 || self.0.contains_key(&key) {
///             self.0.insert(key, value);
///         }
///     }
///     fn remove(&mut self, key: u64) {
///         self.0.remove(&key);
///     }
/// }
///
/// let builder = Monitor::builder("first").capacity(100);
/// let monitor = builder.miniatures("no-eviction", |capacity| NoEviction(BTreeMap::new(), capacity)).build()?;
/// (0..400).cycle().take(40_000).for_each(|key| monitor.record(&key, key < 100));
/// // LRU would miss every request of this loop.
/// assert!((monitor.snapshot().miss_ratio.reuse.unwrap() - 0.75).abs() < 0.01);
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
pub trait Miniature: Send {
    /// Looks a key up, as a request does. Keys are well-mixed hashes.
    fn get(&mut self, key: u64) -> Option<u64>;

    /// Stores a value that takes `weight` of the capacity: 1 in a cache that counts entries.
    fn insert(&mut self, key: u64, value: u64, weight: u64);

    /// Removes a key, which may be absent.
    fn remove(&mut self, key: u64);
}

/// Makes the user's miniatures.
pub(crate) struct Custom {
    pub name: String,
    make: Box<dyn Fn(u64) -> Box<dyn Miniature> + Send + Sync>,
    has_panicked: AtomicBool,
}

impl Custom {
    pub fn new<M: Miniature + 'static>(name: String, make: impl Fn(u64) -> M + Send + Sync + 'static) -> Self {
        Self { name, make: Box::new(move |capacity| Box::new(make(capacity))), has_panicked: AtomicBool::new(false) }
    }

    pub fn has_panicked(&self) -> bool {
        self.has_panicked.load(Relaxed)
    }

    /// Lets new miniatures run after a panic.
    pub fn recover(&self) {
        self.has_panicked.store(false, Relaxed);
    }

    pub(super) fn simulator(self: &Arc<Self>, capacity: u64) -> impl Simulator + use<> {
        Guarded { miniature: self.run(|| (self.make)(capacity)), custom: Arc::clone(self) }
    }

    fn run<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        if self.has_panicked() {
            return None;
        }
        catch_unwind(AssertUnwindSafe(work)).inspect_err(|_| self.has_panicked.store(true, Relaxed)).ok()
    }
}

/// The value of an entry is the end of its time to live. The only way to change an entry is to store it again, which the
/// policy would take for a use, so it keeps its first weight.
struct Guarded {
    miniature: Option<Box<dyn Miniature>>,
    custom: Arc<Custom>,
}

impl Guarded {
    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Miniature) -> T) -> Option<T> {
        let miniature = self.miniature.as_deref_mut()?;
        self.custom.run(|| call(miniature))
    }
}

impl Simulator for Guarded {
    fn lookup(&mut self, tag: Tag, at: Moment) -> Option<u64> {
        let deadline = self.call(|miniature| miniature.get(scramble(tag.0.into())))??;
        if deadline <= at.nanos {
            self.remove(tag);
        }
        (deadline > at.nanos).then_some(deadline)
    }

    fn holds(&self, _tag: Tag, _at: Moment) -> bool {
        false
    }

    fn store(&mut self, tag: Tag, value: Value, at: Moment) {
        let deadline = at.nanos.saturating_add(value.limits.live);
        self.call(|miniature| miniature.insert(scramble(tag.0.into()), deadline, value.weight));
    }

    fn remove(&mut self, tag: Tag) {
        self.call(|miniature| miniature.remove(scramble(tag.0.into())));
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        let miniature = AssertUnwindSafe(self.miniature.take());
        if catch_unwind(move || drop(miniature)).is_err() {
            self.custom.has_panicked.store(true, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::lifetime::{Limits, NEVER};
    use super::*;

    /// Holds one entry, and cannot remove.
    struct Last(Option<(u64, u64)>);

    impl Miniature for Last {
        fn get(&mut self, key: u64) -> Option<u64> {
            self.0.filter(|entry| entry.0 == key).map(|entry| entry.1)
        }
        fn insert(&mut self, key: u64, value: u64, _weight: u64) {
            self.0 = Some((key, value));
        }
        fn remove(&mut self, _key: u64) {
            std::panic::resume_unwind(Box::new("on purpose"));
        }
    }

    #[test]
    fn an_entry_expires_and_a_panic_is_only_noted() {
        let custom = Arc::new(Custom::new("last".to_owned(), |_| Last(None)));
        let (mut simulator, at) = (custom.simulator(1), |nanos| Moment { requests: 0, nanos });
        simulator.store(Tag(7), Value { weight: 1, limits: Limits { live: 5, idle: NEVER } }, at(10));
        assert!(simulator.lookup(Tag(7), at(14)).is_some() && !custom.has_panicked());
        assert!(simulator.lookup(Tag(7), at(15)).is_none() && custom.has_panicked());
    }
}
