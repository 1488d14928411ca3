//! A page that is made afresh for each request, unless that takes more than its share of the time.

use std::sync::Arc;
use std::time::{Duration, Instant};

/// In the long run, making a page takes at most one part in this many of the time.
const TIME_SHARE: u32 = 10;
/// The work that may be done at once after a quiet spell.
const BURST: Duration = Duration::from_millis(500);

pub(super) struct Paced<P> {
    last: Option<Arc<P>>,
    /// When the work so far will have been paid for by waiting.
    paid_up_at: Option<Instant>,
}

impl<P> Paced<P> {
    pub const fn new() -> Self {
        Self { last: None, paid_up_at: None }
    }

    /// A new page, or the last one while requests come too fast. Waiting instead would let one greedy client delay
    /// everybody's scrapes. `None` is a page that could not be made.
    pub fn get(&mut self, make: impl FnOnce() -> Option<P>, clock: impl Fn() -> Instant) -> Option<Arc<P>> {
        let start = clock();
        let paid_up_at = self.paid_up_at.map_or(start, |at| at.max(start));
        if paid_up_at - start <= BURST * TIME_SHARE {
            self.last = make().map(Arc::new);
            // Capped, or a process that was suspended in the middle would serve that page for ten times as long.
            self.paid_up_at = Some(paid_up_at + (clock() - start).min(BURST * 2) * TIME_SHARE);
        }
        self.last.clone()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// How many of `requests`, `gap` apart, get a new page that takes `cost` to make, and the time that passes.
    fn pages_made(requests: u32, gap: Duration, cost: Duration) -> (u32, Duration) {
        let start = Instant::now();
        let (now, mut made, mut paced) = (Cell::new(start), 0, Paced::new());
        for _ in 0..requests {
            let make = || {
                made += 1;
                now.set(now.get() + cost);
                Some(made.to_string())
            };
            assert_eq!(paced.get(make, || now.get()).as_deref(), Some(&made.to_string()));
            now.set(now.get() + gap);
        }
        (made, now.get() - start)
    }

    #[test]
    fn ordinary_scrapes_and_short_bursts_are_always_fresh() {
        assert_eq!(pages_made(1000, Duration::from_secs(1), Duration::from_millis(100)).0, 1000);
        assert_eq!(pages_made(200, Duration::ZERO, Duration::from_millis(2)).0, 200);
    }

    #[test]
    fn a_greedy_client_gets_a_tenth_of_the_time() {
        let cost = Duration::from_millis(100);
        let (made, passed) = pages_made(200_000, Duration::from_millis(1), cost);
        let share = (cost * made).div_duration_f64(passed);
        assert!((0.095..0.105).contains(&share), "{share}");
    }
}
