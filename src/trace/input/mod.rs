//! From a file's bytes to its content: decompression, character encodings and lines.

mod compression;
mod encoding;
mod gzip;
mod lines;
mod stream;
mod zstd;

pub(super) use compression::decompress;
pub(super) use encoding::{is_text, to_utf8};
pub(super) use lines::Lines;
pub use lines::MAX_LINE_BYTES;
pub(super) use stream::{FIRST_LINES, Opened, Peeked, Stream, length, name, open, read_full};
