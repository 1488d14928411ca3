//! The hash of a key that the application gives to a monitor.

use std::hash::{Hash, Hasher};

use foldhash::SharedSeed;
use foldhash::fast::FoldHasher;

use crate::split_mix::GOLDEN_GAMMA;

/// Its constants are fields, because a 64-bit constant in the code takes an instruction of its own.
pub(super) struct KeyHasher {
    seed: u64,
    multiplier: u64,
    constants: SharedSeed,
}

impl KeyHasher {
    pub fn new(seed: u64) -> Self {
        Self { seed, multiplier: GOLDEN_GAMMA, constants: SharedSeed::global_fixed().clone() }
    }

    #[inline(always)]
    pub fn hash<K: Hash + ?Sized>(&self, key: &K) -> u64 {
        let mut hasher = FoldHasher::with_seed(self.seed, &self.constants);
        key.hash(&mut hasher);
        // One folded multiplication leaves the top bits close to linear in an integer key, and they choose the sample.
        hasher.finish().wrapping_mul(self.multiplier)
    }
}

/// Spreads another hasher's hash over all its bits, so that a weak one cannot skew the sampling or the shards.
#[inline]
pub(crate) fn mix(hash: u64) -> u64 {
    let product = u128::from(hash ^ 0x243f_6a88_85a3_08d3) * 0xd6e8_feb8_6659_fd93;
    // The rotation puts the better half of the fold on top.
    (product as u64 ^ (product >> 64) as u64).rotate_left(32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn integers_at_any_stride_are_sampled_and_placed_as_evenly_as_by_chance() {
        for (seed, stride) in
            (0..200).flat_map(|seed| [1, 10, 512, 1 << 20, 1 << 32, 1 << 48].map(|stride| (seed, stride)))
        {
            let hasher = KeyHasher::new(scramble(seed));
            let sample =
                Vec::from_iter((0..16_384_u64).map(|key| hasher.hash(&(key * stride))).filter(|hash| hash >> 58 == 0));
            // 256 are expected, give or take 16. They would fill 226 of 1,024 places.
            let places = std::collections::HashSet::<u64>::from_iter(sample.iter().map(|hash| hash % 1_024));
            assert!(
                (176..336).contains(&sample.len()) && places.len() > sample.len() / 2,
                "{seed} {stride}: {} {}",
                sample.len(),
                places.len()
            );
        }
    }
}
