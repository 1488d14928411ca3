//! Reading a run, as far as it is whole.

use std::fmt;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::GzDecoder;
use flate2::read::MultiGzDecoder;
use serde::Deserialize;

use super::ledger::Ledger;
use super::record::{FORMAT, Header, Record, VERSION};
use super::summary::Summary;

/// Four times the largest document that is taken from an instance.
const LINE_LIMIT: u64 = 256 << 20;
const GZIP: [u8; 2] = [0x1f, 0x8b];

/// Whether content that begins with these bytes is a run. A few hundred are enough.
pub fn is_run(start: &[u8]) -> bool {
    let mut text = Vec::new();
    if start.starts_with(&GZIP) {
        let _ = MultiGzDecoder::new(start).take(256).read_to_end(&mut text);
    } else {
        text.extend(start.iter().take(256));
    }
    text.retain(|byte| byte.is_ascii_graphic());
    text.starts_with(format!(r#"{{"format":"{FORMAT}""#).as_bytes())
}

/// Reads a run as it was written, or decompressed.
///
/// What a killed process or a full disk left opens up to its last whole record. A record that makes no sense is skipped,
/// and damage to the compression ends the run there. Both are named in its [`Extent`](super::Extent).
pub struct Reader<'a> {
    lines: Box<dyn BufRead + 'a>,
    header: Header,
    /// Read ahead, since the checksum of a line comes after it.
    next: Option<Vec<u8>>,
    /// For each instance.
    times: Vec<f64>,
    line_number: u64,
    damage: Damage,
}

#[derive(Default)]
pub(super) struct Damage {
    /// What is wrong with the first few records that were skipped, and the number of all.
    named: Vec<String>,
    pub skipped: u64,
    /// Why the rest cannot be read.
    pub end: Option<String>,
}

impl Damage {
    pub fn words(&self) -> Option<String> {
        let more = (self.skipped > self.named.len() as u64)
            .then(|| format!("{} more are broken", self.skipped - self.named.len() as u64));
        let all = Vec::from_iter(self.named.iter().cloned().chain(more).chain(self.end.clone()));
        (!all.is_empty()).then(|| all.join("; "))
    }
}

#[derive(Deserialize)]
struct Signature {
    format: String,
    version: u64,
}

impl<'a> Reader<'a> {
    /// Reads the header.
    ///
    /// # Errors
    /// If `source` fails, is no run, or is one of a later version.
    pub fn new(mut source: impl Read + 'a) -> io::Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(2).read_to_end(&mut start)?;
        let (is_compressed, source) = (start == GZIP, io::Cursor::new(start).chain(source));
        let mut lines: Box<dyn BufRead> = if is_compressed {
            Box::new(BufReader::new(Members(Some(GzDecoder::new(BufReader::new(source))))))
        } else {
            Box::new(BufReader::new(source))
        };
        let wrong = |why: String| io::Error::new(ErrorKind::InvalidData, why);
        let first = line(&mut lines)?.unwrap_or_default();
        let first = first.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&first);
        let header = match serde_json::from_slice(first) {
            Ok(Signature { format, version }) if format == FORMAT && version > VERSION.into() => Err(format!(
                "it is a run of version {version}, which is newer than the version {VERSION} that this cachescope \
                 reads: upgrade cachescope"
            )),
            Ok(Signature { format, version: 1.. }) if format == FORMAT => serde_json::from_slice::<Header>(first)
                .map_err(|error| format!("its header is broken ({:.200})", error.to_string())),
            _ => Err("it does not begin with the whole header of a run".to_owned()),
        };
        let header = header.map_err(wrong)?;
        let times = vec![0.0; header.instances.len()];
        let mut reader = Self { lines, header, next: None, times, line_number: 1, damage: Damage::default() };
        reader.read_ahead();
        Ok(reader)
    }

    /// The run's figures, without the first `warm_up_seconds` or else the header's. Memory does not grow with its length.
    pub fn summary(mut self, warm_up_seconds: Option<f64>) -> Summary {
        let mut ledger = self.ledger(warm_up_seconds);
        while let Some(record) = self.next_record() {
            ledger.add(&record);
        }
        ledger.summary(self.damage)
    }

    pub(super) fn ledger(&self, warm_up_seconds: Option<f64>) -> Ledger {
        let warm_up_seconds = warm_up_seconds.unwrap_or(self.header.warm_up_seconds);
        Ledger::new(Header { warm_up_seconds, ..self.header.clone() })
    }

    pub(super) fn into_parts(self) -> (Header, Damage) {
        (self.header, self.damage)
    }

    pub(super) fn next_record(&mut self) -> Option<Record> {
        const MOST_NAMED: usize = 3;
        loop {
            let line = self.next.take()?;
            self.line_number += 1;
            if !self.read_ahead() {
                return None;
            }
            let is_last = self.next.is_none() && self.damage.end.is_none();
            let why = match crate::snapshot::json::lenient::<Record>(&line) {
                Ok(record) => match self.admit(&record) {
                    Ok(()) => return Some(record),
                    Err(why) => why.to_owned(),
                },
                Err(error) if error.is_eof() && is_last => return None,
                Err(error) => format!("{:.200}", error.to_string()),
            };
            self.damage.skipped += 1;
            if self.damage.named.len() < MOST_NAMED {
                self.damage.named.push(format!("record {} is broken: {why}", self.line_number - 1));
            }
        }
    }

    fn admit(&mut self, record: &Record) -> Result<(), &'static str> {
        // The end belongs to no instance, and an answer that was under way may have a later time.
        let is_end = record.end.is_some() && record.caches.is_none() && record.error.is_none();
        let mut start = 0.0;
        let latest = if is_end { Some(&mut start) } else { self.times.get_mut(record.instance) };
        let latest = latest.ok_or("its instance is not in the header")?;
        (*latest..1e12).contains(&record.time).then(|| *latest = record.time).ok_or("its time is out of order")
    }

    /// Tells whether the line before may be believed.
    fn read_ahead(&mut self) -> bool {
        match line(&mut self.lines) {
            Ok(line) => self.next = line,
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {}
            Err(error) => {
                self.damage.end = Some(format!("it cannot be read past record {}: {error}", self.line_number - 1));
                // A wrong checksum may be that of the line before; the start of another member is not.
                return error.get_ref().is_some_and(|cause| cause.is::<NoMember>());
            }
        }
        true
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("header", &self.header).finish_non_exhaustive()
    }
}

/// The members of a gzip file, one after the other.
struct Members<R>(Option<GzDecoder<R>>);

/// What follows a whole member is not the start of another.
#[derive(Debug)]
struct NoMember;

impl fmt::Display for NoMember {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("what follows is not gzip")
    }
}

impl std::error::Error for NoMember {}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            match member.read(buffer) {
                Ok(0) if !buffer.is_empty() => {
                    let has_more = !member.get_mut().fill_buf()?.is_empty();
                    self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
                }
                Err(error) if member.header().is_none() && error.kind() == ErrorKind::InvalidInput => {
                    return Err(io::Error::new(ErrorKind::InvalidData, NoMember));
                }
                other => return other,
            }
        }
        Ok(0)
    }
}

/// The next one that is not blank.
fn line(lines: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    while line.trim_ascii().is_empty() {
        line.clear();
        match lines.take(LINE_LIMIT).read_until(b'\n', &mut line)? as u64 {
            0 => return Ok(None),
            LINE_LIMIT => return Err(io::Error::other(format!("a line is longer than {} MiB", LINE_LIMIT >> 20))),
            _ => {}
        }
    }
    Ok(Some(line))
}
