//! By how much a miniature misses more than the LRU stack of the same sample.
//!
//! Both share the sample's luck, so their difference is far steadier than either, and LRU itself is known well.

use super::figure::Figure;
use crate::policy::Policy;
use crate::simulation::{Comparison, Eviction, Subject, scale};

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
    /// The share of those for which the miniature stands by itself, and owes nothing to LRU's figure.
    alone: u8,
    excess: Figure,
    /// The stack's miss ratio on the same sample and slices.
    control: f32,
    /// How far chance alone can put that from LRU's, in 255ths.
    leeway: u8,
    /// Whether entries expire. Each key then adds about as many misses as another, so `excess` shares the stack's luck.
    expires: bool,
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
        let scale = scale(comparison.level.into());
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
        // Most lookups that wait for an expired entry are for hot keys, which a thin sample has too few or too many of.
        if subject.limits.is_some() {
            bias += (1.0 - 1.0 / scale) * (waits / 3.0).powi(2);
        }
        if comparison.is_warming {
            bias += (disputed / 4.0).powi(2);
        }
        let leeway = 3.0 * (luck + unsampled * unit).sqrt() + if comparison.is_sliced { 0.2 } else { 0.0 };
        let leeway = if eviction.follows_stack() { 1.0 } else { leeway };
        let excess = Figure::new(excess, bias, noise);
        Self {
            known: u8::MAX,
            alone: 0,
            excess,
            control: control as f32,
            leeway: (255.0 * leeway).ceil() as u8,
            expires: subject.limits.is_some(),
            waits: waits as f32,
        }
    }

    /// The same for a miniature that stands by itself, and whose own miss ratio has the errors of `own`.
    pub fn alone(self, own: Figure) -> Self {
        Self { alone: u8::MAX, excess: own.with_value(self.excess.value), ..self }
    }

    /// Its own errors, which a miniature that stands alone has too.
    pub fn errors(self) -> Figure {
        self.excess
    }

    /// The policy's miss ratio.
    pub fn added_to(&self, lru: Figure) -> Option<Figure> {
        Some(lru.scaled(self.reliance()).with_value(lru.value).plus(self.beyond(lru)?))
    }

    /// How far the sample's stack is corrected towards LRU's figure.
    fn reliance(&self) -> f32 {
        1.0 - f32::from(self.alone) / 255.0
    }

    /// Averages in that of other requests, which are a `share` of all.
    pub fn blend(&mut self, other: &Self, share: f32) {
        let mix = |mine: f32, theirs: f32, share: f32| mine + (theirs - mine) * share;
        let known = mix(self.known.into(), other.known.into(), share);
        let share = if other.is_known() { (f32::from(other.known) * share / known).min(1.0) } else { 0.0 };
        self.excess.blend(other.excess, share);
        self.expires |= other.expires;
        self.alone = mix(self.alone.into(), other.alone.into(), share).round() as u8;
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
        let (excess, correction) = (self.excess.value, self.reliance() * (lru.value - self.control));
        let corrected = self.control + correction;
        // More than chance means that the sample is on the other side of a cliff, which the policy may not have.
        let leeway = f32::from(self.leeway) / 255.0;
        let unexplained = correction - correction.clamp(-leeway, leeway);
        // Each miss that the sample lacks would have had its waiters too.
        let luck = (corrected / self.control.max(1e-6)).clamp(0.5, 2.0);
        let waits = self.waits * luck;
        // A policy cannot save misses that the sample has only by luck.
        let gain = match excess - self.waits {
            more if self.expires && more > 0.0 => more * (luck - 1.0),
            _ => excess.min(0.0) * (correction / self.control.max(1e-6)).min(0.0),
        };
        let value = (corrected + excess + waits - self.waits + gain - unexplained / 2.0).max(0.0) - lru.value;
        let amplified = f64::from(self.reliance() * waits / lru.value.max(1e-6)) * lru.uncertainty() / 1.96;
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
    fn a_miniature_that_stands_alone_takes_neither_the_value_nor_the_errors_of_lru() {
        let (lru, own) = (Figure::new(0.45, 1e-2, 0.0), Figure::new(0.0, 0.0, 1e-6));
        let figure = difference(0).alone(own).added_to(lru).unwrap();
        assert!((figure.ratio() - 0.6).abs() < 1e-6 && figure.uncertainty() < 0.002, "{figure:?}");
    }

    #[test]
    fn requests_that_no_miniature_saw_change_nothing() {
        let (mut known, lru) = (Difference::default(), Figure::new(0.5, 0.0, 0.0));
        assert!(known.beyond(lru).is_none());
        known.blend(&difference(0), 0.25);
        assert!((known.beyond(lru).unwrap().ratio() - 0.1).abs() < 1e-6);
    }
}
