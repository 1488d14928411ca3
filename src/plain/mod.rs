//! What [`present`](crate::present) gives, laid out as plain text of a given width.
//!
//! It is public for the `cachescope` command alone, and may change in any release.

mod document;
mod page;
mod plot;
mod stack;
pub(crate) mod table;

pub use document::{Detail, summary};
pub use page::Page;
