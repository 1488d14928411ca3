//! Choosing among named fields: which make up the key, and which give the operation, the time and the size.

mod clock;
mod key;
mod roles;
mod sizes;

pub(super) use key::Recipe;
pub(super) use roles::Roles;
pub(super) use sizes::ObjectSizes;
