//! Requests that depend on the ones before (Vanichpun and Makowski 2005).

use super::catalog::least_capacity;
use super::error::{affordable, scaled_counts, share};
use super::group::Group;
use super::popularity::{Popularity, decay, ratio};
use super::solve::{Occupancy, fill_time};
use super::{Error, Model};

/// The partial Markov model: a request is drawn afresh with probability `beta`, and otherwise repeats the last one.
///
/// ```
/// use cachescope::model::{Model, PartialMarkov, Popularity};
///
/// let popularity = Popularity::zipf(0.8, 1_000)?;
/// let bursty = PartialMarkov::new(&popularity, 0.5)?;
/// assert_eq!(bursty.miss_ratio(Model::Che, 100)?, popularity.che(100).miss_ratio / 2.0);
/// assert!(bursty.miss_ratio(Model::Climb, 100).is_err());
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PartialMarkov<'a> {
    popularity: &'a Popularity,
    beta: f64,
}

impl<'a> PartialMarkov<'a> {
    /// Requests with this long-run popularity. A `beta` of 1 makes them independent.
    ///
    /// # Errors
    /// Unless `0 < beta <= 1`.
    pub fn new(popularity: &'a Popularity, beta: f64) -> Result<Self, Error> {
        if beta > 0.0 && beta <= 1.0 {
            Ok(Self { popularity, beta })
        } else {
            Err(Error::Invalid(format!("beta must be above 0 and at most 1, not {beta}")))
        }
    }

    /// Easton's locality model (Fagin, section 6), which is the same one given by the probability of a repeat.
    ///
    /// # Errors
    /// Unless `0 <= repeat < 1`.
    pub fn easton(popularity: &'a Popularity, repeat: f64) -> Result<Self, Error> {
        Self::new(popularity, 1.0 - share("the probability of a repeat", repeat)?)
    }

    /// The miss ratio by `model`. Under LRU, FIFO, Random and A0 a repeat hits and changes nothing, so they miss `beta`
    /// times as often as on independent requests (equation 28). The static optimum gains nothing from repeats.
    ///
    /// # Errors
    /// If the model refuses. CLIMB and VMIN do for any `beta` below 1, since the factor does not hold for them.
    pub fn miss_ratio(&self, model: Model, capacity: u64) -> Result<f64, Error> {
        if self.beta == 1.0 || self.popularity.trivial(capacity).is_some() {
            return model.miss_ratio(self.popularity, capacity);
        }
        match model {
            Model::Static => model.miss_ratio(self.popularity, capacity),
            Model::WorkingSet => Ok(self.working_set_miss_ratio(self.window_for(capacity))),
            Model::Climb | Model::ClimbExact => {
                Err(Error::refused("the factor beta does not hold for CLIMB, where a repeat moves an entry up", None))
            }
            Model::Vmin => {
                Err(Error::refused("the factor beta does not hold for VMIN, whose window counts repeats", None))
            }
            _ => {
                // A key that is too heavy to be admitted misses on its repeats too.
                let too_heavy = self.popularity.groups.iter().filter(|group| group.weight > capacity as f64);
                let repeats = (1.0 - self.beta) * too_heavy.map(Group::share).sum::<f64>();
                Ok(ratio(self.beta * model.miss_ratio(self.popularity, capacity)? + repeats))
            }
        }
    }

    /// The model's characteristic time in requests, repeats included, if it has one; for the working set, its window.
    pub fn characteristic_time(&self, model: Model, capacity: u64) -> Option<f64> {
        let fresh = match model {
            Model::Che => self.popularity.che(capacity),
            Model::Fagin => self.popularity.fagin(capacity),
            Model::Fifo => self.popularity.fifo(capacity),
            Model::WorkingSet if self.popularity.trivial(capacity).is_none() => return Some(self.window_for(capacity)),
            Model::WorkingSet => self.popularity.working_set(capacity),
            _ => return None,
        };
        Some(fresh.characteristic_time / self.beta)
    }

    /// The least capacity at which `model` gives a miss ratio of at most `target`.
    ///
    /// # Errors
    /// As for [`Model::capacity_for`].
    pub fn capacity_for(&self, model: Model, target: f64) -> Result<u64, Error> {
        let guess = model.approximation().map_or(Ok(1), |near| self.capacity_for(near, target))?;
        least_capacity(target, guess, |capacity| self.miss_ratio(model, capacity))
    }

    /// The probability that a key is not among the previous `window` requests (equation 39). It is exact.
    ///
    /// Repeats can raise it, because they use the window up: with `N` equally popular keys it is greatest at
    /// `beta = N / window` (theorem 23).
    pub fn working_set_miss_ratio(&self, window: f64) -> f64 {
        if window < 1.0 || window.is_nan() {
            return 1.0;
        }
        ratio(self.beta * self.others(window - 1.0).map(|(group, key)| group.share() * key.absent).sum::<f64>())
    }

    /// The mean number of distinct keys in `window` requests, or their mean total weight. It is exact.
    pub fn working_set_size(&self, window: f64) -> f64 {
        if window < 1.0 || window.is_nan() {
            return 0.0;
        }
        let others: f64 = self.others(window - 1.0).map(|(group, key)| group.size() * key.held).sum();
        self.popularity.request_weight() + others
    }

    /// The keys other than a window's first, and whether they turn up in its `further` requests.
    fn others(&self, further: f64) -> impl Iterator<Item = (Group, Occupancy)> {
        self.popularity.groups.iter().map(move |group| {
            let others = Group { keys: group.keys * (1.0 - group.probability).max(0.0), ..*group };
            (others, Occupancy::exponential(decay(self.beta * group.probability) * further))
        })
    }

    /// The window whose working set fills the capacity on average.
    fn window_for(&self, capacity: u64) -> f64 {
        let room = capacity as f64;
        let spare = room - self.popularity.request_weight();
        if spare <= 1e-12 * room {
            return 1.0;
        }
        1.0 + fill_time(spare, self.popularity.total_weight() - room, spare / self.beta, |further| {
            let mut total = Occupancy::default();
            self.others(further).for_each(|(group, key)| total.add(group.size(), key));
            total
        })
    }
}

/// The LRU stack model: each request draws a depth, and asks for the key that lies there in the order of last use.
///
/// ```
/// let model = cachescope::model::StackModel::new([4.0, 3.0, 2.0, 1.0])?;
/// assert!((model.lru_miss_ratio(2) - 0.3).abs() < 1e-12);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct StackModel {
    /// Element `d` is the probability of a depth of `d` or more.
    deeper: Vec<f64>,
}

impl StackModel {
    /// Depths are drawn in proportion to these counts, the top of the stack first.
    ///
    /// # Errors
    /// If a count is negative or not finite, or none is above 0.
    pub fn new(depths: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        let mut deeper = scaled_counts(depths)?;
        let mut total = 0.0;
        for count in deeper.iter_mut().rev() {
            total += *count;
            *count = total;
        }
        deeper.iter_mut().for_each(|count| *count /= total);
        Ok(Self { deeper })
    }

    /// LRU's miss ratio (equation 32). It is exact.
    pub fn lru_miss_ratio(&self, capacity: u64) -> f64 {
        usize::try_from(capacity).ok().and_then(|depth| self.deeper.get(depth)).copied().unwrap_or(0.0)
    }

    /// The probability that a key is not among the previous `window` requests. It is exact: a window's keys are the top
    /// of the stack, and a request adds to them when its depth is beyond them.
    ///
    /// # Errors
    /// If it would take more than a few seconds.
    pub fn working_set_miss_ratio(&self, window: u64) -> Result<f64, Error> {
        let sizes = (self.deeper.len() as u64).min(window.saturating_add(1)) as usize;
        affordable(&format!("a window of {window} in the stack model"), 2.0 * window as f64 * sizes as f64, None)?;
        let mut chances = vec![0.0; sizes];
        chances[0] = 1.0;
        for _ in 0..window {
            let mut grown = 0.0;
            for (chance, deeper) in chances.iter_mut().zip(&self.deeper) {
                // Arithmetic on subnormal numbers is very slow.
                let before = if *chance < 1e-200 { 0.0 } else { *chance };
                (*chance, grown) = (before * (1.0 - deeper) + grown, before * deeper);
            }
        }
        Ok(ratio(chances.iter().zip(&self.deeper).map(|(chance, deeper)| chance * deeper).sum()))
    }
}
