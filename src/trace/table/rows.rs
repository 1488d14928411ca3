//! Rows of separated fields. `csv-core` undoes the quoting of RFC 4180.
//!
//! It never fails, though: it would read an unclosed quote to the end of the file, and take a quote after padding for
//! text. So it is given one field at a time, and what it makes of each is checked.

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::trace::error::{Error, Result};
use crate::trace::input::{Lines, MAX_LINE_BYTES};
use crate::trace::row::Row;

pub(in crate::trace) struct Rows {
    lines: Lines,
    /// NUL, which no line holds, makes the whole row one field. A space stands for any run of spaces and tabs.
    separator: u8,
    unquoter: csv_core::Reader,
    /// The lines of a row with quotes.
    raw: Vec<u8>,
    row: Row,
}

impl Rows {
    pub fn new(lines: Lines, separator: Option<u8>) -> Self {
        let separator = separator.unwrap_or(0);
        let unquoter = ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(0)).build();
        Self { lines, separator, unquoter, raw: Vec::new(), row: Row::default() }
    }

    /// Passes over the lines before `line`, whatever they hold.
    pub fn skip_to(&mut self, line: u64) -> Result<()> {
        while self.lines.number() + 1 < line && self.lines.advance()? {}
        Ok(())
    }

    /// The one that `next` gave last.
    pub fn row(&self) -> &Row {
        &self.row
    }

    /// The next row that holds anything.
    pub fn next(&mut self) -> Result<Option<&mut Row>> {
        while self.lines.advance()? {
            let line = self.lines.number();
            self.row.line = line;
            self.row.bytes.clear();
            self.row.fields.clear();
            match memchr::memchr(b'"', self.lines.line()) {
                None => {
                    self.row.split(self.lines.line(), self.separator);
                    if self.lines.line().starts_with(b"#") {
                        self.row.rejoin_brackets();
                    }
                }
                Some(_) => self.read_quoted().map_err(|error| error.or_at_line(line))?,
            }
            if self.row.fields().any(|field| !field.trim_ascii().is_empty()) {
                return Ok(Some(&mut self.row));
            }
        }
        Ok(None)
    }

    fn read_quoted(&mut self) -> Result<()> {
        self.raw.clear();
        self.append_line();
        let (mut at, separator) = (0, self.separator);
        while at < self.raw.len() {
            let pads = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && separator != b'\t');
            at += self.raw[at..].iter().take_while(pads).count();
            if at < self.raw.len() {
                at = self.read_field(at)?;
            }
        }
        Ok(())
    }

    /// With a separator in place of its end, so that the last field ends as the others do.
    fn append_line(&mut self) {
        let spaced = |&byte: &u8| if byte == b'\t' && self.separator == b' ' { b' ' } else { byte };
        self.raw.extend(self.lines.line().iter().map(spaced).chain([self.separator]));
    }

    /// Reads the field at `from`, over as many lines as its quotes span, and returns where the next one starts.
    fn read_field(&mut self, from: usize) -> Result<usize> {
        let (mut at, start) = (from, self.row.fields.last().map_or(0, |field| field.end));
        let mut end = start;
        self.unquoter.reset();
        if self.raw[from] == self.separator {
            self.row.fields.push(start..end);
            return Ok(from + 1);
        }
        loop {
            self.row.bytes.resize(self.raw.len(), 0);
            let (result, read, written) = self.unquoter.read_field(&self.raw[at..], &mut self.row.bytes[end..]);
            (at, end) = (at + read, end + written);
            if matches!(result, ReadFieldResult::Field { .. }) {
                break;
            } else if self.raw.len() > MAX_LINE_BYTES {
                return Err(Error::malformed("a quote is not closed within the limit of 1 MiB"));
            } else if !self.lines.advance()? {
                return Err(Error::malformed("a quote is never closed"));
            }
            self.row.bytes[end - 1] = b'\n';
            self.append_line();
        }
        let raw = &self.raw[from..at - 1];
        let bare = raw.trim_ascii_end();
        end -= raw.len() - bare.len();
        // Two quotes stand around the field, and two for each one in it.
        let length = end - start + 2 + memchr::memchr_iter(b'"', &self.row.bytes[start..end]).count();
        if bare.starts_with(b"\"") && (bare.len() != length || !bare.ends_with(b"\"")) {
            return Err(Error::malformed("text follows a closing quote; a quote inside quotes must be doubled"));
        }
        self.row.fields.push(start..end);
        Ok(at)
    }
}
