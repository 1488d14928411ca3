//! The wrapper of `moka::sync::Cache`.

use moka::sync::{
    Cache, CacheBuilder as Inner, Iter, OwnedKeyEntrySelector as OwnedSelector, PredicateId,
    RefKeyEntrySelector as RefSelector,
};

macro_rules! loader {
    ($output:ty) => { impl FnOnce() -> $output };
}

/// What computes an `$output` from the entry that there is.
macro_rules! computer {
    ($output:ty) => { impl FnOnce(Option<Entry<K, V>>) -> $output };
}

macro_rules! replace_if {
    () => { impl FnMut(&V) -> bool };
}

macro_rules! hold {
    ($loader:ident) => {
        $loader
    };
}

macro_rules! later {
    ($call:expr) => {
        || $call
    };
}

wrapper! {
    /// A [`moka::sync::Cache`] whose calls are recorded. A clone shares the same cache.
    ///
    /// It is predicted as moka at its default settings, unless the builder declares a policy. A listener cannot be
    /// added to a built cache, so only one from [`builder`](Self::builder) shows its evictions and each entry's expiry.
    ///
    /// ```
    /// use cachescope::adapters::Moka;
    ///
    /// let users = Moka::wrap("users", moka::sync::Cache::new(1_000))?;
    /// assert_eq!(users.get_with(7, || "Ada"), "Ada");
    /// assert_eq!(users.get(&7), Some("Ada"));
    /// assert_eq!(users.monitor().snapshot().miss_ratio.actual, Some(0.5));
    /// # Ok::<(), cachescope::ConfigError>(())
    /// ```
    Moka, load
}

builder!(Moka,);
