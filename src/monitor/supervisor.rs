//! Keeps a panic in the estimator, or in a user's miniature, away from the application.
//!
//! The counters are elsewhere, and stay exact. The estimator is dropped, snapshots say why, and after a pause a new one
//! starts. Each further failure doubles the pause, so a lasting fault costs little and fills no log.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::clock::Clock;
use super::counters::Totals;
use super::estimator::{Estimator, Input, Mark, Settings};
use super::filter::{Filter, Rates};
use super::queue::{Queue, ROOM, STEP};
use super::rows::Rows;
use super::schedule::SAMPLED_LOOKUPS;
use super::window::EPOCHS;
use crate::analysis::{Evidence, Traffic};
use crate::policy::Eviction;
use crate::simulation::{Moment, Subject};

/// What the supervisor reads and writes outside its lock.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub rows: &'a Rows,
    pub queue: &'a Queue,
    pub filter: &'a Filter,
    pub clock: &'a Clock,
}

struct Failure {
    reason: String,
    /// Whether only the user's miniatures have failed, so that the rest goes on.
    is_partial: bool,
    /// Predictions start afresh at this time or after so many requests, whichever comes first.
    until: Moment,
}

pub(super) struct Supervisor {
    settings: Settings,
    /// After a failure that is not partial, it is given no notes, and only keeps the window of the actual miss ratio.
    estimator: Estimator,
    failure: Option<Failure>,
    failures: u32,
    /// In the last snapshot.
    hits: u64,
    /// Makes the next step fail.
    #[cfg(test)]
    pub is_sabotaged: bool,
}

impl Supervisor {
    pub fn new(subject: Subject, settings: Settings) -> Self {
        let estimator = Estimator::new(subject, settings.clone(), settings.calendar.origin, Totals::default(), true);
        Self {
            settings,
            estimator,
            failure: None,
            failures: 0,
            hits: 0,
            #[cfg(test)]
            is_sabotaged: false,
        }
    }

    pub fn subject(&self) -> Subject {
        self.estimator.subject()
    }

    pub fn rates(&self) -> Rates {
        let rates = self.estimator.rates();
        if self.is_stopped() { Rates { keys: 0, steady_keys: 0, frequency_level: u64::BITS, ..rates } } else { rates }
    }

    /// Takes the oldest notes up to the end of their step, and tells whether there were any.
    pub fn drain(&mut self, around: Surroundings<'_>) -> bool {
        let notes = around.queue.take();
        let has_notes = notes.len() > 0;
        let is_stopped = self.is_stopped();
        self.advance(notes.filter(|_| !is_stopped).map(Input::Note), around);
        has_notes
    }

    /// Takes every note that is waiting, and then the mark.
    pub fn mark(&mut self, mark: impl FnOnce(Subject) -> Mark, around: Surroundings<'_>) {
        self.drain_all(around);
        let input = Input::Mark(around.clock.nanos(), around.rows.totals(), mark(self.subject()));
        self.advance([input].into_iter(), around);
    }

    pub fn allocated(&self) -> usize {
        self.estimator.allocated()
    }

    /// What a snapshot needs. There is no traffic while predictions have stopped. The weight of each group is estimated
    /// if their `names` are given.
    pub fn evidence(
        &mut self,
        around: Surroundings<'_>,
        names: Option<&[Option<String>]>,
    ) -> (Evidence, Option<Traffic>) {
        self.drain_all(around);
        let nanos = around.clock.nanos();
        let mut totals = around.rows.totals();
        // A miss that is being counted right now makes the hits seem one fewer, but they must never fall.
        self.hits = self.hits.max(totals.requests - totals.misses);
        totals.requests = self.hits + totals.misses;
        // An unsampled request reads no clock, so after a silence it would count towards the time before.
        if nanos >= self.rates().epoch_ends {
            around.filter.open();
        }
        let gathered = catch_unwind(AssertUnwindSafe(|| {
            let evidence = self.estimator.evidence(nanos, totals);
            let traffic = self.estimator.traffic(&evidence, nanos, names);
            (evidence, traffic)
        }));
        let (mut evidence, traffic) = match gathered {
            Ok((evidence, traffic)) => (evidence, Some(traffic).filter(|_| !self.is_stopped())),
            Err(panic) => {
                self.stop(&*panic, nanos, totals);
                (self.estimator.evidence(nanos, totals), None)
            }
        };
        evidence.failure = self.failure.as_ref().map(|failure| failure.reason.clone());
        (evidence, traffic)
    }

    /// Not until none is left, or other threads could keep this one here.
    fn drain_all(&mut self, around: Surroundings<'_>) {
        (0..=ROOM / STEP).take_while(|_| self.drain(around)).for_each(drop);
    }

    fn advance(&mut self, inputs: impl Iterator<Item = Input>, around: Surroundings<'_>) {
        let mut subject = None;
        let advanced = catch_unwind(AssertUnwindSafe(|| {
            for input in inputs {
                // A new capacity holds even if taking it in fails.
                if let Input::Mark(.., Mark::Restart(new)) = input {
                    subject = Some(new);
                }
                #[cfg(test)]
                assert!(!std::mem::take(&mut self.is_sabotaged), "on purpose");
                self.estimator.advance(&input);
            }
        }));
        let custom = self.settings.custom.as_ref().filter(|_| self.subject().eviction == Eviction::Custom);
        if let Err(panic) = advanced {
            self.stop(&*panic, around.clock.nanos(), around.rows.totals());
            if let Some(subject) = subject {
                self.start(subject, around.clock.nanos(), around.rows.totals());
            }
        } else if let Some(Failure { until, .. }) = self.failure {
            let nanos = around.clock.nanos();
            let totals = around.rows.totals();
            if totals.requests >= until.requests || nanos >= until.nanos {
                self.failure = None;
                if let Some(custom) = &self.settings.custom {
                    custom.recover();
                }
                self.start(self.subject(), nanos, totals);
            }
        } else if custom.is_some_and(|custom| custom.has_panicked()) {
            let reason = "predictions have stopped for a while: a miniature that the application supplied has panicked";
            self.fail(reason.to_owned(), true, self.estimator.now());
        }
        around.filter.set(self.rates());
    }

    fn is_stopped(&self) -> bool {
        self.failure.as_ref().is_some_and(|failure| !failure.is_partial)
    }

    fn stop(&mut self, panic: &(dyn Any + Send), nanos: u64, totals: Totals) {
        self.fail(reason(panic), false, Moment { requests: totals.requests, nanos });
        self.start(self.subject(), nanos, totals);
    }

    /// The first pause is one window, or as many requests as one samples.
    fn fail(&mut self, reason: String, is_partial: bool, now: Moment) {
        let times = 2_u64.saturating_pow(self.failures);
        let epoch = self.settings.calendar.epoch.unwrap_or(u64::MAX);
        let until = Moment {
            requests: now.requests.saturating_add(SAMPLED_LOOKUPS.saturating_mul(times)),
            nanos: now.nanos.saturating_add(epoch.saturating_mul(EPOCHS).saturating_mul(times)),
        };
        (self.failure, self.failures) = (Some(Failure { reason, is_partial, until }), self.failures.saturating_add(1));
    }

    fn start(&mut self, subject: Subject, nanos: u64, totals: Totals) {
        self.estimator = Estimator::new(subject, self.settings.clone(), nanos, totals, false);
    }
}

/// Why there are no predictions after this panic. Nothing that can panic here has seen a key.
pub(super) fn reason(panic: &(dyn Any + Send)) -> String {
    let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("predictions have stopped for a while: the monitor has panicked ({})", message.unwrap_or("no message"))
}
