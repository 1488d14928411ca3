//! The recorder's thread: from queued events to blocks.
//!
//! A miss is seen before its value exists, so its weight comes with a later insert. Events are therefore held for two
//! rounds: when the newer round ends, the older is written, its misses weighed by the next event for their key.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use super::block::{self, Header, MAX_REQUESTS};

/// A round ends after this long or when it fills a block, so a crash loses about a second at most.
const ROUND: Duration = Duration::from_millis(500);
/// The thread polls, so that a request never has to wake it.
const POLL: Duration = Duration::from_millis(2);

#[derive(Clone, Copy)]
pub(super) struct Event {
    pub key: u64,
    /// 0 if unknown.
    pub weight: u64,
    /// Otherwise it is an insert, which only tells a weight.
    pub is_request: bool,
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
    error: Option<io::Error>,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W, status: Arc<Status>) -> Self {
        Self { output, status, events: Vec::new(), older: 0, unwritten: block::preamble(), in_flight: 0, error: None }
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
        self.events.len() - self.older == MAX_REQUESTS
    }

    fn end_round(&mut self, last: bool) {
        self.weigh_misses();
        let older = self.events.drain(..self.older);
        let requests: Vec<_> = older.filter(|event| event.is_request).map(|event| (event.key, event.weight)).collect();
        self.older = self.events.len();
        if !self.write_out() {
            self.status.dropped.fetch_add(requests.len() as u64, Ordering::Relaxed);
        } else if last || !requests.is_empty() {
            let header = Header {
                requests: requests.len(),
                weighted: requests.iter().any(|&(_, weight)| weight > 0),
                last,
                preceding: self.status.written.load(Ordering::Relaxed),
                dropped: self.status.dropped.load(Ordering::Relaxed),
            };
            header.encode(&requests, &mut self.unwritten);
            self.in_flight = requests.len() as u64;
            self.write_out();
        }
    }

    fn weigh_misses(&mut self) {
        let mut next_weight: HashMap<u64, u64, foldhash::fast::RandomState> = HashMap::default();
        for event in self.events.iter_mut().rev() {
            if event.weight > 0 {
                next_weight.insert(event.key, event.weight);
            } else if let Some(&weight) = next_weight.get(&event.key) {
                event.weight = weight;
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
