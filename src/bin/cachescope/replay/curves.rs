//! A replay's curves as one chart.

use std::collections::BTreeMap;

use cachescope::Snapshot;
use cachescope::present::chart::{Chart, Mark, Series, Unit};
use cachescope::present::format::{self, popularity_name};
use cachescope::present::{Tone, curve};
use cachescope::replay::Report;
use cachescope::snapshot::CurvePoint;

/// Points further apart than this factor belong to different caches, and nothing is known between them.
const WIDEST_STEP: f64 = 4.0;

pub fn chart(report: &Report) -> Chart {
    // All caches of a replay count in the same unit.
    let first = report.snapshots().next();
    let place = |capacity| first.map_or(capacity as f64, |cache| curve::place(cache, capacity));
    let x_title = format!("miss ratio by capacity in {}", first.map_or("entries", format::unit));
    Chart::new(curve::TITLE, first.map_or(Unit::Entries, curve::unit), &x_title, series(report, place))
}

fn series(report: &Report, place: impl Fn(u64) -> f64) -> Vec<Series> {
    let mut all = Vec::new();
    let mut add = |label: String, tone, mark, points: Vec<(u64, f64)>| {
        let points = Vec::from_iter(points.into_iter().map(|(capacity, ratio)| (place(capacity), ratio)));
        let stretches = Vec::from_iter(points.chunk_by(|a, b| b.0 <= a.0 * WIDEST_STEP).map(Vec::from));
        all.extend((!points.is_empty()).then_some(Series { label, tone, mark, stretches }));
    };
    for (outcomes, tone) in report.caches.chunk_by(|a, b| a.label == b.label).zip(Tone::RIVALS.into_iter().cycle()) {
        let caches = Vec::from_iter(outcomes.iter().map(|outcome| outcome.snapshot.clone()));
        let curve = joined_curve(&caches);
        let predicted = |ratio: fn(&CurvePoint) -> Option<f64>| {
            curve.iter().filter_map(|point| Some((point.capacity, ratio(point)?))).collect()
        };
        let actual: BTreeMap<_, _> = caches.iter().filter_map(|c| Some((c.capacity, c.miss_ratio.actual?))).collect();
        let label = |kind: &str| format!("{} {kind}", outcomes[0].label);
        add(label("actual"), tone, Mark::Dots, actual.into_iter().collect());
        add(label("reuse"), tone, Mark::REUSE, predicted(|point| point.reuse));
        add(label(&popularity_name(&caches[0])), tone, Mark::POPULARITY, predicted(|point| point.popularity));
    }
    let exact = || report.exact.iter().flatten();
    add(
        "exact LRU".to_owned(),
        Tone::Frame,
        Mark::Line(1.0),
        exact().map(|point| (point.capacity, point.lru)).collect(),
    );
    let belady = exact().filter_map(|point| Some((point.capacity, point.belady?))).collect();
    add("optimum (Belady)".to_owned(), Tone::Frame, Mark::Dashes(2), belady);
    all
}

/// One curve from those of a policy's caches: at each capacity, that of the cache that is nearest in size.
fn joined_curve(caches: &[Snapshot]) -> Vec<&CurvePoint> {
    let distance = |cache: &Snapshot, point: &CurvePoint| (point.capacity as f64 / cache.capacity as f64).ln().abs();
    let mut points = BTreeMap::new();
    for cache in caches {
        let is_nearest =
            |point: &&CurvePoint| caches.iter().all(|other| distance(cache, point) <= distance(other, point));
        points.extend(cache.curve.iter().filter(is_nearest).map(|point| (point.capacity, point)));
    }
    points.into_values().collect()
}
