//! The wrapper of `moka::future::Cache`.

use moka::future::{
    Cache, CacheBuilder as Inner, Iter, OwnedKeyEntrySelector as OwnedSelector, PredicateId,
    RefKeyEntrySelector as RefSelector,
};

macro_rules! loader {
    ($output:ty) => { impl Future<Output = $output> };
}

/// What computes an `$output` from the entry that there is. `Fut` is a parameter of the call.
macro_rules! computer {
    ($output:ty) => { impl FnOnce(Option<Entry<K, V>>) -> Fut };
}

macro_rules! replace_if {
    () => { impl FnMut(&V) -> bool + Send };
}

/// Pins a loader once, so that the calls below hold only a pointer to it.
macro_rules! hold {
    ($loader:ident) => {
        std::pin::pin!($loader)
    };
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
    /// It is predicted as moka at its default settings, unless the builder declares a policy. A listener cannot be
    /// added to a built cache, so only one from [`builder`](Self::builder) shows its evictions and each entry's expiry.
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
    MokaFuture, load_async, async, await, Fut
}

builder!(
    MokaFuture,
    /// Is told of each entry that leaves, and is waited for.
    pub fn async_eviction_listener(
        self,
        listener: impl Fn(Arc<K>, V, RemovalCause) -> moka::notification::ListenerFuture + Send + Sync + 'static,
    ) -> Self {
        let hooks = Arc::clone(&self.hooks);
        let inner = self.inner.async_eviction_listener(move |key, value, cause| {
            hooks.left(&key, cause);
            listener(key, value, cause)
        });
        Self { inner, has_listener: true, ..self }
    }
);

macro_rules! if_nobody_else {
    ($selector:ty $(, $borrowed:ident)?) => {
        impl<'a, K, V, S $(, $borrowed)?> MokaEntry<'a, $selector, K, V>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
            $($borrowed: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,)?
        {
            /// `and_try_compute_with`, unless another caller is at it. The call is then no request.
            pub async fn and_try_compute_if_nobody_else<Fut: Future<Output = Result<Op<V>, E>>, E: Send + Sync + 'static>(
                self,
                compute: impl FnOnce(Option<Entry<K, V>>) -> Fut,
            ) -> Result<CompResult<K, V>, E> {
                let result = self.selector.and_try_compute_if_nobody_else(self.recorder.asking(self.key, compute)).await;
                result.inspect(|result| self.recorder.computed(result))
            }
        }
    };
}

if_nobody_else!(OwnedSelector<'a, K, V, S>);
if_nobody_else!(RefSelector<'a, K, Q, V, S>, Q);
