//! The progress bar of a long run.

use std::time::{Duration, Instant};

use cachescope::present::format::count;
use cachescope::replay::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A run that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(700);
const PAUSE: Duration = Duration::from_millis(100);
const STEPS: u64 = 10_000;

/// Shows a bar on standard error if that is a terminal. Dropping it clears the line.
pub fn bar() -> impl FnMut(Progress) + Send {
    let (mut due, mut shown) = (Instant::now() + PATIENCE, None::<ProgressBar>);
    move |Progress { task, requests, share, .. }| {
        let now = Instant::now();
        if now < due {
            return;
        }
        due = now + PAUSE;
        let position = (share.unwrap_or(0.0) * STEPS as f64) as u64;
        shown.take_if(|bar| bar.prefix() != task);
        let bar = shown.get_or_insert_with(|| {
            let template =
                if share.is_some() { "{prefix} [{wide_bar}] {percent:>3}% {msg}" } else { "{prefix}: {msg}" };
            let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(STEPS).with_style(style.progress_chars("=> ")).with_prefix(task);
            bar.with_position(position).with_finish(ProgressFinish::AndClear)
        });
        bar.set_position(position);
        bar.set_message(format!("{} requests", count(requests)));
    }
}
