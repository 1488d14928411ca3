//! Which miniatures run, and on which samples, within one budget of memory.
//!
//! Each [`Group`] follows as many keys as its share of the memory holds, and thins its sample when it outgrows that. A
//! sample cannot be made denser, so for that a second group warms up beside the first, and then replaces it.

use std::collections::VecDeque;
use std::sync::Arc;

use super::custom::Custom;
use super::event::{Access, Effect, Moment};
use super::group::{Control, FEWEST_ENTRIES, Group, Status};
use super::keys::{Context, Keys};
use super::lifetime::NEVER;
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
    groups: Vec<Group>,
    /// The entries of a miniature of the least importance.
    share: usize,
    /// The lookups whose key some miniatures are waiting to store, with a bit for each of those. The oldest first.
    loads: VecDeque<(Access, u128)>,
    custom: Option<Arc<Custom>>,
    seed: u64,
    feed: Feed,
    /// The request count up to which the groups have let time go by.
    passed: u64,
    /// That of the last access.
    latest: Moment,
}

impl Miniatures {
    pub fn new(custom: Option<Arc<Custom>>, seed: u64, now: Moment) -> Self {
        Self {
            dormant: Vec::new(),
            groups: Vec::new(),
            share: 0,
            loads: VecDeque::new(),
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

    /// The level of the densest sample that any group needs, if the keys that are always sampled are too few.
    pub fn sliced_level(&self, steady: u32) -> Option<u32> {
        let levels = self.groups.iter().filter(|group| !group.topic.is_lifetime()).map(|group| group.level);
        levels.min().filter(|&level| level < steady)
    }

    /// Runs these topics from now on. Those that are new begin cold, unless the cache `is_empty`.
    pub fn set_topics(&mut self, topics: Vec<Topic>, is_empty: bool, now: Moment, context: &Context) {
        self.end_loads(0);
        self.pass(now);
        self.groups.retain(|group| topics.contains(&group.topic));
        self.dormant.retain(|topic| topics.contains(topic));
        let can_fork = context.subject.eviction != Eviction::Custom;
        self.share = share(&topics, context.subject);
        for topic in topics {
            if self.dormant.contains(&topic) || self.groups.iter().any(|group| group.topic == topic) {
                continue;
            } else if topic == Topic::Policies || (can_fork && topic.parent().is_some()) {
                self.dormant.push(topic);
            } else {
                let group = self.new_group(topic, self.least_level(topic, context), now, context);
                self.push(group.with_status(if is_empty { Status::Warm } else { Status::Cold }));
            }
        }
        self.set_feed(self.feed, now);
    }

    /// Goes on for a cache that has been resized. What a policy keeps is not what LRU would, so each point of the new
    /// curve starts from the miniature of the cache itself. The topics are to be set afterwards.
    pub fn resize(&mut self, now: Moment, context: &Context) {
        self.end_loads(0);
        self.groups.retain(|group| group.status != Status::Standby);
        let own = self.groups.iter().position(|group| group.topic == Topic::OWN).map(|place| self.groups.remove(place));
        let quota = self.quota(Topic::OWN);
        let mut resized =
            Vec::from_iter(own.iter().filter_map(|own| own.fork(Topic::OWN, context.subject, quota, now.nanos)));
        // One at a time, so that the old and the new are never all there at once.
        for group in std::mem::take(&mut self.groups) {
            let source = own.as_ref().filter(|_| group.topic.parent() == Some(Topic::OWN)).unwrap_or(&group);
            resized.extend(source.fork(group.topic, context.subject, self.quota(group.topic), now.nanos));
        }
        self.groups = resized;
    }

    /// Empties every miniature.
    pub fn clear(&mut self, now: Moment, context: &Context) {
        self.end_loads(0);
        self.pass(now);
        self.groups.retain(|group| group.status != Status::Standby);
        for place in 0..self.groups.len() {
            self.replace(place, self.least_level(self.groups[place].topic, context), Status::Warm, now, context);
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
        let mut control = Control::unsampled(self.control_level());
        let mut missed = 0;
        for (bit, group) in self.fed_groups(access) {
            missed |= group.apply(access, loading >> bit, retries, &mut control) << bit;
        }
        if matches!(access.effect, Effect::Lookup(lookup) if lookup.fills) && missed & !loading != 0 {
            self.loads.push_back((*access, missed & !loading));
        }
    }

    /// Starts the dormant groups that may be about to differ from their parents. The stack has had
    /// the `access`, and the miniatures have not.
    #[inline]
    pub fn wake(&mut self, keys: &Keys, access: &Access, context: &Context) {
        if self.dormant.is_empty() {
            return;
        }
        let (subject, now, depth) = (context.subject, access.at, keys.stack.depth());
        while let Some(place) = self.dormant.iter().position(|&topic| {
            let may_expire =
                |parent: &Group| access.time_to_live.is_some() || parent.may_expire_unlike(topic, subject, now.nanos);
            keys.stack.len() > FEW_KEYS
                || depth >= NEARLY_FULL * topic.capacity(subject) as f64
                || access.oversized.is_some()
                || (topic.is_lifetime() && self.parent(topic).is_some_and(may_expire))
        }) {
            self.pass(now);
            let topic = self.dormant.remove(place);
            let fork = self.parent(topic).and_then(|parent| parent.fork(topic, subject, self.quota(topic), now.nanos));
            let group = fork.unwrap_or_else(|| {
                let mut group = self.new_group(topic, self.least_level(topic, context), now, context);
                if keys.stack.len() <= 2 * FEW_KEYS && keys.is_complete(group.level) {
                    group.seed(keys.held().filter(|key| key.0 != access.tag), now);
                }
                group
            });
            // A fork waits for the loads that its parent waits for.
            let (bit, parent_bit) = (self.bit_of(|_| false), self.bit_of(|group| Some(group.topic) == topic.parent()));
            self.loads.iter_mut().for_each(|load| load.1 |= (load.1 >> parent_bit & ((1 << group.width()) - 1)) << bit);
            self.push(group);
            self.set_feed(self.feed, now);
        }
    }

    /// Does a bounded amount of upkeep: on about as many entries as one miniature has at most.
    pub fn step(&mut self, now: Moment, context: &Context) {
        self.pass(now);
        let (mut place, mut work) = (0, 0);
        while place < self.groups.len() && work < MOST_ENTRIES / 2 {
            let len = self.groups[place].len();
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
            self.groups.iter().any(|group| group.topic == Topic::OwnLifetime && group.status == Status::Warm);
        for group in &mut self.groups {
            group.duty = match group.status {
                Status::Standby => 0.0,
                // Nothing cancels the first misses of another lifetime, and it outlasts any slice.
                status if group.topic.is_lifetime() => {
                    (status == Status::Warm && has_control && group.level >= feed.level).into()
                }
                _ if group.level < feed.level => feed.slice.unwrap_or(0.0),
                _ => 1.0,
            };
        }
    }

    /// What each miniature has counted since the last restart, up to so many `requests`.
    pub fn comparisons(&self, requests: u64) -> Vec<(Question, Comparison)> {
        let all = self.groups.iter().flat_map(|group| group.comparisons(requests - self.passed, self.control_level()));
        all.filter(|(_, counts)| counts.requests > 0.0).collect()
    }

    pub fn restart_counts(&mut self, now: Moment) {
        self.pass(now);
        self.groups.iter_mut().for_each(Group::restart_counts);
    }

    /// Tells whether it did any work, after which there may be more.
    fn tend(&mut self, place: usize, now: Moment, context: &Context) -> bool {
        let Group { topic, level, .. } = self.groups[place];
        let len = self.groups[place].len();
        let (least, quota) = (self.least_level(topic, context), self.quota(topic));
        let other = (0..self.groups.len()).find(|&other| other != place && self.groups[other].topic == topic);
        // A cache may fill at any time, unless its lifetime keeps it small.
        let expected = if topic.is_lifetime() {
            len
        } else {
            len.max(context.entries(topic.capacity(context.subject)) as usize >> level)
        };
        let (group, thinnest) = (&mut self.groups[place], LEVELS as u32 - 1);
        if let Some(is_done) = group.refit_one(now.nanos) {
            // Expired entries have gone first. With too few of those it would be back here at once.
            if is_done && group.len() > quota - quota / 8 {
                group.thin_to((level + 1).min(thinnest), context.subject);
            }
            return true;
        }
        if group.is_custom() && (level < least || len > 2 * quota) {
            let status = if group.status == Status::Standby { Status::Standby } else { Status::Cold };
            self.replace(place, least.max(level + 1).min(thinnest), status, now, context);
            return true;
        } else if level < least || (len > quota && !group.is_custom()) {
            // Only a miniature of another lifetime has no control, and so may be full of expired entries alone.
            let for_memory = if len > quota && !topic.is_lifetime() { level + 1 } else { level };
            group.thin_to(for_memory.max(least).min(thinnest), context.subject);
            return self.tend(place, now, context);
        } else if group.status == Status::Cold && group.has_warmed_up(now) {
            group.status = Status::Warm;
        } else if let (Status::Standby, Some(older)) = (group.status, other) {
            let (is_ready, is_denser) = (group.has_warmed_up(now), level < self.groups[older].level);
            if is_ready || !is_denser {
                self.end_loads(0);
                let mut standby = self.groups.remove(place);
                if is_denser {
                    standby.succeed(&self.groups[older]);
                    self.groups[older] = standby.with_status(Status::Warm);
                }
                return true;
            }
        } else if other.is_none() && level > least && expected <= quota / 3 {
            let denser = level.saturating_sub((quota / expected.max(1)).ilog2()).max(least);
            let standby = self.new_group(topic, denser, now, context);
            self.push(standby.with_status(Status::Standby));
            return true;
        }
        false
    }

    /// The level of the densest sample that a topic is to have.
    fn least_level(&self, topic: Topic, context: &Context) -> u32 {
        let subject = context.subject;
        let entries = context.entries(topic.capacity(subject));
        let level_with = |sampled: usize| ((entries / sampled as f64) as u64).max(1).ilog2().min(LEVELS as u32 - 1);
        // A small cache needs a denser sample than the traffic allows. But it also forgets quickly, so slices will do.
        let is_enough =
            topic.is_lifetime() || level_with(FEWEST_ENTRIES * topic.importance().min(2)) >= self.feed.level;
        let useful = if is_enough { self.feed.level } else { level_with(FEWEST_ENTRIES * topic.importance()) };
        // The user's miniatures cannot be thinned, so they begin as thin as a full cache needs.
        let is_custom = subject.eviction == Eviction::Custom && topic != Topic::Policies;
        useful.max(if is_custom { level_with(self.quota(topic) / 2) } else { 0 })
    }

    fn quota(&self, topic: Topic) -> usize {
        (self.share * topic.importance()).clamp(1, MOST_ENTRIES)
    }

    fn parent(&self, topic: Topic) -> Option<&Group> {
        self.groups.iter().find(|group| Some(group.topic) == topic.parent())
    }

    fn push(&mut self, group: Group) {
        debug_assert!(self.bit_of(|_| false) + group.width() < u128::BITS as usize);
        self.groups.reserve_exact(1);
        self.groups.push(group);
    }

    fn new_group(&self, topic: Topic, level: u32, now: Moment, context: &Context) -> Group {
        Group::new(topic, level, now, context, self.custom.as_ref(), self.seed)
    }

    fn replace(&mut self, place: usize, level: u32, status: Status, now: Moment, context: &Context) {
        let mut new = self.new_group(self.groups[place].topic, level, now, context);
        new.succeed(&self.groups[place]);
        self.groups[place] = new.with_status(status);
    }

    /// The groups that see a key now, each with the bit of its first miniature.
    #[inline]
    fn fed_groups(&mut self, access: &Access) -> impl Iterator<Item = (usize, &mut Group)> {
        let rank = if access.oversized.is_some() { u32::MAX } else { access.tag.rank() };
        let least = if self.feed.slice.is_some() { 0 } else { self.feed.level };
        let bits =
            self.groups.iter_mut().scan(0, |next, group| Some((std::mem::replace(next, *next + group.width()), group)));
        bits.filter(move |(_, group)| (least..=rank).contains(&group.level))
    }

    /// The bit of the first group that is wanted, or else the first free one.
    fn bit_of(&self, is_wanted: impl Fn(&Group) -> bool) -> usize {
        self.groups.iter().take_while(|group| !is_wanted(group)).map(Group::width).sum()
    }

    /// Lets the miniatures store the keys of the oldest loads, until only so many are `left`.
    #[inline]
    fn end_loads(&mut self, left: usize) {
        while self.loads.len() > left
            && let Some((mut access, mask)) = self.loads.pop_front()
        {
            // It ended before this event, perhaps long before.
            access.at = self.latest;
            for (bit, group) in self.fed_groups(&access).take_while(|_| mask != 0) {
                group.fill(&access, mask >> bit);
            }
        }
    }

    fn control_level(&self) -> u32 {
        self.groups.iter().find(|group| group.topic == Topic::OwnLifetime).map_or(0, |group| group.level)
    }

    fn pass(&mut self, now: Moment) {
        let (requests, control_level) = (now.requests - self.passed, self.control_level());
        self.passed = now.requests;
        self.groups.iter_mut().filter(|_| requests > 0).for_each(|group| group.pass(requests, control_level));
    }
}

/// The entries of a miniature of the least importance, if these topics share the memory.
fn share(topics: &[Topic], subject: Subject) -> usize {
    let bytes = |topic: &Topic| {
        // An entry has three words for its tag, its links and its place in the index. A control has no deadlines.
        let idles = subject.limits.is_some_and(|limits| limits.idle != NEVER);
        let deadlines = usize::from(subject.limits.is_some() || topic.is_lifetime()) + usize::from(idles);
        let words = |member: Option<_>| 3 + usize::from(subject.is_weighted) + member.map_or(0, |_| deadlines);
        topic.importance() * topic.members(subject).into_iter().map(words).sum::<usize>() * size_of::<u64>()
    };
    BYTES / topics.iter().map(bytes).sum::<usize>().max(1)
}
