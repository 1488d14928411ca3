//! Miss ratios for one stretch of requests, during which the sampling rates stayed the same.
//!
//! A simulation on a sample of keys follows the order of requests exactly, but is as lopsided as the sample. A model of
//! reuse times can be fed the best distribution known, but is only a model. So each prediction is the model on the best
//! distribution, plus what the model gets wrong on the sample, where the simulation tells the truth.

use std::f64::consts::LN_2;
use std::rc::Rc;

use super::Subject;
use super::estimate::{Estimate, kept_times};
use super::figure::Figure;
use super::law::Law;
use super::survival::{Survival, TOLERATED_DOUBT};
use crate::sketch::scale::{COLUMNS, COLUMNS_PER_OCTAVE, OWN_COLUMN};
use crate::sketch::{LifeTable, Tally};

/// With this many sampled keys in the cache, half of the simulation's correction is believed.
const HALF_BELIEVED: f64 = 3.0;

/// What the sketches saw of a stretch.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub requests: u64,
    pub samples: u64,
    /// The densest first.
    pub tallies: Vec<Tally>,
    pub watches: LifeTable,
    pub mean_weight: f64,
}

/// One lane's view of the stretch.
struct View<'a> {
    tally: &'a Tally,
    requests: f64,
    /// The keys that each sampled key stands for.
    scale: f64,
    lru: [f64; COLUMNS],
    working_set: Option<[f64; COLUMNS]>,
    doubtful: [f64; COLUMNS],
    /// The reuse times of its own keys.
    seen: Rc<Survival>,
    /// The same, corrected by every denser sample.
    best: Rc<Survival>,
    /// Whether reuse times alone cannot tell what the cache holds.
    unmodelled: bool,
}

pub(crate) fn estimate(stretch: &Stretch, subject: Subject) -> Estimate {
    let views = views(stretch, subject);
    let Some(deepest) = views.last() else { return Estimate::default() };
    let view_for = |column: usize| {
        let column = column.min(COLUMNS - 1);
        views.iter().find(|view| view.doubtful[column] <= TOLERATED_DOUBT * view.lru[column]).unwrap_or(deepest)
    };
    let entries: [f64; COLUMNS] =
        std::array::from_fn(|column| subject.capacity_at(column) as f64 / stretch.mean_weight);
    let window = subject.window(stretch.mean_weight) as f64;

    let stack = |column: usize, misses: fn(&View) -> Option<[f64; COLUMNS]>, law: Law| {
        let view = view_for(column);
        let misses = misses(view)?;
        let figure = view.figure(misses[column], column, entries[column], law);
        Some(figure.widened(view.cliff_variance(&misses, column, entries[column]), 0.0))
    };
    let lru: Vec<Figure> = (0..COLUMNS).filter_map(|column| stack(column, |view| Some(view.lru), Law::LRU)).collect();
    let mut working_set: Vec<Figure> =
        (0..COLUMNS).map_while(|column| stack(column, |view| view.working_set, Law::Recency { window })).collect();
    if working_set.is_empty() {
        let figure = view_for(OWN_COLUMN).window_figure(window);
        working_set.push(figure.with_value(figure.value.max(lru[OWN_COLUMN].value)));
    }
    let shadows = subject.shadows().into_iter().enumerate().map(|(number, (column, random))| {
        // An entry outlasts up to twice the capacity in other keys under FIFO, and seldom four times under Random.
        let view = view_for(column + if random { 2 } else { 1 } * COLUMNS_PER_OCTAVE);
        let figure = view.figure(view.tally.shadows[number], column, entries[column], Law::Eviction);
        // The cache and its shadow throw different dice.
        let dice = if random { figure.ratio() * (1.0 - figure.ratio()) / view.requests / 2.0 } else { 0.0 };
        figure.widened(0.0, dice)
    });

    let end = deepest.best.last();
    let later = kept_times().take_while(|&time| time < 1.5 * end.time).map(|time| deepest.best.at(time).later as f32);
    Estimate {
        requests: stretch.requests,
        samples: stretch.samples,
        shadows: shadows.collect(),
        lru,
        working_set,
        later: later.collect(),
        invalidated: end.invalidated as f32,
        expired: end.expired as f32,
    }
}

/// None if there were no requests.
fn views(stretch: &Stretch, subject: Subject) -> Vec<View<'_>> {
    let requests = stretch.requests as f64;
    let longest = stretch.tallies.iter().flat_map(|tally| [&tally.times, &tally.doubtful_times]);
    let bins = longest.chain([&stretch.watches.reused]).map(|times| times.bins()).fold(16, usize::max);
    let watches = Survival::of_watches(&stretch.watches, requests, bins);
    // Shared and not copied, since these are the peak of a small monitor's memory.
    let mut denser: Option<Rc<Survival>> = None;
    let views = stretch.tallies.iter().filter(|_| stretch.requests > 0).map(|tally| {
        let scale = 4f64.powi(tally.level as i32);
        let seen = Rc::new(Survival::of_lane(tally, requests, bins));
        let lanes =
            denser.as_ref().map_or_else(|| Rc::clone(&seen), |denser| seen.refined_by_lane(denser, scale).into());
        let thinned = stretch.tallies[0].level > 0;
        let best = if thinned { lanes.refined_by_watches(&watches, scale).into() } else { Rc::clone(&lanes) };
        denser = Some(lanes);
        View {
            tally,
            requests,
            scale,
            lru: tally.lru.counts(),
            working_set: tally.working_set.as_ref().map(|misses| misses.counts()),
            doubtful: tally.doubtful.counts(),
            seen,
            best,
            unmodelled: subject.weighted || tally.writes > 0.02 * requests,
        }
    });
    views.collect()
}

impl View<'_> {
    /// Corrects the `misses` that the lane simulated for a cache of so many `entries`.
    fn figure(&self, misses: f64, column: usize, entries: f64, law: Law) -> Figure {
        let (simulated, doubt) = (misses / self.requests, self.doubtful[column] / self.requests / 4.0);
        if self.tally.level == 0 {
            return Figure::new(simulated, doubt * doubt, 0.0);
        }
        let sampled_entries = entries / self.scale;
        let belief = if self.unmodelled { 1.0 } else { sampled_entries / (sampled_entries + HALF_BELIEVED) };
        let size = match law {
            // The model may put a cliff a little to the side, so it is asked at the size where it misses as simulated.
            Law::Recency { window } if self.seen.when_full(entries).time <= window => {
                entries * (self.seen.entries_for(simulated, entries) / entries).powf(belief)
            }
            _ => entries,
        };
        let (seen_stay, mut stay) = (law.stay(&self.seen, size), law.stay(&self.best, size));
        // Over a stay longer than the stretch, what this stretch's requests lacked says little of what the sample holds.
        let relevance = 1.0 / (1.0 + (seen_stay.min(stay) / self.requests).powi(2));
        let longest = 2.0 * self.seen.last().time;
        if seen_stay.min(stay) < longest {
            stay = seen_stay.min(longest.max(stay)).powf(1.0 - relevance)
                * stay.min(longest.max(seen_stay)).powf(relevance);
        }
        let (modelled, point) = (law.misses(&self.best, stay), self.best.at(stay));
        let correction = simulated - law.misses(&self.seen, seen_stay);

        // The sample's capacity is off by about the root of its entries, which matters as far as the curve is steep.
        let slope = law.misses(&self.best, stay / 1.25) - law.misses(&self.best, stay * 1.25);
        let sampling = (1.0 - 1.0 / self.scale) / (sampled_entries + 1.0);
        // The factors are set so that the accuracy benchmark finds the truth within the interval 95 times in 100.
        let shape = 0.5 * slope * slope + 0.3 * correction * correction + 0.002 * modelled * (1.0 - modelled).max(0.0);
        let variance = 0.4 * point.bias + sampling * shape + doubt * doubt;
        Figure::new(modelled + belief * correction, variance, point.noise)
    }

    /// The variance that comes of a cliff next to `column`, which the sample may have put on the wrong side of it.
    fn cliff_variance(&self, misses: &[f64; COLUMNS], column: usize, entries: f64) -> f64 {
        let at = |step: isize| misses[column.saturating_add_signed(step).min(COLUMNS - 1)] / self.requests;
        let (near, wide) = (at(-1) - at(1), at(-2) - at(2));
        // On a smooth curve the near fall is half the wide one, but for the chance of a few sampled requests.
        let (cliff, chance) = ((2.0 * near - wide).max(0.0), 4.0 * wide * self.scale / self.requests);
        let shift_in_columns = COLUMNS_PER_OCTAVE as f64 / LN_2 * ((self.scale - 1.0) / entries).sqrt();
        (cliff * cliff - chance).max(0.0) * shift_in_columns.min(1.0) / 8.0
    }

    /// The working set without a ceiling, which reuse times give with no model.
    fn window_figure(&self, window: f64) -> Figure {
        let point = self.best.at(window);
        // The window may end anywhere within a bin.
        let within_bin = (self.best.at(0.95 * window).later - self.best.at(1.05 * window).later) / 4.0;
        Figure::new(point.misses(), point.bias + within_bin * within_bin, point.noise)
    }
}
