//! What became of a file's rows.

use std::fmt;

use serde::Serialize;

use super::Layout;
use super::charset::excerpt;

/// How one file was read. It displays as one line, with a key from the file; it serializes without any of its text.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// The file's name.
    pub file: String,
    /// Its format and columns.
    #[serde(flatten)]
    pub layout: Layout,
    /// The counts so far.
    #[serde(flatten)]
    pub tally: Tally,
}

/// The counts of an [`Account`].
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// The first key, in quotes.
    #[serde(skip)]
    pub example: Option<String>,
    /// Lookups, which are the requests.
    pub lookups: u64,
    /// Stores that no miss asked for.
    pub writes: u64,
    /// Removals, of one key or of all.
    pub removals: u64,
    /// The time that the events span, if they have times.
    pub seconds: Option<f64>,
    /// Rows that gave no event, by reason.
    pub left_out: Vec<Remark>,
    /// Rows that were read, but not as they stand.
    pub remarks: Vec<Remark>,
}

/// Rows of which the same is to be said.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Remark {
    /// How many.
    pub rows: u64,
    /// What sets them apart, worded to follow "3 rows".
    pub reason: &'static str,
    /// The first few words that were the cause.
    #[serde(skip)]
    examples: Vec<Vec<u8>>,
}

const EXAMPLES: usize = 4;
const NO_SIZE: &str = "of size 0 or unknown, which weigh 1";

fn count(remarks: &mut Vec<Remark>, reason: &'static str, example: &[u8]) {
    let place = remarks.iter().position(|remark| remark.reason == reason).unwrap_or_else(|| {
        remarks.push(Remark { rows: 0, reason, examples: Vec::new() });
        remarks.len() - 1
    });
    let Remark { rows, examples, .. } = &mut remarks[place];
    *rows += 1;
    if examples.len() < EXAMPLES && !example.is_empty() && !examples.iter().any(|known| known == example) {
        examples.push(example.to_vec());
    }
}

// The command shares these with the library.
#[doc(hidden)]
impl Account {
    /// The warning for a trace in which hardly a key comes twice, as when a timestamp is taken for part of the key.
    pub fn distinct_keys_warning(file: &str, keys: u64, requests: u64) -> Option<String> {
        (requests >= 20 && keys as f64 >= 0.9 * requests as f64).then(|| {
        format!("{file}: nearly all keys are distinct, so no cache can help; if they hold a time or an id, give --key-column")
    })
    }

    /// The warning for a result that rests on the lookups alone.
    pub fn lookups_alone_warning(what: &str, accounts: &[Account]) -> Option<String> {
        let (writes, removals) =
            accounts.iter().fold((0, 0), |sum, file| (sum.0 + file.tally.writes, sum.1 + file.tally.removals));
        let file = &accounts.first()?.file;
        (writes + removals > 0).then(|| {
            format!("{file}: {what} takes the lookups alone, and leaves out {writes} writes and {removals} removals")
        })
    }
}

impl Tally {
    pub(super) fn leave_out(&mut self, reason: &'static str, example: &[u8]) {
        count(&mut self.left_out, reason, example);
    }

    /// Leaves out a line that is not of the format. One such line is example enough.
    pub(super) fn leave_out_line(&mut self, reason: &'static str, line: &[u8]) {
        let is_first = self.left_out.iter().all(|remark| remark.reason != reason);
        self.leave_out(reason, if is_first { line } else { b"" });
    }

    pub(super) fn remark(&mut self, reason: &'static str, example: &[u8]) {
        count(&mut self.remarks, reason, example);
    }

    /// The weight of a row of this size, where 0 stands for one that is not known.
    pub(super) fn weigh(&mut self, size: u64) -> u64 {
        if size == 0 {
            self.remark(NO_SIZE, b"");
        }
        size.max(1)
    }

    /// What the counts make look wrong, with the flag that would mend it.
    pub(super) fn doubts(&self) -> impl Iterator<Item = String> {
        let events = self.lookups + self.writes + self.removals;
        let is_most = move |remark: &&Remark| events > 0 && remark.rows >= 20 && remark.rows * 2 > events;
        let unread =
            self.left_out.iter().filter(move |remark| is_most(remark) && remark.rows > events).filter_map(|remark| {
                let flag = match remark.reason {
                    "without the key" => "--key-column",
                    reason if reason.starts_with("without") || reason.contains("layout") => "--format",
                    reason if reason.contains("method") => "--all-requests",
                    _ => return None,
                };
                Some(format!("most rows are left out, as rows {}; if they are requests too, see {flag}", remark.reason))
            });
        let odd = self.remarks.iter().filter(is_most).filter_map(|remark| match remark.reason {
            NO_SIZE => Some("most rows have no size; if another column has it, give --size-column".to_owned()),
            reason if reason.contains("a time") => Some("most rows have no time; see --time-column".to_owned()),
            reason if reason.contains("unknown command") => {
                Some("most operations are unknown; see --op-column and --where".to_owned())
            }
            _ => None,
        });
        unread.chain(odd)
    }

    #[inline]
    pub(super) fn offer_example(&mut self, key: impl FnOnce() -> Vec<u8>) {
        if self.example.is_none() {
            self.example = Some(excerpt(&key()));
        }
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", counted(self.rows, "row"), self.reason)?;
        let examples: Vec<_> = self.examples.iter().map(|example| excerpt(example)).collect();
        if examples.is_empty() { Ok(()) } else { write!(f, " ({})", examples.join(", ")) }
    }
}

fn counted(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { example, lookups, writes, removals, seconds, left_out, remarks } = &self.tally;
        write!(f, "{}: {}", self.file, self.layout)?;
        example.iter().try_for_each(|example| write!(f, "; first key {example}"))?;
        write!(f, "; {}", counted(*lookups, "lookup"))?;
        for (number, noun) in [(*writes, "write"), (*removals, "removal")].into_iter().filter(|count| count.0 > 0) {
            write!(f, ", {}", counted(number, noun))?;
        }
        seconds.iter().try_for_each(|seconds| write!(f, " in {seconds:.0} s"))?;
        remarks.iter().try_for_each(|remark| write!(f, "; {remark}"))?;
        let left_out: Vec<_> = left_out.iter().map(Remark::to_string).collect();
        write!(f, "; left out: {}", if left_out.is_empty() { "no row".to_owned() } else { left_out.join(", ") })
    }
}
