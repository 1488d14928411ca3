//! The size and the earliest deadline of each shard, readable without its lock.

use std::sync::Arc;

use super::expiry::Expiry;
use super::shard::Shard;
use super::sync::Padded;
use super::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use super::timers::NEVER;

struct Gauge {
    len: AtomicUsize,
    weight: AtomicU64,
    earliest: AtomicU64,
}

pub(super) struct Gauges(Arc<[Padded<Gauge>]>);

impl Gauges {
    pub(super) fn new(shards: usize) -> Self {
        let gauge =
            |_| Padded(Gauge { len: AtomicUsize::new(0), weight: AtomicU64::new(0), earliest: AtomicU64::new(NEVER) });
        Self((0..shards).map(gauge).collect())
    }

    /// Reads the entries and their weight for as long as the cache lives.
    pub(super) fn reader(&self) -> impl Fn() -> Option<(u64, u64)> + Send + Sync + use<> {
        let gauges = Arc::downgrade(&self.0);
        move || gauges.upgrade().map(Self).map(|gauges| (gauges.len() as u64, gauges.weight()))
    }

    /// Call it under the shard's lock. It writes only what has changed, so that readers keep their copy of the line.
    #[inline]
    pub(super) fn publish<K, V>(&self, shard: &Shard<K, V>, expiry: &Expiry) {
        let (gauge, len, weight) = (&self.0[usize::from(shard.number)], shard.len(), shard.weight());
        let (before, earliest) = (gauge.earliest.load(Relaxed), shard.earliest());
        if earliest != before {
            gauge.earliest.store(earliest, SeqCst);
        }
        if earliest < before {
            expiry.expect(earliest);
        }
        if (gauge.len.load(Relaxed), gauge.weight.load(Relaxed)) != (len, weight) {
            gauge.len.store(len, Relaxed);
            gauge.weight.store(weight, Relaxed);
        }
    }

    pub(super) fn earliest_of(&self, shard: usize) -> u64 {
        self.0[shard].earliest.load(SeqCst)
    }

    pub(super) fn len_of(&self, shard: usize) -> usize {
        self.0[shard].len.load(Relaxed)
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|gauge| gauge.len.load(Relaxed)).sum()
    }

    pub(super) fn weight(&self) -> u64 {
        self.0.iter().fold(0, |sum, gauge| sum.saturating_add(gauge.weight.load(Relaxed)))
    }
}
