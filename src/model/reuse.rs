use std::ops::RangeInclusive;

use super::error::{Error, non_negative};
use super::popularity::ratio;

/// A measured distribution of reuse times, from which Fagin's relation gives LRU's miss ratio (Berthet, section 3b).
///
/// A request's reuse time is the number of requests since the last one for its key: 1 for an immediate repeat. Requests
/// need not be independent, but the traffic should be steady.
///
/// ```
/// use cachescope::model::ReuseTimes;
///
/// // A loop over 100 keys, ten times round.
/// let times = ReuseTimes::new([(100..=100, 900.0)], 100.0)?;
/// assert_eq!(times.lru_miss_ratio(99), 1.0);
/// assert!((times.lru_miss_ratio(100) - 0.1).abs() < 1e-9);
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ReuseTimes {
    /// Ascending, from a window of 0. The miss ratio is linear from each to the next, and level after the last.
    knots: Vec<Knot>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Knot {
    window: f64,
    miss_ratio: f64,
    size: f64,
    /// By how much the miss ratio falls with each further request of window.
    fall: f64,
}

impl Knot {
    /// Denning and Schwartz's `S(T + 1) = S(T) + M(T)`, summed over `steps`.
    fn size_after(&self, steps: f64) -> f64 {
        if self.miss_ratio == 0.0 {
            return self.size;
        }
        let lost = if self.fall > 0.0 { self.fall * (steps - 1.0) / 2.0 } else { 0.0 };
        self.size + steps * (self.miss_ratio - lost)
    }
}

impl ReuseTimes {
    /// A histogram: each bar has a range of reuse times and the requests in it, which are taken as evenly spread.
    /// `first_requests` have no reuse time, and miss at every capacity. Counts and shares both do.
    ///
    /// # Errors
    /// If the bars do not ascend from 1 without overlap, a count is negative or not finite, or all are 0.
    pub fn new(bars: impl IntoIterator<Item = (RangeInclusive<u64>, f64)>, first_requests: f64) -> Result<Self, Error> {
        let knot = |window: u64| Knot { window: window as f64, miss_ratio: 0.0, size: 0.0, fall: 0.0 };
        // Each knot with the requests and the number of reuse times up to the next one.
        let bars = bars.into_iter();
        let mut spans = Vec::with_capacity(bars.size_hint().1.map_or(0, |bars| bars.min(u8::MAX.into()) + 1));
        let mut end = 0;
        for (times, count) in bars {
            let (from, to) = times.into_inner();
            if from <= end || to < from {
                return Err(Error::Invalid(format!("reuse times must ascend from 1, but {from}..={to} follows {end}")));
            }
            if from - 1 > end {
                spans.push((knot(end), 0.0, from - 1 - end));
            }
            spans.push((knot(from - 1), non_negative("a count of requests", count)?, to - from + 1));
            end = to;
        }
        spans.push((knot(end), non_negative("the count of first requests", first_requests)?, 0));

        let mut total = 0.0;
        for (knot, count, _) in spans.iter_mut().rev() {
            total += *count;
            knot.miss_ratio = total;
        }
        if total == 0.0 || total.is_infinite() {
            return Err(Error::Invalid("the counts of requests must add up to a finite number above 0".to_owned()));
        }
        let mut size = 0.0;
        let knots = spans.into_iter().map(|(knot, count, width)| {
            let fall = if width == 0 { 0.0 } else { count / total / width as f64 };
            let knot = Knot { miss_ratio: knot.miss_ratio / total, size, fall, ..knot };
            size = knot.size_after(width as f64);
            knot
        });
        Ok(Self { knots: knots.collect() })
    }

    /// LRU's miss ratio: that of the working set whose mean size is the capacity.
    pub fn lru_miss_ratio(&self, capacity: u64) -> f64 {
        self.working_set_miss_ratio(self.characteristic_time(capacity))
    }

    /// The window whose working set has `capacity` keys on average. Infinite if none has as many.
    pub fn characteristic_time(&self, capacity: u64) -> f64 {
        let size = capacity as f64;
        let knot = self.last_knot(|knot| knot.size <= size);
        let (missing, slope) = (size - knot.size, knot.miss_ratio + knot.fall / 2.0);
        if missing == 0.0 {
            return knot.window;
        }
        // The smaller root of `size_after(steps) = size`, in the form that holds for a level stretch too.
        knot.window + 2.0 * missing / (slope + (slope * slope - 2.0 * knot.fall * missing).max(0.0).sqrt())
    }

    /// The share of requests whose key is not among the previous `window` requests.
    pub fn working_set_miss_ratio(&self, window: f64) -> f64 {
        let knot = self.last_knot(|knot| knot.window <= window);
        let fallen = if knot.fall > 0.0 { knot.fall * (window - knot.window).max(0.0) } else { 0.0 };
        ratio(knot.miss_ratio - fallen)
    }

    /// The mean number of distinct keys in `window` requests.
    pub fn working_set_size(&self, window: f64) -> f64 {
        let knot = self.last_knot(|knot| knot.window <= window);
        knot.size_after((window - knot.window).max(0.0))
    }

    fn last_knot(&self, reached: impl FnMut(&Knot) -> bool) -> &Knot {
        &self.knots[self.knots.partition_point(reached).saturating_sub(1)]
    }
}
