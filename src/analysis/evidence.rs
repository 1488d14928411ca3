//! What a monitor hands over for a snapshot, so that the analysis runs outside its lock.

use super::estimate::Estimate;
use super::segment::Segment;
use crate::simulation::Subject;
use crate::sketch::Census;

/// The requests from some moment up to now.
#[derive(Clone, Debug, Default)]
pub(crate) struct Period {
    pub requests: u64,
    pub misses: u64,
    pub seconds: Option<f64>,
    /// Of all but the latest segment.
    pub estimate: Estimate,
}

#[derive(Debug)]
pub(crate) struct Evidence {
    pub subject: Subject,
    /// The policy as the snapshot spells it.
    pub policy: String,
    /// Whether one of the user's miniatures has panicked.
    pub has_failed: bool,
    pub requests: u64,
    pub misses: u64,
    pub uptime_seconds: Option<f64>,
    pub window: Period,
    /// A longer period, if the window has too few requests to advise on.
    pub longer: Option<Period>,
    pub latest: Segment,
    /// Requests before the window, as far back as the traffic looks the same.
    pub before: Estimate,
    pub census: Census,
    /// The text, if any, of each of the census's hottest keys.
    pub names: Vec<Option<String>>,
    pub distinct_keys: f64,
    /// The weight of all the keys that the cache has been given.
    pub admitted: f64,
    /// The distinct keys of the window and their weight, if the samples reach that far back.
    pub working_set: Option<(f64, f64)>,
}
