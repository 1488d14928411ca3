//! The size of each shard, readable without its lock.

use std::sync::Arc;

use super::sync::Padded;
use super::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
struct Gauge {
    len: AtomicUsize,
    weight: AtomicU64,
}

pub(super) struct Gauges(Arc<[Padded<Gauge>]>);

impl Gauges {
    pub(super) fn new(shards: usize) -> Self {
        Self((0..shards).map(|_| Padded::default()).collect())
    }

    /// Reads the entries and their weight for as long as the cache lives.
    pub(super) fn reader(&self) -> impl Fn() -> Option<(u64, u64)> + Send + Sync + use<> {
        let gauges = Arc::downgrade(&self.0);
        move || gauges.upgrade().map(Self).map(|gauges| (gauges.len() as u64, gauges.weight()))
    }

    /// Call it under the shard's lock. It writes only what has changed, so that readers keep their copy of the line.
    #[inline]
    pub(super) fn publish(&self, shard: usize, len: usize, weight: u64) {
        let gauge = &self.0[shard];
        if (gauge.len.load(Relaxed), gauge.weight.load(Relaxed)) != (len, weight) {
            gauge.len.store(len, Relaxed);
            gauge.weight.store(weight, Relaxed);
        }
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
