//! The sliding window, as a ring of epochs.

use std::collections::VecDeque;
use std::time::Duration;

use super::clock::nanos;
use super::counters::Totals;
use crate::analysis::Estimate;

/// The requests that the miss ratios describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Window {
    /// The most recent ones. The window moves in twelfths, so the default of 60 seconds spans 55 to 60.
    Last(Duration),
    /// All since the start, or since [`restart_window`](crate::Monitor::restart_window), as for a trace.
    All,
}

impl Default for Window {
    fn default() -> Self {
        Self::Last(Duration::from_secs(60))
    }
}

pub(super) const EPOCHS: u64 = 12;
/// The memory of steady traffic, in windows.
const WINDOWS_BEFORE: u64 = 6;

#[derive(Debug)]
struct Epoch {
    number: u64,
    began: Totals,
    estimate: Estimate,
}

#[derive(Debug)]
pub(super) struct Epochs {
    /// In nanoseconds. `None` if there is only one epoch.
    length: Option<u64>,
    origin: u64,
    /// The ended epochs of the window, the oldest first.
    past: VecDeque<Epoch>,
    present: Epoch,
    /// The epochs that have left the window, since the traffic last changed.
    before: Estimate,
    /// Nothing before this moment is reported.
    restarted: (u64, Totals),
}

impl Epochs {
    pub fn new(window: Window, now: u64) -> Self {
        let length = match window {
            Window::Last(duration) => Some((nanos(duration) / EPOCHS).max(1)),
            Window::All => None,
        };
        let present = Epoch { number: 0, began: Totals::default(), estimate: Estimate::default() };
        let (past, before) = Default::default();
        Self { length, origin: now, past, present, before, restarted: (now, Totals::default()) }
    }

    pub fn keeps_time(&self) -> bool {
        self.length.is_some()
    }

    pub fn number(&self) -> u64 {
        self.present.number
    }

    pub fn has_ended(&self, now: u64) -> bool {
        self.length.is_some_and(|length| {
            now >= self.origin.saturating_add(length.saturating_mul(self.present.number.saturating_add(1)))
        })
    }

    /// Adds what was estimated for a stretch of the present epoch.
    pub fn add(&mut self, estimate: &Estimate) {
        self.present.estimate.merge(estimate);
    }

    /// Moves on to the epoch of `now`, given the `estimate` of the window so far.
    pub fn advance(&mut self, now: u64, totals: Totals, estimate: &Estimate) {
        let Some(length) = self.length else { return };
        let number = (now - self.origin) / length;
        let ended =
            std::mem::replace(&mut self.present, Epoch { number, began: totals, estimate: Estimate::default() });
        self.past.push_back(ended);
        while let Some(left) = self.past.pop_front_if(|epoch| number - epoch.number >= EPOCHS) {
            self.before.merge(&left.estimate);
        }
        self.before.keep_if_like(estimate, if self.past.is_empty() { 0 } else { WINDOWS_BEFORE });
    }

    pub fn restart(&mut self, now: u64, totals: Totals) {
        (self.restarted, self.before) = ((now, totals), Estimate::default());
        self.past.iter_mut().chain([&mut self.present]).for_each(|epoch| epoch.estimate = Estimate::default());
    }

    /// The totals when the window began.
    pub fn began(&self) -> Totals {
        self.past.front().unwrap_or(&self.present).began.max(self.restarted.1)
    }

    /// The requests that a window has at the present pace, restarts aside. It drops at once when the traffic does.
    pub fn load(&self, totals: Totals) -> u64 {
        let since = |epoch: &Epoch| totals.requests - epoch.began.requests;
        let previous = self.past.back().filter(|epoch| epoch.number + 1 == self.present.number);
        let lately = since(previous.unwrap_or(&self.present));
        since(self.past.front().unwrap_or(&self.present)).min(lately.saturating_mul(4 * EPOCHS))
    }

    pub fn estimate(&self) -> Estimate {
        let mut whole = self.present.estimate.clone();
        self.past.iter().for_each(|epoch| whole.merge(&epoch.estimate));
        whole
    }

    pub fn before(&self) -> &Estimate {
        &self.before
    }

    /// The seconds since the start, and those that the window spans.
    pub fn seconds(&self, now: u64) -> Option<(f64, f64)> {
        let began = self.origin + self.length? * self.present.number.saturating_sub(EPOCHS - 1);
        let since = |moment: u64| now.saturating_sub(moment) as f64 / 1e9;
        Some((since(self.origin), since(began.max(self.restarted.0))))
    }
}
