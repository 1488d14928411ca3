//! The distribution of how many of some independent events happen.
//!
//! It is built one event at a time from positive terms, so nothing cancels. Only the band of counts that are not
//! negligible is kept: about the square root of the mean wide, and free of underflow.

/// The cell of each count up to `most`. A cell is the count's probability, and then any moments that go with it.
///
/// `advance` gives a count's next cell from an event, the count's own cell and the cell of the count below.
pub(super) fn count_distribution<Event, const N: usize>(
    events: impl Iterator<Item = Event>,
    most: usize,
    negligible: f64,
    advance: impl Fn(&Event, [f64; N], [f64; N]) -> [f64; N],
) -> Vec<[f64; N]> {
    // Count `k` is at index `k + 1`, above an empty cell.
    let mut cells = vec![[0.0; N]; most + 2];
    let mut next = cells.clone();
    cells[1][0] = 1.0;
    let (mut low, mut end) = (1, 2);
    for event in events {
        if end < cells.len() {
            cells[end] = [0.0; N];
            end += 1;
        }
        cells[low - 1] = [0.0; N];
        for ((next, &own), &below) in next[low..end].iter_mut().zip(&cells[low..end]).zip(&cells[low - 1..end]) {
            *next = advance(&event, own, below);
        }
        std::mem::swap(&mut cells, &mut next);
        while low < end && cells[low][0] < negligible {
            low += 1;
        }
        while low < end && cells[end - 1][0] < negligible {
            end -= 1;
        }
        if low == end {
            break;
        }
    }
    cells[..low].fill([0.0; N]);
    cells[end..].fill([0.0; N]);
    cells.split_off(1)
}

/// About how many cells an event touches, when the count that matters is `count` out of `events`.
pub(super) fn band_width(events: f64, count: f64) -> f64 {
    let spread = (count * (1.0 - count / events)).max(0.0).sqrt();
    (16.0 * spread + 10.0).min(count + 2.0)
}
