//! A key of any type as text.
//!
//! Another crate's cache is asked with any borrowed form of its key, of which the monitor knows only that it hashes
//! like the key. So the text is made of what the key gives a hasher.

use std::fmt::{Display, Write};
use std::hash::{Hash, Hasher};

/// What a `str` gives a hasher after its bytes. No text has this byte.
const END_OF_TEXT: u8 = 0xff;

/// Text stays as it is, numbers are in decimal, and a colon stands between the parts of a key that has several.
pub(super) fn key_text<K: Hash + ?Sized>(key: &K) -> String {
    let mut text = Text::default();
    key.hash(&mut text);
    text.text
}

#[derive(Default)]
struct Text {
    text: String,
    parts: usize,
    follows_bytes: bool,
}

impl Text {
    fn add(&mut self, part: impl Display) {
        let separator = if self.parts > 0 { ":" } else { "" };
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{separator}{part}");
        self.parts += 1;
        self.follows_bytes = false;
    }
}

macro_rules! numbers {
    ($($method:ident: $number:ty),*) => {
        $(fn $method(&mut self, number: $number) {
            self.add(number);
        })*
    };
}

impl Hasher for Text {
    fn write(&mut self, bytes: &[u8]) {
        self.add(String::from_utf8_lossy(bytes));
        self.follows_bytes = true;
    }

    fn write_u8(&mut self, number: u8) {
        if !(std::mem::take(&mut self.follows_bytes) && number == END_OF_TEXT) {
            self.add(number);
        }
    }

    numbers!(write_u16: u16, write_u32: u32, write_u64: u64, write_u128: u128, write_usize: usize);
    numbers!(write_i8: i8, write_i16: i16, write_i32: i32, write_i64: i64, write_i128: i128, write_isize: isize);

    /// Nothing asks for it: the text is the result.
    fn finish(&self) -> u64 {
        self.parts as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_and_numbers_read_as_they_are_written() {
        #[derive(Hash)]
        struct Row(std::sync::Arc<str>, i32, u8);
        assert_eq!([key_text("search:é"), key_text(&"search:é".to_owned())], ["search:é"; 2]);
        assert_eq!(key_text(&Row("orders".into(), -7, 255)), "orders:-7:255");
        assert_eq!(key_text(&("", 1_u64)), ":1");
    }
}
