//! The common and combined log formats: `client - user [time] "GET /target HTTP/1.1" status bytes ...`.

use memchr::{memchr, memrchr};

use super::charset::closing_quote;
use super::error::{Error, Result};
use super::event::{Event, UNTIMED};
use super::input::Lines;
use super::parser::{Batch, Parser};
use super::vocabulary::OTHER_METHOD;
use super::{Column, Layout, Options, key, time};

/// What a key can be made of, or a group be named by.
#[derive(Clone, Copy)]
enum Part {
    Target,
    Path,
    Client,
    Method,
    Status,
}

pub(super) struct AccessLog {
    lines: Lines,
    parts: Vec<Part>,
    /// What names the group, if a column does.
    group: Option<Part>,
    sizes: bool,
    all_requests: bool,
    /// The latest timestamp, which most lines repeat, and its value.
    stamp: (Vec<u8>, u64),
}

struct Line<'a> {
    front: &'a [u8],
    stamp: &'a [u8],
    request: &'a [u8],
    rest: &'a [u8],
}

/// `None` unless the line has a time in brackets and then a whole field in quotes.
fn split(line: &[u8]) -> Option<Line<'_>> {
    let quote = memchr::memchr_iter(b'"', line).find(|&at| line[..at].trim_ascii_end().ends_with(b"]"))?;
    let before = line[..quote].trim_ascii_end();
    let (bracket, after) = (memrchr(b'[', before)?, &line[quote + 1..]);
    let mut end = closing_quote(after)?;
    // Old servers did not escape a quote in the target. The field's own is followed by the status.
    while after.get(end + 1).is_some_and(|next| !next.is_ascii_whitespace()) {
        end += 1 + closing_quote(&after[end + 1..])?;
    }
    let (front, stamp) = (&before[..bracket], &before[bracket + 1..before.len() - 1]);
    Some(Line { front, stamp, request: &after[..end], rest: &after[end + 1..] })
}

/// The method and the target. HTTP/0.9 names no protocol, and a target may hold spaces.
fn method_and_target(request: &[u8]) -> Option<(&[u8], &[u8])> {
    let (method, rest) = request.split_at(memchr(b' ', request)?);
    let protocol = memrchr(b' ', rest).filter(|&at| rest[at + 1..].starts_with(b"HTTP/"));
    let target = rest[..protocol.unwrap_or(rest.len())].trim_ascii();
    let is_method = !method.is_empty() && method.iter().all(u8::is_ascii_alphabetic);
    (is_method && !target.is_empty()).then_some((method, target))
}

fn word(text: &[u8], index: usize) -> &[u8] {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).nth(index).unwrap_or_default()
}

pub(super) fn is_line(line: &[u8]) -> bool {
    split(line).is_some_and(|line| !line.front.is_empty() && time::date(line.stamp).is_some())
}

impl AccessLog {
    pub fn new(lines: Lines, options: &Options, layout: &mut Layout) -> Result<Self> {
        let choose = |column: &Column| {
            let name = if let Column::Name(name) = column { name.to_ascii_lowercase() } else { String::new() };
            match &*name {
                "target" | "url" | "uri" => Ok((Part::Target, "target")),
                "path" => Ok((Part::Path, "path")),
                "client" | "host" => Ok((Part::Client, "client")),
                _ => Err(Error::options(
                    "it is an access log, whose --key-column is target (the default), path (without the query) or \
                     client (the first field); to number its fields give --format csv",
                )),
            }
        };
        let (mut parts, mut labels): (Vec<_>, Vec<_>) = options.key_columns().map(choose).collect::<Result<_>>()?;
        if parts.is_empty() {
            (parts, labels) = (vec![Part::Target], vec!["target"]);
        }
        let group = options.group_column().map(|column| match column {
            Column::Name(name) if name.eq_ignore_ascii_case("method") => Ok(Part::Method),
            Column::Name(name) if name.eq_ignore_ascii_case("status") => Ok(Part::Status),
            other => choose(other).map(|(part, _)| part).map_err(|_| {
                Error::options(
                    "it is an access log, whose --group-by is path, path:N, prefix, client, method or status",
                )
            }),
        });
        let group = group.transpose()?;
        layout.key_column = Some(labels.join("+"));
        let (sizes, all_requests) = (options.wants_sizes(), options.all_requests);
        layout.size_column = sizes.then(|| "bytes".to_owned());
        Ok(Self { lines, parts, group, sizes, all_requests, stamp: (Vec::new(), UNTIMED) })
    }
}

impl Parser for AccessLog {
    fn fill(&mut self, Batch { events, tally, groups }: &mut Batch, enough: usize) -> Result<()> {
        while events.len() < enough && self.lines.advance()? {
            let text = self.lines.line().trim_ascii();
            let Some(line) = split(text) else {
                if !text.is_empty() {
                    tally.leave_out_line("without a whole request field", text);
                }
                continue;
            };
            let Some((method, target)) = method_and_target(line.request) else {
                tally.leave_out_line("whose request has no method and target", line.request);
                continue;
            };
            if !(self.all_requests || method.eq_ignore_ascii_case(b"GET") || method.eq_ignore_ascii_case(b"HEAD")) {
                tally.leave_out(OTHER_METHOD, method);
                continue;
            }
            if self.stamp.0 != line.stamp {
                line.stamp.clone_into(&mut self.stamp.0);
                self.stamp.1 = time::date(line.stamp).unwrap_or(UNTIMED);
            }
            let text_of = |part: &Part| match part {
                Part::Target => target,
                Part::Path => &target[..memchr(b'?', target).unwrap_or(target.len())],
                Part::Client => word(line.front, 0),
                Part::Method => method,
                Part::Status => word(line.rest, 0),
            };
            let parts = || self.parts.iter().map(text_of);
            let group = groups.of(|| target, || self.group.as_ref().map_or(&[][..], text_of));
            tally.offer_example(|| Vec::from_iter(parts()).join(&b'+'));
            let weight = if self.sizes { tally.weigh(key::digits(word(line.rest, 1)).unwrap_or(0)) } else { 1 };
            events.push(Event { weight, nanos: self.stamp.1, group, ..Event::lookup(key::from_parts(parts())) });
        }
        Ok(())
    }
}
