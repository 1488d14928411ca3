//! Events kept in a temporary file, for a job that needs them again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use crate::trace::{Event, Operation};

const OPERATIONS: [Operation; 5] =
    [Operation::Lookup, Operation::Probe, Operation::Write, Operation::Remove, Operation::Clear];
const BATCH: usize = 2048;
/// The bits of an event's first byte: its operation, whether its group follows, and the first of those for its numbers.
const OPERATION: u8 = 7;
const NEW_GROUP: u8 = 8;
const NEW_NUMBER: u8 = 16;

/// An event is a byte, and then its numbers and its group, as far as they differ from the last event's.
fn numbers(event: &mut Event) -> [&mut u64; 4] {
    [&mut event.key, &mut event.weight, &mut event.nanos, &mut event.time_to_live_nanos]
}

fn blank() -> Event {
    Event::new(Operation::Lookup, 0)
}

pub(super) struct Spooler {
    file: BufWriter<File>,
    last: Event,
}

impl Spooler {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: BufWriter::with_capacity(1 << 16, tempfile::tempfile()?), last: blank() })
    }

    pub fn add(&mut self, events: &[Event]) -> io::Result<()> {
        for mut event in events.iter().copied() {
            let (mut bytes, mut length) = ([0; 35], 1);
            bytes[0] = OPERATIONS.iter().take_while(|&&operation| operation != event.operation).count() as u8;
            for (bit, (new, old)) in numbers(&mut event).into_iter().zip(numbers(&mut self.last)).enumerate() {
                if std::mem::replace(old, *new) != *new {
                    bytes[0] |= NEW_NUMBER << bit;
                    bytes[length..][..8].copy_from_slice(&new.to_le_bytes());
                    length += 8;
                }
            }
            if std::mem::replace(&mut self.last.group, event.group) != event.group {
                bytes[0] |= NEW_GROUP;
                bytes[length..][..2].copy_from_slice(&event.group.to_le_bytes());
                length += 2;
            }
            self.file.write_all(&bytes[..length])?;
        }
        Ok(())
    }

    pub fn finish(self) -> io::Result<Spool> {
        let file = BufReader::with_capacity(1 << 16, self.file.into_inner()?);
        let mut spool = Spool { file, last: blank(), events: Vec::new() };
        spool.rewind().map(|()| spool)
    }
}

pub(super) struct Spool {
    file: BufReader<File>,
    last: Event,
    events: Vec<Event>,
}

impl Spool {
    pub fn rewind(&mut self) -> io::Result<()> {
        self.last = blank();
        self.file.rewind()
    }

    /// The next events, or none at the end.
    pub fn next_events(&mut self) -> io::Result<&[Event]> {
        self.events.clear();
        while self.events.len() < BATCH
            && let Some(&head) = self.file.fill_buf()?.first()
        {
            self.file.consume(1);
            self.last.operation = *OPERATIONS.get(usize::from(head & OPERATION)).ok_or(io::ErrorKind::InvalidData)?;
            for (bit, number) in numbers(&mut self.last).into_iter().enumerate() {
                if head & NEW_NUMBER << bit != 0 {
                    let mut bytes = [0; 8];
                    self.file.read_exact(&mut bytes)?;
                    *number = u64::from_le_bytes(bytes);
                }
            }
            if head & NEW_GROUP != 0 {
                let mut bytes = [0; 2];
                self.file.read_exact(&mut bytes)?;
                self.last.group = u16::from_le_bytes(bytes);
            }
            self.events.push(self.last);
        }
        Ok(&self.events)
    }
}
