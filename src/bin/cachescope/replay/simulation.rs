//! The caches of a replay, used as an application would use them.

use anyhow::{Context, Result};
use cachescope::Monitor;
use cachescope::offline::History;
use cachescope::trace::Request;

use super::contender::{Contender, Kind};
use crate::amount;

pub struct Settings {
    pub policies: Vec<Kind>,
    pub capacities: Vec<u64>,
    pub weighted: bool,
    pub warm_up: u64,
    pub exact: bool,
    pub seed: u64,
}

pub struct Simulation {
    /// For each policy, one of each capacity.
    caches: Vec<Contender>,
    /// The requests so far, if exact curves are wanted.
    pub history: Option<History>,
    pub warm_up: u64,
    pub requests: u64,
}

impl Simulation {
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut caches = Vec::new();
        for &policy in &settings.policies {
            for &capacity in &settings.capacities {
                let name = format!("{policy} {}", amount::exact(capacity, settings.weighted));
                caches.push(Contender::new(name, policy, capacity, settings.weighted, settings.seed)?);
            }
        }
        Ok(Self { caches, history: settings.exact.then(History::new), warm_up: settings.warm_up, requests: 0 })
    }

    pub fn feed(&mut self, batch: &[Request]) -> Result<()> {
        let left = usize::try_from(self.warm_up.saturating_sub(self.requests)).unwrap_or(usize::MAX);
        let (warming, rest) = batch.split_at(left.min(batch.len()));
        self.request(warming)?;
        if !warming.is_empty() && self.requests == self.warm_up {
            self.monitors().for_each(Monitor::restart_window);
            self.history.iter_mut().for_each(History::end_warm_up);
        }
        self.request(rest)
    }

    fn request(&mut self, batch: &[Request]) -> Result<()> {
        self.caches.iter().try_for_each(|cache| cache.request(batch))?;
        if let Some(history) = &mut self.history {
            let kept = batch.iter().try_for_each(|request| history.push(request.key, request.weight));
            kept.context("give --limit, or leave out --exact")?;
        }
        self.requests += batch.len() as u64;
        Ok(())
    }

    pub fn monitors(&self) -> impl Iterator<Item = &Monitor> {
        self.caches.iter().map(Contender::monitor)
    }
}
