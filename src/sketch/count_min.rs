//! TinyLFU's frequency sketch (Einziger, Friedman and Manes, 2017): a count-min sketch of 4-bit counters that are halved
//! whenever a sample of so many requests is complete.

use crate::split_mix::scramble;

const BITS: u8 = 4;
const MOST: u8 = (1 << BITS) - 1;

#[derive(Clone, Debug)]
pub(crate) struct CountMin {
    /// Two counters in each.
    pairs: Box<[u8]>,
    sample: u64,
    counted: u64,
}

impl CountMin {
    pub fn new(counters: usize, sample: u64) -> Self {
        Self { pairs: vec![0; counters / 2 + 1].into(), sample, counted: 0 }
    }

    pub fn estimate(&self, hash: u64) -> u8 {
        self.counters(hash).into_iter().fold(MOST, |least, (pair, shift)| least.min(self.pairs[pair] >> shift & MOST))
    }

    /// A key whose counters are all full does not count towards the sample.
    pub fn add(&mut self, hash: u64) {
        let mut has_room = false;
        for (pair, shift) in self.counters(hash) {
            let is_below = self.pairs[pair] >> shift & MOST < MOST;
            self.pairs[pair] += u8::from(is_below) << shift;
            has_room |= is_below;
        }
        self.counted += u64::from(has_room);
        if self.counted >= self.sample {
            self.halve();
        }
    }

    /// Makes a key's estimate at least this.
    pub fn raise(&mut self, hash: u64, estimate: u8) {
        for (pair, shift) in self.counters(hash) {
            self.pairs[pair] += estimate.saturating_sub(self.pairs[pair] >> shift & MOST) << shift;
        }
    }

    /// What rounding down loses is counted again before the next halving, at four counters to a request.
    #[cold]
    fn halve(&mut self) {
        let odd: u64 = self.pairs.iter().map(|pair| u64::from((pair & 1) + (pair >> BITS & 1))).sum();
        self.pairs.iter_mut().for_each(|pair| *pair = *pair >> 1 & 0x77);
        self.counted = (self.counted / 2).saturating_sub(odd / 4);
    }

    fn counters(&self, hash: u64) -> [(usize, u8); 4] {
        let bits = scramble(hash);
        std::array::from_fn(|row| {
            let counter =
                (u64::from(bits.rotate_left(u16::BITS * row as u32) as u32) * 2 * self.pairs.len() as u64) >> u32::BITS;
            (counter as usize / 2, counter as u8 % 2 * BITS)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_up_to_fifteen_and_halves_when_the_sample_is_complete() {
        let mut sketch = CountMin::new(4_096, 30);
        (0..100).for_each(|_| sketch.add(1));
        (0..14).for_each(|_| sketch.add(2));
        assert_eq!([1, 2, 3].map(|key| sketch.estimate(key)), [15, 14, 0]);
        sketch.add(3);
        assert_eq!([1, 2, 3].map(|key| sketch.estimate(key)), [7, 7, 0]);
    }
}
