//! The terminal dashboard.
//!
//! [`run`] shows the caches of this process. [`Dashboard`] shows documents from anywhere, with a status line and a
//! way to end it. [`summary`] is the plain text for when there [is no terminal](is_available).

mod dashboard;
mod feed;
mod keyboard;
#[cfg(unix)]
mod keys;
mod order;
mod plot;
mod save;
mod screen;
mod signals;
mod state;
mod tape;
#[cfg(test)]
mod tests;
mod theme;
mod views;

pub use dashboard::{Dashboard, run};
pub use screen::is_available;

#[doc(inline)]
pub use crate::plain::summary;
#[doc(inline)]
pub use crate::present::text::printable;
