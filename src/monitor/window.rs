//! Which requests the ratios describe. It changes nothing of what the stack and the miniatures remember.

use std::time::Duration;

use super::clock::{nanos, seconds};
use super::counters::Totals;
use crate::analysis::{Digest, Period, is_long};
use crate::snapshot::FEWEST_REQUESTS;

/// The requests that the miss ratios describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Window {
    /// The most recent ones. The window moves in twelfths, so the default of 60 seconds spans 55 to 60.
    ///
    /// If it holds some requests, but too few to predict from, it reaches further back, and the snapshot says
    /// [so](crate::snapshot::Window::lengthened).
    Last(Duration),
    /// All since the start, or since [`restart_window`](crate::Monitor::restart_window), as for a trace.
    All,
}

impl Default for Window {
    fn default() -> Self {
        Self::Last(Duration::from_secs(60))
    }
}

impl Window {
    /// In nanoseconds. `None` if there is only one.
    pub(super) fn epoch(self) -> Option<u64> {
        if let Self::Last(duration) = self { Some((nanos(duration) / EPOCHS).max(1)) } else { None }
    }
}

pub(super) const EPOCHS: u64 = 12;
/// A longer period has at least so many requests, for a standard error of under 0.01.
const STEADY_REQUESTS: u64 = 3 * FEWEST_REQUESTS;
/// The long period has at most one in so many of all requests so far.
const WARM_PART: u64 = 3;
/// The spans that are kept from before the window. Each is then about as long as all later ones together, or shorter.
const EARLIER_SPANS: usize = 16;

/// The epochs, which are numbered from the monitor's start.
#[derive(Clone, Copy, Debug)]
pub(super) struct Calendar {
    pub epoch: Option<u64>,
    pub origin: u64,
    /// Whether the clock is one that the application moves, as it does to replay a trace with times.
    pub is_manual: bool,
}

impl Calendar {
    pub fn number(self, now: u64) -> u64 {
        self.epoch.map_or(0, |epoch| now.saturating_sub(self.origin) / epoch)
    }

    /// The start of an epoch. It is `u64::MAX` if that never comes.
    pub fn start(self, number: u64) -> u64 {
        self.origin.saturating_add(self.epoch.unwrap_or(u64::MAX).saturating_mul(number))
    }

    /// The time since `then`, if the monitor keeps time.
    pub fn seconds(self, then: u64, now: u64) -> Option<f64> {
        self.epoch.map(|_| seconds(now.saturating_sub(then)))
    }

    fn window_start(self, now: u64) -> u64 {
        self.start(self.number(now).saturating_sub(EPOCHS - 1))
    }
}

/// The requests from some moment up to the next span, as far as their segments have ended.
#[derive(Debug)]
struct Span {
    nanos: u64,
    began: Totals,
    digest: Digest,
}

/// The periods of a snapshot.
pub(super) struct Periods {
    pub window: Period,
    pub advice: Option<Period>,
    pub long: Option<Period>,
    /// The spans that they reach over.
    pub spans: usize,
}

#[derive(Debug)]
pub(super) struct History {
    calendar: Calendar,
    /// The oldest first. The last is that of the present epoch.
    spans: Vec<Span>,
    /// Nothing before this moment is reported.
    restarted: u64,
}

impl History {
    pub fn new(calendar: Calendar, now: u64, totals: Totals) -> Self {
        Self { calendar, spans: vec![Span { nanos: now, began: totals, digest: Digest::default() }], restarted: now }
    }

    pub fn allocated(&self) -> usize {
        self.spans.iter().map(|span| size_of::<Span>() + span.digest.allocated()).sum()
    }

    /// Adds a segment of the present epoch.
    pub fn add(&mut self, digest: &Digest) {
        let present = self.spans.len() - 1;
        self.spans[present].digest.add(digest);
    }

    /// Begins the epoch of `now`.
    pub fn begin_epoch(&mut self, now: u64, totals: Totals) {
        self.spans.pop_if(|span| span.began.requests == totals.requests);
        self.spans.reserve_exact(1);
        let nanos = self.calendar.start(self.calendar.number(now));
        self.spans.push(Span { nanos, began: totals, digest: Digest::default() });
    }

    /// Keeps the spans that were `needed` beside the new one, so a period can grow by one in each epoch, and joins earlier ones so that they stay few.
    pub fn prune(&mut self, needed: usize, now: u64, totals: Totals) {
        self.spans.drain(..self.spans.len().saturating_sub(needed + 1));
        let earlier = self.spans.partition_point(|span| span.nanos < self.calendar.window_start(now));
        for earlier in (EARLIER_SPANS + 1..=earlier.min(self.spans.len() - 1)).rev() {
            // The pair that is the least part of the requests from it on.
            let since = |at: usize| (totals.requests - self.spans[at].began.requests) as f64;
            let part = |at: &usize| 1.0 - since(at + 2) / since(*at);
            let at = (0..earlier - 1).min_by(|a, b| part(a).total_cmp(&part(b))).unwrap_or(0);
            let later = self.spans.remove(at + 1);
            self.spans[at].digest.add(&later.digest);
        }
        self.spans.shrink_to_fit();
    }

    /// The window, which is lengthened until its digest `is_precise`, and the longer periods that some figures need.
    /// `latest` is of the segment that is under way.
    pub fn periods(&self, latest: Digest, now: u64, totals: Totals, is_precise: impl Fn(&Digest) -> bool) -> Periods {
        let start = self.calendar.window_start(now).max(self.restarted);
        let mut latest = Some(latest);
        // Goes back from the span at `end` for as long as more is wanted, and gives the last that it took.
        let mut lengthen = |period: &mut Period, mut end: usize, wants: &dyn Fn(&Period, &Span) -> bool| {
            while let Some(span) = self.spans[..end].last().filter(|span| wants(period, span)) {
                period.digest.add(&latest.take().unwrap_or_default());
                period.digest.add(&span.digest);
                totals.count_since(span.began, period);
                period.seconds = self.calendar.seconds(span.nanos.min(start), now);
                period.elapsed = period.seconds.or(self.calendar.is_manual.then(|| seconds(now - span.nanos)));
                period.is_lengthened = span.nanos < start;
                end -= 1;
            }
            end
        };
        let seconds = self.calendar.seconds(start, now);
        let mut window = Period { seconds, elapsed: seconds, ..Period::default() };
        let chosen_end = lengthen(&mut window, self.spans.len(), &|_, span| span.nanos >= start);

        // Its figures are for a warm cache, so it keeps clear of the requests that filled this one.
        let warm_from = totals.requests - totals.requests / WARM_PART;
        let is_short = |period: &Period, span: &Span| {
            span.began.requests >= warm_from && (period.requests < STEADY_REQUESTS || !is_long(&period.digest))
        };
        let mut long = window.clone();
        let long_end = lengthen(&mut long, chosen_end, &is_short);

        let end = lengthen(&mut window, chosen_end, &|window, _| window.requests > 0 && !is_precise(&window.digest));
        let mut advice = (end > 0 && window.requests < 2 * FEWEST_REQUESTS).then(|| window.clone());
        let advice_end = advice.as_mut().map_or(end, |advice| {
            lengthen(advice, end, &|advice, _| advice.requests < STEADY_REQUESTS || !is_precise(&advice.digest))
        });
        let long = (long_end != end).then_some(long);
        Periods { window, advice, long, spans: self.spans.len() - advice_end.min(long_end) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: u64 = 1_000_000_000;

    /// The window after so many epochs of 100 requests, and 40 more after a `pause`, if a digest `needs` so many.
    fn window(epochs: u64, pause: u64, needs: u64) -> (Period, usize) {
        let totals = |requests| Totals { requests, ..Totals::default() };
        let digest = |requests| {
            let mut digest = Digest::default();
            digest.requests = requests;
            digest
        };
        let mut history =
            History::new(Calendar { epoch: Window::default().epoch(), origin: 0, is_manual: true }, 0, totals(0));
        let is_precise = |digest: &Digest| digest.requests >= needs;
        for epoch in 1..=epochs {
            let (now, totals) = ((5 * epoch + pause * u64::from(epoch == epochs)) * SECOND, totals(100 * epoch));
            history.add(&digest(100));
            let needed = history.periods(digest(0), 5 * epoch * SECOND - 1, totals, is_precise).spans;
            history.begin_epoch(now, totals);
            history.prune(needed, now, totals);
        }
        let periods =
            history.periods(digest(40), (5 * epochs + pause + 2) * SECOND, totals(100 * epochs + 40), is_precise);
        assert_eq!(periods.window.requests, periods.window.digest.requests);
        (periods.window, history.spans.len())
    }

    #[test]
    fn the_window_spans_eleven_to_twelve_epochs_and_survives_an_idle_spell() {
        let seen = |(period, _): (Period, usize)| (period.requests, period.seconds, period.is_lengthened);
        assert_eq!(
            [window(20, 0, 0), window(20, 900, 0)].map(seen),
            [(1_140, Some(57.0), false), (40, Some(57.0), false)]
        );
    }

    #[test]
    fn a_window_with_too_few_requests_is_lengthened_by_little_more_than_it_needs() {
        for (pause, needs) in [(0, 2_000), (0, 100_000), (3_600, 500)] {
            let (period, spans) = window(5_000, pause, needs);
            assert!(period.is_lengthened && (needs..2 * needs).contains(&period.requests), "{period:?}");
            assert!(spans <= EPOCHS as usize + EARLIER_SPANS);
        }
    }
}
