//! A monitor that only counts, in about a kibibyte.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::clock::seconds;
use super::counters::{self, Row, Totals, Word};
use super::state::Common;
use super::tap::Tap;
use super::threads;
use super::window::{EPOCHS, Window};
use crate::analysis::{self, Period};
use crate::simulation::Subject;
use crate::snapshot::Snapshot;

/// Threads share so many rows, since one for each would be most of its memory.
const ROWS: usize = 4;
/// The system's clock is read for one request in so many.
const TIMED: u64 = 64;

#[repr(C)]
pub(super) struct Counting {
    pub common: Common,
    is_tapped: AtomicBool,
    pub rows: [Row; ROWS],
    pub marks: Mutex<Marks>,
}

/// The window of a monitor that only counts, and its settings.
pub(super) struct Marks {
    pub subject: Subject,
    /// That of the application's miniatures.
    custom_name: String,
    /// In nanoseconds. `None` if the window is all requests.
    epoch: Option<u64>,
    origin: u64,
    /// Times with the totals at them, at least an epoch apart. The window begins at the first.
    times: VecDeque<(u64, Totals)>,
    /// In the last snapshot.
    hits: u64,
}

impl Counting {
    pub fn new(common: Common, subject: Subject, custom_name: String, window: Window) -> Self {
        let epoch = window.epoch();
        let origin = common.clock.nanos();
        let marks = Marks { subject, custom_name, epoch, origin, times: [(origin, Totals::default())].into(), hits: 0 };
        Self { common, is_tapped: AtomicBool::new(false), rows: Default::default(), marks: Mutex::new(marks) }
    }

    #[inline(never)]
    pub fn request(&self, hash: u64, hit: bool, weight: Option<u64>) {
        let row = self.row();
        if (row.requests().is_multiple_of(TIMED) || self.common.clock.is_manual())
            && let Some(mut marks) = self.marks.try_lock()
        {
            marks.mark(self.common.clock.nanos(), || self.totals());
        }
        row.count(hit, true);
        self.tell_tap(|tap| tap.lookup(hash, hit, weight));
    }

    #[inline(never)]
    pub fn add(&self, word: Word, amount: u64) {
        self.row().add(word, amount, true);
    }

    pub fn row(&self) -> &Row {
        &self.rows[usize::from(threads::number()) % ROWS]
    }

    /// Gives the one before.
    pub fn set_tap(&self, tap: Option<Arc<dyn Tap>>) -> Option<Arc<dyn Tap>> {
        let mut place = self.common.tap.write();
        self.is_tapped.store(tap.is_some(), Relaxed);
        std::mem::replace(&mut *place, tap)
    }

    #[inline(never)]
    pub fn tell_tap(&self, tell: impl FnOnce(&dyn Tap)) {
        let Some(tap) = self.is_tapped.load(Relaxed).then(|| self.common.tap.read().clone()).flatten() else { return };
        if !tap.is_finished() {
            return tell(&*tap);
        }
        let mut place = self.common.tap.write();
        place.take_if(|other| Arc::ptr_eq(other, &tap));
        self.is_tapped.store(place.is_some(), Relaxed);
    }

    pub fn restart(&self, marks: &mut Marks) {
        marks.times = [(self.common.clock.nanos(), self.totals())].into();
    }

    /// All of a snapshot but the cache's name and size.
    pub fn snapshot(&self) -> Snapshot {
        let mut marks = self.marks.lock();
        let now = self.common.clock.nanos();
        let totals = self.totals();
        marks.mark(now, || totals);
        // A miss that is being counted right now makes the hits seem one fewer, but they must never fall.
        marks.hits = marks.hits.max(totals.requests - totals.misses);
        let (began, before) = marks.times[0];
        let requests = marks.hits + totals.misses;
        let seconds = |since: u64| marks.epoch.map(|_| seconds(now.saturating_sub(since)));
        let mut window = Period { seconds: seconds(began), elapsed: seconds(began), ..Period::default() };
        Totals { requests, ..totals }.count_since(before, &mut window);
        Snapshot {
            policy: marks.subject.policy_name(&marks.custom_name),
            uptime_seconds: seconds(marks.origin),
            requests,
            hits: marks.hits,
            misses: totals.misses,
            counters: counters::report(self.rows.iter(), &self.common.mishaps, self.common.is_complete, marks.subject),
            ..analysis::counted(marks.subject, &window, None)
        }
    }

    pub fn totals(&self) -> Totals {
        Totals::of(self.rows.iter())
    }
}

impl Marks {
    /// Moves the window on. Requests between two marks are not timed, so in light traffic it may reach further back.
    fn mark(&mut self, now: u64, totals: impl FnOnce() -> Totals) {
        let Some(epoch) = self.epoch else { return };
        let start = now.saturating_sub(epoch.saturating_mul(EPOCHS - 1));
        if self.times.back().is_some_and(|last| now.saturating_sub(last.0) >= epoch) {
            self.times.push_back((now, totals()));
        }
        while self
            .times
            .get(1)
            .is_some_and(|next| next.0 <= start || next.1 == self.times[0].1 && self.times[0].0 < start)
        {
            self.times.pop_front();
        }
    }
}
