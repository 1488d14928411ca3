//! Bounded-memory summaries of a stream of key hashes.
//!
//! | Sketch | Samples | Tells |
//! | --- | --- | --- |
//! | [`Ladder`] | keys, with all their requests | reuse distances and times, and what FIFO and Random would do |
//! | [`Watches`] | single requests | reuse times that no hot key can skew |
//! | [`Frequencies`] | many keys thinly, and few keys fully | how many keys are how popular |
//! | [`Distinct`] | the smallest hashes | how many keys there have been |
//! | [`Names`] | single requests | the text of the hottest keys |
//!
//! All expect well-mixed hashes, and choose keys by the top bits. Time is counted in requests unless it says otherwise.

mod dice;
mod distinct;
mod frequencies;
mod giants;
mod ladder;
mod lane;
mod lifetime;
mod names;
pub(crate) mod scale;
mod shadow;
mod stack;
mod tally;
mod watches;

pub(crate) use distinct::Distinct;
pub(crate) use frequencies::{Census, Frequencies, Stratum};
pub(crate) use ladder::Ladder;
pub(crate) use lane::{Departure, Event, Setup};
pub(crate) use lifetime::Limits;
pub(crate) use names::Names;
pub(crate) use tally::Tally;
pub(crate) use watches::{LifeTable, WatchFilter, Watches};
