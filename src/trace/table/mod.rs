//! Tables as people have them: any usual separator, titles above the header, padding, quotes and empty rows.

mod head;
pub(super) mod number;
mod rows;
mod shape;

pub(super) use head::{Head, SEPARATORS};
pub(super) use shape::{Body, Shape};
