//! Summaries and changes as people read them. The text may change between releases.

use std::fmt;

use super::findings::summary;
use super::format::{self, UNKNOWN, clock, count, counted, fine_percent, percent, size};
use super::{Role, Table};
use crate::run::{CacheSummary, Change, Gap, Origin, Summary, Verdict};
use crate::snapshot::Snapshot;

const MOST_NAMED: usize = 5;
/// A smaller share of windows that began early changes no prediction much.
const EARLY_SHARE: f64 = 0.02;
/// Where the windows' `actual` is further than this from the counters', the predictions are not to be set beside the latter.
const LAG: f64 = 0.02;

impl Summary {
    /// What it covers, such as `a run of 1:05, 2 instances`.
    pub fn scope(&self) -> String {
        let mut parts = vec![match &self.run {
            Some(run) => format!("a run of {}", clock(run.seconds)),
            None if self.caches.iter().any(|cache| !cache.history.is_empty()) => "a replayed trace".to_owned(),
            None => "a snapshot's window".to_owned(),
        }];
        let warm_up = self.run.as_ref().map(|run| run.warm_up_seconds).filter(|&seconds| seconds > 0.0);
        parts.extend(warm_up.map(|seconds| format!("its first {} left out", clock(seconds))));
        parts.extend((self.instances.len() > 1).then(|| counted(self.instances.len(), "instance")));
        parts.join(", ")
    }

    /// What is missing from its figures, or may mislead in them, a sentence each.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.omissions();
        let mut about = |say: fn(&CacheSummary) -> Option<String>, sentence: &str| {
            let named =
                self.caches.iter().filter_map(|cache| Some(format!("{} ({})", cache.figures.name, say(cache)?)));
            let mut names = Vec::from_iter(named);
            if names.len() > MOST_NAMED {
                let more = names.drain(MOST_NAMED..).count();
                names.push(format!("{more} more"));
            }
            notes.extend((!names.is_empty()).then(|| format!("{sentence}: {}.", names.join(", "))));
        };
        about(
            |cache| (cache.early_share > EARLY_SHARE).then(|| percent(cache.early_share)),
            "Some predictions come from windows of requests that began before the run did, or in its warm-up",
        );
        about(
            |cache| {
                cache
                    .window_actual
                    .filter(|lagging| {
                        cache.figures.miss_ratio.actual.is_some_and(|actual| (actual - lagging).abs() > LAG)
                    })
                    .map(percent)
            },
            "The predictions describe recent requests, and lag behind traffic that changes. Compare them with what \
             those same requests missed",
        );
        about(
            |CacheSummary { figures, resized_from, .. }| {
                let own = figures.curve_at(1.0)?.reuse.filter(|_| resized_from.is_none())?;
                let ratios = [figures.miss_ratio.reuse?, figures.miss_ratio.actual?];
                ratios.iter().all(|ratio| (ratio - own).abs() > LAG).then(|| percent(own))
            },
            "Curves, causes and other policies come from a snapshot every 30 s. At those moments, the miss ratio \
             was unlike that of the whole run",
        );
        about(
            |cache| Some(format!("from {}", size(&cache.figures, cache.resized_from?))),
            "Some caches were resized during the run, and their curves cover only the time since",
        );
        notes
    }

    /// Those of the [`notes`](Self::notes) that are about the counts.
    pub fn omissions(&self) -> Vec<String> {
        let Some(run) = &self.run else {
            let failed =
                self.instances.iter().filter_map(|one| Some(format!("Without {}: {}.", one.name, one.error.as_ref()?)));
            return failed.collect();
        };
        let what_counts =
            if run.is_read_through { "its broken records are skipped" } else { "only the run's start counts" };
        let mut notes = Vec::from_iter(
            run.damage.iter().map(|damage| format!("The file is damaged, and {what_counts}: {damage}.")),
        );
        if run.is_read_through && !run.is_finished {
            notes.push("The run has no end: it was cut short, or is still being captured.".to_owned());
        }
        let status = run.command_status.filter(|&status| status != 0);
        notes.extend(status.map(|status| format!("The command that made the load failed, with status {status}.")));
        notes.extend(
            (run.warm_up_seconds > 0.0 && run.warm_up_seconds >= run.seconds)
                .then(|| "The warm-up takes all of the run.".to_owned()),
        );
        notes.extend(run.gaps.iter().take(2 * MOST_NAMED).map(Gap::to_string));
        let more = run.more_gaps + run.gaps.len().saturating_sub(2 * MOST_NAMED) as u64;
        notes.extend((more > 0).then(|| format!("There were {} more gaps.", count(more))));
        notes
    }
}

/// What a run comes to: the summary of its one cache, or a sentence about all of them.
pub fn headline(run: &Summary) -> String {
    let caches = || run.caches.iter().map(|cache| &cache.figures);
    let ratios = || caches().filter_map(|cache| cache.miss_ratio.actual);
    match &run.caches[..] {
        [] => "There were no caches.".to_owned(),
        [only] => summary(&only.figures).into_owned(),
        _ if ratios().next().is_none() => "There were no requests.".to_owned(),
        all => {
            let least = percent(ratios().reduce(f64::min));
            let most = percent(ratios().reduce(f64::max));
            let range = if least == most { least } else { format!("{least} to {most}") };
            let advised = match caches().filter(|cache| cache.leading_finding().is_some()).count() {
                0 => "none".to_owned(),
                some => count(some as u64),
            };
            format!("{} missed {range}. There is advice for {advised} of them.", counted(all.len(), "cache"))
        }
    }
}

/// A row for each change, with its verdict and its cause.
pub fn changes(changes: &[Change]) -> Table {
    let origin = |change: &&Change| match change.origin {
        Origin::Cache => "cache",
        Origin::Traffic => "traffic",
        Origin::Both => "both",
        Origin::Neither | Origin::Unknown => UNKNOWN,
    };
    let in_points =
        |share: Option<f64>, show: fn(f64) -> String| share.map_or(UNKNOWN.to_owned(), |it| show(100.0 * it));
    Table::of(changes)
        .always("cache", Role::Label, |change| change.name.clone())
        .always("before", Role::Figure, |change| fine_percent(change.before))
        .always("after", Role::Figure, |change| fine_percent(change.after))
        .always("change", Role::Figure, |change| in_points(change.change, |points| format!("{points:+.2}")))
        .always("noise", Role::Figure, |change| in_points(change.noise, |points| format!("±{points:.2}")))
        .always("verdict", Role::Figure, |change| change.verdict.to_string())
        .always("changed", Role::Figure, |change| origin(change).to_owned())
        .build()
}

/// The same, with the settings of each cache in both runs.
pub fn side_by_side(all: &[Change], before: &Summary, after: &Summary) -> Table {
    let both = |change: &Change, show: fn(&Snapshot) -> String| {
        let caches = [before, after].into_iter().filter_map(|run| run.cache(&change.name));
        let mut cells = Vec::from_iter(caches.map(|cache| show(&cache.figures)));
        cells.dedup();
        cells.join(" → ")
    };
    let settings = Table::of(all)
        .always("policy", Role::Figure, |change| both(change, format::policy))
        .always("capacity", Role::Figure, |change| both(change, |cache| size(cache, cache.capacity)))
        .always("requests", Role::Figure, |change| both(change, |cache| count(cache.requests)))
        .build();
    let mut table = changes(all);
    table.columns.extend(settings.columns);
    for (row, more) in table.rows.iter_mut().zip(settings.rows) {
        row.cells.extend(more.cells);
    }
    table
}

/// A sentence, in which names are as they came.
impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gap from {} to {}: {} ", clock(self.from), clock(self.to), self.instance)?;
        match (&self.cache, self.restarted, &self.error) {
            (Some(cache), ..) => write!(f, "restarted its cache {cache}."),
            (None, true, _) => write!(f, "restarted, and what it counted after its last answer is lost."),
            (None, false, Some(error)) => write!(f, "was unreachable ({error})."),
            (None, false, None) => write!(f, "gave no answer."),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Better => "better",
            Self::Worse => "worse",
            Self::WithinNoise => "within noise",
            Self::Added => "only after",
            Self::Removed => "only before",
            Self::NoTraffic => "no traffic",
        })
    }
}

impl Change {
    /// How many caches came to each verdict, as a sentence.
    pub fn headline(changes: &[Self]) -> String {
        use Verdict::*;
        let count = |verdict| changes.iter().filter(|change| change.verdict == verdict).count();
        let verdicts =
            [Worse, Better, WithinNoise, NoTraffic, Added, Removed].into_iter().filter(|&verdict| count(verdict) > 0);
        match changes {
            [] => "Neither side has a cache.".to_owned(),
            [only] => format!("{}: {}.", only.name, only.verdict),
            all => {
                let counts = Vec::from_iter(verdicts.map(|verdict| format!("{} {verdict}", count(verdict))));
                format!("Of {}: {}.", counted(all.len(), "cache"), counts.join(", "))
            }
        }
    }
}

/// What changed and why, in a sentence or two without the cache's name.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = |share: Option<f64>| format!("{:+.2} points", 100.0 * share.unwrap_or(0.0));
        let (before, after) = (fine_percent(self.before), fine_percent(self.after));
        match self.verdict {
            Verdict::Added => return f.write_str("Only the second run has it."),
            Verdict::Removed => return f.write_str("Only the first run has it."),
            Verdict::NoTraffic => {
                return f.write_str("It had no traffic in one of the runs, so there is nothing to compare.");
            }
            Verdict::WithinNoise => write!(f, "From {before} to {after} is within noise. ")?,
            Verdict::Better | Verdict::Worse => {
                write!(f, "From {before} to {after} is {}, beyond noise. ", self.verdict)?
            }
        }
        let cache = match &self.settings[..] {
            [] => {
                format!("with the same settings, it moved {} against its prediction", points(self.unexplained_change))
            }
            settings => settings.join(", "),
        };
        let traffic = self
            .traffic_change
            .map_or(String::new(), |_| format!(", which alone would make {}", points(self.traffic_change)));
        match self.origin {
            Origin::Cache => write!(f, "The cache changed: {cache}."),
            Origin::Traffic => write!(f, "The traffic changed{traffic}."),
            Origin::Both => write!(f, "The cache changed: {cache}. So did the traffic{traffic}."),
            Origin::Neither => f.write_str("Nothing else differs."),
            Origin::Unknown => {
                f.write_str("The settings are the same, and there is no prediction to tell the cause by.")
            }
        }
    }
}
