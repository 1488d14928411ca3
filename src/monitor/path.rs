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
use super::counters::{Row, Word, draw};
use super::estimator::Mark;
use super::filter::Rates;
use super::queue::Note;
use super::state::State;
use super::tap::Tap;
use crate::simulation::{Action, Moment};
use crate::sketch::{Frequencies, Tag};

/// After so many sampled lookups of one key in a row, no policy counts any more of them.
const SATURATING_STREAK: u64 = 16;
/// While every request is sampled, the first few hundred all count for names, so that a short run has names too.
const NAMED_AT_FIRST: u64 = 512;

/// What a lookup may tell besides its key.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras {
    pub weight: Option<NonZeroU64>,
    /// Whether the application would give the key's text.
    pub is_nameable: bool,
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
    pub(super) fn request(&self, hash: u64, hit: bool, extras: Extras) -> Option<bool> {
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
        Some(self.look_into(hash, hit, extras))
    }

    /// Takes note of a value that was stored or refused. It counts nothing.
    #[inline]
    pub(super) fn offered(&self, hash: u64, weight: Option<u64>, time_to_live: Option<Duration>) {
        if self.filter.may_want_store(hash) {
            self.sample_store(hash, weight, time_to_live);
        }
    }

    /// Takes note of anything but a lookup or a store. It counts nothing.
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
    fn look_into(&self, hash: u64, hit: bool, extras: Extras) -> bool {
        let (row, is_shared) = self.rows.local();
        let draw = draw(row.next());
        // Before all else, or another thread's quick repeat would slip past.
        let trips_watchpoint = self.filter.watched.take(hash);
        let mut rates = self.filter.rates();
        // While every key is sampled, the stack knows all reuse times.
        let (is_drawn, is_thinned) = (draw <= rates.requests, rates.steady_keys != u64::MAX);
        if is_drawn && is_thinned {
            self.filter.watched.insert(hash);
        }
        let is_keyed = |rates: Rates| hash <= rates.keys && !is_idle_repeat(row, hash, rates);
        let mut nanos = 0;
        if is_drawn || is_keyed(rates) || self.filter.is_open() {
            (nanos, rates) = self.keep_time(rates);
        }
        let is_keyed = is_keyed(rates);
        row.count(hit, is_shared);

        let (sets_watchpoint, rank) = (is_drawn && is_thinned, Frequencies::rank(hash, draw));
        if is_keyed || is_drawn || trips_watchpoint || rank >= rates.frequency_level {
            let action = Action::Lookup { weight: extras.weight, repeats: is_keyed && follow(row, hash) };
            let note = Note::new(hash, Moment { requests: self.rows.totals().requests, nanos }, action);
            self.push(Note { is_keyed, sets_watchpoint, trips_watchpoint, rank: rank as u8, ..note });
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
        (now, self.filter.rates())
    }

    #[cold]
    #[inline(never)]
    fn sample_store(&self, hash: u64, weight: Option<u64>, time_to_live: Option<Duration>) {
        if time_to_live.is_some() && !self.needs_time.load(Relaxed) {
            self.needs_time.store(true, Relaxed);
        }
        self.sample(
            hash,
            Action::Store { weight: weight.map(positive), time_to_live: time_to_live.map(nanos).map(positive) },
        );
        self.tell_tap(|tap| tap.store(hash, weight.unwrap_or(1), time_to_live));
    }

    #[cold]
    #[inline(never)]
    fn sample(&self, hash: u64, action: Action) {
        let ((row, _), rates) = (self.rows.local(), self.filter.rates());
        if hash <= rates.keys || self.filter.watched.contains(hash) {
            let nanos = if self.needs_time.load(Relaxed) { self.common.clock.nanos() } else { 0 };
            if row.get(Word::LastKey) == hash {
                row.set(Word::LastKey, 0);
            }
            let note = Note::new(hash, Moment { requests: self.rows.totals().requests, nanos }, action);
            self.push(Note { is_keyed: hash <= rates.keys, ..note });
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

/// A hot key in a thin sample would cost more than all the others, and its quick repeats change nothing.
#[inline]
fn is_idle_repeat(row: &Row, hash: u64, rates: Rates) -> bool {
    let spacing = 1 << rates.keys.leading_zeros().min(u32::BITS);
    let is_repeat = row.get(Word::LastKey) == hash && row.get(Word::HotKey) == hash;
    is_repeat && (row.requests() + 1).wrapping_sub(row.get(Word::LastKeyAt)) < spacing
}

/// Notes the thread's latest sampled lookup, and tells whether it repeats the request before. A run is taken in pairs.
fn follow(row: &Row, hash: u64) -> bool {
    let is_same = row.get(Word::LastKey) == hash;
    let streak = if is_same { row.get(Word::Streak) + 1 } else { 1 };
    let repeats = is_same && row.get(Word::LastKeyAt) + 1 == row.requests();
    if streak >= SATURATING_STREAK {
        row.set(Word::HotKey, hash);
    }
    row.set(Word::LastKey, hash);
    row.set(Word::LastKeyAt, row.requests() - u64::from(repeats));
    row.set(Word::Streak, streak);
    repeats
}
