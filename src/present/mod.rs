//! Snapshots and runs as labelled figures, tables and charts, in words and units.
//!
//! The dashboard, the plain text and the HTML report only lay out what this module gives them. A [`Topic`] turns a
//! snapshot into one [`Panel`], and the lists of topics below decide where each is shown.
//!
//! It is public for the `cachescope` command alone, and may change in any release.

pub mod budget;
pub mod caches;
pub mod chart;
pub mod costs;
pub mod curve;
pub mod findings;
pub mod format;
pub mod glossary;
pub mod keys;
pub mod lifetimes;
pub mod misses;
mod panel;
pub mod ratios;
pub mod runs;
mod table;
pub mod text;
mod tone;

pub use panel::{Block, Figure, Panel};
pub use table::{Bar, Column, Role, Row, Table};
pub use tone::Tone;

use crate::snapshot::Snapshot;

/// One thing that there is to say about a cache. It gives `None` where it does not apply.
pub type Topic = fn(&Snapshot) -> Option<Panel>;

/// The answers in the owner's terms. Every view shows all of these.
pub const COSTS: &[Topic] = &[
    costs::back_end,
    costs::memory,
    costs::sizes,
    costs::unknown_sizes,
    costs::family,
    costs::groups,
    costs::replicas,
    costs::warm_up,
];

/// What another lifetime would do. Every view shows these too.
pub const LIFETIMES: &[Topic] = &[lifetimes::time_to_live, lifetimes::time_to_idle];

/// What explains the answers. The plain text has these only with `--details`.
pub const DETAILS: &[Topic] = &[misses::causes, misses::policies, keys::hottest, keys::traffic, misses::totals];

/// Every topic, the most needed first.
pub fn topics() -> impl Iterator<Item = Topic> {
    [COSTS, LIFETIMES, DETAILS].into_iter().flatten().copied()
}
