//! All that a monitor has learnt, and the one function that advances it.
//!
//! The state depends on the inputs and their times alone. Upkeep comes after every [`STEP`] notes and at the end of an
//! epoch, whichever thread happens to bring those, and a snapshot only reads.

use std::sync::Arc;

use super::counters::Totals;
use super::filter::Rates;
use super::queue::{Note, STEP};
use super::schedule::{Load, Pace, SAMPLED_LOOKUPS};
use super::window::{Calendar, EPOCHS, History};
use crate::analysis::{self, Digest, Evidence, GroupEvidence, Segment, Traffic};
use crate::simulation::{Action, Custom, Event, Moment, NANOS_PER_SECOND, Simulation, Subject};
use crate::sketch::{Frequencies, GroupCounts, LifeTable, Tag, Watchpoints, scale};
use crate::snapshot::{FEWEST_REQUESTS, FindingKind};
use crate::split_mix::SplitMix;

/// Popularity has been observed for long enough once at most this share of the requests would find a key that it has not.
const SATURATED: f64 = 0.005;

/// Whatever changes an estimator.
#[derive(Clone, Copy, Debug)]
pub(super) enum Input {
    Note(Note),
    /// Something happens at this time, after so many requests. If the epoch is over, the next begins first.
    Mark(u64, Totals, Mark),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Mark {
    /// Only time has passed.
    Time,
    /// Every key is invalidated.
    Clear,
    /// The window starts afresh, for a cache of perhaps another capacity or policy.
    Restart(Subject),
    /// The cache now has so many shards.
    Shards(u32),
    /// The lifetimes of single entries do not hold as they were told.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    ForgetLifetimes,
}

/// What an estimator is made from.
#[derive(Clone)]
pub(super) struct Settings {
    pub custom: Option<Arc<Custom>>,
    pub calendar: Calendar,
    pub seed: u64,
}

pub(super) struct Estimator {
    settings: Settings,
    simulation: Simulation,
    watchpoints: Watchpoints,
    frequencies: Frequencies,
    groups: GroupCounts,
    history: History,
    pace: Pace,
    load: Load,
    now: Moment,
    /// The numbers of the present epoch, and of the one in which the frequencies' generation began.
    epoch: u64,
    generation_epoch: u64,
    notes: u64,
    /// The sampled lookups of the segment, those of them that overlapped with another's, and the last one's request count.
    lookups: u64,
    overlapping: u64,
    last_lookup: u64,
    standing: Vec<FindingKind>,
}

impl Estimator {
    /// It begins at this time, after these requests.
    pub fn new(subject: Subject, settings: Settings, nanos: u64, totals: Totals, is_empty: bool) -> Self {
        let now = Moment { requests: totals.requests, nanos };
        let epoch = settings.calendar.number(nanos);
        let random = |stream| SplitMix::stream(settings.seed, stream);
        Self {
            simulation: Simulation::new(subject, settings.custom.clone(), is_empty, now, random(0)),
            watchpoints: Watchpoints::default(),
            frequencies: Frequencies::new(STEP, now.requests, random(1)),
            groups: GroupCounts::default(),
            history: History::new(settings.calendar, nanos, totals),
            pace: Pace::new(now.requests),
            load: Load::default(),
            now,
            epoch,
            generation_epoch: epoch,
            notes: 0,
            lookups: 0,
            overlapping: 0,
            last_lookup: now.requests,
            standing: Vec::new(),
            settings,
        }
    }

    pub fn subject(&self) -> Subject {
        self.simulation.subject()
    }

    pub fn now(&self) -> Moment {
        self.now
    }

    pub fn rates(&self) -> Rates {
        Rates {
            keys: u64::MAX >> self.simulation.fed_level(),
            steady_keys: u64::MAX >> self.simulation.level(),
            requests: self.load.request_threshold(),
            frequency_level: self.frequencies.level(),
            epoch_ends: self.settings.calendar.start(self.epoch.saturating_add(1)),
            has_removals: self.watchpoints.has_invalidated(),
        }
    }

    #[inline]
    pub fn advance(&mut self, input: &Input) {
        match *input {
            Input::Note(ref note) => {
                self.take(note);
                self.notes += 1;
                if self.notes.is_multiple_of(STEP as u64) {
                    self.step();
                }
            }
            Input::Mark(nanos, totals, mark) => self.mark(nanos, totals, mark),
        }
    }

    /// What the figures rest on at this time, after these requests.
    pub fn evidence(&self, nanos: u64, totals: Totals) -> Evidence {
        let now = Moment { requests: totals.requests.max(self.now.requests), nanos: nanos.max(self.now.nanos) };
        self.gather(self.digest(now, self.watchpoints.table(now.requests)), now, totals).0
    }

    /// The same for the figures about keys, but for the names of the hottest. It changes no later figure. The weight
    /// of each group is estimated if their `names` are given.
    pub fn traffic(&mut self, evidence: &Evidence, nanos: u64, names: Option<&[Option<String>]>) -> Traffic {
        let now = Moment { requests: evidence.requests.max(self.now.requests), nanos: nanos.max(self.now.nanos) };
        let mut groups = GroupEvidence::default();
        if let Some(names) = names {
            let contents = self.simulation.contents(now).into_iter().enumerate();
            groups.contents =
                contents.map(|(number, content)| (names.get(number).cloned().flatten(), content)).collect();
        }
        Traffic {
            census: self.frequencies.census(evidence.requests),
            names: Vec::new(),
            population: self.simulation.population(now.requests, evidence.window.requests),
            groups,
            stores_misses: self.simulation.stores_misses(),
            recovery: self.simulation.recovery(),
        }
    }

    /// About the memory that it has allocated.
    pub fn allocated(&self) -> usize {
        let sketches = self.frequencies.allocated() + self.watchpoints.allocated();
        self.simulation.allocated() + sketches + self.history.allocated()
    }

    #[inline]
    fn take(&mut self, note: &Note) {
        let Note { hash, at, action, .. } = *note;
        self.now = Moment { requests: self.now.requests.max(at.requests), nanos: self.now.nanos.max(at.nanos) };
        match action {
            Action::Lookup { group, .. } => {
                if note.stands_for > 0 {
                    self.groups.count(Tag::of(hash), group, note.stands_for.into(), note.has_missed);
                }
                self.lookups += 1;
                self.overlapping += u64::from(std::mem::replace(&mut self.last_lookup, at.requests) >= at.requests);
                self.frequencies.offer(Tag::of(hash), note.rank.into(), self.now.requests);
                if note.trips_watchpoint {
                    self.watchpoints.trip(hash, at.requests);
                }
                if note.sets_watchpoint {
                    self.watchpoints.set(hash, at.requests);
                }
            }
            Action::Store { .. } | Action::Remove => self.watchpoints.set_invalidated(hash, action == Action::Remove),
            Action::Load { nanos, .. } => self.groups.load(Tag::of(hash), nanos as f32 / NANOS_PER_SECOND as f32),
            Action::Name(group) => self.groups.name(Tag::of(hash), group),
            Action::Expire | Action::Reload { .. } => {}
        }
        if note.is_keyed {
            self.simulation.advance(&Event { tag: Tag::of(hash), at: self.now, action });
        }
    }

    /// Does a bounded amount of upkeep.
    fn step(&mut self) {
        self.plan();
        self.frequencies.step(self.now.requests);
        let level = self.load.level(self.simulation.level());
        // The cap on a segment's lookups keeps its sums exact in single precision.
        if self.simulation.is_due(level) || self.lookups >= SAMPLED_LOOKUPS {
            self.end_segment();
            self.simulation.change_level(level, self.now);
        } else {
            self.simulation.step(level, self.now);
        }
    }

    fn plan(&mut self) {
        let calendar = self.settings.calendar;
        let requests = self.pace.requests(self.now.requests);
        let elapsed = self.now.nanos.saturating_sub(calendar.start(self.epoch - self.pace.epochs())).max(1);
        let window = calendar.epoch.filter(|_| self.subject().has_system_clock).unwrap_or(0) as f64 * EPOCHS as f64;
        self.simulation.set_pace(requests as f64 / elapsed as f64);
        self.load = Load {
            requests,
            projected: (requests as f64 * window / elapsed as f64) as u64,
            entries: self.simulation.entries(),
            most_scale: self.simulation.most_scale(),
            has_habits: self.simulation.has_habits(),
        };
        self.frequencies.expect(requests, self.load.frequency_level());
    }

    #[cold]
    fn mark(&mut self, nanos: u64, totals: Totals, mark: Mark) {
        self.now.requests = self.now.requests.max(totals.requests);
        let epoch = self.settings.calendar.number(nanos);
        if epoch > self.epoch {
            self.end_epoch(epoch, nanos, totals);
        }
        self.now.nanos = self.now.nanos.max(nanos);
        match mark {
            Mark::Time => {}
            Mark::Clear => {
                self.simulation.clear(self.now);
                self.watchpoints.invalidate_all();
            }
            Mark::Restart(subject) => {
                self.end_segment();
                self.simulation.set_subject(subject, self.now);
                self.history = History::new(self.settings.calendar, self.now.nanos, totals);
            }
            Mark::Shards(shards) => self.simulation.set_shards(shards),
            #[cfg(any(feature = "moka", feature = "moka-future"))]
            Mark::ForgetLifetimes => self.simulation.forget_lifetimes(self.now),
        }
    }

    /// The next begins at `nanos`, perhaps after a long silence.
    fn end_epoch(&mut self, next: u64, nanos: u64, totals: Totals) {
        self.end_segment();
        let (evidence, spans) = self.gather(Digest::default(), self.now, totals);
        self.standing = analysis::standing(&evidence);
        if next - self.generation_epoch >= EPOCHS && self.is_generation_enough(&evidence) {
            self.frequencies.end_generation();
            self.generation_epoch = next;
        }
        self.pace.begin_epochs(next - self.epoch, self.now.requests);
        (self.epoch, self.now.nanos) = (next, self.now.nanos.max(nanos));
        self.history.begin_epoch(self.now.nanos, totals);
        self.history.prune(spans, self.now.nanos, totals);
        self.plan();
        self.simulation.change_level(self.load.level(self.simulation.level()), self.now);
    }

    /// Popularity must be observed for as long as the figures reach back, and as the cache takes to turn over, unless no
    /// new keys turn up any more.
    fn is_generation_enough(&self, evidence: &Evidence) -> bool {
        let period = evidence.advice.as_ref().unwrap_or(&evidence.window);
        let requests = self.now.requests - self.frequencies.generation_began();
        let has_turned_over = period.digest.reuse_times().is_some_and(|times| {
            times.working_set_size(requests as f64) >= self.simulation.entries()
                || times.working_set_miss_ratio(requests as f64) < SATURATED
        });
        has_turned_over && requests >= period.requests.max(FEWEST_REQUESTS)
    }

    fn end_segment(&mut self) {
        let watchpoints = self.watchpoints.take_table(self.now.requests);
        self.history.add(&self.digest(self.now, watchpoints));
        self.simulation.begin_segment(self.now);
        self.groups.restart();
        (self.lookups, self.overlapping) = (0, 0);
    }

    /// That of the segment that is under way.
    fn digest(&self, now: Moment, watchpoints: LifeTable) -> Digest {
        let overlapping = self.overlapping * scale(self.simulation.level()) as u64;
        let observations = self.simulation.observations(now);
        Segment {
            observations,
            watchpoints,
            overlapping,
            load: self.load.requests.max(1),
            groups: self.groups.totals(),
        }
        .digest(self.subject())
    }

    /// It also gives the spans of the history that were needed.
    fn gather(&self, latest: Digest, now: Moment, totals: Totals) -> (Evidence, usize) {
        let subject = self.subject();
        let dormant = self.simulation.dormant();
        let periods =
            self.history.periods(latest, now.nanos, totals, |digest| analysis::is_precise(subject, digest, dormant));
        let evidence = Evidence {
            subject,
            policy: subject.policy_name(self.settings.custom.as_ref().map_or("", |custom| &custom.name)),
            failure: None,
            requests: totals.requests,
            misses: totals.misses,
            uptime_seconds: self.settings.calendar.seconds(self.settings.calendar.origin, now.nanos),
            window: periods.window,
            advice: periods.advice,
            long: periods.long,
            standing: self.standing.clone(),
            dormant: dormant.into(),
            working_set_window: self.simulation.working_set_window(),
            observed: self.simulation.observed(self.now),
            fill: self.simulation.filled() / subject.capacity as f64,
            deep_since: self.simulation.deep_since(),
            hottest: self.frequencies.hottest(),
            keys: self.simulation.keys(),
        };
        (evidence, periods.spans)
    }
}
