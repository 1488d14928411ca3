//! One file of a trace, from its bytes to its events.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::account::Tally;
use super::error::{Error, Result};
use super::input::{self, Lines, Opened, Peeked, Stream};
use super::parser::Parser;
use super::split::access::AccessLog;
use super::split::json::Json;
use super::split::named::Named;
use super::split::pairs::{LOGFMT, LTSV};
use super::split::table::Table;
use super::split::w3c::W3c;
use super::{Format, Layout, Options, arc, binary, detect, pipeline, recording, redis, text};

pub(super) struct TraceFile {
    pub name: String,
    pub layout: Layout,
    pub parser: Box<dyn Parser>,
    doubts: Vec<String>,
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
            let (content, format, log) = detect::settle(&name, content, options)?;
            let mut layout = Layout { wrapper: log.wrapper(), ..Layout::new(format, compression) };
            let doubts = detect::doubt(&name, format, &content, options).into_iter().chain(log.warning).collect();
            let parser = parser(content, options, &mut layout)?;
            Ok(Some(Self { name: name.clone(), layout, parser, doubts }))
        };
        prepare().map_err(|error: Error| error.in_file(&name))
    }

    /// `tally` is that of its rows so far.
    pub fn warnings(&self, tally: &Tally) -> impl Iterator<Item = String> {
        let all = self.doubts.iter().cloned().chain(self.parser.warnings()).chain(tally.doubts());
        all.map(|warning| format!("{}: {warning}", self.name))
    }
}

fn parser(content: Peeked, options: &Options, layout: &mut Layout) -> Result<Box<dyn Parser>> {
    let format = layout.format;
    let flag = options.group_by.as_ref().map(|_| "--group-by").or(options.conditions.first().map(|_| "--where"));
    if let Some(flag) = flag.filter(|_| format.is_binary() || format == Format::Arc) {
        return Err(Error::options(format!("{flag} needs the text of keys, and format {format} has only numbers")));
    }
    Ok(match format {
        Format::Text => Box::new(text::Text::new(Lines::new(content.into_stream()), options)?),
        Format::Csv => pipeline::parser(Table::new(content, options, layout)?, options, layout)?,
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
        Format::AccessLog => pipeline::parser(AccessLog::new(content), options, layout)?,
        Format::JsonLines => pipeline::parser(Named::new(Json::default(), content)?, options, layout)?,
        Format::Logfmt => pipeline::parser(Named::new(LOGFMT, content)?, options, layout)?,
        Format::Ltsv => pipeline::parser(Named::new(LTSV, content)?, options, layout)?,
        Format::W3c => pipeline::parser(W3c::new(content)?, options, layout)?,
        Format::RedisMonitor => Box::new(redis::RedisMonitor::new(content, options)?),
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
