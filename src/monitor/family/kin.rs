//! The stacks of a family's members, within one budget.
//!
//! Each member has an LRU stack of its own, which is exact until it grows long. It then keeps a sample of its keys, by a
//! hash that differs from member to member, so that the errors of members cancel. If the stacks are short and still too
//! many, members with little traffic are paired off, and one of each pair is followed on behalf of both.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use foldhash::fast::FixedState;
use parking_lot::Mutex;

use super::ledger::Ledger;
use super::stack::{Stack, Step};
use crate::analysis::family::{self, Evidence, REACH, SAMPLED, SHARED_MISSES};
use crate::monitor::hasher::mix;
use crate::simulation::Subject;
use crate::split_mix::{SplitMix, scramble};

/// The entries of all members' stacks, which take a mebibyte.
const BUDGET: usize = 1 << 17;
/// A stack is searched from end to end, so it is thinned beyond this length.
const LONGEST: usize = 2_048;
/// A stack that is thinned below half of this would blur the curve.
const SHORT: usize = 256;

pub(super) struct Followed {
    salt: u64,
    /// The greatest salted hash that it samples. It is 0 once another member stands for this one.
    threshold: AtomicU64,
    sample: Mutex<Sample>,
}

struct Sample {
    stack: Stack,
    /// The members that it stands for, or 0 if it is no longer followed.
    weight: f32,
    /// Its recent lookups, which fade whenever room is made.
    lookups: f32,
}

impl Followed {
    pub fn clear(&self) {
        self.sample.lock().stack.clear();
    }
}

struct Members {
    /// By their salts.
    followed: HashMap<u64, Arc<Followed>, FixedState>,
    random: SplitMix,
}

pub(in crate::monitor) struct Kin {
    capacity: AtomicU64,
    /// How many members there are.
    count: AtomicU64,
    /// It is locked before any sample is.
    members: Mutex<Members>,
    /// The entries that the members' stacks have memory for.
    room: AtomicUsize,
    /// The stack of one cache that all members share, and the greatest hash that it samples.
    shared: Mutex<Stack>,
    shared_threshold: AtomicU64,
    ledger: Ledger,
}

impl Kin {
    pub(in crate::monitor) fn new(subject: Subject, seed: u64) -> Self {
        Self {
            capacity: subject.capacity.into(),
            count: 0.into(),
            members: Mutex::new(Members { followed: HashMap::default(), random: SplitMix::stream(seed, 0) }),
            room: 0.into(),
            shared: Mutex::default(),
            shared_threshold: u64::MAX.into(),
            ledger: Ledger::new(),
        }
    }

    pub(in crate::monitor) fn resize(&self, capacity: u64) {
        self.capacity.store(capacity, Relaxed);
    }

    pub(super) fn join(&self) -> Arc<Followed> {
        let mut members = self.members.lock();
        let sample = Mutex::new(Sample { stack: Stack::default(), weight: 1.0, lookups: 0.0 });
        let followed = Arc::new(Followed { salt: members.random.bits(), threshold: u64::MAX.into(), sample });
        members.followed.insert(followed.salt, Arc::clone(&followed));
        self.count.fetch_add(1, Relaxed);
        followed
    }

    pub(super) fn leave(&self, followed: &Followed) {
        self.count.fetch_sub(1, Relaxed);
        let mut members = self.members.lock();
        members.followed.remove(&followed.salt);
        if members.followed.capacity() > 4 * members.followed.len() + 64 {
            members.followed.shrink_to_fit();
        }
        self.abandon(followed);
    }

    fn abandon(&self, followed: &Followed) {
        followed.threshold.store(0, Relaxed);
        let mut sample = followed.sample.lock();
        sample.weight = 0.0;
        self.room.fetch_sub(std::mem::take(&mut sample.stack).room(), Relaxed);
    }

    /// Changes a member's stack, and keeps count of its memory.
    fn change<T>(&self, followed: &Followed, stack: &mut Stack, change: impl FnOnce(&mut Stack) -> T) -> T {
        let (room, level) = (stack.room(), stack.level);
        let outcome = change(stack);
        if stack.room() != room {
            self.room.fetch_add(stack.room().wrapping_sub(room), Relaxed);
        }
        if stack.level != level {
            followed.threshold.store(stack.threshold(), Relaxed);
        }
        outcome
    }

    /// `requests` gives the family's total.
    #[inline]
    pub(super) fn step(&self, followed: &Followed, hash: u64, step: Step, requests: impl Fn() -> u64) {
        let (own, common) = (mix(hash ^ scramble(followed.salt)), mix(hash));
        if common <= self.shared_threshold.load(Relaxed) {
            self.step_shared(common, step);
        }
        if own <= followed.threshold.load(Relaxed) && self.step_own(followed, own, step) {
            self.ledger.mark(requests());
        }
    }

    /// It tells whether it is time for a mark.
    #[inline(never)]
    fn step_own(&self, followed: &Followed, hash: u64, step: Step) -> bool {
        let (mut guard, capacity) = (followed.sample.lock(), self.capacity.load(Relaxed));
        let Sample { stack, weight, lookups } = &mut *guard;
        if *weight == 0.0 || hash > stack.threshold() {
            return false;
        }
        let stands_for = stack.scale() * f64::from(*weight);
        let distance = self.change(followed, stack, |stack| {
            let distance = stack.step(hash, step);
            stack.cut(REACH * capacity as f64);
            if stack.len() > LONGEST {
                stack.thin();
            }
            distance
        });
        // Chance chose the key or the member, so the spread of such groups shows what it did.
        let group = if *weight > 1.0 { followed.salt } else { hash >> 16 };
        let is_lookup = matches!(step, Step::Lookup { .. });
        *lookups += if is_lookup { stack.scale() as f32 } else { 0.0 };
        drop(guard);
        if self.room.load(Relaxed) > BUDGET {
            self.make_room();
        }
        is_lookup && {
            self.ledger.add(group, family::cell(distance, capacity), stands_for);
            self.ledger.add(group, SAMPLED, 1.0)
        }
    }

    #[inline(never)]
    fn step_shared(&self, hash: u64, step: Step) {
        let total = self.capacity.load(Relaxed) as f64 * self.count.load(Relaxed) as f64;
        let mut stack = self.shared.lock();
        if hash > stack.threshold() {
            return;
        }
        if stack.step(hash, step).is_none_or(|distance| distance > total) && matches!(step, Step::Lookup { .. }) {
            self.ledger.add(hash >> 16, SHARED_MISSES, stack.scale());
        }
        // It reaches further than the total, so that it is ready for more members.
        let (is_full, level) = (stack.cut(2.0 * total), stack.level);
        if stack.len() > LONGEST {
            stack.thin();
        } else if is_full && stack.len() < SHORT {
            stack.level = level.saturating_sub(1);
        }
        if stack.level != level {
            self.shared_threshold.store(stack.threshold(), Relaxed);
        }
    }

    /// Frees a quarter of the budget. If another thread has the members, the next request tries again.
    #[cold]
    fn make_room(&self) {
        let Some(mut members) = self.members.try_lock() else { return };
        let is_tight = || self.room.load(Relaxed) > BUDGET / 4 * 3;
        let measure = |followed: &Arc<Followed>| {
            let mut sample = followed.sample.lock();
            sample.lookups /= 2.0;
            (sample.stack.room() > 0)
                .then(|| (Arc::clone(followed), sample.stack.len(), sample.weight * (sample.lookups + 1.0)))
        };
        let mut all = Vec::from_iter(members.followed.values().filter_map(measure));
        all.sort_unstable_by_key(|(followed, length, _)| (usize::MAX - length, followed.salt));
        for (followed, ..) in all.iter().take_while(|(_, length, _)| *length > SHORT && is_tight()) {
            self.change(followed, &mut followed.sample.lock().stack, Stack::thin);
        }
        all.sort_by(|a, b| a.2.total_cmp(&b.2));
        for [(one, _, its), (other, _, others)] in all.as_chunks().0.iter().take_while(|_| is_tight()) {
            // The chance to stay goes by the traffic, so that the one who stays stands for the traffic of both.
            let stays = members.random.fraction() < f64::from(its / (its + others));
            let (kept, traffic, dropped) = if stays { (one, its, other) } else { (other, others, one) };
            kept.sample.lock().weight *= (its + others) / traffic;
            members.followed.remove(&dropped.salt);
            self.abandon(dropped);
        }
    }

    /// That of the requests from about this one on.
    pub(in crate::monitor) fn evidence(&self, first_request: u64) -> Evidence {
        let (cells, first_request) = self.ledger.since(first_request);
        let shared_rate = self.shared_threshold.load(Relaxed) as f64 / u64::MAX as f64;
        Evidence { cells, first_request, members: self.count.load(Relaxed), shared_rate }
    }
}
