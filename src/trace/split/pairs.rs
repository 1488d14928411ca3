//! Lines of `name=value` or `name:value`, as in logfmt, LTSV and what memcached's `watch` prints.

use super::json::string;
use super::named::{Syntax, Visitor};

/// Tabs separate the pairs of a line that has any, and otherwise spaces do. Words without the mark are passed over.
pub(in crate::trace) struct Pairs {
    mark: u8,
}

pub(in crate::trace) const LOGFMT: Pairs = Pairs { mark: b'=' };
pub(in crate::trace) const LTSV: Pairs = Pairs { mark: b':' };

impl Pairs {
    /// The name that `text` starts with, and what follows its mark.
    fn name<'a>(&self, text: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        let (name, rest) =
            text.split_at(text.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"_.-@".contains(byte))?);
        (rest[0] == self.mark && !name.first()?.is_ascii_digit()).then(|| (name, &rest[1..]))
    }
}

impl Syntax for Pairs {
    const OTHER_LINE: &str = "without named fields";

    fn scan(&mut self, mut line: &[u8], visitor: &mut impl Visitor) -> bool {
        let separator = if memchr::memchr(b'\t', line).is_some() { b'\t' } else { b' ' };
        let mut pairs = 0;
        while !line.is_empty() && (pairs < 2 || visitor.proceed().is_continue()) {
            let (name, mut rest) = self.name(line).map_or((None, line), |(name, rest)| (Some(name), rest));
            if (self.mark, separator) == (b':', b' ') {
                rest = rest.trim_ascii_start();
            }
            let quoted = (rest.starts_with(b"\"") && separator == b' ').then(|| string(rest)).flatten();
            let (value, after) = quoted.unwrap_or_else(|| {
                let (word, after) = rest.split_at(memchr::memchr(separator, rest).unwrap_or(rest.len()));
                (word.strip_suffix(b",").filter(|_| after.starts_with(b" ")).unwrap_or(word).into(), after)
            });
            if let Some(name) = name {
                visitor.value(name, &value);
                pairs += 1;
            }
            line = after.trim_ascii_start();
        }
        pairs > 1
    }
}
