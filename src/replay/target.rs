//! The least capacity that reaches a miss ratio, found by running caches.

use std::fmt;

use super::error::{Error, Result};
use crate::Policy;
use crate::present::format::{bytes, count, fine_percent};
use serde::Serialize;

use super::setup::{Kind, Setup};
use super::simulation::{Keep, Simulation};
use super::source::{Source, Survey};

/// More than any trace fills, and little enough for every cache's arithmetic.
const BOUNDLESS: u64 = 1 << 60;
/// moka and quick_cache hash at random, so a capacity that was just enough may not be the next time.
const CONFIRMATIONS: u32 = 12;

/// The answer for one policy and target. It displays as a sentence.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// The policy's name.
    pub policy: String,
    /// The miss ratio to reach.
    pub target: f64,
    /// The least that reaches it.
    pub capacity: Option<u64>,
    /// Measured in the run that confirms it. Without a capacity, the least that was reached.
    pub miss_ratio: f64,
    /// Why there is no capacity.
    pub reason: Option<String>,
    #[serde(skip)]
    setup: Setup,
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, target, missed) = (self.setup.label(), fine_percent(self.target), fine_percent(self.miss_ratio));
        let Some(capacity) = self.capacity else {
            return write!(f, "No capacity takes {label} to {target}: {}.", self.reason.as_deref().unwrap_or_default());
        };
        // The rounded figure alone might be too small to reach the target.
        let capacity = match self.setup.bytes_per_entry {
            _ if self.setup.is_weighted => format!("{} ({} bytes)", bytes(capacity), count(capacity)),
            Some(each) => format!("{} ({} entries)", bytes(capacity.saturating_mul(each)), count(capacity)),
            None => count(capacity),
        };
        write!(f, "{label} needs a capacity of {capacity} for {target}; a run at that size missed {missed}.")
    }
}

pub(super) struct Search<'a> {
    pub source: &'a mut Source,
    pub survey: Survey,
    pub warm_up: u64,
}

impl Search<'_> {
    fn measured(&self) -> f64 {
        (self.survey.requests - self.warm_up) as f64
    }

    /// The miss ratio of a real cache, or any that is above `enough` if it is too.
    fn run(&mut self, setup: Setup, enough: f64) -> Result<f64> {
        let (mut simulation, measured) = (
            Simulation::new(&[Setup { only_counts: true, is_grouped: false, ..setup }], self.warm_up, Keep::default())?,
            self.measured(),
        );
        let ratio = |simulation: &Simulation| simulation.caches[0].score.misses as f64 / measured;
        self.source.rewind()?;
        let is_settled =
            |simulation: &Simulation| simulation.requests >= simulation.warm_up && ratio(simulation) > enough;
        simulation.run(self.source, "searching", is_settled)?;
        Ok(ratio(&simulation))
    }

    /// Doubles the capacity until it is enough, and then halves the gap. Sizes are found to a thousandth.
    fn least_capacity(&mut self, setup: Setup, target: f64) -> Result<Option<u64>> {
        let mut reaches = |capacity| Ok::<_, Error>(self.run(Setup { capacity, ..setup }, target)? <= target);
        let (mut short, mut enough) = (0, 1);
        while !reaches(enough)? {
            if enough >= BOUNDLESS {
                return Ok(None);
            }
            (short, enough) = (enough, 2 * enough);
        }
        while enough - short > if setup.is_weighted { (enough / 1_000).max(1) } else { 1 } {
            let middle = short.midpoint(enough);
            *if reaches(middle)? { &mut enough } else { &mut short } = middle;
        }
        Ok(Some(enough))
    }

    fn answer(&mut self, setup: Setup, target: f64) -> Result<Answer> {
        let has_window = matches!(setup.kind, Kind::Ours(Policy::WorkingSet { .. }));
        let kind = if has_window { setup.kind } else { Kind::Ours(Policy::Lru) };
        let floor = self.run(Setup { kind, capacity: BOUNDLESS, ..setup }, 1.0)?;
        let capacity = if floor <= target { self.least_capacity(setup, target)? } else { None };
        let causes = "are first requests, or follow a removal or an expiry";
        let reason = capacity.is_none().then(|| match fine_percent(floor) {
            _ if floor <= target => "this policy does not keep all keys at any capacity".to_owned(),
            floor if has_window => {
                format!("with room for every key it still misses {floor}: these lie beyond its window, {causes}")
            }
            floor => format!(
                "with room for every key it still misses {floor}: these {causes}; --warmup leaves the first ones out"
            ),
        });
        let setup = Setup { capacity: capacity.unwrap_or(0), ..setup };
        Ok(Answer { policy: setup.kind.to_string(), target, capacity, miss_ratio: floor, reason, setup })
    }

    /// The answers, and the run that confirms them. Its caches are those of the answers, and then the `others`.
    pub fn confirmed(
        mut self,
        questions: &[(Setup, f64)],
        others: &[Setup],
        keep: Keep,
    ) -> Result<(Vec<Answer>, Simulation)> {
        let mut answers =
            questions.iter().map(|&(setup, target)| self.answer(setup, target)).collect::<Result<Vec<_>>>()?;
        let mut round = 0;
        loop {
            let mut found = Vec::from_iter(answers.iter_mut().filter(|answer| answer.capacity.is_some()));
            let setups = Vec::from_iter(found.iter().map(|answer| answer.setup).chain(others.iter().copied()));
            let mut simulation = Simulation::new(&setups, self.warm_up, keep)?;
            self.source.rewind()?;
            simulation.run(self.source, "confirming", |_| false)?;
            for (answer, cache) in found.iter_mut().zip(&simulation.caches) {
                (answer.capacity, answer.miss_ratio) =
                    (Some(cache.setup.capacity), cache.score.misses as f64 / self.measured());
            }
            found.retain(|answer| answer.miss_ratio > answer.target);
            let is_confirmed = found.is_empty();
            for Answer { setup, capacity, reason, .. } in found {
                setup.capacity = (setup.capacity + ((setup.capacity / 200) << round).max(1 << round)).min(BOUNDLESS);
                if round == CONFIRMATIONS {
                    (*capacity, *reason) = (None, Some("no capacity reached it again in a second run".to_owned()));
                }
            }
            if is_confirmed {
                return Ok((answers, simulation));
            }
            round += 1;
        }
    }
}
