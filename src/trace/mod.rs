//! Traces of requests: reading the files that people have, and recording an application's own.
//!
//! [`Reader`] streams the [`Event`]s of a trace in any [`Format`], plain or compressed with gzip, xz or zstd. [`Counts`]
//! reads a popularity distribution. [`Recorder`] writes a trace from a running application.

mod access;
mod account;
mod arc;
mod binary;
mod charset;
mod columns;
mod counts;
mod csv;
mod detect;
mod error;
mod event;
mod file;
mod format;
mod groups;
mod input;
mod json;
mod key;
mod layout;
mod options;
mod parser;
mod reader;
mod recent;
mod recording;
mod redis;
mod roles;
mod table;
mod text;
mod time;
mod timeline;
mod vocabulary;
mod write;

pub use account::{Account, Remark, Tally};
pub use arc::MAX_ARC_RUN;
pub use counts::{Counts, CountsOptions};
pub use error::{Error, ErrorKind};
pub use event::{Event, Operation, Request};
pub use format::{Format, UnknownFormat};
pub use input::MAX_LINE_BYTES;
pub use layout::Layout;
pub use options::{Column, Decimal, GroupBy, Options};
pub use reader::Reader;
pub use recording::{Recorder, RecorderStats};
pub use write::write_keys;
