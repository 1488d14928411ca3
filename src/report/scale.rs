//! What an axis spans, and the round numbers on it.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::present::chart::Unit;

#[derive(Clone)]
pub(super) struct Scale {
    unit: Unit,
    span: Range<f64>,
    ticks: Vec<f64>,
}

impl Scale {
    /// One that holds all `values`, with at most so many labels.
    pub fn around(unit: Unit, values: impl Iterator<Item = f64>, labels: usize) -> Self {
        let (least, most) =
            values.fold((f64::MAX, 0.0_f64), |(least, most), value| (least.min(value), most.max(value)));
        let round = || (-6..21).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)));
        if matches!(unit, Unit::Entries | Unit::Bytes | Unit::Lifetime) {
            let least = least.min(most).max(if unit == Unit::Lifetime { 1e-9 } else { 1.0 });
            let span = least..most.max(4.0 * least);
            let within = |tick: &f64| (span.start..=span.end * 1.001).contains(tick);
            let first = if unit == Unit::Lifetime { least } else { 1.0 };
            let mut ticks = Vec::from_iter((0..65).map(|power| first * f64::from(power).exp2()).filter(within));
            if unit == Unit::Entries {
                ticks = round().filter(within).collect();
                if ticks.len() > labels {
                    ticks = round().step_by(3).filter(within).collect();
                }
            }
            let stride = ticks.len().div_ceil(if unit == Unit::Bytes { labels * 2 / 3 } else { labels }).max(1);
            return Self { unit, span, ticks: ticks.into_iter().step_by(stride).collect() };
        }
        let most = most.max(if unit == Unit::Share { 1e-3 } else { 1.0 });
        let times = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0];
        let steps = if unit == Unit::Time {
            times.into_iter().chain(round().skip(18).map(|hours| hours * 3600.0)).collect()
        } else {
            Vec::from_iter(round())
        };
        let step = steps.into_iter().find(|step| step * (labels - 1) as f64 >= most * 0.999).unwrap_or(most);
        let end = if unit == Unit::Share { (most / step - 1e-9).ceil() * step } else { most };
        let ticks = (0..=labels).map(|number| number as f64 * step).filter(|&tick| tick <= end * 1.001).collect();
        Self { unit, span: 0.0..end, ticks }
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        let Range { start, end } = self.span;
        let share = if start > 0.0 { (value / start).ln() / (end / start).ln() } else { value / end };
        from + (share.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<H: KeyPointHint>(&self, hint: H) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.span.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, &value: &f64) -> String {
        self.unit.label(value)
    }
}
