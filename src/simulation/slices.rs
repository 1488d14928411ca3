//! When a sample that is too dense to run all the time is fed.
//!
//! A small cache needs a dense sample, but also forgets quickly. So its sample runs in slices of time, and each begins
//! with a warm-up in which nothing is counted.

use crate::split_mix::SplitMix;

/// The share of a slice that goes by uncounted, for the simulators to catch up.
const WARM_UP: f64 = 0.25;
/// The sampled lookups of a slice at the least, so that the few steps by which a phase may overrun do not matter.
const SHORTEST: f64 = 1024.0;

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
    random: SplitMix,
}

impl Slices {
    pub fn new(random: SplitMix) -> Self {
        Self { phase: Phase::Counting, began: 0, jitter: 1.0, random }
    }

    /// The requests that each counted one stands for, if slices take this share of the time.
    pub fn weight(duty: f64) -> f32 {
        if duty < 1.0 { (1.0 / duty / (1.0 - WARM_UP)) as f32 } else { 1.0 }
    }

    /// Ends the phase if it is over, and gives the one from `now` on. A slice lasts for the cache's `memory`, in which
    /// its simulators forget most of the slice before. Its sample has one key in `scale`.
    pub fn advance(&mut self, now: u64, memory: f64, scale: f64, duty: f64) -> Phase {
        let (lasts, next) = match self.phase {
            Phase::Warming => (WARM_UP, Phase::Counting),
            Phase::Counting => (1.0 - WARM_UP, if duty < 1.0 { Phase::Resting } else { Phase::Counting }),
            Phase::Resting => ((1.0 / duty - 1.0) * self.jitter, Phase::Warming),
        };
        if now.saturating_sub(self.began) as f64 >= lasts * memory.max(SHORTEST * scale) {
            (self.phase, self.began, self.jitter) = (next, now, 0.5 + self.random.fraction());
        }
        self.phase
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counted_requests_stand_for_all() {
        for duty in [0.01, 0.3, 1.0] {
            let mut slices = Slices::new(SplitMix::stream(1, 0));
            let counted = (0..20_000_000).filter(|&now| slices.advance(now, 100.0, 1.0, duty) == Phase::Counting);
            assert!((counted.count() as f32 * Slices::weight(duty) / 2e7 - 1.0).abs() < 0.06, "{duty}");
        }
    }
}
