//! Lines such as `1772528000.000200 [0 192.0.2.9:50312] "GET" "user:120"`.

use crate::trace::charset::closing_quote;
use crate::trace::key;
use crate::trace::time::{self, SECOND};

pub(super) struct Line<'a> {
    pub nanos: u64,
    /// As written, and as a number.
    pub database: (&'a [u8], u64),
    pub client: &'a [u8],
    /// The command and those arguments that are whole. They keep their escapes, since Redis has one for each byte.
    pub words: Vec<&'a [u8]>,
}

pub(super) fn split(line: &[u8]) -> Option<Line<'_>> {
    // A raw connection shows the protocol's `+`.
    let line = line.strip_prefix(b"+").unwrap_or(line);
    let (front, mut rest) = line.split_at(memchr::memchr(b'"', line)?);
    let (stamp, source) = front.split_at(memchr::memchr(b' ', front)?);
    // Before Redis 2.6 it was `(db 1)`, or nothing for the first.
    let (database, client): (&[u8], &[u8]) = match source.trim_ascii() {
        [] => (b"0", b""),
        [b'[', inside @ .., b']'] => inside.split_at(memchr::memchr(b' ', inside).unwrap_or(inside.len())),
        other => (other.strip_prefix(b"(db ")?.strip_suffix(b")")?, b""),
    };
    let mut words = Vec::with_capacity(8);
    while let [b'"', inside @ ..] = rest.trim_ascii_start()
        && let Some(end) = closing_quote(inside)
    {
        words.push(&inside[..end]);
        rest = &inside[end + 1..];
    }
    let (nanos, database) = (time::number(stamp, SECOND)?, (database, key::digits(database)?));
    (!words.is_empty()).then_some(Line { nanos, database, client: client.trim_ascii(), words })
}

pub(in crate::trace) fn is_line(line: &[u8]) -> bool {
    let is_command = |word: &[u8]| word.iter().all(|byte| byte.is_ascii_alphabetic() || b"._".contains(byte));
    line.get(..18).is_some_and(|stamp| stamp.contains(&b'.'))
        && split(line).is_some_and(|line| is_command(line.words[0]))
}
