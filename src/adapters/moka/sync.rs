//! The wrapper of `moka::sync::Cache`.

use moka::sync::{Cache, Iter, OwnedKeyEntrySelector, RefKeyEntrySelector};

macro_rules! loader {
    ($output:ty) => { impl FnOnce() -> $output };
}

macro_rules! later {
    ($call:expr) => {
        || $call
    };
}

wrapper! {
    /// A [`moka::sync::Cache`] whose calls are recorded. A clone shares the same cache.
    ///
    /// It is predicted as moka at its default settings, unless the builder declares a policy. Its evictions are not
    /// seen, since a listener cannot be added to a built cache.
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
