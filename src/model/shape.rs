use super::Error;
use super::error::{non_negative, share};
use super::group::Group;
use super::popularity::Popularity;

/// So many keys stand in for infinitely many.
const KEYS: f64 = 1e18;

/// The shape of a popularity, apart from its number of keys: a function `F` such that the first share `x` of the keys
/// draws the share `F(x)` of the requests (Fagin, section 2).
///
/// With many keys, miss ratios depend only on the shape and on the share of keys that fit. So a key space that doubles
/// needs twice the capacity, and putting keys of like popularity together in blocks changes nothing. The limits are
/// good to about 10⁻⁶.
///
/// ```
/// let shape = cachescope::model::Shape::zipf(0.5)?;
/// assert!((shape.lru(0.6)? - 0.2902).abs() < 1e-4);
/// assert!((shape.a0(0.6)? - 0.2254).abs() < 1e-4);
/// assert!((shape.vmin(0.6)? - 0.0973).abs() < 1e-4);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Shape(Popularity);

impl Shape {
    /// The shape of a distribution function, which must rise from `F(0) = 0` to `F(1) = 1` and never fall.
    ///
    /// # Errors
    /// If it does not.
    pub fn new(distribution: impl Fn(f64) -> f64) -> Result<Self, Error> {
        const ROUNDING: f64 = 1e-12;
        let invalid = || Error::Invalid("a distribution function must rise from 0 at 0 to 1 at 1".to_owned());
        if !(distribution(0.0).abs() <= ROUNDING && (distribution(1.0) - 1.0).abs() <= ROUNDING) {
            return Err(invalid());
        }
        // The cells narrow towards both ends, where the slope may be 0 or infinite.
        let edges = (-11_500..7_000).map(|step| 1.0 / (1.0 + (-0.003 * f64::from(step)).exp())).chain([1.0]);
        let (mut from, mut drawn) = (0.0, 0.0);
        let mut cells = Vec::new();
        for to in edges {
            let rise = distribution(to) - drawn;
            if rise.is_nan() || rise < -ROUNDING {
                return Err(invalid());
            }
            cells.push(Group::new((to - from) * KEYS, rise.max(0.0) / (to - from)));
            (from, drawn) = (to, drawn + rise.max(0.0));
        }
        Popularity::from_groups(cells).map(Self)
    }

    /// The shape of a Zipf law, `F(x) = x^(1 - exponent)`. From an exponent of 1 on, any share of the keys draws all
    /// the requests, and the limits are 0.
    ///
    /// # Errors
    /// If the exponent is negative or not finite.
    pub fn zipf(exponent: f64) -> Result<Self, Error> {
        let power = (1.0 - non_negative("the Zipf exponent", exponent)?).max(0.0);
        Self::new(|x| if x > 0.0 { x.powf(power) } else { 0.0 })
    }

    /// The shape of probabilities in arithmetic progression, `F(x) = x²`.
    pub fn arithmetic() -> Self {
        Self::new(|x| x * x).expect("x² is a distribution function")
    }

    /// The limit of LRU's miss ratio, and of the working set's, when `capacity_share` of the keys fit.
    ///
    /// # Errors
    /// If the share is not from 0 to 1.
    pub fn lru(&self, capacity_share: f64) -> Result<f64, Error> {
        Ok(self.0.che(capacity(capacity_share)?).miss_ratio)
    }

    /// The limit of A0's miss ratio, and of the static optimum's.
    ///
    /// # Errors
    /// If the share is not from 0 to 1.
    pub fn a0(&self, capacity_share: f64) -> Result<f64, Error> {
        Ok(self.0.static_optimum(capacity(capacity_share)?))
    }

    /// The limit of VMIN's miss ratio.
    ///
    /// # Errors
    /// If the share is not from 0 to 1.
    pub fn vmin(&self, capacity_share: f64) -> Result<f64, Error> {
        Ok(self.0.vmin(capacity(capacity_share)?))
    }
}

fn capacity(capacity_share: f64) -> Result<u64, Error> {
    // The cells add up to `KEYS` only to within rounding.
    Ok(if share("the share of keys that fit", capacity_share)? == 1.0 {
        u64::MAX
    } else {
        (capacity_share * KEYS) as u64
    })
}
