//! What a loader gives: a value, or an error that may be for its own caller alone.

use std::sync::Arc;
use std::time::Duration;

use super::gate::SharedError;

/// A value that a loader has made, perhaps with a time to live of its own. A plain value converts into one.
///
/// ```
/// use std::time::Duration;
/// use cachescope::Loaded;
///
/// # fn resolve(host: &str) -> std::io::Result<([u8; 4], Duration)> { Ok(([127, 0, 0, 1], Duration::from_secs(30))) }
/// let addresses: cachescope::Cache<&str, [u8; 4]> = cachescope::Cache::builder("dns").capacity(100).build()?;
/// let address = addresses.load("localhost").run(|| resolve("localhost").map(|(ip, ttl)| Loaded::with_ttl(ip, ttl)))?;
/// # assert_eq!(address, [127, 0, 0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loaded<V> {
    pub(super) value: V,
    pub(super) time_to_live: Option<Duration>,
}

impl<V> Loaded<V> {
    /// A value that is stored as by [`Cache::insert_with_ttl`](crate::Cache::insert_with_ttl).
    pub fn with_ttl(value: V, time_to_live: Duration) -> Self {
        Self { value, time_to_live: Some(time_to_live) }
    }
}

impl<V> From<V> for Loaded<V> {
    /// A value with the cache's own time to live.
    #[inline]
    fn from(value: V) -> Self {
        Self { value, time_to_live: None }
    }
}

/// Who gets a loader's error of type `E`.
pub(super) trait Errors<E> {
    type Error;

    /// The caller's error, and the waiters'.
    fn split(error: E) -> (Self::Error, Option<SharedError>);

    /// Another caller's error, if it will do for this one.
    fn accept(error: SharedError) -> Option<Self::Error>;
}

pub(super) struct Private;

impl<E> Errors<E> for Private {
    type Error = E;

    fn split(error: E) -> (E, Option<SharedError>) {
        (error, None)
    }

    fn accept(_: SharedError) -> Option<E> {
        None
    }
}

pub(super) struct Shared;

impl<E: Send + Sync + 'static> Errors<E> for Shared {
    type Error = Arc<E>;

    fn split(error: E) -> (Arc<E>, Option<SharedError>) {
        let error = Arc::new(error);
        (Arc::clone(&error), Some(error))
    }

    fn accept(error: SharedError) -> Option<Arc<E>> {
        error.downcast().ok()
    }
}
