//! The root finder behind every characteristic time.

/// The time at which `held` of a total is in the cache and `absent` is not.
///
/// `occupancy` gives those two amounts at a time, and the growth of the first per unit of log time. They come apart
/// because either may be too small to survive a subtraction from the total.
///
/// Newton's method runs on `ln(-ln(absent share))` against `ln(time)`. That is a straight line for LRU on equally
/// popular keys and bends gently otherwise, so about four steps do. Bisection takes over where a step leaves the
/// bracket, as on the plateau between two groups of very different popularity.
pub(super) fn fill_time(held: f64, absent: f64, guess: f64, mut occupancy: impl FnMut(f64) -> Occupancy) -> f64 {
    const LOG_RANGE: f64 = 709.0;
    let goal = (held / absent).ln_1p().ln();
    let (mut low, mut high) = (-LOG_RANGE, LOG_RANGE);
    let mut at = if guess > 0.0 { guess.ln().clamp(low, high) } else { 0.0 };
    let (mut reach, mut last_step) = (8.0, f64::INFINITY);
    for _ in 0..200 {
        let now = occupancy(at.exp());
        let depth = (now.held / now.absent).ln_1p();
        let excess = depth.ln() - goal;
        if excess < 0.0 {
            low = at;
        } else {
            high = at;
        }
        let mut step = -excess * depth * now.absent / now.growth;
        // The error left after a Newton step is about its square.
        if step.abs() < 1e-7 {
            return (at + step).exp();
        }
        if excess == 0.0 || high - low < 1e-13 {
            break;
        }
        if step.is_nan() || step.abs() > reach {
            step = if excess < 0.0 { reach } else { -reach };
            reach *= 2.0;
        }
        let stalls = step.abs() > 0.9 * last_step && low > -LOG_RANGE && high < LOG_RANGE;
        if stalls || at + step <= low || at + step >= high {
            step = low.midpoint(high) - at;
        }
        at += step;
        last_step = step.abs();
    }
    at.exp()
}

/// How much is in the cache at some time: of one key, or summed over many.
#[derive(Clone, Copy, Default)]
pub(super) struct Occupancy {
    pub held: f64,
    pub absent: f64,
    /// The derivative of `held` by the logarithm of time.
    pub growth: f64,
}

impl Occupancy {
    /// A key that is absent with probability `exp(-x)`, where `x` grows in proportion to time.
    pub fn exponential(x: f64) -> Self {
        if x < 0.01 {
            let held = -(-x).exp_m1();
            Self { held, absent: 1.0 - held, growth: x * (1.0 - held) }
        } else if x < 745.0 {
            let absent = (-x).exp();
            Self { held: 1.0 - absent, absent, growth: x * absent }
        } else {
            Self { held: 1.0, absent: 0.0, growth: 0.0 }
        }
    }

    /// A key whose odds of being held are `x`, which grows in proportion to time.
    pub fn odds(x: f64) -> Self {
        let absent = 1.0 / (1.0 + x);
        let held = if x < 1.0 { x * absent } else { 1.0 - absent };
        Self { held, absent, growth: held * absent }
    }

    pub fn add(&mut self, amount: f64, key: Self) {
        self.held += amount * key.held;
        self.absent += amount * key.absent;
        self.growth += amount * key.growth;
    }
}
