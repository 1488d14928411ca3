//! When an entry expires, in nanoseconds.

use std::num::NonZeroU64;

use super::grid;
use crate::policy::{Slot, column};

pub(super) const NEVER: u64 = u64::MAX;
pub(crate) const NANOS_PER_SECOND: u64 = 1_000_000_000;
const NANOS_PER_MILLI: u64 = NANOS_PER_SECOND / 1_000;
/// The times to live that a cache without expiry is asked about.
const ADDED_SECONDS: [u64; 6] = [5, 15, 60, 300, 900, 3_600];

/// The cache's times to live and to idle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    pub live: u64,
    pub idle: u64,
}

impl Limits {
    /// Those of a cache in which only some entries have a time to live.
    pub const NONE: Self = Self { live: NEVER, idle: NEVER };

    /// The shorter of the two.
    pub fn first(self) -> u64 {
        self.live.min(self.idle)
    }

    /// The time to live and the time to idle, where they are set.
    pub fn seconds(self) -> [Option<f64>; 2] {
        [self.live, self.idle].map(|nanos| (nanos != NEVER).then(|| nanos as f64 / NANOS_PER_SECOND as f64))
    }

    /// The points of the curves of a cache with these `limits`, each with the time that it varies.
    pub fn curves(limits: Option<Self>) -> impl Iterator<Item = (Varied, Self)> {
        let own = limits.unwrap_or(Self::NONE);
        let times = |time: u64| {
            let multiple = move |column| grid::scale_capacity(time, grid::multiple(column)).min(NEVER - 1);
            grid::main_columns().filter(move |_| time != NEVER).map(multiple)
        };
        let added =
            ADDED_SECONDS.into_iter().filter(move |_| limits.is_none()).map(|seconds| seconds * NANOS_PER_SECOND);
        let live = added.chain(times(own.live)).map(move |live| (Varied::Live, Self { live, ..own }));
        live.chain(times(own.idle).map(move |idle| (Varied::Idle, Self { idle, ..own })))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Varied {
    Live,
    Idle,
}

/// When a key of the stack expires, in twelve bytes. It may be a millisecond off, which the miniatures correct.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Expiry {
    /// The ends of its time to live and to idle, in milliseconds that wrap. 0 is never.
    live: u32,
    idle: u32,
    /// The time to live of its own in nanoseconds, or 0.
    own: f32,
}

impl Expiry {
    /// That of a value that is stored `now`.
    pub fn new(now: u64, limits: Limits, time_to_live: Option<NonZeroU64>) -> Self {
        let live = end(now, time_to_live.map_or(limits.live, NonZeroU64::get));
        let mut expiry = Self { live, idle: 0, own: time_to_live.map_or(0.0, |own| own.get() as f32) };
        expiry.touch(now, limits);
        expiry
    }

    /// The time to idle is rounded up. A key that was wrongly taken for idle would stay so, since no store comes for it.
    #[inline]
    pub fn touch(&mut self, now: u64, limits: Limits) {
        self.idle = end(now, limits.idle.saturating_add(NANOS_PER_MILLI - 1));
    }

    pub fn time_to_live(self) -> Option<NonZeroU64> {
        NonZeroU64::new(self.own as u64)
    }

    #[inline]
    pub fn has_idled(self, now: u64) -> bool {
        has_passed(self.idle, now)
    }

    #[inline]
    pub fn is_over(self, now: u64) -> bool {
        has_passed(self.live, now) || self.has_idled(now)
    }
}

/// Over 24 days is taken for never, since half the range of the milliseconds is the past.
#[inline]
fn end(now: u64, time: u64) -> u32 {
    if time / NANOS_PER_MILLI >= i32::MAX as u64 {
        0
    } else {
        ((now.saturating_add(time) / NANOS_PER_MILLI) as u32).max(1)
    }
}

#[inline]
fn has_passed(end: u32, now: u64) -> bool {
    end != 0 && ((now / NANOS_PER_MILLI) as u32).wrapping_sub(end) as i32 >= 0
}

/// The deadlines of a miniature's entries, by slot. Each of the two takes memory only once an entry has it.
#[derive(Clone, Debug, Default)]
pub(super) struct DeadlineColumns {
    live: Vec<u64>,
    idle: Vec<u64>,
    time_to_idle: u64,
}

impl DeadlineColumns {
    #[inline]
    pub fn first(&self, slot: usize) -> u64 {
        let end = |column: &[u64]| column.get(slot).copied().unwrap_or(NEVER);
        end(&self.live).min(end(&self.idle))
    }

    /// Makes room for one more entry.
    #[inline]
    pub fn push(&mut self) {
        self.in_use().for_each(|ends| column::push(ends, NEVER));
    }

    #[inline]
    pub fn swap_remove(&mut self, slot: Slot) {
        self.in_use().for_each(|ends| _ = column::swap_remove(ends, slot));
    }

    /// For a value that is stored `now`, in one of so many `slots`.
    #[inline]
    pub fn start(&mut self, slot: usize, slots: usize, limits: Limits, now: u64) {
        let [live, idle] = [limits.live, limits.idle].map(|time| now.saturating_add(time));
        self.time_to_idle = limits.idle;
        for (ends, end) in [(&mut self.live, live), (&mut self.idle, idle)] {
            if ends.is_empty() && end != NEVER {
                *ends = vec![NEVER; slots];
            }
            if let Some(place) = ends.get_mut(slot) {
                *place = end;
            }
        }
    }

    /// Takes note of a hit, and gives the end of its time to live.
    #[inline]
    pub fn touch(&mut self, slot: usize, now: u64) -> u64 {
        if let Some(end) = self.idle.get_mut(slot) {
            *end = now.saturating_add(self.time_to_idle);
        }
        self.live.get(slot).copied().unwrap_or(NEVER)
    }

    pub fn change_limits(&mut self, from: Limits, to: Limits) {
        self.time_to_idle = to.idle;
        for (ends, from, to) in [(&mut self.live, from.live, to.live), (&mut self.idle, from.idle, to.idle)] {
            // An entry with a lifetime of its own has a deadline that the cache's limit does not explain.
            if from != to {
                ends.iter_mut().for_each(|end| *end = end.saturating_sub(from).saturating_add(to));
            }
        }
    }

    fn in_use(&mut self) -> impl Iterator<Item = &mut Vec<u64>> {
        [&mut self.live, &mut self.idle].into_iter().filter(|ends| !ends.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_use_puts_off_only_the_idle_deadline_and_nothing_overflows() {
        // The milliseconds wrap after 49 days.
        for start in [100, u64::from(u32::MAX) - 5] {
            let (at, limits) =
                (|millis| (start + millis) * NANOS_PER_MILLI, Limits { live: 30_000_000, idle: 10_000_000 });
            let mut expiry = Expiry::new(at(0), limits, None);
            assert_eq!([9, 10].map(|millis| expiry.is_over(at(millis))), [false, true]);
            expiry.touch(at(25), limits);
            assert_eq!([29, 30].map(|millis| expiry.is_over(at(millis))), [false, true]);
        }
        assert!(!Expiry::new(NEVER - 1, Limits::NONE, None).is_over(NEVER - 1));
    }

    #[test]
    fn a_copy_with_the_same_limits_keeps_the_lifetime_of_each_entry() {
        let mut deadlines = DeadlineColumns::default();
        deadlines.start(0, 1, Limits { live: 30, idle: NEVER }, 100);
        deadlines.change_limits(Limits::NONE, Limits::NONE);
        assert_eq!(deadlines.first(0), 130);
    }
}
