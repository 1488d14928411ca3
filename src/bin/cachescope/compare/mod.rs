//! `cachescope compare`: how two runs differ, or two traces.

mod runs;
mod traces;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use cachescope::comparison::compare;
use cachescope::trace::{Account, Format, Options, Reader};

use self::traces::{Input, Report};
use crate::amount::{self, Amount};
use crate::exit::Usage;
use crate::output::warn;
use crate::source::is_stored;
use crate::trace_args::{self, TraceArgs};

const EXAMPLES: &str = "\
Examples:
  cachescope compare before.run after.run
  cachescope compare before.txt after.txt
  cachescope compare mon.csv.gz tue.csv.gz --key-column url --capacity 1k,50k

Traces are held in memory, at 30 bytes a request and 150 a key, up to 200M
requests each. Every request weighs 1.";

const MAX_REQUESTS: usize = 200_000_000;
const MAX_CAPACITIES: usize = 1_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The first run, snapshot or trace; - is standard input
    a: PathBuf,
    /// The second
    b: PathBuf,
    /// Leave this much of each run's start (30, 2m) out [default: as captured]
    #[arg(long, alias = "warm-up", value_name = "SECONDS", value_parser = amount::duration)]
    warmup: Option<Duration>,
    /// For traces, the capacities at which to split the change in miss ratio [default: powers of ten]
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = amount::size)]
    capacity: Vec<Amount>,
    /// The bytes that an entry takes, so that capacities can be given and shown in bytes (64MiB)
    #[arg(long, value_name = "N", value_parser = amount::entry_bytes)]
    bytes_per_entry: Option<u64>,
    /// Read no more than this many requests of each trace
    #[arg(long, value_name = "N", value_parser = amount::count)]
    limit: Option<u64>,
    /// Write JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    trace: TraceArgs,
}

pub fn run(args: Args) -> Result<()> {
    if args.a == Path::new("-") && args.b == Path::new("-") {
        return Err(Usage("only one of the traces can be standard input".to_owned()).into());
    }
    if args.capacity.len() > MAX_CAPACITIES {
        return Err(Usage(format!("{} capacities are past the limit of {MAX_CAPACITIES}", args.capacity.len())).into());
    }
    let mut options = args.trace.options()?;
    if options.format.is_none() && (is_stored(&args.a) || is_stored(&args.b)) {
        ensure!(
            args.capacity.is_empty() && args.limit.is_none() && args.bytes_per_entry.is_none(),
            Usage("--capacity, --bytes-per-entry and --limit are for traces".to_owned())
        );
        let is_trace = |path: &&PathBuf| path.is_file() && !is_stored(path);
        if let Some(other) = [&args.a, &args.b].into_iter().find(is_trace) {
            anyhow::bail!(
                "{} is no run or snapshot, as the other file is; a trace is compared with a trace",
                other.display()
            );
        }
        return runs::compare([&args.a, &args.b], args.warmup, args.json);
    }
    ensure!(args.warmup.is_none(), Usage("--warmup is for runs".to_owned()));
    options.limit = args.limit;
    let capacities = amount::entries(&args.capacity, args.bytes_per_entry)?;
    let readers = open(&args.a, &args.b, &options)?;
    let ((a, input_a), (b, input_b)) = (read(readers.0)?, read(readers.1)?);
    let comparison = compare(&a, &b, &capacities).map_err(|error| anyhow!("{error}; give --limit"))?;
    for (input, trace) in [(&input_a, &comparison.a), (&input_b, &comparison.b)] {
        warn(Account::distinct_keys_warning(&input.file, trace.keys, trace.requests).as_slice());
    }
    let report = Report { inputs: [input_a, input_b], comparison };
    let mut out = io::stdout().lock();
    if args.json {
        serde_json::to_writer_pretty(&mut out, &report)?;
        return Ok(writeln!(out)?);
    }
    Ok(traces::write(&mut out, &report, args.bytes_per_entry)?)
}

/// The key column is for the table, where the other file has a format without columns.
fn open(a: &Path, b: &Path, options: &Options) -> Result<(Reader, Reader)> {
    let mut plain = options.clone();
    (plain.key_column, plain.more_key_columns) = (None, Vec::new());
    // Text is not tried again: it may be a table that lacks the column.
    let has_no_columns =
        |reader: &Reader| !matches!(reader.layout().format, Format::Csv | Format::JsonLines | Format::Text);
    let again = |path: &Path| path.is_file().then(|| Reader::open(path, &plain).ok())?.filter(has_no_columns);
    Ok(match (Reader::open(a, options), Reader::open(b, options)) {
        (Ok(table), Err(error)) => (table, again(b).ok_or(error)?),
        (Err(error), Ok(table)) => (again(a).ok_or(error)?, table),
        (a, b) => (a?, b?),
    })
}

fn read(mut reader: Reader) -> Result<(Vec<u64>, Input)> {
    let mut keys = Vec::new();
    while let batch @ [_, ..] = reader.next_batch()? {
        keys.try_reserve(batch.len()).context("the traces are too long to hold in memory; give --limit")?;
        keys.extend(batch.iter().map(|request| request.key));
        ensure!(keys.len() <= MAX_REQUESTS, "a trace has more than the limit of 200M requests; give --limit");
    }
    trace_args::tell(&reader.accounts());
    warn(&reader.warnings());
    warn(Account::lookups_alone_warning("compare", &reader.accounts()).as_slice());
    Ok((keys, Input { file: reader.name().to_owned(), layout: reader.layout().clone() }))
}
