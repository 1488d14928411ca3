//! Conditions that a load test must meet, as `cachescope check` tests them.
//!
//! ```
//! use cachescope::gate::Gate;
//! use cachescope::run::Summary;
//! use cachescope::{Cache, Document};
//!
//! let squares = Cache::builder("squares").capacity(100).build()?;
//! (0..50_u64).cycle().take(1_000).for_each(|number| _ = squares.get_or_insert_with(number, || number * number));
//! let summary = Summary::of_document(Document::new(vec![squares.monitor().snapshot()]));
//!
//! let mut gate = Gate::default();
//! gate.max_miss_ratio = Some(0.1);
//! assert!(gate.check(&summary, None).passed);
//! gate.min_requests = Some(5_000);
//! assert!(!gate.check(&summary, None).passed);
//! # Ok::<(), cachescope::ConfigError>(())
//! ```

use serde::Serialize;

use crate::present::findings::severity;
use crate::present::format::{count, fine_percent};
use crate::run::{CacheSummary, Change, Summary, Verdict};
use crate::snapshot::{Finding, Severity};

const MOST_NAMED: usize = 10;

/// The conditions. Whatever they are, a cache that is missing or had no traffic fails.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gate {
    /// The names of the caches to check. By default they are all.
    pub caches: Vec<String>,
    /// The most that a cache may miss.
    pub max_miss_ratio: Option<f64>,
    /// How much more than in the baseline it may miss. By default it is what chance explains.
    pub max_increase: Option<f64>,
    /// The fewest requests that it must have.
    pub min_requests: Option<u64>,
    /// The kinds of finding that it must not have. `warning` and `advice` stand for all of that severity and above.
    pub fail_on: Vec<String>,
}

/// What a [`Gate`] decided.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether there are checks, and all of them passed.
    pub passed: bool,
    /// One or more for each cache and condition.
    pub checks: Vec<Check>,
    /// What the runs lack.
    pub notes: Vec<String>,
}

/// One condition on one cache.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The cache's name.
    pub cache: String,
    /// Whether the condition holds.
    pub passed: bool,
    /// What the cache missed, if it had traffic.
    pub miss_ratio: Option<f64>,
    /// The figure that decided.
    pub message: String,
}

fn missing(summary: &Summary) -> String {
    let names = Vec::from_iter(summary.caches.iter().take(MOST_NAMED).map(|cache| &*cache.figures.name));
    let more = if summary.caches.len() > MOST_NAMED { " and more" } else { "" };
    format!(
        "it is missing from the run, which has {}{more}",
        if names.is_empty() { "no cache".to_owned() } else { names.join(", ") }
    )
}

impl Gate {
    /// Tests a run. With a `baseline`, no cache may miss more than it did there.
    pub fn check(&self, summary: &Summary, baseline: Option<&Summary>) -> Outcome {
        let changes = baseline.map(|baseline| Change::between(baseline, summary));
        let names = match &changes {
            _ if !self.caches.is_empty() => Vec::from_iter(&self.caches),
            Some(changes) => changes.iter().map(|change| &change.name).collect(),
            None => summary.caches.iter().map(|cache| &cache.figures.name).collect(),
        };
        let mut checks = Vec::new();
        for name in names {
            let (cache, change) = (summary.cache(name), changes.iter().flatten().find(|change| change.name == *name));
            let miss_ratio = cache.and_then(|cache| cache.figures.miss_ratio.actual);
            let results = match cache.zip(miss_ratio) {
                Some((cache, actual)) => self.judge(cache, actual, change),
                None if cache.is_some() => vec![(false, "it had no traffic".to_owned())],
                None => vec![(false, missing(summary))],
            };
            checks.extend(results.into_iter().map(|(passed, message)| Check {
                cache: name.clone(),
                passed,
                miss_ratio,
                message,
            }));
        }
        let mut notes = summary.omissions();
        notes.extend(baseline.into_iter().flat_map(Summary::omissions).map(|note| format!("Of the baseline: {note}")));
        notes.extend(checks.is_empty().then(|| "There is no cache to check, and so it fails.".to_owned()));
        Outcome { passed: !checks.is_empty() && checks.iter().all(|check| check.passed), checks, notes }
    }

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
        if results.is_empty() {
            results.push((true, format!("it had {requests} requests")));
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
