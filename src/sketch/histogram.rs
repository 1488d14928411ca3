//! Counts by reuse time, on a logarithmic axis.

/// For each doubling of the time. Up to twice this, each time has a bin of its own.
pub const BINS_PER_OCTAVE: usize = 8;
const OCTAVE: u64 = BINS_PER_OCTAVE as u64;

pub fn time_bin(time: u64) -> usize {
    let above_one = time.saturating_sub(1).min(u32::MAX.into());
    let shift = (above_one | OCTAVE).ilog2() - OCTAVE.ilog2();
    shift as usize * BINS_PER_OCTAVE + (above_one >> shift) as usize
}

/// The longest reuse time in a bin.
pub fn time_bin_end(bin: usize) -> f64 {
    match (bin / BINS_PER_OCTAVE).checked_sub(1) {
        Some(shift) => ((bin as u64 % OCTAVE + OCTAVE + 1) << shift) as f64,
        None => bin as f64 + 1.0,
    }
}

/// Counts by [`time_bin`], as long as the longest time needs.
#[derive(Clone, Debug, Default)]
pub struct TimeHistogram(Vec<f32>);

impl TimeHistogram {
    pub fn add(&mut self, time: u64, count: f32) {
        let bin = time_bin(time);
        if bin >= self.0.len() {
            self.0.reserve_exact((bin + 1).next_multiple_of(BINS_PER_OCTAVE) - self.0.len());
            self.0.resize(bin + 1, 0.0);
        }
        self.0[bin] += count;
    }

    pub fn halve(&mut self) {
        self.0.iter_mut().for_each(|count| *count /= 2.0);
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
        for time in (1..5_000).chain([1 << 20, (1 << 20) + 1, 1 << 31]) {
            let bin = time_bin(time);
            assert!(time as f64 <= time_bin_end(bin), "{time}");
            assert!(bin == 0 || time as f64 > time_bin_end(bin - 1), "{time}");
        }
    }
}
