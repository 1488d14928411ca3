//! Berthet's closed forms, which take the ranks of a Zipf law as continuous.

use super::Error;
use super::error::{non_negative, share};
use super::expint::{gamma, log_expint};
use super::popularity::ratio;
use super::solve::{Occupancy, fill_time};
use super::zipf::Zipf;

/// Below this exponent a power law is uniform to within rounding.
const FLAT: f64 = 1e-17;
/// Beyond this one the ratios change by under 10⁻⁴, and their digits would drown in those of huge logarithms.
const STEEP: f64 = 1e4;

/// LRU under a Zipf law of any exponent, in closed form (Berthet, sections 4 to 6).
///
/// ```
/// let law = cachescope::model::PowerLaw::new(1.0)?;
/// assert!((law.miss_ratio(65_536, 4_096) - 0.32306).abs() < 1e-5);
///
/// // LRU never misses more than 1.43 times as often as the static optimum.
/// let worst = law.worst_case();
/// assert!((worst.ratio - 1.43227).abs() < 1e-5 && (worst.capacity_share - 0.453).abs() < 1e-3);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerLaw {
    exponent: f64,
}

/// The capacity at which LRU is furthest from the static optimum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WorstCase {
    /// The capacity, as a share of the keys.
    pub capacity_share: f64,
    /// LRU's miss ratio over the static optimum's.
    pub ratio: f64,
}

impl PowerLaw {
    /// The law with this exponent.
    ///
    /// # Errors
    /// If the exponent is negative or not finite.
    pub fn new(exponent: f64) -> Result<Self, Error> {
        Ok(Self { exponent: non_negative("the Zipf exponent", exponent)?.clamp(FLAT, STEEP) })
    }

    /// LRU's miss ratio. It is Che's with integrals for the sums, so it needs many keys and a capacity well above 10.
    pub fn miss_ratio(&self, keys: u64, capacity: u64) -> f64 {
        if capacity == 0 || capacity >= keys {
            return if capacity == 0 { 1.0 } else { 0.0 };
        }
        let count = keys as f64;
        let scale = Zipf::new(self.exponent, keys).scale;
        let log_misses = self.log_misses(capacity as f64 / count, (keys - capacity) as f64 / count);
        ratio(scale * ((1.0 - self.exponent) * count.ln() + log_misses).exp())
    }

    /// LRU's miss ratio over the static optimum's, when `capacity_share` of very many keys fit. At 0 and 1 it is the
    /// limit.
    ///
    /// # Errors
    /// If the share is not from 0 to 1.
    pub fn lru_to_static(&self, capacity_share: f64) -> Result<f64, Error> {
        Ok(match share("the share of keys that fit", capacity_share)? {
            0.0 => self.jelenkovic_limit(),
            1.0 => 1.0,
            held => self.ratio_at(held),
        })
    }

    /// Jelenković's limit of that ratio for small caches: `(1 - 1/a) Γ(1 - 1/a)^a` for an exponent `a` above 1, which
    /// rises to 1.781, and otherwise 1.
    pub fn jelenkovic_limit(&self) -> f64 {
        let s = 1.0 - 1.0 / self.exponent;
        if s > 0.0 { s * gamma(s).powf(self.exponent) } else { 1.0 }
    }

    /// The maximum of that ratio. Above an exponent of about 5 it is so flat that its place means little.
    pub fn worst_case(&self) -> WorstCase {
        let (mut low, mut high) = (0.0, 1.0);
        while high - low > 1e-8 {
            let third = (high - low) / 3.0;
            // A tie within rounding is on the level stretch towards 0, and the maximum lies beyond it.
            if self.ratio_at(low + third) <= self.ratio_at(high - third) + 1e-14 {
                low += third;
            } else {
                high -= third;
            }
        }
        let capacity_share = low.midpoint(high);
        WorstCase { capacity_share, ratio: self.ratio_at(capacity_share) }
    }

    fn ratio_at(&self, held: f64) -> f64 {
        // The static optimum misses the integral of `x^-a` from `held` to 1.
        let (rise, log_held) = (1.0 - self.exponent, held.ln());
        let bounded = if rise == 0.0 { -log_held } else { -(rise.abs() * log_held).exp_m1() / rise.abs() };
        (self.log_misses(held, 1.0 - held) - rise.min(0.0) * log_held).exp() / bounded
    }

    /// `ln(p E(p, z))` with `p = 1 / exponent`, at the `z` for which `p E(p + 1, z)` is the share of keys `absent`.
    fn log_misses(&self, held: f64, absent: f64) -> f64 {
        let order = 1.0 / self.exponent;
        // The search is for a root of `z`, which stays within a float's range where `z` would not.
        let power = self.exponent.max(1.0);
        let root = fill_time(held, absent, held, |root| {
            let log_z = power * root.ln();
            let spread = (log_z + log_expint(order, log_z)).exp();
            Occupancy {
                // By the recurrence `p E(p + 1, z) = exp(-z) - z E(p, z)`, which spares a subtraction from 1.
                held: spread - (-log_z.exp()).exp_m1(),
                absent: order * log_expint(order + 1.0, log_z).exp(),
                growth: power * order * spread,
            }
        });
        order.ln() + log_expint(order, power * root.ln())
    }
}
