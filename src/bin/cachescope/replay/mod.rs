//! `cachescope replay`: a trace through real caches.

mod contender;
mod csv;
mod plot;
mod progress;
mod report;
mod simulation;
mod source;
mod text;
mod watch;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cachescope::trace::Column;
use cachescope::tui;

use self::contender::Kind;
use self::progress::Progress;
use self::report::Report;
use self::simulation::{Settings, Simulation};
use self::source::{Source, Survey};
use crate::amount::{self, Amount};
use crate::exit::Usage;
use crate::trace_args::{TraceArgs, warn};

const EXAMPLES: &str = "\
Examples:
  cachescope replay keys.txt --capacity 1000,10000
  cachescope replay access.csv.gz --key-column url --capacity 1%,10% --policy lru,s3-fifo,moka --exact
  cachescope replay cdn.oracleGeneral.zst --sizes --capacity 64MiB --warmup 1M --plot curve.svg
  cut -d' ' -f7 access.log | cachescope replay - --format text --capacity 5000 --json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The trace, plain or compressed with gzip, xz or zstd; - is standard input
    file: PathBuf,
    /// Entries (1000, 10k), a share of the distinct keys (5%) or, with sizes, bytes (64MiB)
    #[arg(long, required = true, value_name = "N[,N]", value_delimiter = ',', value_parser = amount::capacity)]
    capacity: Vec<Amount>,
    /// lru, s3-fifo, fifo, random, climb or working-set:WINDOW; or the real moka or quick_cache
    #[arg(long, value_name = "P[,P]", value_delimiter = ',', default_value = "lru")]
    policy: Vec<Kind>,
    /// Leave the first N requests, or a share (10%), out of the ratios
    #[arg(long, alias = "warm-up", value_name = "N", default_value = "0", value_parser = amount::warm_up)]
    warmup: Amount,
    /// Stop after this many requests, the warm-up included
    #[arg(long, value_name = "N", value_parser = amount::count)]
    limit: Option<u64>,
    /// Add the exact LRU curve and Belady's offline optimum; this holds the trace in memory
    #[arg(long)]
    exact: bool,
    /// The seed of the sampling and of the random policy; the rows of moka and quick_cache need not repeat under it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    sizes: SizeArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct OutputArgs {
    /// Write the snapshot document
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Write CSV
    #[arg(long, value_name = "ROWS", num_args = 0..=1, require_equals = true, default_missing_value = "caches")]
    csv: Option<csv::Rows>,
    /// Also draw the curves into this file
    #[arg(long, value_name = "FILE.svg", value_parser = plot_path)]
    plot: Option<PathBuf>,
    /// Show the dashboard while the trace replays
    #[arg(long)]
    watch: bool,
    /// The most requests a second while watching
    #[arg(long, value_name = "N", default_value = "100k", requires = "watch", value_parser = amount::count)]
    rate: u64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sizes [default: every request weighs 1]")]
struct SizeArgs {
    /// Requests weigh their sizes, and capacities are in those units
    #[arg(long)]
    sizes: bool,
    /// The size column, which implies --sizes [default: the one named size, bytes or the like]
    #[arg(long, value_name = "C")]
    size_column: Option<Column>,
    /// Like --sizes, but a key always has the size of its first request
    #[arg(long)]
    first_size: bool,
}

/// The extension is insisted on, so that a slip cannot overwrite a trace.
fn plot_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = Path::new(text);
    let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(path.to_owned()) } else { Err("the picture is SVG, so its name must end in .svg") }
}

pub fn run(args: Args) -> Result<()> {
    let (mut source, settings) = prepare(&args)?;
    let mut simulation = Simulation::new(&settings)?;
    let watching = args.output.watch && tui::is_available();
    if args.output.watch && !watching {
        warn(&["--watch needs a terminal; replaying without it".to_owned()]);
    }
    let (simulation, trace) = if watching {
        watch::watch(source, simulation, args.output.rate)?
    } else {
        let mut progress = Progress::new("replaying");
        while let batch @ [_, ..] = source.next_batch()? {
            simulation.feed(batch)?;
            progress.show(source.requests(), source.progress());
        }
        (simulation, source.trace())
    };
    warn(&trace.warnings);
    write(&Report::new(simulation, trace)?, &args.output)
}

/// Opens the trace and turns shares into numbers, which takes a pass of its own.
fn prepare(args: &Args) -> Result<(Source, Settings)> {
    let SizeArgs { sizes, size_column, first_size } = &args.sizes;
    let mut options = args.trace.options()?;
    options.sizes = *sizes || *first_size || size_column.is_some();
    options.size_column = size_column.clone();
    options.limit = args.limit;
    if !options.sizes && args.capacity.iter().any(|capacity| matches!(capacity, Amount::Bytes(_))) {
        return Err(Usage("a capacity in bytes needs --sizes; without it every request weighs 1".to_owned()).into());
    }
    if let (Amount::Number(warm_up), Some(limit)) = (args.warmup, args.limit)
        && warm_up >= limit
    {
        return Err(Usage("--limit includes the warm-up, so it must be larger than --warmup".to_owned()).into());
    }
    let needs_keys = args.capacity.iter().any(Amount::is_share);
    let (source, survey) = if needs_keys || args.warmup.is_share() {
        Source::surveyed(&args.file, &options, *first_size, needs_keys)?
    } else {
        (Source::open(&args.file, &options, *first_size)?, Survey::default())
    };
    let settings = Settings {
        policies: args.policy.clone(),
        capacities: args.capacity.iter().map(|capacity| capacity.of(survey.footprint).max(1)).collect(),
        weighted: options.sizes,
        warm_up: args.warmup.of(survey.requests),
        exact: args.exact,
        seed: args.seed,
    };
    Ok((source, settings))
}

/// The picture and the printed result are each written even if the other cannot be.
fn write(report: &Report, output: &OutputArgs) -> Result<()> {
    let plotted = output.plot.as_ref().map_or(Ok(()), |path| {
        std::fs::write(path, plot::svg(report)).with_context(|| format!("cannot write {}", path.display()))
    });
    let print = || {
        let mut out = BufWriter::new(io::stdout().lock());
        if output.json {
            serde_json::to_writer_pretty(&mut out, report)?;
            writeln!(out)?;
        } else if let Some(rows) = output.csv {
            // CSV has no place for how the trace was read, and that is never left unsaid.
            let _ = writeln!(io::stderr(), "{}", text::origin(&report.trace));
            csv::write(&mut out, report, rows)?;
        } else {
            text::write(&mut out, report)?;
        }
        Ok(out.flush()?)
    };
    plotted.and(print())
}
