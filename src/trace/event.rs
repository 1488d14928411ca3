use std::time::Duration;

/// One lookup in a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The key. Text that is not a plain number is hashed to 64 bits.
    pub key: u64,
    /// Its size if [`Options`](super::Options) ask for sizes, and otherwise 1. A size of 0 weighs 1.
    pub weight: u64,
}

/// What an application did with its cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// It looked the key up, and would store it on a miss.
    Lookup,
    /// It looked the key up, and stores nothing on a miss. Only a recording or Redis's log can tell.
    Probe,
    /// It stored the key.
    Write,
    /// It removed the key.
    Remove,
    /// It removed all keys.
    Clear,
}

impl Operation {
    /// Whether it hits or misses, and so counts as a request.
    pub fn is_request(self) -> bool {
        matches!(self, Self::Lookup | Self::Probe)
    }
}

/// One step of a trace. Times are in nanoseconds, which keeps it small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What was done.
    pub operation: Operation,
    /// As in a [`Request`].
    pub key: u64,
    /// As in a [`Request`].
    pub weight: u64,
    /// The time since the trace's first event. It never goes back, and is 0 throughout a trace without times.
    pub nanos: u64,
    /// The time to live of what it stores, or 0 if it has none of its own.
    pub time_to_live_nanos: u64,
    /// The place of its group in [`Reader::group_names`](super::Reader::group_names). It is 0 without groups.
    pub group: u16,
}

/// The time of a row that shows none. The reader gives it that of the row before.
pub(super) const UNTIMED: u64 = u64::MAX;

impl Event {
    /// An event that weighs 1, at time 0.
    pub fn new(operation: Operation, key: u64) -> Self {
        Self { operation, key, weight: 1, nanos: 0, time_to_live_nanos: 0, group: 0 }
    }

    /// The time to live of what it stores, if it has its own.
    pub fn time_to_live(&self) -> Option<Duration> {
        (self.time_to_live_nanos > 0).then(|| Duration::from_nanos(self.time_to_live_nanos))
    }

    pub(super) fn lookup(key: u64) -> Self {
        Self::new(Operation::Lookup, key)
    }

    pub(super) fn request(&self) -> Option<Request> {
        self.operation.is_request().then_some(Request { key: self.key, weight: self.weight })
    }
}
