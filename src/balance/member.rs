//! What a balancer remembers of one cache from call to call.
//!
//! A resize restarts the cache's window, and a cache that has grown misses at every capacity until it has filled. Believing
//! the curve of that time would undo the move, so the one from before stands until then.

use std::collections::VecDeque;

use super::claim::Claim;
use super::curve::{Curve, Estimate};
use super::terms::{Cost, Terms};
use crate::monitor::WeakCache;
use crate::snapshot::Snapshot;

/// The seconds that rates and curves are averaged over, and after which a cache without requests is idle.
const MEMORY: f64 = 60.0;
/// The least that a new curve counts for, however often it is asked.
const LEAST_SHARE: f64 = 0.15;
/// A grown cache that has had so many requests for each entry is as full as it will be.
const TURNOVER: f64 = 20.0;
/// The seconds for which a move that turned back makes the next one harder, and how many such moves add to that.
const CAUTIOUS_FOR: f64 = 900.0;
const MOST_TURNS: u32 = 2;
const MOST_TRIALS: usize = 8;
/// A measured miss ratio that is so much above its prediction refutes it.
const REFUTING: f64 = 0.1;

#[derive(Debug)]
pub(super) struct Member {
    pub weak: WeakCache,
    pub terms: Terms,
    /// Its latest snapshot, and the seconds on its clock at that.
    pub cache: Snapshot,
    now: f64,
    /// The oldest first, and at least one.
    marks: VecDeque<Mark>,
    /// The mean of its trusted curves, when it was last added to, and how many it is of.
    curve: Option<(Curve, f64, u32)>,
    refill: Option<Refill>,
    tried: VecDeque<Tried>,
    /// The miss ratio that its last move was expected to give.
    expected: Option<f64>,
    course: Option<Course>,
}

/// Its last move that was no try.
#[derive(Clone, Copy, Debug)]
struct Course {
    time: f64,
    grew: bool,
    /// How many of the moves since the last try or long rest have turned back on the one before.
    turns: u32,
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    time: f64,
    requests: u64,
    loads: u64,
    load_seconds: f64,
}

/// It begins and ends at counts of the cache's requests.
#[derive(Clone, Copy, Debug)]
struct Refill {
    /// Up to this second it is not shrunk again.
    kept_until: f64,
    began: u64,
    ended: Option<u64>,
    /// What it held at first, and at the last look.
    held: (u64, u64),
}

/// What the cache really missed at a capacity that it has had.
#[derive(Clone, Copy, Debug)]
struct Tried {
    capacity: u64,
    ratio: f64,
    refutes: bool,
}

impl Member {
    pub fn new(weak: WeakCache, terms: Terms) -> Option<Self> {
        let (cache, now) = look(&weak)?;
        let marks = [Mark::of(&cache, now)].into();
        Some(Self {
            weak,
            terms,
            cache,
            now,
            marks,
            curve: None,
            refill: None,
            tried: VecDeque::new(),
            expected: None,
            course: None,
        })
    }

    /// Takes a new snapshot, and tells whether the cache is still there.
    pub fn refresh(&mut self) -> bool {
        let Some((cache, now)) = look(&self.weak) else { return false };
        if cache.capacity > self.cache.capacity && !self.cache.disabled {
            let held = self.cache.weight.unwrap_or(self.cache.capacity);
            self.refill = Some(Refill {
                kept_until: now + 3.0 * MEMORY,
                began: self.cache.requests,
                ended: None,
                held: (held, held),
            });
        }
        (self.cache, self.now) = (cache, now);
        true
    }

    /// Resizes the cache, in the expectation of this point of its curve.
    pub fn resize(&mut self, capacity: u64, expected: Option<Estimate>) {
        self.weak.resize(capacity);
        self.expected = expected.map(|point| point.ratio);
        let grew = capacity > self.cache.capacity;
        let turns = self.recent_course().map_or(0, |last| last.turns.saturating_add((last.grew != grew).into()));
        self.course = expected.filter(|point| !point.is_guess).map(|_| Course { time: self.now, grew, turns });
        self.refresh();
    }

    fn recent_course(&self) -> Option<Course> {
        self.course.filter(|course| self.now - course.time < CAUTIOUS_FOR)
    }

    /// Takes in the latest snapshot.
    pub fn learn(&mut self) {
        while self.marks.get(1).is_some_and(|next| self.now - next.time >= MEMORY) {
            self.marks.pop_front();
        }
        if self.marks.back().is_some_and(|last| self.now - last.time >= 1.0) {
            self.marks.push_back(Mark::of(&self.cache, self.now));
        }
        if self.is_idle() {
            (self.curve, self.refill, self.tried) = (None, None, VecDeque::new());
        }
        self.follow_refill();
        let Some(mut curve) = Curve::of(&self.cache).ok().filter(|_| self.refill.is_none() || self.curve.is_none())
        else {
            return;
        };
        let (mut count, capacity) = (1, self.cache.capacity);
        if let Some((earlier, then, before)) = &self.curve {
            count = before.saturating_add(1);
            curve.steady(
                earlier,
                (1.0 - ((then - self.now) / MEMORY).exp()).max(LEAST_SHARE).max(2.0 / f64::from(count)),
            );
        }
        self.curve = Some((curve, self.now, count));
        if let Some(ratio) = self.cache.miss_ratio.actual.filter(|_| self.refill.is_none()) {
            self.tried.retain(|tried| tried.capacity != capacity);
            self.tried.push_front(Tried {
                capacity,
                ratio,
                refutes: self.expected.is_some_and(|expected| ratio > expected + REFUTING),
            });
            self.tried.truncate(MOST_TRIALS);
        }
    }

    /// A refill is over once the cache has stopped filling, and its window is mostly of the time since.
    fn follow_refill(&mut self) {
        let (Some(refill), cache) = (&mut self.refill, &self.cache) else { return };
        let held = cache.weight.unwrap_or(cache.capacity);
        let (first, before) = (refill.held.0, std::mem::replace(&mut refill.held.1, held));
        let (requests, entries) =
            (cache.requests.saturating_sub(refill.began), cache.entries.unwrap_or(cache.capacity));
        let has_stopped = held.saturating_sub(before) <= held.saturating_sub(first) / 50 && requests >= entries;
        if held >= cache.capacity - cache.capacity / 50 || has_stopped || requests as f64 >= TURNOVER * entries as f64 {
            refill.ended.get_or_insert(cache.requests);
        }
        let since = refill.ended.map_or(0, |ended| cache.requests.saturating_sub(ended));
        let is_diluted = refill.ended.is_some()
            && held.saturating_sub(first) as f64 * entries as f64 <= 0.01 * held as f64 * cache.window.requests as f64;
        if is_diluted || (refill.ended.is_some() && since >= cache.window.requests - cache.window.requests / 10) {
            self.refill = None;
        }
    }

    /// One that has never had a request may be about to start, and is given longer.
    fn is_idle(&self) -> bool {
        let (first, cache) = (self.marks[0], &self.cache);
        let has_waited = cache.requests > 0 || cache.uptime_seconds.is_none_or(|uptime| uptime >= 3.0 * MEMORY);
        let is_quiet = self.now - first.time >= MEMORY
            || (cache.window.requests == 0 && cache.window.seconds >= Some(0.9 * MEMORY));
        first.requests == cache.requests && is_quiet && has_waited && !cache.counters_only
    }

    /// The cost of its misses, if it has one of its own. That is `Some(None)` until there is a load to measure.
    pub fn cost(&self) -> Option<Option<f64>> {
        let (first, last) = (self.marks[0], Mark::of(&self.cache, self.now));
        let mean = |loads: u64, seconds: f64| (loads > 0 && seconds > 0.0).then(|| seconds / loads as f64);
        match self.terms.cost {
            Cost::Usual => None,
            Cost::Given(cost) => Some(Some(cost)),
            Cost::Measured => {
                let recent = mean(last.loads.saturating_sub(first.loads), last.load_seconds - first.load_seconds);
                Some(recent.or(mean(last.loads, last.load_seconds)))
            }
        }
    }

    /// As one of `count` caches that share `total`, where a miss costs `usual_cost` unless it says otherwise. If it
    /// `explores`, its curve supposes the best of its cliffs.
    pub fn claim(&self, (total, count): (u64, usize), usual_cost: f64, explores: bool) -> Claim {
        let (Terms { least, most, entry_bytes, .. }, step) = (self.terms, self.weak.step);
        let mut claim = Claim::new(&self.cache, total, count);
        (claim.step, claim.unit) = (step, entry_bytes.unwrap_or(1));
        claim.floor = if least.is_some() { 0 } else { claim.floor / claim.unit };
        if self.refill.is_some_and(|refill| self.now < refill.kept_until) {
            claim.floor = claim.capacity;
        }
        claim.caution = self.recent_course().map_or(1.0, |course| f64::from(1 << course.turns.min(MOST_TURNS)));
        claim.most = most.unwrap_or(u64::MAX) / step * step;
        claim.least = least.unwrap_or(1).max(1).checked_next_multiple_of(step).unwrap_or(u64::MAX).min(claim.most);
        let (first, seconds) = (self.marks[0], self.now - self.marks[0].time);
        if seconds > 0.0 && self.cache.window.seconds.is_none_or(|window| window.min(MEMORY) <= seconds) {
            claim.rate = self.cache.requests.saturating_sub(first.requests) as f64 / seconds;
        }
        // A curve that was known stands in while the window is new or quiet, but not once it has turned uncertain.
        let stands_in = claim.curve.is_ok() || self.refill.is_some() || self.cache.window.requests < 1_000;
        if let Some((mut curve, ..)) = self.curve.clone().filter(|_| stands_in && !self.cache.disabled) {
            for &Tried { capacity, ratio, refutes } in &self.tried {
                if refutes {
                    curve.refute(capacity, ratio);
                }
                curve.place_on_cliff(capacity, ratio);
            }
            if explores {
                curve.guess_cliff_ends();
            }
            claim.curve = Ok(curve);
        } else if self.is_idle() && !self.cache.disabled {
            (claim.curve, claim.rate) = (Ok(Curve::idle()), 0.0);
        }
        match self.cost().unwrap_or(Some(usual_cost)) {
            Some(cost) => claim.cost = cost,
            None if claim.rate > 0.0 => {
                claim.curve = Err("no load has been timed, so the cost of its misses is not known".to_owned())
            }
            None => {}
        }
        claim
    }
}

impl Mark {
    fn of(cache: &Snapshot, time: f64) -> Self {
        let (loads, load_seconds) = (cache.counters.loads.unwrap_or(0), cache.counters.load_seconds.unwrap_or(0.0));
        Self { time, requests: cache.requests, loads, load_seconds }
    }
}

fn look(weak: &WeakCache) -> Option<(Snapshot, f64)> {
    weak.monitor().map(|monitor| (monitor.snapshot(), monitor.clock().now().as_secs_f64()))
}
