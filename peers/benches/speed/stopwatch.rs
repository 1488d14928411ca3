//! The time of single calls.

use std::hint::black_box;
use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Stopwatch {
    /// In nanoseconds, for each call of a run.
    least: Vec<u32>,
    calls: usize,
}

impl Stopwatch {
    pub fn time<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let (start, result, stop) = (Instant::now(), black_box(call()), Instant::now());
        self.least.resize(self.least.len().max(self.calls + 1), u32::MAX);
        let least = &mut self.least[self.calls];
        (*least, self.calls) = ((stop - start).as_nanos().min((*least).into()) as u32, self.calls + 1);
        result
    }
}

/// The machine stalls now and then by itself. So the same `run` is made three times, and each call counts with its least time.
pub fn slowest_call(run: impl Fn(&mut Stopwatch)) -> Duration {
    let mut stopwatch = Stopwatch::default();
    for _ in 0..3 {
        stopwatch.calls = 0;
        run(&mut stopwatch);
    }
    Duration::from_nanos(stopwatch.least.into_iter().max().unwrap_or(0).into())
}
