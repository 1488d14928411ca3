//! Miss ratios from mathematics alone.

mod characteristic;
mod climb;
pub(crate) mod error;
mod optimal;
mod popularity;
mod reuse;
mod solve;
mod zipf;

pub use characteristic::Approximation;
pub use error::Error;
pub use popularity::{Group, Popularity};
pub use reuse::ReuseTimes;
