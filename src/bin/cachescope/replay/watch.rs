//! The dashboard on a replay that is under way.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use cachescope::present::format::count;
use cachescope::replay::{Paced, Position, Report};
use cachescope::tui::Dashboard;
use cachescope::{Document, Monitor};

/// Shows the replay until the viewer quits.
pub fn watch(replay: Paced, title: String) -> Result<Report> {
    let replay = Arc::new(replay);
    let [shown, told, named, failed] = [(); 4].map(|()| Arc::clone(&replay));
    Dashboard::new(move || Ok(Document::new(shown.monitors().iter().map(Monitor::snapshot).collect())))
        .title(title)
        .interval(Duration::from_millis(250))
        .status(move || status(told.position()))
        .phase(move || phase(named.position()).to_owned())
        .until(move || failed.position().has_failed)
        .run()?;
    Ok(replay.stop()?)
}

fn status(position: Position) -> String {
    let requests = count(position.requests);
    match position.share {
        _ if position.has_ended => format!("All {requests} requests are replayed. q prints the result."),
        Some(share) => format!("{requests} requests replayed, {:.0}% of the trace", (100.0 * share).floor()),
        None => format!("{requests} requests replayed"),
    }
}

fn phase(position: Position) -> &'static str {
    match position {
        Position { has_ended: true, .. } => "done",
        Position { is_warming_up: true, .. } => "warm-up",
        _ => "replay",
    }
}
