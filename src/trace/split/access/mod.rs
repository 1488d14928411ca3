//! The logs of web servers, proxies and load balancers, in which each line holds a request among unnamed fields.

mod line;
mod parts;

use line::{Line, Place};
use parts::{Part, REACH, Sample};

use super::Splitter;
use crate::trace::account::Tally;
use crate::trace::error::Result;
use crate::trace::input::{Lines, Peeked};
use crate::trace::row::Row;
use crate::trace::survey::{Field, Naming, Survey};
use crate::trace::{http, time};

/// The most words that can be asked for by number.
const WORDS: usize = 64;

fn sample(text: &[u8]) -> Option<Sample<'_>> {
    let mut line = Line::default();
    line.read(text, REACH).then_some((line, text))
}

/// Whether it has a request, and a status or a time beside that. A request by itself may well be a key.
pub(in crate::trace) fn is_line(text: &[u8]) -> bool {
    sample(text).is_some_and(|sample| {
        let is_request = http::is_target(Part::Target.of(&sample.0, text))
            || sample.0.is_quoted
            || Part::Method.of(&sample.0, text) == b"CONNECT";
        is_request
            && parts::learn(&[sample]).iter().any(|(_, _, part)| matches!(part, Part::Status(_) | Part::Time(..)))
    })
}

/// Whether it starts as in the common log format, which no table does.
pub(in crate::trace) fn is_common_line(text: &[u8]) -> bool {
    sample(text).is_some_and(|(line, _)| {
        let stamp = line.text(text, Place::Before(0), 1);
        line.is_quoted && line.front > 1 && stamp == line.text(text, Place::Bracketed(0), 1) && time::is_date(stamp)
    })
}

pub(in crate::trace) fn has_times<'a>(lines: impl Iterator<Item = &'a [u8]>) -> bool {
    parts::learn(&Vec::from_iter(lines.filter_map(sample))).iter().any(|(_, _, part)| matches!(part, Part::Time(..)))
}

pub(in crate::trace) struct AccessLog {
    lines: Lines,
    line: Line,
    /// By field.
    parts: Vec<Part>,
    /// The status and the time, as far as the log has them.
    signs: Vec<Part>,
    /// How many tokens after the request are needed.
    reach: usize,
}

impl AccessLog {
    pub fn new(content: Peeked) -> (Self, Survey) {
        let samples = Vec::from_iter(content.first_lines().filter_map(sample));
        let named = parts::learn(&samples)
            .into_iter()
            .map(|(label, name, part)| (Field { name: name.to_owned(), ..Field::named(label) }, part));
        let (fields, parts): (Vec<_>, Vec<_>) =
            named.chain((0..WORDS).map(|index| (Field::numbered(index), Part::Word(index)))).unzip();
        let signs =
            Vec::from_iter(parts.iter().copied().filter(|part| matches!(part, Part::Status(_) | Part::Time(..))));
        let row = |(line, text): &Sample<'_>| {
            let mut row = Row::default();
            parts.iter().enumerate().for_each(|(field, part)| row.fill(field, part.of(line, text)));
            row
        };
        let rows = samples.iter().filter(|(line, text)| fits(&signs, line, text)).map(row).collect();
        let lines = Lines::cutting(content.into_stream());
        (Self { lines, line: Line::default(), parts, signs, reach: 0 }, Survey { fields, rows, naming: Naming::Parts })
    }
}

/// Whether a line has one of the `signs` in its place. A server's error messages quote requests too.
#[inline]
fn fits(signs: &[Part], line: &Line, text: &[u8]) -> bool {
    let has = |sign: &Part| match (sign, sign.of(line, text)) {
        (Part::Status(_), status) => matches!(status, [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] | b"0" | b"-1"),
        (_, stamp) => time::is_date(stamp) || time::is_unix_time(stamp),
    };
    signs.is_empty() || signs.iter().any(has)
}

impl Splitter for AccessLog {
    fn select(&mut self, _: &Survey, _: &[usize], used: &[usize]) {
        self.reach = used
            .iter()
            .map(|&field| &self.parts[field])
            .chain(&self.signs)
            .map(|part| part.reach())
            .fold(0, usize::max);
    }

    fn advance(&mut self, tally: &mut Tally) -> Result<bool> {
        while self.lines.advance()? {
            let text = self.lines.line();
            let reason = if self.line.read(text, self.reach) {
                if fits(&self.signs, &self.line, text) {
                    return Ok(true);
                }
                "of another layout than the first lines"
            } else if memchr::memchr_iter(b'"', text).nth(1).is_some() {
                "whose request has no method and target"
            } else {
                "without a whole request field"
            };
            if !text.trim_ascii().is_empty() {
                tally.leave_out_line(reason, text.trim_ascii());
            }
        }
        Ok(false)
    }

    #[inline]
    fn field(&self, index: usize) -> &[u8] {
        self.parts[index].of(&self.line, self.lines.line())
    }

    fn line(&self) -> u64 {
        self.lines.number()
    }
}
