//! The published formulas for exact LRU, which sum over subsets of the keys: King's, and Long's with its derivative.

use super::error::share;
use super::popularity::{Popularity, ratio};
use super::{Error, Model};

const MOST_KEYS: usize = 20;

impl Popularity {
    /// LRU by King's formula (Fagin, equation 1.1), for up to 20 keys. [`lru_exact`](Self::lru_exact) gives the same
    /// and reaches much further.
    ///
    /// # Errors
    /// If there are more keys, or they have weights or come in fractions.
    pub fn lru_king(&self, capacity: u64) -> Result<f64, Error> {
        if let Some(miss_ratio) = self.trivial(capacity) {
            return Ok(miss_ratio);
        }
        let keys = self.few_keys()?;
        let shares = subset_sums(keys.iter().copied());
        let everyone = shares.len() - 1;
        // The chance that a subset is on top of the stack, in any order. It gathers King's terms that share a subset.
        let mut on_top = vec![0.0; shares.len()];
        on_top[0] = 1.0;
        let mut misses = 0.0;
        for subset in (0..everyone).filter(|subset| u64::from(subset.count_ones()) <= capacity) {
            let others = shares[everyone ^ subset];
            if u64::from(subset.count_ones()) == capacity {
                misses += on_top[subset] * others;
                continue;
            }
            for (key, probability) in keys.iter().enumerate().filter(|(key, _)| subset >> key & 1 == 0) {
                on_top[subset | 1 << key] += on_top[subset] * (probability / others);
            }
        }
        Ok(ratio(misses))
    }

    /// LRU by Long's residual subsets (equation 4), for up to 20 keys.
    ///
    /// # Errors
    /// As for [`lru_king`](Self::lru_king), and if the alternating terms leave fewer than seven digits.
    pub fn lru_long(&self, capacity: u64) -> Result<f64, Error> {
        if let Some(miss_ratio) = self.trivial(capacity) {
            return Ok(miss_ratio);
        }
        let keys = self.few_keys()?;
        let shares = subset_sums(keys.iter().copied());
        let squares = subset_sums(keys.iter().map(|probability| probability * probability));
        let hits = Residuals::sum(keys.len(), capacity, 0, |subset| squares[subset] / shares[subset]);
        Residuals { value: 1.0 - hits.value, ..hits }.precise().map(ratio)
    }

    /// Long's pair kernel for the keys of ranks `a` and `b` (equation 2). It is always positive.
    ///
    /// # Errors
    /// As for [`lru_long`](Self::lru_long), and unless the ranks differ and `0 < capacity < keys`.
    pub fn pair_kernel(&self, capacity: u64, a: u64, b: u64) -> Result<f64, Error> {
        let keys = self.few_keys()?;
        if a == b || a.max(b).max(capacity) >= keys.len() as u64 || capacity == 0 {
            return Err(Error::Invalid(
                "a kernel needs two keys, and a capacity above 0 that leaves a key out".to_owned(),
            ));
        }
        kernel(&subset_sums(keys.iter().copied()), capacity, a as usize, b as usize).precise()
    }

    /// How fast LRU's *hit* ratio rises along the ray from the uniform popularity (`theta` 0) to this one (`theta` 1),
    /// by Long's pair kernels (equation 3). It is never negative, although other ways of adding skew can cost hits.
    ///
    /// # Errors
    /// As for [`lru_long`](Self::lru_long), and if `theta` is not from 0 to 1.
    pub fn radial_derivative(&self, capacity: u64, theta: f64) -> Result<f64, Error> {
        share("theta", theta)?;
        if self.trivial(capacity).is_some() {
            return Ok(0.0);
        }
        let keys = self.few_keys()?;
        let count = keys.len() as f64;
        let shares = subset_sums(keys.iter().map(|probability| (1.0 - theta) / count + theta * probability));
        let mut total = Residuals::default();
        for (a, b) in (0..keys.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let factor = theta * (keys[a] - keys[b]).powi(2) / count;
            let kernel = kernel(&shares, capacity, a, b);
            total.value += factor * kernel.value;
            total.magnitude += factor * kernel.magnitude;
        }
        total.precise()
    }

    fn few_keys(&self) -> Result<Vec<f64>, Error> {
        self.countable(Model::Che)?;
        if self.keys() > MOST_KEYS as f64 {
            let reason = format!("a sum over the subsets of more than {MOST_KEYS} keys would take too long");
            return Err(Error::refused(reason, Model::Che));
        }
        Ok(self.each_key().collect())
    }
}

/// The sum of the values in each subset, indexed by its bits.
fn subset_sums(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    for value in values {
        let without = sums.len();
        sums.extend_from_within(..);
        sums[without..].iter_mut().for_each(|sum| *sum += value);
    }
    sums
}

fn kernel(shares: &[f64], capacity: u64, a: usize, b: usize) -> Residuals {
    let keys = shares.len().ilog2();
    Residuals::sum(keys as usize, capacity, 1 << a | 1 << b, |subset| {
        (f64::from(keys) / f64::from(subset.count_ones()) + 1.0 / shares[subset]) / shares[subset]
    })
}

/// An alternating sum, with the sum of its terms' sizes to tell how many digits it has left.
#[derive(Clone, Copy, Default)]
struct Residuals {
    value: f64,
    magnitude: f64,
}

impl Residuals {
    /// Sums `term` with Long's coefficients over the subsets that contain `required` and leave out fewer than
    /// `capacity` keys.
    fn sum(keys: usize, capacity: u64, required: usize, term: impl Fn(usize) -> f64) -> Self {
        let least = (keys + 1).saturating_sub(capacity as usize).max(2);
        // A compensated sum for each size, so that rounding comes from the terms alone.
        let mut by_size = vec![(0.0, 0.0); keys + 1];
        for subset in (0..1usize << keys).filter(|subset| subset & required == required) {
            let size = subset.count_ones() as usize;
            if size >= least {
                let (sum, lost) = by_size[size];
                let addend = term(subset) + lost;
                by_size[size] = (sum + addend, addend - (sum + addend - sum));
            }
        }
        let (mut total, mut coefficient) = (Self::default(), 1.0);
        for (size, (sum, _)) in by_size.into_iter().enumerate().skip(least) {
            total.value += coefficient * sum;
            total.magnitude += (coefficient * sum).abs();
            coefficient = -coefficient * (size - 1) as f64 / (size + 1 - least) as f64;
        }
        total
    }

    fn precise(self) -> Result<f64, Error> {
        if self.magnitude.is_finite() && 4.0 * f64::EPSILON * self.magnitude <= 1e-7 * self.value {
            Ok(self.value)
        } else {
            Err(Error::refused("the alternating sum over residual subsets loses its precision here", Model::LruExact))
        }
    }
}
