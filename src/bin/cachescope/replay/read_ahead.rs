//! Reads a trace on a thread of its own, so that decompressing and parsing cost the caches no time.

use std::sync::{Arc, mpsc};
use std::thread;

use anyhow::{Context, Result};
use cachescope::trace::{self, Account, Event, Reader};

/// More would crowd the caches out of the processor's.
const BATCHES_AHEAD: usize = 2;

/// What the reader knew when it had read a batch.
pub struct Reading {
    pub files: Vec<Account>,
    pub warnings: Vec<String>,
    pub dropped: u64,
    pub progress: Option<f64>,
    pub group_names: Vec<Arc<str>>,
}

impl Reading {
    fn of(reader: &Reader) -> Self {
        Self {
            files: reader.accounts(),
            warnings: reader.warnings(),
            dropped: reader.dropped(),
            progress: reader.progress(),
            group_names: reader.group_names().to_vec(),
        }
    }

    pub fn lookups(&self) -> u64 {
        self.files.iter().map(|file| file.tally.lookups).sum()
    }
}

type Batch = Result<(Vec<Event>, Reading), trace::Error>;

pub struct ReadAhead {
    batches: Box<dyn Iterator<Item = Batch> + Send>,
    events: Vec<Event>,
    /// As of the events that were handed out.
    pub reading: Reading,
}

impl ReadAhead {
    pub fn new(mut reader: Reader) -> Result<Self> {
        let (reading, layout) = (Reading::of(&reader), reader.layout());
        // Such records are quicker to read than to fetch from another core.
        let is_raw = layout.format.is_binary() && layout.compression.is_none();
        let mut has_ended = false;
        let mut batches = std::iter::from_fn(move || {
            let events = (!has_ended).then(|| reader.next_events().map(<[Event]>::to_vec))?;
            has_ended = !events.as_ref().is_ok_and(|events| !events.is_empty());
            Some(events.map(|events| (events, Reading::of(&reader))))
        });
        if is_raw {
            return Ok(Self { batches: Box::new(batches), events: Vec::new(), reading });
        }
        let (sender, receiver) = mpsc::sync_channel(BATCHES_AHEAD);
        // It is never joined, since a quiet pipe may hold it for ever.
        thread::Builder::new()
            .name("reader".to_owned())
            .spawn(move || batches.all(|batch| sender.send(batch).is_ok()))?;
        Ok(Self { batches: Box::new(receiver.into_iter()), events: Vec::new(), reading })
    }

    /// The next events, and at the end none, once.
    pub fn next_events(&mut self) -> Result<(&mut [Event], &Reading)> {
        (self.events, self.reading) = self.batches.next().context("the reader has failed")??;
        Ok((&mut self.events, &self.reading))
    }
}
