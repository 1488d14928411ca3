//! Counts by reuse time, on a logarithmic axis.

/// The bin of a reuse time: one for each time up to 16, then eight for each doubling.
pub fn time_bin(time: u64) -> usize {
    let above_one = time.saturating_sub(1).min((1 << 48) - 1);
    let shift = (above_one | 8).ilog2() - 3;
    (shift as usize) * 8 + (above_one >> shift) as usize
}

/// The longest reuse time in a bin.
pub fn time_bin_end(bin: usize) -> f64 {
    if bin < 16 { bin as f64 + 1.0 } else { ((bin as u64 % 8 + 9) << (bin / 8 - 1)) as f64 }
}

/// Counts by [`time_bin`], as long as the longest time needs.
#[derive(Clone, Debug, Default)]
pub struct TimeHistogram(Vec<f32>);

impl TimeHistogram {
    pub fn add(&mut self, time: u64, count: f32) {
        let bin = time_bin(time);
        if bin >= self.0.len() {
            self.0.reserve_exact((bin + 1).next_multiple_of(16) - self.0.len());
            self.0.resize(bin + 1, 0.0);
        }
        self.0[bin] += count;
    }

    pub fn get(&self, bin: usize) -> f64 {
        self.0.get(bin).map_or(0.0, |&count| count.into())
    }

    pub fn bins(&self) -> usize {
        self.0.len()
    }

    pub fn total(&self) -> f64 {
        self.0.iter().copied().map(f64::from).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_lies_between_the_ends_of_its_bin() {
        for time in (1..5_000).chain([1 << 20, (1 << 20) + 1, 1 << 47]) {
            let bin = time_bin(time);
            assert!(time as f64 <= time_bin_end(bin), "{time}");
            assert!(bin == 0 || time as f64 > time_bin_end(bin - 1), "{time}");
        }
    }
}
