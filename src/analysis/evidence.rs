//! What a monitor hands over for a snapshot, so that the analysis runs outside its lock.

use super::digest::Digest;
use crate::simulation::{Content, Population, Subject, Topic};
use crate::sketch::Census;
use crate::snapshot::{FindingKind, Window};

/// The requests from some moment up to now.
#[derive(Clone, Debug, Default)]
pub(crate) struct Period {
    pub requests: u64,
    pub misses: u64,
    pub loads: u64,
    pub load_seconds: f64,
    pub reloads: u64,
    /// Its length, if the window moves with time.
    pub seconds: Option<f64>,
    /// Its length wherever that is known, which is also in a trace with times.
    pub elapsed: Option<f64>,
    /// Whether it reaches further back than the window that the application chose.
    pub is_lengthened: bool,
    pub digest: Digest,
}

impl Period {
    pub fn window(&self) -> Window {
        Window { seconds: self.seconds, requests: self.requests, sampled_share: None, lengthened: self.is_lengthened }
    }
}

/// What the `reuse` predictions and their findings rest on. It is cheap to gather.
#[derive(Debug)]
pub(crate) struct Evidence {
    pub subject: Subject,
    /// The policy as the snapshot spells it.
    pub policy: String,
    /// Why there is no prediction for the cache's own policy, if something has failed.
    pub failure: Option<String>,
    pub requests: u64,
    pub misses: u64,
    pub uptime_seconds: Option<f64>,
    pub window: Period,
    /// A longer period, if the window has too few requests to advise on.
    pub advice: Option<Period>,
    /// The period that replicas, warm-up and load times are read from, if that is not the window.
    pub long: Option<Period>,
    /// The findings at the end of the last epoch, which need less evidence to stay than to be raised.
    pub standing: Vec<FindingKind>,
    pub dormant: Vec<Topic>,
    pub working_set_window: u64,
    /// The nanoseconds since the first event.
    pub observed: u64,
    /// The share of the capacity that the keys so far fill.
    pub fill: f64,
    /// The request count since which the stack reaches the largest capacity on the curve.
    pub deep_since: Option<u64>,
    /// The share of the requests that the hottest key draws.
    pub hottest: f64,
    /// The number of keys, if it is small. Otherwise at least that of the sampled ones.
    pub keys: f64,
}

/// What the figures about the keys rest on. It takes a pass over all of them.
#[derive(Debug)]
pub(crate) struct Traffic {
    pub census: Census,
    /// The text, if any, of each of the census's hottest keys.
    pub names: Vec<Option<String>>,
    pub population: Population,
    pub groups: GroupEvidence,
    /// Whether the application stores the keys that it misses.
    pub stores_misses: bool,
    /// Numbers of requests since a miniature was emptied, each with its extra misses up to then.
    pub recovery: Vec<(f64, f64)>,
}

/// It is empty unless the owner names groups of keys.
#[derive(Debug, Default)]
pub(crate) struct GroupEvidence {
    /// By the group's number. The rest has none.
    pub names: Vec<Option<String>>,
    /// The weight that the cache holds of each.
    pub contents: Vec<(Option<String>, Content)>,
}
