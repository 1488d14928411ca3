//! Bins for ages in seconds: one for each of the first 16, and then eight for each doubling.

use std::ops::Range;

const EXACT: usize = 16;
const PER_OCTAVE: f64 = 8.0;

pub(super) fn bin(seconds: f64) -> usize {
    if seconds < EXACT as f64 {
        seconds as usize
    } else {
        EXACT + (PER_OCTAVE * (seconds / EXACT as f64).log2()) as usize
    }
}

pub(super) fn span(bin: usize) -> Range<f64> {
    let start =
        |bin: usize| if bin < EXACT { bin as f64 } else { EXACT as f64 * ((bin - EXACT) as f64 / PER_OCTAVE).exp2() };
    start(bin)..start(bin + 1)
}

/// The entry of a bin, in a table that grows as needed.
pub(super) fn entry<T: Default>(table: &mut Vec<T>, bin: usize) -> &mut T {
    table.resize_with(table.len().max(bin + 1), T::default);
    &mut table[bin]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_lies_in_its_bin() {
        for seconds in [0.0, 0.9, 15.9, 16.0, 17.5, 1_000.0, f64::from(u32::MAX)] {
            assert!(span(bin(seconds)).contains(&seconds), "{seconds}");
        }
    }
}
