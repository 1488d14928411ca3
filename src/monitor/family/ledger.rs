//! A family's counts of sampled lookups, and what they were at earlier moments.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::analysis::family::{CELLS, Cells, GROUPS};

/// Counts have eight bits of fraction, since a member may stand for any number of others.
const ONE: f64 = 256.0;
/// One sampled lookup in two to this power leaves a mark.
const MARK_BITS: u32 = 5;

type Counts = [[u64; CELLS]; GROUPS];

pub(super) struct Ledger {
    counts: [[AtomicU64; CELLS]; GROUPS],
    /// The family's requests with the counts at that moment, oldest first. Older ones lie further apart.
    marks: Mutex<Vec<(u64, Box<Counts>)>>,
}

impl Ledger {
    pub fn new() -> Self {
        Self { counts: Default::default(), marks: Mutex::new(vec![(0, Box::default())]) }
    }

    /// Counts a sampled lookup that stands for so many, and tells whether it is time for a mark.
    #[inline]
    pub fn add(&self, group: u64, cell: usize, lookups: f64) -> bool {
        let amount = (lookups * ONE) as u64;
        let before = self.counts[group as usize % GROUPS][cell].fetch_add(amount, Relaxed);
        (before / amount.max(1)).trailing_zeros() >= MARK_BITS
    }

    fn counts(&self) -> Counts {
        self.counts.each_ref().map(|group| group.each_ref().map(|cell| cell.load(Relaxed)))
    }

    pub fn mark(&self, requests: u64) {
        let Some(mut marks) = self.marks.try_lock() else { return };
        if marks.last().is_some_and(|last| last.0 >= requests) {
            return;
        }
        // A mark goes if its neighbours are within a third of the time since, so there are at most a few hundred.
        let is_spare = |three: &[(u64, _)]| 3 * (three[2].0 - three[0].0) <= requests - three[2].0;
        let mut spare =
            marks.windows(3).position(is_spare).map_or_else(Box::default, |first| marks.remove(first + 1).1);
        *spare = self.counts();
        marks.push((requests, spare));
    }

    /// The counts since the mark that is nearest to so many `requests`, and the requests at that mark.
    pub fn since(&self, requests: u64) -> (Cells, u64) {
        let (marks, now) = (self.marks.lock(), self.counts());
        let (began, then) = marks.iter().min_by_key(|mark| mark.0.abs_diff(requests)).unwrap_or(&marks[0]);
        let difference = |group: usize, cell: usize| now[group][cell].wrapping_sub(then[group][cell]) as f64 / ONE;
        (std::array::from_fn(|group| std::array::from_fn(|cell| difference(group, cell))), *began)
    }
}
