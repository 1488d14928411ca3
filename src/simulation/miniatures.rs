//! Which miniatures run, and on which samples, within one budget of memory.
//!
//! Each [`Ensemble`] follows as many keys as its share of the memory holds, and thins its sample when it outgrows that. A
//! sample cannot be made denser, so for that a second ensemble warms up beside the first, and then replaces it.

use std::collections::VecDeque;
use std::sync::Arc;

use super::custom::Custom;
use super::ensemble::{Control, Ensemble, FEWEST_ENTRIES, Status};
use super::event::{Access, Effect, Lookup, Moment};
use super::keys::{Context, Keys};
use super::lifetime::NEVER;
use super::recovery::Recovery;
use super::subject::Subject;
use super::tally::Comparison;
use super::topic::{Question, Topic};
use crate::policy::Eviction;
use crate::sketch::LEVELS;

/// The memory of all miniatures' entries.
const BYTES: usize = 480 << 10;
/// This bounds the time that thinning a simulator takes.
const MOST_ENTRIES: usize = 2048;
/// While the cache has so few keys, and room for them, all its miniatures would hold the same. Most are then left *dormant*.
const FEW_KEYS: usize = 4 * FEWEST_ENTRIES;
/// Policies differ only once a cache is full, or for quick_cache just before.
const NEARLY_FULL: f64 = 0.875;
/// The loads that may be under way at once. Beyond that the oldest end early.
const MOST_LOADS: usize = 256;

/// The samples that the events come from.
#[derive(Clone, Copy)]
pub(super) struct Feed {
    /// That of the keys that are always sampled.
    pub level: u32,
    /// For a denser sample, the requests that each one of a slice stands for: 0 while it warms up, `None` between slices.
    pub slice: Option<f32>,
}

pub(super) struct Miniatures {
    dormant: Vec<Topic>,
    /// Each control comes before those that it serves.
    ensembles: Vec<Ensemble>,
    /// The entries of a miniature of the least importance.
    share: usize,
    /// The lookups whose key some miniatures are waiting to store, with a bit for each of those. The oldest first.
    loads: VecDeque<(Access, u128)>,
    recovery: Recovery,
    custom: Option<Arc<Custom>>,
    seed: u64,
    feed: Feed,
    /// The request count up to which the ensembles have let time go by.
    passed: u64,
    /// That of the last access.
    latest: Moment,
}

impl Miniatures {
    pub fn new(custom: Option<Arc<Custom>>, seed: u64, now: Moment) -> Self {
        Self {
            dormant: Vec::new(),
            ensembles: Vec::new(),
            share: 0,
            loads: VecDeque::new(),
            recovery: Recovery::new(now.requests),
            custom,
            seed,
            feed: Feed { level: 0, slice: None },
            passed: now.requests,
            latest: now,
        }
    }

    /// The topics whose answer is for now that of their parent, or of the stack.
    pub fn dormant(&self) -> &[Topic] {
        &self.dormant
    }

    /// The miniature of the cache as it is, with an LRU cache as its control, if it is one that can be looked into.
    pub fn own(&self) -> Option<&Ensemble> {
        self.ensembles.iter().find(|ensemble| ensemble.topic == Topic::OWN && !ensemble.is_custom())
    }

    /// See [`Recovery::curve`].
    pub fn recovery(&self) -> Vec<(f64, f64)> {
        self.recovery.curve()
    }

    /// About the memory that they take now.
    pub fn allocated(&self, subject: Subject) -> usize {
        let bytes =
            |ensemble: &Ensemble| ensemble.entries() * entry_bytes(ensemble.topic, subject) / ensemble.width().max(1);
        self.ensembles.iter().map(bytes).sum()
    }

    /// The level of the densest sample that any ensemble needs, if the keys that are always sampled are too few.
    pub fn sliced_level(&self, steady: u32) -> Option<u32> {
        let levels =
            self.ensembles.iter().filter(|ensemble| !ensemble.topic.is_variant()).map(|ensemble| ensemble.level);
        levels.min().filter(|&level| level < steady)
    }

    /// Runs these topics from now on. Those that are new begin cold, unless the cache `is_empty`.
    pub fn set_topics(&mut self, topics: Vec<Topic>, is_empty: bool, now: Moment, context: &Context) {
        self.end_loads(0);
        self.pass(now);
        self.ensembles.retain(|ensemble| topics.contains(&ensemble.topic));
        self.dormant.retain(|topic| topics.contains(topic));
        if !topics.contains(&Topic::Emptied) {
            self.recovery = Recovery::new(now.requests);
        }
        let can_fork = context.subject.eviction != Eviction::Custom;
        self.share = share(&topics, context.subject);
        for topic in topics {
            if self.dormant.contains(&topic) || self.ensembles.iter().any(|ensemble| ensemble.topic == topic) {
                continue;
            }
            // The replicas of a trace begin empty, as its cache does, so they differ from the first request on.
            let differs_at_once = context.subject.is_trace && topic.replicas() > 1;
            if topic == Topic::Policies || (can_fork && topic.parent().is_some() && !differs_at_once) {
                self.dormant.push(topic);
            } else {
                let ensemble = self.new_ensemble(topic, self.least_level(topic, context), now, context);
                self.push(ensemble.with_status(if is_empty { Status::Warm } else { Status::Cold }));
            }
        }
        self.set_feed(self.feed, now);
    }

    /// Goes on for a cache that has been resized. What a policy keeps is not what LRU would, so each point of the new
    /// curve starts from the miniature of the cache itself. The topics are to be set afterwards.
    pub fn resize(&mut self, now: Moment, context: &Context) {
        self.end_loads(0);
        self.ensembles.retain(|ensemble| ensemble.status != Status::Standby);
        let own = self
            .ensembles
            .iter()
            .position(|ensemble| ensemble.topic == Topic::OWN)
            .map(|place| self.ensembles.remove(place));
        let quota = self.quota(Topic::OWN);
        let mut resized =
            Vec::from_iter(own.iter().filter_map(|own| own.fork(Topic::OWN, context.subject, quota, now)));
        // One at a time, so that the old and the new are never all there at once.
        for ensemble in std::mem::take(&mut self.ensembles) {
            let source = own.as_ref().filter(|_| ensemble.topic.parent() == Some(Topic::OWN)).unwrap_or(&ensemble);
            resized.extend(source.fork(ensemble.topic, context.subject, self.quota(ensemble.topic), now));
        }
        self.ensembles = resized;
        self.recovery = Recovery::new(now.requests);
    }

    /// Empties every miniature.
    pub fn clear(&mut self, now: Moment, context: &Context) {
        self.end_loads(0);
        self.pass(now);
        self.ensembles.retain(|ensemble| ensemble.status != Status::Standby);
        self.recovery = Recovery::new(now.requests);
        for place in 0..self.ensembles.len() {
            self.replace(place, self.least_level(self.ensembles[place].topic, context), Status::Warm, now, context);
        }
        self.set_feed(self.feed, now);
    }

    #[inline]
    pub fn apply(&mut self, access: &Access, context: &Context) {
        let latency = context.habits.latency();
        let due = self.loads.partition_point(|load| access.at.requests - load.0.at.requests > latency.into());
        self.end_loads((self.loads.len() - due).min(MOST_LOADS - 1));
        self.latest = access.at;
        let mut loading = 0;
        for (_, mask) in self.loads.iter_mut().filter(|load| load.0.tag == access.tag) {
            // Anything but a lookup ends the load.
            loading |= if matches!(access.effect, Effect::Lookup(_)) { *mask } else { std::mem::take(mask) };
        }
        let retries = context.habits.retries_per_miss() > 0.5;
        let control_level = self.control_level();
        let mut control = Control::unsampled(control_level);
        let mut missed = 0;
        for (bit, ensemble) in self.fed_ensembles(access) {
            missed |= ensemble.apply(access, loading >> bit, retries, &mut control) << bit;
        }
        if let Effect::Lookup(Lookup { gap, .. }) = access.effect
            && access.tag.rank() >= self.feed.level
            && access.oversized.is_none()
        {
            let thinner = self.ensembles.iter_mut().filter(|ensemble| ensemble.level > self.feed.level);
            thinner.for_each(|ensemble| ensemble.correct_by_gap(access, gap, self.feed.level, control_level));
        }
        if matches!(access.effect, Effect::Lookup(lookup) if lookup.fills) && missed & !loading != 0 {
            self.loads.push_back((*access, missed & !loading));
        }
    }

    /// Starts the dormant ensembles that may be about to differ from their parents. The stack has had
    /// the `access`, and the miniatures have not.
    #[inline]
    pub fn wake(&mut self, keys: &Keys, access: &Access, context: &Context) {
        if self.dormant.is_empty() {
            return;
        }
        let subject = context.subject;
        let now = access.at;
        let depth = keys.stack.depth();
        while let Some(place) = self.dormant.iter().position(|&topic| {
            let may_expire = |parent: &Ensemble| {
                access.time_to_live.is_some() || parent.may_expire_unlike(topic, subject, now.nanos)
            };
            keys.stack.len() > FEW_KEYS
                || depth >= NEARLY_FULL * topic.capacity(subject).min(subject.capacity) as f64
                || access.oversized.is_some()
                || (topic.is_variant() && self.parent(topic).is_some_and(may_expire))
        }) {
            self.pass(now);
            let topic = self.dormant.remove(place);
            let fork = self.parent(topic).and_then(|parent| parent.fork(topic, subject, self.quota(topic), now));
            let ensemble = fork.unwrap_or_else(|| {
                let mut ensemble = self.new_ensemble(topic, self.least_level(topic, context), now, context);
                if keys.stack.len() <= 2 * FEW_KEYS && keys.is_complete(ensemble.level) {
                    ensemble.seed(keys.held().filter(|key| key.0 != access.tag), now);
                }
                ensemble
            });
            // A fork waits for the loads that its parent waits for.
            let bit = self.bit_of(|_| false);
            let parent_bit = self.bit_of(|ensemble| Some(ensemble.topic) == topic.parent());
            self.loads
                .iter_mut()
                .for_each(|load| load.1 |= (load.1 >> parent_bit & ((1 << ensemble.width()) - 1)) << bit);
            self.push(ensemble);
            self.set_feed(self.feed, now);
        }
    }

    /// Does a bounded amount of upkeep: on about as many entries as one miniature has at most.
    pub fn step(&mut self, now: Moment, context: &Context) {
        self.pass(now);
        if let Some(place) = self.ensembles.iter().position(|ensemble| ensemble.topic == Topic::Emptied) {
            let emptied = &mut self.ensembles[place];
            if self.recovery.advance(emptied.take_counts(), emptied.fill_share() >= NEARLY_FULL, now.requests) {
                let level = emptied.level;
                self.replace(place, level, Status::Warm, now, context);
            }
        }
        let mut place = 0;
        let mut work = 0;
        while place < self.ensembles.len() && work < MOST_ENTRIES / 2 {
            let len = self.ensembles[place].len();
            match self.tend(place, now, context) {
                true => work += len + FEWEST_ENTRIES,
                false => place += 1,
            }
        }
    }

    pub fn set_feed(&mut self, feed: Feed, now: Moment) {
        self.pass(now);
        self.feed = feed;
        let has_control =
            self.ensembles.iter().any(|ensemble| ensemble.topic == Topic::Unchanged && ensemble.status == Status::Warm);
        for ensemble in &mut self.ensembles {
            ensemble.duty = match ensemble.status {
                Status::Standby => 0.0,
                // Nothing cancels the first misses of another lifetime, and it outlasts any slice.
                status if ensemble.topic.is_variant() => {
                    (status == Status::Warm && has_control && ensemble.level >= feed.level).into()
                }
                _ if ensemble.level < feed.level => feed.slice.unwrap_or(0.0),
                _ => 1.0,
            };
        }
    }

    /// What each miniature has counted since the last restart, up to so many `requests`.
    pub fn comparisons(&self, requests: u64) -> Vec<(Question, Comparison)> {
        let all = self
            .ensembles
            .iter()
            .flat_map(|ensemble| ensemble.comparisons(requests - self.passed, self.control_level()));
        all.filter(|((topic, _), counts)| counts.requests > 0.0 && *topic != Topic::Emptied).collect()
    }

    pub fn restart_counts(&mut self, now: Moment) {
        self.pass(now);
        self.ensembles.iter_mut().for_each(Ensemble::restart_counts);
    }

    /// Tells whether it did any work, after which there may be more.
    fn tend(&mut self, place: usize, now: Moment, context: &Context) -> bool {
        if self.prewarm(place, now, context) {
            return true;
        }
        let Ensemble { topic, level, .. } = self.ensembles[place];
        let len = self.ensembles[place].len();
        let least = self.least_level(topic, context);
        let quota = self.quota(topic);
        let other = (0..self.ensembles.len()).find(|&other| other != place && self.ensembles[other].topic == topic);
        // A cache may fill at any time, unless its lifetime keeps it small.
        let expected = if topic.is_variant() && topic != Topic::Emptied {
            len
        } else {
            len.max(context.entries(topic.capacity(context.subject)) as usize >> level)
        };
        let ensemble = &mut self.ensembles[place];
        let thinnest = LEVELS as u32 - 1;
        if let Some(is_done) = ensemble.refit_one(now.nanos) {
            // Expired entries have gone first. With too few of those it would be back here at once.
            if is_done && ensemble.len() > quota - quota / 8 {
                ensemble.thin_to((level + 1).min(thinnest), context.subject);
            }
            return true;
        }
        if ensemble.is_custom() && (level < least || len > 2 * quota) {
            let status = if ensemble.status == Status::Standby { Status::Standby } else { Status::Cold };
            self.replace(place, least.max(level + 1).min(thinnest), status, now, context);
            return true;
        } else if level < least || (len > quota && !ensemble.is_custom()) {
            // Only a miniature of another lifetime has no control, and so may be full of expired entries alone.
            let for_memory = if len > quota && !topic.is_variant() { level + 1 } else { level };
            ensemble.thin_to(for_memory.max(least).min(thinnest), context.subject);
            return self.tend(place, now, context);
        } else if ensemble.status == Status::Cold && ensemble.has_warmed_up(now) {
            ensemble.status = Status::Warm;
        } else if let (Status::Standby, Some(older)) = (ensemble.status, other) {
            let is_ready = ensemble.has_warmed_up(now);
            let is_denser = level < self.ensembles[older].level;
            if is_ready || !is_denser {
                self.end_loads(0);
                let mut standby = self.ensembles.remove(place);
                if is_denser {
                    standby.succeed(&self.ensembles[older]);
                    standby.prewarmed_at = self.ensembles[older].prewarmed_at;
                    self.ensembles[older] = standby.with_status(Status::Warm);
                }
                return true;
            }
        } else if other.is_none() && level > least && expected <= quota / 3 {
            // Twice as many keys then leave a third of the quota free, so the new one is not thinned again at once.
            let denser = level.saturating_sub((quota / expected.max(1)).ilog2()).max(least);
            let standby = self.new_ensemble(topic, denser, now, context);
            self.push(standby.with_status(Status::Standby));
            return true;
        }
        false
    }

    /// A replica of a running cache is to be warm, and by itself would take many times as long to get there. So it starts
    /// again from the contents of the cache once that is full, and under a policy that learns also as the cache matures.
    /// Tells whether it did.
    fn prewarm(&mut self, place: usize, now: Moment, context: &Context) -> bool {
        let ensemble = &self.ensembles[place];
        if ensemble.topic.replicas() == 1 || ensemble.status == Status::Standby || context.subject.is_trace {
            return false;
        }
        let maturity = self.recovery.maturity();
        let is_full = |ensemble: &Ensemble| ensemble.fill_share() >= NEARLY_FULL;
        let is_warm = ensemble.has_outlived_a_lifetime(now) || (maturity == 0 && is_full(ensemble));
        if is_warm || ensemble.prewarmed_at >= Some(maturity) {
            return false;
        }
        let parent = self.parent(ensemble.topic).filter(|parent| is_full(parent));
        let Some(mut fork) =
            parent.and_then(|parent| parent.fork(ensemble.topic, context.subject, self.quota(ensemble.topic), now))
        else {
            return false;
        };
        fork.succeed(ensemble);
        fork.prewarmed_at = Some(maturity);
        self.ensembles[place] = fork;
        true
    }

    /// The level of the densest sample that a topic is to have.
    fn least_level(&self, topic: Topic, context: &Context) -> u32 {
        let subject = context.subject;
        let entries = context.entries(topic.capacity(subject));
        let level_with = |sampled: usize| ((entries / sampled as f64) as u64).max(1).ilog2().min(LEVELS as u32 - 1);
        // A small cache needs a denser sample than the traffic allows. But it also forgets quickly, so slices will do.
        let is_enough = topic.is_variant() || level_with(FEWEST_ENTRIES * topic.importance().min(2)) >= self.feed.level;
        let useful = if is_enough { self.feed.level } else { level_with(FEWEST_ENTRIES * topic.importance()) };
        // The user's miniatures cannot be thinned, so they begin as thin as a full cache needs.
        let is_custom = subject.eviction == Eviction::Custom && topic != Topic::Policies;
        useful.max(if is_custom { level_with(self.quota(topic) / 2) } else { 0 })
    }

    fn quota(&self, topic: Topic) -> usize {
        (self.share * topic.importance()).clamp(1, MOST_ENTRIES)
    }

    fn parent(&self, topic: Topic) -> Option<&Ensemble> {
        self.ensembles.iter().find(|ensemble| Some(ensemble.topic) == topic.parent())
    }

    fn push(&mut self, ensemble: Ensemble) {
        debug_assert!(self.bit_of(|_| false) + ensemble.width() < u128::BITS as usize);
        self.ensembles.reserve_exact(1);
        self.ensembles.push(ensemble);
    }

    fn new_ensemble(&self, topic: Topic, level: u32, now: Moment, context: &Context) -> Ensemble {
        Ensemble::new(topic, level, now, context, self.custom.as_ref(), self.seed)
    }

    fn replace(&mut self, place: usize, level: u32, status: Status, now: Moment, context: &Context) {
        let mut new = self.new_ensemble(self.ensembles[place].topic, level, now, context);
        new.succeed(&self.ensembles[place]);
        self.ensembles[place] = new.with_status(status);
    }

    /// The ensembles that see a key now, each with the bit of its first miniature.
    #[inline]
    fn fed_ensembles(&mut self, access: &Access) -> impl Iterator<Item = (usize, &mut Ensemble)> {
        let rank = if access.oversized.is_some() { u32::MAX } else { access.tag.rank() };
        let least = if self.feed.slice.is_some() { 0 } else { self.feed.level };
        let bits = self
            .ensembles
            .iter_mut()
            .scan(0, |next, ensemble| Some((std::mem::replace(next, *next + ensemble.width()), ensemble)));
        bits.filter(move |(_, ensemble)| (least..=rank).contains(&ensemble.level))
    }

    /// The bit of the first ensemble that is wanted, or else the first free one.
    fn bit_of(&self, is_wanted: impl Fn(&Ensemble) -> bool) -> usize {
        self.ensembles.iter().take_while(|ensemble| !is_wanted(ensemble)).map(Ensemble::width).sum()
    }

    /// Lets the miniatures store the keys of the oldest loads, until only so many are `left`.
    #[inline]
    fn end_loads(&mut self, left: usize) {
        while self.loads.len() > left
            && let Some((mut access, mask)) = self.loads.pop_front()
        {
            // It ended before this event, perhaps long before.
            access.at = self.latest;
            for (bit, ensemble) in self.fed_ensembles(&access).take_while(|_| mask != 0) {
                ensemble.fill(&access, mask >> bit);
            }
        }
    }

    fn control_level(&self) -> u32 {
        self.ensembles.iter().find(|ensemble| ensemble.topic == Topic::Unchanged).map_or(0, |ensemble| ensemble.level)
    }

    fn pass(&mut self, now: Moment) {
        let requests = now.requests - self.passed;
        let control_level = self.control_level();
        self.passed = now.requests;
        self.ensembles.iter_mut().filter(|_| requests > 0).for_each(|ensemble| ensemble.pass(requests, control_level));
    }
}

/// The entries of a miniature of the least importance, if these topics share the memory.
fn share(topics: &[Topic], subject: Subject) -> usize {
    let bytes: usize = topics.iter().map(|&topic| topic.importance() * entry_bytes(topic, subject)).sum();
    BYTES / bytes.max(1)
}

/// The memory of one entry in each miniature of a topic.
fn entry_bytes(topic: Topic, subject: Subject) -> usize {
    // An entry has three words for its tag, its links and its place in the index. A control has no deadlines.
    let idles = subject.limits.is_some_and(|limits| limits.idle != NEVER);
    let deadlines = usize::from(subject.limits.is_some() || topic.is_variant() || subject.refresh_after().is_some())
        + usize::from(idles);
    let words = |member: Option<_>| 3 + usize::from(subject.is_weighted) + member.map_or(0, |_| deadlines);
    topic.members(subject).into_iter().map(words).sum::<usize>() * size_of::<u64>()
}
