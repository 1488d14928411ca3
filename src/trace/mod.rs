//! Traces of requests: reading the files that people have, and recording an application's own.
//!
//! [`Reader`] streams a trace in any [`Format`], plain or compressed with gzip, xz or zstd. [`Counts`] reads a
//! popularity distribution. [`Recorder`] writes a trace from a running application.

mod arc;
mod binary;
mod counts;
mod csv;
mod detect;
mod error;
mod format;
mod input;
mod key;
mod layout;
mod options;
mod parser;
mod reader;
mod recording;
mod table;
mod text;
mod write;

pub use arc::MAX_ARC_RUN;
pub use counts::{Counts, CountsOptions};
pub use error::{Error, ErrorKind};
pub use format::{Format, UnknownFormat};
pub use input::MAX_LINE_BYTES;
pub use layout::Layout;
pub use options::{Column, Decimal, Options};
pub use parser::Request;
pub use reader::Reader;
pub use recording::{Recorder, RecorderStats};
pub use write::write_keys;
