//! Seeded synthetic request streams.
//!
//! [`Keys`] says how popular each key is, a [`Workload`] in what order they come, and [`Workload::stream`] gives an
//! endless iterator of keys. A seed always gives the same stream.
//!
//! ```
//! use cachescope::workload::{Keys, Workload};
//!
//! // Zipf traffic in which four requests in ten repeat the one before.
//! let bursty = Workload::partial_markov(Keys::zipf(0.8, 1_000_000)?, 0.6)?;
//! let requests: Vec<u64> = bursty.stream(1).take(1_000).collect();
//! assert!(requests.iter().all(|&key| key < 1_000_000));
//! assert!(bursty.stream(1).take(1_000).eq(requests));
//! # Ok::<(), cachescope::model::Error>(())
//! ```

mod keys;
mod stack;
mod stream;

pub use keys::Keys;
pub use stream::{Stream, Workload};

/// Named, unlike `SmallRng`, so that a seed means the same on every platform.
type Generator = rand::rngs::Xoshiro256PlusPlus;
