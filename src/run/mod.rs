//! Snapshots over time and across instances: stored, merged and compared.
//!
//! A *run* is what the caches of one or more instances of an application did during a load test. A [`Capture`] writes
//! one, a [`Reader`] reads it back, and either gives its [`Summary`]. [`Change`] compares two.
//!
//! ```
//! use cachescope::run::{Capture, Header, Reader};
//! use cachescope::{Cache, Document};
//!
//! let squares = Cache::builder("squares").capacity(100).build()?;
//! let look = || Document::new(vec![squares.monitor().snapshot()]);
//! let mut file = Vec::new();
//! let mut capture = Capture::new(Header::new(vec!["here".to_owned()]), &mut file)?;
//! capture.add(0, 0.0, Ok(look()));
//! (0..50_u64).cycle().take(1_000).for_each(|number| _ = squares.get_or_insert_with(number, || number * number));
//! capture.add(0, 1.0, Ok(look()));
//! capture.finish(1.0, None).1?;
//!
//! let summary = Reader::new(&file[..])?.summary(None);
//! assert_eq!(summary.caches[0].figures.miss_ratio.actual, Some(0.05));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blend;
mod capture;
mod change;
mod costs;
mod counts;
mod groups;
mod history;
mod ledger;
mod merge;
mod outlier;
mod playback;
mod reader;
mod record;
mod summary;
#[cfg(test)]
mod tests;
mod track;

pub use capture::Capture;
pub use change::{Change, Origin, Verdict};
pub use history::Point;
pub use merge::merge;
pub use playback::Playback;
pub use reader::{Reader, is_run};
pub use record::{Header, VERSION};
pub use summary::{CacheSummary, Extent, Gap, InstanceSummary, Summary};
