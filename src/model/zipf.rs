//! Sums over the ranks of a Zipf law, at a cost that grows with the logarithm of their number.
//!
//! Ranks are cut into blocks across which popularity falls by at most 5%. Three groups stand for each block: the nodes
//! and weights of the Gauss rule for sums over consecutive integers, which is exact for polynomials of the fifth degree.
//! The models' terms are smooth in the rank, so their sums are off by about one part in 10¹².

use super::popularity::{Group, RAREST};

/// The law `probability = scale / rank^exponent` over the ranks `1..=keys`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Zipf {
    pub exponent: f64,
    pub keys: u64,
    pub scale: f64,
}

impl Zipf {
    pub fn new(exponent: f64, keys: u64) -> Self {
        let unscaled = Self { exponent, keys, scale: 1.0 };
        let harmonic: f64 = unscaled.groups_after(0).iter().rev().map(Group::share).sum();
        Self { scale: 1.0 / harmonic, ..unscaled }
    }

    pub fn probability(&self, rank: f64) -> f64 {
        self.scale * rank.powf(-self.exponent)
    }

    /// Groups that stand for all but the `skipped` most popular keys, the most popular first.
    pub fn groups_after(&self, mut skipped: u64) -> Vec<Group> {
        let mut groups = Vec::new();
        let block_share = 0.05 / self.exponent.max(1.0);
        while skipped < self.keys && self.probability(skipped as f64 + 1.0) >= RAREST {
            let left = self.keys - skipped;
            let width = if self.exponent == 0.0 { left } else { ((skipped as f64 * block_share) as u64).min(left) };
            let mut push = |keys: f64, rank: f64| groups.push(Group::new(keys, self.probability(rank)));
            if width <= 3 {
                skipped += 1;
                push(1.0, skipped as f64);
                continue;
            }
            let count = width as f64;
            let middle = skipped as f64 + (count + 1.0) / 2.0;
            if self.exponent == 0.0 {
                push(count, middle);
            } else {
                let offset_squared = (3.0 * count * count - 7.0) / 20.0;
                let outer = count * (count * count - 1.0) / (24.0 * offset_squared);
                push(outer, middle - offset_squared.sqrt());
                push(count - 2.0 * outer, middle);
                push(outer, middle + offset_squared.sqrt());
            }
            skipped += width;
        }
        groups
    }
}
