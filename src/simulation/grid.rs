//! The capacities at which misses are predicted, which are called columns.

use std::sync::LazyLock;

/// Columns for each doubling of the capacity.
pub const COLUMNS_PER_OCTAVE: usize = 4;
/// The column of the cache's own capacity. The first is at 1/64 of it, the last at 16 times.
pub const OWN_COLUMN: usize = 6 * COLUMNS_PER_OCTAVE;
pub const COLUMNS: usize = OWN_COLUMN + 4 * COLUMNS_PER_OCTAVE + 1;

/// Reuse distances are counted in finer bins, which reach an octave further each way.
pub const BINS_PER_COLUMN: usize = 4;
pub const DISTANCE_BINS: usize = (COLUMNS - 1 + 2 * COLUMNS_PER_OCTAVE) * BINS_PER_COLUMN + 1;

/// The capacity of a column as a multiple of the cache's.
pub fn multiple(column: usize) -> f64 {
    bin_multiple(last_bin(column))
}

/// The bin that ends at the capacity of a column.
pub fn last_bin(column: usize) -> usize {
    (column + COLUMNS_PER_OCTAVE) * BINS_PER_COLUMN
}

/// The longest distance in a bin, as a multiple of the cache's capacity.
pub fn bin_multiple(bin: usize) -> f64 {
    static MULTIPLES: LazyLock<[f64; DISTANCE_BINS]> = LazyLock::new(|| {
        let octaves =
            |bin: usize| (bin as f64 - last_bin(OWN_COLUMN) as f64) / (COLUMNS_PER_OCTAVE * BINS_PER_COLUMN) as f64;
        std::array::from_fn(|bin| octaves(bin).exp2())
    });
    MULTIPLES[bin]
}

/// The columns from 1/8 to 8 times the capacity, by doubling.
pub fn main_columns() -> impl Iterator<Item = usize> {
    (OWN_COLUMN - 3 * COLUMNS_PER_OCTAVE..=OWN_COLUMN + 3 * COLUMNS_PER_OCTAVE).step_by(COLUMNS_PER_OCTAVE)
}

/// `capacity` times `multiple` as the curve has it: rounded down, and at least 1.
pub fn scale_capacity(capacity: u64, multiple: f64) -> u64 {
    // Fixed point keeps the powers of two exact for capacities beyond a float's 53 bits.
    let scaled = u128::from(capacity).saturating_mul((multiple * (1_u64 << u32::BITS) as f64) as u128) >> u32::BITS;
    u64::try_from(scaled).unwrap_or(u64::MAX).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_main_columns_are_the_contracts_multiples_exactly() {
        assert!(main_columns().map(multiple).eq([0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0]));
        assert_eq!([0, DISTANCE_BINS - 1].map(bin_multiple), [1.0 / 128.0, 32.0]);
        assert_eq!([0.125, 0.5, 8.0].map(|multiple| scale_capacity(3, multiple)), [1, 1, 24]);
        assert_eq!([0.5, 2.0].map(|multiple| scale_capacity(u64::MAX, multiple)), [u64::MAX / 2, u64::MAX]);
    }
}
