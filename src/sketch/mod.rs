//! Bounded-memory summaries of a stream of key hashes.
//!
//! | Sketch | Is given | Tells |
//! | --- | --- | --- |
//! | [`Stack`] | a sample of keys, with all their requests | reuse distances |
//! | [`Watchpoints`] | a sample of requests | reuse times that no hot key can skew |
//! | [`Frequencies`] | many keys thinly, and few keys fully | how many keys are how popular |
//! | [`Names`] | a sample of requests | the text of the hottest keys, or of the busiest groups |
//! | [`GroupCounts`] | a sample of requests, with their loads | each group's share of the requests, misses and load time |
//! | [`CountMin`] | every request of a miniature | how often a key was asked for lately |
//!
//! All expect well-mixed hashes, and choose keys by their [`Tag`]'s rank. Time is counted in requests.

mod census;
mod count_min;
mod counts;
mod frequencies;
mod groups;
pub(crate) mod histogram;
mod index;
mod names;
mod stack;
mod tag;
mod watchpoints;

pub(crate) use census::{Census, Stratum};
pub(crate) use count_min::CountMin;
pub(crate) use frequencies::Frequencies;
pub(crate) use groups::{GroupCounts, GroupId, GroupTotals};
pub(crate) use index::SlotIndex;
pub(crate) use names::Names;
pub(crate) use stack::{Focus, Stack, TierDepths};
pub(crate) use tag::{LEVELS, Tag, scale};
pub(crate) use watchpoints::{LifeTable, WatchTags, Watchpoints};
