//! Which caches a replay runs, and what it measures.

use std::time::Duration;

use super::error::{Error, Result};
use super::setup::{Kind, Setup};
use super::source::Survey;
use crate::Policy;
use crate::trace::{Layout, Options};

/// Without capacities and targets, the caches hold so many hundredths of the distinct keys.
const USUAL_PERCENTS: [u64; 3] = [1, 10, 50];

/// What to find out. There is a cache for each combination of a policy, a lifetime, and a capacity or a target.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// With neither these nor targets, the capacities are about 1%, 10% and 50% of the distinct keys.
    pub capacities: Vec<Amount>,
    /// Miss ratios, for each of which the least capacity is found.
    pub targets: Vec<f64>,
    /// By default LRU alone.
    pub policies: Vec<Kind>,
    /// For entries that have none of their own. By default it is that of a recording, or else none.
    pub times_to_live: Vec<Duration>,
    /// Likewise.
    pub times_to_idle: Vec<Duration>,
    /// The start of the trace, which fills the caches and is left out of the ratios.
    pub warm_up: WarmUp,
    /// What each entry takes, if the requests have no sizes.
    pub bytes_per_entry: Option<u64>,
    /// Whether a key always has the size of its first request.
    pub first_size: bool,
    /// Whether to add the exact LRU curve and the optimum, for which the trace is held in memory.
    pub exact: bool,
    /// Whether to keep the ratios along the trace, for [`Report::summary`](super::Report::summary).
    pub course: bool,
    /// Of the sampling and of the random policy.
    pub seed: u64,
}

/// A number, or a share of a whole that is not known before the trace has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Amount {
    /// Requests or entries, or bytes if the requests have sizes.
    Number(u64),
    /// So many parts of all requests or distinct keys, out of the second number. It is rounded down.
    Share(u64, u64),
}

/// The start of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarmUp {
    /// The first requests.
    Requests(Amount),
    /// The requests that come before so much of the trace's time has passed.
    Time(Duration),
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            capacities: Vec::new(),
            targets: Vec::new(),
            policies: vec![Kind::Ours(Policy::Lru)],
            times_to_live: Vec::new(),
            times_to_idle: Vec::new(),
            warm_up: WarmUp::Requests(Amount::Number(0)),
            bytes_per_entry: None,
            first_size: false,
            exact: false,
            course: false,
            seed: 1,
        }
    }
}

impl Amount {
    fn of(self, whole: u64) -> u64 {
        match self {
            Self::Number(number) => number,
            Self::Share(parts, of) => {
                (u128::from(parts) * u128::from(whole) / u128::from(of.max(1))).try_into().unwrap_or(u64::MAX)
            }
        }
    }
}

impl Plan {
    pub(super) fn counts_keys(&self) -> bool {
        self.capacities.is_empty()
            || !self.targets.is_empty()
            || self.capacities.iter().any(|amount| matches!(amount, Amount::Share(..)))
    }

    pub(super) fn needs_survey(&self) -> bool {
        self.counts_keys() || !matches!(self.warm_up, WarmUp::Requests(Amount::Number(_)))
    }

    /// The requests of the warm-up.
    pub(super) fn warm_up(&self, survey: &Survey) -> u64 {
        match self.warm_up {
            WarmUp::Requests(amount) => amount.of(survey.requests),
            WarmUp::Time(_) => survey.early,
        }
    }

    pub(super) fn capacities(&self, survey: &Survey) -> Vec<u64> {
        if !self.capacities.is_empty() || !self.targets.is_empty() {
            return self.capacities.iter().map(|amount| amount.of(survey.footprint).max(1)).collect();
        }
        let two_digits = |number: u64| number - number % 10u64.pow(number.ilog10().saturating_sub(1));
        let mut usual =
            USUAL_PERCENTS.map(|percent| two_digits(Amount::Share(percent, 100).of(survey.footprint).max(1))).to_vec();
        usual.dedup();
        usual
    }

    /// A cache of each policy and lifetime, as yet without a capacity.
    pub(super) fn setups(&self, file: &str, layout: &Layout, options: &Options) -> Result<Vec<Setup>> {
        let has_lifetimes = !(self.times_to_live.is_empty() && self.times_to_idle.is_empty());
        let timed = has_lifetimes
            .then_some("a lifetime")
            .or(matches!(self.warm_up, WarmUp::Time(_)).then_some("such a warm-up"));
        if let Some(what) = timed.filter(|_| !layout.has_times) {
            return Err(Error::Other(format!(
                "{file}: {what} needs times, and it has none; for a table give --time-column"
            )));
        }
        let or_own = |given: &[Duration], own| {
            if given.is_empty() { vec![own] } else { given.iter().copied().map(Some).collect() }
        };
        let mut setups = Vec::new();
        for &kind in &self.policies {
            for time_to_live in or_own(&self.times_to_live, layout.time_to_live) {
                let setup = |time_to_idle| Setup {
                    kind,
                    capacity: 0,
                    is_weighted: options.sizes,
                    bytes_per_entry: self.bytes_per_entry,
                    is_grouped: options.group_by.is_some(),
                    time_to_live,
                    time_to_idle,
                    seed: self.seed,
                    only_counts: false,
                };
                setups.extend(or_own(&self.times_to_idle, layout.time_to_idle).into_iter().map(setup));
            }
        }
        Ok(setups)
    }
}
