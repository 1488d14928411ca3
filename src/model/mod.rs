//! Miss ratios from mathematics alone: exact where that is tractable, and with a known error elsewhere.
//!
//! A [`Popularity`] says how often each key is requested. Its methods are the models for independent requests, and
//! [`Model`] names them for choosing at run time. All describe the steady state, without first-time misses.
//!
//! ```
//! use cachescope::model::{Model, Popularity};
//!
//! let popularity = Popularity::zipf(0.8, 1_000_000_000)?;
//! let lru = popularity.che(10_000_000).miss_ratio;
//! assert!(popularity.static_optimum(10_000_000) < lru && lru < popularity.fifo(10_000_000).miss_ratio);
//!
//! // The least capacity at which LRU misses at most half of the requests.
//! let capacity = Model::Che.capacity_for(&popularity, 0.5)?;
//! assert!(popularity.che(capacity - 1).miss_ratio > 0.5);
//!
//! // An exact model refuses at once what it could not finish.
//! assert!(popularity.lru_exact(capacity).is_err());
//! # Ok::<(), cachescope::model::Error>(())
//! ```
//!
//! | For | Use |
//! | --- | --- |
//! | Requests that repeat the one before | [`PartialMarkov`] |
//! | Requests drawn by their depth in the LRU stack | [`StackModel`] |
//! | Measured reuse times | [`ReuseTimes`] |
//! | The limit of very many keys | [`Shape`], [`PowerLaw`] |
//! | Policies that evict and insert at random positions | [`Rora`] |
//!
//! Comments cite these papers by author:
//!
//! - R. Fagin, *Asymptotic miss ratios over independent references*, 1977.
//! - C. Berthet, *Approximation of LRU caches miss rate: application to power-law popularities*.
//! - S. Vanichpun and A. M. Makowski, *Comparing strength of locality of reference: popularity, majorization, and some
//!   folk theorems*, 2004; and *Modeling strength of locality of reference via notions of positive dependence*, 2005.
//! - C. D. Long, *Radial extremality for LRU caching and the Fill–Holst conjecture*.

mod band;
mod catalog;
mod characteristic;
mod climb;
mod correlated;
pub(crate) mod error;
mod expint;
mod fifo;
mod group;
mod locality;
mod lru;
mod majorization;
mod optimal;
mod popularity;
mod power_law;
mod reuse;
mod shape;
mod solve;
mod subsets;
mod zipf;

pub use catalog::Model;
pub use characteristic::Approximation;
pub use correlated::{PartialMarkov, StackModel};
pub use error::Error;
pub use fifo::Rora;
pub use group::Group;
pub use majorization::Majorization;
pub use popularity::Popularity;
pub use power_law::{PowerLaw, WorstCase};
pub use reuse::ReuseTimes;
pub use shape::Shape;
