//! The stored form of an entry. Every later release must read it, so a change of its fields needs a new version.
//!
//! It is flat, has no field that is left out, and keeps its numbers below 2^63, so that any serde format can hold it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::policy::{QueueState, Standing};

const VERSION: u8 = 1;

/// An entry as [`Cache::save`](crate::Cache::save) gives it and [`Cache::restore`](crate::Cache::restore) takes it: plain
/// data for any serde format.
///
/// Each carries the version of its form. Later releases read it, and one of a later release fails to deserialize.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Saved<K, V> {
    pub(super) version: Version,
    /// The entry's key.
    pub key: K,
    /// The entry's value.
    pub value: V,
    /// The share of the entries that were to leave before it, in parts of 2^32.
    pub(super) rank: u32,
    /// Under S3-FIFO.
    pub(super) hits: Option<u8>,
    pub(super) is_in_main: bool,
    /// In a working set.
    pub(super) requests_since_use: Option<u64>,
    /// The date in nanoseconds. The three times after it count from then.
    pub(super) saved_at: u64,
    pub(super) age: u64,
    pub(super) live_left: Option<u64>,
    pub(super) idle_left: Option<u64>,
    /// Whether it was to live longer than its cache's time to live allows, so that the next cache's does not bind it.
    pub(super) has_own_lifetime: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u8", into = "u8")]
pub(super) struct Version;

impl TryFrom<u8> for Version {
    type Error = String;

    fn try_from(version: u8) -> Result<Self, String> {
        let refusal =
            || format!("the saved entry has version {version}, and this release of cachescope reads version {VERSION}");
        if version == VERSION { Ok(Self) } else { Err(refusal()) }
    }
}

impl From<Version> for u8 {
    fn from(_: Version) -> Self {
        VERSION
    }
}

impl<K, V> Saved<K, V> {
    pub(super) fn queued(&self) -> Option<QueueState> {
        self.hits.map(|hits| QueueState { is_in_main: self.is_in_main, hits })
    }

    pub(super) fn standing(&self) -> Standing {
        match (self.queued(), self.requests_since_use) {
            (Some(queued), _) => Standing::Queued(queued),
            (None, Some(requests)) => Standing::Unused(requests),
            (None, None) => Standing::Plain,
        }
    }

    /// Ascends from the next to leave. A working set's count of requests compares two shards better than a rank does.
    pub(super) fn place(&self) -> (u64, u32) {
        (self.requests_since_use.map_or(0, |requests| u64::MAX - requests), self.rank)
    }

    /// Ascends with how much it is worth keeping. Under S3-FIFO each hit earns another round, whatever the place.
    pub(super) fn heat(&self) -> (u8, (u64, u32)) {
        (self.hits.unwrap_or(0).saturating_add(self.is_in_main.into()), self.place())
    }
}

/// Shows no key or value.
impl<K, V> fmt::Debug for Saved<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Saved").field("version", &VERSION).field("rank", &self.rank).finish_non_exhaustive()
    }
}
