//! Logs that name their columns in a comment: the W3C's extended format, as of IIS and CloudFront, and Zeek's.

use std::ops::Range;

use super::Splitter;
use crate::trace::account::Tally;
use crate::trace::charset::decode;
use crate::trace::error::{Error, Result};
use crate::trace::input::{FIRST_LINES, Lines, Peeked};
use crate::trace::row::Row;
use crate::trace::survey::{Field, Naming, Survey};

/// The text after `#Fields:`, `#fields` or `# Columns:`.
pub(in crate::trace) fn header(line: &[u8]) -> Option<&[u8]> {
    let comment = line.strip_prefix(b"#")?.trim_ascii_start();
    let (word, rest) = comment.split_at(comment.iter().position(|byte| !byte.is_ascii_alphabetic())?);
    let is_directive = [&b"fields"[..], b"columns"].iter().any(|known| word.eq_ignore_ascii_case(known));
    (is_directive && matches!(rest[0], b':' | b'\t')).then(|| rest[1..].trim_ascii())
}

/// Quotes may hold the separator, unless that is a tab. Spaces come in runs.
fn split(line: &[u8], separator: u8, fields: &mut Vec<Range<usize>>) {
    fields.clear();
    let mut start = 0;
    while start <= line.len() {
        let rest = &line[start..];
        let closes = |&at: &usize| at > 0 && rest.get(at + 1).is_none_or(|&next| next == separator);
        let is_quoted = separator != b'\t' && rest.starts_with(b"\"");
        if let Some(end) = is_quoted.then(|| memchr::memchr_iter(b'"', rest).find(closes)).flatten() {
            fields.push(start + 1..start + end);
            start += end + 2;
        } else {
            let length = memchr::memchr(separator, rest).unwrap_or(rest.len());
            fields.extend((length > 0 || separator != b' ').then_some(start..start + length));
            start += length + 1;
        }
    }
}

/// The header in force, which may change in the middle of a file.
#[derive(Default)]
struct Columns {
    names: Vec<String>,
    has_commas: bool,
    /// Those of the latest row.
    values: Vec<Range<usize>>,
}

enum Line {
    Header,
    Comment,
    Row,
    Misfit,
}

impl Columns {
    fn read(&mut self, line: &[u8]) -> Line {
        if let Some(names) = header(line).map(decode) {
            let separator = ['\t', ','].into_iter().find(|&separator| names.contains(separator)).unwrap_or(' ');
            self.names =
                names.split(separator).map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect();
            self.has_commas = separator == ',';
            return Line::Header;
        } else if line.starts_with(b"#") || line.trim_ascii().is_empty() {
            return Line::Comment;
        }
        let spacing = if self.has_commas { b',' } else { b' ' };
        split(line, if memchr::memchr(b'\t', line).is_some() { b'\t' } else { spacing }, &mut self.values);
        let is_padded = self.values.iter().skip(self.names.len()).all(|value| value.is_empty());
        if self.values.len() >= self.names.len().max(1) && is_padded { Line::Row } else { Line::Misfit }
    }

    /// The column of each of `fields`.
    fn places(&self, fields: &[String]) -> Vec<Option<usize>> {
        fields.iter().map(|field| self.names.iter().position(|name| name.eq_ignore_ascii_case(field))).collect()
    }
}

pub(in crate::trace) struct W3c {
    lines: Lines,
    columns: Columns,
    /// The names of the survey's fields, and their columns under the header in force.
    fields: Vec<String>,
    places: Vec<Option<usize>>,
}

impl W3c {
    pub fn new(content: Peeked) -> Result<(Self, Survey)> {
        const MOST_FIELDS: usize = 1_000;
        let (mut columns, mut fields, mut rows, mut places) = (Columns::default(), Vec::new(), Vec::new(), Vec::new());
        for line in content.lines().take(FIRST_LINES) {
            match columns.read(line) {
                Line::Header => {
                    for name in columns.names.iter().take(MOST_FIELDS) {
                        let is_new = !fields.iter().any(|known: &String| known.eq_ignore_ascii_case(name));
                        fields.extend((is_new && fields.len() < MOST_FIELDS).then(|| name.clone()));
                    }
                    places = columns.places(&fields);
                }
                Line::Row => {
                    let mut row = Row::default();
                    for (field, place) in places.iter().enumerate() {
                        place.iter().for_each(|&place| row.fill(field, &line[columns.values[place].clone()]));
                    }
                    rows.push(row);
                }
                Line::Comment | Line::Misfit => {}
            }
        }
        if fields.is_empty() {
            return Err(Error::malformed("it does not start with a comment such as `#Fields: date time cs-uri`"));
        }
        // A later header may add the query.
        if fields.iter().any(|name| name == "cs-uri-stem") && !fields.iter().any(|name| name == "cs-uri-query") {
            fields.push("cs-uri-query".to_owned());
        }
        let survey =
            Survey { fields: fields.iter().map(|name| Field::named(name)).collect(), rows, naming: Naming::Header };
        let lines = Lines::cutting(content.into_stream());
        Ok((Self { lines, columns: Columns::default(), places: vec![None; fields.len()], fields }, survey))
    }
}

impl Splitter for W3c {
    fn select(&mut self, _: &Survey, _: &[usize], _: &[usize]) {}

    fn advance(&mut self, tally: &mut Tally) -> Result<bool> {
        while self.lines.advance()? {
            match self.columns.read(self.lines.line()) {
                Line::Row => return Ok(true),
                Line::Header => self.places = self.columns.places(&self.fields),
                Line::Misfit => tally.leave_out_line("with other fields than its header", self.lines.line()),
                Line::Comment => {}
            }
        }
        Ok(false)
    }

    /// These logs write a dash for no value.
    #[inline]
    fn field(&self, index: usize) -> &[u8] {
        let value = self.places[index].map(|place| self.lines.line()[self.columns.values[place].clone()].trim_ascii());
        value.filter(|value| *value != b"-").unwrap_or_default()
    }

    fn line(&self) -> u64 {
        self.lines.number()
    }
}
