//! One JSON object a line.
//!
//! `serde_json` checks and converts every value, which takes three times as long as all else in a replay. So this only
//! finds where values end, and leaves escapes to that crate. Numbers stay as they are written, and lose no digit.

use std::borrow::Cow;

use super::named::{Syntax, Visitor};
use crate::trace::charset::decode;

const DEEPEST: usize = 64;

#[derive(Default)]
pub(in crate::trace) struct Json {
    /// The names that lead to the current value, with dots between them.
    path: Vec<u8>,
}

pub(in crate::trace) fn is_line(line: &[u8]) -> bool {
    Json::default().scan(line, &mut |_: &[u8], _: &[u8]| {})
}

/// The text of the string that `rest` starts with, and what follows its closing quote.
#[inline]
pub(super) fn string(rest: &[u8]) -> Option<(Cow<'_, [u8]>, &[u8])> {
    let is_special = |byte: &u8| matches!(byte, b'"' | b'\\');
    // Most strings are too short for a search to pay.
    let near = rest[1..].iter().take(16).position(is_special);
    let stop = 1 + near.or_else(|| memchr::memchr2(b'"', b'\\', &rest[1..]))?;
    if rest[stop] == b'"' {
        return Some((Cow::Borrowed(&rest[1..stop]), &rest[stop + 1..]));
    }
    let (quoted, rest) = rest.split_at(stop + crate::trace::charset::closing_quote(&rest[stop..])? + 1);
    // Half a surrogate pair, or nginx's `\x22`, has no other spelling.
    let text = serde_json::from_str::<String>(&decode(quoted)).map(String::into_bytes);
    Some((text.map_or(Cow::Borrowed(&quoted[1..quoted.len() - 1]), Cow::Owned), rest))
}

impl Json {
    /// Each of these reads what `rest` starts with, and gives what follows.
    #[inline]
    fn value<'a>(&mut self, rest: &'a [u8], depth: usize, visitor: &mut impl Visitor) -> Option<&'a [u8]> {
        match rest.first()? {
            b'"' => string(rest).map(|(text, rest)| {
                visitor.value(&self.path, &text);
                rest
            }),
            b'{' | b'[' => self.collection(rest, depth + 1, visitor),
            b'-' | b'0'..=b'9' | b't' | b'f' | b'n' => {
                let (word, rest) =
                    rest.split_at(rest.iter().position(|byte| matches!(byte, b',' | b'}' | b']' | b' ' | b'\t'))?);
                if word != b"null" {
                    visitor.value(&self.path, word);
                }
                Some(rest)
            }
            _ => None,
        }
    }

    fn collection<'a>(&mut self, rest: &'a [u8], depth: usize, visitor: &mut impl Visitor) -> Option<&'a [u8]> {
        let (end, parent) = (if rest[0] == b'{' { b'}' } else { b']' }, self.path.len());
        let mut rest = rest[1..].trim_ascii_start();
        if depth > DEEPEST {
            return None;
        }
        while *rest.first()? != end {
            if end == b'}' {
                let (name, after) = rest.starts_with(b"\"").then(|| string(rest))??;
                self.path.extend_from_slice(if depth > 1 { b"." } else { b"" });
                self.path.extend_from_slice(&name);
                rest = after.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start();
            }
            rest = self.value(rest, depth, visitor)?.trim_ascii_start();
            self.path.truncate(parent);
            match rest {
                _ if depth == 1 && visitor.proceed().is_break() => return Some(&[]),
                [b',', more @ ..] => rest = more.trim_ascii_start(),
                [next, ..] if *next == end => {}
                _ => return None,
            }
        }
        Some(&rest[1..])
    }
}

impl Syntax for Json {
    const OTHER_LINE: &str = "without a whole JSON object";

    /// It may stop once the visitor has all that it wants, so the rest of the line is not always checked.
    fn scan(&mut self, line: &[u8], visitor: &mut impl Visitor) -> bool {
        self.path.clear();
        matches!(line, [b'{', .., b'}']) && self.collection(line, 1, visitor).is_some_and(<[u8]>::is_empty)
    }
}
