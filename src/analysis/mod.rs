//! From sketches and models to a snapshot: predictions, curves and findings.
//!
//! Two paths lead there, and neither sees whether a request hit. `docs/estimator.md` derives the first.
//!
//! - `reuse`: each `segment` of the requests gives a [`Digest`], after a `correction` if only some keys were sampled.
//!   Those of the window are added up, and `curve` reads the sum, with each miniature's `comparison`.
//! - `popularity`: the counts give a distribution (`deconvolve`), to which the models apply (`independent`).
//!
//! The answers in the owner's terms are read from the first: `back_end`, `replicas`, `warm_up`, `groups` and `memory`.

mod back_end;
mod causes;
mod comparison;
mod correction;
mod curve;
mod deconvolve;
mod digest;
mod evidence;
pub(crate) mod family;
mod figure;
mod findings;
#[cfg(test)]
mod fixtures;
mod groups;
mod independent;
mod lifetimes;
mod locality;
mod memory;
mod product;
mod profile;
mod refresh;
mod replicas;
mod report;
mod segment;
mod warm_up;

pub(crate) use curve::{is_long, is_precise};
pub(crate) use digest::Digest;
pub(crate) use evidence::{Evidence, GroupEvidence, Period, Traffic};
pub(crate) use family::add_family;
#[cfg(feature = "redis")]
pub(crate) use findings::{small_cost, tolerated, worthwhile};
pub(crate) use memory::{Overhead, add_usage};
pub(crate) use report::{counted, report, standing};
pub(crate) use segment::Segment;
