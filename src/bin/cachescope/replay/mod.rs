//! `cachescope replay`: a trace through real caches.

mod csv;
mod curves;
mod progress;
mod text;
mod watch;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use cachescope::plain::Detail;
use cachescope::present::text::clip_middle;
use cachescope::replay::{self, Kind, Plan, Replay, Report, WarmUp};
use cachescope::report::svg;
use cachescope::trace::{Column, GroupBy, Options};
use cachescope::tui;

use crate::amount::{self, Amount, Start};
use crate::exit::Usage;
use crate::output::{self, note, warn};
use crate::trace_args::{TraceArgs, tell};

const EXAMPLES: &str = "\
Examples:
  cachescope replay access.log
  cachescope replay keys.txt --capacity 1000,10000
  cachescope replay access.log.2.gz access.log.1 access.log --target 20%
  cachescope replay app.jsonl --key-column request.url --capacity 5% --ttl 5m
  cachescope replay kv.csv.zst --capacity 1%,10% --policy lru,s3-fifo,moka
  cachescope replay cdn.oracleGeneral --sizes --capacity 64MiB --plot curve.svg
  cachescope replay access.log --sizes --capacity 64MiB --group-by path";

/// Each has a monitor of up to 2 MiB.
const MAX_CACHES: usize = 400;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The trace, plain or compressed with gzip, xz or zstd; - is standard input. Several are read in order
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Entries (1000, 10k), a share of the distinct keys (5%) or, with --sizes or --bytes-per-entry, bytes (64MiB)
    /// [default: about 1%, 10% and 50% of the distinct keys]
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = amount::capacity)]
    capacity: Vec<Amount>,
    /// Find the least capacity that misses no more than this (5%, 0.05), and confirm it by a run
    #[arg(long, value_name = "R[,R]", value_delimiter = ',', value_parser = amount::ratio, conflicts_with = "watch")]
    target: Vec<f64>,
    /// lru, s3-fifo, fifo, random, climb or working-set:WINDOW; or the real moka or quick_cache
    #[arg(long, value_name = "P[,P]", value_delimiter = ',', default_value = "lru")]
    policy: Vec<Kind>,
    /// The time to live (90s, 5m) of entries that have none of their own; the trace must have times
    #[arg(long, alias = "time-to-live", value_name = "T[,T]", value_delimiter = ',', value_parser = amount::lifetime)]
    ttl: Vec<Duration>,
    /// Likewise the time to idle
    #[arg(long, alias = "time-to-idle", value_name = "T[,T]", value_delimiter = ',', value_parser = amount::lifetime)]
    tti: Vec<Duration>,
    /// Leave the first N lookups, a share (10%) or a time (90s, 5min) out of the ratios
    #[arg(long, alias = "warm-up", value_name = "N", default_value = "0", value_parser = amount::warm_up)]
    warmup: Start,
    /// Stop after this many lookups, the warm-up included
    #[arg(long, value_name = "N", value_parser = amount::count)]
    limit: Option<u64>,
    /// Give each group's share of the requests, misses and memory. G is prefix (a key up to its first colon),
    /// prefix:SEPARATOR, path (the first segment of a URL's path), path:SEGMENTS, or column:C
    #[arg(long, value_name = "G")]
    group_by: Option<GroupBy>,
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
    /// Also print the tables and the findings that the summary rests on
    #[arg(long)]
    details: bool,
    /// Write the snapshot document
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Write CSV
    #[arg(long, value_name = "ROWS", num_args = 0..=1, require_equals = true, default_missing_value = "caches")]
    csv: Option<csv::Rows>,
    /// Also draw the curves into this file
    #[arg(long, value_name = "FILE.svg", value_parser = |text: &str| named(text, "SVG", &["svg"]))]
    plot: Option<PathBuf>,
    /// Also write a page with the advice and the charts
    #[arg(long, value_name = "FILE.html", value_parser = |text: &str| named(text, "HTML", &["html", "htm"]))]
    report: Option<PathBuf>,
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
    /// Requests weigh their sizes, and capacities are in bytes
    #[arg(long)]
    sizes: bool,
    /// The size column, which implies --sizes [default: the one named size, bytes or the like]
    #[arg(long, value_name = "C")]
    size_column: Option<Column>,
    /// Like --sizes, but a key always has the size of its first request
    #[arg(long)]
    first_size: bool,
    /// Every entry takes this many bytes (300, 2KiB), so that capacities can be given and shown in bytes
    #[arg(long, value_name = "N", value_parser = amount::entry_bytes, conflicts_with_all = ["sizes", "size_column", "first_size"])]
    bytes_per_entry: Option<u64>,
}

/// The extension is insisted on, so that a slip cannot overwrite a trace.
fn named(text: &str, format: &str, extensions: &[&str]) -> Result<PathBuf, String> {
    let path = Path::new(text);
    let fits = path.extension().is_some_and(|given| extensions.iter().any(|known| given.eq_ignore_ascii_case(known)));
    if fits {
        Ok(path.to_owned())
    } else {
        Err(format!("the file is {format}, so its name must end in .{}", extensions[0]))
    }
}

pub fn run(args: Args) -> Result<()> {
    let options = args.options()?;
    let mut plan = args.plan(options.sizes)?;
    let mut replay = Replay::open(&args.files, options)?.on_progress(progress::bar());
    plan.warm_up = warm_up(args.warmup, &mut replay)?;
    let is_watched = args.output.watch && tui::is_available();
    if args.output.watch && !is_watched {
        warn(&["--watch needs a terminal; replaying without it".to_owned()]);
    }
    let report = if is_watched {
        let title = text::origin(&replay.trace());
        watch::watch(replay.pace(&plan, args.output.rate)?, title)?
    } else {
        replay.run(&plan)?
    };
    tell(&report.trace.files);
    if args.capacity.is_empty() && args.target.is_empty() {
        note("the capacities are about 1%, 10% and 50% of the distinct keys; --capacity gives others");
    }
    warn(&report.trace.warnings);
    if args.files.iter().any(|path| path == Path::new("-")) && !io::stdin().is_terminal() {
        discard_input();
    }
    write(&report, &args.output)
}

/// `5m` is five million requests wherever a trace is long enough for that, and otherwise five minutes.
fn warm_up(start: Start, replay: &mut Replay) -> Result<WarmUp> {
    Ok(match start {
        Start::Requests(amount) => WarmUp::Requests(amount.into()),
        Start::Time(time) => WarmUp::Time(time),
        Start::Either(requests, time) => {
            let has_times = replay.trace().layout.has_times;
            if has_times && replay.count_requests()? <= requests {
                return Ok(WarmUp::Time(time));
            }
            let doubt =
                format!("--warmup is read as {requests} requests; for minutes write {}min", time.as_secs_f64() / 60.0);
            warn(has_times.then_some(doubt).as_slice());
            WarmUp::Requests(replay::Amount::Number(requests))
        }
    })
}

/// `--limit` leaves input unread. A caller that writes all of it before reading the result would wait for us for ever,
/// while we wait for it to empty the output's pipe.
fn discard_input() {
    // If no thread can be started, the result is still worth printing.
    _ = std::thread::Builder::new().spawn(|| io::copy(&mut io::stdin(), &mut io::sink()));
}

impl Args {
    fn options(&self) -> Result<Options> {
        let SizeArgs { sizes, size_column, first_size, bytes_per_entry } = &self.sizes;
        let mut options = self.trace.options()?;
        options.sizes = *sizes || *first_size || size_column.is_some();
        options.size_column = size_column.clone();
        options.limit = self.limit;
        options.group_by = self.group_by.clone();
        let sizes = Some(self.capacity.len() + self.target.len()).filter(|&given| given > 0).unwrap_or(3);
        let choices = [self.policy.len(), sizes, self.ttl.len(), self.tti.len()];
        let caches = choices.into_iter().fold(1, |product, count| count.max(1).saturating_mul(product));
        let wrong = if caches > MAX_CACHES {
            format!(
                "{caches} caches are past the limit of {MAX_CACHES}; each also predicts from 1/8 to 8 times its \
                 capacity, which --csv=curve lists"
            )
        } else if !options.sizes
            && bytes_per_entry.is_none()
            && self.capacity.iter().any(|capacity| matches!(capacity, Amount::Bytes(_)))
        {
            "a capacity in bytes needs the size of an entry: add --sizes if the trace has sizes, or else --bytes-per-entry".to_owned()
        } else if matches!((self.warmup, self.limit), (Start::Requests(Amount::Number(warm_up)), Some(limit)) if warm_up >= limit)
        {
            "--limit includes the warm-up, so it must be larger than --warmup".to_owned()
        } else {
            return Ok(options);
        };
        Err(Usage(wrong).into())
    }

    /// All but the warm-up.
    fn plan(&self, is_weighted: bool) -> Result<Plan, Usage> {
        let convert =
            |amount: &Amount| if is_weighted { Ok(*amount) } else { amount.in_entries(self.sizes.bytes_per_entry) };
        let mut plan = Plan::default();
        plan.capacities =
            self.capacity.iter().map(|amount| convert(amount).map(Into::into)).collect::<Result<_, _>>()?;
        (plan.targets, plan.policies) = (self.target.clone(), self.policy.clone());
        (plan.times_to_live, plan.times_to_idle) = (self.ttl.clone(), self.tti.clone());
        (plan.bytes_per_entry, plan.first_size) = (self.sizes.bytes_per_entry, self.sizes.first_size);
        (plan.exact, plan.course, plan.seed) = (self.exact, self.output.report.is_some(), self.seed);
        Ok(plan)
    }
}

/// The picture, the page and the printed result are each written even if another cannot be.
fn write(report: &Report, output: &OutputArgs) -> Result<()> {
    let store = |path: &Option<PathBuf>, content: &dyn Fn() -> String| {
        path.iter().try_for_each(|path| {
            std::fs::write(path, content()).with_context(|| format!("cannot write {}", path.display()))
        })
    };
    let page = || cachescope::report::Report::new(&text::origin(&report.trace), &report.summary()).html();
    let plotted = store(&output.plot, &|| picture(report)).and(store(&output.report, &page));
    let print = || {
        let mut out = BufWriter::new(io::stdout().lock());
        if output.json {
            serde_json::to_writer_pretty(&mut out, report)?;
            writeln!(out)?;
        } else if let Some(rows) = output.csv {
            // CSV has no place for a target that is out of reach.
            report.targets.iter().try_for_each(|answer| writeln!(io::stderr(), "{answer}"))?;
            csv::write(&mut out, report, rows)?;
        } else {
            let detail = if output.details { Detail::Full } else { Detail::Brief };
            out.write_all(text::text(output::page(), report, detail).as_bytes())?;
        }
        Ok(out.flush()?)
    };
    plotted.and(print())
}

/// The curves as an SVG file.
fn picture(report: &Report) -> String {
    const HEADING_LETTERS: usize = 84;
    let origin = text::origin(&report.trace);
    let mut chart = curves::chart(report);
    chart.title = format!("{}. {origin}", chart.title);
    svg::picture(&chart, &clip_middle(&origin, HEADING_LETTERS), &text::extent(report))
}
