//! A predicted miss ratio with its errors.

/// The standard errors to either side that make a 95% interval.
pub(super) const Z_95: f64 = 1.96;
/// A figure that is less sure than this says nothing that anybody could use.
const MOST_UNCERTAINTY: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Figure {
    pub value: f64,
    /// The variance that comes of which keys are sampled. They stay the same, so a longer window does not lessen it.
    pub bias: f64,
    /// The variance that comes of which requests are.
    pub noise: f64,
}

impl Figure {
    /// The figure and its errors, times `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, bias: self.bias * factor.powi(2), noise: self.noise * factor.powi(2) }
    }

    pub fn ratio(self) -> f64 {
        self.value.clamp(0.0, 1.0)
    }

    pub fn is_usable(self) -> bool {
        self.uncertainty() <= MOST_UNCERTAINTY
    }

    /// Half the width of a 95% interval.
    pub fn uncertainty(self) -> f64 {
        debug_assert!(self.value.is_finite() && self.bias >= 0.0 && self.noise >= 0.0, "{self:?}");
        (Z_95 * (self.bias + self.noise).sqrt()).min(1.0)
    }
}
