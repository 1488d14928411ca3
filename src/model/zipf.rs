//! Sums over the ranks of a Zipf law, at a cost that grows with the logarithm of their number.
//!
//! Ranks are cut into runs across which popularity falls by at most 5%. Three groups stand for each run: the nodes and
//! weights of the Gauss rule for sums over consecutive integers, which is exact for polynomials of the fifth degree.
//! The models' terms are smooth in the rank, so their sums are off by about one part in 10¹².

use super::group::{Group, RAREST};

/// The law `probability = scale / place^exponent`, where the most popular key has place 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Zipf {
    pub exponent: f64,
    pub keys: u64,
    pub scale: f64,
}

impl Zipf {
    pub fn new(exponent: f64, keys: u64) -> Self {
        let unscaled = Self { exponent, keys, scale: 1.0 };
        Self { scale: 1.0 / unscaled.share(0, keys), ..unscaled }
    }

    pub fn probability(&self, place: f64) -> f64 {
        self.scale * place.powf(-self.exponent)
    }

    /// The share of requests for the ranks `from..to`.
    pub fn share(&self, from: u64, to: u64) -> f64 {
        self.groups(from, to.min(self.keys), |place| self.probability(place)).iter().rev().map(Group::share).sum()
    }

    /// Groups that stand for all but the `skipped` most popular keys, the most popular first.
    pub fn groups_after(&self, skipped: u64) -> Vec<Group> {
        self.groups(skipped, self.keys, |place| self.probability(place))
    }

    /// Groups that stand for blocks of `size` consecutive keys. The last block may have fewer.
    pub fn blocks(&self, size: u64) -> Vec<Group> {
        let whole = self.keys / size;
        let mut blocks = self.groups(0, whole, |place| {
            // The Gauss rule asks for blocks that start between two ranks.
            let start = (place - 1.0) * size as f64;
            let from = (start as u64).min(self.keys - size);
            let keys = self.groups(from, from + size, |place| self.probability(place + start.fract()));
            keys.iter().map(Group::share).sum()
        });
        blocks.push(Group::new(1.0, self.share(whole * size, self.keys)));
        blocks
    }

    /// Groups for the ranks `from..to` of any law that falls as this one does.
    fn groups(&self, mut from: u64, to: u64, probability: impl Fn(f64) -> f64) -> Vec<Group> {
        let mut groups = Vec::new();
        let run_share = 0.05 / self.exponent.max(1.0);
        while from < to && self.probability(from as f64 + 1.0) >= RAREST {
            let left = to - from;
            let width = if self.exponent == 0.0 { left } else { ((from as f64 * run_share) as u64).min(left) };
            let mut push = |keys: f64, place: f64| groups.push(Group::new(keys, probability(place)));
            if width <= 3 {
                from += 1;
                push(1.0, from as f64);
                continue;
            }
            let count = width as f64;
            let middle = from as f64 + (count + 1.0) / 2.0;
            if self.exponent == 0.0 {
                push(count, middle);
            } else {
                let offset_squared = (3.0 * count * count - 7.0) / 20.0;
                let outer = count * (count * count - 1.0) / (24.0 * offset_squared);
                push(outer, middle - offset_squared.sqrt());
                push(count - 2.0 * outer, middle);
                push(outer, middle + offset_squared.sqrt());
            }
            from += width;
        }
        groups
    }
}
