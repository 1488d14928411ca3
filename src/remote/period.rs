//! All that was observed over some time. Periods add up.

use std::ops::AddAssign;

use super::ghosts::Heard;
use super::smaller::Losses;
use super::status::Activity;

#[derive(Clone, Debug, Default)]
pub(super) struct Period {
    pub activity: Activity,
    /// By how much the keys and their bytes grew.
    pub more_keys: f64,
    pub more_bytes: f64,
    pub losses: Losses,
    pub heard: Heard,
}

impl Period {
    /// The share of the uses of keys that read them. An idle time does not tell a read from a write, and only a read can miss.
    pub fn read_share(&self) -> f64 {
        let Activity { hits, evicted, expired, stores, deletes, .. } = self.activity;
        let created = self.more_keys + evicted as f64 + expired as f64 + deletes as f64;
        let overwrites = (stores as f64 - created).clamp(0.0, stores as f64);
        if overwrites > 0.0 { hits as f64 / (hits as f64 + overwrites) } else { 1.0 }
    }

    pub fn miss_ratio(&self) -> Option<f64> {
        (self.activity.lookups() > 0).then(|| self.activity.misses as f64 / self.activity.lookups() as f64)
    }
}

impl AddAssign<&Period> for Period {
    fn add_assign(&mut self, other: &Self) {
        self.activity += other.activity;
        self.more_keys += other.more_keys;
        self.more_bytes += other.more_bytes;
        self.losses += &other.losses;
        self.heard += &other.heard;
    }
}
