//! Reads a recording. One that stops early gives its whole blocks and a warning; damage anywhere else is an error.

use std::collections::VecDeque;
use std::time::Duration;

use super::block::{self, Header, MAGIC, PREAMBLE_BYTES, VERSION};
use crate::trace::binary::field;
use crate::trace::error::{Error, Result};
use crate::trace::event::{Event, Operation};
use crate::trace::input::{Stream, read_full};
use crate::trace::parser::{Batch, Parser};
use crate::trace::recent::Recent;
use crate::trace::{Layout, Options};

pub(in crate::trace) struct Playback {
    stream: Stream,
    version: u32,
    sizes: bool,
    all_requests: bool,
    bytes: Vec<u8>,
    offset: u64,
    ready: VecDeque<Event>,
    records: u64,
    requests: u64,
    dropped: u64,
    lifetimes: [u64; 2],
    /// An application may tell a weight and a time to live only when it stores a value, but its hits can miss in a replay.
    last_stored: Recent<(u64, u64)>,
    unweighed: u64,
    ended: bool,
    /// The end of the last whole block, if the recorder never closed the file.
    cut_at: Option<u64>,
}

impl Playback {
    pub fn new(mut stream: Stream, options: &Options, layout: &mut Layout) -> Result<Self> {
        let mut preamble = [0; PREAMBLE_BYTES];
        if read_full(&mut stream, &mut preamble, 0)? < PREAMBLE_BYTES || !preamble.starts_with(&MAGIC) {
            return Err(Error::malformed("it does not start as a recording does").at_offset(0));
        }
        let version = u32::from_le_bytes(field(&preamble, MAGIC.len()));
        if !(1..=VERSION).contains(&version) {
            let cause = format!("the recording has version {version}, and this release reads versions 1 to {VERSION}");
            return Err(Error::malformed(cause).at_offset(MAGIC.len() as u64));
        }
        let mut playback = Self {
            stream,
            version,
            sizes: options.sizes,
            all_requests: options.all_requests,
            bytes: Vec::new(),
            offset: PREAMBLE_BYTES as u64,
            ready: VecDeque::new(),
            records: 0,
            requests: 0,
            dropped: 0,
            lifetimes: [0; 2],
            last_stored: Recent::default(),
            unweighed: 0,
            ended: false,
            cut_at: None,
        };
        if version > 1 {
            playback.read_block()?;
            layout.has_times = true;
            [layout.time_to_live, layout.time_to_idle] =
                playback.lifetimes.map(|nanos| (nanos > 0).then(|| Duration::from_nanos(nanos)));
        }
        Ok(playback)
    }

    /// Reads up to `length` bytes into `bytes`, and returns whether they were all there.
    fn read(&mut self, length: usize) -> Result<bool> {
        self.bytes.resize(length, 0);
        let read = read_full(&mut self.stream, &mut self.bytes, self.offset)?;
        self.bytes.truncate(read);
        self.offset += read as u64;
        Ok(read == length)
    }

    fn read_block(&mut self) -> Result<()> {
        let start = self.offset;
        if !self.read(block::header_bytes(self.version))? {
            return self.cut(start);
        }
        let Some(header) = Header::decode(self.version, &self.bytes) else { return self.damaged(start) };
        if header.preceding != self.records {
            return Err(Error::malformed("a block of the recording is missing or repeated").at_offset(start));
        }
        if !self.read(header.body_bytes())? {
            return self.cut(start);
        }
        let Some(body) = block::verified(&self.bytes) else { return self.damaged(start) };
        let events: Option<Vec<Event>> =
            body.chunks_exact(header.record_bytes()).map(|record| header.event(record)).collect();
        let unknown = || Error::malformed("a block of the recording has an unknown operation").at_offset(start);
        events.ok_or_else(unknown)?.into_iter().for_each(|event| self.add(event));
        self.records += header.records as u64;
        (self.dropped, self.lifetimes) = (header.dropped, header.lifetimes);
        self.ended = header.last;
        if header.last && self.read(1)? {
            return Err(Error::malformed("data follows the end of the recording").at_offset(self.offset - 1));
        }
        Ok(())
    }

    fn add(&mut self, mut event: Event) {
        if self.all_requests && event.operation != Operation::Clear {
            event.operation = Operation::Lookup;
        }
        let recorded = (if self.sizes { event.weight } else { 0 }, event.time_to_live_nanos);
        let last = self.last_stored.get(event.key).copied().unwrap_or_default();
        let known = match (event.operation, recorded) {
            (Operation::Write, _) => recorded,
            (_, (weight, life)) => (if weight > 0 { weight } else { last.0 }, if life > 0 { life } else { last.1 }),
        };
        if known != (0, 0) || last != (0, 0) {
            self.last_stored.set(event.key, known);
        }
        if event.operation.is_request() {
            self.requests += 1;
            self.unweighed += u64::from(self.sizes && known.0 == 0 && event.operation == Operation::Lookup);
        }
        self.ready.push_back(Event { weight: known.0.max(1), time_to_live_nanos: known.1, ..event });
    }

    fn cut(&mut self, start: u64) -> Result<()> {
        (self.ended, self.cut_at) = (true, Some(start));
        Ok(())
    }

    /// After a power failure a file may end in zeros where its last writes were lost. That is a cut too.
    fn damaged(&mut self, start: u64) -> Result<()> {
        let mut zeros = self.bytes.ends_with(&[0; 4]);
        while zeros {
            let more = self.read(64 << 10)?;
            zeros = self.bytes.iter().all(|&byte| byte == 0);
            if zeros && !more {
                return self.cut(start);
            }
        }
        let cause =
            format!("a block of the version {} recording is corrupt: its checksum does not match", self.version);
        Err(Error::malformed(cause).at_offset(start))
    }
}

impl Parser for Playback {
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()> {
        while self.ready.is_empty() && !self.ended {
            self.read_block()?;
        }
        batch.events.extend(self.ready.drain(..enough.min(self.ready.len())));
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let Self { requests, dropped, unweighed, .. } = self;
        let warnings = [
            self.cut_at.map(|offset| {
                format!(
                    "the recording was cut off, or is still being written; it is read up to its last whole block \
                     ({requests} requests, offset {offset})"
                )
            }),
            (*dropped > 0).then(|| format!("the recorder dropped {dropped} requests, which the result leaves out")),
            (*unweighed > 0)
                .then(|| format!("{unweighed} of {requests} requests have no recorded weight, and weigh 1")),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn dropped(&self) -> u64 {
        self.dropped
    }
}
