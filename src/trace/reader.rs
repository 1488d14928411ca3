use std::collections::VecDeque;
use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::{Error, Result};
use super::file::TraceFile;
use super::groups::Groups;
use super::input::{self, Opened};
use super::parser::Batch;
use super::timeline::Timeline;
use super::{Account, Event, Format, Layout, Operation, Options, Request};

/// Small enough for a batch to stay in the processor's cache, large enough to spread the cost of a read.
const BATCH: u64 = 2048;

/// Streams the requests of a trace, in memory that does not depend on its length.
///
/// It is an iterator; [`next_batch`](Self::next_batch) is the faster way. Both give the lookups alone, and
/// [`next_events`](Self::next_events) gives times, writes and removals too. Damage is found where it lies, so a result
/// is whole only once the end was reached without an error. A trace without lookups is an error.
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
    file: TraceFile,
    later: VecDeque<PathBuf>,
    options: Options,
    /// What is left to say of the files before.
    accounts: Vec<Account>,
    warnings: Vec<String>,
    dropped: u64,
    timeline: Timeline,
    batch: Batch,
    /// How many events of `batch` were handed out.
    taken: usize,
    lookups: Vec<Request>,
    requests: u64,
    /// How reading ended, once it has.
    end: Option<Result<()>>,
    bytes_read: Arc<AtomicU64>,
    /// Of all files. `None` with a pipe.
    length: Option<u64>,
}

/// The first of `paths` that has content. A log that has just been rotated has none.
fn open_next(
    paths: &mut VecDeque<PathBuf>,
    options: &Options,
    bytes_read: &Arc<AtomicU64>,
    warnings: &mut Vec<String>,
) -> Result<Option<TraceFile>> {
    while let Some(path) = paths.pop_front() {
        let opened = input::open(&path)?;
        let empty = format!("{}: it is empty", opened.name);
        match TraceFile::new(opened, options, bytes_read)? {
            None => warnings.push(empty),
            file => return Ok(file),
        }
    }
    Ok(None)
}

impl Reader {
    /// Opens a file, or standard input for the path `-`.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::open_all([path], options)
    }

    /// Reads several files as one trace, in the order given. Each has its own format and compression.
    pub fn open_all(paths: impl IntoIterator<Item = impl AsRef<Path>>, options: &Options) -> Result<Self> {
        let mut later: VecDeque<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let first = later.front().map_or_else(|| "the list of files".to_owned(), |path| input::name(path));
        let lengths = later.iter().map(|path| input::length(path)).collect::<Result<Vec<_>>>()?;
        let (bytes_read, mut warnings) = (Arc::default(), Vec::new());
        let file = open_next(&mut later, options, &bytes_read, &mut warnings)?;
        Ok(Self {
            later,
            warnings,
            length: lengths.into_iter().sum(),
            ..Self::start(&first, file, options, bytes_read)?
        })
    }

    /// Reads from any source. `name` stands in messages, and its extension may give the format.
    pub fn new(name: &str, source: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        let bytes_read = Arc::default();
        let file = TraceFile::new(Opened { name: name.to_owned(), stream: Box::new(source) }, options, &bytes_read)?;
        Self::start(name, file, options, bytes_read)
    }

    fn start(name: &str, file: Option<TraceFile>, options: &Options, bytes_read: Arc<AtomicU64>) -> Result<Self> {
        Ok(Self {
            file: file.ok_or_else(|| Error::malformed("it is empty").in_file(name))?,
            later: VecDeque::new(),
            options: options.clone(),
            accounts: Vec::new(),
            warnings: Vec::new(),
            dropped: 0,
            timeline: Timeline::default(),
            batch: Batch { groups: Groups::new(options.group_by.clone()), ..Batch::default() },
            taken: 0,
            lookups: Vec::new(),
            requests: 0,
            end: None,
            bytes_read,
            length: None,
        })
    }

    /// The next few thousand events, or none at the end. After an error it gives that error again.
    ///
    /// ```
    /// use cachescope::trace::{Operation, Options, Reader};
    ///
    /// let csv = "time,op,key\n100,set,a\n102,get,a\n";
    /// let mut reader = Reader::new("cache.csv", csv.as_bytes(), &Options::default())?;
    /// let events = reader.next_events()?;
    /// assert_eq!((events[0].operation, events[1].nanos), (Operation::Write, 2_000_000_000));
    /// # Ok::<(), cachescope::trace::Error>(())
    /// ```
    pub fn next_events(&mut self) -> Result<&[Event]> {
        self.refill()?;
        let start = std::mem::replace(&mut self.taken, self.batch.events.len());
        Ok(&self.batch.events[start..])
    }

    /// The next few thousand requests, or none at the end. After an error it gives that error again.
    pub fn next_batch(&mut self) -> Result<&[Request]> {
        let mut lookups = std::mem::take(&mut self.lookups);
        lookups.clear();
        while lookups.is_empty()
            && let events @ [_, ..] = self.next_events()?
        {
            lookups.extend(events.iter().filter_map(Event::request));
        }
        self.lookups = lookups;
        Ok(&self.lookups)
    }

    fn refill(&mut self) -> Result<()> {
        if self.taken == self.batch.events.len() && self.end.is_none() {
            self.batch.events.clear();
            self.taken = 0;
            let outcome = self.read_batch();
            if outcome.is_err() || self.batch.events.is_empty() {
                self.batch.events.clear();
                self.end = Some(outcome);
            }
        }
        self.end.clone().unwrap_or(Ok(()))
    }

    fn read_batch(&mut self) -> Result<()> {
        let wanted = self.options.limit.unwrap_or(u64::MAX) - self.requests;
        while wanted > 0 && self.batch.events.is_empty() {
            let filled = self.file.parser.fill(&mut self.batch, BATCH.min(wanted) as usize);
            filled.map_err(|error| error.in_file(&self.file.name))?;
            if self.batch.events.is_empty() && !self.next_file()? {
                return if self.requests == 0 { Err(self.lack_of_requests()) } else { Ok(()) };
            }
        }
        let Batch { events, tally, .. } = &mut self.batch;
        if events.len() as u64 > wanted {
            // One row may stand for many events.
            let lookups = events.iter().enumerate().filter(|(_, event)| event.operation.is_request());
            let end = lookups.map(|(index, _)| index + 1).nth(wanted as usize - 1);
            events.truncate(end.unwrap_or(usize::MAX));
        }
        let count = |test: fn(Operation) -> bool| events.iter().filter(|event| test(event.operation)).count() as u64;
        let lookups = count(Operation::is_request);
        if lookups < events.len() as u64 {
            let writes = count(|operation| operation == Operation::Write);
            (tally.writes, tally.removals) =
                (tally.writes + writes, tally.removals + events.len() as u64 - lookups - writes);
        }
        (tally.lookups, self.requests) = (tally.lookups + lookups, self.requests + lookups);
        if let Some(first) = events.first().filter(|_| self.file.layout.format != Format::Recording) {
            tally.offer_example(|| first.key.to_string().into_bytes());
        }
        if self.file.layout.has_times {
            self.timeline.place(events, tally);
        } else if !self.accounts.is_empty() {
            events.iter_mut().for_each(|event| event.nanos = self.timeline.now());
        }
        Ok(())
    }

    fn next_file(&mut self) -> Result<bool> {
        let Some(next) = open_next(&mut self.later, &self.options, &self.bytes_read, &mut self.warnings)? else {
            return Ok(false);
        };
        (self.accounts, self.warnings, self.dropped) = (self.accounts(), self.warnings(), self.dropped());
        if next.layout.format != self.file.layout.format {
            let (name, format) = (&next.name, next.layout.format);
            self.warnings
                .push(format!("{name}: it is read as {format}, and the file before as {}", self.file.layout.format));
        }
        (self.file, self.batch.tally) = (next, Default::default());
        self.timeline.next_file();
        Ok(true)
    }

    fn lack_of_requests(&self) -> Error {
        let tally = &self.batch.tally;
        let others =
            (tally.writes + tally.removals > 0).then(|| "it only writes and removes; see --all-requests".to_owned());
        let left_out = tally.left_out.iter().map(|remark| format!("left out: {remark}"));
        let causes = ["it holds no requests".to_owned()].into_iter().chain(others).chain(left_out);
        Error::malformed(Vec::from_iter(causes.chain(self.file.parser.warnings())).join("; ")).in_file(&self.file.name)
    }

    /// The name that messages give the file that is being read.
    pub fn name(&self) -> &str {
        &self.file.name
    }

    /// The format and columns that are being read.
    pub fn layout(&self) -> &Layout {
        &self.file.layout
    }

    /// The names of the groups so far, by [`Event::group`]. There are none unless [`Options::group_by`] is set.
    pub fn group_names(&self) -> &[Arc<str>] {
        self.batch.groups.names()
    }

    /// How each file so far was read. Ask at the end.
    pub fn accounts(&self) -> Vec<Account> {
        let (file, layout, tally) = (self.file.name.clone(), self.file.layout.clone(), self.batch.tally.clone());
        self.accounts.iter().cloned().chain([Account { file, layout, tally }]).collect()
    }

    /// What the user should be told besides the result, such as that a recording was cut off. Ask at the end.
    pub fn warnings(&self) -> Vec<String> {
        let reversed = self.timeline.is_reversed().then(|| {
            format!("{}: it begins earlier than the file before it; name the oldest file first", self.file.name)
        });
        self.warnings.iter().cloned().chain(self.file.warnings(&self.batch.tally)).chain(reversed).collect()
    }

    /// Requests that a recording lacks because its recorder had to drop them. Ask at the end.
    pub fn dropped(&self) -> u64 {
        self.dropped.saturating_add(self.file.parser.dropped())
    }

    /// The share of the work that is done, from 0 to 1. `None` for a pipe without a limit.
    pub fn progress(&self) -> Option<f64> {
        let of_file = self.length.map(|length| self.bytes_read.load(Ordering::Relaxed) as f64 / length.max(1) as f64);
        let of_limit = self.options.limit.map(|limit| self.requests as f64 / limit.max(1) as f64);
        of_file.into_iter().chain(of_limit).reduce(f64::max).map(|share| share.min(1.0))
    }
}

impl Iterator for Reader {
    type Item = Result<Request>;

    /// Ends after the first error.
    fn next(&mut self) -> Option<Self::Item> {
        while self.end.is_none() {
            if let Err(error) = self.refill() {
                return Some(Err(error));
            }
            let event = self.batch.events.get(self.taken)?;
            self.taken += 1;
            if let Some(request) = event.request() {
                return Some(Ok(request));
            }
        }
        None
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("name", &self.name()).field("layout", self.layout()).finish_non_exhaustive()
    }
}
