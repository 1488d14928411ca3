//! The events of a replay, and the first pass that shares and targets need.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use anyhow::{Context, Result};
use cachescope::trace::{Account, Event, Layout, Operation, Options, Reader};
use foldhash::fast::RandomState;
use serde::Serialize;

use super::groups::Names;
use super::progress::Progress;
use super::read_ahead::ReadAhead;
use super::spool::{Spool, Spooler};

const NO_ROOM: &str = "cannot keep the trace in a temporary file; TMPDIR names the folder";

/// The trace, and how it was read.
#[derive(Serialize)]
pub struct Trace {
    /// With `layout`, of the first file.
    pub file: String,
    #[serde(flatten)]
    pub layout: Layout,
    pub files: Vec<Account>,
    /// With the warm-up.
    pub requests: u64,
    pub warmup: u64,
    /// Only where they were counted exactly.
    pub distinct_keys: Option<u64>,
    /// Requests that the recorder lost.
    pub dropped: u64,
    pub warnings: Vec<String>,
}

pub struct Source {
    paths: Vec<PathBuf>,
    options: Options,
    reader: ReadAhead,
    /// It takes the place of the reader once that is through.
    spool: Option<Spool>,
    /// Each key's first size, if that is to stand for all its requests.
    first_sizes: Option<HashMap<u64, u64, RandomState>>,
    survey: Option<Survey>,
    groups: Names,
}

/// Some events, and the names of their groups.
pub type Batch<'a> = (&'a [Event], &'a Names);

/// What a first pass found.
#[derive(Clone, Copy, Default)]
pub struct Survey {
    pub requests: u64,
    /// The distinct keys that are looked up, if they were counted.
    pub keys: Option<u64>,
    /// The sum of their first weights.
    pub footprint: u64,
}

impl Source {
    pub fn open(paths: &[PathBuf], options: Options, first_size: bool) -> Result<Self> {
        let (reader, first_sizes) =
            (ReadAhead::new(Reader::open_all(paths, &options)?)?, first_size.then(HashMap::default));
        Ok(Self {
            paths: paths.to_vec(),
            options,
            reader,
            spool: None,
            first_sizes,
            survey: None,
            groups: Names::default(),
        })
    }

    /// Reads the trace through, and starts it again. It is spooled if it is a pipe, or `is_read_often`.
    pub fn survey(&mut self, counts_keys: bool, is_read_often: bool) -> Result<Survey> {
        let is_pipe = self.paths.iter().any(|path| path.as_os_str() == "-" || !path.is_file());
        let mut spooler = (is_pipe || is_read_often).then(Spooler::new).transpose().context(NO_ROOM)?;
        let (mut survey, mut keys) = (Survey::default(), HashSet::<u64, RandomState>::default());
        let mut progress = Progress::new("counting");
        while let (events @ [_, ..], _) = self.next_events()? {
            let requests = events.iter().filter(|event| event.operation.is_request());
            survey.requests += requests.clone().count() as u64;
            if counts_keys {
                keys.try_reserve(events.len())
                    .context("the keys are too many to count; give the capacity as a number")?;
                let firsts = requests.filter(|request| keys.insert(request.key));
                survey.footprint = firsts.fold(survey.footprint, |sum, request| sum.saturating_add(request.weight));
            }
            spooler.iter_mut().try_for_each(|spooler| spooler.add(events)).context(NO_ROOM)?;
            progress.show(survey.requests, || self.reader.reading.progress);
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

    /// The next events, or none at the end.
    pub fn next_events(&mut self) -> Result<Batch<'_>> {
        if let Some(spool) = &mut self.spool {
            return Ok((spool.next_events().context(NO_ROOM)?, &self.groups));
        }
        let (events, reading) = self.reader.next_events()?;
        self.groups.learn(&reading.group_names);
        let Some(sizes) = &mut self.first_sizes else { return Ok((events, &self.groups)) };
        sizes.try_reserve(events.len()).context("the keys are too many to hold their first sizes; give --sizes")?;
        for event in events.iter_mut().filter(|event| !matches!(event.operation, Operation::Remove | Operation::Clear))
        {
            event.weight = *sizes.entry(event.key).or_insert(event.weight);
        }
        Ok((events, &self.groups))
    }

    /// The share of the trace that `requests` are, if that can be known. The reader is ahead of those that are used.
    pub fn progress(&self, requests: u64) -> Option<f64> {
        let surveyed = self.survey.map(|survey| survey.requests as f64);
        let all = surveyed.or_else(|| Some(self.reader.reading.lookups() as f64 / self.reader.reading.progress?))?;
        Some(if requests == 0 { 0.0 } else { (requests as f64 / all).min(1.0) })
    }

    /// The same, if the requests have been counted.
    pub fn exact_progress(&self, requests: u64) -> Option<f64> {
        self.survey.and(self.progress(requests))
    }

    pub fn layout(&self) -> &Layout {
        &self.reader.reading.files[0].layout
    }

    /// What is known of the trace so far.
    pub fn trace(&self) -> Trace {
        let (reading, files) = (&self.reader.reading, self.reader.reading.files.clone());
        Trace {
            file: files[0].file.clone(),
            layout: files[0].layout.clone(),
            requests: reading.lookups(),
            files,
            warmup: 0,
            distinct_keys: self.survey.and_then(|survey| survey.keys),
            dropped: reading.dropped,
            warnings: reading.warnings.clone(),
        }
    }
}
