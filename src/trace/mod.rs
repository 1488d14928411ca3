//! Traces of requests: reading the files that people have, and recording an application's own.
//!
//! [`Reader`] streams the [`Event`]s of a trace in any [`Format`], plain or compressed with gzip, xz or zstd. [`Counts`]
//! reads a popularity distribution. [`Recorder`] writes a trace from a running application.

// Tables and logs go through one line of stages: `wrapper` takes off what stands around each line, `split` makes named
// fields of it, `choose` picks the key, time, size and operation among those, and `pipeline` filters and joins them.

mod account;
mod arc;
mod binary;
mod charset;
mod choose;
mod columns;
mod counts;
mod detect;
mod error;
mod event;
mod file;
mod filter;
mod format;
mod groups;
mod http;
mod input;
mod key;
mod layout;
mod logs;
mod names;
mod options;
mod parser;
mod pipeline;
mod reader;
mod recent;
mod recording;
mod redis;
mod row;
mod split;
mod survey;
mod table;
mod text;
mod time;
mod timeline;
mod vocabulary;
mod wrapper;
mod write;

pub use account::{Account, Remark, Tally};
pub use arc::MAX_ARC_RUN;
pub use counts::{Counts, CountsOptions};
pub use error::{Error, ErrorKind};
pub use event::{Event, Operation, Request};
pub use format::{Format, UnknownFormat};
pub use input::MAX_LINE_BYTES;
pub use layout::Layout;
pub use options::{Column, Condition, Decimal, GroupBy, Options, RedisStart};
pub use reader::Reader;
pub use recording::{Recorder, RecorderStats};
pub use write::write_keys;
