//! When a sample that is too dense to run all the time is fed.
//!
//! A small cache needs a dense sample, but also forgets quickly. So its sample runs in slices of time, and each begins
//! with a warm-up in which nothing is counted.

use crate::split_mix::SplitMix;

/// The share of a slice that goes by uncounted, for the simulators to catch up.
const WARM_UP: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Warming,
    Counting,
    Resting,
}

/// Its times are request counts.
#[derive(Debug)]
pub(super) struct Slices {
    phase: Phase,
    began: u64,
    /// This rest as a multiple of the mean. They vary, so that no rhythm of the traffic can match theirs.
    jitter: f64,
}

impl Slices {
    /// It begins by counting, since the sample has been fed up to `now`.
    pub fn new(now: u64) -> Self {
        Self { phase: Phase::Counting, began: now, jitter: 1.0 }
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Ends the phase if it is over, and gives the one that ended. Slices of `length` take a `share` of the time.
    pub fn advance(&mut self, now: u64, length: f64, share: f64, random: &mut SplitMix) -> Option<Phase> {
        let (lasts, next) = match self.phase {
            Phase::Warming => (WARM_UP, Phase::Counting),
            Phase::Counting => (1.0 - WARM_UP, if share < 1.0 { Phase::Resting } else { Phase::Counting }),
            Phase::Resting => ((1.0 / share - 1.0) * self.jitter, Phase::Warming),
        };
        (now.saturating_sub(self.began) as f64 >= lasts * length).then(|| {
            (self.began, self.jitter) = (now, 0.5 + random.fraction());
            std::mem::replace(&mut self.phase, next)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_take_their_share_of_the_time() {
        for share in [0.01, 0.3, 1.0] {
            let (mut slices, mut random) = (Slices::new(0), SplitMix::stream(1, 0));
            let fed = (0..2_000_000).filter(|&now| {
                slices.advance(now, 100.0, share, &mut random);
                slices.phase() != Phase::Resting
            });
            assert!((fed.count() as f64 / 2e6 / share - 1.0).abs() < 0.06, "{share}");
        }
    }
}
