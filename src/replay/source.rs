//! The events of a replay, and the first pass that shares and targets need.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::time::Duration;

use foldhash::fast::RandomState;
use serde::Serialize;

use super::error::{Context, Result};
use super::groups::Names;
use super::read_ahead::ReadAhead;
use super::spool::{Spool, Spooler};
use crate::trace::{Account, Event, Layout, Operation, Options, Reader};

const NO_ROOM: &str = "cannot keep the trace in a temporary file; TMPDIR names the folder";

/// A trace, and how it was read.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// The name of its first file.
    pub file: String,
    /// The layout of that.
    #[serde(flatten)]
    pub layout: Layout,
    /// What became of the rows of each file.
    pub files: Vec<Account>,
    /// Its requests, with the warm-up.
    pub requests: u64,
    /// Those of the warm-up.
    pub warmup: u64,
    /// Only where they were counted exactly.
    pub distinct_keys: Option<u64>,
    /// Requests that the recorder lost.
    pub dropped: u64,
    /// What the user should be told besides the result.
    pub warnings: Vec<String>,
}

/// How far one pass over a trace is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What the pass is for, such as `counting` or `replaying`.
    pub task: &'static str,
    /// Its requests so far.
    pub requests: u64,
    /// Their share of the trace, if that is known.
    pub share: Option<f64>,
}

pub(super) struct Source {
    paths: Vec<PathBuf>,
    pub options: Options,
    reader: ReadAhead,
    /// It takes the place of the reader once that is through.
    spool: Option<Spool>,
    /// Each key's first size, if that is to stand for all its requests, and the latest events with those sizes.
    pub first_sizes: Option<(HashMap<u64, u64, RandomState>, Vec<Event>)>,
    survey: Option<Survey>,
    groups: Names,
    pub tell: Box<dyn FnMut(Progress) + Send>,
}

/// What a first pass found.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey {
    pub requests: u64,
    /// Those before the time that was asked about.
    pub early: u64,
    /// The distinct keys that are looked up, if they were counted.
    pub keys: Option<u64>,
    /// The sum of their first weights.
    pub footprint: u64,
}

impl Source {
    pub fn open(paths: Vec<PathBuf>, options: Options) -> Result<Self> {
        let (reader, groups) = (ReadAhead::new(Reader::open_all(&paths, &options)?)?, Names::default());
        Ok(Self {
            paths,
            options,
            reader,
            spool: None,
            first_sizes: None,
            survey: None,
            groups,
            tell: Box::new(|_| {}),
        })
    }

    pub fn is_pipe(&self) -> bool {
        self.paths.iter().any(|path| path.as_os_str() == "-" || !path.is_file())
    }

    /// Reads the trace through, and starts it again. It is spooled if it is a pipe, or `is_read_often`.
    pub fn survey(&mut self, counts_keys: bool, is_read_often: bool, time: Option<Duration>) -> Result<Survey> {
        let mut spooler = (self.is_pipe() || is_read_often).then(Spooler::new).transpose().context(NO_ROOM)?;
        let (mut survey, mut keys) = (Survey::default(), HashSet::<u64, RandomState>::default());
        while let (events @ [_, ..], _) = self.next_events()? {
            let requests = events.iter().filter(|event| event.operation.is_request());
            survey.requests += requests.clone().count() as u64;
            survey.early += time.map_or(0, |time| {
                requests.clone().take_while(|event| u128::from(event.nanos) < time.as_nanos()).count() as u64
            });
            if counts_keys {
                keys.try_reserve(events.len())
                    .context("the keys are too many to count; give the capacity as a number")?;
                let firsts = requests.filter(|request| keys.insert(request.key));
                survey.footprint = firsts.fold(survey.footprint, |sum, request| sum.saturating_add(request.weight));
            }
            spooler.iter_mut().try_for_each(|spooler| spooler.add(events)).context(NO_ROOM)?;
            self.report("counting", survey.requests);
        }
        match spooler {
            Some(spooler) => (self.spool, self.first_sizes) = (Some(spooler.finish().context(NO_ROOM)?), None),
            None => self.reader = ReadAhead::new(Reader::open_all(&self.paths, &self.options)?)?,
        }
        Ok(*self.survey.insert(Survey { keys: counts_keys.then_some(keys.len() as u64), ..survey }))
    }

    /// Starts a trace that is read often again.
    pub fn rewind(&mut self) -> Result<()> {
        Ok(self.spool.as_mut().context("the trace was not kept")?.rewind()?)
    }

    /// The next events, or none at the end, and the names of their groups.
    pub fn next_events(&mut self) -> Result<(&[Event], &Names)> {
        let (events, names) = match &mut self.spool {
            Some(spool) => (spool.next_events().context(NO_ROOM)?, &[][..]),
            None => self.reader.next_events()?,
        };
        self.groups.learn(names);
        let Some((sizes, resized)) = &mut self.first_sizes else { return Ok((events, &self.groups)) };
        sizes.try_reserve(events.len()).context("the keys are too many to hold their first sizes; give --sizes")?;
        events.clone_into(resized);
        for event in resized.iter_mut().filter(|event| !matches!(event.operation, Operation::Remove | Operation::Clear))
        {
            event.weight = *sizes.entry(event.key).or_insert(event.weight);
        }
        Ok((resized, &self.groups))
    }

    /// Tells that a pass has come to so many `requests`.
    pub fn report(&mut self, task: &'static str, requests: u64) {
        let share = self.exact_progress(requests).or_else(|| self.reader.progress());
        (self.tell)(Progress { task, requests, share });
    }

    /// The share of the trace that `requests` are, if all have been counted.
    pub fn exact_progress(&self, requests: u64) -> Option<f64> {
        self.survey.map(|survey| (requests as f64 / survey.requests.max(1) as f64).min(1.0))
    }

    /// What is known of the trace so far.
    pub fn trace(&self) -> Trace {
        let reading = self.reader.reading();
        Trace {
            file: reading.files[0].file.clone(),
            layout: reading.files[0].layout.clone(),
            requests: reading.lookups(),
            files: reading.files,
            warmup: 0,
            distinct_keys: self.survey.and_then(|survey| survey.keys),
            dropped: reading.dropped,
            warnings: reading.warnings,
        }
    }
}
