//! From a [`Policy`] to its order.

use std::sync::Arc;

use super::climb::Climb;
use super::fifo::Fifo;
use super::hot_cold::HotCold;
use super::kind::Policy;
use super::lru::Lru;
use super::order::{Entries, Order, Slot};
use super::random::Random;
use super::s3_fifo::S3Fifo;
use super::working_set::WorkingSet;

/// Any [`Order`]. The two that most caches use are held in place, so that their hot methods inline and their ends share
/// the cache line of the shard's lock.
#[repr(u8)]
pub(crate) enum AnyOrder {
    Lru(Lru),
    S3Fifo(S3Fifo),
    /// The one order in which entries also lapse as requests go by.
    WorkingSet(Box<WorkingSet>),
    Other(Box<dyn Order>),
}

impl AnyOrder {
    /// The order of an unsharded cache.
    pub(crate) fn new(policy: Policy, seed: u64) -> Self {
        Self::for_shards(policy, 1, seed).next().expect("there is one shard")
    }

    /// The order of an unsharded quick_cache of this capacity.
    pub(crate) fn hot_cold(capacity: u64) -> Self {
        Self::Other(Box::new(HotCold::new(capacity)))
    }

    /// One order for each of the `shards` of a cache.
    pub(crate) fn for_shards(policy: Policy, shards: usize, seed: u64) -> impl Iterator<Item = Self> {
        let requests = Arc::default();
        (0..shards as u64).map(move |shard| match policy {
            Policy::Lru => Self::Lru(Lru::default()),
            Policy::Climb => Self::Other(Box::new(Climb::default())),
            Policy::Fifo => Self::Other(Box::new(Fifo::default())),
            Policy::Random => Self::Other(Box::new(Random::new(seed, shard))),
            Policy::S3Fifo => Self::S3Fifo(S3Fifo::default()),
            Policy::WorkingSet { window } => {
                Self::WorkingSet(Box::new(WorkingSet::new(window, shards, Arc::clone(&requests))))
            }
        })
    }

    #[inline(always)]
    pub(crate) fn touch(&mut self, slot: Slot) {
        match self {
            Self::Lru(lru) => lru.touch(slot),
            Self::S3Fifo(s3) => s3.touch(slot),
            Self::WorkingSet(set) => set.touch(slot),
            Self::Other(order) => order.touch(slot),
        }
    }

    #[inline(always)]
    pub(crate) fn touch_shared(&self, slot: Slot) {
        if let Self::S3Fifo(s3) = self {
            s3.touch_shared(slot);
        }
    }

    /// The slot that is probably the next to leave, with what the order keeps of it on the way from memory. It may be out
    /// of bounds.
    #[inline(always)]
    pub(crate) fn likely_victim(&self) -> Slot {
        match self {
            Self::Lru(lru) => lru.likely_victim(),
            Self::S3Fifo(s3) => s3.likely_victim(),
            _ => Slot::MAX,
        }
    }

    /// Asks for the memory that a key with this tag needs to come or to go.
    #[inline(always)]
    pub(crate) fn prefetch_tag(&self, tag: u32) {
        if let Self::S3Fifo(s3) = self {
            s3.prefetch_ghost(tag);
        }
    }

    /// Whether entries lapse as requests go by.
    #[inline(always)]
    pub(crate) fn lapses(&self) -> bool {
        matches!(self, Self::WorkingSet(_))
    }

    #[inline(always)]
    pub(crate) fn recycle(&mut self, tag: u32, entries: Entries<'_>) -> Option<Slot> {
        match self {
            Self::Lru(lru) => lru.recycle(tag, entries),
            Self::S3Fifo(s3) => s3.recycle(tag, entries),
            Self::WorkingSet(set) => set.recycle(tag, entries),
            Self::Other(order) => order.recycle(tag, entries),
        }
    }

    /// The slots from the next to leave on, under LRU. No other order tells them.
    pub(crate) fn least_recent(&self) -> impl Iterator<Item = Slot> {
        let lru = if let Self::Lru(lru) = self { Some(lru) } else { None };
        lru.into_iter().flat_map(Lru::least_recent)
    }

    #[inline(always)]
    pub(crate) fn has_lapsed(&self, slot: Slot) -> bool {
        matches!(self, Self::WorkingSet(set) if set.has_lapsed(slot))
    }

    #[inline(always)]
    pub(crate) fn lapsed(&self) -> Option<Slot> {
        if let Self::WorkingSet(set) = self { set.lapsed() } else { None }
    }

    #[inline(always)]
    pub(crate) fn overdue(&self) -> Option<Slot> {
        if let Self::WorkingSet(set) = self { set.overdue() } else { None }
    }

    /// Counts so many requests.
    #[inline(always)]
    pub(crate) fn advance(&mut self, requests: u64) {
        if let Self::WorkingSet(set) = self {
            set.advance(requests);
        }
    }
}

/// The clone is an order of its own in the same state, and no further shard of the same cache.
impl Clone for AnyOrder {
    fn clone(&self) -> Self {
        match self {
            Self::Lru(lru) => Self::Lru(lru.clone()),
            Self::S3Fifo(s3) => Self::S3Fifo(s3.clone()),
            Self::WorkingSet(set) => Self::WorkingSet(Box::new(set.detached())),
            Self::Other(order) => Self::Other(order.duplicate()),
        }
    }
}

impl std::ops::Deref for AnyOrder {
    type Target = dyn Order;

    #[inline]
    fn deref(&self) -> &Self::Target {
        match self {
            Self::Lru(lru) => lru,
            Self::S3Fifo(s3) => s3,
            Self::WorkingSet(set) => &**set,
            Self::Other(order) => &**order,
        }
    }
}

impl std::ops::DerefMut for AnyOrder {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Lru(lru) => lru,
            Self::S3Fifo(s3) => s3,
            Self::WorkingSet(set) => &mut **set,
            Self::Other(order) => &mut **order,
        }
    }
}
