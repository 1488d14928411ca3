//! How the locality of two traces differs, by the orders of Vanichpun and Makowski (2004 and 2005).
//!
//! Locality has two sources: how unevenly keys are asked for, and in what order. [`compare`] tests each, and splits the
//! change in LRU's miss ratio between them.
//!
//! ```
//! use cachescope::comparison::{Lead, compare};
//! use cachescope::workload::{Keys, Workload};
//!
//! let keys = Keys::zipf(0.8, 1_000)?;
//! let before: Vec<u64> = Workload::independent(keys.clone()).stream(1).take(50_000).collect();
//! let after: Vec<u64> = Workload::partial_markov(keys, 0.5)?.stream(2).take(50_000).collect();
//!
//! let comparison = compare(&before, &after, &[100])?;
//! assert_eq!(comparison.correlation.stronger, Some(Lead::B));
//! let split = &comparison.miss_ratios[0];
//! assert!(split.ordering < -0.25 && split.popularity.abs() < 0.03);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod correlation;
mod numbered;
mod skew;
mod split;

use std::{error, fmt};

use serde::Serialize;

pub use correlation::{Condition, Correlation};
use numbered::Counted;
pub use skew::Skew;
pub use split::Split;

/// How trace B differs from trace A.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The first trace.
    pub a: Summary,
    /// The second trace.
    pub b: Summary,
    /// The keys that are in both.
    pub common_keys: u64,
    /// Whether one's popularity majorizes the other's.
    pub skew: Skew,
    /// Whether one may have the stronger temporal correlations.
    pub correlation: Correlation,
    /// LRU's miss ratios at each capacity, and why they differ.
    pub miss_ratios: Vec<Split>,
}

/// One trace by itself.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Its length.
    pub requests: u64,
    /// Its distinct keys.
    pub keys: u64,
    /// The entropy of its keys' frequencies. It grows with the length, as rare keys turn up.
    pub entropy_bits: f64,
    /// The same for stretches as long as the shorter trace.
    pub entropy_bits_at_equal_length: f64,
}

/// Which trace is ahead, in an order that has to hold at every point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lead {
    /// Neither is ahead anywhere.
    Equal,
    /// A is ahead somewhere, and B nowhere.
    A,
    /// B is ahead somewhere, and A nowhere.
    B,
    /// Each is ahead somewhere.
    Incomparable,
}

impl Lead {
    fn of(a_ahead: bool, b_ahead: bool) -> Self {
        match (a_ahead, b_ahead) {
            (false, false) => Self::Equal,
            (true, false) => Self::A,
            (false, true) => Self::B,
            (true, true) => Self::Incomparable,
        }
    }
}

/// Why two traces could not be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A trace has no requests.
    Empty,
    /// Together they have 2³² requests or more, or memory ran out.
    TooLong,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "a trace has no requests",
            Self::TooLong => "the traces are too long to hold in memory",
        })
    }
}

impl error::Error for Error {}

/// Compares two traces of keys. Without `capacities` it takes the powers of ten below the number of keys.
///
/// The result is the same on every run. It takes about 20 bytes a request and 150 a key besides the traces.
///
/// # Errors
/// If a trace is empty or too long.
pub fn compare(a: &[u64], b: &[u64], capacities: &[u64]) -> Result<Comparison, Error> {
    let ([a, b], numbers) = numbered::numbered(a, b)?;
    crate::offline::check_room(24 * a.len().max(b.len()) as u64 + 150 * numbers as u64).map_err(|_| Error::TooLong)?;
    let (a, b) = (Counted::new(&a, numbers), Counted::new(&b, numbers));
    let keys = a.counts.len().max(b.counts.len()) as u64;
    let capacities = match capacities {
        [] if keys <= 10 => vec![keys.div_ceil(2)],
        [] => (1..10).map(|power| 10u64.pow(power)).filter(|&capacity| capacity < keys).collect(),
        given => given.to_vec(),
    };
    let length = a.requests.len().min(b.requests.len());
    let (seen_a, seen_b) = (skew::Frequencies::new(&a, length)?, skew::Frequencies::new(&b, length)?);
    Ok(Comparison {
        a: seen_a.summary(),
        b: seen_b.summary(),
        common_keys: (a.counts.len() + b.counts.len() - numbers) as u64,
        skew: Skew::new(&seen_a, &seen_b)?,
        correlation: Correlation::new(&a, &b, seen_a.noise(&seen_b)),
        miss_ratios: split::splits(&a, &b, &capacities)?,
    })
}
