//! Which of today's keys a server with less memory would still hold.
//!
//! Redis does not evict the least recently used key. For each eviction it draws `k` keys, usually five, keeps the most idle
//! ones in a pool, and evicts the pool's worst. One in `k` of the drawn keys is thus evicted, and the pool sees to it that
//! these are the most idle. So a key is safe until it is among the most idle `1/k` of all, and from then on it is evicted
//! as soon as it is drawn, which happens at a steady rate. A smaller server's threshold and rate follow from two
//! conditions: `1/k` of its keys are beyond the threshold, and all of them fill its memory.
//!
//! Each request leaves its key in the server with an idle time of 0, whether it hit or was loaded. So a smaller server has
//! today's idle times, thinned out by the ratio of the two chances to survive.

use std::ops::Range;

use super::ages;
use super::sample::Cohort;

/// Each search narrows a logarithm to a part in 65,000 of its range.
const HALVINGS: usize = 16;
/// Idle times and their inverses lie within this factor of a second.
const EXTREME: f64 = 1e10;

/// A key is safe up to the idle time `threshold`, and then evicted at `rate` a second.
#[derive(Clone, Copy, Debug)]
struct Eviction {
    threshold: f64,
    rate: f64,
}

impl Eviction {
    fn hazard(self, idle: f64) -> f64 {
        self.rate * (idle - self.threshold).max(0.0)
    }
}

/// A smaller server beside today's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Survival {
    smaller: Eviction,
    today: Eviction,
}

impl Survival {
    /// The idle time up to which it holds every key.
    pub fn threshold(self) -> f64 {
        self.smaller.threshold
    }

    /// The share that it holds of today's keys whose idle times are spread evenly over `span`.
    pub fn share(self, span: Range<f64>) -> f64 {
        let (safe, at_risk) = self.split(span);
        safe + at_risk
    }

    /// That share in two parts: before the threshold, and beyond it.
    fn split(self, Range { start, end }: Range<f64>) -> (f64, f64) {
        let from = self.threshold().clamp(start, end);
        let excess = |idle| (self.smaller.hazard(idle) - self.today.hazard(idle)).max(0.0);
        let (first, rise) = (excess(from), excess(end) - excess(from));
        let mean = if rise > 1e-9 { (-first).exp() * -(-rise).exp_m1() / rise } else { (-first).exp() };
        ((from - start) / (end - start), mean * (end - from) / (end - start))
    }
}

/// The keys that a server may evict.
pub(super) struct Population {
    cohorts: Vec<(Range<f64>, Cohort)>,
    candidates: f64,
    today: Eviction,
}

impl Population {
    /// The server draws so many `candidates` for an eviction, and evicts the share `evicted` of all its keys in a second.
    pub fn new(cohorts: Vec<Cohort>, candidates: u64, evicted: f64) -> Self {
        let cohorts = cohorts.into_iter().enumerate().filter(|(_, cohort)| cohort.keys > 0.0);
        let cohorts = Vec::from_iter(cohorts.map(|(bin, cohort)| (ages::span(bin), cohort)));
        let (keys, candidates) = (cohorts.iter().map(|(_, cohort)| cohort.keys).sum::<f64>(), candidates.max(1) as f64);
        let before = |idle: f64| {
            let part = |span: &Range<f64>| ((idle - span.start) / (span.end - span.start)).clamp(0.0, 1.0);
            cohorts.iter().map(|(span, cohort)| cohort.keys * part(span)).sum::<f64>()
        };
        let threshold = least(|idle| before(idle) >= keys * (1.0 - 1.0 / candidates));
        let rate = if keys > 0.0 { candidates * evicted / keys } else { 0.0 };
        Self { cohorts, candidates, today: Eviction { threshold, rate } }
    }

    /// The server in which these keys take this share of the bytes that all keys take today.
    pub fn shrunk_to(&self, share: f64) -> Survival {
        let held = |survival: Survival| {
            self.cohorts.iter().map(|(span, cohort)| cohort.bytes * survival.share(span.clone())).sum::<f64>()
        };
        self.with_threshold(least(|threshold| {
            threshold >= self.today.threshold || held(self.with_threshold(threshold)) >= share
        }))
    }

    fn with_threshold(&self, threshold: f64) -> Survival {
        let survival = |rate| Survival { smaller: Eviction { threshold, rate }, today: self.today };
        let is_fast_enough = |rate| {
            let excess = |(span, cohort): &(Range<f64>, Cohort)| {
                let (safe, at_risk) = survival(rate).split(span.clone());
                cohort.keys * ((self.candidates - 1.0) * at_risk - safe)
            };
            self.cohorts.iter().map(excess).sum::<f64>() <= 0.0
        };
        survival(least(is_fast_enough))
    }
}

/// The least positive number that `is_enough`.
fn least(is_enough: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (1.0 / EXTREME, EXTREME);
    for _ in 0..HALVINGS {
        let middle = (low * high).sqrt();
        *if is_enough(middle) { &mut high } else { &mut low } = middle;
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Keys that are never used again arrive at a steady rate, so half of those of 16 s are those of 8 s. With `k` of 5, four
    /// fifths of them are safe, which is 6.4 s, and the rest stay for 1.6 s on average.
    #[test]
    fn a_steady_stream_gives_the_threshold_and_rate_that_its_balance_does() {
        let cohorts = vec![Cohort { keys: 1.0 / 16.0, bytes: 1.0 / 16.0 }; 16];
        let Eviction { threshold, rate } = Population::new(cohorts, 5, 0.0).shrunk_to(0.5).smaller;
        assert!((threshold - 6.4).abs() < 0.02 && (1.0 / rate - 1.6).abs() < 0.02, "{threshold} {rate}");
    }
}
