//! Formats of fixed-size records.

use super::error::{Error, Result};
use super::input::{Stream, read_full};
use super::parser::{Parser, Request};

struct Records<const SIZE: usize, F> {
    stream: Stream,
    decode: F,
    buffer: Vec<u8>,
    offset: u64,
}

fn records<const SIZE: usize>(
    stream: Stream,
    decode: impl Fn(&[u8; SIZE]) -> Request + Send + 'static,
) -> Box<dyn Parser> {
    Box::new(Records::<SIZE, _> { stream, decode, buffer: Vec::new(), offset: 0 })
}

pub(super) fn u32be(stream: Stream) -> Box<dyn Parser> {
    records(stream, |record| Request::new(u32::from_be_bytes(*record).into(), 1))
}

pub(super) fn u64be(stream: Stream) -> Box<dyn Parser> {
    records(stream, |record| Request::new(u64::from_be_bytes(*record), 1))
}

pub(super) fn oracle_general(stream: Stream, sizes: bool) -> Box<dyn Parser> {
    records(stream, move |record: &[u8; 24]| {
        let size = if sizes { u32::from_le_bytes(field(record, 12)) } else { 1 };
        Request::new(u64::from_le_bytes(field(record, 4)), size.into())
    })
}

/// The `N` bytes of `record` from `at`.
pub(super) fn field<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|index| record[at + index])
}

impl<const SIZE: usize, F: Fn(&[u8; SIZE]) -> Request + Send> Parser for Records<SIZE, F> {
    fn fill(&mut self, batch: &mut Vec<Request>, most: usize) -> Result<()> {
        self.buffer.resize(most * SIZE, 0);
        let read = read_full(&mut self.stream, &mut self.buffer, self.offset)?;
        let (records, partial) = self.buffer[..read].as_chunks::<SIZE>();
        self.offset += (read - partial.len()) as u64;
        if !partial.is_empty() {
            let cause = format!(
                "a partial record of {} bytes out of {SIZE}: the file is cut short, or has another format",
                partial.len()
            );
            return Err(Error::malformed(cause).at_offset(self.offset));
        }
        batch.extend(records.iter().map(&self.decode));
        Ok(())
    }
}
