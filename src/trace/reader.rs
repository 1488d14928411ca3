use std::fmt;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::{Error, Result};
use super::input::{self, Lines, Opened, Peeked, Stream};
use super::parser::{Parser, Request};
use super::{Format, Layout, Options, arc, binary, csv, detect, recording, text};

/// Small enough for a batch to stay in the processor's cache, large enough to spread the cost of a read.
const BATCH: u64 = 4096;

/// Streams the requests of a trace, in memory that does not depend on its length.
///
/// It is an iterator; [`next_batch`](Self::next_batch) is the faster way. Damage is found where it lies, so a result
/// is whole only once the end was reached without an error. A trace without requests is an error.
///
/// ```
/// use cachescope::trace::{Format, Options, Reader};
///
/// let csv = "Time;URL\n1;/a\n2;/b\n3;/a\n";
/// let reader = Reader::new("access.csv", csv.as_bytes(), &Options::default())?;
/// assert_eq!(reader.layout().format, Format::Csv);
/// assert_eq!(reader.layout().key_column.as_deref(), Some("URL"));
///
/// let requests = reader.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(requests[0], requests[2]);
/// # Ok::<(), cachescope::trace::Error>(())
/// ```
pub struct Reader {
    name: String,
    layout: Layout,
    parser: Box<dyn Parser>,
    doubt: Option<String>,
    batch: Vec<Request>,
    /// How many of `batch` were handed out.
    taken: usize,
    requests: u64,
    limit: u64,
    /// How reading ended, once it has.
    end: Option<Result<()>>,
    bytes_read: Arc<AtomicU64>,
    length: Option<u64>,
}

impl Reader {
    /// Opens a file, or standard input for the path `-`.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::start(input::open(path.as_ref())?, options)
    }

    /// Reads from any source. `name` stands in messages, and its extension may give the format.
    pub fn new(name: &str, source: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        Self::start(Opened { name: name.to_owned(), stream: Box::new(source), length: None }, options)
    }

    fn start(Opened { name, stream, length }: Opened, options: &Options) -> Result<Self> {
        let bytes_read = Arc::default();
        let counted = Box::new(Counted { stream, count: Arc::clone(&bytes_read) });
        let prepare = || {
            let (content, compression) = input::decompress(counted)?;
            let (content, format) = settle_format(&name, content, options)?;
            let doubt = detect::doubt(format, &content);
            let mut layout = Layout::new(format, compression);
            Ok((parser(content, options, &mut layout)?, layout, doubt))
        };
        let (parser, layout, doubt) = prepare().map_err(|error: Error| error.in_file(&name))?;
        let limit = options.limit.unwrap_or(u64::MAX);
        let batch = Vec::new();
        Ok(Self { name, layout, parser, doubt, batch, taken: 0, requests: 0, limit, end: None, bytes_read, length })
    }

    /// The next few thousand requests, or none at the end. After an error it gives that error again.
    pub fn next_batch(&mut self) -> Result<&[Request]> {
        self.refill()?;
        let start = std::mem::replace(&mut self.taken, self.batch.len());
        Ok(&self.batch[start..])
    }

    fn refill(&mut self) -> Result<()> {
        if self.taken == self.batch.len() && self.end.is_none() {
            self.batch.clear();
            self.taken = 0;
            let most = BATCH.min(self.limit - self.requests) as usize;
            let mut outcome = if most == 0 { Ok(()) } else { self.parser.fill(&mut self.batch, most) };
            self.requests += self.batch.len() as u64;
            if outcome.is_ok() && self.requests == 0 && most > 0 {
                let causes = [vec!["it holds no requests".to_owned()], self.parser.warnings()].concat();
                outcome = Err(Error::malformed(causes.join("; ")));
            }
            if outcome.is_err() || self.batch.is_empty() {
                self.batch.clear();
                self.end = Some(outcome.map_err(|error| error.in_file(&self.name)));
            }
        }
        self.end.clone().unwrap_or(Ok(()))
    }

    /// The name that messages give the trace.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format and columns that are being read.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// What the user should be told besides the result, such as that a recording was cut off. Ask at the end.
    pub fn warnings(&self) -> Vec<String> {
        let all = self.doubt.iter().cloned().chain(self.parser.warnings());
        all.map(|warning| format!("{}: {warning}", self.name)).collect()
    }

    /// Requests that a recording lacks because its recorder had to drop them. Ask at the end.
    pub fn dropped(&self) -> u64 {
        self.parser.dropped()
    }

    /// The share of the work that is done, from 0 to 1. `None` for a pipe without a limit.
    pub fn progress(&self) -> Option<f64> {
        let of_file = self.length.map(|length| self.bytes_read.load(Ordering::Relaxed) as f64 / length.max(1) as f64);
        let of_limit = (self.limit < u64::MAX).then(|| self.requests as f64 / self.limit.max(1) as f64);
        of_file.into_iter().chain(of_limit).reduce(f64::max).map(|share| share.min(1.0))
    }
}

/// The format, and the content as that format's parser takes it.
fn settle_format(name: &str, content: Peeked, options: &Options) -> Result<(Peeked, Format)> {
    let declared = detect::declared(name, &content, options)?;
    let textual = matches!(declared, None | Some(Format::Text | Format::Csv | Format::Arc));
    let content = if textual { input::to_utf8(content)? } else { content };
    let format = declared.map_or_else(|| detect::from_text(&content), Ok)?;
    if format != Format::Csv && (options.key_column.is_some() || options.size_column.is_some()) {
        return Err(Error::options(format!(
            "format {format} has no columns to choose from; for a table give --format csv"
        )));
    }
    if options.sizes && !format.has_sizes() {
        return Err(Error::options(format!("format {format} has no sizes; csv, oracle-general and recordings do")));
    }
    Ok((content, format))
}

fn parser(content: Peeked, options: &Options, layout: &mut Layout) -> Result<Box<dyn Parser>> {
    Ok(match layout.format {
        Format::Text => Box::new(text::Text(Lines::new(content.into_stream()))),
        Format::Csv => Box::new(csv::Csv::new(content, options, layout)?),
        Format::Arc => Box::new(arc::ArcRuns::new(Lines::new(content.into_stream()))),
        Format::U32Be => binary::u32be(content.into_stream()),
        Format::U64Be => binary::u64be(content.into_stream()),
        Format::OracleGeneral => binary::oracle_general(content.into_stream(), options.sizes),
        Format::Recording => Box::new(recording::Playback::new(content.into_stream(), options.sizes)?),
    })
}

impl Iterator for Reader {
    type Item = Result<Request>;

    /// Ends after the first error.
    fn next(&mut self) -> Option<Self::Item> {
        if self.taken == self.batch.len() {
            if self.end.is_some() {
                return None;
            }
            if let Err(error) = self.refill() {
                return Some(Err(error));
            }
        }
        let request = *self.batch.get(self.taken)?;
        self.taken += 1;
        Some(Ok(request))
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("name", &self.name).field("layout", &self.layout).finish_non_exhaustive()
    }
}

/// Counts the file's own bytes, below the decoders, for the progress.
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
