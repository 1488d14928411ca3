//! From sketches and models to a snapshot: predictions, curves and findings.
//!
//! Two paths lead there, and neither sees whether a request hit. `docs/estimator.md` derives the first.
//!
//! - `reuse`: each `segment` of the requests gives a [`Summary`], after a `correction` if only some keys were sampled.
//!   Those of the window are added up, and `curve` reads the sum, with each miniature's `comparison`.
//! - `popularity`: the counts give a distribution (`deconvolve`), to which the models apply (`independent`).

mod causes;
mod comparison;
mod correction;
mod curve;
mod deconvolve;
mod evidence;
mod figure;
mod findings;
#[cfg(test)]
mod fixtures;
mod independent;
mod lifetimes;
mod locality;
mod product;
mod profile;
mod report;
mod segment;
mod summary;

pub(crate) use curve::is_precise;
pub(crate) use evidence::{Evidence, Period, Traffic};
pub(crate) use findings::FEWEST_REQUESTS;
pub(crate) use report::{counted, report, standing};
pub(crate) use segment::Segment;
pub(crate) use summary::Summary;
