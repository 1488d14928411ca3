//! `cachescope replay`: a trace through real caches.

mod contender;
mod course;
mod csv;
mod curves;
mod deadlines;
mod groups;
mod progress;
mod rates;
mod read_ahead;
mod report;
mod setup;
mod simulation;
mod source;
mod spool;
mod target;
mod text;
mod watch;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cachescope::plain::Detail;
use cachescope::present::text::clip_middle;
use cachescope::report::svg;
use cachescope::trace::{Column, GroupBy, Options};
use cachescope::tui;

use self::progress::Progress;
use self::report::Report;
use self::setup::{Kind, Setup};
use self::simulation::{Keep, Simulation};
use self::source::{Source, Survey};
use self::target::Search;
use crate::amount::{self, Amount};
use crate::exit::Usage;
use crate::output::{self, warn};
use crate::trace_args::{TraceArgs, tell};

const EXAMPLES: &str = "\
Examples:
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
    #[arg(long, required_unless_present = "target", value_name = "N[,N]", value_delimiter = ',', value_parser = amount::capacity)]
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
    /// Leave the first N lookups, or a share (10%), out of the ratios
    #[arg(long, alias = "warm-up", value_name = "N", default_value = "0", value_parser = amount::warm_up)]
    warmup: Amount,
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
    let is_weighted = options.sizes;
    let amounts = args.capacities(is_weighted)?;
    let mut source = Source::open(&args.files, options, args.sizes.first_size)?;
    let kinds = args.kinds(&source, is_weighted)?;
    let (counts_keys, has_target) = (args.capacity.iter().any(Amount::is_share), !args.target.is_empty());
    let is_watched = args.output.watch && tui::is_available();
    // The reader is far ahead of a watched replay, so only a count tells its progress.
    let shows_progress = is_watched && args.files.iter().all(|path| path.is_file());
    let is_surveyed = counts_keys || has_target || args.warmup.is_share() || shows_progress;
    let survey = if is_surveyed { source.survey(counts_keys || has_target, has_target)? } else { Survey::default() };
    let capacities = || amounts.iter().map(|capacity| capacity.of(survey.footprint).max(1));
    let setups =
        Vec::from_iter(kinds.iter().flat_map(|&kind| capacities().map(move |capacity| Setup { capacity, ..kind })));
    let warm_up = args.warmup.of(survey.requests);

    let keep = Keep { history: args.exact, course: args.output.report.is_some() };
    if args.output.watch && !is_watched {
        warn(&["--watch needs a terminal; replaying without it".to_owned()]);
    }
    let (simulation, trace, targets) = if has_target {
        report::check_warm_up(&source.trace().file, warm_up, survey.requests)?;
        let questions =
            Vec::from_iter(kinds.iter().flat_map(|&kind| args.target.iter().map(move |&target| (kind, target))));
        let (targets, simulation) =
            Search { source: &mut source, survey, warm_up }.confirmed(&questions, &setups, keep)?;
        (simulation, source.trace(), targets)
    } else if is_watched {
        let (simulation, trace) = watch::watch(source, Simulation::new(&setups, warm_up, keep)?, args.output.rate)?;
        (simulation, trace, Vec::new())
    } else {
        let mut simulation = Simulation::new(&setups, warm_up, keep)?;
        simulation.run(&mut source, &mut Progress::new("replaying"), |_| false)?;
        (simulation, source.trace(), Vec::new())
    };
    tell(&trace.files);
    let report = Report::new(simulation, trace, targets)?;
    warn(&report.trace.warnings);
    if args.files.iter().any(|path| path == Path::new("-")) && !io::stdin().is_terminal() {
        discard_input();
    }
    write(&report, &args.output)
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
        let choices = [self.policy.len(), self.capacity.len() + self.target.len(), self.ttl.len(), self.tti.len()];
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
        } else if matches!((self.warmup, self.limit), (Amount::Number(warm_up), Some(limit)) if warm_up >= limit) {
            "--limit includes the warm-up, so it must be larger than --warmup".to_owned()
        } else {
            return Ok(options);
        };
        Err(Usage(wrong).into())
    }

    /// The capacities in the caches' own unit, or as shares.
    fn capacities(&self, is_weighted: bool) -> Result<Vec<Amount>, Usage> {
        let convert =
            |amount: &Amount| if is_weighted { Ok(*amount) } else { amount.in_entries(self.sizes.bytes_per_entry) };
        self.capacity.iter().map(convert).collect()
    }

    /// A cache of each policy and lifetime, as yet without a capacity. A recording's own lifetimes are the default.
    fn kinds(&self, source: &Source, is_weighted: bool) -> Result<Vec<Setup>> {
        let layout = source.layout();
        ensure!(
            layout.has_times || (self.ttl.is_empty() && self.tti.is_empty()),
            "{}: a lifetime needs times, and it has none; for a table give --time-column",
            source.trace().file
        );
        let or_own = |given: &[Duration], own| {
            if given.is_empty() { vec![own] } else { given.iter().copied().map(Some).collect() }
        };
        let mut kinds = Vec::new();
        for &kind in &self.policy {
            for time_to_live in or_own(&self.ttl, layout.time_to_live) {
                let setup = |time_to_idle| Setup {
                    kind,
                    capacity: 0,
                    is_weighted,
                    bytes_per_entry: self.sizes.bytes_per_entry,
                    is_grouped: self.group_by.is_some(),
                    time_to_live,
                    time_to_idle,
                    seed: self.seed,
                    only_counts: false,
                };
                kinds.extend(or_own(&self.tti, layout.time_to_idle).into_iter().map(setup));
            }
        }
        Ok(kinds)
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
            report.targets.iter().try_for_each(|answer| writeln!(io::stderr(), "{}", text::verdict(answer)))?;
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
