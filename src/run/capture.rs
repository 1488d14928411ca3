//! Writing a run as its answers come.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use super::ledger::Ledger;
use super::merge::with_unique_names;
use super::record::{End, FORMAT, FirstLine, Header, Reading, Record, VERSION, compact};
use super::summary::Summary;
use crate::snapshot::{Document, Snapshot};

const SECONDS_BETWEEN_SNAPSHOTS: f64 = 30.0;

/// Writes a run and keeps its figures, in memory that does not grow with its length.
///
/// Each record is written whole and flushed, so a process that is killed loses none. After a write has failed it writes
/// no more, and goes on keeping the figures.
pub struct Capture<W> {
    out: W,
    failure: Option<io::Error>,
    ledger: Ledger,
    interval: f64,
    instances: Vec<Latest>,
}

/// An instance's last answer, which is stored in full once it turns out to be the last of its kind.
#[derive(Clone, Default)]
struct Latest {
    time: f64,
    caches: Vec<Snapshot>,
    /// The names of those that are stored in full.
    stored: HashSet<String>,
    /// When the next reading is due, and the next snapshots.
    due: (f64, f64),
}

impl<W: Write> Capture<W> {
    /// Writes the header.
    ///
    /// # Errors
    /// If that fails.
    pub fn new(header: Header, mut out: W) -> io::Result<Self> {
        write_line(&mut out, &FirstLine { format: FORMAT, version: VERSION, header: &header })?;
        let (instances, interval) = (vec![Latest::default(); header.instances.len()], header.interval_seconds);
        Ok(Self { out, failure: None, ledger: Ledger::new(header), interval, instances })
    }

    /// Takes the answer, or the error, that the instance at this place in the header gave so many `seconds` into the run.
    /// Answers that come faster than the header's interval are thinned out.
    pub fn add(&mut self, instance: usize, seconds: f64, answer: Result<Document, String>) {
        let Some(mut latest) = self.instances.get_mut(instance).map(std::mem::take) else { return };
        let time = ((seconds * 1e3).round() / 1e3).max(latest.time);
        let caches = answer.map(|document| with_unique_names(document.caches));
        let before: HashMap<_, _> = latest.caches.iter().map(|cache| (&cache.name, Reading::of(cache))).collect();
        let goes_on = |cache: &&Snapshot| {
            before.get(&cache.name).is_some_and(|before| !Reading::of(cache).has_restarted_since(before))
        };
        let staying: HashSet<_> = caches.iter().flatten().filter(goes_on).map(|cache| cache.name.clone()).collect();
        self.store_last(instance, &latest, |cache| !staying.contains(&cache.name));

        let (is_due, all_are_due) = (time >= latest.due.0, time >= latest.due.1);
        let mut record = Record { time, instance, ..Record::default() };
        let has_failed_anew = caches.is_err() && !latest.caches.is_empty();
        (latest.time, latest.caches) = match caches {
            Ok(caches) => {
                let wanted = caches.iter().filter(|cache| all_are_due || !staying.contains(&cache.name));
                (record.caches, record.snapshots) = (Some(readings(&caches)), wanted.map(compact).collect());
                (time, caches)
            }
            Err(error) => {
                record.error = Some(error);
                (time, Vec::new())
            }
        };
        latest.stored = record.snapshots.iter().map(|cache| cache.name.clone()).collect();
        if is_due || has_failed_anew || !record.snapshots.is_empty() {
            let next = |period: f64| ((time / period).floor() + 1.0) * period;
            latest.due = (next(self.interval.max(1e-3)), next(SECONDS_BETWEEN_SNAPSHOTS));
            self.write(&record);
        }
        self.instances[instance] = latest;
    }

    /// Why it has stopped writing, if it has.
    pub fn failure(&self) -> Option<&io::Error> {
        self.failure.as_ref()
    }

    /// Ends the run after so many `seconds`, with the exit `status` of the command that made the load, if there was one.
    /// It gives the figures of the whole run, and whether all of it was written.
    pub fn finish(mut self, seconds: f64, status: Option<u8>) -> (Summary, io::Result<()>) {
        for (instance, latest) in std::mem::take(&mut self.instances).iter().enumerate() {
            self.store_last(instance, latest, |_| true);
        }
        self.write(&Record { time: (seconds * 1e3).round() / 1e3, end: Some(End { status }), ..Record::default() });
        (self.ledger.summary(Default::default()), self.failure.map_or(Ok(()), Err))
    }

    fn store_last(&mut self, instance: usize, latest: &Latest, is_last: impl Fn(&Snapshot) -> bool) {
        let wanted = latest.caches.iter().filter(|cache| is_last(cache) && !latest.stored.contains(&cache.name));
        let snapshots: Vec<_> = wanted.map(compact).collect();
        if !snapshots.is_empty() {
            let caches = Some(readings(&latest.caches));
            self.write(&Record { time: latest.time, instance, caches, snapshots, ..Record::default() });
        }
    }

    fn write(&mut self, record: &Record) {
        self.ledger.add(record);
        if self.failure.is_none() {
            self.failure = write_line(&mut self.out, record).err();
        }
    }
}

impl<W> fmt::Debug for Capture<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Capture").field("failure", &self.failure).finish_non_exhaustive()
    }
}

fn readings(caches: &[Snapshot]) -> Vec<Reading> {
    caches.iter().map(Reading::of).collect()
}

/// As a gzip member of its own, which needs nothing that follows it.
fn write_line(out: &mut impl Write, line: &impl Serialize) -> io::Result<()> {
    let mut json = serde_json::to_vec(line)?;
    json.push(b'\n');
    let mut member = GzEncoder::new(Vec::new(), Compression::default());
    member.write_all(&json)?;
    out.write_all(&member.finish()?)?;
    out.flush()
}
