/// Hashes kept. The relative error is about `1 / sqrt(2 * KEPT)`.
const KEPT: usize = 2048;

/// Counts distinct keys by their smallest hashes: exactly up to 2,048 keys, and within about 2% beyond.
///
/// Each new hash under the threshold adds the inverse of the chance of that (Cohen's and Ting's historic inverse
/// probability), so the count stays unbiased when the caller thins its sample.
#[derive(Debug)]
pub(crate) struct Distinct {
    /// Ascending.
    smallest: Vec<u64>,
    threshold: u64,
    count: f64,
}

impl Distinct {
    pub fn new() -> Self {
        Self { smallest: Vec::new(), threshold: u64::MAX, count: 0.0 }
    }

    pub fn add(&mut self, hash: u64) {
        if hash > self.threshold {
            return;
        }
        let Err(at) = self.smallest.binary_search(&hash) else { return };
        self.count += u64::MAX as f64 / self.threshold as f64;
        self.smallest.insert(at, hash);
        if self.smallest.len() == KEPT {
            self.threshold = self.smallest.pop().unwrap_or(0).saturating_sub(1).max(1);
        }
    }

    /// Takes note that hashes above `threshold` may be left out from now on.
    pub fn narrow(&mut self, threshold: u64) {
        self.threshold = self.threshold.min(threshold);
        self.smallest.truncate(self.smallest.partition_point(|&hash| hash <= threshold));
    }

    pub fn count(&self) -> f64 {
        self.count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn counts_few_keys_exactly_and_many_closely_from_a_thinning_sample() {
        let mut distinct = Distinct::new();
        (1..=1_000).chain(1..=1_000).for_each(|key| distinct.add(scramble(key)));
        assert_eq!(distinct.count(), 1_000.0);
        distinct.narrow(u64::MAX / 16);
        (1..=1_000_000).map(scramble).filter(|&hash| hash <= u64::MAX / 16).for_each(|hash| distinct.add(hash));
        assert!((distinct.count() / 1e6 - 1.0).abs() < 0.05, "{}", distinct.count());
    }
}
