use std::sync::Arc;

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::Generator;
use crate::model::Error;
use crate::model::error::{non_negative, nothing_requested, scaled_counts, some_keys};

/// Beyond this a float's 53 bits no longer give each rank its due.
const MOST_ZIPF_KEYS: u64 = 1 << 40;

/// A distribution over the keys `0..count`. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Keys {
    count: u64,
    law: Law,
}

#[derive(Clone, Debug)]
enum Law {
    Uniform,
    Zipf(Zipf),
    Explicit(Arc<WeightedIndex<f64>>),
}

impl Keys {
    /// Equally popular keys.
    ///
    /// # Errors
    /// If there are no keys.
    pub fn uniform(count: u64) -> Result<Self, Error> {
        Ok(Self { count: some_keys(count)?, law: Law::Uniform })
    }

    /// Key `k` is drawn in proportion to `1 / (k + 1)^exponent`. Time and memory do not depend on `count`.
    ///
    /// # Errors
    /// If the exponent is negative or not finite, or there are no keys or more than 2⁴⁰.
    pub fn zipf(exponent: f64, count: u64) -> Result<Self, Error> {
        let uniform = Self::uniform(count)?;
        if non_negative("the Zipf exponent", exponent)? == 0.0 {
            return Ok(uniform);
        }
        if count > MOST_ZIPF_KEYS {
            return Err(Error::Invalid(format!("a Zipf stream has at most {MOST_ZIPF_KEYS} keys, not {count}")));
        }
        Ok(Self { count, law: Law::Zipf(Zipf::new(exponent, count as f64)) })
    }

    /// Key `k` is drawn in proportion to the `k`-th count.
    ///
    /// # Errors
    /// If a count is negative or not finite, or none is above 0.
    pub fn from_counts(counts: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        let counts = scaled_counts(counts)?;
        let index = WeightedIndex::new(&counts).map_err(|_| nothing_requested())?;
        Ok(Self { count: counts.len() as u64, law: Law::Explicit(Arc::new(index)) })
    }

    /// The number of keys.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn draw(&self, generator: &mut Generator) -> u64 {
        match &self.law {
            Law::Uniform => generator.random_range(0..self.count),
            Law::Zipf(zipf) => zipf.draw(generator) - 1,
            Law::Explicit(index) => generator.sample(&**index) as u64,
        }
    }
}

/// Rejection-inversion: a point is drawn under the curve `x^-exponent`, and rounded to a rank. The curve is convex, so
/// each rank's strip has a little more area than the rank's due, and a point in the surplus is drawn again.
#[derive(Clone, Debug)]
struct Zipf {
    exponent: f64,
    ranks: f64,
    /// The range of `area` to draw from.
    from: f64,
    to: f64,
    /// No strip's surplus reaches as near to its rank as this, which spares most draws the exact test.
    safe: f64,
}

impl Zipf {
    fn new(exponent: f64, ranks: f64) -> Self {
        // From here on only rank 1 is ever drawn, and the arithmetic stays finite.
        let exponent = exponent.min(64.0);
        let mut zipf = Self { exponent, ranks, from: 0.0, to: 0.0, safe: 0.0 };
        zipf.from = zipf.accepted_from(1.0);
        zipf.to = zipf.area(ranks + 0.5);
        zipf.safe = 2.0 - zipf.position(zipf.accepted_from(2.0));
        zipf
    }

    /// The area under the curve from 1 to `x`, in a form that is precise for exponents near 1.
    fn area(&self, x: f64) -> f64 {
        let rise = 1.0 - self.exponent;
        if rise == 0.0 { x.ln() } else { (rise * x.ln()).exp_m1() / rise }
    }

    /// The inverse of `area`.
    fn position(&self, area: f64) -> f64 {
        let rise = 1.0 - self.exponent;
        if rise == 0.0 { area.exp() } else { ((rise * area).max(-1.0).ln_1p() / rise).exp() }
    }

    fn accepted_from(&self, rank: f64) -> f64 {
        self.area(rank + 0.5) - rank.powf(-self.exponent)
    }

    fn draw(&self, generator: &mut Generator) -> u64 {
        loop {
            let area = self.from + generator.random::<f64>() * (self.to - self.from);
            let x = self.position(area);
            let rank = ((x + 0.5).min(self.ranks) as u64).max(1);
            if rank == 1 || rank as f64 - x <= self.safe || area >= self.accepted_from(rank as f64) {
                return rank;
            }
        }
    }
}
