/// A SplitMix64 generator: enough for rounding and thinning, and it keeps `rand` out of the core.
#[derive(Clone, Debug)]
pub(super) struct Dice(pub u64);

impl Dice {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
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
