//! How long to rest between two rounds of probes.
//!
//! A round takes longer than the network needs when the server is busy or the probes are dear. The rest grows with that
//! excess, so that the probes keep to their share of the server's time either way.

use std::collections::VecDeque;
use std::time::Duration;

/// What a round usually costs a server, with its wakeups.
const ROUND_SECONDS: f64 = 0.000_4;
/// The rounds get at most this part of the watch's share, and less if notifications take more than the rest.
const PROBING_PART: f64 = 0.38;
/// An excess up to this is the usual cost of a round, on the server and here.
const USUAL_EXCESS: f64 = 0.001;
/// The excess that is the median of so many rounds is not a hiccup of this machine.
const ROUNDS: usize = 9;
const LONGEST_REST: f64 = 2.0;

pub(super) struct Pace {
    share: f64,
    /// The seconds of the quickest exchange, which is about the network's part of each.
    quickest: f64,
    /// Of the last rounds, and of the one under way.
    excesses: VecDeque<f64>,
    excess: f64,
}

impl Pace {
    pub fn new(share: f64) -> Self {
        Self { share, quickest: f64::MAX, excesses: VecDeque::new(), excess: 0.0 }
    }

    pub fn exchanged(&mut self, seconds: f64) {
        self.quickest = self.quickest.min(seconds);
        self.excess += seconds - self.quickest;
    }

    /// Ends a round. The notifications take this share of the server's core for `listening`.
    pub fn rest(&mut self, listening: f64) -> Duration {
        let excess = std::mem::take(&mut self.excess);
        self.excesses.truncate(ROUNDS - 1);
        self.excesses.push_front(excess);
        let mut sorted = Vec::from(self.excesses.clone());
        sorted.sort_by(f64::total_cmp);
        let usual = ROUND_SECONDS / (PROBING_PART * self.share).min(self.share - listening).max(f64::EPSILON);
        let slow = (sorted[(sorted.len() - 1) / 2] - USUAL_EXCESS) / self.share;
        // After a stall the server gets as long again to catch up.
        Duration::from_secs_f64(usual.max(slow).max(excess).min(LONGEST_REST))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_backs_off_for_a_slow_server_but_not_for_a_distant_one() {
        let mut pace = Pace::new(0.02);
        let mut rest_after = |seconds: f64, rounds| {
            let round = |_| {
                pace.exchanged(seconds);
                pace.rest(0.0).as_secs_f64()
            };
            (1e3 * (0..rounds).map(round).fold(0.0, |_, last| last)).round()
        };
        assert_eq!(rest_after(0.030, 20), 53.0);
        assert_eq!(rest_after(0.035, 1), 53.0);
        assert_eq!(rest_after(0.035, 5), 200.0);
        assert_eq!(rest_after(0.030, 5), 53.0);
        assert_eq!(rest_after(1.030, 1), 1_000.0);
        assert_eq!((1e3 * Pace::new(0.02).rest(0.016).as_secs_f64()).round(), 100.0);
    }
}
