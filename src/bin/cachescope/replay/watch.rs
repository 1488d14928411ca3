//! The dashboard on a replay that is under way.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cachescope::present::format::count;
use cachescope::tui::Dashboard;
use cachescope::{Document, Monitor};
use parking_lot::Mutex;

use super::simulation::Simulation;
use super::source::{Source, Trace};
use super::text;

/// Requests are fed in this many portions a second, or more.
const PORTIONS: u64 = 20;

/// The viewer takes it away on quitting. It cannot wait for the feeding thread, which a quiet pipe may hold for ever.
type Shared = Arc<Mutex<Option<State>>>;

struct State {
    simulation: Simulation,
    trace: Trace,
    progress: Option<f64>,
    end: Option<Result<()>>,
}

/// Replays until the viewer quits. If that is before the end, the trace has a warning that says so.
pub fn watch(mut source: Source, simulation: Simulation, rate: u64) -> Result<(Simulation, Trace)> {
    let monitors: Vec<Monitor> = simulation.monitors().cloned().collect();
    let (trace, progress) = (source.trace(), source.exact_progress(0));
    let title = text::origin(&trace);
    let shared = Arc::new(Mutex::new(Some(State { simulation, trace, progress, end: None })));
    let [feeder, status, phase, failed] = [(); 4].map(|()| Arc::clone(&shared));
    thread::Builder::new().name("replay".to_owned()).spawn(move || {
        let end = feed(&mut source, &feeder, rate);
        with(&feeder, |state| (state.trace, state.end) = (source.trace(), Some(end)));
    })?;
    Dashboard::new(move || Ok(Document::new(monitors.iter().map(Monitor::snapshot).collect())))
        .title(title)
        .interval(Duration::from_millis(250))
        .status(move || with(&status, |state| state.status()).unwrap_or_default())
        .phase(move || with(&phase, |state| state.phase()).unwrap_or_default().to_owned())
        .until(move || with(&failed, |state| matches!(state.end, Some(Err(_)))).unwrap_or(true))
        .run()?;

    let State { simulation, mut trace, end, .. } = shared.lock().take().context("the replay is gone")?;
    if end.transpose()?.is_none() {
        let stopped = format!("{}: stopped after {} requests", trace.file, count(simulation.requests));
        ensure!(simulation.requests > simulation.warm_up, "{stopped}, before any was measured");
        trace.warnings.push(format!("{stopped}; the result is of those alone"));
        trace.distinct_keys = None;
    }
    Ok((simulation, trace))
}

fn with<T>(shared: &Shared, work: impl FnOnce(&mut State) -> T) -> Option<T> {
    shared.lock().as_mut().map(work)
}

fn feed(source: &mut Source, shared: &Shared, rate: u64) -> Result<()> {
    let portion = usize::try_from(rate / PORTIONS).unwrap_or(usize::MAX).max(1);
    let mut due = Instant::now();
    let mut batch = Vec::new();
    while let (events @ [_, ..], groups) = source.next_events()? {
        let groups = groups.clone();
        events.clone_into(&mut batch);
        for events in batch.chunks(portion) {
            let fed = with(shared, |state| {
                state.simulation.feed(events, &groups)?;
                (state.trace, state.progress) = (source.trace(), source.exact_progress(state.simulation.requests));
                Ok::<_, anyhow::Error>(())
            });
            let Some(()) = fed.transpose()? else { return Ok(()) };
            // Time that a slow source lost is not made up for.
            let requests = events.iter().filter(|event| event.operation.is_request()).count();
            due = (due + Duration::from_secs_f64(requests as f64 / rate as f64)).max(Instant::now());
            thread::sleep(due.saturating_duration_since(Instant::now()));
        }
    }
    Ok(())
}

impl State {
    fn status(&self) -> String {
        let requests = count(self.simulation.requests);
        match (&self.end, self.progress) {
            (Some(_), _) => format!("All {requests} requests are replayed. q prints the result."),
            (None, Some(share)) => {
                format!("{requests} requests replayed, {:.0}% of the trace", (100.0 * share).floor())
            }
            (None, None) => format!("{requests} requests replayed"),
        }
    }

    fn phase(&self) -> &'static str {
        match self.end {
            Some(_) => "done",
            None if self.simulation.requests < self.simulation.warm_up => "warm-up",
            None => "replay",
        }
    }
}
