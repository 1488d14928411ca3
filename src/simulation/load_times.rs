//! How long the keys at each depth of the stack take to load.
//!
//! The misses that a larger cache saves are those of the keys just below today's capacity, and they may be cheaper or
//! dearer than the average. So each key keeps the time of its last load, and each lookup adds that to a *band* of depths.

use super::grid::{BINS_PER_COLUMN, COLUMNS, COLUMNS_PER_OCTAVE};
use super::lifetime::NANOS_PER_SECOND;

/// A time is kept to within 6%, which in one byte reaches past an hour.
const STEPS_PER_OCTAVE: f32 = 6.0;
/// A band's mean counts as much as the mean of all bands once it rests on so many loads. A few more or fewer do not matter.
const PRIOR_LOADS: f64 = 4.0;

/// The time of a key's last load, on a logarithmic scale. 0 stands for none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct LoadTime(u8);

impl LoadTime {
    pub fn new(nanos: u64) -> Self {
        Self(((nanos.max(1) as f32).log2() * STEPS_PER_OCTAVE + 1.0).round() as u8)
    }

    pub fn seconds(self) -> Option<f32> {
        let steps = self.0.checked_sub(1)?;
        Some((f32::from(steps) / STEPS_PER_OCTAVE).exp2() / NANOS_PER_SECOND as f32)
    }
}

/// The lookups whose load times are averaged together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band(usize);

impl Band {
    /// Those that would miss at any capacity, because the entry has expired or was removed.
    pub const ABSENT: Self = Self(0);
    /// Those of keys that are new, or deeper than the last column.
    pub const BEYOND: Self = Self::of_column(COLUMNS);

    /// Those that hit at this column and miss at the one before. There is one band for each doubling of the capacity.
    pub const fn of_column(column: usize) -> Self {
        Self(1 + column.div_ceil(COLUMNS_PER_OCTAVE))
    }

    pub(super) fn of_bin(bin: usize) -> Self {
        Self::of_column(bin.div_ceil(BINS_PER_COLUMN).saturating_sub(COLUMNS_PER_OCTAVE).min(COLUMNS))
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    /// Each sampled lookup counts in these two for all that it stands for.
    seconds: f32,
    lookups: f32,
    samples: f32,
}

/// It takes no memory until a load has been timed.
#[derive(Clone, Debug, Default)]
pub(crate) struct LoadTimes(Box<[Sums]>);

impl LoadTimes {
    pub(super) fn count(&mut self, band: Band, time: LoadTime, stands_for: f32) {
        if let Some(seconds) = time.seconds() {
            self.add_to(band.0, Sums { seconds: seconds * stands_for, lookups: stands_for, samples: 1.0 });
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (place, &sums) in other.0.iter().enumerate() {
            self.add_to(place, sums);
        }
    }

    pub fn has(&self, band: Band) -> bool {
        self.0.get(band.0).is_some_and(|sums| sums.samples > 0.0)
    }

    /// The mean load time of a band, which leans towards the `usual` one while the band has few samples.
    pub fn mean(&self, band: Band, usual: f64) -> f64 {
        let Some(sums) = self.0.get(band.0).filter(|_| self.has(band)) else { return usual };
        let samples = f64::from(sums.samples);
        (samples * f64::from(sums.seconds / sums.lookups) + PRIOR_LOADS * usual) / (samples + PRIOR_LOADS)
    }

    fn add_to(&mut self, place: usize, more: Sums) {
        if self.0.is_empty() {
            self.0 = vec![Sums::default(); Band::BEYOND.0 + 1].into();
        }
        let sums = &mut self.0[place];
        sums.seconds += more.seconds;
        sums.lookups += more.lookups;
        sums.samples += more.samples;
    }
}

#[cfg(test)]
mod tests {
    use super::super::grid::{DISTANCE_BINS, last_bin};
    use super::*;

    #[test]
    fn a_time_is_kept_to_six_per_cent_and_a_bin_is_in_the_band_of_its_column() {
        for nanos in [1, 999, 5_000_000, 3_600 * NANOS_PER_SECOND] {
            let kept = LoadTime::new(nanos).seconds().unwrap() * NANOS_PER_SECOND as f32;
            assert!((kept / nanos as f32 - 1.0).abs() < 0.06, "{nanos}: {kept}");
        }
        assert!((0..COLUMNS).all(|column| Band::of_bin(last_bin(column)) == Band::of_column(column)));
        assert_eq!([last_bin(COLUMNS - 1) + 1, DISTANCE_BINS].map(Band::of_bin), [Band::BEYOND; 2]);
    }
}
