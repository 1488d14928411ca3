//! The recorder's thread: from queued events to blocks.
//!
//! The store that follows a miss is part of that lookup: a cache of another size would store at other times. So events
//! are held for two rounds. When the newer ends the older is written, each miss with what its store tells.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use super::block::{self, Header, MAX_RECORDS, VERSION};
use crate::trace::event::{self, Operation};

/// A full disk loses the block that does not fit.
const BLOCK_RECORDS: usize = MAX_RECORDS / 4;
const ROUND_EVENTS: usize = 1 << 16;
/// A round ends after this long or when it is full, so a crash loses about a second at most.
const ROUND: Duration = Duration::from_millis(500);
/// The thread polls, so that a request never has to wake it.
const POLL: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A hit, a miss that led to a store, or a lookup of which neither is known.
    Lookup,
    Miss,
    Store,
    /// It only tells a weight: that of a hit, or that of a store that belongs to a miss.
    Weight,
    Remove,
    Clear,
}

#[derive(Clone, Copy)]
pub(super) struct Event {
    pub kind: Kind,
    pub key: u64,
    pub nanos: u64,
    /// Both are 0 if unknown.
    pub weight: u64,
    pub time_to_live: u64,
}

/// What the thread and the recorder's handles share.
#[derive(Debug, Default)]
pub(super) struct Status {
    pub written: AtomicU64,
    pub dropped: AtomicU64,
    pub failing: AtomicBool,
    pub closed: AtomicBool,
    /// Whether any insert has weighed more than 1.
    pub weighted: AtomicBool,
    /// Whether every store is told, so that a miss without one stored nothing.
    pub knows_stores: AtomicBool,
    /// The cache's times to live and to idle, in nanoseconds, or 0.
    pub lifetimes: [AtomicU64; 2],
}

pub(super) struct Writer<W> {
    output: W,
    status: Arc<Status>,
    events: Vec<Event>,
    /// How many of `events` belong to the older round.
    older: usize,
    /// What the output has not taken yet. After a failure it is tried again each round, so that the file stays whole
    /// if the disk gets room again; the rounds in between are dropped.
    unwritten: Vec<u8>,
    /// The requests of the block in `unwritten`.
    in_flight: u64,
    /// The records of all blocks so far, that one included.
    records: u64,
    error: Option<io::Error>,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W, status: Arc<Status>) -> Self {
        Self {
            output,
            status,
            events: Vec::new(),
            older: 0,
            unwritten: block::preamble(),
            in_flight: 0,
            records: 0,
            error: None,
        }
    }

    /// Runs until the recorder is closed or dropped, and returns the first error of the output.
    pub fn run(mut self, queue: Receiver<Event>, queue_length: usize) -> io::Result<()> {
        self.write_out();
        let mut round_began = Instant::now();
        while !self.status.closed.load(Ordering::Acquire) {
            let full = match queue.try_recv() {
                Ok(event) => self.add(event),
                Err(TryRecvError::Disconnected) => break,
                Err(TryRecvError::Empty) => {
                    thread::park_timeout(POLL);
                    round_began.elapsed() >= ROUND
                }
            };
            if full {
                self.end_round(false);
                round_began = Instant::now();
            }
        }
        for event in queue.try_iter().take(queue_length) {
            if self.add(event) {
                self.end_round(false);
            }
        }
        self.end_round(false);
        self.end_round(true);
        self.status.dropped.fetch_add(self.in_flight, Ordering::Relaxed);
        self.error.map_or(Ok(()), Err)
    }

    /// Returns whether the newer round is full.
    fn add(&mut self, event: Event) -> bool {
        self.events.push(event);
        self.events.len() - self.older == ROUND_EVENTS
    }

    fn end_round(&mut self, last: bool) {
        self.pair_misses();
        let unpaired =
            if self.status.knows_stores.load(Ordering::Relaxed) { Operation::Probe } else { Operation::Lookup };
        let record = |Event { kind, key, nanos, weight, time_to_live }| {
            let operation = match kind {
                Kind::Lookup => Operation::Lookup,
                Kind::Miss => unpaired,
                Kind::Store => Operation::Write,
                Kind::Remove => Operation::Remove,
                Kind::Clear => Operation::Clear,
                Kind::Weight => return None,
            };
            Some(event::Event { operation, key, weight, nanos, time_to_live_nanos: time_to_live, group: 0 })
        };
        let records: Vec<_> = self.events.drain(..self.older).filter_map(record).collect();
        self.older = self.events.len();
        records.chunks(BLOCK_RECORDS).for_each(|records| self.write_block(records, false));
        self.write_block(&[], last);
    }

    fn write_block(&mut self, records: &[event::Event], last: bool) {
        let requests = records.iter().filter(|record| record.operation.is_request()).count() as u64;
        if !self.write_out() {
            self.status.dropped.fetch_add(requests, Ordering::Relaxed);
        } else if last || !records.is_empty() {
            let header = Header {
                version: VERSION,
                records: records.len(),
                weighted: records.iter().any(|record| record.weight > 0),
                expiring: records.iter().any(|record| record.time_to_live_nanos > 0),
                last,
                preceding: self.records,
                dropped: self.status.dropped.load(Ordering::Relaxed),
                lifetimes: self.status.lifetimes.each_ref().map(|nanos| nanos.load(Ordering::Relaxed)),
            };
            header.encode(records, &mut self.unwritten);
            (self.in_flight, self.records) = (requests, self.records + records.len() as u64);
            self.write_out();
        }
    }

    /// Joins each miss with the next store of its key, and gives a lookup the weight of the next event that has one.
    fn pair_misses(&mut self) {
        // For each key its next weight, and its next store unless a hit or a removal comes first.
        let mut next: HashMap<u64, (u64, Option<usize>), foldhash::fast::RandomState> = HashMap::default();
        for index in (0..self.events.len()).rev() {
            let Event { kind, key, weight, .. } = self.events[index];
            let (next_weight, next_store) = next.entry(key).or_default();
            if weight > 0 {
                *next_weight = weight;
            }
            self.events[index].weight = *next_weight;
            match (kind, *next_store) {
                (Kind::Store, _) => *next_store = Some(index),
                (Kind::Miss, Some(store)) => {
                    (self.events[index].kind, self.events[store].kind) = (Kind::Lookup, Kind::Weight);
                    self.events[index].time_to_live = self.events[store].time_to_live;
                }
                (Kind::Lookup | Kind::Remove, _) => *next_store = None,
                _ => {}
            }
        }
    }

    /// Returns whether the output took all of `unwritten`.
    fn write_out(&mut self) -> bool {
        let outcome = self.try_write_out();
        let done = outcome.is_ok();
        self.status.failing.store(!done, Ordering::Relaxed);
        match outcome {
            Ok(()) => _ = self.status.written.fetch_add(std::mem::take(&mut self.in_flight), Ordering::Relaxed),
            Err(error) => _ = self.error.get_or_insert(error),
        }
        done
    }

    fn try_write_out(&mut self) -> io::Result<()> {
        while !self.unwritten.is_empty() {
            match self.output.write(&self.unwritten) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(taken) => _ = self.unwritten.drain(..taken.min(self.unwritten.len())),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.output.flush()
    }
}
