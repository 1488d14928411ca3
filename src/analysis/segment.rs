//! From what was counted in one segment of the requests, during which the sampling rates stayed the same, to a digest.

use super::correction::Correction;
use super::digest::{Column, Columns, Digest, kept_bins};
use crate::simulation::grid::{self, COLUMNS};
use crate::simulation::{Observations, Subject};
use crate::sketch::{GroupTotals, LEVELS, LifeTable, scale};

/// With so many sampled entries, the stack and the model of its reuse times are about equally far off.
const HALF_BELIEVED: f64 = 3.0;
/// The share of a sample's error in depth that its reuse times do not explain, because traffic changes as it goes.
const UNEXPLAINED: f64 = 0.1;

#[derive(Clone, Debug)]
pub(crate) struct Segment<'a> {
    pub observations: Observations<'a>,
    pub watchpoints: LifeTable,
    /// The lookups that overlapped with another thread's.
    pub overlapping: u64,
    /// The requests that a window has at this pace.
    pub load: u64,
    pub groups: &'a [GroupTotals],
}

/// The sample's counts up to the end of a bin, or up to any depth.
#[derive(Clone, Copy, Default)]
struct Running {
    found: f64,
    variance: f64,
    absent: f64,
    lapsed: f64,
    /// The lookups that go on, as they are counted there.
    going_on: f64,
    /// The same by Kaplan and Meier's product, which does not depend on how many of them the tiers happen to keep.
    beyond: f64,
}

struct Reader<'a> {
    observations: &'a Observations<'a>,
    subject: Subject,
    /// At depth 0, and at the end of each bin that has any count.
    running: Vec<Running>,
}

impl Segment<'_> {
    pub fn digest(&self, subject: Subject) -> Digest {
        let Observations { requests, nanos, tally, tiers, .. } = self.observations;
        if requests == 0 {
            return Digest { groups: self.groups.into(), ..Digest::default() };
        }
        let reader = Reader::new(&self.observations, subject);
        let correction = (tiers.top > 0).then(|| Correction::new(&self.observations, &self.watchpoints, self.load));
        let mut columns = Vec::with_capacity(COLUMNS);
        columns.extend((0..COLUMNS).scan([requests as f64, 0.0, 0.0], |before, column| {
            let (mut sums, totals) = match &correction {
                Some(correction) => reader.corrected(column, correction),
                None => reader.counted(column),
            };
            let [found, absent, lapsed] = std::array::from_fn(|at| (totals[at] - before[at]) as f32);
            (*before, sums.found, sums.absent, sums.lapsed) = (totals, -found, absent, lapsed);
            Some(sums)
        }));

        let reused = |bin: usize| match &correction {
            Some(correction) => requests as f64 * (1.0 - correction.at_end_of(bin).later),
            None => (0..=bin).map(|bin| tally.times.get(bin)).sum(),
        };
        let bins = tally.times.bins().max(self.watchpoints.reused.bins());
        let kept = kept_bins().take(kept_bins().take_while(|&bin| bin + 1 < bins).count() + 1).map(reused);
        let mut times =
            Vec::from_iter(kept.scan(0.0, |before, sum| Some((sum - std::mem::replace(before, sum)) as f32)));
        times.shrink_to_fit();

        // However hot a key is, it expires at most once in a lifetime.
        let lifetimes = subject.limits.map_or(0.0, |limits| nanos as f64 / limits.first() as f64);
        let most = (scale(tiers.top) - 1.0) * f64::from(tally.causes.expired) * lifetimes / requests as f64;
        let [expired, never_stored] = tally.absence_variances;
        Digest {
            requests,
            followed: tally.followed,
            overlapping: self.overlapping,
            columns: Columns::new(&columns),
            times,
            comparisons: self.observations.comparisons.to_vec(),
            causes: tally.causes,
            absence_bias: (never_stored + if most > 0.0 { expired.min(most) } else { expired }) as f32,
            mistaken: (self.observations.mistaken * reader.after(usize::MAX - 1).going_on) as f32,
            weights: self.observations.mean_weight as f32 * requests as f32,
            retries: self.observations.retries_per_miss * requests as f32,
            growth: self.observations.growth as f32,
            load_times: tally.load_times.clone(),
            groups: self.groups.into(),
        }
    }
}

impl<'a> Reader<'a> {
    fn new(observations: &'a Observations<'a>, subject: Subject) -> Self {
        let lookups = observations.tally.lookups;
        let first = Running { going_on: lookups, beyond: lookups, ..Running::default() };
        let rest = observations.tally.bins.iter().scan(first, |sum, bin| {
            let [found, absent, lapsed, gained, variance] =
                [bin.found, bin.absent, bin.lapsed, bin.gained, bin.variance].map(f64::from);
            let at_risk = sum.going_on + gained;
            *sum = Running {
                found: sum.found + found,
                absent: sum.absent + absent,
                lapsed: sum.lapsed + lapsed,
                going_on: at_risk - found,
                variance: sum.variance + variance,
                beyond: sum.beyond * (1.0 - found / at_risk.max(1.0)),
            };
            Some(*sum)
        });
        let mut running = Vec::with_capacity(observations.tally.bins.len() + 1);
        running.extend([first].into_iter().chain(rest));
        Self { observations, subject, running }
    }

    /// A column as every key's lookups give it, but for the three that are differences. Those come as running totals:
    /// of the requests not found, of the absent and of the lapsed.
    fn counted(&self, column: usize) -> (Column, [f64; 3]) {
        let capacity = self.capacity(column);
        let here = self.after(grid::last_bin(column));
        let before = column.checked_sub(1).map_or(self.running[0], |before| self.after(grid::last_bin(before)));
        let entries = capacity / self.observations.mean_weight;
        let Observations { requests, tiers, mistaken, .. } = *self.observations;
        // A stack that has missed the first requests has no tier below its last key.
        let level = tiers.level_at(if tiers.complete < LEVELS as u32 { capacity } else { capacity.min(tiers.depth()) });
        // Each shard has a few per cent more or fewer of the keys than its share.
        let unevenness = (f64::from(self.subject.shards - 1) / entries).sqrt().min(0.5);
        let sums = Column {
            beyond: here.going_on as f32,
            variance: (here.variance - before.variance) as f32,
            thinning: (requests as f64 * (scale(level) - scale(tiers.top))) as f32,
            bias: (self.misplaced(capacity, self.tier_variance(capacity)) + mistaken * here.going_on) as f32,
            noise: self.observations.tally.absence_noise as f32,
            borderline: self.found_within(capacity, unevenness * capacity) as f32,
            ..Column::default()
        };
        (sums, [requests as f64 - here.found, here.absent, here.lapsed])
    }

    /// The same from a sample of keys, with the sample's error taken out as far as reuse times show it.
    fn corrected(&self, column: usize, correction: &Correction) -> (Column, [f64; 3]) {
        let Observations { requests, tiers, mean_weight, size_biased_weight, working_set_window, .. } =
            *self.observations;
        let requests = requests as f64;
        let capacity = self.capacity(column);
        let entries = capacity / mean_weight;
        let scale = scale(tiers.top);
        let belief = entries / (entries + HALF_BELIEVED * scale);
        // The lookups that stay away for longer than `time`, and what the stack adds to that model.
        let misses = |time: f64, lapses: bool| {
            let model = correction.at(time);
            let depth = capacity * model.sampled_keys / model.keys.max(f64::MIN_POSITIVE);
            let counted = self.at(depth, |sum| sum.beyond + f64::from(lapses) * sum.lapsed);
            let shape = counted / requests - model.sampled_later;
            (model, depth, shape, requests * (model.later + belief * shape))
        };
        let stay = correction.time_to_bring(entries);
        let (model, depth, shape, beyond) = misses(stay, false);
        let absent = self.at(depth, |sum| sum.absent) + requests * model.more_invalidated;
        let lapsed = misses(stay.min(working_set_window as f64), true).3 - beyond;

        let size_variance = (scale - 1.0) / (entries + scale);
        let unexplained = (1.0 - model.trust).powi(2) + UNEXPLAINED + size_biased_weight / mean_weight - 1.0;
        let depth_variance = self.tier_variance(capacity) + unexplained.max(0.0) * size_variance * capacity.powi(2);
        let misplaced = belief * self.misplaced(depth, depth_variance) / requests;
        let bias = model.bias + misplaced.powi(2) + size_variance * shape.powi(2);
        // Nothing may end the product of the columns, or the next could not correct it.
        let beyond = beyond.max(requests * f64::from(f32::EPSILON));
        let (counted, _) = self.counted(column);
        let sums = Column {
            beyond: beyond as f32,
            bias: (requests * bias.sqrt()) as f32,
            noise: counted.noise + (requests.powi(2) * model.noise) as f32,
            ..counted
        };
        (sums, [beyond, absent, lapsed])
    }

    /// The variance that the tiers below the top one give a depth. They keep heavy keys, so each is about of the mean.
    fn tier_variance(&self, depth: f64) -> f64 {
        self.observations.tiers.variance_at(depth) * self.observations.mean_weight
    }

    /// The standard error of the misses at a depth that has this variance.
    fn misplaced(&self, depth: f64, variance: f64) -> f64 {
        self.found_within(depth, 2.0 * variance.sqrt().min(depth / 2.0)) / 2.0
    }

    fn found_within(&self, depth: f64, margin: f64) -> f64 {
        let found = |depth| self.at(depth, |sum| sum.found);
        if margin > 0.0 { found(depth + margin) - found(depth - margin) } else { 0.0 }
    }

    fn capacity(&self, column: usize) -> f64 {
        self.observations.tally.bin_ends[grid::last_bin(column)].into()
    }

    fn after(&self, bin: usize) -> Running {
        self.running[(bin + 1).min(self.running.len() - 1)]
    }

    /// A running count at any depth.
    fn at(&self, depth: f64, count: impl Fn(Running) -> f64) -> f64 {
        let ends = &self.observations.tally.bin_ends;
        let bin = ends.partition_point(|&end| f64::from(end) <= depth);
        let Some(&end) = ends.get(bin) else { return count(self.after(bin)) };
        let (start, from) = bin.checked_sub(1).map_or((0.0, self.running[0]), |bin| (ends[bin], self.after(bin)));
        let along = ((depth - f64::from(start)) / f64::from(end - start)).max(0.0);
        count(from) + (count(self.after(bin)) - count(from)) * along
    }
}
