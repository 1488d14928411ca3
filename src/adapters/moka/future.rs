//! The wrapper of `moka::future::Cache`.

use moka::future::{Cache, Iter, OwnedKeyEntrySelector, RefKeyEntrySelector};

macro_rules! loader {
    ($output:ty) => { impl Future<Output = $output> };
}

/// A future does nothing until it is polled.
macro_rules! later {
    ($call:expr) => {
        $call
    };
}

wrapper! {
    /// A [`moka::future::Cache`] whose calls are recorded. A clone shares the same cache.
    ///
    /// It is predicted as moka at its default settings, unless the builder declares a policy. Its evictions are not
    /// seen, since a listener cannot be added to a built cache.
    ///
    /// ```
    /// use cachescope::adapters::MokaFuture;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), cachescope::ConfigError> {
    /// let users = MokaFuture::wrap("users", moka::future::Cache::new(1_000))?;
    /// assert_eq!(users.get_with(7, async { "Ada" }).await, "Ada");
    /// assert_eq!(users.get(&7).await, Some("Ada"));
    /// assert_eq!(users.monitor().snapshot().miss_ratio.actual, Some(0.5));
    /// # Ok(())
    /// # }
    /// ```
    MokaFuture, load_async, async, await
}
