//! From sketches and models to a snapshot: predictions, curves and findings.
//!
//! Two paths lead there, and neither sees whether a request hit.
//!
//! - `reuse`: each stretch of requests gives an [`Estimate`] (`stretch`, `survival`, `law`), and the window's are averaged.
//! - `popularity`: the counts give a distribution (`deconvolve`), to which the models apply (`independent`).

mod deconvolve;
mod estimate;
mod figure;
mod findings;
mod independent;
mod law;
mod locality;
mod profile;
mod report;
mod stretch;
mod subject;
mod survival;

pub(crate) use estimate::Estimate;
pub(crate) use report::{Evidence, report};
pub(crate) use stretch::{Stretch, estimate};
pub(crate) use subject::Subject;
