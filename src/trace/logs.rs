//! Recognises a log by its first lines, and the wrappers around it.

use std::collections::BTreeSet;

use super::charset::excerpt;
use super::choose::Recipe;
use super::error::Result;
use super::input::Peeked;
use super::names::{self, Wanted};
use super::split::json::{self, Json};
use super::split::named::{Syntax, survey};
use super::split::pairs::{LOGFMT, LTSV, Pairs};
use super::split::{access, says_nothing, table, w3c};
use super::vocabulary::Vocabulary;
use super::wrapper::{self, Kind, WRAPPERS, Wrapper};
use super::{Column, Format, Options, redis};

const MOST_WRAPPERS: usize = 4;

/// What the first lines turned out to be.
#[derive(Default)]
pub(super) struct Log {
    /// `None` unless it is one that no list of keys or table resembles.
    pub format: Option<Format>,
    /// From the outside in.
    wrappers: Vec<&'static Wrapper>,
    pub warning: Option<String>,
}

struct Search<'a> {
    lines: Vec<&'a [u8]>,
    options: &'a Options,
    /// Whether the user, the file's name or a header says that the lines are a table.
    is_table: bool,
}

/// Other messages may stand between a log's lines.
fn is_common(lines: &[&[u8]], test: impl Fn(&[u8]) -> bool) -> bool {
    lines.iter().filter(|line| test(line)).count() * 4 >= lines.len().max(1)
}

/// Whether a line is of `format`, as far as one line can tell.
fn is_line(format: Format, line: &[u8]) -> bool {
    let has_pairs = |mut pairs: Pairs| pairs.scan(line, &mut |_: &[u8], _: &[u8]| {});
    match format {
        Format::JsonLines => json::is_line(line),
        Format::RedisMonitor => redis::is_line(line),
        Format::AccessLog => access::is_line(line),
        Format::Logfmt => has_pairs(LOGFMT),
        Format::Ltsv => has_pairs(LTSV),
        _ => false,
    }
}

impl Search<'_> {
    /// Keys such as `user=7 page=2` have pairs too, so these need a time, an operation or a field that the user named.
    fn are_pairs(&self, lines: &[&[u8]], mut pairs: Pairs, has_time: bool) -> bool {
        let survey = survey(&mut pairs, lines.iter().copied(), true);
        let tells = |field| {
            [names::TIME, names::OPERATION].iter().any(|role| survey.rank(field, role).is_some())
                || super::survey::mostly(&survey.values(field), |value| {
                    super::http::is_request_line(value) || super::time::is_date(value)
                })
                || Vocabulary::is_evident(&survey.values(field))
        };
        survey.rows.len() * 4 >= lines.len().max(1)
            && (has_time || self.options.names_columns() || survey.all().any(tells))
    }

    fn format(&self, lines: &[&[u8]], has_time: bool) -> Option<Format> {
        // A server may say much while it starts, and nothing else looks like these lines.
        let are_many =
            |test: fn(&[u8]) -> bool| is_common(lines, test) || lines.iter().filter(|line| test(line)).count() >= 10;
        let has_tabs = is_common(lines, |line| line.contains(&b'\t'));
        Some(match () {
            () if lines.iter().take_while(|line| line.starts_with(b"#")).any(|line| w3c::header(line).is_some()) => {
                Format::W3c
            }
            () if is_common(lines, json::is_line) => Format::JsonLines,
            () if are_many(redis::is_line) => Format::RedisMonitor,
            () if are_many(access::is_common_line) => Format::AccessLog,
            () if self.is_table => return None,
            () if is_common(lines, access::is_line) => Format::AccessLog,
            () if has_tabs && self.are_pairs(lines, LTSV, has_time) => Format::Ltsv,
            () if self.are_pairs(lines, LOGFMT, has_time) => Format::Logfmt,
            () if self.are_pairs(lines, LTSV, false) => Format::Ltsv,
            () => return None,
        })
    }

    /// The deepest log that is found by taking more off the lines than `outer`.
    fn inside(&self, outer: &[&'static Wrapper]) -> Log {
        let opened = Vec::from_iter(self.lines.iter().map(|line| wrapper::open(line, outer)));
        let lines = Vec::from_iter(
            opened
                .iter()
                .filter(|line| !line.is_partial)
                .map(|line| line.text.trim_ascii())
                .filter(|line| !says_nothing(line)),
        );
        for wrapper in WRAPPERS
            .iter()
            .filter(|wrapper| outer.len() < MOST_WRAPPERS && outer.iter().all(|known| known.name != wrapper.name))
        {
            let is_wanted = || match wrapper.kind {
                Kind::Certain | Kind::Field if json::is_line(lines[0]) => {
                    !Recipe::is_found(survey(&mut Json::default(), lines.iter().copied(), true), self.options)
                }
                _ => !self.is_table || !outer.is_empty(),
            };
            if is_common(&lines, |line| (wrapper.open)(line).is_some()) && is_wanted() {
                let log = self.inside(&[outer, &[wrapper]].concat());
                match (wrapper.kind, log.format) {
                    (Kind::Stamp, Some(Format::AccessLog | Format::W3c)) if log.wrappers.len() == outer.len() + 1 => {}
                    (Kind::Certain, _) | (_, Some(_)) => return log,
                    _ => {}
                }
            }
        }
        let format = self.format(&lines, opened.iter().any(|line| !line.time.is_empty()));
        let requests = opened.iter().filter(|line| {
            !line.source.is_empty() && format.is_some_and(|format| is_line(format, line.text.trim_ascii()))
        });
        let sources = Vec::from_iter(BTreeSet::from_iter(requests.map(|line| excerpt(&line.source))));
        let warning = (sources.len() > 1).then(|| {
            format!(
                "the lines of {} are read as one log; if a request passes through several, keep those of one",
                sources[..sources.len().min(5)].join(" and ")
            )
        });
        Log { format, wrappers: outer.to_vec(), warning }
    }
}

impl Log {
    pub fn find(content: &Peeked, options: &Options, by_name: Option<Format>) -> Self {
        let wanted = Wanted { role: &names::KEY, column: options.key_columns().next() };
        let has_header = || {
            let head = table::head(content, wanted);
            head.width > 1
                && head.named_header(wanted).is_some_and(|row| {
                    head.rows[row].len() == head.width && !head.rows[row].fields().any(|name| name.contains(&b'='))
                })
        };
        let is_numbered = options.key_columns().any(|column| matches!(column, Column::Number(_)));
        let is_table = options.format.map_or_else(
            || is_numbered || by_name == Some(Format::Csv) || has_header(),
            |format| format == Format::Csv,
        );
        let log = Search { lines: content.first_lines().collect(), options, is_table }.inside(&[]);
        // A format that the user gives is that of the lines as they stand, unless it is found inside.
        let is_certain = log.format.is_none() && !matches!(options.format, Some(Format::Text | Format::JsonLines));
        if options.format.is_none() || options.format == log.format || is_certain { log } else { Self::default() }
    }

    /// The names of the wrappers, from the inside out.
    pub fn wrapper(&self) -> Option<String> {
        (!self.wrappers.is_empty())
            .then(|| Vec::from_iter(self.wrappers.iter().rev().map(|wrapper| wrapper.name)).join(" in "))
    }

    pub fn unwrap(&self, content: Peeked) -> Result<Peeked> {
        if self.wrappers.is_empty() {
            return Ok(content);
        }
        let opened = Vec::from_iter(content.first_lines().map(|line| wrapper::open(line, &self.wrappers).text));
        let has_own = self.format == Some(Format::AccessLog) && access::has_times(opened.iter().map(|line| &**line));
        drop(opened);
        wrapper::remove(content, self.wrappers.clone(), self.format.filter(|_| !has_own))
    }
}
