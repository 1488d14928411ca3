//! The miss-ratio curve as a chart, and what it reads at any capacity.

use super::chart::{Chart, Mark, Series, Unit};
use super::format::{self, estimate, percent, points, popularity_name, short, size};
use super::{Block, Figure, Panel, Tone};
use crate::snapshot::{CurvePoint, Snapshot};

/// What the chart is called.
pub const TITLE: &str = "Miss ratio by capacity";
/// A capacity within this fraction of a point of the curve is read as that point.
const NEAR: u64 = 50;

/// The unit of the axis of capacities.
pub fn unit(cache: &Snapshot) -> Unit {
    if cache.memory.is_some() { Unit::Bytes } else { Unit::Entries }
}

/// Where a capacity lies on that axis.
pub fn place(cache: &Snapshot, capacity: u64) -> f64 {
    cache.bytes_of(capacity).unwrap_or(capacity) as f64
}

/// Both predictions at every capacity, and the measured ratio at the cache's own. `None` without any prediction.
pub fn chart(cache: &Snapshot) -> Option<Chart> {
    let popularity = cache.curve.iter().filter_map(|at| Some((place(cache, at.capacity), at.popularity?)));
    let reuse = cache.curve.iter().map(|at| (place(cache, at.capacity), at.reuse, at.reuse_uncertainty));
    let measured = cache.miss_ratio.actual.map(|ratio| (place(cache, cache.capacity), ratio));
    let mut series = vec![Series::new(&popularity_name(cache), Tone::Popularity, Mark::POPULARITY, popularity)];
    series.extend(Series::predicted(reuse, measured));
    let chart = Chart::new(TITLE, unit(cache), &format!("capacity ({}, log scale)", format::unit(cache)), series);
    chart.series.iter().any(|series| series.mark != Mark::Dots).then_some(chart)
}

/// The chart, and below it the capacities that reach some miss ratios.
pub fn panel(cache: &Snapshot) -> Panel {
    let panel = Panel::new(TITLE, "");
    match chart(cache) {
        Some(chart) => panel.with(Block::Chart(chart)).with(Block::Figures(sizing(cache))),
        None => panel.lacking(why_unknown(cache)),
    }
}

/// Why the cache has nothing that rests on the `reuse` prediction.
pub fn why_unknown(cache: &Snapshot) -> &str {
    cache.miss_ratio.reuse_reason.as_deref().unwrap_or("it needs more requests")
}

/// The least capacity for each target miss ratio. The first figure's label leads into the others.
pub fn sizing(cache: &Snapshot) -> Vec<Figure> {
    // One target that is out of range says the same of all lower ones.
    let reachable = cache.sizing.iter().take_while(|sizing| sizing.capacity.is_some()).count();
    let needs = cache.sizing.iter().take(reachable + 1).enumerate().map(|(place, sizing)| {
        let lead = if place == 0 { "capacity to miss " } else { "" };
        let capacity = sizing.capacity.map_or("out of range".to_owned(), |capacity| size(cache, capacity));
        Figure::new(format!("{lead}{}%:", short(sizing.target * 100.0)), capacity)
    });
    needs.collect()
}

/// What the curve says at one capacity.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The capacity that was read: the one asked for, or a point of the curve next to it.
    pub capacity: u64,
    /// That capacity, both predictions, and how they compare with the cache as it is.
    pub figures: Vec<Figure>,
}

/// Reads the curve at `capacity`, with the uncertainties if there is room for them.
pub fn read(cache: &Snapshot, capacity: u64, has_room: bool) -> Reading {
    let near = cache.curve.iter().filter(|point| point.capacity.abs_diff(capacity) <= capacity / NEAR);
    let exact = near.min_by_key(|point| point.capacity.abs_diff(capacity));
    let at = exact.cloned().unwrap_or_else(|| between_points(cache, capacity));
    let prediction = |ratio: Option<f64>, uncertainty: Option<f64>| match ratio {
        Some(_) if exact.is_none() => format!("≈{}", percent(ratio)),
        _ => estimate(ratio, uncertainty.filter(|_| has_room)),
    };
    let multiple = match at.capacity as f64 / cache.capacity.max(1) as f64 {
        1.0 => "(now)".to_owned(),
        small @ ..0.3 => format!("(×1/{})", short(1.0 / small)),
        multiple => format!("(×{})", short(multiple)),
    };
    let comparison = match at.reuse.zip(cache.miss_ratio.reuse).filter(|_| at.capacity != cache.capacity) {
        Some((there, here)) => Figure::new("", format!("{} points", points(there - here))),
        None => Figure::new("actual", percent(cache.miss_ratio.actual)).toned(Tone::Actual),
    };
    let mut figures = vec![
        Figure::new(format!("at {}", size(cache, at.capacity)), multiple).toned(Tone::Accent),
        Figure::new("reuse", prediction(at.reuse, at.reuse_uncertainty)).toned(Tone::Reuse),
        Figure::new(popularity_name(cache), prediction(at.popularity, at.popularity_uncertainty))
            .toned(Tone::Popularity),
        comparison,
    ];
    if has_room {
        figures.extend(Figure::known([
            ("loads/s", format::about(cache.loads(at.misses_per_second, at.reloads_per_second))),
            ("wait", format::duration(at.mean_wait_seconds)),
        ]));
    }
    Reading { capacity: at.capacity, figures }
}

/// Between two points, the curve is taken to be straight on the log axis.
fn between_points(cache: &Snapshot, capacity: u64) -> CurvePoint {
    let mut pairs = cache.curve.iter().zip(cache.curve.iter().skip(1));
    let Some((below, above)) = pairs.find(|(a, b)| (a.capacity..b.capacity).contains(&capacity)) else {
        return CurvePoint { capacity, ..CurvePoint::default() };
    };
    let octaves = |to: u64| (to as f64 / below.capacity as f64).log2();
    let along = octaves(capacity) / octaves(above.capacity);
    let between = |figure: fn(&CurvePoint) -> Option<f64>| {
        figure(below).zip(figure(above)).map(|(from, to)| from + (to - from) * along)
    };
    CurvePoint {
        capacity,
        reuse: between(|point| point.reuse),
        popularity: between(|point| point.popularity),
        misses_per_second: between(|point| point.misses_per_second),
        reloads_per_second: between(|point| point.reloads_per_second),
        mean_wait_seconds: between(|point| point.mean_wait_seconds),
        ..CurvePoint::default()
    }
}
