//! The requests of a replay, and the first pass that shares need.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result};
use cachescope::trace::{Options, Reader, Request};
use foldhash::fast::RandomState;

use super::progress::Progress;
use super::report::Trace;

type Stream = Box<dyn Read + Send>;

pub struct Source {
    reader: Reader,
    /// Each key's first size, if that is to stand for all its requests.
    first_sizes: Option<HashMap<u64, u64, RandomState>>,
    resized: Vec<Request>,
    requests: u64,
    survey: Option<Survey>,
}

/// What a first pass found.
#[derive(Clone, Copy, Default)]
pub struct Survey {
    pub requests: u64,
    /// The distinct keys, if they were counted.
    pub keys: Option<u64>,
    /// The sum of their first weights.
    pub footprint: u64,
}

impl Source {
    pub fn open(path: &Path, options: &Options, first_size: bool) -> Result<Self> {
        Ok(Self::new(Reader::open(path, options)?, first_size, None))
    }

    /// Reads the trace through and opens it again. A pipe is copied to a temporary file on the way.
    pub fn surveyed(path: &Path, options: &Options, first_size: bool, count_keys: bool) -> Result<(Self, Survey)> {
        let (survey, reader) = match Pipe::open(path)? {
            None => (survey(Reader::open(path, options)?, count_keys)?, Reader::open(path, options)?),
            Some(Pipe { name, handles: [first, rest] }) => {
                let mut copy = tempfile::tempfile().context("cannot make a temporary file to read the pipe twice")?;
                let tee = Tee { source: first, copy: copy.try_clone()? };
                let survey = survey(Reader::new(&name, tee, options)?, count_keys)?;
                copy.rewind()?;
                // After a limit the copy ends anywhere, and a decoder that reads ahead would take it for cut off.
                let rest = if options.limit == Some(survey.requests) { rest } else { Box::new(io::empty()) };
                (survey, Reader::new(&name, copy.chain(rest), options)?)
            }
        };
        Ok((Self::new(reader, first_size, Some(survey)), survey))
    }

    fn new(reader: Reader, first_size: bool, survey: Option<Survey>) -> Self {
        Self { reader, first_sizes: first_size.then(HashMap::default), resized: Vec::new(), requests: 0, survey }
    }

    /// The next requests, or none at the end.
    pub fn next_batch(&mut self) -> Result<&[Request]> {
        let batch = self.reader.next_batch()?;
        self.requests += batch.len() as u64;
        let Some(sizes) = &mut self.first_sizes else { return Ok(batch) };
        sizes.try_reserve(batch.len()).context("the keys are too many to hold their first sizes; give --sizes")?;
        batch.clone_into(&mut self.resized);
        for request in &mut self.resized {
            request.weight = *sizes.entry(request.key).or_insert(request.weight);
        }
        Ok(&self.resized)
    }

    /// The requests handed out so far.
    pub fn requests(&self) -> u64 {
        self.requests
    }

    /// Their share of all, if that can be known.
    pub fn progress(&self) -> Option<f64> {
        let surveyed = self.survey.map(|survey| (self.requests as f64 / survey.requests as f64).min(1.0));
        surveyed.or_else(|| self.reader.progress())
    }

    /// What is known of the trace so far.
    pub fn trace(&self) -> Trace {
        Trace {
            file: self.reader.name().to_owned(),
            layout: self.reader.layout().clone(),
            requests: self.requests,
            warmup: 0,
            distinct_keys: self.survey.and_then(|survey| survey.keys),
            dropped: self.reader.dropped(),
            warnings: self.reader.warnings(),
        }
    }
}

fn survey(mut reader: Reader, count_keys: bool) -> Result<Survey> {
    let (mut survey, mut keys) = (Survey::default(), HashSet::<u64, RandomState>::default());
    let mut progress = Progress::new("counting");
    while let batch @ [_, ..] = reader.next_batch()? {
        survey.requests += batch.len() as u64;
        if count_keys {
            keys.try_reserve(batch.len()).context("the keys are too many to count; give the capacity as a number")?;
            let firsts = batch.iter().filter(|request| keys.insert(request.key));
            survey.footprint = firsts.fold(survey.footprint, |sum, request| sum.saturating_add(request.weight));
        }
        progress.show(survey.requests, reader.progress());
    }
    Ok(Survey { keys: count_keys.then_some(keys.len() as u64), ..survey })
}

/// Input that can be read only once.
struct Pipe {
    name: String,
    /// Each goes on from where the other stopped.
    handles: [Stream; 2],
}

impl Pipe {
    /// `None` for a file, and for whatever the reader will refuse in its own words.
    fn open(path: &Path) -> Result<Option<Self>> {
        if path == Path::new("-") {
            let handles: [Stream; 2] = [Box::new(io::stdin()), Box::new(io::stdin())];
            return Ok(Some(Self { name: "standard input".to_owned(), handles }));
        }
        if !path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
            return Ok(None);
        }
        let name = path.display().to_string();
        let pipe = File::open(path).with_context(|| name.clone())?;
        Ok(Some(Self { name, handles: [Box::new(pipe.try_clone()?), Box::new(pipe)] }))
    }
}

struct Tee {
    source: Stream,
    copy: File,
}

impl Read for Tee {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        let copied = self.copy.write_all(&buffer[..read]);
        copied.map_err(|error| io::Error::other(format!("cannot copy it to a temporary file: {error}")))?;
        Ok(read)
    }
}
