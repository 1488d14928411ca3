//! A run or a snapshot, whichever a file turns out to hold.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use cachescope::Document;
use cachescope::run::{Reader, Summary, is_run};

use super::client::Client;
use super::{Target, document};
use crate::exit::Usage;

const PEEK: u64 = 4096;

pub enum Stored {
    Run(Reader<'static>),
    Snapshot(Document),
}

impl Stored {
    /// An address gives its snapshot of the moment.
    pub fn open(target: &Target) -> Result<Self> {
        let name = target.to_string();
        let mut source: Box<dyn Read> = match target {
            Target::Url(url) => return Ok(Self::Snapshot(Client::new(url.clone(), name).fetch()?)),
            Target::Server(_) => {
                bail!(Usage(format!(
                    "{name} has to be watched for a while; store that with `cachescope capture` first"
                )))
            }
            Target::File(path) => Box::new(File::open(path).with_context(|| format!("cannot open {name}"))?),
            Target::Stdin => Box::new(io::stdin()),
        };
        let start = peek(&mut source).with_context(|| format!("cannot read {name}"))?;
        let (is_run, whole) = (is_run(&start), io::Cursor::new(start).chain(source));
        if is_run {
            Ok(Self::Run(Reader::new(whole).with_context(|| format!("cannot read {name}"))?))
        } else {
            Ok(Self::Snapshot(document::read(whole, &name)?))
        }
    }

    /// The figures of what an argument names, and its name.
    pub fn summary(argument: &OsStr, warm_up: Option<Duration>) -> Result<(String, Summary)> {
        let target = Target::parse(argument)?;
        let summary = match Self::open(&target)? {
            Self::Run(reader) => reader.summary(warm_up.map(|time| time.as_secs_f64())),
            Self::Snapshot(document) => {
                let ignored = warm_up.map(|_| format!("{target} is a snapshot, which has no warm-up to leave out"));
                crate::output::warn(ignored.as_slice());
                Summary::of_document(document)
            }
        };
        Ok((target.to_string(), summary))
    }
}

fn peek(source: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(PEEK).read_to_end(&mut start)?;
    Ok(start)
}

/// Whether `path` is a regular file that begins as a run or a snapshot does. A pipe cannot be looked into and read again.
pub fn is_stored(path: &Path) -> bool {
    let start = path.is_file().then(|| peek(File::open(path)?)).and_then(Result::ok).unwrap_or_default();
    // What is left of any encoding and any layout.
    let text = String::from_iter(start.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)));
    let has_version = text.contains(r#""version":"#) || text.contains(r#""capacity":"#);
    is_run(&start) || (text.starts_with('{') && text.contains(r#""caches":["#) && has_version)
}
