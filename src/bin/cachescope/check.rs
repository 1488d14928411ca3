//! `cachescope check`: conditions on a run, for CI.

use std::ffi::OsString;
use std::time::Duration;

use anyhow::{Result, bail};
use cachescope::gate::{Check, Gate};
use cachescope::snapshot::FindingKind;
use clap::ArgGroup;
use clap::builder::PossibleValuesParser;

use crate::amount;
use crate::exit::Status;
use crate::output::{json, paragraph, print};
use crate::source::Stored;

const FAILED: u8 = 3;

const EXAMPLES: &str = "\
Examples:
  cachescope check peak.run --cache users --max-miss-ratio 10%
  cachescope check after.run --baseline before.run --max-increase 2%
  cachescope check peak.run --fail-on warning,expiry_dominates

Exit status: 0 if every condition holds, 3 if one does not, 1 if the run cannot
be read. A cache that is missing or had no traffic never passes.";

/// Test conditions on a run, and tell by the exit status
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "cachescope check <RUN> <CONDITION>... [OPTIONS]", group(ArgGroup::new("condition").required(true).multiple(true)))]
pub struct Args {
    /// A run or a snapshot
    run: OsString,
    /// The cache to check; repeat it for several [default: all]
    #[arg(long, value_name = "NAME")]
    cache: Vec<String>,
    /// Fail if the actual miss ratio is above this (5%, 0.05)
    #[arg(long, group = "condition", value_name = "R", value_parser = amount::ratio)]
    max_miss_ratio: Option<f64>,
    /// Fail if it misses more than in this run, beyond noise
    #[arg(long, group = "condition", value_name = "RUN")]
    baseline: Option<OsString>,
    /// Allow this rise (2%, 0.02) over the baseline, in place of the noise
    #[arg(long, requires = "baseline", value_name = "R", value_parser = amount::ratio)]
    max_increase: Option<f64>,
    /// Fail on findings of this kind, or of this severity and above
    #[arg(long, group = "condition", value_name = "F[,F]", value_delimiter = ',', value_parser = finding_names())]
    fail_on: Vec<String>,
    /// Fail if the cache had fewer requests
    #[arg(long, group = "condition", value_name = "N", value_parser = amount::count)]
    min_requests: Option<u64>,
    /// Leave this much of each run's start (30, 2m) out [default: as captured]
    #[arg(long, alias = "warm-up", value_name = "SECONDS", value_parser = amount::duration)]
    warmup: Option<Duration>,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

fn finding_names() -> PossibleValuesParser {
    let kinds = FindingKind::ALL
        .iter()
        .chain(FindingKind::OF_SERVERS)
        .chain([&FindingKind::InstanceDiffers])
        .map(|kind| kind.as_str());
    PossibleValuesParser::new(["warning", "advice"].into_iter().chain(kinds))
}

pub fn run(args: Args) -> Result<()> {
    let whole = |argument: &OsString| {
        let (name, summary) = Stored::summary(argument, args.warmup)?;
        match summary.run.as_ref().filter(|run| !run.is_read_through).and_then(|run| run.damage.as_ref()) {
            Some(damage) => bail!("{name} is damaged, so nothing is decided by it: {damage}"),
            None => Ok(summary),
        }
    };
    let (summary, baseline) = (whole(&args.run)?, args.baseline.as_ref().map(whole).transpose()?);
    let mut gate = Gate::default();
    (gate.caches, gate.fail_on, gate.min_requests) = (args.cache, args.fail_on, args.min_requests);
    (gate.max_miss_ratio, gate.max_increase) = (args.max_miss_ratio, args.max_increase);
    let outcome = gate.check(&summary, baseline.as_ref());
    let line = |check: &Check| {
        paragraph(if check.passed { "ok    " } else { "FAIL  " }, &format!("{}: {}", check.cache, check.message))
    };
    let text = outcome.checks.iter().map(line).chain(outcome.notes.iter().map(|note| paragraph("note: ", note)));
    let printed = print(&if args.json { json(&outcome)? } else { text.collect() });
    if outcome.passed { printed } else { Err(Status(FAILED).into()) }
}
