//! The wrappers of `quick_cache::sync::Cache`, one for each version of that crate, from one definition.

#[macro_use]
mod calls;
#[macro_use]
mod guards;
#[cfg(feature = "quick_cache")]
pub(super) mod newest;
mod recorder;

#[cfg(feature = "quick_cache-0-6")]
pub mod quick_cache_0_6 {
    //! The wrapper of quick_cache 0.6.

    use ::quick_cache_0_6 as wrapped;

    versioned! {
        /// A [`Cache`] of quick_cache 0.6 whose lookups, stores and removals are recorded.
    }
    guards!();

    mod estimated;
}
