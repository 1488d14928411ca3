//! Keys of equal popularity, in which every distribution is kept.

/// Keys rarer than this count as never requested, which keeps every characteristic time finite.
pub(super) const RAREST: f64 = 1e-290;

/// So many keys, each requested with the same probability.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// How many keys. It may be a fraction, as when a sample is scaled up.
    pub keys: f64,
    /// The probability of each key. Going into a [`Popularity`](super::Popularity), anything in proportion to it will
    /// do, such as a count.
    pub probability: f64,
    /// The capacity that each key takes up.
    pub weight: f64,
}

impl Group {
    /// A group whose keys weigh 1.
    pub fn new(keys: f64, probability: f64) -> Self {
        Self { keys, probability, weight: 1.0 }
    }

    /// The same group with keys of this weight.
    #[must_use]
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// The share of requests that go to the group.
    pub(super) fn share(&self) -> f64 {
        self.keys * self.probability
    }

    /// The capacity that holds the group.
    pub(super) fn size(&self) -> f64 {
        self.keys * self.weight
    }
}
