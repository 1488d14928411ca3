//! The LRU stack with what is known of each key. It turns an event into an [`Access`], which holds for any cache.

use std::collections::VecDeque;
use std::num::NonZeroU64;

use super::classify::{self, Age, Pending, Presence, Role, Situation};
use super::event::{Access, Action, Effect, Event, Lookup, Moment};
use super::grid::{self, COLUMNS};
use super::habits::{Habits, Values};
use super::lifetime::{Expiry, Limits};
use super::load_times::{Band, LoadTime};
use super::subject::Subject;
use super::tally::{Reuse, Tally};
use crate::policy::Predictor;
use crate::sketch::{Focus, GroupId, Stack, Tag, scale};
use crate::split_mix::scramble;

/// The latest hits that can still be taken back: about one for each thread that may be loading.
const RETRACTABLE: usize = 64;
/// The groups that can have been told ahead of their keys' stores: one for each of a few threads.
const ANNOUNCED: usize = 16;
/// A key that has not been used within so many capacities takes about as long to load as a new one. Few keys are known
/// any deeper.
const AS_GOOD_AS_NEW: f64 = 4.0;

/// Packed, because these are the largest part of a monitor's memory.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed)]
pub(super) struct Key {
    /// The low half of the request count at its last lookup.
    asked: u32,
    /// The requests from the pending lookup to that one.
    waited: u16,
    presence: Presence,
    pending: Pending,
    load_time: LoadTime,
    group: GroupId,
}

/// A key that a cache without a limit would hold.
pub(super) struct LiveKey {
    pub tag: Tag,
    pub group: GroupId,
    pub weight: f64,
    pub stands_for: f64,
}

/// What the events of all samples share.
pub(super) struct Context {
    pub subject: Subject,
    pub habits: Habits,
    pub values: Values,
    /// The requests in a nanosecond, lately.
    pub pace: f64,
    /// Whether a loader has ever run.
    pub has_loaders: bool,
}

impl Context {
    /// The entries that fit in a capacity.
    pub fn entries(&self, capacity: u64) -> f64 {
        capacity as f64 / self.values.mean_weight
    }

    pub fn working_set_window(&self) -> u64 {
        self.subject.working_set_window(self.values.mean_weight)
    }
}

/// The keys that the stack stands for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Population {
    pub keys: f64,
    /// Those that were looked up lately.
    pub recent_keys: f64,
    pub mean_weight: f64,
}

pub(super) struct Keys {
    pub stack: Stack<Key, Expiry>,
    /// A key of this rank or above that the stack lacks is not in the real cache either. It never falls, since a key
    /// that was once taken for stored would stay so.
    certain: u32,
    /// Habits are learnt from this rank on, since only those keys are known down to the capacity.
    teaching: u32,
    /// What has become of the keys that were flushed.
    flushed: Presence,
    /// A listener often hears of an expiry only after the lookup that missed the entry. `None` until there is a listener.
    retractable: Option<VecDeque<(Tag, Reuse)>>,
    /// The groups of keys that are about to be stored, each at a place that follows from its tag.
    announced: [(Tag, GroupId); ANNOUNCED],
}

impl Keys {
    pub fn new(stack: Stack<Key, Expiry>) -> Self {
        Self {
            certain: stack.tiers().complete,
            teaching: stack.level(),
            stack,
            flushed: Presence::Unknown,
            retractable: None,
            announced: Default::default(),
        }
    }

    /// Only the keys that are always sampled have a `tally`, and only they teach habits.
    #[inline]
    pub fn apply(&mut self, event: &Event, context: &mut Context, tally: Option<&mut Tally>) -> Option<Access> {
        let position = self.stack.find(event.tag);
        let (mut key, expiry) = self.read(position, event.tag, event.at, context.subject);
        let announced = &mut self.announced[event.tag.0 as usize % ANNOUNCED];
        key.group = match event.action {
            Action::Lookup { group, .. } if group != GroupId::REST => group,
            Action::Store { .. } if announced.0 == event.tag => announced.1,
            Action::Name(group) => {
                *announced = (event.tag, group);
                return None;
            }
            _ => key.group,
        };
        let known = Known { tag: event.tag, at: event.at, position, key, expiry };
        match event.action {
            Action::Lookup { weight, repeats, .. } => self.look_up(known, weight, repeats, context, tally),
            Action::Store { weight, time_to_live, queued } => {
                let access = self.store(known, weight, time_to_live, context, tally);
                Some(Access { effect: queued.map_or(access.effect, Effect::Restore), ..access })
            }
            Action::Load { nanos, is_stored } => {
                self.load(known, LoadTime::new(nanos), is_stored, context, tally);
                None
            }
            Action::Reload { weight, time_to_live } => self.reload(known, weight, time_to_live, context),
            Action::Name(_) => None,
            Action::Remove => Some(self.remove(known, Presence::Removed)),
            Action::Expire => self.expire(known, context, tally),
        }
    }

    /// Does a bounded amount of upkeep, and gets the stack ready for this `level`.
    pub fn step(&mut self, level: u32, context: &Context) {
        let subject = context.subject;
        let capacity = context.subject.capacity as f64;
        // The focus is half to twice the capacity, and a column more, since a sample may be read a little further down.
        let to = 2.0 * capacity * grid::multiple(1) / grid::multiple(0);
        let reach = capacity * grid::multiple(COLUMNS);
        self.stack.step(level, Focus { from: capacity / 2.0, to, reach, mean_weight: context.values.mean_weight });
        let tiers = self.stack.tiers();
        self.certain = self.certain.max(tiers.level_at(subject.eviction.traits().retention * capacity));
        self.teaching = tiers.level_at(capacity.min(self.stack.depth() / 2.0));
    }

    /// Takes note that every key was removed.
    pub fn clear(&mut self) {
        self.stack.flush(0.0);
        self.flushed = Presence::Removed;
    }

    /// Takes note that no cache can hold more than the real one did before it grew from this `capacity`.
    pub fn grow_from(&mut self, capacity: u64) {
        if self.stack.depth() > capacity as f64 {
            self.stack.flush(capacity as f64);
            self.flushed = Presence::Unknown;
        }
    }

    /// Whether it has every key of the sample at this level.
    pub fn is_complete(&self, level: u32) -> bool {
        self.stack.tiers().complete <= level
    }

    /// The keys that take room, with their weights, from the least recent on.
    pub fn held(&self) -> impl Iterator<Item = (Tag, u64)> {
        let keys = self.stack.iter().filter(|&(position, ..)| !self.stack.is_flushed(position));
        keys.map(|(position, tag, _)| (tag, self.stack.weight(position) as u64)).filter(|&(_, weight)| weight > 0)
    }

    /// From the most recent on.
    pub fn live(&self, subject: Subject, now: Moment) -> impl Iterator<Item = LiveKey> {
        self.stack.iter().rev().filter_map(move |(position, tag, stands_for)| {
            let (key, _) = self.read(Some(position), tag, now, subject);
            let unused = u64::from((now.requests as u32).wrapping_sub(key.asked));
            let is_live = key.presence == Presence::Held && subject.window.is_none_or(|window| unused <= window);
            is_live.then(|| LiveKey { tag, group: key.group, weight: self.stack.weight(position).into(), stands_for })
        })
    }

    /// A key is recent if it is among so many `requests` before `now`.
    pub fn population(&self, now: u64, requests: u64) -> Population {
        let mut all = Population::default();
        let mut held = 0.0;
        let mut weight = 0.0;
        for (position, _, keys) in self.stack.iter() {
            let key = self.stack.notes(position).0;
            let own_weight = f64::from(self.stack.weight(position));
            let is_recent = key.pending != Pending::Never && u64::from((now as u32).wrapping_sub(key.asked)) < requests;
            all.keys += keys;
            all.recent_keys += keys * f64::from(is_recent);
            held += keys * f64::from(own_weight > 0.0);
            weight += keys * own_weight;
        }
        Population { mean_weight: (weight / held).max(1.0), ..all }
    }

    /// The key's state, with all that has happened to it meanwhile without an event of its own.
    #[inline]
    fn read(&self, position: Option<usize>, tag: Tag, at: Moment, subject: Subject) -> (Key, Expiry) {
        let Some(position) = position else {
            let is_certain = subject.knows_stores && tag.rank() >= self.certain;
            let presence = if is_certain { Presence::Unstored } else { Presence::Unknown };
            return (Key { presence, ..Key::default() }, Expiry::default());
        };
        let (key, expiry) = self.stack.notes(position);
        let presence = match key.presence {
            Presence::Held if self.stack.is_flushed(position) => self.flushed,
            Presence::Held if expiry.is_some_and(|expiry| expiry.is_over(at.nanos)) => Presence::Expired,
            presence => presence,
        };
        (Key { presence, ..key }, expiry.unwrap_or_default())
    }

    fn look_up(
        &mut self,
        known: Known,
        told_weight: Option<NonZeroU64>,
        repeats: bool,
        context: &mut Context,
        tally: Option<&mut Tally>,
    ) -> Option<Access> {
        let Known { tag, at, position, key, mut expiry } = known;
        let subject = context.subject;
        let (weight, is_reweighed) = self.weigh(position, told_weight, context);
        let distance = position.map(|position| self.distance(position, weight, at));
        let time = (key.pending != Pending::Never).then(|| u64::from((at.requests as u32).wrapping_sub(key.asked)));
        let has_lapsed = time.is_some_and(|time| time > context.working_set_window());
        let by_depth = by_depth(distance.filter(|_| !(has_lapsed && subject.window.is_some())), subject);
        let situation =
            Situation { presence: key.presence, pending: key.pending, age: known.age(context), by_depth, repeats };
        let verdict = classify::lookup(situation, subject.knows_stores, context.habits.retries_per_miss() > 0.0);
        if let Some(tally) = tally {
            if subject.knows_stores && tag.rank() >= self.teaching {
                context.habits.learn_from_lookup(situation, verdict, !subject.is_disabled);
            }
            let reuse = position.zip(distance).map(|(position, distance)| Reuse {
                distance,
                time,
                level: self.stack.level_at(position),
                absence: verdict.absence,
                is_first_absence: !matches!(key.pending, Pending::Miss | Pending::RepeatedMiss),
                has_lapsed,
                is_waiting: verdict.role == Role::Waits,
                load_time: key.load_time,
            });
            self.count(tag, reuse, tally);
        }

        let limits = subject.limits.unwrap_or(Limits::NONE);
        let has_idled = expiry.has_idled(at.nanos);
        // Below the top tier it would depend on the key's rank whether this is known.
        let is_on_top = position.is_some_and(|position| self.stack.level_at(position) == self.stack.level());
        let gap = time.filter(|_| is_on_top && by_depth != Pending::Miss && context.pace > 0.0);
        // Where a store may not be seen, the entry's life starts with the lookup that misses it.
        let is_reloaded = !subject.knows_stores && verdict.role == Role::Opens && by_depth == Pending::Miss;
        if verdict.presence == Presence::Held && (key.presence != Presence::Held || is_reloaded) {
            let time_to_live = if position.is_some() { expiry.time_to_live() } else { context.values.time_to_live };
            expiry = Expiry::new(at.nanos, limits, time_to_live);
        }
        expiry.touch(at.nanos, limits);
        let waited = if matches!(verdict.role, Role::Opens | Role::Echoes) { 0 } else { known.requests_pending() };
        let waited = waited.try_into().unwrap_or(u16::MAX);
        let key =
            Key { asked: at.requests as u32, waited, presence: verdict.presence, pending: verdict.pending, ..key };
        let presence = self.lift(Known { key, expiry, ..known }, weight, subject);
        let is_held = presence == Presence::Held;

        let is_absent = situation.presence != Presence::Held;
        let effect = Effect::Lookup(Lookup {
            stack_misses: (is_absent && position.is_some()).then_some(verdict.absence.is_some()),
            has_lapsed,
            has_idled,
            gap: gap.map(|requests| (requests as f64 / context.pace) as f32),
            may_reload: context.has_loaders,
            is_waiting: verdict.role == Role::Waits && verdict.absence.is_none(),
            fills: context.habits.stores_misses() && (is_held || !subject.knows_stores && told_weight.is_some()),
        });
        let time_to_live = expiry.time_to_live();
        let access = Access { weight, is_reweighed, time_to_live, ..self.access(tag, at, effect, presence) };
        (verdict.role != Role::Echoes).then_some(access)
    }

    fn count(&mut self, tag: Tag, reuse: Option<Reuse>, tally: &mut Tally) {
        let is_counted = tally.count(tag.rank(), reuse, self.stack.tiers(), self.certain);
        if let Some(hits) = &mut self.retractable {
            hits.retain(|hit| hit.0 != tag);
            hits.drain(..usize::from(hits.len() == RETRACTABLE));
            hits.extend(reuse.filter(|reuse| is_counted && reuse.absence.is_none()).map(|reuse| (tag, reuse)));
        }
    }

    fn store(
        &mut self,
        known: Known,
        told_weight: Option<NonZeroU64>,
        time_to_live: Option<NonZeroU64>,
        context: &mut Context,
        tally: Option<&mut Tally>,
    ) -> Access {
        let Known { tag, at, position, key, mut expiry } = known;
        let subject = context.subject;
        self.learn_from_store(known, !subject.is_disabled, context, tally);
        let is_answer = classify::is_answer(key.pending, known.age(context), context.habits.rewrites());
        let (weight, is_reweighed) = self.weigh(position, told_weight, context);
        context.values.add_store(time_to_live, subject.limits);
        // Only a cache that is switched off would get this store.
        let is_needless = subject.is_disabled && is_answer && matches!(key.pending, Pending::Hit | Pending::SureHit);
        if !is_needless {
            expiry = Expiry::new(at.nanos, subject.limits.unwrap_or(Limits::NONE), time_to_live);
        }
        let stored = Key { presence: Presence::Held, pending: key.pending.closed(), ..key };
        let was_filled = is_answer && key.presence == Presence::Held;
        let presence = match position.filter(|_| was_filled && weight <= subject.heaviest(subject.capacity)) {
            // Its lookup has put it on top already.
            Some(position) => {
                self.stack.reweigh(position, weight as f32);
                self.stack.set_notes(position, stored, expiry);
                Presence::Held
            }
            None => self.lift(Known { key: stored, expiry, ..known }, weight, subject),
        };
        let is_awaited = !(was_filled && context.habits.stores_misses());
        let effect = if is_answer { Effect::Answer { is_awaited } } else { Effect::Write };
        Access { weight, is_reweighed, time_to_live, ..self.access(tag, at, effect, presence) }
    }

    fn reload(
        &mut self,
        known: Known,
        told_weight: Option<NonZeroU64>,
        time_to_live: Option<NonZeroU64>,
        context: &mut Context,
    ) -> Option<Access> {
        let Known { tag, at, position, key, .. } = known;
        let position = position.filter(|_| matches!(key.presence, Presence::Held | Presence::Expired))?;
        let (weight, is_reweighed) = self.weigh(Some(position), told_weight, context);
        let expiry = Expiry::new(at.nanos, context.subject.limits.unwrap_or(Limits::NONE), time_to_live);
        self.stack.reweigh(position, weight as f32);
        self.stack.set_notes(position, Key { presence: Presence::Held, ..key }, expiry);
        let access = Access::new(tag, at, Effect::Answer { is_awaited: false }, weight);
        Some(Access { is_reweighed, time_to_live, ..access })
    }

    fn load(
        &mut self,
        known: Known,
        load_time: LoadTime,
        is_stored: bool,
        context: &mut Context,
        mut tally: Option<&mut Tally>,
    ) {
        let Known { tag, position, mut key, expiry, .. } = known;
        // The lookup of a key that had been loaded before has been counted with that time.
        let level = self.stack.tiers().level_at(AS_GOOD_AS_NEW * context.subject.capacity as f64);
        let is_new = key.load_time == LoadTime::default() && tag.rank() >= level;
        if let Some(tally) = tally.as_deref_mut().filter(|_| is_new) {
            tally.load_times.count(Band::BEYOND, load_time, scale(level) as f32);
        }
        if is_stored && !context.subject.is_disabled {
            self.learn_from_store(known, false, context, tally);
            key.pending = Pending::Loaded;
        }
        if let Some(position) = position {
            self.stack.set_notes(position, Key { load_time, ..key }, expiry);
        }
    }

    fn learn_from_store(&self, known: Known, may_follow_hit: bool, context: &mut Context, tally: Option<&mut Tally>) {
        let pending = known.key.pending;
        let age = known.age(context);
        let teaches = tally.is_some() && context.subject.knows_stores && known.tag.rank() >= self.teaching;
        if teaches && pending != Pending::Loaded {
            context.habits.learn_from_store(pending, age, known.requests_pending(), may_follow_hit);
        }
    }

    fn remove(&mut self, known: Known, presence: Presence) -> Access {
        let Known { tag, at, position, key, expiry } = known;
        if let Some(position) = position {
            self.stack.vacate(position);
            self.stack.set_notes(position, Key { presence, pending: key.pending.closed(), ..key }, expiry);
        }
        self.access(tag, at, Effect::Remove, presence)
    }

    fn access(&self, tag: Tag, at: Moment, effect: Effect, presence: Presence) -> Access {
        let oversized = (presence == Presence::Oversized).then(|| self.stack.level());
        Access { is_held: presence == Presence::Held, oversized, ..Access::new(tag, at, effect, 0) }
    }

    /// The news may come at any time after the expiry: also after the lookup that missed, or after the store of that.
    fn expire(&mut self, known: Known, context: &Context, tally: Option<&mut Tally>) -> Option<Access> {
        let hits = self.retractable.get_or_insert_default();
        let is_recent = known.key.pending != Pending::Never && known.age(context) <= Age::Prompt;
        let hit = hits.iter().position(|hit| is_recent && hit.0 == known.tag).and_then(|at| hits.remove(at));
        if let Some(tally) = tally {
            tally.causes.is_expiry_unforeseen |= hit.is_some() || (known.key.presence == Presence::Held && !is_recent);
            if let Some((_, reuse)) = hit {
                tally.count_absence(Reuse { absence: Some(Presence::Expired), ..reuse }, scale(reuse.level));
            }
        }
        // An expiry that the stack has foreseen is the miniatures' own affair.
        (known.key.presence == Presence::Held && !is_recent).then(|| self.remove(known, Presence::Expired))
    }

    /// The weight that an event tells, or else the key's last, or else the mean. It also says whether that is news.
    fn weigh(&self, position: Option<usize>, told: Option<NonZeroU64>, context: &mut Context) -> (u64, bool) {
        let last = position.map(|position| self.stack.weight(position)).filter(|&weight| weight > 0.0);
        let Some(told) = told.map(NonZeroU64::get) else {
            return (last.map_or((context.values.mean_weight + 0.5) as u64, |weight| weight as u64), false);
        };
        let is_news = last != Some(told as f32);
        context.values.heaviest = context.values.heaviest.max(told);
        if is_news && told <= context.subject.capacity {
            context.values.add_weight(told);
        }
        (told, is_news)
    }

    /// The least capacity at which LRU hits. In a sample, the key is anywhere among those that it stands for.
    fn distance(&self, position: usize, weight: u64, at: Moment) -> f64 {
        let (above, all) = self.stack.span(position);
        let own = f64::from(self.stack.weight(position));
        let place = scramble(at.requests) as u32;
        above + if own > 0.0 { own + (all - own) * f64::from(place) / f64::from(u32::MAX) } else { weight as f64 }
    }

    /// Puts the key on top, where it takes room only if it is held, and gives its presence.
    fn lift(&mut self, known: Known, weight: u64, subject: Subject) -> Presence {
        let Known { tag, position, mut key, expiry, .. } = known;
        if key.presence == Presence::Held && weight > subject.heaviest(subject.capacity) {
            key.presence = Presence::Oversized;
        }
        let position = self.stack.lift(position, tag, if key.presence == Presence::Held { weight as f32 } else { 0.0 });
        self.stack.set_notes(position, key, expiry);
        key.presence
    }
}

/// An event's key, as the event finds it.
#[derive(Clone, Copy)]
struct Known {
    tag: Tag,
    at: Moment,
    position: Option<usize>,
    key: Key,
    expiry: Expiry,
}

impl Known {
    fn requests_pending(self) -> u32 {
        (self.at.requests as u32).wrapping_sub(self.key.asked).saturating_add(self.key.waited.into())
    }

    fn age(self, context: &Context) -> Age {
        let requests = self.requests_pending();
        let latency = context.habits.latency();
        // A key that missed comes less than once in as many requests as the cache has entries.
        let patience = (context.entries(context.subject.capacity) / 2.0).min(f64::from(u16::MAX - 1));
        match requests {
            _ if requests <= latency => Age::Loading,
            _ if requests / 2 <= latency + 1 => Age::Prompt,
            _ if f64::from(requests) <= patience => Age::Late,
            _ => Age::Stale,
        }
    }
}

fn by_depth(distance: Option<f64>, subject: Subject) -> Pending {
    // LRU's shards may be uneven. Another policy can evict a new entry as soon as a sixteenth of the capacity has come in.
    let sure = if subject.eviction.traits().predictor == Predictor::Stack { 0.5 } else { 1.0 / 16.0 };
    match distance.unwrap_or(f64::INFINITY) / subject.capacity as f64 {
        depth if depth <= sure => Pending::SureHit,
        ..=1.0 => Pending::Hit,
        _ => Pending::Miss,
    }
}
