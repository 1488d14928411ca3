//! The caches of a replay, used as an application would use them.

use std::ops::Range;

use super::error::{Context, Result};
use crate::Monitor;
use crate::offline::History;
use crate::trace::Event;

use super::contender::{Contender, Score};
use super::course::Course;
use super::groups::Names;
use super::setup::Setup;
use super::source::Source;

/// What is kept of the way, besides the result.
#[derive(Clone, Copy, Default)]
pub(super) struct Keep {
    pub history: bool,
    pub course: bool,
}

pub(super) struct Simulation {
    pub caches: Vec<Contender>,
    /// The requests so far, if exact curves are wanted.
    pub history: Option<History>,
    pub course: Option<Course>,
    pub warm_up: u64,
    pub requests: u64,
    /// The weight of those after the warm-up.
    pub bytes: u128,
    /// The part of the trace's time that they span.
    pub nanos: Range<u64>,
    /// Whether any entry has a lifetime.
    pub expires: bool,
}

impl Simulation {
    pub fn new(setups: &[Setup], warm_up: u64, keep: Keep) -> Result<Self> {
        let caches = setups.iter().copied().map(Contender::new).collect::<Result<_>>()?;
        let expires = setups.iter().any(|setup| setup.time_to_live.or(setup.time_to_idle).is_some());
        let (history, course) = (keep.history.then(History::new), keep.course.then(Course::default));
        Ok(Self { caches, history, course, warm_up, requests: 0, bytes: 0, nanos: 0..0, expires })
    }

    /// Plays the rest of the trace, or until it `is_settled`.
    pub fn run(&mut self, source: &mut Source, task: &'static str, is_settled: impl Fn(&Self) -> bool) -> Result<()> {
        while !is_settled(self)
            && let (events @ [_, ..], groups) = source.next_events()?
        {
            self.feed(events, groups)?;
            source.report(task, self.requests);
        }
        Ok(())
    }

    pub fn feed(&mut self, mut events: &[Event], groups: &Names) -> Result<()> {
        if let Some(left) = self.warm_up.checked_sub(self.requests + 1)
            && let Some((last, _)) =
                (0..).zip(events).filter(|(_, event)| event.operation.is_request()).nth(left as usize)
        {
            self.play(&events[..=last], groups)?;
            self.nanos.start = self.nanos.end;
            events = &events[last + 1..];
            self.monitors().for_each(Monitor::restart_window);
            self.caches.iter_mut().for_each(|cache| cache.score = Score::default());
            self.history.iter_mut().for_each(History::end_warm_up);
            self.bytes = 0;
        }
        let portion = if self.course.is_some() { Course::LEAST_STEP as usize } else { usize::MAX };
        events.chunks(portion).try_for_each(|events| {
            self.play(events, groups)?;
            self.course
                .iter_mut()
                .filter(|_| self.requests > self.warm_up)
                .for_each(|course| course.follow(self.requests, &self.caches));
            Ok(())
        })
    }

    fn play(&mut self, events: &[Event], groups: &Names) -> Result<()> {
        self.caches.iter_mut().try_for_each(|cache| groups.play(events, |events| cache.play(events)))?;
        self.nanos.end = events.last().map_or(self.nanos.end, |event| event.nanos);
        let requests = || events.iter().filter(|event| event.operation.is_request());
        if let Some(history) = &mut self.history {
            let kept = requests().try_for_each(|request| history.push(request.key, request.weight));
            kept.context("give --limit, or leave out --exact")?;
            self.expires |= events.iter().any(|event| event.time_to_live().is_some());
        }
        let add = |(requests, bytes), request: &Event| (requests + 1, bytes + u128::from(request.weight));
        (self.requests, self.bytes) = requests().fold((self.requests, self.bytes), add);
        Ok(())
    }

    pub fn monitors(&self) -> impl Iterator<Item = &Monitor> {
        self.caches.iter().map(Contender::monitor)
    }
}
