//! The bytes of a recording, version 1. Numbers are little-endian, and checksums are CRC-32.
//!
//! The file starts with [`MAGIC`] and a `u32` version. Blocks follow, each of a header, its checksum, the requests and
//! their checksum. The header has its own so that a damaged length is not mistaken for a file that was cut off.

use crate::trace::binary::field;

/// Its first byte is not text, and its last shows a transfer that rewrote line ends.
pub(in crate::trace) const MAGIC: [u8; 8] = *b"\x89CSCOPE\n";
pub(super) const VERSION: u32 = 1;
pub(super) const PREAMBLE_BYTES: usize = 12;

pub(super) const MAX_REQUESTS: usize = 1 << 16;
pub(super) const HEADER_BYTES: usize = 28;
const CHECKSUM_BYTES: usize = 4;

const WEIGHTED: u32 = 1;
const LAST: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub requests: usize,
    /// Whether each key is followed by a weight, in which 0 means unknown.
    pub weighted: bool,
    /// Whether the recorder closed the file with this block.
    pub last: bool,
    /// Requests in the blocks before this one, which shows a block that is missing or repeated.
    pub preceding: u64,
    /// Requests dropped since the recording began.
    pub dropped: u64,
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

impl Header {
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let bytes = verified(bytes)?;
        let requests = u32::from_le_bytes(field(bytes, 0)) as usize;
        let flags = u32::from_le_bytes(field(bytes, 4));
        (requests <= MAX_REQUESTS && flags & !(WEIGHTED | LAST) == 0).then(|| Self {
            requests,
            weighted: flags & WEIGHTED != 0,
            last: flags & LAST != 0,
            preceding: u64::from_le_bytes(field(bytes, 8)),
            dropped: u64::from_le_bytes(field(bytes, 16)),
        })
    }

    /// Replaces `bytes` with the whole block, given each request's key and weight.
    pub fn encode(&self, requests: &[(u64, u64)], bytes: &mut Vec<u8>) {
        let flags = if self.weighted { WEIGHTED } else { 0 } | if self.last { LAST } else { 0 };
        bytes.clear();
        bytes.extend((self.requests as u32).to_le_bytes());
        bytes.extend(flags.to_le_bytes());
        bytes.extend(self.preceding.to_le_bytes());
        bytes.extend(self.dropped.to_le_bytes());
        append_checksum(bytes, 0);
        for (key, weight) in requests {
            bytes.extend(key.to_le_bytes());
            if self.weighted {
                bytes.extend(weight.to_le_bytes());
            }
        }
        append_checksum(bytes, HEADER_BYTES);
    }

    pub fn request_bytes(&self) -> usize {
        if self.weighted { 16 } else { 8 }
    }

    /// The length of the rest of the block.
    pub fn body_bytes(&self) -> usize {
        self.requests * self.request_bytes() + CHECKSUM_BYTES
    }
}
