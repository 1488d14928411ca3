//! The miniatures of one topic on one sample of keys, and what they have counted.

use std::sync::Arc;

use super::custom::Custom;
use super::event::{Access, Effect, Lookup, Moment};
use super::keys::Context;
use super::lifetime::{Limits, NANOS_PER_SECOND, NEVER};
use super::moka::Moka;
use super::scaled::ScaledCache;
use super::simulator::{Dimensions, Simulator, Value};
use super::subject::Subject;
use super::tally::Comparison;
use super::topic::{Question, Topic};
use crate::policy::{AnyOrder, Eviction};
use crate::sketch::{LEVELS, Tag, scale};
use crate::split_mix::scramble;

/// A miniature that lacks some history is trusted after so many lookups for each of its entries. It has then turned over
/// once, or else misses under an eighth of them.
const WARM_UP: u64 = 8;
/// A sample of fewer entries says too little of the cache.
pub(super) const FEWEST_ENTRIES: usize = 32;
/// A guess is judged by about so many of its last misses, for a standard error of at most 0.02.
const TRUST_MISSES: f32 = 256.0;
/// Stands for no time to live, so that a deadline still tells when its value was stored. It is 292 years.
const FOREVER: u64 = NEVER / 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Status {
    /// It lacks some history, and there is no better one.
    Cold,
    /// It is warming up, to replace a thinner one.
    Standby,
    Warm,
}

/// What a control made of a lookup.
#[derive(Clone, Copy)]
pub(super) struct Control {
    level: u32,
    has_missed: bool,
}

impl Control {
    /// That of a key that a control at this level does not see.
    pub fn unsampled(level: u32) -> Self {
        Self { level, has_missed: false }
    }
}

struct Member {
    /// `None` for the control.
    eviction: Option<Eviction>,
    simulator: Box<dyn Simulator>,
    /// Whether the simulator still has the keys of a denser sample, or entries that have expired.
    needs_refit: bool,
    counts: Comparison,
}

pub(super) struct Ensemble {
    pub topic: Topic,
    /// That of its sample.
    pub level: u32,
    pub status: Status,
    /// The requests that each one stands for while it is counted, or 0.
    pub duty: f32,
    dimensions: Dimensions,
    limits: Limits,
    stretch: f64,
    refresh_after: u64,
    members: Vec<Member>,
    began: Moment,
    lookups: u64,
    /// The share of the misses that [`chance_to_miss`] has lately foretold which did happen.
    trust: f32,
    /// The request count from which on a replica has had only its share.
    routed_since: u64,
    /// For a replica, how mature the cache was when it last started again from the cache's contents.
    pub prewarmed_at: Option<u32>,
}

impl Ensemble {
    /// Empty ones. The user's miniatures are left out if they cannot be made.
    pub fn new(
        topic: Topic,
        level: u32,
        now: Moment,
        context: &Context,
        custom: Option<&Arc<Custom>>,
        seed: u64,
    ) -> Self {
        let subject = context.subject;
        let dimensions = Dimensions::new(topic.capacity(subject), level, subject);
        let member = |eviction: Option<Eviction>| {
            let simulator: Box<dyn Simulator> = match eviction.unwrap_or(Eviction::Lru) {
                Eviction::Moka => Box::new(Moka::new(dimensions, subject.has_system_clock)),
                Eviction::Custom => Box::new(custom?.simulator(dimensions.capacity)),
                Eviction::QuickCache => Box::new(ScaledCache::new(AnyOrder::hot_cold(dimensions.capacity), dimensions)),
                ours => {
                    let order =
                        AnyOrder::new(ours.policy(context.working_set_window())?, scramble(seed ^ now.requests));
                    Box::new(ScaledCache::new(order, dimensions))
                }
            };
            Some(Member { eviction, simulator, needs_refit: false, counts: Comparison::default() })
        };
        let mut members = Vec::from_iter(topic.members(subject).into_iter().filter_map(member));
        members.shrink_to_fit();
        let limits = limits(topic, subject);
        Self {
            topic,
            level,
            status: Status::Cold,
            duty: 0.0,
            dimensions,
            limits,
            stretch: topic.stretch(subject),
            refresh_after: topic.refresh_after(subject).unwrap_or(NEVER),
            members,
            began: now,
            lookups: 0,
            trust: 1.0,
            routed_since: now.requests,
            prewarmed_at: None,
        }
    }

    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    /// Stores all that the cache has been given so far, which makes it warm.
    pub fn seed(&mut self, keys: impl Iterator<Item = (Tag, u64)>, at: Moment) {
        let level = self.level;
        for (tag, weight) in keys.filter(|key| key.0.rank() >= level) {
            self.apply(&Access::new(tag, at, Effect::Write, weight), 0, false, &mut Control::unsampled(0));
        }
        self.status = Status::Warm;
    }

    pub fn is_custom(&self) -> bool {
        self.members.iter().any(|member| member.eviction == Some(Eviction::Custom))
    }

    /// A copy for another topic or capacity, as if the cache had just been changed so, with at most so many `entries`.
    /// The user's miniatures have none.
    pub fn fork(&self, topic: Topic, subject: Subject, entries: usize, now: Moment) -> Option<Self> {
        let level = (self.level + self.len().div_ceil(entries).next_power_of_two().ilog2()).min(LEVELS as u32 - 1);
        let dimensions = Dimensions::new(topic.capacity(subject), level, subject);
        let limits = limits(topic, subject);
        let fork = |member: &Member| {
            let mut simulator = member.simulator.duplicate()?;
            simulator.change_limits(self.limits, limits);
            simulator.refit(dimensions, now.nanos);
            Some(Member { simulator, needs_refit: false, ..*member })
        };
        let mut members: Vec<_> = self.members.iter().map(fork).collect::<Option<_>>()?;
        members.shrink_to_fit();
        let routed_since = if topic == self.topic { self.routed_since } else { now.requests };
        let (stretch, refresh_after) = (topic.stretch(subject), topic.refresh_after(subject).unwrap_or(NEVER));
        Some(Self { topic, level, dimensions, limits, stretch, refresh_after, members, routed_since, ..*self })
    }

    /// Whether a copy of it for another topic would by `now` have let an entry expire that it has not, or the reverse.
    pub fn may_expire_unlike(&self, topic: Topic, subject: Subject, now: u64) -> bool {
        let first = self.limits.first().min(topic.limits(subject).first());
        now - self.began.nanos >= first.min(topic.refresh_after(subject).unwrap_or(NEVER))
    }

    /// Its miniatures, each of which has a bit in a mask.
    pub fn width(&self) -> usize {
        self.members.len()
    }

    /// The entries of the largest.
    pub fn len(&self) -> usize {
        self.members.iter().map(|member| member.simulator.len()).max().unwrap_or(0)
    }

    /// The entries of all of them.
    pub fn entries(&self) -> usize {
        self.members.iter().map(|member| member.simulator.len()).sum()
    }

    /// 1 if the cache's own policy holds the key and its control does not, -1 for the reverse, and otherwise 0.
    pub fn holds_beyond_control(&self, tag: Tag, at: Moment) -> f64 {
        let sign = |member: &Member| if member.eviction.is_some() { 1.0 } else { -1.0 };
        self.members.iter().filter(|member| member.simulator.holds(tag, at)).map(sign).sum()
    }

    /// Gives a bit for each miniature that has missed a lookup. Those in the mask `loading` are waiting for the key.
    #[inline]
    pub fn apply(&mut self, access: &Access, loading: u128, retries: bool, variant_control: &mut Control) -> u128 {
        let Access { tag, effect, .. } = *access;
        if let Effect::Lookup(lookup) = effect {
            return self.look_up(access, lookup, retries, variant_control);
        }
        let value = self.value(access);
        let (is_routed, at) = self.route(access);
        for (bit, Member { eviction, simulator, .. }) in self.members.iter_mut().enumerate() {
            let value = if eviction.is_some() { value } else { Value { limits: Limits::NONE, ..value } };
            match effect {
                _ if eviction.is_none() && !access.is_held => simulator.remove(tag),
                Effect::Write if is_routed => simulator.store(tag, value, at),
                Effect::Restore(queued) => simulator.restore(tag, value, queued, at),
                Effect::Answer { is_awaited }
                    if loading >> bit & 1 == 1 || (is_awaited && is_routed && !simulator.holds(tag, at)) =>
                {
                    simulator.store(tag, value, at);
                }
                Effect::Answer { .. } if access.is_reweighed => simulator.reweigh(tag, value.weight),
                Effect::Remove => simulator.remove(tag),
                Effect::Answer { .. } | Effect::Write | Effect::Lookup(_) => {}
            }
        }
        0
    }

    /// Takes a part of its sample's error out of a variant's misses. It is given every lookup of the denser `stack_level`.
    ///
    /// The `gap` since a key's last lookup gives a guess at its miss. That guess is added for all keys and taken off for the
    /// sampled ones, which cancels on average for any traffic, and cancels the sample's error as far as the guess is good.
    #[inline]
    pub fn correct_by_gap(&mut self, access: &Access, gap: Option<f32>, stack_level: u32, control_level: u32) {
        let guess = match self.topic {
            // A hot key misses once in each lifetime and replica. If requests come at random, one that comes `x` lifetimes
            // after the last misses with the chance `1 - exp(-n x)` among `n` replicas.
            Topic::Replicas(replicas) => {
                let lifetime = self.value(access).limits.first();
                let Some(gap) = gap.filter(|_| lifetime < FOREVER && self.refresh_after == NEVER) else { return };
                let alone = (-gap / lifetime as f32).exp();
                alone - alone.powi(replicas.into())
            }
            // Few entries live under a short lifetime, so its sample is denser than its control's, which then explains only
            // a part of its error.
            Topic::Lifetime(_) | Topic::Stretched(_) if self.level < control_level => {
                let explained = (scale(self.level) - 1.0) / (scale(control_level) - 1.0);
                (1.0 - explained as f32) * self.trust * chance_to_miss(gap, self.value(access).limits)
            }
            _ => return,
        };
        let surplus = scale(stack_level) - if access.tag.rank() >= self.level { scale(self.level) } else { 0.0 };
        if let Some(member) = self.members.first_mut() {
            member.counts.misses += self.duty * surplus as f32 * guess;
        }
    }

    /// Stores a value in the miniatures of a mask.
    pub fn fill(&mut self, access: &Access, mask: u128) {
        let value = self.value(access);
        let (_, at) = self.route(access);
        for (_, member) in self.members.iter_mut().enumerate().filter(|(bit, _)| mask >> bit & 1 == 1) {
            member.simulator.store(access.tag, value, at);
        }
    }

    #[inline]
    fn look_up(&mut self, access: &Access, lookup: Lookup, retries: bool, variant_control: &mut Control) -> u128 {
        let tag = access.tag;
        let value = self.value(access);
        let (is_routed, at) = self.route(access);
        let mut control = *variant_control;
        let mut missed = 0;
        self.lookups += u64::from(is_routed);
        for (bit, Member { eviction, simulator, counts, .. }) in self.members.iter_mut().enumerate() {
            // Idling is the same at every capacity, so the stack sees to it for a miniature that cannot.
            if lookup.has_idled && *eviction == Some(Eviction::Custom) {
                simulator.remove(tag);
            }
            let deadline = if is_routed {
                simulator.lookup(tag, at).or_else(|| retries.then(|| simulator.lookup(tag, at))?)
            } else {
                // All replicas are alike, so this one can say whether another would have hit.
                simulator.wait_until(at);
                simulator.holds(tag, at).then_some(NEVER)
            };
            if access.is_reweighed && deadline.is_some() {
                simulator.reweigh(tag, value.weight);
            }
            let Some(eviction) = *eviction else {
                control = Control { level: self.level, has_missed: lookup.stack_misses.unwrap_or(deadline.is_none()) };
                match (access.is_held, deadline) {
                    (true, None) => simulator.store(tag, Value { limits: Limits::NONE, ..value }, at),
                    (false, Some(_)) => simulator.remove(tag),
                    _ => {}
                }
                continue;
            };
            if self.topic == Topic::Unchanged && self.status != Status::Standby {
                control = Control { level: self.level, has_missed: deadline.is_none() };
                *variant_control = control;
            }
            let has_lapsed = lookup.has_lapsed && eviction == Eviction::WorkingSet && !self.topic.is_variant();
            let [count, control_count] = [self.level, self.level.max(control.level)]
                .map(|level| self.duty * scale(access.oversized.unwrap_or(level)) as f32);
            let control_misses = if control.has_missed || has_lapsed { control_count } else { 0.0 };
            counts.control_misses += control_misses;
            if let Some(deadline) = deadline {
                let age = at.nanos.saturating_sub(deadline.saturating_sub(value.limits.live));
                counts.hits += count;
                counts.ages += count * age as f32 / NANOS_PER_SECOND as f32;
                if age >= self.refresh_after
                    && deadline != NEVER
                    && (lookup.may_reload || self.topic == Topic::Refreshed)
                {
                    counts.reloads += count;
                    simulator.store(tag, value, at);
                }
            } else {
                missed |= u128::from(is_routed) << bit;
                counts.misses += count;
                counts.shared_misses += control_misses;
                counts.waits += count * f32::from(lookup.is_waiting);
            }
        }
        if matches!(self.topic, Topic::Lifetime(_) | Topic::Stretched(_)) {
            let chance = chance_to_miss(lookup.gap, value.limits);
            self.trust += chance * (f32::from(missed != 0) - self.trust) / TRUST_MISSES;
        }
        missed
    }

    /// Whether an access goes to the replica that it stands for, and the time as that one counts its requests.
    #[inline]
    fn route(&self, access: &Access) -> (bool, Moment) {
        let Topic::Replicas(replicas) = self.topic else { return (true, access.at) };
        let draw = scramble(access.at.requests.rotate_left(u32::BITS) ^ u64::from(access.tag.0));
        let routed = access.at.requests.saturating_sub(self.routed_since) >> replicas.ilog2();
        (draw & u64::from(replicas - 1) == 0, Moment { requests: self.routed_since + routed, ..access.at })
    }

    #[inline]
    fn value(&self, access: &Access) -> Value {
        let own = access.time_to_live.filter(|_| self.topic != Topic::NoExpiry);
        let live = own.map_or(self.limits.live, |own| ((own.get() as f64 * self.stretch) as u64).clamp(1, FOREVER));
        Value { weight: self.dimensions.scaled_weight(access), limits: Limits { live, ..self.limits } }
    }

    /// What each miniature has counted, with so many more `requests` gone by.
    pub fn comparisons(&self, requests: u64, control_level: u32) -> impl Iterator<Item = (Question, Comparison)> {
        self.members.iter().filter_map(move |member| {
            let requests = self.duty * requests as f32;
            let len = member.simulator.len().max(self.members[0].simulator.len());
            let control_level = if self.topic.is_variant() { control_level.max(self.level) } else { self.level };
            let mut counts = member.counts;
            counts += Comparison {
                requests,
                scale: requests * self.duty * scale(self.level) as f32,
                control_scale: requests * self.duty * scale(control_level) as f32,
                size_variance: requests * (1.0 - 1.0 / scale(self.level) as f32) / (len + 1) as f32,
                full: requests * f32::from(self.is_half_full()),
                partial: requests * f32::from(self.duty > 1.0 || self.status == Status::Cold),
                ..Comparison::default()
            };
            Some(((self.topic, member.eviction?), counts))
        })
    }

    /// Lets so many `requests` go by.
    pub fn pass(&mut self, requests: u64, control_level: u32) {
        let mut counts = [Comparison::default(); Eviction::OURS.len()];
        counts.iter_mut().zip(self.comparisons(requests, control_level)).for_each(|(place, new)| *place = new.1);
        self.members.iter_mut().filter(|member| member.eviction.is_some()).zip(counts).for_each(|(member, counts)| {
            member.counts = counts;
        });
    }

    pub fn restart_counts(&mut self) {
        self.members.iter_mut().for_each(|member| member.counts = Comparison::default());
    }

    /// What its last miniature has counted, which then counts afresh.
    pub fn take_counts(&mut self) -> Comparison {
        self.members.last_mut().map(|member| std::mem::take(&mut member.counts)).unwrap_or_default()
    }

    /// Takes the place of an `older` one, and what that has counted.
    pub fn succeed(&mut self, older: &Self) {
        self.members.iter_mut().zip(&older.members).for_each(|(member, older)| member.counts = older.counts);
    }

    /// Until then all policies hold the same. moka is the first to differ, since its sketch starts there.
    fn is_half_full(&self) -> bool {
        self.fill_share() >= 0.5
    }

    /// The share of its capacity that is in use.
    pub fn fill_share(&self) -> f64 {
        self.members.first().map_or(0.0, |member| member.simulator.weight() as f64 / self.dimensions.capacity as f64)
    }

    /// Whether it has seen so much that what it missed before it began no longer matters.
    pub fn has_warmed_up(&self, now: Moment) -> bool {
        // A lifetime's control began at another time, so the first misses of a cache with room to spare do not cancel.
        let warm_up = if self.topic.is_variant() && !self.is_half_full() { WARM_UP * WARM_UP } else { WARM_UP };
        self.lookups >= warm_up * self.len().max(FEWEST_ENTRIES) as u64
            || now.requests / (WARM_UP * WARM_UP) / self.topic.replicas() >= self.began.requests
            || (self.topic.is_variant() && self.has_outlived_a_lifetime(now))
    }

    /// Whether all that it could have held at its start has expired.
    pub fn has_outlived_a_lifetime(&self, now: Moment) -> bool {
        now.nanos - self.began.nanos >= self.limits.first()
    }

    /// Goes on at this level, which is no lower, and asks each simulator to let go of what it should not hold.
    pub fn thin_to(&mut self, level: u32, subject: Subject) {
        self.level = level;
        self.dimensions = Dimensions::new(self.topic.capacity(subject), level, subject);
        self.members.iter_mut().for_each(|member| member.needs_refit = true);
    }

    /// Refits one simulator if any needs it. Tells whether it was the last.
    pub fn refit_one(&mut self, now: u64) -> Option<bool> {
        let member = self.members.iter_mut().find(|member| member.needs_refit)?;
        member.simulator.refit(self.dimensions, now);
        member.needs_refit = false;
        Some(!self.needs_refit())
    }

    fn needs_refit(&self) -> bool {
        self.members.iter().any(|member| member.needs_refit)
    }
}

/// A guess from the `gap` since the key's last lookup. A key that has none is new or long unused.
#[inline]
fn chance_to_miss(gap: Option<f32>, limits: Limits) -> f32 {
    gap.filter(|&gap| gap < limits.first() as f32).map_or(1.0, |gap| gap / limits.live as f32)
}

fn limits(topic: Topic, subject: Subject) -> Limits {
    let limits = topic.limits(subject);
    if topic.is_variant() || subject.refresh_after().is_some() {
        Limits { live: limits.live.min(FOREVER), ..limits }
    } else {
        limits
    }
}
