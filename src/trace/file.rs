//! One file of a trace, from its bytes to its events.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::{Error, Result};
use super::input::{self, Lines, Opened, Peeked, Stream};
use super::parser::Parser;
use super::{Format, Layout, Options, access, arc, binary, csv, detect, json, recording, redis, text};

pub(super) struct TraceFile {
    pub name: String,
    pub layout: Layout,
    pub parser: Box<dyn Parser>,
    doubt: Option<String>,
}

impl TraceFile {
    /// `None` for a file without content. It adds the bytes that it reads, before decompression, to `bytes_read`.
    pub fn new(
        Opened { name, stream }: Opened,
        options: &Options,
        bytes_read: &Arc<AtomicU64>,
    ) -> Result<Option<Self>> {
        let counted = Box::new(Counted { stream, count: Arc::clone(bytes_read) });
        let prepare = || {
            let (content, compression) = input::decompress(counted)?;
            if content.head.is_empty() {
                return Ok(None);
            }
            let (content, format) = detect::settle(&name, content, options)?;
            let doubt = detect::doubt(&name, format, &content, options);
            let mut layout = Layout::new(format, compression);
            let parser = parser(content, options, &mut layout)?;
            Ok(Some(Self { name: name.clone(), layout, parser, doubt }))
        };
        prepare().map_err(|error: Error| error.in_file(&name))
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.doubt.iter().cloned().chain(self.parser.warnings()).map(|warning| format!("{}: {warning}", self.name))
    }
}

fn parser(content: Peeked, options: &Options, layout: &mut Layout) -> Result<Box<dyn Parser>> {
    let format = layout.format;
    if options.group_by.is_some() && (format.is_binary() || matches!(format, Format::Arc | Format::Recording)) {
        return Err(Error::options(format!("--group-by needs the text of keys, and format {format} has only numbers")));
    }
    Ok(match format {
        Format::Text => Box::new(text::Text(Lines::new(content.into_stream()))),
        Format::Csv => Box::new(csv::Csv::new(content, options, layout)?),
        Format::Arc => Box::new(arc::ArcRuns::new(Lines::new(content.into_stream()))),
        Format::U32Be => binary::u32be(content.into_stream()),
        Format::U64Be => binary::u64be(content.into_stream()),
        Format::OracleGeneral => binary::oracle_general(content.into_stream(), options.sizes),
        Format::Vscsi => {
            let unversioned = || Error::malformed("its records do not state version 1 or 2 of vscsi");
            let version = binary::vscsi_version(&content.head).ok_or_else(unversioned)?;
            binary::vscsi(version, content.into_stream(), options.sizes)
        }
        Format::Recording => Box::new(recording::Playback::new(content.into_stream(), options, layout)?),
        Format::AccessLog => Box::new(access::AccessLog::new(Lines::cutting(content.into_stream()), options, layout)?),
        Format::JsonLines => Box::new(json::JsonLines::new(content, options, layout)?),
        Format::RedisMonitor => {
            Box::new(redis::RedisMonitor::new(Lines::cutting(content.into_stream()), options.all_requests))
        }
    })
}

struct Counted {
    stream: Stream,
    count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.stream.read(buffer)?;
        self.count.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}
