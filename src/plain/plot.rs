//! Miss-ratio curves in ASCII, on a log axis of capacities.

use crate::present::Tone;
use crate::present::chart::{Chart, Mark, Series, Unit};

/// With so many steps from bottom to top, every other row is at a round share.
const STEPS: usize = 10;
/// The labels of the shares, and the axis.
const MARGIN: usize = 6;
const TOPS: [f64; 10] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.4, 0.5, 0.75, 1.0];
/// For the lines, in the order of their series.
const GLYPHS: [char; 7] = ['*', 'o', 'x', '#', '=', '%', '~'];
const MEASURED: char = '@';

/// The lines of the plot, and the entries of its legend. There are none if there is no curve.
pub(super) fn draw(chart: &Chart, width: usize) -> (Vec<String>, Vec<String>) {
    let (dots, lines): (Vec<_>, Vec<_>) =
        chart.series.iter().filter(|series| series.mark != Mark::Area).partition(|series| series.mark == Mark::Dots);
    let places = chart.points().map(|(x, _)| x.max(1.0).log2());
    let (least, most) = places.fold((f64::MAX, 0.0), |(least, most), x| (x.min(least), x.max(most)));
    if lines.is_empty() || least >= most {
        return Default::default();
    }
    let highest = chart.points().map(|(_, y)| y).fold(0.0, f64::max);
    let top = TOPS.into_iter().find(|&top| top >= highest).unwrap_or(1.0);
    let mut canvas = Canvas { cells: vec![vec![' '; width - MARGIN]; STEPS + 1], least, most, top };

    let mut legend = Vec::new();
    for (series, glyph) in lines.into_iter().zip(GLYPHS.into_iter().cycle()) {
        let glyph = if series.tone == Tone::Frame && matches!(series.mark, Mark::Dashes(_)) { '.' } else { glyph };
        canvas.line(series, glyph);
        legend.push(format!("{glyph} {}", series.label));
    }
    for &(x, y) in dots.iter().flat_map(|series| &series.stretches).flatten() {
        canvas.set(canvas.column(x), y, MEASURED);
    }
    legend.extend((!dots.is_empty()).then(|| format!("{MEASURED} actual")));
    (canvas.with_axes(chart.unit), legend)
}

struct Canvas {
    /// From the bottom row up.
    cells: Vec<Vec<char>>,
    /// The ends of the axis of capacities, as powers of two.
    least: f64,
    most: f64,
    top: f64,
}

impl Canvas {
    fn column(&self, x: f64) -> usize {
        let along = (x.max(1.0).log2() - self.least) / (self.most - self.least);
        (along * (self.cells[0].len() - 1) as f64).round() as usize
    }

    fn set(&mut self, column: usize, y: f64, glyph: char) {
        self.cells[((y / self.top * STEPS as f64).round() as usize).min(STEPS)][column] = glyph;
    }

    fn line(&mut self, series: &Series, glyph: char) {
        for stretch in &series.stretches {
            for (from, to) in stretch.iter().zip(stretch.iter().skip(1).chain(stretch.last())) {
                let (first, last) = (self.column(from.0), self.column(to.0));
                for column in first..=last {
                    let along = (column - first) as f64 / (last - first).max(1) as f64;
                    self.set(column, from.1 + (to.1 - from.1) * along, glyph);
                }
            }
        }
    }

    fn with_axes(&self, unit: Unit) -> Vec<String> {
        let row = |(step, cells): (usize, &Vec<char>)| {
            let label =
                if step % 2 == 0 { Unit::Share.label(self.top * step as f64 / STEPS as f64) } else { String::new() };
            format!("{label:>0$}|{1}", MARGIN - 1, String::from_iter(cells)).trim_end().to_owned()
        };
        let mut axis = vec!['-'; self.cells[0].len()];
        let mut labels = String::new();
        for tick in self.ticks(unit) {
            let (column, label) = (self.column(tick), unit.label(tick));
            let start = (MARGIN + column).saturating_sub(label.len() / 2).min(MARGIN + axis.len() - label.len());
            if start > labels.len() + 1 {
                axis[column] = '+';
                labels = format!("{labels:start$}{label}");
            }
        }
        let axis = format!("{:>MARGIN$}{}", "+", String::from_iter(axis));
        self.cells.iter().enumerate().rev().map(row).chain([axis, labels]).collect()
    }

    /// The round capacities on the axis, ascending.
    fn ticks(&self, unit: Unit) -> Vec<f64> {
        let mut ticks = match unit {
            Unit::Bytes => Vec::from_iter((0..64).map(|power| f64::from(power).exp2())),
            _ => (0..20).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power))).collect(),
        };
        ticks.retain(|tick| (self.least..=self.most).contains(&tick.log2()));
        ticks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_stands_at_the_labels_of_its_capacity_and_its_ratio() {
        let curve = Series::new("reuse", Tone::Reuse, Mark::REUSE, [(100.0, 1.0), (1e3, 0.4), (1e4, 0.0)]);
        let measured = Series::new("actual", Tone::Actual, Mark::Dots, [(1e3, 0.4)]);
        let (lines, legend) = draw(&Chart::new("", Unit::Entries, "", vec![curve, measured]), 40);
        let row = lines.iter().find(|line| line.contains('@')).unwrap();
        assert!(row.starts_with("  40%|") && lines.iter().all(|line| line.len() <= 40), "{lines:#?}");
        assert_eq!(row.find('@'), lines.last().unwrap().find("1k").map(|start| start + 1), "{lines:#?}");
        assert_eq!(legend, ["* reuse", "@ actual"]);
    }
}
