//! Exact FIFO, Random and their relatives (Vanichpun and Makowski 2004, sections VII and VIII).
//!
//! The miss ratio at capacity `M` is `(M + 1) E(M + 1) / E(M)`, where `E` are the elementary symmetric polynomials of
//! the probabilities. Those underflow. But if each key is held independently with odds `p T`, then `k` keys are held
//! with a probability in proportion to `T^k E(k)`; and with the characteristic time for `T`, `M` is the likeliest count.

use super::band::{band_width, count_distribution};
use super::error::{affordable, non_negative};
use super::group::Group;
use super::popularity::{Popularity, ratio};
use super::solve::Occupancy;
use super::{Error, Model};

impl Popularity {
    /// FIFO and Random, exactly. It reaches a million keys at a capacity of 50,000.
    ///
    /// # Errors
    /// If it would take more than a few seconds, or the keys have weights or come in fractions.
    pub fn fifo_exact(&self, capacity: u64) -> Result<f64, Error> {
        self.pinned_fifo(capacity, &[])
    }

    pub(super) fn fifo_work(&self, capacity: u64) -> f64 {
        self.keys() * (band_width(self.keys(), capacity as f64) / 2.0 + 40.0)
    }

    /// Equation 29: the keys of the ranks `pinned` never leave, and the others share the remaining places.
    fn pinned_fifo(&self, capacity: u64, pinned: &[u64]) -> Result<f64, Error> {
        let rest = self.without(pinned)?;
        if let Some(miss_ratio) = self.trivial(capacity) {
            return Ok(miss_ratio);
        }
        self.countable(Model::Fifo)?;
        let what = format!("exact FIFO or Random for {} keys at capacity {capacity}", self.keys());
        affordable(&what, self.fifo_work(capacity), Model::Fifo)?;

        let places = capacity - pinned.len() as u64;
        let rest_share: f64 = rest.iter().map(Group::share).sum();
        if rest_share == 0.0 {
            return Ok(0.0);
        }
        let rest = Self::from_groups(rest)?;
        let (time, floor) = (rest.fifo(places).characteristic_time, rest.static_optimum(places));
        if time.is_infinite() {
            return Ok(0.0);
        }
        let mut pinned = pinned.to_vec();
        pinned.sort_unstable();
        let free = self.each_key().zip(0..).filter(|(_, rank)| pinned.binary_search(rank).is_err());
        let events = free.map(|(probability, _)| Occupancy::odds(probability / rest_share * time));
        let one_more = places as f64 + 1.0;
        let negligible = (1e-20 * (time * floor / one_more).min(1.0)).max(1e-300);
        let places = places as usize;
        let held = count_distribution(events, places + 1, negligible, |key, [own], [below]| {
            [key.absent * own + key.held * below]
        });
        Ok(ratio(rest_share * one_more * held[places + 1][0] / held[places][0] / time))
    }
}

/// A random on-demand replacement algorithm: on a miss it draws one position to evict and one to insert at, and the
/// entries between them move up. Hits change nothing.
///
/// On independent requests all of them miss exactly as FIFO does, except that positions which no draw reaches keep the
/// keys that they start with.
///
/// ```
/// use cachescope::model::{Popularity, Rora};
///
/// let popularity = Popularity::zipf(1.0, 100)?;
/// let fifo = Rora::new(4, [(0, 3, 1.0)])?;
/// assert_eq!(fifo.miss_ratio(&popularity, &[])?, popularity.fifo_exact(4)?);
///
/// // The same in positions 1 to 3, with the most popular key preloaded in position 0.
/// let preloaded = Rora::new(4, [(1, 3, 1.0)])?;
/// assert_eq!(preloaded.pinned_positions().collect::<Vec<_>>(), [0]);
/// assert!(preloaded.miss_ratio(&popularity, &[0])? < popularity.fifo_exact(4)?);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rora {
    capacity: u64,
    /// The runs of positions that no draw reaches, ascending.
    pinned: Vec<std::ops::Range<u64>>,
}

impl Rora {
    /// A policy with these draws: the position to evict, the position to insert at (both from 0), and the probability.
    ///
    /// # Errors
    /// If a position is not below the capacity, or the probabilities are negative or do not add up to 1.
    pub fn new(capacity: u64, draws: impl IntoIterator<Item = (u64, u64, f64)>) -> Result<Self, Error> {
        let (mut reached, mut total) = (Vec::new(), 0.0);
        for (evict, insert, probability) in draws {
            if evict.max(insert) >= capacity {
                return Err(Error::Invalid(format!("position {} is not below the capacity", evict.max(insert))));
            }
            total += non_negative("the probability of a draw", probability)?;
            if probability > 0.0 {
                reached.push((evict.min(insert), evict.max(insert) + 1));
            }
        }
        if (total - 1.0).abs() > 1e-9 {
            return Err(Error::Invalid(format!("the probabilities of the draws add up to {total}, not 1")));
        }
        reached.sort_unstable();
        let (mut pinned, mut next) = (Vec::new(), 0);
        for (from, end) in reached.into_iter().chain([(capacity, capacity)]) {
            if from > next {
                pinned.push(next..from);
            }
            next = next.max(end);
        }
        Ok(Self { capacity, pinned })
    }

    /// The positions whose keys are never evicted, ascending.
    pub fn pinned_positions(&self) -> impl Iterator<Item = u64> + '_ {
        self.pinned.iter().cloned().flatten()
    }

    /// The exact miss ratio, when the pinned positions start with the keys of the ranks `preloaded`.
    ///
    /// # Errors
    /// As for [`Popularity::fifo_exact`], and unless there is one distinct rank for each pinned position.
    pub fn miss_ratio(&self, popularity: &Popularity, preloaded: &[u64]) -> Result<f64, Error> {
        let pinned: u64 = self.pinned.iter().map(|run| run.end - run.start).sum();
        if preloaded.len() as u64 != pinned {
            return Err(Error::Invalid(format!(
                "{pinned} positions are pinned, but {} keys preloaded",
                preloaded.len()
            )));
        }
        popularity.pinned_fifo(self.capacity, preloaded)
    }
}
