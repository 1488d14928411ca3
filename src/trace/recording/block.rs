//! The bytes of a recording; `docs/traces.md` has the layout of both versions.
//!
//! The file starts with [`MAGIC`] and a `u32` version. Blocks follow, each of a header, its checksum, the records and
//! their checksum. The header has its own so that a damaged length is not mistaken for a file that was cut off.

use crate::trace::binary::field;
use crate::trace::event::{Event, Operation};

/// Its first byte is not text, and its last shows a transfer that rewrote line ends.
pub(in crate::trace) const MAGIC: [u8; 8] = *b"\x89CSCOPE\n";
/// The one that is written.
pub(super) const VERSION: u32 = 2;
pub(super) const PREAMBLE_BYTES: usize = 12;

pub(super) const MAX_RECORDS: usize = 1 << 16;
const CHECKSUM_BYTES: usize = 4;

const WEIGHTED: u32 = 1;
const LAST: u32 = 2;
const EXPIRING: u32 = 4;

/// By their numbers in the file.
const OPERATIONS: [Operation; 5] =
    [Operation::Lookup, Operation::Probe, Operation::Write, Operation::Remove, Operation::Clear];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub version: u32,
    pub records: usize,
    /// Whether each record has a weight, and whether a time to live. In both, 0 means unknown.
    pub weighted: bool,
    pub expiring: bool,
    /// Whether the recorder closed the file with this block.
    pub last: bool,
    /// Records in the blocks before this one, which shows a block that is missing or repeated.
    pub preceding: u64,
    /// Requests dropped since the recording began.
    pub dropped: u64,
    /// The cache's times to live and to idle, in nanoseconds, or 0.
    pub lifetimes: [u64; 2],
}

pub(super) fn preamble() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

/// The part of `bytes` before its checksum, if that matches.
pub(super) fn verified(bytes: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>()?;
    (crc32fast::hash(content) == u32::from_le_bytes(*checksum)).then_some(content)
}

fn append_checksum(bytes: &mut Vec<u8>, from: usize) {
    bytes.extend(crc32fast::hash(&bytes[from..]).to_le_bytes());
}

pub(super) fn header_bytes(version: u32) -> usize {
    if version == 1 { 28 } else { 44 }
}

impl Header {
    pub fn decode(version: u32, bytes: &[u8]) -> Option<Self> {
        let bytes = verified(bytes)?;
        let (records, flags) = (u32::from_le_bytes(field(bytes, 0)) as usize, u32::from_le_bytes(field(bytes, 4)));
        let number = |at: usize| if at < bytes.len() { u64::from_le_bytes(field(bytes, at)) } else { 0 };
        let known = WEIGHTED | LAST | if version == 1 { 0 } else { EXPIRING };
        (records <= MAX_RECORDS && flags & !known == 0).then(|| Self {
            version,
            records,
            weighted: flags & WEIGHTED != 0,
            expiring: flags & EXPIRING != 0,
            last: flags & LAST != 0,
            preceding: number(8),
            dropped: number(16),
            lifetimes: [number(24), number(32)],
        })
    }

    /// Replaces `bytes` with the whole block.
    pub fn encode(&self, events: &[Event], bytes: &mut Vec<u8>) {
        let flags = [(self.weighted, WEIGHTED), (self.last, LAST), (self.expiring, EXPIRING)];
        bytes.clear();
        bytes.extend((self.records as u32).to_le_bytes());
        bytes.extend(flags.iter().filter(|flag| flag.0).map(|flag| flag.1).sum::<u32>().to_le_bytes());
        bytes.extend(
            [self.preceding, self.dropped, self.lifetimes[0], self.lifetimes[1]].map(u64::to_le_bytes).as_flattened(),
        );
        append_checksum(bytes, 0);
        for event in events {
            let numbers = [
                Some(event.key),
                Some(event.nanos),
                self.weighted.then_some(event.weight),
                self.expiring.then_some(event.time_to_live_nanos),
            ];
            bytes.push(OPERATIONS.iter().take_while(|&&operation| operation != event.operation).count() as u8);
            numbers.into_iter().flatten().for_each(|number| bytes.extend(number.to_le_bytes()));
        }
        append_checksum(bytes, header_bytes(self.version));
    }

    /// `None` for an operation that this release does not know.
    pub fn event(&self, record: &[u8]) -> Option<Event> {
        let is_timed = self.version > 1;
        let operation = if is_timed { *OPERATIONS.get(usize::from(record[0]))? } else { Operation::Lookup };
        let mut numbers = record[usize::from(is_timed)..].as_chunks().0.iter().copied().map(u64::from_le_bytes);
        let [key, nanos, weight, time_to_live_nanos] = [true, is_timed, self.weighted, self.expiring]
            .map(|is_there| is_there.then(|| numbers.next()).flatten().unwrap_or(0));
        Some(Event { operation, key, weight, nanos, time_to_live_nanos, group: 0 })
    }

    pub fn record_bytes(&self) -> usize {
        8 * (1 + usize::from(self.weighted) + usize::from(self.expiring)) + if self.version > 1 { 9 } else { 0 }
    }

    /// The length of the rest of the block.
    pub fn body_bytes(&self) -> usize {
        self.records * self.record_bytes() + CHECKSUM_BYTES
    }
}
