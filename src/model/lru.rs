//! Exact LRU, from the ages of the keys.
//!
//! Give each key an exponential age at the rate of its probability, and the cache holds the youngest (Long, section 2).
//! Let `K(t)` keys be younger than `t`, and let the others draw the share `m(t)` of the requests. The miss ratio is the
//! mean of `m` while `K` equals the capacity. That state lasts `1 / m` on average, so
//!
//! `miss ratio = ∫ E[m(t)², where K(t) = capacity] dt`.
//!
//! This is King's sum, but it takes polynomial time and all its terms are positive. The integrand is smooth in `ln t`
//! and vanishes at both ends, where the trapezoid rule converges exponentially: to about twelve digits here.

use std::ops::RangeInclusive;

use super::band::{band_width, count_distribution};
use super::error::{WORK_LIMIT, affordable};
use super::popularity::{Popularity, ratio};
use super::solve::Occupancy;
use super::{Error, Model};

impl Popularity {
    /// LRU, exactly. It reaches about 10,000 keys at any capacity, and more at small ones.
    ///
    /// ```
    /// let popularity = cachescope::model::Popularity::zipf(0.5, 10)?;
    /// assert!((popularity.lru_exact(6)? - 0.3518).abs() < 1e-4);
    /// # Ok::<(), cachescope::model::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it would take more than a few seconds, or the keys have weights or come in fractions.
    pub fn lru_exact(&self, capacity: u64) -> Result<f64, Error> {
        if let Some(miss_ratio) = self.trivial(capacity) {
            return Ok(miss_ratio);
        }
        self.countable(Model::Che)?;
        let what = format!("exact LRU for {} keys at capacity {capacity}", self.keys());
        affordable(&what, self.lru_work(capacity), Model::Che)?;
        let grid = Grid::new(self, capacity);
        let keys: Vec<f64> = self.each_key().collect();
        let integral: f64 = grid.nodes.clone().map(|node| grid.integrand(&keys, grid.time(node))).sum();
        Ok(ratio(integral * grid.step))
    }

    /// The distribution of a request's depth in the LRU stack, which is the cost of a search in a move-to-front list.
    /// Element `d` is the probability that `d` keys lie above the one requested. It reaches about 300 keys.
    ///
    /// # Errors
    /// As for [`lru_exact`](Self::lru_exact).
    pub fn search_cost_distribution(&self) -> Result<Vec<f64>, Error> {
        self.countable(Model::Che)?;
        let keys = self.keys() as u64;
        let what = format!("the search-cost distribution of {keys} keys");
        affordable(&what, self.keys() * self.lru_work(keys / 2), Model::Che)?;
        let beyond: Vec<f64> = (0..=keys).map(|depth| self.lru_exact(depth)).collect::<Result<_, _>>()?;
        Ok(beyond.windows(2).map(|pair| ratio(pair[0] - pair[1])).collect())
    }

    pub(super) fn lru_work(&self, capacity: u64) -> f64 {
        let per_node = self.keys() * (2.0 * band_width(self.keys(), capacity as f64) + 20.0);
        if per_node > WORK_LIMIT { per_node } else { per_node * Grid::new(self, capacity).nodes.count() as f64 }
    }
}

/// The times at which the integrand is taken: `exp(step * node)`.
struct Grid {
    capacity: usize,
    step: f64,
    nodes: RangeInclusive<i32>,
    negligible: f64,
}

impl Grid {
    fn new(popularity: &Popularity, capacity: u64) -> Self {
        let (room, keys) = (capacity as f64, popularity.keys());
        // No spread of `ln t` is narrower than that of a sum of `capacity` equal exponentials.
        let step = (0.65 / room.sqrt()).min(0.22);
        let floor = popularity.static_optimum(capacity);
        let mut grid =
            Self { capacity: capacity as usize, step, nodes: 0..=0, negligible: (1e-18 * floor).max(1e-300) };
        let middle = popularity.che(capacity).characteristic_time.ln() / step;
        if !middle.is_finite() || floor == 0.0 {
            return grid;
        }
        // What lies beyond a node is at most the chance that `K` is on the other side of the capacity there, and
        // Hoeffding's inequality bounds that chance from the mean of `K`.
        let matters = |node: &i32| {
            let time = grid.time(*node);
            let mut mean = Occupancy::default();
            for group in &popularity.groups {
                mean.add(group.keys, Occupancy::exponential(group.probability * time));
            }
            let surprise = room * (room / mean.held).ln() + (keys - room) * ((keys - room) / mean.absent).ln();
            surprise < 30.0 - floor.ln() && time.is_normal() && time < 1e300
        };
        let middle = middle as i32;
        let before = (1..).map(|steps| middle - steps).take_while(matters).count() as i32;
        let after = (1..).map(|steps| middle + steps).take_while(matters).count() as i32;
        grid.nodes = middle - before - 1..=middle + after + 1;
        grid
    }

    fn time(&self, node: i32) -> f64 {
        (self.step * f64::from(node)).exp()
    }

    /// `t E[m², where K = capacity]`. The moments are those of `m t`, whose square does not underflow.
    fn integrand(&self, keys: &[f64], time: f64) -> f64 {
        let events = keys.iter().map(|probability| {
            let rate = (probability * time).min(1e3);
            (rate, Occupancy::exponential(rate))
        });
        let cells = count_distribution(events, self.capacity, self.negligible, |&(rate, key), own: [f64; 3], below| {
            let first = own[1] + rate * own[0];
            let second = own[2] + rate * (own[1] + first);
            [
                key.absent * own[0] + key.held * below[0],
                key.absent * first + key.held * below[1],
                key.absent * second + key.held * below[2],
            ]
        });
        cells[self.capacity][2] / time
    }
}
