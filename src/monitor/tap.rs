/// Is told of every request and insert of a monitor, as a recorder is; see [`Monitor::set_tap`](super::Monitor::set_tap).
///
/// Keys come as 64-bit hashes, which differ from one monitor to the next. The calls run on the requesting threads, so
/// they should be quick, and must not record to the same monitor.
pub trait Tap: Send + Sync {
    /// A lookup, with the value's weight if that was given.
    fn request(&self, key: u64, weight: Option<u64>);

    /// A value was stored, or refused for its weight. In a weighted cache this is how the weight of a miss gets known;
    /// a weighted [`Cache`](crate::Cache) tells that of a hit in the same way.
    fn insert(&self, key: u64, weight: u64) {
        let _ = (key, weight);
    }

    /// Whether it wants no more. The monitor then lets go of it, and requests return to the fast path.
    fn is_finished(&self) -> bool {
        false
    }
}
