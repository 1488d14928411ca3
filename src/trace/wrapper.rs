//! What containers and collectors put around each line of a log, and taking it off.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use super::error::Result;
use super::input::{Lines, MAX_LINE_BYTES, Peeked};
use super::split::json::Json;
use super::split::named::Syntax;
use super::{Format, time};

/// A line without its wrapper.
#[derive(Default)]
pub(super) struct Inner<'a> {
    pub text: Cow<'a, [u8]>,
    /// When the wrapper took it, and from which service, if it says so.
    pub time: Cow<'a, [u8]>,
    pub source: Cow<'a, [u8]>,
    /// Whether the next line has more of it.
    pub is_partial: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Nothing else looks like it, so it comes off whatever is inside.
    Certain,
    /// A field of a JSON object, which may also be one of a request's fields.
    Field,
    /// Text in front, which may also be a table's columns.
    Prefix,
    /// The same, but in an access log it is one of the log's own fields.
    Stamp,
}

pub(super) struct Wrapper {
    /// Worded to follow "in".
    pub name: &'static str,
    pub kind: Kind,
    pub open: fn(&[u8]) -> Option<Inner<'_>>,
}

/// In the order in which they are tried.
pub(super) const WRAPPERS: &[Wrapper] = &[
    Wrapper { name: "colour codes", kind: Kind::Prefix, open: coloured },
    Wrapper { name: "Docker's json-file", kind: Kind::Certain, open: docker },
    Wrapper { name: "a CRI log", kind: Kind::Certain, open: cri },
    Wrapper { name: "JSON messages", kind: Kind::Field, open: message },
    Wrapper { name: "lines of named containers", kind: Kind::Prefix, open: container },
    Wrapper { name: "syslog", kind: Kind::Prefix, open: syslog },
    Wrapper { name: "lines of text", kind: Kind::Prefix, open: before_json },
    Wrapper { name: "lines with a time", kind: Kind::Stamp, open: stamped },
];

fn inner<'a>(text: &'a [u8], time: &'a [u8], source: &'a [u8]) -> Option<Inner<'a>> {
    Some(Inner { text: text.into(), time: time.into(), source: source.into(), is_partial: false })
}

/// The first word, and what follows the space after it.
fn word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii_start();
    text.iter().position(u8::is_ascii_whitespace).map_or((text, &[]), |at| (&text[..at], &text[at + 1..]))
}

/// The date that `line` starts with, and what follows it.
fn date(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let split = |words| {
        let rest = (0..words).fold(line, |rest, _| word(rest).1);
        (line[..line.len() - rest.len()].trim_ascii(), rest)
    };
    let (stamp, rest) = (1..=4).map(split).find(|(stamp, _)| time::is_date(stamp))?;
    let stamp = stamp.strip_prefix(b"[").unwrap_or(stamp);
    Some((stamp.strip_suffix(b"]").unwrap_or(stamp), rest))
}

fn coloured(line: &[u8]) -> Option<Inner<'_>> {
    let mut pieces = line.split(|&byte| byte == 0x1b);
    let mut text = pieces.next().filter(|first| first.len() < line.len())?.to_vec();
    pieces.for_each(|piece| text.extend(piece.iter().skip_while(|byte| !byte.is_ascii_alphabetic()).skip(1)));
    Some(Inner { text: text.into(), ..Inner::default() })
}

/// The first value at one of the paths `texts`, and whether the object has a `stream`.
fn field<'a>(line: &[u8], texts: &[&str]) -> Option<(Inner<'a>, bool)> {
    let (mut text, mut time, mut has_stream) = (None, None, false);
    let mut visitor = |path: &[u8], value: &[u8]| match path {
        b"time" | b"timestamp" | b"@timestamp" | b"__REALTIME_TIMESTAMP" => {
            _ = time.get_or_insert_with(|| value.to_vec())
        }
        b"stream" => has_stream = true,
        _ if texts.iter().any(|known| known.as_bytes() == path) => _ = text.get_or_insert_with(|| value.to_vec()),
        _ => {}
    };
    Json::default().scan(line, &mut visitor).then_some(())?;
    Some((Inner { text: text?.into(), time: time.unwrap_or_default().into(), ..Inner::default() }, has_stream))
}

/// Docker cuts a line into pieces of 16 KiB, of which only the last has the line's end.
fn docker(line: &[u8]) -> Option<Inner<'_>> {
    let (inner, _) = field(line, &["log"]).filter(|(_, has_stream)| *has_stream)?;
    Some(Inner { is_partial: inner.text.len() >= 16_000 && !inner.text.ends_with(b"\n"), ..inner })
}

fn message(line: &[u8]) -> Option<Inner<'_>> {
    field(line, &["log", "message", "MESSAGE", "msg", "line", "textPayload", "@message", "_raw"])
        .map(|(inner, _)| inner)
}

/// `2026-03-03T10:00:00Z stdout F line`
fn cri(line: &[u8]) -> Option<Inner<'_>> {
    let (stamp, rest) = word(line);
    let (tag, text) = word(rest.strip_prefix(b"stdout ").or(rest.strip_prefix(b"stderr "))?);
    let opened = inner(text, stamp, b"").filter(|_| matches!(tag, b"F" | b"P") && time::is_date(stamp))?;
    Some(Inner { is_partial: tag == b"P", ..opened })
}

/// `web-1  | line` of `docker compose logs`, or `[pod/web-1/nginx] line` of `kubectl logs --prefix`.
fn container(line: &[u8]) -> Option<Inner<'_>> {
    let (name, rest) = word(line);
    if name.starts_with(b"[pod/") {
        return inner(rest, b"", name.rsplit(|&byte| byte == b'/').next()?.strip_suffix(b"]")?);
    }
    let text = rest.trim_ascii_start().strip_prefix(b"|")?;
    let is_name =
        name.first()?.is_ascii_alphabetic() && !super::http::is_host_name(name) && !super::http::is_address(name);
    // The replicas of a service differ in their last digits.
    let service = &name[..name.iter().rposition(u8::is_ascii_alphabetic)? + 1];
    inner(text.strip_prefix(b" ").unwrap_or(text), b"", service).filter(|_| is_name)
}

/// `Mar  3 10:00:00 host program[7]: line`, where the host may be missing, or a line of RFC 5424.
fn syslog(line: &[u8]) -> Option<Inner<'_>> {
    let priority = line.starts_with(b"<").then(|| memchr::memchr(b'>', line)).flatten();
    let line = &line[priority.map_or(0, |end| end + 1)..];
    if let Some((stamp, rest)) = line.strip_prefix(b"1 ").filter(|_| priority.is_some()).and_then(date) {
        let (program, rest) = word(word(rest).1);
        let data = word(word(rest).1).1;
        let text = data.strip_prefix(b"- ").or_else(|| Some(&data[memchr::memmem::find(data, b"] ")? + 2..]))?;
        return inner(text, stamp, program);
    }
    let (stamp, rest) = date(line)?;
    let (tag, text) = [word(rest), word(word(rest).1)].into_iter().find(|(tag, _)| tag.ends_with(b":"))?;
    inner(text, stamp, tag.split(|byte| b"[:".contains(byte)).next()?)
}

/// `2026-03-03 10:00:00 INFO request {"url":"/a"}`
fn before_json(line: &[u8]) -> Option<Inner<'_>> {
    let start = memchr::memchr(b'{', line)
        .filter(|&at| at > 0 && line[at - 1].is_ascii_whitespace() && line.ends_with(b"}"))?;
    inner(&line[start..], date(&line[..start]).map_or(b"", |(stamp, _)| stamp), b"")
}

fn stamped(line: &[u8]) -> Option<Inner<'_>> {
    date(line).and_then(|(stamp, text)| inner(text, stamp, b""))
}

/// Takes off those of `wrappers` that the line has, from the outside in.
pub(super) fn open<'a>(line: &'a [u8], wrappers: &[&Wrapper]) -> Inner<'a> {
    let mut outer = Inner { text: line.into(), ..Inner::default() };
    for wrapper in wrappers {
        let Some(Inner { text, time, source, is_partial }) = (wrapper.open)(&outer.text) else { continue };
        let kept =
            |new: Cow<'_, [u8]>, old: &[u8]| Cow::Owned(if new.is_empty() { old.to_vec() } else { new.into_owned() });
        let text = text.strip_suffix(b"\n").map_or(&*text, <[u8]>::trim_ascii_end).to_vec().into();
        outer = Inner { text, time: kept(time, &outer.time), source: kept(source, &outer.source), is_partial };
        if is_partial {
            break;
        }
    }
    outer
}

/// The content without `wrappers`. If the lines need the wrappers' times, `timed` is their format.
pub(super) fn remove(content: Peeked, wrappers: Vec<&'static Wrapper>, timed: Option<Format>) -> Result<Peeked> {
    let length = content.head.len() + 1;
    let lines = Lines::cutting(content.into_stream());
    Peeked::new(Box::new(Unwrapped { lines, wrappers, timed, partial: Vec::new(), ready: Cursor::default() }), length)
}

/// It gives one line for each that it reads, so that messages have the file's own line numbers.
struct Unwrapped {
    lines: Lines,
    wrappers: Vec<&'static Wrapper>,
    timed: Option<Format>,
    partial: Vec<u8>,
    ready: Cursor<Vec<u8>>,
}

impl Unwrapped {
    fn add_line(&mut self) {
        let Inner { text, time, is_partial, .. } = open(self.lines.line(), &self.wrappers);
        let room = MAX_LINE_BYTES.saturating_sub(self.partial.len() + 100);
        self.partial
            .extend(text.iter().take(room).map(|&byte| if matches!(byte, b'\n' | b'\r' | 0) { b' ' } else { byte }));
        let ready = self.ready.get_mut();
        if !is_partial {
            let is_plain =
                (1..64).contains(&time.len()) && time.iter().all(|byte| *byte >= b' ' && !b"\"\\".contains(byte));
            let line = self.partial.trim_ascii_end();
            let pieces: [&[u8]; 4] = match self.timed.filter(|_| is_plain && !line.is_empty()) {
                Some(Format::JsonLines) if line.ends_with(b"}") => {
                    [&line[..line.len() - 1], b",\"logged_at\":\"", &time, b"\"}"]
                }
                Some(Format::Ltsv) if line.contains(&b'\t') => [line, b"\tlogged_at:", &time, b""],
                Some(Format::Ltsv) => [line, b" logged_at:\"", &time, b"\""],
                Some(Format::Logfmt) => [line, b" logged_at=\"", &time, b"\""],
                Some(Format::AccessLog) => [b"[", &time, b"] ", line],
                _ => [&self.partial, b"", b"", b""],
            };
            pieces.iter().for_each(|piece| ready.extend_from_slice(piece));
            self.partial.clear();
        }
        ready.push(b'\n');
    }
}

impl Read for Unwrapped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.ready.get_mut().clear();
            self.ready.set_position(0);
            while self.ready.get_ref().len() < buffer.len() && self.lines.advance().map_err(io::Error::other)? {
                self.add_line();
            }
        }
        self.ready.read(buffer)
    }
}
