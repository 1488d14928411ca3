//! Models in which an entry stays for one characteristic time: the time at which the expected contents fill the cache.
//!
//! For LRU that is Fagin's approximation (1977, section 1), which Che restated with exponentials (Berthet, section 3d).
//! FIFO and Random do not restart the clock on a hit, so a key alternates between that time in the cache and `1 / p`
//! requests outside it.

use super::group::Group;
use super::popularity::{Popularity, decay, ratio};
use super::solve::{Occupancy, fill_time};

/// A characteristic-time model, solved for one capacity.
///
/// ```
/// use cachescope::model::Popularity;
///
/// let popularity = Popularity::zipf(1.0, 1_000_000)?;
/// let lru = popularity.che(10_000);
/// assert!(lru.characteristic_time > 10_000.0);
/// assert!(lru.hit_probability(popularity.probability(100)) > 0.99);
/// assert!(lru.hit_probability(popularity.probability(500_000)) < 0.01);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approximation {
    /// The share of requests that miss.
    pub miss_ratio: f64,
    /// For how many requests an entry stays: after its last use under LRU, after its insertion under FIFO and Random.
    /// Infinite if the cache never fills.
    pub characteristic_time: f64,
    law: Law,
}

impl Approximation {
    /// The probability that a request hits, for a key that is requested with `probability` and fits in the cache.
    pub fn hit_probability(&self, probability: f64) -> f64 {
        if probability > 0.0 {
            self.law.occupancy(probability, decay(probability), self.characteristic_time).held
        } else {
            0.0
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Law {
    Che,
    Fagin,
    Fifo,
}

impl Law {
    fn occupancy(self, probability: f64, decay: f64, time: f64) -> Occupancy {
        match self {
            Self::Che => Occupancy::exponential(probability * time),
            Self::Fagin => Occupancy::exponential(decay * time),
            Self::Fifo => Occupancy::odds(probability * time),
        }
    }
}

impl Popularity {
    /// LRU by Che's approximation: a key is held with probability `1 - exp(-p T)`.
    pub fn che(&self, capacity: u64) -> Approximation {
        self.approximate(Law::Che, capacity, capacity as f64)
    }

    /// LRU by Fagin's approximation: the working set whose mean size is the capacity.
    pub fn fagin(&self, capacity: u64) -> Approximation {
        self.approximate(Law::Fagin, capacity, capacity as f64)
    }

    /// FIFO and Random, which miss alike on independent requests: a key is held with probability `p T / (1 + p T)`.
    pub fn fifo(&self, capacity: u64) -> Approximation {
        self.approximate(Law::Fifo, capacity, capacity as f64)
    }

    /// The working set whose mean size is `capacity`; the characteristic time is its window. It differs from
    /// [`fagin`](Self::fagin) only in admitting keys that are heavier than the capacity.
    pub fn working_set(&self, capacity: u64) -> Approximation {
        self.approximate(Law::Fagin, capacity, f64::INFINITY)
    }

    /// The mean number of distinct keys in `window` requests, or their mean total weight: Fagin's `S(T)`. It is exact.
    pub fn working_set_size(&self, window: f64) -> f64 {
        let window = window.max(0.0);
        self.with_decay().map(|(group, decay)| group.size() * Occupancy::exponential(decay * window).held).sum()
    }

    /// The probability that a key is not among the previous `window` requests: Fagin's `M(T)`. It is exact.
    pub fn working_set_miss_ratio(&self, window: f64) -> f64 {
        let window = window.max(0.0);
        if window == 0.0 {
            return 1.0;
        }
        ratio(self.with_decay().map(|(group, decay)| group.share() * (-decay * window).exp()).sum())
    }

    pub(super) fn with_decay(&self) -> impl Iterator<Item = (&Group, f64)> + Clone {
        self.groups.iter().zip(self.decay.iter().copied())
    }

    /// Keys that weigh more than `heaviest` are never admitted.
    fn approximate(&self, law: Law, capacity: u64, heaviest: f64) -> Approximation {
        if let Some(miss_ratio) = self.trivial(capacity) {
            let characteristic_time = if capacity == 0 { 0.0 } else { f64::INFINITY };
            return Approximation { miss_ratio, characteristic_time, law };
        }
        let room = capacity as f64;
        let admitted = self.with_decay().filter(|(group, _)| group.weight <= heaviest);
        let (size, inflow) = admitted.clone().fold((0.0, 0.0), |(size, inflow), (group, _)| {
            (size + group.size(), inflow + group.size() * group.probability)
        });
        let time = if size <= room {
            f64::INFINITY
        } else {
            fill_time(room, size - room, room / inflow, |time| {
                let mut total = Occupancy::default();
                for (group, decay) in admitted.clone() {
                    total.add(group.size(), law.occupancy(group.probability, decay, time));
                }
                total
            })
        };
        let misses = self.with_decay().map(|(group, decay)| {
            group.share()
                * if group.weight <= heaviest { law.occupancy(group.probability, decay, time).absent } else { 1.0 }
        });
        Approximation { miss_ratio: ratio(misses.sum()), characteristic_time: time, law }
    }
}
