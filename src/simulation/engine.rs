//! The stack and the miniatures of one monitor, and the one function that advances them.

use std::sync::Arc;

use super::contents::{self, Content};
use super::custom::Custom;
use super::event::{Action, Event, Moment};
use super::grid::{self, COLUMNS};
use super::habits::{Habits, Values};
use super::keys::{Context, Keys, Population};
use super::lifetime::{Limits, NEVER};
use super::miniatures::{Feed, Miniatures};
use super::slices::{Phase, Slices};
use super::subject::Subject;
use super::tally::{Comparison, Tally};
use super::topic::{Question, Topic};
use crate::policy::Eviction;
use crate::sketch::{Stack, Tag, TierDepths, scale};
use crate::split_mix::SplitMix;

/// The memory of the stack's keys: about 28,000, or 17,000 if they can expire. Its index takes a fifth as much again.
const STACK_BYTES: usize = 660 << 10;
/// A slice has only to reach past the few hundred sampled entries of a small cache.
const SLICE_BYTES: usize = STACK_BYTES / 16;
/// A sum over so many sampled keys has a standard error of under 1%.
const ENOUGH_KEYS: f64 = 16_384.0;
/// A clock that stands still for so many requests is taken to be unused, as in a trace without times.
const TIMELESS: u64 = 1 << 15;

/// What was counted in one segment of the requests, during which the stack's level stayed the same.
#[derive(Clone, Debug)]
pub(crate) struct Observations<'a> {
    pub requests: u64,
    pub nanos: u64,
    pub tally: &'a Tally,
    pub tiers: TierDepths,
    pub comparisons: Vec<(Question, Comparison)>,
    /// The chance that a new key is taken for another, since their tags are the same.
    pub mistaken: f64,
    pub mean_weight: f64,
    /// The mean weight of the key that a unit of weight belongs to. It is far above the mean if a few keys are heavy.
    pub size_biased_weight: f64,
    pub working_set_window: u64,
    pub retries_per_miss: f32,
    /// The entries by which a cache that is still filling has grown.
    pub growth: f64,
}

pub(crate) struct Simulation {
    context: Context,
    keys: Keys,
    /// The tiers as they were before the stack last began to get ready for another level.
    tiers: TierDepths,
    tally: Tally,
    miniatures: Miniatures,
    slices: Slices,
    /// The further keys that a slice brings. They are counted by the miniatures alone.
    slice_keys: Option<Box<Keys>>,
    /// Whether the stack has ever been seen to differ from an LRU cache.
    is_irregular: bool,
    has_clock_moved: bool,
    /// What the topics were last chosen for.
    adapted_to: Option<(Subject, bool, bool)>,
    /// When the first event came, when the cache was last empty or grew, and when the segment began, with the depth then.
    first: Option<Moment>,
    filling_since: u64,
    segment: (Moment, f64),
    /// The request count at which the stack first reached the largest capacity on the curve.
    deep_since: Option<u64>,
}

impl Simulation {
    /// It samples every key. Unless the cache `is_empty`, it knows that it has missed some history.
    pub fn new(
        subject: Subject,
        custom: Option<Arc<Custom>>,
        is_empty: bool,
        now: Moment,
        mut random: SplitMix,
    ) -> Self {
        let keys = Keys::new(Stack::new(STACK_BYTES, 0, is_empty));
        let mut simulation = Self {
            context: Context {
                subject,
                habits: Habits::default(),
                values: Values::new(),
                pace: 0.0,
                has_loaders: false,
            },
            tiers: *keys.stack.tiers(),
            keys,
            tally: Tally::new(subject.capacity),
            miniatures: Miniatures::new(custom, random.bits(), now),
            slices: Slices::new(random),
            slice_keys: None,
            is_irregular: false,
            has_clock_moved: false,
            adapted_to: None,
            first: None,
            filling_since: now.nanos,
            segment: (now, 0.0),
            deep_since: None,
        };
        simulation.adapt(is_empty, now);
        simulation
    }

    pub fn subject(&self) -> Subject {
        self.context.subject
    }

    /// The level of the keys that are always to be sampled.
    pub fn level(&self) -> u32 {
        self.keys.stack.level()
    }

    /// The level of those that are to be sampled now.
    pub fn fed_level(&self) -> u32 {
        self.slice_keys.as_ref().map_or(self.level(), |keys| keys.stack.level())
    }

    /// Takes note of the requests in a nanosecond.
    pub fn set_pace(&mut self, pace: f64) {
        self.context.pace = pace;
    }

    /// The keys that each sampled one may stand for, if there is a limit. Reuse times correct a sample only for how often
    /// its keys are asked for, so any other cause of misses needs enough keys of its own.
    pub fn most_scale(&self) -> f64 {
        let Context { subject, values, pace, .. } = &self.context;
        // A hot key misses once in each lifetime, so that many keys share these misses.
        let lifetime = subject.limits.map(|limits| values.usual_lifetime().unwrap_or(limits.first() as f64));
        let expiring = lifetime.map_or(f64::INFINITY, |nanos| nanos * pace);
        // A few heavy keys decide the sum of the weights, as if there were fewer keys.
        let weighing = self.entries() / (values.mean_square_weight / values.mean_weight.powi(2) - 1.0).max(0.0);
        expiring.min(weighing) / ENOUGH_KEYS
    }

    /// Whether the application does anything but store each miss at once.
    pub fn has_habits(&self) -> bool {
        self.context.habits.is_irregular()
    }

    /// The entries that fit in the cache.
    pub fn entries(&self) -> f64 {
        self.context.entries(self.subject().capacity)
    }

    #[inline]
    pub fn advance(&mut self, event: &Event) {
        self.notice(event);
        let access = match &mut self.slice_keys {
            _ if event.tag.rank() >= self.keys.stack.level() => {
                self.keys.apply(event, &mut self.context, Some(&mut self.tally))
            }
            Some(keys) if event.tag.rank() >= keys.stack.level() => keys.apply(event, &mut self.context, None),
            _ => None,
        };
        if let Some(access) = access {
            self.miniatures.wake(&self.keys, &access, &self.context);
            self.miniatures.apply(&access, &self.context);
        }
    }

    /// Whether the stack is ready to go to this level, or one nearer to it.
    pub fn is_due(&self, level: u32) -> bool {
        self.keys.stack.next_level(level) != self.level()
    }

    /// Goes towards this level as far as the stack is ready to. Call it between two segments.
    pub fn change_level(&mut self, level: u32, now: Moment) {
        if self.is_due(level) {
            self.keys.stack.change_level(level);
            self.tiers = *self.keys.stack.tiers();
        }
        self.step_slices(now);
        self.begin_segment(now);
    }

    /// Does a bounded amount of upkeep, and gets the stack ready for this `level`.
    pub fn step(&mut self, level: u32, now: Moment) {
        let Context { subject, habits, values, .. } = &self.context;
        // The stack takes an entry for stored even where it is heavier than the least capacity that has a miniature.
        let has_oversized = subject.is_weighted
            && grid::main_columns().take(1).any(|least| values.heaviest > subject.capacity_at(least));
        let has_writes = subject.eviction == Eviction::WorkingSet && habits.writes();
        self.is_irregular |= habits.is_irregular() || has_oversized || has_writes;
        self.has_clock_moved |= self.first.is_some_and(|first| first.nanos != now.nanos);
        self.adapt(false, now);
        if self.keys.stack.depth() >= self.subject().capacity_at(COLUMNS - 1) as f64 {
            self.deep_since.get_or_insert(now.requests);
        }
        self.keys.step(level, &self.context);
        if level <= self.level() {
            self.tiers = *self.keys.stack.tiers();
        }
        self.miniatures.step(now, &self.context);
        self.step_slices(now);
    }

    fn step_slices(&mut self, now: Moment) {
        let level = self.level();
        let sliced = self.miniatures.sliced_level(self.level());
        let memory = self.entries() * self.subject().eviction.traits().memory;
        // Slices bring as many events as the keys that are always sampled.
        let duty = sliced.map_or(1.0, |sliced| scale(sliced) / scale(level));
        let phase = self.slices.advance(now.requests, memory, scale(sliced.unwrap_or(0)), duty);
        let sliced = sliced.filter(|_| phase != Phase::Resting);
        // What became of a key between two slices is not known, so each begins with none.
        self.slice_keys.take_if(|keys| Some(keys.stack.level()) != sliced);
        if let Some(sliced) = sliced {
            let keys = self.slice_keys.get_or_insert_with(|| Keys::new(Stack::new(SLICE_BYTES, sliced, false)).into());
            keys.step(sliced, &self.context);
        }
        let slice = sliced.map(|_| if phase == Phase::Counting { Slices::weight(duty) } else { 0.0 });
        self.miniatures.set_feed(Feed { level, slice }, now);
    }

    /// A weight or a time to live shows that the cache has them.
    #[inline]
    fn notice(&mut self, event: &Event) {
        self.first.get_or_insert(event.at);
        let (weight, time_to_live) = match event.action {
            Action::Lookup { weight, .. } => (weight, None),
            Action::Store { weight, time_to_live, .. } | Action::Reload { weight, time_to_live } => {
                (weight, time_to_live)
            }
            _ => (None, None),
        };
        let Context { subject, values, has_loaders, .. } = &mut self.context;
        *has_loaders |= matches!(event.action, Action::Load { .. } | Action::Reload { .. });
        subject.is_weighted |= weight.is_some_and(|weight| weight.get() > 1);
        let Some(time_to_live) = time_to_live else { return };
        let before = (subject.limits, subject.typical_lifetime.is_some());
        if subject.limits.get_or_insert(Limits::NONE).live == NEVER {
            values.add_lifetime(time_to_live.get());
            subject.typical_lifetime = values.typical_lifetime(subject.typical_lifetime);
        }
        if before != (subject.limits, subject.typical_lifetime.is_some()) {
            self.adapt(self.keys.stack.len() <= 1, event.at);
        }
    }

    /// Runs the miniatures that the cache calls for.
    fn adapt(&mut self, is_empty: bool, now: Moment) {
        let subject = self.subject();
        if subject.limits.is_some() {
            self.keys.stack.want_extras();
        }
        let is_timed = subject.limits.is_some() || self.has_clock_moved || now.requests < TIMELESS;
        let needs =
            (subject, self.is_irregular || subject.limits.is_some() || subject.refresh_after().is_some(), is_timed);
        if self.adapted_to.replace(needs) != Some(needs) {
            self.miniatures.set_topics(Topic::all(subject, needs.1, is_timed), is_empty, now, &self.context);
        }
    }

    /// Goes on for another subject. The stack stays. Call it between two segments.
    pub fn set_subject(&mut self, subject: Subject, now: Moment) {
        let before = std::mem::replace(&mut self.context.subject, subject);
        if subject.capacity > before.capacity {
            self.keys.grow_from(before.capacity);
            (self.filling_since, self.deep_since) = (now.nanos, None);
        }
        if (subject.eviction, subject.window, subject.limits) != (before.eviction, before.window, before.limits) {
            self.miniatures.set_topics(Vec::new(), false, now, &self.context);
        } else if subject.capacity != before.capacity {
            self.miniatures.resize(now, &self.context);
        }
        self.adapt(self.keys.stack.len() == 0 && self.keys.is_complete(0), now);
        self.begin_segment(now);
    }

    /// Goes on as if no entry had been given a lifetime of its own.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn forget_lifetimes(&mut self, now: Moment) {
        self.context.subject.limits.take_if(|limits| *limits == Limits::NONE);
        self.context.values.forget_lifetimes();
        (self.context.subject.typical_lifetime, self.adapted_to, self.slice_keys) = (None, None, None);
        self.keys.stack.extras_mut().fill(Default::default());
        self.miniatures.set_topics(Vec::new(), false, now, &self.context);
        self.adapt(false, now);
    }

    pub fn set_shards(&mut self, shards: u32) {
        self.context.subject.shards = shards;
    }

    /// Takes note that every key was removed.
    pub fn clear(&mut self, now: Moment) {
        self.segment.1 -= self.filled();
        (self.filling_since, self.deep_since, self.slice_keys) = (now.nanos, None, None);
        self.keys.clear();
        self.miniatures.clear(now, &self.context);
    }

    pub fn begin_segment(&mut self, now: Moment) {
        self.segment = (now, self.filled());
        self.tally = Tally::new(self.subject().capacity);
        self.miniatures.restart_counts(now);
    }

    /// What was counted since the segment began.
    pub fn observations(&self, now: Moment) -> Observations<'_> {
        let Context { subject, habits, values, .. } = &self.context;
        let (began, filled) = self.segment;
        // The stack keeps expired entries, so it goes on growing when the cache no longer does.
        let is_filling =
            subject.limits.is_none_or(|limits| began.nanos.saturating_sub(self.filling_since) < limits.first());
        Observations {
            requests: now.requests - began.requests,
            nanos: now.nanos - began.nanos,
            tally: &self.tally,
            tiers: self.tiers,
            comparisons: self.miniatures.comparisons(now.requests),
            mistaken: self.keys.stack.len() as f64 / Tag::PER_RANK,
            mean_weight: values.mean_weight,
            size_biased_weight: values.mean_square_weight / values.mean_weight,
            working_set_window: self.context.working_set_window(),
            retries_per_miss: habits.retries_per_miss(),
            growth: if is_filling { (self.filled() - filled) / values.mean_weight } else { 0.0 },
        }
    }

    /// It reads every key, to count those among the last so many `requests`.
    pub fn population(&self, now: u64, requests: u64) -> Population {
        self.keys.population(now, requests)
    }

    /// The weight of each group of keys. It reads every key.
    pub fn contents(&self, now: Moment) -> Vec<Content> {
        contents::contents(&self.keys, self.miniatures.own(), &self.context, now)
    }

    /// For a policy that learns: numbers of requests since a cache was emptied, each with its extra misses up to then.
    pub fn recovery(&self) -> Vec<(f64, f64)> {
        self.miniatures.recovery()
    }

    /// Whether the application stores the keys that it misses, as far as is known.
    pub fn stores_misses(&self) -> bool {
        self.context.habits.stores_misses()
    }

    /// About the memory that it takes now.
    pub fn allocated(&self) -> usize {
        let slices = self.slice_keys.as_ref().map_or(0, |keys| keys.stack.allocated());
        self.keys.stack.allocated() + slices + self.miniatures.allocated(self.subject())
    }

    /// The weight that the cache should hold by now.
    pub fn filled(&self) -> f64 {
        self.keys.stack.depth().min(self.subject().capacity as f64)
    }

    /// The number of keys, until the stack's memory is full.
    pub fn keys(&self) -> f64 {
        self.keys.stack.len() as f64 * scale(self.level())
    }

    pub fn working_set_window(&self) -> u64 {
        self.context.working_set_window()
    }

    pub fn dormant(&self) -> &[Topic] {
        self.miniatures.dormant()
    }

    /// The time since the first event.
    pub fn observed(&self, now: Moment) -> u64 {
        self.first.map_or(0, |first| now.nanos - first.nanos)
    }

    pub fn deep_since(&self) -> Option<u64> {
        self.deep_since
    }
}
