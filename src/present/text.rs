//! Making other people's text safe for the terminal, and making it fit.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Spells out the characters that could drive a terminal, reorder a line or hide in it.
///
/// Control characters, line separators, bidirectional controls and invisible spaces become Rust escapes. All other
/// text stays as it is.
///
/// ```
/// # use cachescope::present::text::printable;
///
/// assert_eq!(printable("größe"), "größe");
/// assert_eq!(printable("a\x1b[2J\n\u{202e}b"), r"a\u{1b}[2J\n\u{202e}b");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
        || matches!(c, '\u{feff}' | '\u{fff9}'..='\u{fffb}')
}

/// The longest start of `text` that takes at most `columns`, and the rest.
fn split_at_column(text: &str, columns: usize) -> (&str, &str) {
    let mut used = 0;
    let end = text.find(|c: char| {
        used += c.width().unwrap_or(0);
        used > columns
    });
    text.split_at(end.unwrap_or(text.len()))
}

/// Printable `text` in at most `columns`, with an ellipsis if it was cut.
pub fn clip(text: &str, columns: usize) -> String {
    let text = printable(text);
    match columns {
        _ if text.width() <= columns => text.into_owned(),
        0 => String::new(),
        _ => format!("{}…", split_at_column(&text, columns - 1).0),
    }
}

/// Like [`clip`], but it keeps the end too: that is where the names of sibling caches differ.
pub fn clip_middle(text: &str, columns: usize) -> String {
    let text = printable(text);
    let width = text.width();
    if width <= columns {
        return text.into_owned();
    }
    let tail = split_at_column(&text, width - columns / 2 + 1).1;
    clip(&text, columns.saturating_sub(tail.width())) + tail
}

/// `text` followed by spaces up to `columns`. The formatter's padding would count characters, not columns.
pub fn pad(text: &str, columns: usize) -> String {
    format!("{text}{}", " ".repeat(columns.saturating_sub(text.width())))
}

/// Printable `text` broken into lines of at most `columns`, at spaces where it has them.
pub fn wrap(text: &str, columns: usize) -> Vec<String> {
    let text = printable(text);
    let mut rest = text.trim();
    let mut lines = Vec::new();
    while !rest.is_empty() {
        // Two columns hold any character, so every turn makes progress.
        let (head, tail) = split_at_column(rest, columns.max(2));
        let whole_words = tail.is_empty() || tail.starts_with(' ');
        let end = if whole_words { head.len() } else { head.rfind(' ').unwrap_or(head.len()) };
        let (line, after) =
            rest.split_at((end.max(1)..rest.len()).find(|&at| rest.is_char_boundary(at)).unwrap_or(rest.len()));
        lines.push(line.to_owned());
        rest = after.trim_start();
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_control_and_bidirectional_character_is_spelled_out() {
        let controls = ('\0'..' ').chain('\u{7f}'..'\u{a0}');
        let bidirectional =
            "\u{61c}\u{200e}\u{200f}\u{202a}\u{202b}\u{202c}\u{202d}\u{202e}\u{2066}\u{2067}\u{2068}\u{2069}";
        for c in controls.chain(bidirectional.chars()) {
            let text = c.to_string();
            assert!(printable(&text).bytes().all(|byte| byte.is_ascii_graphic()), "{c:?}");
        }
        assert_eq!(printable("\"缓存\" \\ שלום"), "\"缓存\" \\ שלום");
    }

    #[test]
    fn clipping_counts_columns() {
        assert_eq!(clip("缓存缓存", 6), "缓存…");
        assert_eq!(clip("abc", 3), "abc");
        assert_eq!(clip("abc", 0), "");
        assert_eq!(clip_middle("tenant-profile-cache-17", 12), "tenant…he-17");
    }

    #[test]
    fn wrapping_breaks_at_spaces_and_splits_long_words() {
        assert_eq!(wrap("one two three", 7), ["one two", "three"]);
        assert_eq!(wrap("abcdefgh i", 3), ["abc", "def", "gh", "i"]);
        assert_eq!(wrap("缓存", 0), ["缓", "存"]);
    }
}
