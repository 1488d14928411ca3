//! What an application does with a key, and what that means for any cache. No event says whether a lookup hit.

use std::num::NonZeroU64;

use crate::policy::QueueState;
use crate::sketch::{GroupId, Tag};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    /// The requests so far, of all keys.
    pub requests: u64,
    pub nanos: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub tag: Tag,
    pub at: Moment,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Lookup {
        weight: Option<NonZeroU64>,
        /// Whether its thread's request before was for the same key.
        repeats: bool,
        group: GroupId,
    },
    /// A loader has ended.
    Load {
        nanos: u64,
        /// Whether a `Store` of its value follows, perhaps after lookups that got the value.
        is_stored: bool,
    },
    /// The key, which is about to be stored, belongs to this group.
    Name(GroupId),
    /// A value was stored, or refused for its weight.
    Store {
        weight: Option<NonZeroU64>,
        time_to_live: Option<NonZeroU64>,
        /// What a restored entry had earned before it was saved.
        queued: Option<QueueState>,
    },
    /// A refresh has replaced the value. A cache of another size would reload at other times, so this is no write.
    Reload {
        weight: Option<NonZeroU64>,
        time_to_live: Option<NonZeroU64>,
    },
    Remove,
    /// A listener heard that the entry expired. Our own caches tell every lifetime ahead instead.
    Expire,
}

/// An event as the miniatures take it: with nothing left in it that depends on the real cache's capacity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Access {
    pub tag: Tag,
    pub at: Moment,
    pub effect: Effect,
    pub weight: u64,
    /// Whether the event tells a weight that the stack did not have.
    pub is_reweighed: bool,
    /// The entry's own, if it has one.
    pub time_to_live: Option<NonZeroU64>,
    /// Whether the key takes room in the stack afterwards.
    pub is_held: bool,
    /// If it is too heavy for the real cache, the level of the stack's sample. One such entry can flush a larger cache,
    /// so every miniature sees it, with its weight scaled down.
    pub oversized: Option<u32>,
}

impl Access {
    /// That of a key that is held, and has nothing else to it.
    pub fn new(tag: Tag, at: Moment, effect: Effect, weight: u64) -> Self {
        Self { tag, at, effect, weight, is_reweighed: false, time_to_live: None, is_held: true, oversized: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    Lookup(Lookup),
    /// The real cache's miss is answered. A cache that hit would not have seen this store.
    Answer {
        /// Whether no miniature has stored the key by itself.
        is_awaited: bool,
    },
    /// Every cache stores the value.
    Write,
    /// The same for a saved entry, which takes the place that it had.
    Restore(QueueState),
    Remove,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lookup {
    /// Whether the stack counts it as a miss, if that does not depend on the capacity.
    pub stack_misses: Option<bool>,
    /// Whether it came later than the working set's window.
    pub has_lapsed: bool,
    /// Whether it came later than the time to idle.
    pub has_idled: bool,
    /// Whether a load of the key may be under way, although the stack does not count it as a miss.
    pub is_waiting: bool,
    /// Whether a miniature that misses is to store the key, even if no real store comes.
    pub fills: bool,
    /// Whether it is taken for a loading call, which reloads an old entry. A plain `get` does not.
    pub may_reload: bool,
    /// For a recent key that LRU would hit unless it has expired, about the nanoseconds since its last lookup.
    pub gap: Option<f32>,
}
