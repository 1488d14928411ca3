//! The least capacity that reaches a miss ratio, found by running caches.

use anyhow::Result;
use cachescope::Policy;
use cachescope::present::format::fine_percent;
use serde::Serialize;

use super::progress::Progress;
use super::setup::{Kind, Setup};
use super::simulation::{Keep, Simulation};
use super::source::{Source, Survey};

/// More than any trace fills, and little enough for every cache's arithmetic.
const BOUNDLESS: u64 = 1 << 60;
/// moka and quick_cache hash at random, so a capacity that was just enough may not be the next time.
const CONFIRMATIONS: u32 = 12;

/// The answer for one policy and target.
#[derive(Serialize)]
pub struct Answer {
    pub policy: String,
    pub target: f64,
    pub capacity: Option<u64>,
    /// Measured in the run that confirms it. Without a capacity, the least that was reached.
    pub miss_ratio: f64,
    /// Why there is no capacity.
    pub reason: Option<String>,
    #[serde(skip)]
    pub setup: Setup,
}

pub struct Search<'a> {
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
        simulation.run(self.source, &mut Progress::new("searching"), is_settled)?;
        Ok(ratio(&simulation))
    }

    /// Doubles the capacity until it is enough, and then halves the gap. Sizes are found to a thousandth.
    fn least_capacity(&mut self, setup: Setup, target: f64) -> Result<Option<u64>> {
        let mut reaches = |capacity| Ok::<_, anyhow::Error>(self.run(Setup { capacity, ..setup }, target)? <= target);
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
            simulation.run(self.source, &mut Progress::new("confirming"), |_| false)?;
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
