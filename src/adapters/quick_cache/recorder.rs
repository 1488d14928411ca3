//! What a wrapper of any version tells its monitor of a store.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::monitor::{ConfigError, Monitor, MonitorBuilder};
use crate::policy::ForeignPolicy;

/// The share of a shard that quick_cache keeps for hot entries by default. It refuses any entry that is heavier.
const HOT_SHARE: f64 = 0.97;

/// Each resize of a shard takes its present hot share of the new capacity and rounds that down, so the share only ever
/// falls. At multiples of this, 15/16 is exact, and the share falls no further.
pub(super) const SHARD_STEP: u64 = 16;

#[derive(Clone)]
pub(super) struct Recorder {
    pub monitor: Monitor,
    /// The weight of the heaviest entry that the cache takes. Asking it would lock a shard.
    heaviest: Arc<AtomicU64>,
}

impl Recorder {
    /// For a cache of so many `shards`, each of this capacity.
    pub fn new(monitor: MonitorBuilder, shards: usize, shard_capacity: u64) -> Result<Self, ConfigError> {
        let monitor = monitor.real_capacity(shard_capacity.saturating_mul(shards as u64)).shards(shards);
        let monitor = monitor.admits(HOT_SHARE / shards as f64).assume(ForeignPolicy::QuickCache).records_every_store();
        Ok(Self { monitor: monitor.build()?, heaviest: Arc::new(heaviest(shard_capacity).into()) })
    }

    /// Makes it again from its monitor, which it does not keep alive meanwhile.
    pub fn detached(&self) -> impl Fn(&Monitor) -> Self + Send + Sync + use<> {
        let heaviest = Arc::clone(&self.heaviest);
        move |monitor| Self { monitor: monitor.clone(), heaviest: Arc::clone(&heaviest) }
    }

    pub fn resized(&self, capacity: u64, shard_capacity: u64) {
        self.heaviest.store(heaviest(shard_capacity), Relaxed);
        self.monitor.switch_on(capacity.max(1));
    }

    /// There is no `weight` in a cache that counts entries.
    #[inline]
    pub fn stored(&self, hash: u64, weight: Option<u64>, replaced: bool) {
        match self.heaviest.load(Relaxed) {
            0 => self.monitor.offered(hash, weight, None),
            heaviest if weight > Some(heaviest) => self.monitor.rejected(hash, weight.unwrap_or(1)),
            _ => self.monitor.stored(hash, weight, None, replaced, 0),
        }
    }
}

fn heaviest(shard_capacity: u64) -> u64 {
    ((shard_capacity as f64 * HOT_SHARE) as u64).clamp(shard_capacity.min(1), shard_capacity)
}
