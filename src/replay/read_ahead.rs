//! Reads a trace on a thread of its own, so that decompressing and parsing cost the caches no time.

use std::sync::{Arc, mpsc};
use std::thread;

use super::error::{Context, Result};
use crate::trace::{self, Account, Event, Reader};

/// More would crowd the caches out of the processor's.
const BATCHES_AHEAD: usize = 2;

/// What the reader knew when it had read a batch.
#[derive(Clone)]
pub(super) struct Reading {
    pub files: Vec<Account>,
    pub warnings: Vec<String>,
    pub dropped: u64,
    group_names: Vec<Arc<str>>,
    progress: Option<f64>,
}

impl Reading {
    fn of(reader: &Reader) -> Self {
        Self {
            files: reader.accounts(),
            warnings: reader.warnings(),
            dropped: reader.dropped(),
            group_names: reader.group_names().to_vec(),
            progress: reader.progress(),
        }
    }

    pub fn lookups(&self) -> u64 {
        self.files.iter().map(|file| file.tally.lookups).sum()
    }
}

type Batch = std::result::Result<(Vec<Event>, Reading), trace::Error>;

pub(super) enum ReadAhead {
    /// Raw records are quicker to read than to fetch from another core. They have no groups.
    Here(Box<Reader>),
    Thread {
        batches: mpsc::Receiver<Batch>,
        events: Vec<Event>,
        reading: Reading,
    },
}

impl ReadAhead {
    pub fn new(mut reader: Reader) -> Result<Self> {
        if reader.layout().format.is_binary() && reader.layout().compression.is_none() {
            return Ok(Self::Here(Box::new(reader)));
        }
        let (reading, (sender, batches)) = (Reading::of(&reader), mpsc::sync_channel(BATCHES_AHEAD));
        // It is never joined, since a quiet pipe may hold it for ever.
        thread::Builder::new().name("reader".to_owned()).spawn(move || {
            loop {
                let events = reader.next_events().map(<[Event]>::to_vec);
                let is_last = !events.as_ref().is_ok_and(|events| !events.is_empty());
                if sender.send(events.map(|events| (events, Reading::of(&reader)))).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self::Thread { batches, events: Vec::new(), reading })
    }

    /// The next events with the names of the groups so far, and at the end no events, once.
    pub fn next_events(&mut self) -> Result<(&[Event], &[Arc<str>])> {
        match self {
            Self::Here(reader) => Ok((reader.next_events()?, &[])),
            Self::Thread { batches, events, reading } => {
                (*events, *reading) = batches.recv().ok().context("the reader has failed")??;
                Ok((events, &reading.group_names))
            }
        }
    }

    /// As of the events that were handed out.
    pub fn reading(&self) -> Reading {
        match self {
            Self::Here(reader) => Reading::of(reader),
            Self::Thread { reading, .. } => reading.clone(),
        }
    }

    /// The share of the trace that those events are, if that is known.
    pub fn progress(&self) -> Option<f64> {
        match self {
            Self::Here(reader) => reader.progress(),
            Self::Thread { reading, .. } => reading.progress,
        }
    }
}
