use std::fmt;
use std::str::FromStr;

use super::error::share;
use super::{Error, Popularity, PowerLaw};

/// A model for independent requests, to choose at run time. It displays and parses as the name in brackets.
///
/// ```
/// use cachescope::model::{Model, Popularity};
///
/// let popularity = Popularity::zipf(0.8, 1_000)?;
/// let model: Model = "fifo-exact".parse()?;
/// assert!((model.miss_ratio(&popularity, 100)? - 0.66589).abs() < 1e-5);
/// assert_eq!(model.capacity_for(&popularity, 0.666)?, 100);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// [`Popularity::che`] (`che`).
    Che,
    /// [`Popularity::fagin`] (`fagin`).
    Fagin,
    /// [`PowerLaw::miss_ratio`], for a Zipf law only (`power-law`).
    PowerLaw,
    /// [`Popularity::lru_exact`] (`lru-exact`).
    LruExact,
    /// [`Popularity::lru_king`] (`lru-king`).
    LruKing,
    /// [`Popularity::lru_long`] (`lru-long`).
    LruLong,
    /// [`Popularity::fifo`], which is Random too (`fifo`).
    Fifo,
    /// [`Popularity::fifo_exact`], which is Random too (`fifo-exact`).
    FifoExact,
    /// [`Popularity::climb`] (`climb`).
    Climb,
    /// [`Popularity::climb_exact`] (`climb-exact`).
    ClimbExact,
    /// [`Popularity::working_set`] (`working-set`).
    WorkingSet,
    /// [`Popularity::a0`] (`a0`).
    A0,
    /// [`Popularity::static_optimum`] (`static`).
    Static,
    /// [`Popularity::vmin`] (`vmin`).
    Vmin,
    /// [`Popularity::uniform_bound`] (`uniform`).
    Uniform,
}

impl Model {
    /// Every model of this release.
    pub const ALL: &[Self] = &[
        Self::Che,
        Self::Fagin,
        Self::PowerLaw,
        Self::LruExact,
        Self::LruKing,
        Self::LruLong,
        Self::Fifo,
        Self::FifoExact,
        Self::Climb,
        Self::ClimbExact,
        Self::WorkingSet,
        Self::A0,
        Self::Static,
        Self::Vmin,
        Self::Uniform,
    ];

    /// The name on the command line and in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Che => "che",
            Self::Fagin => "fagin",
            Self::PowerLaw => "power-law",
            Self::LruExact => "lru-exact",
            Self::LruKing => "lru-king",
            Self::LruLong => "lru-long",
            Self::Fifo => "fifo",
            Self::FifoExact => "fifo-exact",
            Self::Climb => "climb",
            Self::ClimbExact => "climb-exact",
            Self::WorkingSet => "working-set",
            Self::A0 => "a0",
            Self::Static => "static",
            Self::Vmin => "vmin",
            Self::Uniform => "uniform",
        }
    }

    /// The miss ratio at `capacity`: 1 at capacity 0, and 0 with room for all keys.
    ///
    /// # Errors
    /// If an exact model refuses, or [`Model::PowerLaw`] is given anything but a Zipf law.
    pub fn miss_ratio(self, popularity: &Popularity, capacity: u64) -> Result<f64, Error> {
        match self {
            Self::Che => Ok(popularity.che(capacity).miss_ratio),
            Self::Fagin => Ok(popularity.fagin(capacity).miss_ratio),
            Self::PowerLaw => match popularity.zipf {
                Some(zipf) => Ok(PowerLaw::new(zipf.exponent)?.miss_ratio(zipf.keys, capacity)),
                None => Err(Error::refused("the power-law closed form needs a Zipf law", Self::Che)),
            },
            Self::LruExact => popularity.lru_exact(capacity),
            Self::LruKing => popularity.lru_king(capacity),
            Self::LruLong => popularity.lru_long(capacity),
            Self::Fifo => Ok(popularity.fifo(capacity).miss_ratio),
            Self::FifoExact => popularity.fifo_exact(capacity),
            Self::Climb => Ok(popularity.climb(capacity)),
            Self::ClimbExact => popularity.climb_exact(capacity),
            Self::WorkingSet => Ok(popularity.working_set(capacity).miss_ratio),
            Self::A0 => Ok(popularity.a0(capacity)),
            Self::Static => Ok(popularity.static_optimum(capacity)),
            Self::Vmin => Ok(popularity.vmin(capacity)),
            Self::Uniform => Ok(popularity.uniform_bound(capacity)),
        }
    }

    /// The least capacity at which the miss ratio is at most `target`.
    ///
    /// With weights, a capacity that first admits a very heavy key can miss more than a smaller one. The answer is then
    /// a capacity that reaches the target while the one below it does not.
    ///
    /// # Errors
    /// If the target is not from 0 to 1, no `u64` reaches it, or the model refuses a capacity near the answer.
    pub fn capacity_for(self, popularity: &Popularity, target: f64) -> Result<u64, Error> {
        let guess = self.approximation().map_or(Ok(1), |near| near.capacity_for(popularity, target))?;
        least_capacity(target, guess, |capacity| self.miss_ratio(popularity, capacity))
    }

    /// The least capacity at which traffic with the popularity `after` misses no more than traffic with the popularity
    /// `before` does at `capacity`: when the key space has grown, say, or the keys are [`blocked`](Popularity::blocked).
    ///
    /// ```
    /// use cachescope::model::{Model, Popularity};
    ///
    /// // Twice the keys need about twice the capacity (Fagin, section 6).
    /// let (today, later) = (Popularity::zipf(0.5, 1_000_000)?, Popularity::zipf(0.5, 2_000_000)?);
    /// let capacity = Model::Che.equivalent_capacity(&today, 300_000, &later)?;
    /// assert!(capacity.abs_diff(600_000) < 1_000);
    /// # Ok::<(), cachescope::model::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`capacity_for`](Self::capacity_for).
    pub fn equivalent_capacity(self, before: &Popularity, capacity: u64, after: &Popularity) -> Result<u64, Error> {
        self.capacity_for(after, self.miss_ratio(before, capacity)?)
    }

    /// For an exact model of a policy, the approximation to use where it refuses.
    pub fn approximation(self) -> Option<Self> {
        match self {
            Self::LruExact | Self::LruKing | Self::LruLong => Some(Self::Che),
            Self::FifoExact => Some(Self::Fifo),
            Self::ClimbExact => Some(Self::Climb),
            _ => None,
        }
    }

    /// This model if it answers at `capacity` within a few hundredths of a second, and otherwise its approximation.
    #[must_use]
    pub fn or_approximation(self, popularity: &Popularity, capacity: u64) -> Self {
        let Some(approximation) = self.approximation() else { return self };
        let work = match self {
            _ if popularity.trivial(capacity).is_some() => 0.0,
            _ if popularity.countable(None).is_err() => f64::INFINITY,
            Self::LruExact => popularity.lru_work(capacity),
            Self::FifoExact => popularity.fifo_work(capacity),
            Self::ClimbExact => popularity.climb_work(capacity),
            _ => self.miss_ratio(popularity, capacity).map_or(f64::INFINITY, |_| 0.0),
        };
        if work <= 5e7 { self } else { approximation }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|model| model.as_str().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|model| model.as_str()).collect();
            Error::Invalid(format!("there is no model `{name}`; there are {}", names.join(", ")))
        })
    }
}

/// The least capacity whose `miss_ratio` is at most `target`. The search widens from `guess`, so that an exact model
/// is asked only about capacities near the answer.
pub(super) fn least_capacity(
    target: f64,
    guess: u64,
    miss_ratio: impl Fn(u64) -> Result<f64, Error>,
) -> Result<u64, Error> {
    share("the target miss ratio", target)?;
    if target == 1.0 {
        return Ok(0);
    }
    // The margin keeps rounding from costing an entry where a capacity meets the target exactly.
    let reaches = |capacity: u64| miss_ratio(capacity).map(|ratio| ratio <= target * (1.0 + 1e-11) && ratio < 1.0);
    let (mut short, mut enough, mut stride) = (guess, guess, 1u64);
    if reaches(guess)? {
        loop {
            short = enough.saturating_sub(stride);
            if !reaches(short)? {
                break;
            }
            (enough, stride) = (short, stride.saturating_mul(2));
        }
    } else {
        loop {
            enough = short.saturating_add(stride);
            if reaches(enough)? {
                break;
            } else if enough == u64::MAX {
                return Err(Error::refused(format!("no capacity reaches a miss ratio of {target}"), None));
            }
            (short, stride) = (enough, stride.saturating_mul(2));
        }
    }
    while enough - short > 1 {
        let middle = short.midpoint(enough);
        *(if reaches(middle)? { &mut enough } else { &mut short }) = middle;
    }
    Ok(enough)
}
