//! The demo's minute: four kinds of traffic, one after the other.

use std::time::Duration;

use cachescope::model::Error;
use cachescope::workload::{Keys, Stream, Workload};

/// Requests a second to each cache.
pub const RATE: u64 = 40_000;
/// The entries of each cache. The traffic is chosen to suit it.
pub const CAPACITY: u64 = 10_000;
pub const PHASE_TIME: Duration = Duration::from_secs(15);

const KEYS: u64 = 200_000;
/// The scanned table just fails to fit, which puts a cliff into the curve.
const TABLE_ROWS: u64 = CAPACITY * 6 / 5;
/// During the scan, one request in this many is still an ordinary one.
const ORDINARY_EVERY: u64 = 4;
/// Shifts go by the clock, so that they come as announced on a machine that cannot keep up the rate.
const SHIFT_SECONDS: u64 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    Independent,
    Bursty,
    Scan,
    Shift,
}

impl Phase {
    pub const ALL: [Self; 4] = [Self::Independent, Self::Bursty, Self::Scan, Self::Shift];

    /// The story starts over after its last phase.
    pub fn at(elapsed: Duration) -> Self {
        Self::ALL[(elapsed.as_secs() / PHASE_TIME.as_secs()) as usize % Self::ALL.len()]
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Independent => "independent",
            Self::Bursty => "bursty",
            Self::Scan => "scan",
            Self::Shift => "shift",
        }
    }

    /// What to look for, short enough to stand beside the name on 80 columns.
    pub fn moral(self) -> &'static str {
        match self {
            Self::Independent => "Keys come in random order, so both predictions agree.",
            Self::Bursty => "Half the requests repeat the last. Only reuse can see that.",
            Self::Scan => "A table just too large is read over and over. Random beats LRU.",
            Self::Shift => "Other keys become popular every 5 s. CLIMB cannot keep up.",
        }
    }
}

/// The keys of every phase.
pub struct Traffic {
    independent: Stream,
    bursty: Stream,
    table: Stream,
    requests: u64,
}

impl Traffic {
    pub fn new() -> Result<Self, Error> {
        let keys = Keys::zipf(1.0, KEYS)?;
        Ok(Self {
            independent: Workload::independent(keys.clone()).stream(1),
            bursty: Workload::partial_markov(keys, 0.5)?.stream(2),
            table: Workload::looping(TABLE_ROWS)?.stream(3),
            requests: 0,
        })
    }

    /// The key of a request that is made `elapsed` into the story.
    pub fn next(&mut self, elapsed: Duration) -> Option<u64> {
        self.requests += 1;
        match Phase::at(elapsed) {
            Phase::Independent => self.independent.next(),
            Phase::Bursty => self.bursty.next(),
            Phase::Scan if self.requests.is_multiple_of(ORDINARY_EVERY) => self.independent.next(),
            Phase::Scan => self.table.next().map(|row| KEYS + row),
            Phase::Shift => {
                let shifts = 1 + elapsed.as_secs() % PHASE_TIME.as_secs() / SHIFT_SECONDS;
                self.independent.next().map(|key| (key + shifts * KEYS / 4) % KEYS)
            }
        }
    }
}
