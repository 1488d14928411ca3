//! The reuse times of all requests, beside those of a sample of keys. Their difference is the sample's error.
//!
//! A sample of keys holds too few or too many of the hot ones, so it knows short times badly. Watchpoints know those
//! well, but are displaced before the long times. At each time the two are averaged, by the inverse of their variances.

use crate::simulation::Observations;
use crate::sketch::histogram::{time_bin, time_bin_end};
use crate::sketch::{LifeTable, scale};

/// The life table ends where fewer watchpoints than this are left.
const FEWEST_AT_RISK: f64 = 12.0;

/// What holds at one reuse time. All are shares of the segment's requests, but for the time and the keys.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survival {
    pub time: f64,
    /// The requests with a longer reuse time or none: at best, and in the sample.
    pub later: f64,
    pub sampled_later: f64,
    /// The distinct keys in so many requests: at best, and in the sample.
    pub keys: f64,
    pub sampled_keys: f64,
    /// The requests up to this time that follow a removal, beyond those that the sample has.
    pub more_invalidated: f64,
    /// The weight of the watchpoints.
    pub trust: f64,
    /// The variances of `later`.
    pub bias: f64,
    pub noise: f64,
}

/// One for time 0, and one for the end of each bin.
pub(super) struct Correction(Vec<[f32; 9]>);

/// Kaplan and Meier's estimate from the watchpoints, with Greenwood's variance.
#[derive(Clone, Copy)]
struct Watched {
    later: f64,
    /// Of those in the last bin, the ones that followed a removal.
    invalidated: f64,
    bias: f64,
    noise: f64,
}

impl Correction {
    /// A window has a `load` of requests, over which noise averages out and bias does not.
    pub fn new(observations: &Observations<'_>, table: &LifeTable, load: u64) -> Self {
        let tally = observations.tally;
        let requests = observations.requests as f64;
        let scale = scale(observations.tiers.top);
        let bins = tally.times.bins().max(table.reused.bins());
        let share_of_window = (requests / load as f64).min(1.0);
        // A request that comes after `t` others belongs to a key that has about a share `1 / t` of such requests.
        let squares = |bin: usize| tally.times.get(bin) / requests / time_bin_end(bin);
        let mut squares_left = (0..bins).map(squares).sum::<f64>();
        let mut watched = watched(table, requests);
        let mut state =
            Survival { later: 1.0, sampled_later: tally.lookups / requests, trust: 1.0, ..Survival::default() };
        let mut states = Vec::with_capacity(bins + 1);
        states.push(state.packed());
        for bin in 0..bins {
            let before = state;
            let time = time_bin_end(bin);
            let sampled_later = (before.sampled_later - tally.times.get(bin) / requests).max(0.0);
            squares_left = (squares_left - squares(bin)).max(0.0);
            // One more sampled key is imagined just beyond this time, for those that the sample lacks altogether.
            let bias = (scale - 1.0) * (squares_left / 2.0 + scale / (time + 1.0).powi(2));
            let noise = (scale - 1.0) * (sampled_later.max(before.later) + scale / requests) / requests;
            let other = watched.next();
            let variance = bias + noise * share_of_window;
            let trust = other.map_or(0.0, |other| variance / (variance + other.bias + other.noise * share_of_window));
            let other = other.unwrap_or(Watched { later: 0.0, invalidated: 0.0, bias: 0.0, noise: 0.0 });
            let mix = |own: f64, theirs: f64| own * (1.0 - trust).powi(2) + theirs * trust.powi(2);
            let later = sampled_later + trust * (other.later - sampled_later);
            // Denning and Schwartz: each further request brings a new key if its reuse time is longer.
            let brought = |from: f64, to: f64| from + (time - before.time - 1.0) * from.midpoint(to);
            state = Survival {
                time,
                later,
                sampled_later,
                keys: before.keys + brought(before.later, later),
                sampled_keys: before.sampled_keys + brought(before.sampled_later, sampled_later),
                more_invalidated: before.more_invalidated
                    + trust * (other.invalidated - tally.invalidated.get(bin) / requests),
                trust,
                bias: mix(bias, other.bias),
                noise: mix(noise, other.noise),
            };
            states.push(state.packed());
        }
        Self(states)
    }

    pub fn at_end_of(&self, bin: usize) -> Survival {
        Survival::unpacked(self.0[bin.saturating_add(1).min(self.0.len() - 1)])
    }

    /// It stays level after the last bin.
    pub fn at(&self, time: f64) -> Survival {
        let bin = time_bin(time.ceil() as u64);
        let Some(&[from, to]) = self.0.get(bin..bin + 2) else {
            let last = self.at_end_of(usize::MAX);
            // Nothing hangs on a hot key that the sample lacks once all reuses are past.
            return Survival { bias: last.bias * (last.time / time).min(1.0).powi(2), ..last };
        };
        let along = ((time as f32 - from[0]) / (to[0] - from[0])).clamp(0.0, 1.0);
        Survival::unpacked(std::array::from_fn(|at| from[at] + (to[at] - from[at]) * along))
    }

    /// The time in which so many distinct keys come. By Fagin's relation, that is how long LRU keeps an unused entry.
    pub fn time_to_bring(&self, keys: f64) -> f64 {
        let next = self.0.partition_point(|&state| Survival::unpacked(state).keys < keys).max(1);
        let from = Survival::unpacked(self.0[next - 1]);
        let pace = match self.0.get(next).copied().map(Survival::unpacked) {
            Some(to) => (to.keys - from.keys) / (to.time - from.time),
            None => from.later,
        };
        from.time + (keys - from.keys) / pace.max(f64::MIN_POSITIVE)
    }
}

impl Survival {
    /// In single precision, because a list of these is the peak of a small monitor's memory. The time comes first.
    fn packed(self) -> [f32; 9] {
        let Self { time, later, sampled_later, keys, sampled_keys, more_invalidated, trust, bias, noise } = self;
        [time, later, sampled_later, keys, sampled_keys, more_invalidated, trust, bias, noise].map(|part| part as f32)
    }

    fn unpacked(parts: [f32; 9]) -> Self {
        let [time, later, sampled_later, keys, sampled_keys, more_invalidated, trust, bias, noise] =
            parts.map(f64::from);
        Self { time, later, sampled_later, keys, sampled_keys, more_invalidated, trust, bias, noise }
    }
}

/// One for the end of each bin, for as long as the watchpoints can tell.
fn watched(table: &LifeTable, requests: f64) -> impl Iterator<Item = Watched> {
    let mut state = Watched { later: 1.0, invalidated: 0.0, bias: 0.0, noise: 0.0 };
    let mut open = table.reused.total() + table.censored.total();
    // Watchpoints look forward from a request and samples back, which agree only for times well within the segment.
    let bins = (0..).take_while(move |&bin| time_bin_end(bin) <= requests / 4.0);
    bins.map_while(move |bin| {
        let reused = table.reused.get(bin);
        let censored = table.censored.get(bin);
        // Half of those given up are taken to have gone before the reuses. A loop's all come at one time, anywhere in the bin.
        let at_risk = Some((open - censored / 2.0).max(reused)).filter(|&at_risk| at_risk >= FEWEST_AT_RISK)?;
        let hazard = reused / at_risk;
        let Watched { later, bias, noise, .. } = state;
        open -= reused + censored;
        // When in the bin they went is uniform, which has a variance of a twelfth.
        state = Watched {
            later: later * (1.0 - hazard),
            invalidated: later * table.invalidated.get(bin) / at_risk,
            bias: bias * (1.0 - hazard).powi(2) + (later * hazard * censored / at_risk).powi(2) / 12.0,
            noise: noise * (1.0 - hazard).powi(2) + later.powi(2) * hazard * (1.0 - hazard) / at_risk,
        };
        // The next watchpoint might have been the first of its kind.
        Some(Watched { noise: state.noise + (state.later / at_risk).powi(2), ..state })
    })
    .fuse()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn watchpoints_that_were_given_up_do_not_count_as_never_reused() {
        let mut table = LifeTable::default();
        table.reused.add(2, 500.0);
        table.censored.add(5, 300.0);
        table.reused.add(9, 100.0);
        table.censored.add(30, 100.0);
        let later = |time| watched(&table, 1e6).nth(time_bin(time)).unwrap().later;
        assert_eq!([1, 2, 8, 9].map(later), [1.0, 0.5, 0.5, 0.25]);
    }
}
