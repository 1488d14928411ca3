//! The progress bar of a long run.

use std::time::{Duration, Instant};

use cachescope::present::format::count;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A run that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(700);
const PAUSE: Duration = Duration::from_millis(100);
const STEPS: u64 = 10_000;

/// A bar on standard error if that is a terminal. Dropping it clears the line.
pub struct Progress {
    task: &'static str,
    due: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new(task: &'static str) -> Self {
        Self { task, due: Instant::now() + PATIENCE, bar: None }
    }

    /// `share` is `None` where the end is not known.
    pub fn show(&mut self, requests: u64, share: impl FnOnce() -> Option<f64>) {
        let now = Instant::now();
        if now < self.due {
            return;
        }
        self.due = now + PAUSE;
        let share = share();
        let position = (share.unwrap_or(0.0) * STEPS as f64) as u64;
        let bar = self.bar.get_or_insert_with(|| {
            let template =
                if share.is_some() { "{prefix} [{wide_bar}] {percent:>3}% {msg}" } else { "{prefix}: {msg}" };
            let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(STEPS).with_style(style.progress_chars("=> ")).with_prefix(self.task);
            bar.with_position(position).with_finish(ProgressFinish::AndClear)
        });
        bar.set_position(position);
        bar.set_message(format!("{} requests", count(requests)));
    }
}
