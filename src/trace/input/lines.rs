//! Lines that end in LF, CRLF or CR, in any mix, in bounded memory.

use std::io::{self, Read};
use std::ops::Range;

use super::stream::Stream;
use crate::trace::error::{Error, Result};

/// The longest line, and the longest row of a table: 1 MiB.
pub const MAX_LINE_BYTES: usize = 1 << 20;

const READ_BYTES: usize = 64 << 10;

pub(in crate::trace) struct Lines {
    stream: Stream,
    buffer: Vec<u8>,
    /// Where the bytes of `buffer` start that no line has taken yet.
    start: usize,
    ended: bool,
    after_cr: bool,
    /// Whether a line that is too long loses its middle, instead of being an error.
    cuts: bool,
    number: u64,
    line: Range<usize>,
}

impl Lines {
    pub fn new(stream: Stream) -> Self {
        Self { stream, buffer: Vec::new(), start: 0, ended: false, after_cr: false, cuts: false, number: 0, line: 0..0 }
    }

    /// For logs in which all that matters is at the start or the end of a line.
    pub fn cutting(stream: Stream) -> Self {
        Self { cuts: true, ..Self::new(stream) }
    }

    /// The current line's number, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The current line, without its end. Files that were joined may have a byte-order mark on any line.
    pub fn line(&self) -> &[u8] {
        let line = &self.buffer[self.line.clone()];
        line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line)
    }

    /// Moves to the next line, and returns whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        let mut searched = 0;
        loop {
            if self.after_cr && self.start < self.buffer.len() {
                self.after_cr = false;
                self.start += usize::from(self.buffer[self.start] == b'\n');
            }
            let unread = &self.buffer[self.start..];
            let found = memchr::memchr3(b'\n', b'\r', 0, &unread[searched..]).map(|at| searched + at);
            let length = found.unwrap_or(unread.len());
            let fault = |cause| Err(Error::malformed(cause).at_line(self.number + 1));
            if length > MAX_LINE_BYTES && !self.cuts {
                return fault("the line is longer than the limit of 1 MiB");
            }
            match unread.get(length) {
                Some(0) => return fault("a NUL byte, so this is binary or damaged; for binary keys give --format"),
                Some(&end) => self.after_cr = end == b'\r',
                // DOS tools close a file with Ctrl-Z.
                None if self.ended && matches!(unread, [] | [0x1a]) => return Ok(false),
                None if self.ended => {}
                None => {
                    if length > MAX_LINE_BYTES {
                        self.cut_middle();
                    }
                    searched = self.buffer.len() - self.start;
                    self.refill()?;
                    continue;
                }
            }
            self.line = self.start..self.start + length;
            self.start = self.buffer.len().min(self.start + length + 1);
            self.number += 1;
            return Ok(true);
        }
    }

    /// Neither cut parts a backslash from what it escapes.
    fn cut_middle(&mut self) {
        const KEPT_END: usize = 1_024;
        let before = |at: usize| (at - KEPT_END..at).rfind(|&at| self.buffer[at - 1] != b'\\').unwrap_or(at);
        let middle = before(self.start + MAX_LINE_BYTES - 4 * KEPT_END)..before(self.buffer.len() - KEPT_END);
        self.buffer.drain(middle);
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.drain(..self.start);
        (self.start, self.line) = (0, 0..0);
        let kept = self.buffer.len();
        self.buffer.resize(kept + READ_BYTES, 0);
        let read = loop {
            match self.stream.read(&mut self.buffer[kept..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => break other,
            }
        };
        self.buffer.truncate(kept + read.as_ref().map_or(0, |&read| read));
        self.ended = read.map_err(|error| Error::unreadable(&error).or_at_line(self.number + 1))? == 0;
        Ok(())
    }
}
