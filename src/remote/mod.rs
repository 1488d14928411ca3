//! A running Redis or Valkey as one more cache, with no change to the application.
//!
//! A [`Watch`] samples the server's keys with commands that only read, and gives a [`Snapshot`](crate::Snapshot) with its
//! miss ratio at other memory sizes. The manual's page on Redis has the method, the permissions and the limits.
//!
//! ```no_run
//! use cachescope::remote::{Options, Watch};
//!
//! let watch = Watch::start("redis://127.0.0.1:6379".parse()?, Options::default())?;
//! std::thread::sleep(std::time::Duration::from_secs(60));
//! println!("{}", watch.snapshot()?.summary);
//! # Ok::<(), cachescope::remote::Error>(())
//! ```

mod ages;
mod curve;
mod estimator;
mod findings;
mod ghosts;
mod lifetimes;
mod period;
mod redis;
mod report;
mod sample;
mod smaller;
mod status;
mod survival;
#[cfg(test)]
mod tests;

pub use self::redis::{Address, Error, Options, Watch};
