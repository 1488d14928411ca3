//! Rows of separated fields, with the quoting of RFC 4180.
//!
//! The `csv` crate does not serve here: it reads an unclosed quote to the end of the file without complaint, takes a
//! quote after padding for text, and does not say whether spaces were inside quotes, where they belong to the key.

use crate::trace::error::{Error, Result};
use crate::trace::input::{Lines, MAX_LINE_BYTES};

pub(in crate::trace) struct Rows {
    lines: Lines,
    /// `None` makes the whole row one field. A space stands for any run of spaces and tabs.
    separator: Option<u8>,
    row: Row,
}

/// Fields without their quotes and padding.
#[derive(Clone, Default)]
pub(in crate::trace) struct Row {
    /// The line that it starts on.
    pub line: u64,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Row {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of fields up to the last that holds something.
    pub fn filled_len(&self) -> usize {
        if self.bytes.is_empty() { 0 } else { self.ends.partition_point(|&end| end < self.bytes.len()) + 1 }
    }

    /// The field at `index`, which is empty beyond the row's end.
    pub fn field(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.field(index))
    }

    pub fn same_fields(&self, other: &Row) -> bool {
        self.bytes == other.bytes && self.ends == other.ends
    }

    /// Adds the fields of one line. `quoted` says whether it starts inside quotes, and the result whether it ends so.
    fn extend(&mut self, mut rest: &[u8], separator: Option<u8>, mut quoted: bool) -> Result<bool> {
        let separates = |byte: u8| Some(byte) == separator || (separator == Some(b' ') && byte == b'\t');
        let padding = |rest: &[u8]| {
            let pads = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && separator != Some(b'\t'));
            rest.iter().take_while(pads).count()
        };
        loop {
            if !quoted {
                rest = &rest[padding(rest)..];
                if let [b'"', inside @ ..] = rest {
                    (rest, quoted) = (inside, true);
                }
            }
            let was_quoted = quoted;
            while quoted {
                let quote = memchr::memchr(b'"', rest);
                self.bytes.extend_from_slice(&rest[..quote.unwrap_or(rest.len())]);
                let Some(quote) = quote else { return Ok(true) };
                rest = &rest[quote + 1..];
                match rest {
                    [b'"', after @ ..] => {
                        self.bytes.push(b'"');
                        rest = after;
                    }
                    _ => quoted = false,
                }
            }
            let end = rest.iter().position(|&byte| separates(byte));
            let bare = rest[..end.unwrap_or(rest.len())].trim_ascii_end();
            if was_quoted && !bare.is_empty() {
                return Err(Error::malformed("text follows a closing quote; a quote inside quotes must be doubled"));
            }
            self.bytes.extend_from_slice(bare);
            self.ends.push(self.bytes.len());
            let Some(end) = end else { return Ok(false) };
            rest = &rest[end + 1..];
        }
    }
}

impl Rows {
    pub fn new(lines: Lines, separator: Option<u8>) -> Self {
        Self { lines, separator, row: Row::default() }
    }

    /// Passes over the lines before `line`, whatever they hold.
    pub fn skip_to(&mut self, line: u64) -> Result<()> {
        while self.lines.number() + 1 < line && self.lines.advance()? {}
        Ok(())
    }

    /// The next row that holds anything.
    pub fn next(&mut self) -> Result<Option<&Row>> {
        while self.lines.advance()? {
            self.read_row()?;
            if !self.row.bytes.trim_ascii().is_empty() {
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    fn read_row(&mut self) -> Result<()> {
        let line = self.lines.number();
        self.row.line = line;
        self.row.bytes.clear();
        self.row.ends.clear();
        let (mut quoted, mut length) = (false, 0);
        loop {
            length += self.lines.line().len() + usize::from(quoted);
            if length > MAX_LINE_BYTES {
                return Err(Error::malformed("a quote is not closed within the limit of 1 MiB").at_line(line));
            }
            quoted = self.row.extend(self.lines.line(), self.separator, quoted).map_err(|error| error.at_line(line))?;
            if !quoted {
                return Ok(());
            }
            if !self.lines.advance()? {
                return Err(Error::malformed("a quote is never closed").at_line(line));
            }
            self.row.bytes.push(b'\n');
        }
    }
}
