//! From a file's bytes to its content: decompression, character encodings and lines.

mod compression;
mod encoding;
mod lines;
mod zstd;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

pub(super) use compression::decompress;
pub(super) use encoding::{decode, is_text, to_utf8};
pub(super) use lines::Lines;
pub use lines::MAX_LINE_BYTES;

use super::error::{Error, Result};

pub(super) type Stream = Box<dyn Read + Send>;

/// A file opened for reading, or standard input for the path `-`.
pub(super) struct Opened {
    pub name: String,
    pub stream: Stream,
    /// `None` for a pipe.
    pub length: Option<u64>,
}

pub(super) fn open(path: &Path) -> Result<Opened> {
    if path == Path::new("-") {
        return Ok(Opened { name: "standard input".to_owned(), stream: Box::new(io::stdin()), length: None });
    }
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::unreadable(&error).in_file(&name))?;
    let length = file.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
    Ok(Opened { name, stream: Box::new(file), length })
}

/// A stream whose start can be looked at before it is read.
pub(super) struct Peeked {
    pub head: Vec<u8>,
    /// Whether `head` is all there is.
    pub whole: bool,
    rest: Stream,
}

impl Peeked {
    pub fn new(mut rest: Stream, length: usize) -> Result<Self> {
        let mut head = Vec::new();
        match rest.by_ref().take(length as u64).read_to_end(&mut head) {
            Ok(read) => Ok(Self { head, whole: read < length, rest }),
            Err(error) => Err(Error::unreadable(&error).at_offset(head.len() as u64)),
        }
    }

    /// The stream from its first byte.
    pub fn into_stream(self) -> Stream {
        let head = Cursor::new(self.head);
        // A terminal would wait for a second end of input.
        if self.whole { Box::new(head) } else { Box::new(head.chain(self.rest)) }
    }
}

/// Fills `buffer` unless the stream ends first, and returns the bytes read. `offset` is that of the first of them.
pub(super) fn read_full(stream: &mut Stream, buffer: &mut [u8], offset: u64) -> Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match stream.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::unreadable(&error).at_offset(offset + filled as u64)),
        }
    }
    Ok(filled)
}
