//! Opening a file, and looking at its start.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use crate::trace::error::{Error, Result};

/// How many lines a layout is learnt from.
pub(in crate::trace) const FIRST_LINES: usize = 200;

pub(in crate::trace) type Stream = Box<dyn Read + Send>;

/// A file opened for reading, or standard input for the path `-`.
pub(in crate::trace) struct Opened {
    pub name: String,
    pub stream: Stream,
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(in crate::trace) fn name(path: &Path) -> String {
    if is_standard_input(path) { "standard input".to_owned() } else { path.display().to_string() }
}

pub(in crate::trace) fn open(path: &Path) -> Result<Opened> {
    let name = name(path);
    if is_standard_input(path) {
        return Ok(Opened { name, stream: Box::new(io::stdin()) });
    }
    let file = File::open(path).map_err(|error| Error::unreadable(&error).in_file(&name))?;
    Ok(Opened { name, stream: Box::new(file) })
}

/// `None` for a pipe.
pub(in crate::trace) fn length(path: &Path) -> Result<Option<u64>> {
    if is_standard_input(path) {
        return Ok(None);
    }
    let metadata = path.metadata().map_err(|error| Error::unreadable(&error).in_file(&name(path)))?;
    Ok(metadata.is_file().then_some(metadata.len()))
}

/// A stream whose start can be looked at before it is read.
pub(in crate::trace) struct Peeked {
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

    /// The lines of the head that hold anything. A last one that may be cut is left out, unless it is most of the head.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let end = memchr::memrchr2(b'\n', b'\r', &self.head).filter(|&end| !self.whole && end * 2 > self.head.len());
        let lines = self.head[..end.unwrap_or(self.head.len())].split(|byte| b"\r\n".contains(byte));
        lines.filter(|line| !line.trim_ascii().is_empty())
    }

    /// The first of those, trimmed.
    pub fn first_lines(&self) -> impl Iterator<Item = &[u8]> {
        self.lines().map(<[u8]>::trim_ascii).take(FIRST_LINES)
    }

    /// The stream from its first byte.
    pub fn into_stream(self) -> Stream {
        let head = Cursor::new(self.head);
        // A terminal would wait for a second end of input.
        if self.whole { Box::new(head) } else { Box::new(head.chain(self.rest)) }
    }
}

/// Fills `buffer` unless the stream ends first, and returns the bytes read. `offset` is that of the first of them.
pub(in crate::trace) fn read_full(stream: &mut Stream, buffer: &mut [u8], offset: u64) -> Result<usize> {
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
