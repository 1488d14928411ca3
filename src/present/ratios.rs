//! The measured miss ratio beside its two predictions, now and over time.

use super::chart::{Chart, Mark, Series, Unit};
use super::format::{estimate, percent, popularity_name};
use super::{Block, Figure, Panel, Role, Table, Tone};
use crate::run::{CacheSummary, Point};
use crate::snapshot::Snapshot;

/// `actual`, `reuse` and `popularity`, each in its colour.
pub fn figures(cache: &Snapshot) -> [Figure; 3] {
    let ratio = &cache.miss_ratio;
    [
        Figure::new("actual", percent(ratio.actual)).toned(Tone::Actual),
        Figure::new("reuse", estimate(ratio.reuse, ratio.reuse_uncertainty)).toned(Tone::Reuse),
        Figure::new(popularity_name(cache), estimate(ratio.popularity, ratio.popularity_uncertainty))
            .toned(Tone::Popularity),
    ]
}

/// Why a prediction is missing, a sentence each.
pub fn reasons(cache: &Snapshot) -> Vec<String> {
    let ratio = &cache.miss_ratio;
    let reasons = [("reuse", &ratio.reuse_reason), ("popularity", &ratio.popularity_reason)];
    let say =
        |(name, reason): (&str, &Option<String>)| Some(format!("There is no {name} prediction: {}.", reason.as_ref()?));
    reasons.into_iter().filter_map(say).collect()
}

/// The three as bars, for a snapshot that has no history.
pub fn standstill(cache: &Snapshot, title: &str) -> Panel {
    let ratio = &cache.miss_ratio;
    let table = Table::of(figures(cache).into_iter().zip([ratio.actual, ratio.reuse, ratio.popularity]))
        .always("", Role::Label, |(figure, _)| figure.label.clone())
        .always("", Role::Figure, |(_, share)| percent(*share))
        .bars(|(figure, share)| (*share, figure.tone.unwrap_or(Tone::Muted)));
    let mut panel = Panel::new(title, "a saved snapshot has no history").with(Block::Table(table.build()));
    panel.blocks.extend(reasons(cache).into_iter().map(Block::Remark));
    panel
}

/// The three over a run's time, or else over a trace's requests. A snapshot has neither.
pub fn history(cache: &CacheSummary, is_run: bool) -> Option<Panel> {
    const TITLE: &str = "Miss ratio over time";
    let line = |label: &str, tone, mark, ratio: fn(&Point) -> Option<f64>| {
        let whole = cache.history.chunk_by(|a, b| !b.follows_gap && ratio(a).is_some() && ratio(b).is_some());
        let stretches =
            whole.map(|points| points.iter().filter_map(|point| Some((point.time, ratio(point)?))).collect());
        Series { label: label.to_owned(), tone, mark, stretches: stretches.collect() }
    };
    let of_step = |at: &Point| (at.requests > 0).then(|| at.misses as f64 / at.requests as f64);
    let series = vec![
        line("each step", Tone::Muted, Mark::Line(0.5), of_step),
        line(&popularity_name(&cache.figures), Tone::Popularity, Mark::POPULARITY, |at| at.popularity),
        line("reuse", Tone::Reuse, Mark::Line(3.0), |at| at.reuse),
        line("actual", Tone::Actual, Mark::Line(1.5), |at| at.actual),
    ];
    let chart = if is_run {
        Chart::new(TITLE, Unit::Time, "time into the run", series)
    } else {
        Chart::new(TITLE, Unit::Requests, "requests replayed", series)
    };
    let panel = Panel::new(TITLE, "");
    if chart.series.is_empty() {
        return is_run.then(|| panel.lacking("there were no requests"));
    }
    Some(panel.with(Block::Chart(chart)))
}
