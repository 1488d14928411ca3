//! Lines such as `1772528000.000200 [0 192.0.2.9:50312] "GET" "user:120"`.

use super::commands::command;
use crate::trace::charset::closing_quote;
use crate::trace::error::Result;
use crate::trace::event::{Event, Operation};
use crate::trace::input::Lines;
use crate::trace::key;
use crate::trace::parser::{Batch, Parser};
use crate::trace::recent::Recent;
use crate::trace::time::{self, SECOND};

const MILLISECOND: u64 = 1_000_000;

pub(in crate::trace) struct RedisMonitor {
    lines: Lines,
    all_requests: bool,
    /// When keys expire, or 0. A command that changes part of a value leaves that as it is.
    deadlines: Recent<u64>,
}

struct Line<'a> {
    nanos: u64,
    database: u64,
    /// The command and those arguments that are whole. They keep their escapes, since Redis has one for each byte.
    words: Vec<&'a [u8]>,
}

fn split(line: &[u8]) -> Option<Line<'_>> {
    // A raw connection shows the protocol's `+`.
    let line = line.strip_prefix(b"+").unwrap_or(line);
    let (front, mut rest) = line.split_at(memchr::memchr(b'"', line)?);
    let (stamp, client) = front.split_at(memchr::memchr(b' ', front)?);
    // Before Redis 2.6 it was `(db 1)`, or nothing for the first.
    let database = match client.trim_ascii() {
        [] => 0,
        [b'[', inside @ .., b']'] => key::digits(inside.split(|&byte| byte == b' ').next()?)?,
        other => key::digits(other.strip_prefix(b"(db ")?.strip_suffix(b")")?)?,
    };
    let mut words = Vec::with_capacity(8);
    while let [b'"', inside @ ..] = rest.trim_ascii_start()
        && let Some(end) = closing_quote(inside)
    {
        words.push(&inside[..end]);
        rest = &inside[end + 1..];
    }
    (!words.is_empty()).then_some(Line { nanos: time::number(stamp, SECOND)?, database, words })
}

pub(in crate::trace) fn is_line(line: &[u8]) -> bool {
    let is_command = |word: &[u8]| word.iter().all(|byte| byte.is_ascii_alphabetic() || b"._".contains(byte));
    line.get(..18).is_some_and(|stamp| stamp.contains(&b'.'))
        && split(line).is_some_and(|line| is_command(line.words[0]))
}

/// When a write has its key expire: 0 for never, and `None` for as before.
fn deadline(name: &[u8], arguments: &[&[u8]], now: u64) -> Option<u64> {
    let at = |index: usize, unit, from: u64| {
        Some(from.saturating_add(time::number(arguments.get(index)?, unit).unwrap_or(0)).max(1))
    };
    match name {
        b"setex" | b"expire" => at(1, SECOND, now),
        b"psetex" | b"pexpire" => at(1, MILLISECOND, now),
        b"expireat" => at(1, SECOND, 0),
        b"pexpireat" => at(1, MILLISECOND, 0),
        b"set" => {
            let option =
                |word: &str| (2..arguments.len()).find(|&at| arguments[at].eq_ignore_ascii_case(word.as_bytes()));
            let options =
                [("ex", SECOND, now), ("px", MILLISECOND, now), ("exat", SECOND, 0), ("pxat", MILLISECOND, 0)];
            let given = options.into_iter().find_map(|(word, unit, from)| at(option(word)? + 1, unit, from));
            given.or(option("keepttl").is_none().then_some(0))
        }
        b"mset" | b"getset" | b"persist" => Some(0),
        _ => None,
    }
}

impl RedisMonitor {
    pub fn new(lines: Lines, all_requests: bool) -> Self {
        Self { lines, all_requests, deadlines: Recent::default() }
    }
}

/// Gives a write its time to live, or makes it a removal if that is over at once.
fn expire(event: &mut Event, given: Option<u64>, deadlines: &mut Recent<u64>) {
    let standing = deadlines.get(event.key).filter(|&deadline| deadline > event.nanos);
    let deadline = if event.operation == Operation::Remove { 0 } else { given.or(standing).unwrap_or(0) };
    if deadline != standing.unwrap_or(0) {
        deadlines.set(event.key, deadline);
    }
    event.time_to_live_nanos = deadline.saturating_sub(event.nanos);
    if (1..=event.nanos).contains(&deadline) {
        event.operation = Operation::Remove;
    }
}

impl Parser for RedisMonitor {
    fn fill(&mut self, Batch { events, tally, groups }: &mut Batch, enough: usize) -> Result<()> {
        let mut name = Vec::new();
        while events.len() < enough && self.lines.advance()? {
            let text = self.lines.line().trim_ascii();
            let Some(Line { nanos, database, words }) = split(text) else {
                if !matches!(text, b"" | b"OK" | b"+OK") {
                    tally.leave_out_line("without a whole command", text);
                }
                continue;
            };
            words[0].clone_into(&mut name);
            name.make_ascii_lowercase();
            let (arguments, before) = (&words[1..], events.len());
            let keyed = command(&name).into_iter().flat_map(|command| {
                let does = move |nth| if nth == 0 { command.first } else { command.others };
                command.keys.among(arguments).enumerate().map(move |(nth, at)| (arguments[at], does(nth)))
            });
            for (text, operations) in keyed {
                tally.offer_example(|| text.to_vec());
                let key = if database == 0 { key::from_text(text) } else { key::join(database, key::from_text(text)) };
                let group = groups.of_key(text);
                for &operation in if self.all_requests { &[Operation::Lookup] } else { operations } {
                    let mut event = Event { nanos, group, ..Event::new(operation, key) };
                    if operation != Operation::Lookup {
                        expire(&mut event, deadline(&name, arguments, nanos), &mut self.deadlines);
                    }
                    events.push(event);
                }
            }
            if events.len() == before {
                tally.leave_out("whose command has no key, or is unknown", words[0]);
            }
        }
        Ok(())
    }
}
