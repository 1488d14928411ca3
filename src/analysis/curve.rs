//! Reads a digest: the miss ratio of a policy at a capacity, or with a lifetime.

use super::comparison;
use super::digest::Digest;
use super::figure::Figure;
use super::product::Product;
use crate::policy::{Eviction, Predictor};
use crate::simulation::grid::{self, COLUMNS, COLUMNS_PER_OCTAVE, OWN_COLUMN};
use crate::simulation::{Comparison, Subject, Topic};

/// A figure is to be within 0.02 of the truth, and within 0.005 where every key is sampled. Noise may have a standard
/// error of a sixth of that.
const TOLERANCE: f64 = 0.02;
const TOLERANCE_IN_FULL: f64 = 0.005;
const ERRORS_IN_TOLERANCE: f64 = 6.0;
/// A window in which a new key is this unlikely to be taken for another is as good as exact.
const NEGLIGIBLE_CHANCE: f64 = 1e-4;

/// A replica's miniature disagrees with its control on up to a quarter of its lookups, so with this many the difference
/// has a standard error of 0.005.
const REPLICA_LOOKUPS: f32 = 10_000.0;

/// LRU by the stack alone, at one column.
#[derive(Clone, Copy, Default)]
struct Depth {
    misses: Figure,
    /// The shares of requests that go beyond, that find their entry absent, and that the working set misses besides.
    beyond: f32,
    absent: f32,
    lapsed: f32,
    /// Whether no sampled lookup got this far, though others may have.
    is_unknown: bool,
}

pub(super) struct Curves<'a> {
    pub subject: Subject,
    pub digest: &'a Digest,
    /// The topics without miniatures of their own so far.
    dormant: &'a [Topic],
    depths: [Depth; COLUMNS],
}

/// Whether a digest has enough requests to tell the miss ratio from half to twice the capacity.
pub(crate) fn is_precise(subject: Subject, digest: &Digest, dormant: &[Topic]) -> bool {
    let curves = Curves::new(subject, digest, dormant);
    let tolerance = if curves.sampled_share() < 1.0 { TOLERANCE } else { TOLERANCE_IN_FULL };
    // Such a mistake is a whole request, so the window must be long enough for two to be within the tolerance.
    if f64::from(digest.mistaken) > NEGLIGIBLE_CHANCE && digest.requests as f64 * tolerance < 2.0 {
        return false;
    }
    grid::main_columns().filter(|&column| Topic::Column(column as u8).is_in_focus()).all(|column| {
        let figure = curves.first_tries(subject.eviction, column).unwrap_or(curves.depths[column].misses);
        // At a cliff, more requests would lessen only an error that is small beside the other.
        ERRORS_IN_TOLERANCE * figure.noise.sqrt() <= tolerance.max(figure.bias.sqrt())
    })
}

/// Whether a digest has enough requests for the figures of replicas, which need the most.
pub(crate) fn is_long(digest: &Digest) -> bool {
    let replicas = digest.comparisons.iter().filter(|((topic, _), _)| matches!(topic, Topic::Replicas(_)));
    replicas.map(|(_, counts)| counts.requests.powi(2) / counts.scale).all(|lookups| lookups >= REPLICA_LOOKUPS)
}

impl<'a> Curves<'a> {
    pub fn new(subject: Subject, digest: &'a Digest, dormant: &'a [Topic]) -> Self {
        let requests = digest.requests.max(1) as f64;
        let mut product = Product::new(requests);
        let mut depths: [Depth; COLUMNS] = std::array::from_fn(|column| {
            let sums = digest.columns.get(column);
            product.pass(sums, subject.capacity_at(column) as f64 / digest.mean_weight());
            let Product { beyond, absent, lapsed, .. } = product;
            let value = beyond + absent;
            let borderline = digest.share(sums.borderline);
            let reordering = digest.overlapping as f64 * (value * (1.0 - value)).max(0.0);
            // Of the borderline lookups, about a quarter fall on the other side in the real cache.
            let noise = (f64::from(sums.noise + sums.borderline / 4.0) + reordering) / requests.powi(2);
            let bias = digest.share(sums.bias).powi(2) + digest.share(digest.absence_bias) + borderline.powi(4) / 2.0;
            let misses = Figure { value, bias: bias + product.bias, noise: noise + product.noise() };
            let is_unknown = !product.is_seen && beyond > TOLERANCE;
            Depth { misses, beyond: beyond as f32, absent: absent as f32, lapsed: lapsed as f32, is_unknown }
        });
        // The curve cannot rise, though its estimates may. They are evened out away from the present capacity.
        for column in (0..OWN_COLUMN).rev() {
            depths[column].misses.value = depths[column].misses.value.max(depths[column + 1].misses.value);
        }
        for column in OWN_COLUMN + 1..COLUMNS {
            depths[column].misses.value = depths[column].misses.value.min(depths[column - 1].misses.value);
        }
        Self { subject, digest, dormant, depths }
    }

    /// LRU's miss ratio by the stack alone, as if every miss were stored at once.
    pub fn stack(&self, column: usize) -> Option<Figure> {
        let depth = self.depths[column];
        (self.digest.requests > 0 && !depth.is_unknown).then_some(depth.misses)
    }

    /// The share of requests that even the largest capacity would not have seen before.
    pub fn first_seen(&self) -> f64 {
        f64::from(self.depths[COLUMNS - 1].beyond)
    }

    /// The shares of requests that LRU misses at a column for lack of room, and for their entry's absence.
    pub fn beyond_and_absent(&self, column: usize) -> (f64, f64) {
        (f64::from(self.depths[column].beyond), f64::from(self.depths[column].absent).max(0.0))
    }

    /// Only the subject's own policy is known away from its capacity, and CLIMB nowhere.
    pub fn figure(&self, eviction: Eviction, column: usize) -> Option<Figure> {
        let mut figure = self.first_tries(eviction, column)?;
        if eviction == Eviction::WorkingSet && self.digest.retries > 0.0 {
            let shift = self.window_shift(figure.value, column).unwrap_or(0.0);
            (figure.value, figure.bias) = (figure.value + shift, figure.bias + (shift / ERRORS_IN_TOLERANCE).powi(2));
        }
        Some(self.with_retries(figure))
    }

    /// The cache itself with another lifetime, and the mean age of its hits.
    pub fn lifetime(&self, topic: Topic) -> Option<(Figure, Option<f64>)> {
        let own = self.first_tries(self.subject.eviction, OWN_COLUMN)?;
        let [counts, control] = [topic, Topic::Unchanged].map(|topic| self.comparison(topic, self.subject.eviction));
        let mut figure = own;
        if topic != Topic::Unchanged {
            figure = self.corrected(counts?, own, self.subject.eviction);
            // For the rest of the time it was dormant, and missed the same.
            figure.value =
                own.value + (figure.value - own.value) * f64::from(counts?.requests / control?.requests).min(1.0);
        }
        let age = counts.filter(|counts| counts.hits > 0.0).map(|counts| f64::from(counts.ages / counts.hits));
        Some((self.with_retries(figure), age))
    }

    /// So many caches like this one, with the requests spread over them at random.
    pub fn replicas(&self, replicas: u8) -> Option<Figure> {
        let eviction = self.subject.eviction;
        let counts = self.comparison(Topic::Replicas(replicas), eviction)?;
        let mut figure = self.corrected(counts, self.first_tries(eviction, OWN_COLUMN)?, eviction);
        // The real replicas are sent other requests than the one that stands for them.
        let disputed = f64::from(counts.misses + counts.control_misses - 2.0 * counts.shared_misses).max(0.0);
        figure.noise += disputed / f64::from(counts.requests).powi(2);
        Some(self.with_retries(figure))
    }

    /// The share of requests that miss while their key is being loaded.
    pub fn waits(&self) -> f64 {
        self.simulated_waits() + self.digest.share(self.digest.causes.expired_waits)
    }

    /// Those of them that the stack does not count.
    fn simulated_waits(&self) -> f64 {
        self.own_comparison().map_or(0.0, |counts| (counts.waits / counts.requests).into())
    }

    /// The requests that miss for each that is a first try, and does not wait for a load.
    pub fn misses_per_load(&self) -> f64 {
        let own = self.first_tries(self.subject.eviction, OWN_COLUMN).unwrap_or_default();
        let loads = own.value - self.simulated_waits();
        if loads > 0.0 { self.with_retries(own).value / loads } else { 1.0 }
    }

    /// The share of the requests that the figures up to twice the capacity rest on.
    pub fn sampled_share(&self) -> f64 {
        let doubled = Topic::Column((OWN_COLUMN + COLUMNS_PER_OCTAVE) as u8);
        let miniatures =
            self.comparison(doubled, self.subject.eviction).map_or(1.0, |counts| counts.requests / counts.scale);
        (self.digest.followed as f64 / self.digest.requests as f64).min(miniatures.into()).min(1.0)
    }

    /// Each retry is a miss and a request.
    fn with_retries(&self, first_tries: Figure) -> Figure {
        first_tries.scaled((1.0 + self.digest.share(self.digest.retries)) / self.requests_with(first_tries.value))
    }

    /// The requests for each of today's, in a cache whose first tries miss so much. One that missed less would be sent fewer.
    fn requests_with(&self, misses: f64) -> f64 {
        let retries = self.digest.share(self.digest.retries);
        let own = match retries {
            0.0 => return 1.0,
            _ if self.subject.is_disabled => 1.0 / (1.0 + retries),
            _ => self.first_tries(self.subject.eviction, OWN_COLUMN).map_or(misses, |own| own.value),
        };
        (1.0 + retries * (misses - own)).max(0.5)
    }

    /// A working set counts retries in its window. So with fewer of them that reaches further back, which saves `misses`
    /// and thereby further retries.
    fn window_shift(&self, misses: f64, column: usize) -> Option<f64> {
        let times = self.digest.reuse_times()?;
        let window = self.subject.window? as f64;
        let lapsed =
            |requests: f64| times.working_set_miss_ratio(window / requests).max(f64::from(self.depths[column].beyond));
        Some((0..8).fold(0.0, |shift, _| lapsed(self.requests_with(misses + shift)) - lapsed(1.0)))
    }

    fn first_tries(&self, eviction: Eviction, column: usize) -> Option<Figure> {
        let base = self.base(eviction, column)?;
        let predictor = eviction.traits().predictor;
        let topic = if eviction == self.subject.eviction { Topic::Column(column as u8) } else { Topic::Policies };
        match (self.comparison(topic, eviction), predictor) {
            (_, Predictor::None) => None,
            (Some(counts), _) => Some(self.corrected(counts, base, eviction)),
            (None, Predictor::Miniature) => (topic == Topic::Policies && self.dormant.contains(&topic)).then_some(base),
            (None, Predictor::Stack) if topic == Topic::Policies => Some(base),
            (None, Predictor::Stack) => Some(self.between_miniatures(base, column)),
        }
    }

    /// Miniatures add what the stack leaves out, at the main columns. Elsewhere that is taken to be in proportion.
    fn between_miniatures(&self, base: Figure, column: usize) -> Figure {
        let eviction = self.subject.eviction;
        let nearest = [
            grid::main_columns().filter(|&main| main <= column).last(),
            grid::main_columns().find(|&main| main > column),
        ];
        let mut figure = base;
        for main in nearest.into_iter().flatten() {
            let Some(counts) = self.comparison(Topic::Column(main as u8), eviction) else { continue };
            let Some(there) = self.base(eviction, main) else { continue };
            let corrected = self.corrected(counts, there, eviction);
            let nearness = if nearest.contains(&None) {
                1.0
            } else {
                1.0 - main.abs_diff(column) as f64 / COLUMNS_PER_OCTAVE as f64
            };
            let excess = (corrected.value - there.value) * (base.value / there.value.max(f64::EPSILON)).min(2.0);
            figure.value += nearness * excess;
            figure.bias += nearness * ((corrected.bias - there.bias).max(0.0) + (excess / 2.0).powi(2));
            figure.noise += nearness * (corrected.noise - there.noise).max(0.0);
        }
        figure
    }

    /// The figure of the stack that a policy's miniatures are set against.
    fn base(&self, eviction: Eviction, column: usize) -> Option<Figure> {
        let stack = self.stack(column)?;
        let lapses = eviction == Eviction::WorkingSet;
        Some(Figure {
            value: stack.value + f64::from(lapses) * f64::from(self.depths[column].lapsed).max(0.0),
            ..stack
        })
    }

    fn corrected(&self, counts: Comparison, truth: Figure, eviction: Eviction) -> Figure {
        comparison::corrected(counts, truth, eviction, self.subject, f64::from(self.depths[OWN_COLUMN].absent))
    }

    fn own_comparison(&self) -> Option<Comparison> {
        let own = self.comparison(Topic::OWN, self.subject.eviction);
        own.or_else(|| self.comparison(Topic::Policies, Eviction::Lru))
    }

    pub fn comparison(&self, topic: Topic, eviction: Eviction) -> Option<Comparison> {
        self.digest.comparison((topic.parent().filter(|_| self.dormant.contains(&topic)).unwrap_or(topic), eviction))
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::{digest, uniform};
    use super::*;
    use crate::sketch::Tag;

    #[test]
    fn on_a_loop_each_policy_has_its_own_figure_and_climb_has_none() {
        let subject = Subject::plain(100, Eviction::Lru);
        let digest = digest(subject, 0, (0..200).cycle().take(100_000));
        let ratio = |eviction| Curves::new(subject, &digest, &[]).figure(eviction, OWN_COLUMN).map(Figure::ratio);
        assert_eq!([Eviction::Lru, Eviction::Fifo, Eviction::Climb].map(ratio), [Some(1.0), Some(1.0), None]);
        // Random's hit ratio h solves h = exp(-2 (1 - h)).
        assert!((ratio(Eviction::Random).unwrap() - 0.797).abs() < 0.01);
    }

    #[test]
    fn a_sample_of_all_keys_is_exact_and_a_thin_one_is_close() {
        let subject = Subject::plain(1_000, Eviction::Lru);
        for (level, keys, truth, bound) in
            [(0, 1_000, 0.01, 1e-6), (0, 1_001, 1.0, 1e-6), (3, 600, 0.006, 0.002), (3, 2_000, 1.0, 0.1)]
        {
            let digest = digest(subject, level, (0..keys).cycle().take(100_000));
            let figure = Curves::new(subject, &digest, &[]).stack(OWN_COLUMN).unwrap();
            assert!((figure.ratio() - truth).abs() <= bound, "{level} {keys}: {figure:?}");
            // One new key in 130,000 has the tag of one of these 1,000 keys, which is all the doubt of a full sample.
            assert_eq!(figure.uncertainty() < 2.0 * 1_001.0 / Tag::PER_RANK, level == 0, "{level} {keys}: {figure:?}");
        }
    }

    #[test]
    fn equally_likely_keys_hit_in_proportion_to_the_capacity_in_every_tier() {
        let (subject, keys) = (Subject::plain(40_000, Eviction::Lru), 120_000.0);
        let digest = digest(subject, 0, uniform(120_000, 2_000_000));
        let curves = Curves::new(subject, &digest, &[]);
        for column in 0..COLUMNS {
            // Each key misses once until the cache is full, and from then on those that are not in it.
            let held = (subject.capacity_at(column) as f64).min(keys - 1.0);
            let (steady, filling) = (1.0 - held / keys, -keys * (1.0 - held / keys).ln());
            let (truth, figure) = ((held + (2e6 - filling) * steady) / 2e6, curves.stack(column).unwrap());
            assert!((figure.ratio() - truth).abs() <= 0.015, "{column}: {figure:?}, not {truth}");
        }
    }
}
