//! Charts in Braille dots, with linear or logarithmic axes whose labels stand at their values.
//!
//! Ratatui's own chart spaces labels evenly, which misplaces round numbers on a log axis.

use std::collections::HashMap;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

use super::theme::{EIGHTHS, FRAME, MUTED};
use crate::present::chart::Unit;
use crate::present::format::amount;
use crate::present::text::clip;

/// The bit of each dot in a Braille cell, by column and then by row from the top.
const DOTS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
/// What fills the cells under an area's line. It is sparse, so that lines stand out from it.
const SHADE: char = '⠡';
const LABEL_COLUMNS: u16 = 4;

#[derive(Debug)]
pub(super) struct Axis {
    min: f64,
    max: f64,
    log: bool,
    /// Where labels would collide, the earlier ones win.
    ticks: Vec<(f64, String)>,
}

impl Axis {
    pub fn linear(min: f64, max: f64, ticks: Vec<(f64, String)>) -> Self {
        Self { min, max, log: false, ticks }
    }

    /// From 0 to above all of `shares`, for a chart of `height` rows with its axes. Its labels are round and a whole
    /// number of rows apart.
    pub fn percent(shares: impl Iterator<Item = f64>, height: u16) -> Self {
        let highest = shares.filter(|share| share.is_finite()).fold(0.0, f64::max);
        let highest = if highest > 0.0 { (highest * 1.03).clamp(0.001, 1.0) } else { 1.0 };
        let rows = height.saturating_sub(2).max(1);
        // Any wider, and there would be room for only one label above 0.
        let widest = ((rows - 1) / 2).max(1);
        let spacings = (rows / 12 + 2).min(widest)..=widest;
        let steps = [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0];
        let tops =
            spacings.flat_map(|apart| steps.map(|step| (step * (f64::from(rows) - 0.25) / f64::from(apart), step)));
        let (top, step) =
            tops.filter(|(top, _)| *top >= highest).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, 1.0));
        let ticks = (0..).map(|at| f64::from(at) * step).take_while(|at| *at <= top.min(1.0));
        Self::linear(0.0, top, ticks.map(|at| (at, Unit::Share.label(at))).collect())
    }

    /// A log axis over the positive `values`, labelled at round numbers.
    pub fn log(values: impl Iterator<Item = f64>, multiples: &[f64], label: fn(f64) -> String) -> Self {
        let values = values.filter(|value| value.is_normal() && *value > 0.0);
        let (min, max) = values.fold((f64::MAX, 0.0), |(min, max), value| (value.min(min), value.max(max)));
        let (min, max) = if min > max { (1.0, 10.0) } else { (min, max.max(min * 2.0)) };
        let round = |multiple| (-12..20).map(move |power| multiple * 10f64.powi(power));
        let ticks = multiples.iter().flat_map(round).filter(|tick| (min..=max).contains(tick));
        Self { min, max, log: true, ticks: ticks.map(|tick| (tick, label(tick))).collect() }
    }

    /// A log axis of counts.
    pub fn counts(values: impl Iterator<Item = u64>) -> Self {
        Self::log(values.map(|value| value as f64), &[1.0, 5.0, 2.0], amount)
    }

    /// A log axis of capacities. Bytes are labelled at powers of two, and first at those of four.
    pub fn capacities(unit: Unit, values: impl Iterator<Item = f64>) -> Self {
        let mut axis = Self::log(values, &[1.0, 5.0, 2.0], amount);
        if unit == Unit::Bytes {
            let powers = (0..64).step_by(2).chain((1..64).step_by(2)).map(|power| f64::from(power).exp2());
            let within = powers.filter(|tick| (axis.min..=axis.max).contains(tick));
            axis.ticks = within.map(|tick| (tick, unit.label(tick))).collect();
        }
        axis
    }

    /// Where `value` lies from 0 to 1, or outside that if it is off the axis.
    fn fraction(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.log { value.ln() } else { value };
        (scale(value) - scale(self.min)) / (scale(self.max) - scale(self.min))
    }

    /// The nearest of `dots` places. Off the axis is at its end.
    fn dot(&self, value: f64, dots: u32) -> Option<u32> {
        let fraction = self.fraction(value);
        fraction.is_finite().then(|| (fraction.clamp(0.0, 1.0) * f64::from(dots - 1)).round() as u32)
    }
}

/// How a series is drawn. Each has its own shape, so that colour is never needed to tell them apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stroke {
    Area,
    Solid,
    Dashed,
}

impl Stroke {
    /// A short stroke for a legend.
    pub fn swatch(self, ascii: bool) -> &'static str {
        match (self, ascii) {
            (Self::Area, false) => "⠩⠩",
            (Self::Solid, false) => "⠒⠒",
            (Self::Dashed, false) => "⠂⠐",
            (Self::Area, true) => "::",
            (Self::Solid, true) => "**",
            (Self::Dashed, true) => "oo",
        }
    }
}

/// The dots that are set in a cell, and the lines that pass through it.
type Ink = (u8, Vec<(Stroke, Style)>);

pub(super) struct Plot<'a> {
    frame: &'a mut Buffer,
    /// The cells inside the axes. Never empty.
    area: Rect,
    x: Axis,
    y: Axis,
    ascii: bool,
    inked: HashMap<(u16, u16), Ink>,
}

impl<'a> Plot<'a> {
    /// Draws the axes, if `area` has room for a chart.
    pub fn new(frame: &'a mut Buffer, area: Rect, x: Axis, y: Axis, ascii: bool) -> Option<Self> {
        let labels = y.ticks.iter().map(|(_, label)| label.width() as u16).fold(LABEL_COLUMNS, u16::max);
        let (width, height) = (area.width.checked_sub(labels + 1)?, area.height.checked_sub(2)?);
        let inside = Rect::new(area.x + labels + 1, area.y, width, height);
        let mut plot =
            (width >= 4 && height >= 1).then(|| Self { frame, area: inside, x, y, ascii, inked: HashMap::new() })?;
        plot.draw_y_axis(area.x);
        plot.draw_x_axis(area.x);
        Some(plot)
    }

    fn draw_y_axis(&mut self, left: u16) {
        let line = self.area.x - 1;
        for row in self.area.top()..self.area.bottom() {
            let tick = self.y.ticks.iter().find(|(value, _)| self.row(*value) == Some(row));
            self.frame.set_string(line, row, if tick.is_some() { "┤" } else { "│" }, FRAME);
            if let Some((_, label)) = tick {
                self.frame.set_string(left, row, format!("{label:>0$}", usize::from(line - left)), MUTED);
            }
        }
    }

    fn draw_x_axis(&mut self, left: u16) {
        let row = self.area.bottom();
        self.frame.set_string(self.area.x - 1, row, format!("└{}", "─".repeat(self.area.width.into())), FRAME);
        let mut taken: Vec<(u16, u16)> = Vec::new();
        for (value, label) in &self.x.ticks {
            let Some(column) = self.column(*value) else { continue };
            let width = label.width() as u16;
            let start = column.saturating_sub(width / 2).min(self.area.right().saturating_sub(width));
            if start >= left && taken.iter().all(|&(from, to)| start > to + 1 || start + width + 1 < from) {
                taken.push((start, start + width));
                self.frame.set_string(column, row, "┬", FRAME);
                self.frame.set_string(start, row + 1, label, MUTED);
            }
        }
    }

    /// The screen column of `x`.
    fn column(&self, x: f64) -> Option<u16> {
        Some(self.area.x + (self.x.dot(x, u32::from(self.area.width) * 2)? / 2) as u16)
    }

    fn row(&self, y: f64) -> Option<u16> {
        Some(self.area.bottom() - 1 - (self.y.dot(y, u32::from(self.area.height) * 4)? / 4) as u16)
    }

    /// Joins the points. One that is not finite breaks the line.
    pub fn series(&mut self, points: impl Iterator<Item = (f64, f64)>, stroke: Stroke, style: Style) {
        let (width, height) = (u32::from(self.area.width) * 2, u32::from(self.area.height) * 4);
        let mut path = Vec::new();
        let mut previous = None;
        for (x, y) in points {
            let point = self.x.dot(x, width).zip(self.y.dot(y, height));
            path.extend(point.into_iter().flat_map(|point| segment(previous.unwrap_or(point), point)));
            previous = point;
        }
        path.dedup();

        if stroke == Stroke::Area {
            let below = path.iter().flat_map(|&(x, y)| (0..y / 4).map(move |row| (x, row * 4)));
            for (x, y) in below {
                let cell = self.cell(x, y);
                self.frame[cell].set_char(if self.ascii { ':' } else { SHADE }).set_style(style);
            }
        }
        let mut cells: HashMap<(u16, u16), u8> = HashMap::new();
        for (step, &(x, y)) in path.iter().enumerate() {
            // A gap between dashes still clears the shade, in which the dashes would be lost.
            let dots = cells.entry(self.cell(x, y)).or_default();
            if stroke != Stroke::Dashed || step % 6 < 4 {
                *dots |= DOTS[x as usize % 2][3 - y as usize % 4];
            }
        }
        cells.into_iter().for_each(|(cell, dots)| self.ink(cell, dots, stroke, style));
    }

    fn cell(&self, x: u32, y: u32) -> (u16, u16) {
        (self.area.x + (x / 2) as u16, self.area.bottom() - 1 - (y / 4) as u16)
    }

    /// A cell has one colour, so lines that run together take turns, and none hides another. A dashed line has its
    /// turns in its gaps too, or they might all fall there.
    fn ink(&mut self, cell: (u16, u16), dots: u8, stroke: Stroke, style: Style) {
        let (all_dots, lines) = self.inked.entry(cell).or_default();
        *all_dots |= dots;
        lines.push((stroke, style));
        let (stroke, style) = lines[usize::from(cell.0) % lines.len()];
        let glyph = match *all_dots {
            0 => None,
            _ if self.ascii => stroke.swatch(true).chars().next(),
            dots => char::from_u32(0x2800 + u32::from(dots)),
        };
        self.frame[cell].set_char(glyph.unwrap_or(' ')).set_style(style);
    }

    /// Names the stretch from `x.0` to `x.1`, on the line of the x axis.
    pub fn caption(&mut self, x: (f64, f64), name: &str, style: Style) {
        let Some((from, to)) = self.column(x.0).zip(self.column(x.1)) else { return };
        let room = usize::from(to.saturating_sub(from + 1));
        if room >= name.width().min(4) {
            self.frame.set_string(from + 1, self.area.bottom(), clip(name, room), style);
        }
    }

    /// A vertical line behind the series, with a label to its right as high up as there is room.
    pub fn rule(&mut self, x: f64, glyph: &str, label: &str, style: Style) {
        let Some(column) = self.column(x) else { return };
        let rows = self.area.top()..self.area.bottom();
        for row in rows.clone() {
            if self.frame[(column, row)].symbol() == " " {
                self.frame.set_string(column, row, glyph, style);
            }
        }
        let end = (column + 1).saturating_add(label.width() as u16);
        let free = |row: &u16| (column + 1..end).all(|column| self.frame[(column, *row)].symbol() == " ");
        if end <= self.area.right()
            && let Some(row) = rows.take(3).find(free)
        {
            self.frame.set_string(column + 1, row, label, style);
        }
    }

    /// One glyph over the series.
    pub fn mark(&mut self, x: f64, y: f64, glyph: &str, style: Style) {
        if let Some(cell) = self.column(x).zip(self.row(y)) {
            self.frame[cell].set_symbol(glyph).set_style(style);
        }
    }

    /// A bar from the bottom up to `y`, in the cells between those of `x.0` and `x.1`, which stay as gaps.
    pub fn bar(&mut self, x: (f64, f64), y: f64, style: Style) {
        let Some((from, to)) = self.column(x.0).zip(self.column(x.1)) else { return };
        let eighths = (self.y.fraction(y).clamp(0.0, 1.0) * f64::from(self.area.height) * 8.0).ceil() as usize;
        for (level, row) in (self.area.top()..self.area.bottom()).rev().enumerate().take(eighths.div_ceil(8)) {
            for column in if to > from + 1 { from + 1..to } else { from..from + 1 } {
                self.frame[(column, row)].set_char(EIGHTHS[(eighths - level * 8).min(8) - 1]).set_style(style);
            }
        }
    }
}

/// The dots from one to another, both included.
fn segment(from: (u32, u32), to: (u32, u32)) -> impl Iterator<Item = (u32, u32)> {
    let steps = from.0.abs_diff(to.0).max(from.1.abs_diff(to.1)).max(1);
    (0..=steps).map(move |step| {
        let between = |from: u32, to: u32| {
            (f64::from(from) + (f64::from(to) - f64::from(from)) * f64::from(step) / f64::from(steps)).round() as u32
        };
        (between(from.0, to.0), between(from.1, to.1))
    })
}
