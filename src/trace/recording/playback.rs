//! Reads a recording. One that stops early gives its whole blocks and a warning; damage anywhere else is an error.

use std::collections::{HashMap, VecDeque};

use super::block::{self, HEADER_BYTES, Header, MAGIC, PREAMBLE_BYTES, VERSION};
use crate::trace::binary::field;
use crate::trace::error::{Error, Result};
use crate::trace::input::{Stream, read_full};
use crate::trace::parser::{Parser, Request};

/// The weights of at least this many recent keys are remembered.
const REMEMBERED: usize = 400_000;

pub(in crate::trace) struct Playback {
    stream: Stream,
    sizes: bool,
    bytes: Vec<u8>,
    offset: u64,
    ready: VecDeque<Request>,
    requests: u64,
    dropped: u64,
    weights: LastWeights,
    unweighed: u64,
    ended: bool,
    /// The end of the last whole block, if the recorder never closed the file.
    cut_at: Option<u64>,
}

impl Playback {
    pub fn new(mut stream: Stream, sizes: bool) -> Result<Self> {
        let mut preamble = [0; PREAMBLE_BYTES];
        if read_full(&mut stream, &mut preamble, 0)? < PREAMBLE_BYTES || !preamble.starts_with(&MAGIC) {
            return Err(Error::malformed("it does not start as a recording does").at_offset(0));
        }
        let version = u32::from_le_bytes(field(&preamble, MAGIC.len()));
        if version != VERSION {
            let cause = format!("the recording has version {version}, and this release reads version {VERSION}");
            return Err(Error::malformed(cause).at_offset(MAGIC.len() as u64));
        }
        Ok(Self {
            stream,
            sizes,
            bytes: Vec::new(),
            offset: PREAMBLE_BYTES as u64,
            ready: VecDeque::new(),
            requests: 0,
            dropped: 0,
            weights: LastWeights::default(),
            unweighed: 0,
            ended: false,
            cut_at: None,
        })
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
        let header = if self.read(HEADER_BYTES)? { Header::decode(&self.bytes) } else { return self.cut(start) };
        let Some(header) = header else { return self.damaged(start) };
        if header.preceding != self.requests {
            return Err(Error::malformed("a block of the recording is missing or repeated").at_offset(start));
        }
        if !self.read(header.body_bytes())? {
            return self.cut(start);
        }
        let Some(body) = block::verified(&self.bytes) else { return self.damaged(start) };
        for record in body.chunks_exact(header.request_bytes()) {
            let key = u64::from_le_bytes(field(record, 0));
            let recorded = if header.weighted { u64::from_le_bytes(field(record, 8)) } else { 0 };
            let weight = if self.sizes { self.weights.complete(key, recorded) } else { 0 };
            self.unweighed += u64::from(self.sizes && weight == 0);
            self.ready.push_back(Request::new(key, weight));
        }
        self.requests += header.requests as u64;
        self.dropped = header.dropped;
        self.ended = header.last;
        if header.last && self.read(1)? {
            return Err(Error::malformed("data follows the end of the recording").at_offset(self.offset - 1));
        }
        Ok(())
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
        Err(Error::malformed("a block of the recording is corrupt: its checksum does not match").at_offset(start))
    }
}

/// An application may tell a weight only when it stores a value, but its hits can miss in a replay.
#[derive(Default)]
struct LastWeights {
    newer: HashMap<u64, u64, foldhash::fast::RandomState>,
    older: HashMap<u64, u64, foldhash::fast::RandomState>,
}

impl LastWeights {
    /// The `recorded` weight or, in place of 0, the key's last one. It is 0 if none is remembered.
    fn complete(&mut self, key: u64, recorded: u64) -> u64 {
        let last = || self.newer.get(&key).or_else(|| self.older.get(&key)).copied();
        let Some(weight) = Some(recorded).filter(|&weight| weight > 0).or_else(last) else { return 0 };
        if self.newer.len() == REMEMBERED {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.insert(key, weight);
        weight
    }
}

impl Parser for Playback {
    fn fill(&mut self, batch: &mut Vec<Request>, most: usize) -> Result<()> {
        while self.ready.is_empty() && !self.ended {
            self.read_block()?;
        }
        batch.extend(self.ready.drain(..most.min(self.ready.len())));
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
