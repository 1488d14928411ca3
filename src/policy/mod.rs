//! Eviction orders over slot numbers. They know nothing of keys, values or locks.
//!
//! The slots of a shard are dense: `n` entries have the slots `0..n`, and the last entry moves into the slot of one
//! that leaves. So whatever is kept for each entry is a plain vector, which can shrink with the entries.

mod climb;
pub(crate) mod column;
mod fifo;
mod kind;
mod list;
mod lru;
mod random;
mod working_set;

use std::sync::Arc;

pub use kind::{Policy, UnknownPolicy};
use lru::Lru;
use working_set::WorkingSet;

/// The number of an entry in its shard.
pub(crate) type Slot = u32;

/// The order in which the entries of one shard leave. Every method takes amortised constant time.
pub(crate) trait Order: Send + Sync {
    /// Adds `slot`, which is one past the last.
    fn push(&mut self, slot: Slot);

    /// Notes a use of `slot`.
    fn touch(&mut self, slot: Slot);

    /// Forgets `slot`, and gives its number to the last slot.
    fn swap_remove(&mut self, slot: Slot);

    /// The next to leave, other than `spare`.
    fn victim(&mut self, spare: Option<Slot>) -> Option<Slot>;

    /// Gives the victim's slot to a new entry: a removal and a push in which nothing moves.
    fn recycle(&mut self) -> Option<Slot>;

    fn clear(&mut self);

    /// Whether `touch` does anything, so that a hit needs exclusive access.
    fn hits_reorder(&self) -> bool {
        true
    }
}

/// Any [`Order`]. The default one is held in place, so that its hot methods inline and its ends share the cache line
/// of the shard's lock.
pub(crate) enum AnyOrder {
    Lru(Lru),
    /// The one order in which entries also lapse as requests go by.
    WorkingSet(Box<WorkingSet>),
    Other(Box<dyn Order>),
}

impl AnyOrder {
    /// One order for each of the `shards` of a cache.
    pub(crate) fn for_shards(policy: Policy, shards: usize, seed: u64) -> impl Iterator<Item = Self> {
        let requests = Arc::default();
        (0..shards as u64).map(move |shard| match policy {
            Policy::Lru => Self::Lru(Lru::default()),
            Policy::Climb => Self::Other(Box::new(climb::Climb::default())),
            Policy::Fifo => Self::Other(Box::new(fifo::Fifo::default())),
            Policy::Random => Self::Other(Box::new(random::Random::new(seed, shard))),
            Policy::WorkingSet { window } => {
                Self::WorkingSet(Box::new(WorkingSet::new(window, shards, Arc::clone(&requests))))
            }
        })
    }

    #[inline(always)]
    pub(crate) fn touch(&mut self, slot: Slot) {
        match self {
            Self::Lru(lru) => lru.touch(slot),
            Self::WorkingSet(set) => set.touch(slot),
            Self::Other(order) => order.touch(slot),
        }
    }

    #[inline(always)]
    pub(crate) fn recycle(&mut self) -> Option<Slot> {
        match self {
            Self::Lru(lru) => lru.recycle(),
            Self::WorkingSet(set) => set.recycle(),
            Self::Other(order) => order.recycle(),
        }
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

    #[inline(always)]
    pub(crate) fn tick(&mut self) {
        if let Self::WorkingSet(set) = self {
            set.tick();
        }
    }
}

impl std::ops::Deref for AnyOrder {
    type Target = dyn Order;

    #[inline]
    fn deref(&self) -> &Self::Target {
        match self {
            Self::Lru(lru) => lru,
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
            Self::WorkingSet(set) => &mut **set,
            Self::Other(order) => &mut **order,
        }
    }
}
