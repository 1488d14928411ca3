//! The distribution of reuse times, pieced together from the samples that know each range best.
//!
//! Short times come from the watches, because a sample of keys holds too few of the hot ones. Longer ones come from each
//! lane up to the time that it remembers. Where two sources meet, they disagree on the share that is still to be reused.
//! The finer one is believed, and the difference is spread over the longer times as the coarser one's variance is.

use crate::sketch::scale::{time_bin, time_bin_end};
use crate::sketch::{LifeTable, Tally};

/// The share of a lane's misses that may be due to its forgetting before the next lane takes over.
pub(super) const TOLERATED_DOUBT: f64 = 0.02;
/// Fewer open watches than this say too little.
const FEWEST_AT_RISK: f64 = 12.0;
/// The watches' errors average out over the window and the keys' do not, so their variance counts this much less.
const WATCH_DISCOUNT: f64 = 6.0;

/// The state at the end of one bin of reuse times. All are shares of the stretch's requests.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub time: f64,
    /// Requests with a longer reuse time, or none.
    pub later: f64,
    /// Requests with at most this reuse time that miss because their entry was removed.
    pub invalidated: f64,
    /// The same for entries that expired.
    pub expired: f64,
    /// The variance of `later` that is due to the choice of keys, and so the same in the next stretch.
    pub bias: f64,
    /// The variance that is due to chance in this stretch alone.
    pub noise: f64,
    /// The mean number of distinct keys in `time` requests.
    keys: f64,
}

impl Point {
    /// The miss ratio of a cache that keeps entries for this time.
    pub fn misses(self) -> f64 {
        self.later + self.invalidated + self.expired
    }

    fn towards(self, next: Self, share: f64) -> Self {
        let mix = |of: fn(Self) -> f64| of(self) + (of(next) - of(self)) * share;
        Self {
            time: mix(|point| point.time),
            later: mix(|point| point.later),
            invalidated: mix(|point| point.invalidated),
            expired: mix(|point| point.expired),
            bias: mix(|point| point.bias),
            noise: mix(|point| point.noise),
            keys: mix(|point| point.keys),
        }
    }
}

/// A point for time 0, and one for each bin. It stays level after the last.
#[derive(Clone, Debug)]
pub(super) struct Survival {
    points: Vec<Point>,
    /// The requests of the stretch.
    requests: f64,
    /// The points up to this one can be believed.
    horizon: usize,
}

impl Survival {
    /// What a lane saw of so many `requests`. Its total is left as it is, and is 1 only on average.
    pub fn of_lane(tally: &Tally, requests: f64, bins: usize) -> Self {
        let mut point = Point { later: tally.requests / requests, ..Point::default() };
        let (mut points, mut doubtful, mut horizon) = (Vec::with_capacity(bins + 1), 0.0, 0);
        points.push(point);
        for bin in 0..bins {
            point.time = time_bin_end(bin);
            point.later = (point.later - tally.times.get(bin) / requests).max(0.0);
            point.invalidated += tally.invalidated.get(bin) / requests;
            point.expired += tally.expired.get(bin) / requests;
            doubtful += tally.doubtful_times.get(bin) / requests;
            if horizon == bin && doubtful <= TOLERATED_DOUBT * point.later {
                horizon += 1;
            }
            points.push(point);
        }
        let mut survival = Self { points, requests, horizon };
        let scale = 4f64.powi(tally.level as i32);
        let spread = survival.spread(scale);
        for (point, spread) in survival.points.iter_mut().zip(spread) {
            point.noise = (scale - 1.0) * point.later / requests;
            point.bias = ((scale - 1.0) * spread - point.noise).max(0.0);
        }
        survival.sum_keys()
    }

    /// Kaplan and Meier's estimate from the watches, with Greenwood's variance.
    pub fn of_watches(table: &LifeTable, requests: f64, bins: usize) -> Self {
        let mut point = Point { later: 1.0, ..Point::default() };
        let (mut open, mut greenwood) = (table.reused.total() + table.censored.total(), 0.0);
        let mut points = Vec::with_capacity(table.reused.bins() + 1);
        points.push(point);
        // Watches look forward from a request and lanes back, which agree only for times well within the stretch.
        for bin in (0..bins).take_while(|&bin| time_bin_end(bin) <= requests / 4.0) {
            let (reused, censored) = (table.reused.get(bin), table.censored.get(bin));
            let at_risk = (open - censored / 2.0).max(reused);
            if at_risk < FEWEST_AT_RISK {
                break;
            }
            point.time = time_bin_end(bin);
            point.invalidated += point.later * table.invalidated.get(bin) / at_risk;
            point.later *= 1.0 - reused / at_risk;
            greenwood += reused / at_risk / (at_risk - reused).max(1.0);
            point.noise = point.later * point.later * greenwood;
            points.push(point);
            open -= reused + censored;
        }
        Self { horizon: points.len() - 1, points, requests }
    }

    /// This lane, with a denser one's figures for the times that it remembers.
    pub fn refined_by_lane(&self, denser: &Self, scale: f64) -> Self {
        self.splice(denser, denser.horizon.min(self.horizon), scale, |fine, _| fine.expired)
    }

    /// These lanes, with the watches' figures for as long as those are the better ones.
    pub fn refined_by_watches(&self, watches: &Self, scale: f64) -> Self {
        let splice = |at: usize| self.splice(watches, at, scale, |_, coarse| coarse.expired);
        let furthest = watches.horizon.min(self.horizon);
        // The keys' variance is judged by all that is known, since a sample without hot keys looks steady by itself.
        let spread = splice(furthest).spread(scale);
        let watches_win = |at: &usize| watches.points[*at].noise < WATCH_DISCOUNT * (scale - 1.0) * spread[*at];
        splice((0..=furthest).rfind(watches_win).unwrap_or(0))
    }

    /// The state at any time.
    pub fn at(&self, time: f64) -> Point {
        let bin = time_bin(time.ceil() as u64);
        match self.points.get(bin..bin + 2) {
            Some(&[from, to]) => from.towards(to, ((time - from.time) / (to.time - from.time)).max(0.0)),
            _ => Point { time, ..self.last() },
        }
    }

    /// The state at the time that it takes so many distinct keys to come: Fagin's relation for LRU.
    pub fn when_full(&self, entries: f64) -> Point {
        let next = self.points.partition_point(|point| point.keys < entries).max(1);
        match self.points.get(next - 1..=next) {
            Some(&[from, to]) => from.towards(to, (entries - from.keys) / (to.keys - from.keys)),
            _ => Point { time: f64::INFINITY, ..self.last() },
        }
    }

    /// The number of entries, within a factor of two of `entries`, at which Fagin's relation comes nearest to `misses`.
    pub fn entries_for(&self, misses: f64, entries: f64) -> f64 {
        let own = self.when_full(entries);
        let next = self.points.partition_point(|point| point.keys < entries);
        let mut from = own;
        let mut cross = |to: &Point| {
            let from = std::mem::replace(&mut from, *to);
            let share = (misses - from.misses()) / (to.misses() - from.misses());
            (0.0..=1.0).contains(&share).then(|| from.towards(*to, share).keys)
        };
        let found = if (misses - own.misses()).abs() < 1e-9 {
            Some(entries)
        } else if misses < own.misses() {
            self.points[next..].iter().find_map(&mut cross).or(Some(f64::INFINITY))
        } else {
            self.points[..next].iter().rev().find_map(&mut cross)
        };
        found.unwrap_or(0.0).clamp(entries / 2.0, 2.0 * entries)
    }

    /// The middle time and the share of each two bins.
    pub fn coarse_bars(&self) -> Vec<(f64, f64)> {
        let ends = || self.points[..8].iter().chain(self.points[8..].iter().step_by(2));
        let bar = |(from, to): (&Point, &Point)| ((from.time + 1.0).midpoint(to.time), from.later - to.later);
        ends().zip(ends().skip(1)).map(bar).filter(|bar| bar.1 > 0.0).collect()
    }

    pub fn first(&self) -> Point {
        self.points[0]
    }

    pub fn last(&self) -> Point {
        self.points[self.points.len() - 1]
    }

    fn splice(&self, finer: &Self, at: usize, scale: f64, expired: fn(Point, Point) -> f64) -> Self {
        let (mut spliced, spread) = (self.clone(), self.spread(scale));
        for (point, &fine) in spliced.points.iter_mut().zip(&finer.points[..=at]) {
            *point = Point { expired: expired(fine, *point), ..fine };
        }
        let (fine, coarse) = (spliced.points[at], self.points[at]);
        let mut before = fine.later;
        for (point, &rest) in spliced.points.iter_mut().zip(&spread).skip(at + 1) {
            let carried = rest / spread[at];
            point.later = (point.later + carried * (fine.later - coarse.later)).clamp(0.0, before);
            point.invalidated += fine.invalidated - coarse.invalidated;
            point.expired += fine.expired - coarse.expired;
            point.bias = point.bias * (1.0 - carried) + fine.bias * carried * carried;
            point.noise = point.noise * (1.0 - carried) + fine.noise * carried * carried;
            before = point.later;
        }
        spliced.sum_keys()
    }

    /// For each point, the sum over all keys of the square of their part in `later`.
    ///
    /// A request that comes after a time `t` belongs to a key with a share of about `1 / t` in such requests, and is one
    /// of them itself. One more sampled key is imagined just beyond each point, for those that the sample may have
    /// missed altogether.
    fn spread(&self, scale: f64) -> Vec<f64> {
        let key_share = |time: f64| 1.0 / time.max(1.0) + 1.0 / self.requests;
        let (mut sum, mut after) = (self.last().later / self.requests, self.last());
        let backwards = self.points.iter().rev().map(|&point| {
            sum += (point.later - after.later) * key_share(after.time);
            after = point;
            sum + scale * (point.time + 1.0).powi(-2)
        });
        let mut spread: Vec<f64> = backwards.collect();
        spread.reverse();
        spread
    }

    /// Denning and Schwartz's `S(T + 1) = S(T) + M(T)`.
    fn sum_keys(mut self) -> Self {
        for next in 1..self.points.len() {
            let (from, to) = (self.points[next - 1], self.points[next]);
            self.points[next].keys =
                from.keys + from.later + (to.time - from.time - 1.0) * from.later.midpoint(to.later);
        }
        self
    }
}
