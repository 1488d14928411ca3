//! The `popularity` predictions: the models for independent requests, applied to the requests of the window.

use super::figure::Z_95;
use crate::model::Popularity;
use crate::policy::Policy;
use crate::sketch::Census;
use crate::snapshot::Bounds;

/// A cache whose entries stay for more than this many times the census is beyond prediction, if rare keys matter.
const FURTHEST_EXTRAPOLATION: f64 = 4.0;
/// They matter if this share of the requests is for keys that the census has not seen, which is the tolerance of a figure.
const MANY_UNSEEN: f64 = 0.02;
/// The share of those requests that is in doubt for each further length of the census that an entry stays. It widens only
/// the uncertainty, and is fitted to Zipf traffic, as are the next four.
const DOUBT_OF_UNSEEN: f64 = 0.05;
/// The variance of the census as a multiple of that of its requests: at least, and what long stays add.
const CENSUS_VARIANCE: [f64; 2] = [0.6, 1.0];
/// CLIMB's sampling variance as a multiple of the other models'.
const CLIMB_VARIANCE: f64 = 1.6;
/// How far it starts from its steady state, as a share of FIFO's distance, and the hits for each place after which a
/// marginal key has brought it halfway.
const CLIMB_START: f64 = 0.8;
const CLIMB_HALFWAY: f64 = 2.75;

pub(super) struct Independent<'a> {
    pub popularity: &'a Popularity,
    /// The share of requests that would now be for a key that the census has not seen.
    pub unseen_share: f64,
    mean_weight: f64,
    /// The requests of the census, and those that its thinnest stratum was shown.
    observed: (f64, f64),
    /// The total of requests at the window's start and end.
    window: (f64, f64),
}

impl<'a> Independent<'a> {
    pub fn new(popularity: &'a Popularity, census: &Census, window: (u64, u64), mean_weight: f64) -> Option<Self> {
        let observed = (census.requests as f64, census.strata.first().filter(|_| window.0 < window.1)?.requests);
        let unseen_share = popularity.working_set_miss_ratio(observed.0);
        Some(Self { popularity, unseen_share, mean_weight, observed, window: (window.0 as f64, window.1 as f64) })
    }

    /// The miss ratio and half the width of its 95% interval. `None` if the census is too short to tell.
    pub fn predict(&self, policy: Policy, capacity: u64) -> Option<(f64, f64)> {
        let popularity = self.popularity;
        let entries = self.entries(capacity);
        let lru = popularity.fagin(entries);
        // Until it first evicts, every cache misses only the keys that are new. Then it settles for a while.
        let mut filled = lru.characteristic_time;
        let mut settling = 0.0;
        let steady = match policy {
            Policy::WorkingSet { window } if (window as f64) < filled => {
                filled = window as f64;
                popularity.working_set_miss_ratio(filled)
            }
            // There is no model of S3-FIFO. Its callers ask for LRU, and say so.
            Policy::Lru | Policy::S3Fifo | Policy::WorkingSet { .. } => lru.miss_ratio,
            Policy::Climb => popularity.climb(entries),
            Policy::Fifo | Policy::Random => {
                let fifo = popularity.fifo(entries);
                // FIFO's first victims are the hottest keys, so it has no grace.
                settling = if policy == Policy::Random { fifo.characteristic_time / 2.0 } else { 0.0 };
                fifo.miss_ratio
            }
        };
        let (start, end) = self.window;
        let from = (start - filled).max(0.0);
        let to = (end - filled).max(0.0);
        let mut misses = steady * (to - from);
        if start < filled {
            misses += popularity.working_set_size(end.min(filled)) - popularity.working_set_size(start);
        }
        if to > 0.0 && settling > 0.0 && settling.is_finite() {
            misses -= (steady - lru.miss_ratio) * settling * ((-from / settling).exp() - (-to / settling).exp());
        }
        if policy == Policy::Climb {
            // Its steady state may lie far ahead, and until then new keys miss like anywhere.
            misses = misses.max(popularity.working_set_size(end) - popularity.working_set_size(start));
        }
        let ratio = (misses / (end - start)).clamp(0.0, 1.0);

        let reach = if policy == Policy::Climb && to > 0.0 { 2.0 * filled } else { filled.min(end) } / self.observed.0;
        if reach > FURTHEST_EXTRAPOLATION && self.unseen_share > MANY_UNSEEN {
            return None;
        }
        let extrapolation = self.unseen_share * ((reach - 1.0) * DOUBT_OF_UNSEEN).clamp(0.0, 1.0);
        // The nearer an entry's stay comes to the census's length, the more hangs on the keys that were counted once.
        let census = (CENSUS_VARIANCE[0] + CENSUS_VARIANCE[1] * reach.min(1.0)) / self.observed.1;
        let sampling = ratio * (1.0 - ratio) * (1.0 / (end - start) + census);
        // CLIMB's figure hangs on the few keys around the capacity's rank.
        let sampling = if policy == Policy::Climb { CLIMB_VARIANCE * sampling } else { sampling };
        Some((ratio, (Z_95 * sampling.sqrt() + extrapolation + self.unsettled(policy, capacity)).min(1.0)))
    }

    /// How far the cache may still be from the model's steady state. A key of CLIMB rises one place with each hit, and
    /// one at the margin is hit about once in the characteristic time.
    pub fn unsettled(&self, policy: Policy, capacity: u64) -> f64 {
        let popularity = self.popularity;
        let entries = self.entries(capacity);
        if policy != Policy::Climb {
            return 0.0;
        }
        let fills = self.window.1 / popularity.fagin(entries).characteristic_time;
        let to_gain = (popularity.fifo(entries).miss_ratio - popularity.climb(entries)).max(0.0);
        if fills > 1.0 {
            CLIMB_START * to_gain / (1.0 + (fills / entries.max(1) as f64 / CLIMB_HALFWAY).powi(2))
        } else {
            0.0
        }
    }

    pub fn bounds(&self, capacity: u64) -> Bounds {
        let popularity = self.popularity;
        let entries = self.entries(capacity);
        Bounds {
            holds_for: "independent".to_owned(),
            static_optimum: popularity.static_optimum(entries),
            a0: popularity.a0(entries),
            vmin: popularity.vmin(entries),
        }
    }

    /// The census knows no weights, so every key counts as of the mean.
    fn entries(&self, capacity: u64) -> u64 {
        (capacity as f64 / self.mean_weight).round() as u64
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::{census, uniform};
    use super::*;

    #[test]
    fn a_window_at_the_start_has_the_misses_of_filling_the_cache() {
        let census = census(uniform(1_000, 50_000));
        let popularity = super::super::deconvolve::popularity(&census).unwrap();
        let ratio = |window| {
            Independent::new(&popularity, &census, window, 1.0).unwrap().predict(Policy::Lru, 2_000).unwrap().0
        };
        assert!((ratio((0, 50_000)) - 0.02).abs() < 0.001 && ratio((25_000, 50_000)) < 0.001);
    }

    #[test]
    fn only_climb_is_unsettled_and_less_so_with_time() {
        let census = census(uniform(100, 50_000).chain(uniform(5_000, 50_000)));
        let popularity = super::super::deconvolve::popularity(&census).unwrap();
        let unsettled =
            |policy, end| Independent::new(&popularity, &census, (0, end), 1.0).unwrap().unsettled(policy, 100);
        assert!(unsettled(Policy::Climb, 10_000) > 0.1 && unsettled(Policy::Climb, 10_000_000) < 0.001);
        assert_eq!(unsettled(Policy::Lru, 10_000), 0.0);
    }
}
