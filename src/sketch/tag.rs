//! What a sketch keeps of a key, and which samples the key is in.
//!
//! The sample at *level* `n` has one key in `2^n`: those whose *rank*, the leading zeros of their hash, is at least `n`.
//! So each sample contains all the thinner ones.

/// Ranks and levels are below this.
pub(crate) const LEVELS: usize = 1 << RANK_BITS;
const RANK_BITS: u32 = 5;

/// A key's rank and 27 more bits of its hash. The rank is added to other bits, which keeps tags uniform in any sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Tag(pub u32);

impl Tag {
    /// The tags that there are of one rank.
    pub const PER_RANK: f64 = (1 << (u32::BITS - RANK_BITS)) as f64;

    #[inline]
    pub fn of(hash: u64) -> Self {
        let bits = hash as u32 >> RANK_BITS;
        let rank = hash.leading_zeros().min(LEVELS as u32 - 1);
        Self((bits << RANK_BITS) | ((rank + bits) % LEVELS as u32))
    }

    #[inline]
    pub fn rank(self) -> u32 {
        self.0.wrapping_sub(self.0 >> RANK_BITS) % LEVELS as u32
    }
}

/// The keys that each key of the sample at this level stands for.
#[inline]
pub(crate) fn scale(level: u32) -> f64 {
    (1_i64 << level) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_tells_the_samples_that_its_key_is_in() {
        for hash in (0..10_000).map(|number| crate::split_mix::scramble(number) >> (number % 40)) {
            assert_eq!(Tag::of(hash).rank(), hash.leading_zeros().min(31));
        }
    }
}
