//! Miss ratios as series on common axes.

use super::format::{amount, bytes, clock, duration, short};
use super::tone::Tone;

/// What an axis measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// A capacity, on a log scale.
    Entries,
    /// A capacity in bytes, on a log scale with powers of two for round numbers.
    Bytes,
    /// A lifetime, on a log scale that doubles from its least value.
    Lifetime,
    /// Seconds into a run.
    Time,
    /// Requests into a trace.
    Requests,
    /// A share.
    Share,
}

impl Unit {
    /// A place on an axis of this unit, in few letters.
    pub fn label(self, value: f64) -> String {
        match self {
            Self::Entries | Self::Requests => amount(value),
            Self::Bytes => bytes(value as u64),
            Self::Lifetime => duration(value),
            Self::Time => clock(value),
            Self::Share => short(100.0 * value) + "%",
        }
    }
}

/// How a series is drawn. Each has its own shape, so that colour is never needed to tell them apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// A dot at each point.
    Dots,
    /// A line of this width.
    Line(f64),
    /// A line with dashes of this length.
    Dashes(i32),
    /// A shaded outline.
    Area,
}

impl Mark {
    /// That of the `reuse` prediction.
    pub const REUSE: Self = Self::Line(2.5);
    /// That of the `popularity` prediction.
    pub const POPULARITY: Self = Self::Dashes(7);
}

/// Points of one kind.
#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the legend.
    pub label: String,
    /// Its colour.
    pub tone: Tone,
    /// How it is drawn.
    pub mark: Mark,
    /// Places and miss ratios. Nothing is drawn between two stretches.
    pub stretches: Vec<Vec<(f64, f64)>>,
}

impl Series {
    /// One without gaps.
    pub fn new(label: &str, tone: Tone, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.to_owned(), tone, mark, stretches: vec![points.into_iter().collect()] }
    }

    /// `reuse` within the band of its uncertainty, from places with both, and `actual` at the place that was measured.
    pub(super) fn predicted(
        points: impl Iterator<Item = (f64, Option<f64>, Option<f64>)>,
        measured: Option<(f64, f64)>,
    ) -> [Self; 3] {
        let points = Vec::from_iter(points.filter_map(|(x, ratio, doubt)| Some((x, ratio?, doubt.unwrap_or(0.0)))));
        let edge = |side: f64| points.iter().map(move |&(x, ratio, doubt)| (x, (ratio + side * doubt).clamp(0.0, 1.0)));
        [
            Self::new("", Tone::Reuse, Mark::Area, edge(1.0).chain(edge(-1.0).rev())),
            Self::new("reuse", Tone::Reuse, Mark::REUSE, points.iter().map(|&(x, ratio, _)| (x, ratio))),
            Self::new("actual", Tone::Actual, Mark::Dots, measured),
        ]
    }
}

/// Series on common axes.
#[derive(Clone, Debug)]
pub struct Chart {
    /// What it shows, for a screen reader.
    pub title: String,
    /// What the places measure.
    pub unit: Unit,
    /// The same in words.
    pub x_title: String,
    /// Later ones lie on top, and dots on top of all.
    pub series: Vec<Series>,
    /// Points that the axes reach too, such as those of a chart beside it.
    pub reach: Vec<(f64, f64)>,
}

impl Chart {
    /// One of those `series` that have points which can be drawn.
    pub fn new(title: &str, unit: Unit, x_title: &str, mut series: Vec<Series>) -> Self {
        for one in &mut series {
            for stretch in &mut one.stretches {
                stretch.retain(|(x, y)| (0.0..1e20).contains(x) && (0.0..=1.0).contains(y));
            }
            one.stretches.retain(|stretch| !stretch.is_empty());
        }
        series.retain(|one| !one.stretches.is_empty());
        Self { title: title.to_owned(), unit, x_title: x_title.to_owned(), series, reach: Vec::new() }
    }

    /// The points of all its series.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.series.iter().flat_map(|series| &series.stretches).flatten().copied()
    }
}
