//! The logarithmic axes of the histograms.

/// Columns, the capacities at which misses are counted, for each doubling of the capacity.
pub const COLUMNS_PER_OCTAVE: usize = 4;
/// The column of the cache's own capacity. The first is at 1/64 of it, the last at 16 times.
pub const OWN_COLUMN: usize = 6 * COLUMNS_PER_OCTAVE;
pub const COLUMNS: usize = OWN_COLUMN + 4 * COLUMNS_PER_OCTAVE + 1;

/// The capacity of a column as a multiple of the cache's.
pub fn multiple(column: usize) -> f64 {
    ((column as f64 - OWN_COLUMN as f64) / COLUMNS_PER_OCTAVE as f64).exp2()
}

/// The columns from 1/8 to 8 times the capacity, by doubling.
pub fn main_columns() -> impl Iterator<Item = usize> {
    (OWN_COLUMN - 3 * COLUMNS_PER_OCTAVE..=OWN_COLUMN + 3 * COLUMNS_PER_OCTAVE).step_by(COLUMNS_PER_OCTAVE)
}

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
pub struct TimeHistogram(Vec<f64>);

impl TimeHistogram {
    pub fn add(&mut self, time: u64, count: f64) {
        let bin = time_bin(time);
        if bin >= self.0.len() {
            self.0.reserve_exact((bin + 1).next_multiple_of(16) - self.0.len());
            self.0.resize(bin + 1, 0.0);
        }
        self.0[bin] += count;
    }

    pub fn get(&self, bin: usize) -> f64 {
        self.0.get(bin).copied().unwrap_or(0.0)
    }

    pub fn bins(&self) -> usize {
        self.0.len()
    }

    pub fn total(&self) -> f64 {
        self.0.iter().sum()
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
