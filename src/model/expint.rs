//! The generalized exponential integral `E(p, z) = ∫ exp(-z t) / t^p dt` over `t > 1`, for any real order `p > 0`.
//!
//! The usual series has poles at whole orders, which cancel in pairs. Here each pair is one term, so that the function
//! is smooth across them. Arguments and results are logarithms: steep power laws need `z` far below the least float.

/// `ln E(order, z)`, from `ln z`.
pub(super) fn log_expint(order: f64, log_z: f64) -> f64 {
    if log_z >= 0.0 || order > 30.0 {
        let z = log_z.min(700.0).exp();
        return continued_fraction(order, z).ln() - z;
    }
    (order - 1.0).min(0.0) * log_z + series(order, log_z).ln()
}

/// `Γ(s)` for `0 < s < 1`: the limit of `z^s E(1 - s, z)` as `z` goes to 0.
pub(super) fn gamma(s: f64) -> f64 {
    series(1.0 - s, -1e300)
}

/// `E(order, z)` for `z < 1`, divided by `z^(order - 1)` if that is above 1.
///
/// It is `z^(order - 1)` times the sum of `E(order, 1)` and the integral of `exp(-t) / t^order` from `z` to 1, which is
/// taken term by term.
fn series(order: f64, log_z: f64) -> f64 {
    let lead = (order - 1.0).min(0.0);
    let mut sum = ((order - 1.0 - lead) * log_z - 1.0).exp() * continued_fraction(order, 1.0);
    let mut coefficient = 1.0;
    for k in (0..24).map(f64::from) {
        let gap = (k + 1.0 - order).abs();
        let integral = if gap == 0.0 { -log_z } else { -(gap * log_z).exp_m1() / gap };
        sum += coefficient * integral * ((k.min(order - 1.0) - lead) * log_z).exp();
        coefficient /= -(k + 1.0);
    }
    sum
}

/// `exp(z) E(order, z)`, for `z >= 1` or a large order. It is evaluated from the tail, where 160 terms are plenty.
fn continued_fraction(order: f64, z: f64) -> f64 {
    let tail = (1..=160).rev().map(f64::from).fold(0.0, |tail, k| k * (order + k - 1.0) / (z + order + 2.0 * k - tail));
    1.0 / (z + order - tail)
}
