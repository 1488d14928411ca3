//! The wrappers of `lru::LruCache`, one for each version of that crate, from one definition.

#[macro_use]
mod calls;
#[cfg(feature = "lru")]
pub(super) mod newest;
mod recorder;

#[cfg(feature = "lru-0-12")]
pub mod lru_0_12 {
    //! The wrapper of lru 0.12.

    use ::lru_0_12::{DefaultHasher, IntoIter, IterMut, LruCache};

    versioned! {
        /// An [`LruCache`] of lru 0.12 whose lookups, stores and removals are recorded.
    }
    moves!();
}

#[cfg(feature = "lru-0-16")]
pub mod lru_0_16 {
    //! The wrapper of lru 0.16.

    use ::lru_0_16::{DefaultHasher, IntoIter, IterMut, LruCache};

    versioned! {
        /// An [`LruCache`] of lru 0.16 whose lookups, stores and removals are recorded.
    }
    since_0_16!();
}
