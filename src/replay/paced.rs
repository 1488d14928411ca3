//! A replay that goes at a set pace, on a thread of its own.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use parking_lot::Mutex;

use super::error::{Context, Error, Result};
use super::report::Report;
use super::simulation::Simulation;
use super::source::{Source, Trace};
use crate::Monitor;
use crate::present::format::count;

/// Requests are fed in this many portions a second, or more.
const PORTIONS: u64 = 20;

/// Stopping takes the state away. It cannot wait for the feeding thread, which a quiet pipe may hold for ever.
type Shared = Mutex<Option<State>>;

struct State {
    simulation: Simulation,
    trace: Trace,
    share: Option<f64>,
    end: Option<Result<()>>,
}

/// A replay that is under way. Dropping it stops it.
pub struct Paced {
    shared: Arc<Shared>,
    monitors: Vec<Monitor>,
}

/// How far a [`Paced`] replay is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Position {
    /// The requests so far.
    pub requests: u64,
    /// Their share of the trace, if that is known.
    pub share: Option<f64>,
    /// Whether the next request is still one of the warm-up.
    pub is_warming_up: bool,
    /// Whether no more requests will come.
    pub has_ended: bool,
    /// Whether that is because of an error, which [`Paced::stop`] gives.
    pub has_failed: bool,
}

impl Paced {
    pub(super) fn start(mut source: Source, simulation: Simulation, rate: u64) -> Result<Self> {
        let monitors = simulation.monitors().cloned().collect();
        let state = State { simulation, trace: source.trace(), share: source.exact_progress(0), end: None };
        let shared = Arc::new(Mutex::new(Some(state)));
        let feeder = Arc::clone(&shared);
        thread::Builder::new().name("replay".to_owned()).spawn(move || {
            let end = feed(&mut source, &feeder, rate);
            if let Some(state) = &mut *feeder.lock() {
                (state.trace, state.end) = (source.trace(), Some(end));
            }
        })?;
        Ok(Self { shared, monitors })
    }

    /// Those of its caches.
    pub fn monitors(&self) -> &[Monitor] {
        &self.monitors
    }

    /// How far it is.
    pub fn position(&self) -> Position {
        let position = |State { simulation, share, end, .. }: &State| Position {
            requests: simulation.requests,
            share: *share,
            is_warming_up: simulation.requests < simulation.warm_up,
            has_ended: end.is_some(),
            has_failed: matches!(end, Some(Err(_))),
        };
        self.shared.lock().as_ref().map_or(Position { has_ended: true, ..Position::default() }, position)
    }

    /// The result so far. If the trace has not ended, it has a warning that says so. Only the first call has one.
    pub fn stop(&self) -> Result<Report> {
        let State { simulation, mut trace, end, .. } =
            self.shared.lock().take().context("the replay was stopped before")?;
        if end.transpose()?.is_none() {
            let stopped = format!("{}: stopped after {} requests", trace.file, count(simulation.requests));
            if simulation.requests <= simulation.warm_up {
                return Err(Error::Other(format!("{stopped}, before any was measured")));
            }
            trace.warnings.push(format!("{stopped}; the result is of those alone"));
            trace.distinct_keys = None;
        }
        Report::new(simulation, trace, Vec::new())
    }
}

impl Drop for Paced {
    fn drop(&mut self) {
        *self.shared.lock() = None;
    }
}

impl fmt::Debug for Paced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Paced").field(&self.position()).finish()
    }
}

fn feed(source: &mut Source, shared: &Shared, rate: u64) -> Result<()> {
    let portion = usize::try_from(rate / PORTIONS).unwrap_or(usize::MAX).max(1);
    let mut due = Instant::now();
    let mut batch = Vec::new();
    while let (events @ [_, ..], groups) = source.next_events()? {
        let groups = groups.clone();
        events.clone_into(&mut batch);
        for events in batch.chunks(portion) {
            match &mut *shared.lock() {
                Some(state) => {
                    state.simulation.feed(events, &groups)?;
                    (state.trace, state.share) = (source.trace(), source.exact_progress(state.simulation.requests));
                }
                None => return Ok(()),
            }
            // Time that a slow source lost is not made up for.
            let requests = events.iter().filter(|event| event.operation.is_request()).count();
            due = (due + Duration::from_secs_f64(requests as f64 / rate as f64)).max(Instant::now());
            thread::sleep(due.saturating_duration_since(Instant::now()));
        }
    }
    Ok(())
}
