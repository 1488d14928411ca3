//! By how much a miniature misses more than the LRU stack of the same sample.
//!
//! Both share the sample's luck, so their difference is far steadier than either, and LRU itself is known well.

use super::figure::{Figure, Rough};
use crate::policy::Policy;
use crate::simulation::{Comparison, Eviction, Subject};

/// The weight of the disputed requests in the variance that comes of which keys are sampled.
const DISPUTED_LUCK: f64 = 0.1;
/// Slices see runs of requests, and traffic that changes makes about so many of them count as one.
const SLICE_VARIANCE: f64 = 300.0;
/// The standard error of an imitation at full scale, as a share of the disputed requests, and at the least.
const MOKA_ERROR: f64 = 0.06;
const IMITATION_ERROR: f64 = 0.03;
const LEAST_IMITATION_ERROR: f64 = 0.001;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Difference {
    /// The share of the requests for which it is known, in 255ths.
    known: u8,
    /// The part of LRU's uncertainty that cancels, because the miniature stood by itself.
    cancelled: Rough,
    excess: Figure,
    /// The stack's miss ratio on the same sample and slices.
    control: f32,
    /// How far chance alone can put that from LRU's, in 255ths.
    leeway: u8,
    /// The part of `excess` that waited for a load.
    pub waits: f32,
}

impl Difference {
    /// For a cache of so many `entries`.
    pub fn new(
        comparison: Comparison,
        eviction: Eviction,
        entries: f64,
        subject: Subject,
        is_concurrent: bool,
    ) -> Self {
        let scale = 4f64.powi(comparison.level.into());
        let unit = scale / comparison.requests as f64;
        let [[_, more], [fewer, both]] = comparison.outcomes.map(|counts| counts.map(|count| f64::from(count) * unit));
        let (excess, disputed, control) = (more - fewer, more + fewer, fewer + both);
        let waits = f64::from(comparison.waits) * unit;

        let luck = (1.0 - 1.0 / scale) / (entries / scale).max(1.0);
        let unsampled = if comparison.is_sliced { 1.0 } else { 1.0 - 1.0 / scale };
        // The cache and its miniature draw different victims, or have different collisions in their sketches.
        let is_random = !(eviction.follows_stack() || eviction == Eviction::Ours(Policy::Fifo))
            || subject.shards > 1
            || is_concurrent;
        let mut noise = disputed * (unsampled + if is_random { 2.0 / scale } else { 0.0 }) * unit;
        let (excess_alone, disputed_alone) = (excess - waits, disputed - waits);
        let mut bias = luck * (DISPUTED_LUCK * disputed_alone.powi(2) + excess_alone.powi(2));
        if comparison.is_sliced {
            noise += SLICE_VARIANCE * disputed.powi(2) * unit;
        }
        if matches!(eviction, Eviction::Foreign(_) | Eviction::Custom) {
            let share = if eviction == Eviction::MOKA { MOKA_ERROR } else { IMITATION_ERROR };
            bias += (share * disputed).powi(2) + LEAST_IMITATION_ERROR.powi(2) * (100.0 * disputed).min(1.0);
        }
        // Expiry can keep a cache at the edge of evicting, where a few keys more or less matter to any policy but LRU.
        if subject.limits.is_some() && !eviction.follows_stack() {
            bias += luck * disputed.min(0.1);
        }
        if comparison.is_warming {
            bias += (disputed / 4.0).powi(2);
        }
        let leeway = 3.0 * (luck + unsampled * unit).sqrt() + if comparison.is_sliced { 0.2 } else { 0.0 };
        let leeway = if eviction.follows_stack() { 1.0 } else { leeway };
        let excess = Figure::new(excess, bias, noise);
        Self {
            known: u8::MAX,
            cancelled: Rough::default(),
            excess,
            control: control as f32,
            leeway: (255.0 * leeway).ceil() as u8,
            waits: waits as f32,
        }
    }

    /// The same with the miniature's own miss ratio set against `lru`, in place of its sample's stack.
    pub fn against(self, lru: Figure) -> Self {
        Self {
            excess: self.excess.with_value(self.excess.value + self.control - lru.value),
            control: lru.value,
            ..self
        }
    }

    /// The same for a miniature of full size whose own miss ratio has this `variance`, if that makes it the surer.
    pub fn or_alone(self, lru: Figure, variance: f64) -> Self {
        let excess = self.excess.with_noise(variance);
        let is_surer = excess.uncertainty() < lru.plus(self.excess).uncertainty();
        if is_surer {
            Self { excess, cancelled: Rough::new(lru.uncertainty() as f32), ..self }.against(lru)
        } else {
            self
        }
    }

    /// The policy's miss ratio.
    pub fn added_to(&self, lru: Figure) -> Option<Figure> {
        let uncancelled = lru
            .scaled(1.0 - (self.cancelled.get() / (lru.uncertainty() as f32).max(1e-9)).min(1.0))
            .with_value(lru.value);
        Some(uncancelled.plus(self.beyond(lru)?))
    }

    /// Averages in that of other requests, which are a `share` of all.
    pub fn blend(&mut self, other: &Self, share: f32) {
        let mix = |mine: f32, theirs: f32, share: f32| mine + (theirs - mine) * share;
        let known = mix(self.known.into(), other.known.into(), share);
        let share = if other.is_known() { (f32::from(other.known) * share / known).min(1.0) } else { 0.0 };
        self.excess.blend(other.excess, share);
        self.cancelled = Rough::new(mix(self.cancelled.get(), other.cancelled.get(), share));
        (self.known, self.leeway) =
            (known.ceil() as u8, mix(self.leeway.into(), other.leeway.into(), share).round() as u8);
        (self.control, self.waits) = (mix(self.control, other.control, share), mix(self.waits, other.waits, share));
    }

    fn is_known(&self) -> bool {
        self.known > 0
    }

    /// Moves towards an `earlier` one as far as noise can explain the gap.
    pub fn steady(&mut self, earlier: &Self) {
        if !self.is_known() {
            *self = *earlier;
        } else if earlier.is_known() {
            self.excess.steady(earlier.excess);
        }
    }

    /// What the policy misses beyond `lru`, the corrected figure of the stack. `None` if no miniature has seen enough.
    pub fn beyond(&self, lru: Figure) -> Option<Figure> {
        let (excess, correction) = (self.excess.value, lru.value - self.control);
        // More than chance means that the sample is on the other side of a cliff, which the policy may not have.
        let leeway = f32::from(self.leeway) / 255.0;
        let unexplained = correction - correction.clamp(-leeway, leeway);
        // Each miss that the sample lacks would have had its waiters too.
        let waits =
            if self.waits > 0.0 { self.waits * (lru.value / self.control.max(1e-6)).clamp(0.5, 2.0) } else { 0.0 };
        // A policy cannot save misses that the sample has only by luck.
        let gain = excess.min(0.0) * (correction / self.control.max(1e-6)).min(0.0);
        let value = (excess + waits - self.waits + gain - unexplained / 2.0).max(-lru.value);
        let amplified = f64::from(waits / lru.value.max(1e-6)) * lru.uncertainty() / 1.96;
        let widened = self.excess.widened(f64::from(unexplained / 3.0).powi(2) + amplified.powi(2), 0.0);
        self.is_known().then_some(widened.with_value(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The stack misses half the requests and FIFO 0.6, in a sample of this level.
    fn difference(level: u8) -> Difference {
        let (fifo, requests) = (Eviction::Ours(Policy::Fifo), 10_000 << (2 * level));
        let comparison =
            Comparison { level, requests, outcomes: [[3_500, 1_500], [500, 4_500]], ..Comparison::default() };
        Difference::new(comparison, fifo, 1_024.0, Subject::plain(1_024, fifo), false)
    }

    #[test]
    fn it_is_exact_at_full_scale_and_less_sure_the_smaller_the_miniature() {
        let [whole, quarter, sixteenth] =
            [0, 1, 2].map(|level| difference(level).beyond(Figure::new(0.5, 0.0, 0.0)).unwrap());
        assert!([whole, quarter, sixteenth].iter().all(|excess| (excess.ratio() - 0.1).abs() < 1e-6));
        assert!(whole.uncertainty() == 0.0 && quarter.uncertainty() < sixteenth.uncertainty());
    }

    #[test]
    fn requests_that_no_miniature_saw_change_nothing() {
        let (mut known, lru) = (Difference::default(), Figure::new(0.5, 0.0, 0.0));
        assert!(known.beyond(lru).is_none());
        known.blend(&difference(0), 0.25);
        assert!((known.beyond(lru).unwrap().ratio() - 0.1).abs() < 1e-6);
    }
}
