//! The per-request path, by key hash.
//!
//! An unsampled request reads the filter and writes its own thread's counters: no lock, no allocation, no clock, and no
//! write to a shared cache line. A sampled one also leaves a note in the queue, and whoever leaves the last
//! note of a step drains it. Everything but the first is kept out of line.

use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::nanos;
use super::counters::{Memo, Row, Word, draw};
use super::estimator::Mark;
use super::filter::Rates;
use super::groups::{Groups, Namer};
use super::queue::Note;
use super::state::State;
use super::tap::Tap;
use crate::policy::QueueState;
use crate::simulation::{Action, Moment};
use crate::sketch::{Frequencies, GroupId, Tag};

/// After so many sampled lookups of one key in a row, no policy counts any more of them.
const SATURATING_STREAK: u32 = 16;
/// While every request is sampled, the first few hundred all count for names, so that a short run has names too.
const NAMED_AT_FIRST: u64 = 512;
/// The draws up to this always count for their group: one request in 256, which the filter lets through in any case.
const GROUP_DRAWS: u64 = u64::MAX >> u8::BITS;

/// What a lookup may tell besides its key.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras {
    pub weight: Option<NonZeroU64>,
    /// Whether the application would give the key's text.
    pub is_nameable: bool,
}

impl Extras {
    #[inline(always)]
    pub fn weighing(weight: Option<u64>) -> Self {
        Self { weight: weight.map(positive), is_nameable: false }
    }
}

/// A weight of 0 counts as 1, and a time of 0 as the shortest there is.
pub(super) fn positive(amount: u64) -> NonZeroU64 {
    NonZeroU64::new(amount).unwrap_or(NonZeroU64::MIN)
}

impl State {
    /// Counts a lookup. If it has looked into it, which is rare, it tells whether it wants the key's text.
    ///
    /// Beside a cache that waits for memory, each instruction here costs more than its own time, because fewer lookups
    /// overlap. So there are about twenty.
    #[inline(always)]
    pub(super) fn request(
        &self,
        hash: u64,
        hit: bool,
        extras: Extras,
        group: impl Fn(&Groups) -> Option<GroupId>,
    ) -> Option<bool> {
        if let Some(row) = self.rows.owned()
            && let counter = row.next()
            && !self.filter.may_want(hash, draw(counter))
        {
            if !hit {
                row.add(Word::Misses, 1, false);
            }
            row.set(Word::Counter, counter);
            return None;
        }
        Some(self.look_into(hash, hit, extras, &group))
    }

    /// Takes note of a value that was stored or refused. It counts nothing.
    #[inline]
    pub(super) fn offered(
        &self,
        hash: u64,
        weight: Option<u64>,
        time_to_live: Option<Duration>,
        queued: Option<QueueState>,
    ) {
        if self.filter.may_want_store(hash) {
            self.sample_store(hash, weight, time_to_live, queued);
        }
    }

    /// Whether this thread's next request will need its group, if it is for this key.
    pub(super) fn will_want_group(&self, hash: u64) -> bool {
        let rates = self.filter.rates();
        self.wants_group(hash <= rates.keys, draw(self.rows.local().0.next()), rates)
    }

    /// If the cache can be asked for the weight of each group, the keys of the stack need none.
    fn wants_group(&self, is_keyed: bool, draw: u64, rates: Rates) -> bool {
        draw <= group_draws(rates) || (is_keyed && self.contents.is_none())
    }

    /// Takes note of a load. It counts nothing.
    #[inline]
    pub(super) fn loaded(&self, hash: u64, nanos: u64, is_stored: bool) {
        if self.filter.may_want_key(hash) || self.groups.awaits(hash) {
            self.sample(hash, Action::Load { nanos, is_stored });
        }
    }

    /// The key of this thread's last miss, if that was sampled and has had no load yet.
    pub(super) fn take_last_miss(&self) -> Option<u64> {
        let row = self.rows.owned().filter(|row| row.recalls(Memo::LastMissAt, row.get(Word::Misses)))?;
        let hash = row.get(Word::LastMiss);
        row.set(Word::LastMiss, 0);
        (hash != 0).then_some(hash)
    }

    /// Takes note of the group of a key that is about to be loaded or stored, if a sampled miss is waiting for that or
    /// the stack has the key.
    #[inline]
    pub(super) fn name(&self, hash: u64, group: impl Fn(&Groups) -> Option<GroupId>) {
        if self.groups.awaits(hash) || (self.contents.is_none() && self.filter.may_want_key(hash)) {
            self.sample_name(hash, &group);
        }
    }

    /// Takes note of anything but a lookup, a load or a store. It counts nothing.
    #[inline]
    pub(super) fn observe(&self, hash: u64, action: Action) {
        if self.filter.may_want_key(hash) {
            self.sample(hash, action);
        }
    }

    #[inline]
    pub(super) fn add(&self, word: Word, amount: u64) {
        match self.rows.owned() {
            Some(row) => _ = row.add(word, amount, false),
            None => self.add_slowly(word, amount),
        }
    }

    #[cold]
    fn add_slowly(&self, word: Word, amount: u64) {
        let (row, is_shared) = self.rows.local();
        row.add(word, amount, is_shared);
    }

    #[cold]
    #[inline(never)]
    fn look_into(&self, hash: u64, hit: bool, extras: Extras, namer: Namer<'_>) -> bool {
        let (row, is_shared) = self.rows.local();
        let draw = draw(row.next());
        // Before all else, or another thread's quick repeat would slip past.
        let trips_watchpoint = self.filter.watched.take(hash);
        let mut rates = self.filter.rates();
        // While every key is sampled, the stack knows all reuse times.
        let is_thinned = rates.steady_keys != u64::MAX;
        let is_drawn = draw <= rates.requests;
        let sets_watchpoint = is_drawn && is_thinned;
        if sets_watchpoint {
            self.filter.watched.insert(hash);
        }
        let is_keyed = |rates: Rates| hash <= rates.keys && !is_idle_repeat(row, hash, rates);
        let mut nanos = 0;
        if is_drawn || is_keyed(rates) || self.filter.is_open() {
            (nanos, rates) = self.keep_time(rates);
        }
        let is_keyed = is_keyed(rates);
        row.count(hit, is_shared);
        if !hit {
            row.set(Word::LastMiss, hash);
            row.remember(Memo::LastMissAt, row.get(Word::Misses));
        }

        let group = self.wants_group(is_keyed, draw, rates).then(|| self.groups.ask(namer)).flatten();
        let group_draws = group_draws(rates);
        let stands_for = if group.is_some() && draw <= group_draws { (u64::MAX / group_draws) as u16 } else { 0 };
        if stands_for > 0 && !hit {
            self.groups.await_key(hash);
        }
        let rank = Frequencies::rank(hash, draw);
        if is_keyed || is_drawn || trips_watchpoint || stands_for > 0 || rank >= rates.frequency_level {
            let repeats = is_keyed && follow(row, hash);
            self.push(Note {
                hash,
                at: Moment { requests: self.rows.requests(), nanos },
                action: Action::Lookup { weight: extras.weight, repeats, group: group.unwrap_or_default() },
                is_keyed,
                sets_watchpoint,
                trips_watchpoint,
                rank: rank as u8,
                stands_for,
                has_missed: stands_for > 0 && !hit,
            });
        }
        self.tell_tap(|tap| tap.lookup(hash, hit, extras.weight.map(NonZeroU64::get)));
        let counts_for_names = is_drawn || (!is_thinned && row.requests() < NAMED_AT_FIRST);
        (extras.is_nameable || self.reveals_keys) && counts_for_names && self.names.lock().count(Tag::of(hash))
    }

    /// Reads the clock, and moves the window on if that is due.
    #[inline]
    fn keep_time(&self, rates: Rates) -> (u64, Rates) {
        if rates.epoch_ends == u64::MAX && !self.needs_time.load(Relaxed) {
            return (0, rates);
        }
        let now = self.common.clock.nanos();
        if now < rates.epoch_ends {
            return (now, rates);
        }
        self.mark(|_| Mark::Time);
        self.names.lock().fade();
        self.groups.fade();
        (now, self.filter.rates())
    }

    #[cold]
    #[inline(never)]
    fn sample_store(&self, hash: u64, weight: Option<u64>, time_to_live: Option<Duration>, queued: Option<QueueState>) {
        if time_to_live.is_some() && !self.needs_time.load(Relaxed) {
            self.needs_time.store(true, Relaxed);
        }
        self.sample(
            hash,
            Action::Store { weight: weight.map(positive), time_to_live: time_to_live.map(nanos).map(positive), queued },
        );
        self.tell_tap(|tap| tap.store(hash, weight.unwrap_or(1), time_to_live));
    }

    #[cold]
    #[inline(never)]
    fn sample_name(&self, hash: u64, namer: Namer<'_>) {
        // A manual clock lets every key through the filter, and the owner's function is only for those that are sampled.
        if (hash <= self.filter.rates().keys || self.groups.awaits(hash))
            && let Some(group) = self.groups.ask(namer)
        {
            self.sample(hash, Action::Name(group));
        }
    }

    #[cold]
    #[inline(never)]
    fn sample(&self, hash: u64, action: Action) {
        let is_keyed = hash <= self.filter.rates().keys;
        let is_wanted = match action {
            Action::Load { .. } | Action::Name(_) => self.groups.awaits(hash),
            _ => self.filter.watched.contains(hash),
        };
        if is_keyed || is_wanted {
            let nanos = if self.needs_time.load(Relaxed) { self.common.clock.nanos() } else { 0 };
            let (row, _) = self.rows.local();
            // Once its key has been stored or removed, the next lookup is no repeat of the last.
            let changes_entry = !matches!(action, Action::Name(_) | Action::Load { is_stored: false, .. });
            if changes_entry && row.recalls(Memo::LastKey, hash) {
                row.remember(Memo::LastKey, 0);
            }
            let note = Note::new(hash, Moment { requests: self.rows.requests(), nanos }, action);
            self.push(Note { is_keyed, ..note });
        }
    }

    /// A full queue means that another thread has been held up in its drain. Only then does this one wait for it.
    #[inline]
    fn push(&self, note: Note) {
        match self.queue.push(note, false) {
            Some(false) => {}
            Some(true) => _ = self.supervisor.try_lock().map(|mut supervisor| supervisor.drain(self.surroundings())),
            None => {
                let mut supervisor = self.supervisor.lock();
                supervisor.drain(self.surroundings());
                self.queue.push(note, true);
            }
        }
    }

    #[inline]
    pub(super) fn tell_tap(&self, tell: impl FnOnce(&dyn Tap)) {
        if self.filter.is_tapped() {
            let tap = self.common.tap.read().clone();
            match tap {
                Some(tap) if tap.is_finished() => self.untap(&tap),
                Some(tap) => tell(&*tap),
                None => {}
            }
        }
    }

    /// Lets go of `finished`, unless another tap has taken its place.
    #[cold]
    fn untap(&self, finished: &Arc<dyn Tap>) {
        let _supervisor = self.supervisor.lock();
        if self.common.tap.write().take_if(|tap| Arc::ptr_eq(tap, finished)).is_some() {
            self.filter.set_tapped(false);
        }
    }
}

/// The draws up to which a request counts for its group: all of them while every key is sampled.
fn group_draws(rates: Rates) -> u64 {
    if rates.steady_keys == u64::MAX { u64::MAX } else { rates.requests.max(GROUP_DRAWS) }
}

/// A hot key in a thin sample would cost more than all the others, and its quick repeats change nothing.
#[inline]
fn is_idle_repeat(row: &Row, hash: u64, rates: Rates) -> bool {
    let spacing = 1 << rates.keys.leading_zeros().min(u32::BITS - 1);
    let is_repeat = row.recalls(Memo::LastKey, hash) && row.recalls(Memo::HotKey, hash);
    is_repeat && (row.requests() as u32).wrapping_add(1).wrapping_sub(row.memo(Memo::LastKeyAt)) < spacing
}

/// Notes the thread's latest sampled lookup, and tells whether it repeats the request before. A run is taken in pairs.
fn follow(row: &Row, hash: u64) -> bool {
    let is_same = row.recalls(Memo::LastKey, hash);
    let streak = if is_same { row.memo(Memo::Streak).saturating_add(1) } else { 1 };
    let repeats = is_same && row.recalls(Memo::LastKeyAt, row.requests().wrapping_sub(1));
    if streak >= SATURATING_STREAK {
        row.remember(Memo::HotKey, hash);
    }
    row.remember(Memo::LastKey, hash);
    row.remember(Memo::LastKeyAt, row.requests() - u64::from(repeats));
    row.remember(Memo::Streak, streak.into());
    repeats
}
