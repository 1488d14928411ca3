//! What a miss ratio costs the back end: misses in a second, and the mean wait of a request.

use super::curve::Curves;
use super::evidence::Period;
use crate::simulation::grid::{COLUMNS, OWN_COLUMN};
use crate::simulation::{Band, Subject};
use crate::snapshot::BackEnd;

/// No clock tells a shorter time from none, in seconds.
const SHORTEST_LOAD: f64 = 1e-9;

/// What was measured in a period.
pub(super) fn measured(period: &Period, subject: Subject) -> BackEnd {
    let Period { requests, misses, loads, load_seconds, reloads, .. } = *period;
    let per_second = |count: u64| period.elapsed.filter(|&seconds| seconds > 0.0).map(|seconds| count as f64 / seconds);
    BackEnd {
        requests_per_second: per_second(requests),
        misses_per_second: per_second(misses),
        reloads_per_second: subject.refresh_after().and(per_second(reloads)),
        mean_load_seconds: (loads > 0).then(|| load_seconds / loads as f64),
        mean_wait_seconds: (loads > 0 && requests > 0).then(|| load_seconds / requests as f64),
    }
}

/// The two costs of a predicted miss ratio.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub misses_per_second: Option<f64>,
    pub mean_wait_seconds: Option<f64>,
}

/// Turns miss ratios into costs. The sample says only how much dearer the misses at one capacity are than today's. What
/// today's cost is measured, since every load is timed.
#[derive(Default)]
pub(super) struct Prices {
    requests_per_second: Option<f64>,
    /// The load time for each of today's misses, some of which only wait for another's load.
    seconds_per_miss: Option<f64>,
    /// The mean load time of LRU's misses at each column, as a multiple of that at today's capacity.
    by_column: Option<[f64; COLUMNS]>,
    /// The same for the misses that another lifetime or more replicas would add or save.
    marginal: f64,
}

impl Prices {
    /// The rate is that of the `window`. The load times are those of a `long` period, which has more of them.
    pub fn new(window: &Period, long: &Period, curves: &Curves<'_>) -> Self {
        let timed = [window, long].into_iter().find(|period| period.loads > 0 && period.misses > 0);
        let usual = timed.map_or(1.0, |period| period.load_seconds / period.loads as f64).max(SHORTEST_LOAD);
        let load_times = &long.digest.load_times;
        let mean = |band| load_times.mean(band, usual) / usual;

        let mut by_column = [1.0; COLUMNS];
        let mut beyond = 0.0;
        let mut cost = 0.0;
        for column in (0..COLUMNS).rev() {
            let (deeper, absent) = curves.beyond_and_absent(column);
            cost += (deeper - beyond).max(0.0) * mean(Band::of_column(column + 1));
            beyond = deeper.max(beyond);
            let misses = beyond + absent;
            by_column[column] = if misses > 0.0 {
                (cost + absent * mean(Band::ABSENT)) / misses
            } else {
                mean(Band::of_column(column))
            };
        }
        let today = by_column[OWN_COLUMN].max(f64::EPSILON);
        let marginal = mean(if load_times.has(Band::ABSENT) { Band::ABSENT } else { Band::of_column(OWN_COLUMN) });
        Self {
            requests_per_second: measured(window, curves.subject).requests_per_second,
            seconds_per_miss: timed.map(|period| period.load_seconds / period.misses as f64),
            by_column: Some(by_column.map(|price| price / today)),
            marginal: marginal / today,
        }
    }

    pub fn requests_per_second(&self) -> Option<f64> {
        self.requests_per_second
    }

    /// Of a cache with the capacity of a column, which `misses` so much.
    pub fn at_column(&self, column: usize, misses: Option<f64>) -> Cost {
        misses.map_or(Cost::default(), |misses| {
            self.cost(misses, misses * self.by_column.as_ref().map_or(1.0, |prices| prices[column]))
        })
    }

    /// Of a variant of the cache that `misses` so much where the cache itself misses `today`.
    pub fn of_variant(&self, today: Option<f64>, misses: Option<f64>) -> Cost {
        let Some((today, misses)) = today.zip(misses) else { return Cost::default() };
        self.cost(misses, (today + (misses - today) * self.marginal).max(0.0))
    }

    /// The misses take as long as `like_todays` of today's would.
    fn cost(&self, misses: f64, like_todays: f64) -> Cost {
        Cost {
            misses_per_second: self.requests_per_second.map(|requests| requests * misses),
            mean_wait_seconds: self.seconds_per_miss.map(|seconds| seconds * like_todays),
        }
    }
}
