//! `cachescope check`: conditions on a run, for CI.

use std::ffi::OsString;
use std::time::Duration;

use anyhow::{Result, bail};
use cachescope::present::findings::severity;
use cachescope::present::format::{count, fine_percent};
use cachescope::run::{CacheSummary, Change, Summary, Verdict};
use cachescope::snapshot::{Finding, FindingKind, Severity};
use clap::ArgGroup;
use clap::builder::PossibleValuesParser;
use serde::Serialize;

use crate::amount;
use crate::exit::Status;
use crate::output::{json, paragraph, print};
use crate::source::Stored;

const FAILED: u8 = 3;
const MOST_NAMED: usize = 10;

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
    let kinds = FindingKind::ALL.iter().chain([&FindingKind::InstanceDiffers]).map(|kind| kind.as_str());
    PossibleValuesParser::new(["warning", "advice"].into_iter().chain(kinds))
}

#[derive(Serialize)]
struct Outcome<'a> {
    passed: bool,
    checks: Vec<Check<'a>>,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Check<'a> {
    cache: &'a str,
    passed: bool,
    miss_ratio: Option<f64>,
    message: String,
}

pub fn run(args: Args) -> Result<()> {
    let whole = |argument: &OsString| {
        let (name, summary) = Stored::summary(argument, args.warmup)?;
        match summary.run.as_ref().and_then(|run| run.damage.as_ref()) {
            Some(damage) => bail!("{name} is damaged, so nothing is decided by it: {damage}"),
            None => Ok(summary),
        }
    };
    let (summary, baseline) = (whole(&args.run)?, args.baseline.as_ref().map(whole).transpose()?);
    let changes = baseline.as_ref().map(|baseline| Change::between(baseline, &summary));
    let names = match &changes {
        _ if !args.cache.is_empty() => Vec::from_iter(&args.cache),
        Some(changes) => changes.iter().map(|change| &change.name).collect(),
        None => summary.caches.iter().map(|cache| &cache.figures.name).collect(),
    };
    let mut checks = Vec::new();
    for name in names {
        let (cache, change) = (summary.cache(name), changes.iter().flatten().find(|change| change.name == *name));
        let miss_ratio = cache.and_then(|cache| cache.figures.miss_ratio.actual);
        let results = match cache.zip(miss_ratio) {
            Some((cache, actual)) => args.judge(cache, actual, change),
            None if cache.is_some() => vec![(false, "it had no traffic".to_owned())],
            None => vec![(false, missing(&summary))],
        };
        checks.extend(results.into_iter().map(|(passed, message)| Check { cache: name, passed, miss_ratio, message }));
    }
    let mut notes = summary.omissions();
    notes.extend(baseline.iter().flat_map(Summary::omissions).map(|note| format!("Of the baseline: {note}")));
    notes.extend(checks.is_empty().then(|| "There is no cache to check, and so it fails.".to_owned()));
    let outcome = Outcome { passed: !checks.is_empty() && checks.iter().all(|check| check.passed), checks, notes };
    let line = |check: &Check<'_>| {
        paragraph(if check.passed { "ok    " } else { "FAIL  " }, &format!("{}: {}", check.cache, check.message))
    };
    let text = outcome.checks.iter().map(line).chain(outcome.notes.iter().map(|note| paragraph("note: ", note)));
    let printed = print(&if args.json { json(&outcome)? } else { text.collect() });
    if outcome.passed { printed } else { Err(Status(FAILED).into()) }
}

fn missing(summary: &Summary) -> String {
    let names = Vec::from_iter(summary.caches.iter().take(MOST_NAMED).map(|cache| &*cache.figures.name));
    let more = if summary.caches.len() > MOST_NAMED { " and more" } else { "" };
    format!(
        "it is missing from the run, which has {}{more}",
        if names.is_empty() { "no cache".to_owned() } else { names.join(", ") }
    )
}

impl Args {
    /// For each condition, whether it holds and the figure that says so.
    fn judge(&self, cache: &CacheSummary, actual: f64, change: Option<&Change>) -> Vec<(bool, String)> {
        let (mut results, requests) = (Vec::new(), count(cache.figures.requests));
        if let Some(least) = self.min_requests {
            let holds = cache.figures.requests >= least;
            results.push((
                holds,
                format!("{requests} requests are {} {}", if holds { "at least" } else { "fewer than" }, count(least)),
            ));
        }
        if let Some(most) = self.max_miss_ratio {
            let (holds, [actual, most]) = (actual <= most + 1e-12, told_apart(actual, most));
            results.push((
                holds,
                format!("missed {actual} of {requests} requests, {} {most}", if holds { "within" } else { "above" }),
            ));
        }
        results.extend(change.map(|change| match (change.change, self.max_increase) {
            (None, _) => (false, format!("it missed {}, but the baseline has no traffic for it", fine_percent(actual))),
            (Some(_), None) => (change.verdict != Verdict::Worse, change.to_string()),
            (Some(rise), Some(most)) => {
                let (before, holds) = (fine_percent(change.before), rise <= most + 1e-12);
                let side = if holds { "within" } else { "above" };
                (
                    holds,
                    format!(
                        "from {before} to {} is {:+.2} points, {side} {:+.2}",
                        fine_percent(actual),
                        100.0 * rise,
                        100.0 * most
                    ),
                )
            }
        }));
        if !self.fail_on.is_empty() {
            results.extend(self.judge_findings(cache));
        }
        results
    }

    fn judge_findings(&self, cache: &CacheSummary) -> Vec<(bool, String)> {
        let is_named = |name: &str| self.fail_on.iter().any(|named| named == name);
        let fails = |finding: &&Finding| {
            is_named(finding.kind.as_str())
                || is_named(severity(finding.severity))
                || (is_named("advice") && finding.severity == Severity::Warning)
        };
        let found = cache.figures.findings.iter().filter(fails);
        match Vec::from_iter(found.map(|one| (false, format!("{}: {}", one.kind.as_str(), one.message)))) {
            found if !found.is_empty() => found,
            _ if !cache.has_advice => {
                vec![(false, "there is no snapshot of its traffic that could have findings".to_owned())]
            }
            _ => vec![(true, format!("no finding is {}", self.fail_on.join(" or ")))],
        }
    }
}

/// Percentages with the decimals that show a difference.
fn told_apart(a: f64, b: f64) -> [String; 2] {
    let with = |decimals: usize| [a, b].map(|share| format!("{:.decimals$}%", 100.0 * share));
    (2..9).map(with).find(|[a, b]| a != b).unwrap_or_else(|| with(2))
}
