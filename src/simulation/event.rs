//! What an application does with a key. No event says whether a lookup hit.

use std::num::NonZeroU64;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    /// The requests so far, of all keys.
    pub requests: u64,
    pub nanos: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub hash: u64,
    pub at: Moment,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Lookup {
        weight: Option<NonZeroU64>,
        /// Whether its thread's request before was for the same key.
        repeats: bool,
    },
    /// A loader has made a value. The `Store` that tells more of it follows, perhaps after lookups that got the value.
    Load,
    /// A value was stored, or refused for its weight.
    Store {
        weight: Option<NonZeroU64>,
        time_to_live: Option<NonZeroU64>,
    },
    Remove,
    /// A listener heard that the entry expired. Our own caches tell every lifetime ahead instead.
    Expire,
}
