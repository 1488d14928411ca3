//! The figures of a whole run, as plain data.

use serde::Serialize;

use super::blend::Mean;
use super::history::{History, Point};
use super::merge::{merge_caches, with_unique_names};
use crate::snapshot::{Document, Snapshot, VERSION};

/// What the caches did in a run, or in the window of a snapshot. As JSON it is a snapshot document with more fields.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub(super) version: u32,
    /// Each cache, merged over the instances.
    pub caches: Vec<CacheSummary>,
    /// Each instance by itself, if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub instances: Vec<InstanceSummary>,
    /// `None` for a snapshot.
    pub run: Option<Extent>,
}

/// What one instance did.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InstanceSummary {
    /// Its address.
    pub name: String,
    /// Why it never answered, if it did not.
    pub error: Option<String>,
    /// Its caches.
    pub caches: Vec<CacheSummary>,
}

/// What one cache did.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CacheSummary {
    /// A snapshot whose window is the run after its warm-up.
    ///
    /// Counts and `actual` are differences of the counters. The predictions are means of the windows, weighted by requests:
    /// the two ratios of every second's, and the rest of the whole snapshots'. It has every finding of those. Size,
    /// locality and popularity are the last snapshot's.
    #[serde(flatten)]
    pub figures: Snapshot,
    /// How many instances have it.
    pub instance_count: usize,
    /// How far `actual` may be from that of another such run by chance: half the width of a 99% interval.
    pub noise: Option<f64>,
    /// The mean `actual` of the same windows as the predictions, which lag as much as it does.
    pub window_actual: Option<f64>,
    /// The share of the predictions' weight that comes from windows with requests from before the run or its warm-up's end.
    pub early_share: f64,
    /// The capacity that it began with, if that changed. The curve is then of the time since.
    pub resized_from: Option<u64>,
    /// Whether anything in it could have had findings.
    pub has_advice: bool,
    /// Its course, in at most 240 steps.
    pub history: Vec<Point>,
}

/// When a run was, and what is missing from it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Extent {
    /// When it began, in seconds since 1970.
    pub started: Option<u64>,
    /// Its length, the warm-up included.
    pub seconds: f64,
    /// The time at its start that the figures leave out.
    pub warm_up_seconds: f64,
    /// The names of its instances.
    pub instances: Vec<String>,
    /// False if it was cut short, or is still being written.
    pub is_finished: bool,
    /// The exit status of the command that made the load.
    pub command_status: Option<u8>,
    /// Which records were broken, and why the rest of the file could not be read.
    pub damage: Option<String>,
    /// How many broken records were skipped.
    pub skipped_records: u64,
    /// False if damage kept the rest of the file from being read.
    pub is_read_through: bool,
    /// Its first gaps, in order.
    pub gaps: Vec<Gap>,
    /// How many more there were.
    pub more_gaps: u64,
}

/// A time in which an instance did not answer, or restarted.
///
/// The counts include its requests if the counters went on. Those between the last answer and a restart are lost.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// The instance's name.
    pub instance: String,
    /// The cache that was built anew, if the instance's others were not.
    pub cache: Option<String>,
    /// The last answer before it, in seconds since the run began.
    pub from: f64,
    /// The first answer after it, or the run's end.
    pub to: f64,
    /// Why there was no answer.
    pub error: Option<String>,
    /// Whether the counters began again.
    pub restarted: bool,
}

impl Summary {
    /// Takes each cache's window for a run, so that snapshots can be compared, checked and reported as runs are.
    pub fn of_document(document: Document) -> Self {
        let summaries = |caches| Vec::from_iter(with_unique_names(caches).into_iter().map(CacheSummary::of_window));
        let instances = document.instances.into_iter().map(|instance| InstanceSummary {
            name: instance.name,
            error: instance.error,
            caches: summaries(instance.caches),
        });
        let mut summary = Self { version: VERSION, caches: Vec::new(), instances: instances.collect(), run: None };
        summary.caches = summaries(document.caches);
        for place in 0..summary.caches.len() {
            let instance_count = summary.parts(&summary.caches[place].figures.name).count().max(1);
            summary.caches[place].instance_count = instance_count;
        }
        summary
    }

    /// The cache of this name.
    pub fn cache(&self, name: &str) -> Option<&CacheSummary> {
        self.caches.iter().find(|cache| cache.figures.name == name)
    }

    /// The instances that have a cache of this name, if there are several instances, each with its figures.
    pub fn parts<'a>(&'a self, name: &'a str) -> impl Iterator<Item = (&'a str, &'a CacheSummary)> {
        self.instances.iter().filter_map(move |instance| {
            Some((&*instance.name, instance.caches.iter().find(|cache| cache.figures.name == name)?))
        })
    }
}

impl CacheSummary {
    fn of_window(mut figures: Snapshot) -> Self {
        let summary = figures.summarize();
        let (requests, actual) =
            (figures.ratio_requests(), figures.miss_ratio.actual.filter(|ratio| (0.0..=1.0).contains(ratio)));
        let (requests, misses) =
            actual.map_or((0, 0), |ratio| (requests, ((ratio * requests as f64).round() as u64).min(requests)));
        (figures.requests, figures.misses, figures.hits) = (requests, misses, requests - misses);
        figures.miss_ratio.actual = actual.filter(|_| requests > 0);
        if figures.summary.is_empty() {
            figures.summary = summary;
        }
        Self {
            instance_count: 1,
            noise: History::default().noise(requests, misses),
            window_actual: figures.miss_ratio.actual,
            early_share: 0.0,
            resized_from: None,
            has_advice: !figures.counters_only,
            history: Vec::new(),
            figures,
        }
    }

    /// There is at least one part.
    pub(super) fn merged(parts: &[(&str, &Self)], history: &History) -> Self {
        let mut figures = merge_caches(&Vec::from_iter(parts.iter().map(|&(name, part)| (name, &part.figures))));
        figures.miss_ratio.actual = (figures.requests > 0).then(|| figures.misses as f64 / figures.requests as f64);
        let mean = |figure: fn(&Self) -> Option<f64>| {
            let mut mean = Mean::default();
            parts.iter().for_each(|(_, part)| mean.add(figure(part), part.figures.requests as f64));
            mean.get(0.0)
        };
        let began_with = parts.iter().map(|(_, part)| part.resized_from.unwrap_or(part.figures.capacity));
        Self {
            instance_count: parts.len(),
            noise: history.noise(figures.requests, figures.misses),
            window_actual: mean(|part| part.window_actual),
            early_share: mean(|part| Some(part.early_share)).unwrap_or(0.0),
            resized_from: Some(began_with.fold(0, u64::saturating_add)).filter(|&before| before != figures.capacity),
            has_advice: parts.iter().all(|(_, part)| part.has_advice || part.figures.requests == 0),
            history: history.points(),
            figures,
        }
        .summarized()
    }

    /// Gives the figures of a run their summary.
    pub(super) fn summarized(mut self) -> Self {
        let figures = &mut self.figures;
        figures.summary = match figures.how_it_does() {
            _ if figures.requests == 0 => format!("{} had no requests in the run.", figures.name),
            Some(verdict) if !self.has_advice && !figures.counters_only => {
                format!("{verdict} The run has no whole snapshot of this traffic, so there is no advice.")
            }
            _ => figures.summarize(),
        };
        self
    }
}
