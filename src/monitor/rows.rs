//! Each thread's row of counters. There are at most 256, however many threads there are.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use once_cell::race::OnceBox;

use super::counters::{Row, Totals};
use super::threads::{self, NONE, NUMBERS};

#[derive(Debug)]
#[repr(C)]
pub(super) struct Rows {
    /// By the thread's number. That for no number stays empty.
    owned: [OnceBox<Row>; NUMBERS],
    /// That of all the threads without a number.
    shared: OnceBox<Row>,
    /// No number from here on has been used.
    used: AtomicUsize,
    seed: u64,
}

impl Rows {
    pub fn new(seed: u64) -> Self {
        Self { owned: [const { OnceBox::new() }; NUMBERS], shared: OnceBox::new(), used: AtomicUsize::new(0), seed }
    }

    /// This thread's row, if it has one to itself already.
    #[inline]
    pub fn owned(&self) -> Option<&Row> {
        self.owned[usize::from(threads::quick_number())].get()
    }

    /// This thread's row, and whether it shares that.
    #[inline]
    pub fn local(&self) -> (&Row, bool) {
        self.owned().map_or_else(|| self.first_local(), |row| (row, false))
    }

    #[cold]
    fn first_local(&self) -> (&Row, bool) {
        let number = threads::number();
        self.used.fetch_max(usize::from(number) + 1, Release);
        let place = if number == NONE { &self.shared } else { &self.owned[usize::from(number)] };
        (place.get_or_init(|| Box::new(Row::new(self.seed))), number == NONE)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Row> + Clone {
        self.owned[..self.used.load(Acquire)].iter().chain([&self.shared]).filter_map(OnceBox::get)
    }

    pub fn requests(&self) -> u64 {
        self.iter().map(Row::requests).sum()
    }

    pub fn totals(&self) -> Totals {
        Totals::of(self.iter())
    }
}
