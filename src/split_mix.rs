//! The SplitMix64 generator (Steele, Lea and Flood, 2014), which keeps `rand` out of the core.

/// 2^64 over the golden ratio. Its multiples spread evenly, without a period for traffic to match.
pub(crate) const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Debug)]
pub(crate) struct SplitMix(u64);

impl SplitMix {
    /// One of the independent streams of a seed.
    pub fn stream(seed: u64, number: u64) -> Self {
        Self(scramble(scramble(seed).wrapping_add(number)))
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        scramble(self.0)
    }

    /// Uniform in `0..bound`.
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(bound)) >> 64) as u64
    }

    /// Uniform above 0 and up to 1.
    pub fn fraction(&mut self) -> f64 {
        (f64::from(self.bits() as u32) + 1.0) / 2f64.powi(32)
    }

    /// The heads among `tosses` of a fair coin.
    pub fn heads(&mut self, tosses: u64) -> u64 {
        let whole: u32 = (0..tosses / 64).map(|_| self.bits().count_ones()).sum();
        u64::from(whole + (self.bits() & ((1 << (tosses % 64)) - 1)).count_ones())
    }
}

/// A permutation in which every bit of the result depends on every bit given.
pub(crate) fn scramble(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_the_tosses_are_heads() {
        let mut generator = SplitMix::stream(1, 0);
        for tosses in [1, 63, 64, 65, 1_000] {
            let mean = (0..10_000).map(|_| generator.heads(tosses)).sum::<u64>() as f64 / 10_000.0;
            assert!((mean / tosses as f64 - 0.5).abs() < 0.02, "{mean} of {tosses}");
        }
    }
}
