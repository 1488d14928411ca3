//! One line of an access log: its request, which is found by its shape, and the tokens around that.

use std::ops::Range;

use crate::trace::charset::closing_quote;
use crate::trace::http;

/// A word, or text in quotes, brackets or braces.
#[derive(Clone)]
struct Token {
    /// Without what encloses it.
    text: Range<usize>,
    /// The mark that opens it, or 0 for a word.
    mark: u8,
}

/// Where a token stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Counted from the start of the line.
    Front(usize),
    /// Counted among those in brackets before the request, which a user's name with spaces does not move.
    Bracketed(usize),
    /// Counted back from the request.
    Before(usize),
    After(usize),
}

#[derive(Clone, Default)]
pub(super) struct Line {
    /// All but those of the request.
    tokens: Vec<Token>,
    /// How many of them come before it.
    pub front: usize,
    pub method: Range<usize>,
    pub target: Range<usize>,
    /// Whether the request is in quotes.
    pub is_quoted: bool,
}

/// The token at or after `at`, which moves past it. There is none from a quote that is never closed.
#[inline]
fn next_token(line: &[u8], at: &mut usize) -> Option<Token> {
    let is_gap = |byte: &u8| matches!(byte, b' ' | b'\t');
    // A bar by itself only separates.
    while is_gap(line.get(*at)?) || (line[*at] == b'|' && line.get(*at + 1).is_some_and(is_gap)) {
        *at += 1;
    }
    let (start, mark, rest) = (*at, line[*at], &line[*at + 1..]);
    let is_end =
        |length: &usize| rest.get(length + 1).is_none_or(|next| is_gap(next) || (mark != b'"' && *next == b'"'));
    let enclosed = match mark {
        b'"' => {
            let mut length = closing_quote(rest)?;
            // Old servers did not escape a quote in the target.
            while !is_end(&length) {
                length += 1 + closing_quote(&rest[length + 1..])?;
            }
            Some(length)
        }
        b'[' | b'{' => memchr::memchr(mark + 2, &rest[..rest.len().min(4_096)]).filter(is_end),
        _ => None,
    };
    Some(match enclosed {
        Some(length) => {
            *at += length + 2;
            Token { text: start + 1..start + 1 + length, mark }
        }
        None => {
            *at += 1 + rest.iter().position(is_gap).unwrap_or(rest.len());
            Token { text: start..*at, mark: 0 }
        }
    })
}

/// Where `part`, which is a slice of `line`, lies in it.
fn range_of(part: &[u8], line: &[u8]) -> Range<usize> {
    let start = part.as_ptr().addr() - line.as_ptr().addr();
    start..start + part.len()
}

impl Line {
    /// Reads `line` up to `after` tokens past its request, and returns whether it has one.
    #[inline]
    pub fn read(&mut self, line: &[u8], after: usize) -> bool {
        self.tokens.clear();
        let mut at = 0;
        while let Some(token) = next_token(line, &mut at) {
            let text = &line[token.text.clone()];
            self.is_quoted = token.mark != 0;
            if let Some((method, target)) = self.is_quoted.then(|| http::request_line(text)).flatten() {
                (self.method, self.target) = (range_of(method, line), range_of(target, line));
            } else if http::is_method(text) && self.read_target(line, &mut at, text == b"CONNECT") {
                self.method = token.text;
            } else {
                self.tokens.push(token);
                continue;
            }
            self.front = self.tokens.len();
            self.tokens.extend(std::iter::from_fn(|| next_token(line, &mut at)).take(after));
            return true;
        }
        false
    }

    /// Reads what follows a method that is a token of its own. A scheme and a host may come before the target.
    fn read_target(&mut self, line: &[u8], at: &mut usize, is_tunnel: bool) -> bool {
        let (mut ahead, known) = (*at, self.tokens.len());
        while self.tokens.len() < known + 3
            && let Some(token) = next_token(line, &mut ahead)
        {
            if is_tunnel || http::is_target(&line[token.text.clone()]) {
                (self.target, *at) = (token.text, ahead);
                if next_token(line, &mut ahead).is_some_and(|next| line[next.text].starts_with(b"HTTP/")) {
                    *at = ahead;
                }
                return true;
            }
            self.tokens.push(token);
        }
        self.tokens.truncate(known);
        false
    }

    #[inline]
    fn index(&self, place: Place) -> Option<usize> {
        match place {
            Place::Front(index) => (index < self.front).then_some(index),
            Place::Bracketed(nth) => (0..self.front).filter(|&index| self.tokens[index].mark == b'[').nth(nth),
            Place::Before(back) => self.front.checked_sub(back + 1),
            Place::After(further) => Some(self.front + further),
        }
    }

    /// The text of so many tokens from `place` on. It is empty if the line lacks them.
    #[inline]
    pub fn text<'a>(&self, line: &'a [u8], place: Place, tokens: usize) -> &'a [u8] {
        let span = self.index(place).and_then(|first| self.tokens.get(first..first + tokens));
        span.map_or(&[], |span| &line[span[0].text.start..span[tokens - 1].text.end])
    }

    pub fn is_in_quotes(&self, place: Place) -> bool {
        self.index(place).and_then(|index| self.tokens.get(index)).is_some_and(|token| token.mark == b'"')
    }
}
