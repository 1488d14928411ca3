//! A predicted miss ratio with its errors, in eight bytes: a window keeps about a thousand.

/// How far a miss ratio may have moved between windows unnoticed.
const DRIFT: f32 = 0.006;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Figure {
    pub value: f32,
    /// The standard error that comes of which keys are sampled. They stay the same, so it does not average out.
    bias: Rough,
    /// The standard error that comes of which requests are sampled.
    noise: Rough,
}

/// The upper half of an `f32`, which has two to three digits.
#[derive(Clone, Copy, Debug, Default)]
struct Rough(u16);

impl Rough {
    fn new(number: f32) -> Self {
        Self((number.to_bits().saturating_add(1 << 15) >> 16) as u16)
    }

    fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 16)
    }
}

impl Figure {
    /// `bias` and `noise` are variances.
    pub fn new(value: f64, bias: f64, noise: f64) -> Self {
        Self { value: value as f32, bias: Rough::new(bias.sqrt() as f32), noise: Rough::new(noise.sqrt() as f32) }
    }

    /// The same with these variances added.
    pub fn widened(self, bias: f64, noise: f64) -> Self {
        Self::new(self.value.into(), f64::from(self.bias.get()).powi(2) + bias, f64::from(self.variance()) + noise)
    }

    pub fn with_value(self, value: f32) -> Self {
        Self { value, ..self }
    }

    pub fn ratio(self) -> f64 {
        f64::from(self.value).clamp(0.0, 1.0)
    }

    /// Half the width of a 95% interval.
    pub fn uncertainty(self) -> f64 {
        (1.96 * f64::from(self.bias.get().hypot(self.noise.get()))).min(1.0)
    }

    /// Averages in a figure for other requests, which are a `share` of all.
    pub fn blend(&mut self, other: Self, share: f32) {
        self.value += (other.value - self.value) * share;
        self.bias = Rough::new(self.bias.get() + (other.bias.get() - self.bias.get()) * share);
        self.noise = Rough::new((self.variance() * (1.0 - share).powi(2) + other.variance() * share * share).sqrt());
    }

    /// Whether earlier windows could make it any better.
    pub fn is_noisy(self) -> bool {
        self.noise.get() > DRIFT / 3.0
    }

    /// Moves towards an `earlier` figure as far as noise, and not a change of traffic, can explain their difference.
    pub fn steady(&mut self, earlier: Self) {
        let both = self.variance() + earlier.variance();
        let change = ((self.value - earlier.value).powi(2) - 4.0 * both).max(0.0) + DRIFT * DRIFT;
        let share = self.variance() / (both + change);
        self.value += (earlier.value - self.value) * share;
        self.noise = Rough::new(self.noise.get() * (1.0 - share).sqrt());
    }

    /// Whether it is three standard errors from `other`. `chance` is the sum of the inverses of their requests.
    pub fn differs(self, other: Self, chance: f32) -> bool {
        let variance = self.variance() + other.variance() + self.value * (1.0 - self.value) * chance;
        (self.value - other.value).powi(2) > 9.0 * (variance + DRIFT * DRIFT)
    }

    fn variance(self) -> f32 {
        self.noise.get().powi(2)
    }
}
