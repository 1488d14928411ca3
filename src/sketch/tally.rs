use super::scale::{COLUMNS, TimeHistogram};

/// What one lane saw in a stretch of requests. Each sampled request counts for all those that it stands for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// The lane samples one key in `4^level`.
    pub level: u32,
    pub requests: f64,
    /// Inserts that no request for their key came before.
    pub writes: f64,
    pub lru: Steps,
    /// Only for a working-set cache.
    pub working_set: Option<Box<Steps>>,
    /// The misses of each of the setup's shadows.
    pub shadows: Vec<f64>,
    /// Requests for keys that were asked for before, by reuse time.
    pub times: TimeHistogram,
    /// Those of them whose entry had been removed.
    pub invalidated: TimeHistogram,
    /// Those of them whose entry would have expired at any capacity.
    pub expired: TimeHistogram,
    /// Requests that count as misses although the lane may merely have forgotten their key.
    pub doubtful: Steps,
    /// The same requests, by the least reuse time that they can have.
    pub doubtful_times: TimeHistogram,
}

/// A count for each column, kept as its steps so that adding to a range of columns is two writes.
#[derive(Clone, Debug)]
pub(crate) struct Steps([f64; COLUMNS + 1]);

impl Default for Steps {
    fn default() -> Self {
        Self([0.0; COLUMNS + 1])
    }
}

impl Steps {
    /// Adds `count` to the columns `from..to`.
    pub(super) fn add(&mut self, from: usize, to: usize, count: f64) {
        self.0[from] += count;
        self.0[to.max(from)] -= count;
    }

    pub fn counts(&self) -> [f64; COLUMNS] {
        let mut count = 0.0;
        std::array::from_fn(|column| {
            count += self.0[column];
            count
        })
    }
}
