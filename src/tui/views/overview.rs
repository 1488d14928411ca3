//! All caches in one table, above as much about the selected one as fits.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::parts::{meter, panel, take_top, write};
use super::{findings, pages};
use crate::present::findings::label;
use crate::present::format::{self, amount, percent};
use crate::present::text::{clip, clip_middle, pad, printable};
use crate::tui::feed::Row;
use crate::tui::order::SortBy;
use crate::tui::state::State;
use crate::tui::theme::{self, ACCENT, ACTUAL, EIGHTHS, GOOD, INVERSE, MUTED, PLAIN, POPULARITY, REUSE, STRONG};

/// The borders and the line of headings.
const TABLE_TRIM: u16 = 3;
const LEAST_CHART_ROWS: u16 = 8;
const LEAST_NAME: usize = 11;
/// From this width on, the top finding is told in its own sentence.
const SENTENCE_COLUMNS: usize = 56;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    Policy,
    Capacity,
    Rate,
    Fill,
    Gauge,
    Actual,
    Reuse,
    Popularity,
    Trend,
    Finding,
}

impl Column {
    fn heading(self) -> (&'static str, Option<SortBy>, Style) {
        match self {
            Self::Name => ("cache", Some(SortBy::Name), MUTED),
            Self::Policy => ("policy", None, MUTED),
            Self::Capacity => ("capacity", None, MUTED),
            Self::Rate => ("req/s", Some(SortBy::Rate), MUTED),
            Self::Fill => ("fill", Some(SortBy::Fill), MUTED),
            Self::Gauge => ("", None, MUTED),
            Self::Actual => ("actual", Some(SortBy::Actual), ACTUAL),
            Self::Reuse => ("reuse", Some(SortBy::Reuse), REUSE),
            Self::Popularity => ("popularity", Some(SortBy::Popularity), POPULARITY),
            Self::Trend => ("trend", None, MUTED),
            Self::Finding => ("finding", Some(SortBy::Finding), MUTED),
        }
    }

    /// Fills `width`: figures stand to the right, and text to the left.
    fn align(self, text: &str, width: usize) -> String {
        match self {
            Self::Name => pad(text, width),
            Self::Policy | Self::Finding => pad(&format!(" {text}"), width),
            // To the left, its heading would read as "popularity trend".
            Self::Trend => format!(" {text:^0$}", width.saturating_sub(1)),
            _ => format!("{text:>width$}"),
        }
    }
}

pub fn draw(state: &State, rows: &[Row<'_>], selected: usize, mut area: Rect, frame: &mut Buffer) {
    findings::summary(rows[selected].cache, &mut area, frame);
    // A long list takes the whole of a small screen, and half of a large one.
    let wanted = u16::try_from(rows.len()).unwrap_or(u16::MAX).saturating_add(TABLE_TRIM);
    let height = match area.height {
        height if wanted.saturating_add(LEAST_CHART_ROWS) <= height => wanted,
        height @ 36.. => height * 3 / 5,
        height => height,
    };
    table(state, rows, selected, take_top(&mut area, height), frame);
    pages::board(state, &rows[selected], area, frame);
}

fn table(state: &State, rows: &[Row<'_>], selected: usize, area: Rect, frame: &mut Buffer) {
    let title = match state.order.filter.as_str() {
        "" => "Caches and their miss ratios".to_owned(),
        filter => format!("Caches matching \"{filter}\": {} of {}", rows.len(), state.feed().rows().count()),
    };
    let mut inside = panel(&title, &format!("{}/{}", selected + 1, rows.len()), area, frame);
    let columns = layout(rows, inside.width.into(), state.feed().interval.is_some());
    write([headings(state, &columns)], take_top(&mut inside, 1), frame);

    let visible = usize::from(inside.height).max(1);
    let first = state.first_row.get().clamp((selected + 1).saturating_sub(visible), selected);
    let first = first.min(rows.len().saturating_sub(visible));
    state.first_row.set(first);
    for ((at, row), place) in rows.iter().enumerate().skip(first).zip(inside.rows()) {
        let mut line: Line<'_> = columns.iter().flat_map(|&(column, width)| cell(state, row, column, width)).collect();
        if at == selected {
            line.spans[0].style = ACCENT.patch(INVERSE);
            frame.set_string(place.x.saturating_sub(1), place.y, "▸", ACCENT);
        }
        write([line], place, frame);
    }
}

/// The columns that fit and their widths, the space before each included.
fn layout(rows: &[Row<'_>], width: usize, has_history: bool) -> Vec<(Column, usize)> {
    let names = rows.iter().map(|row| printable(&row.cache.name).width()).fold(6, usize::max) + 1;
    let policies = rows.iter().map(|row| format::policy(row.cache).width()).fold(6, usize::max).min(20) + 2;
    // Advice in bytes takes more letters, which the trend gives up.
    let for_bytes = if rows.iter().any(|row| row.cache.memory.is_some()) { 3 } else { 0 };
    // Each step widens a column, the most needed first.
    let steps = [
        (Column::Name, names.min(LEAST_NAME + 1)),
        (Column::Actual, 8),
        (Column::Reuse, 7),
        (Column::Popularity, 12),
        (Column::Rate, 7),
        (Column::Fill, 6),
        (Column::Finding, 15 + for_bytes),
        (Column::Trend, 9 - for_bytes),
        (Column::Name, names.min(28).saturating_sub(LEAST_NAME + 1)),
        (Column::Policy, policies),
        (Column::Capacity, 9),
        (Column::Trend, 8),
        (Column::Name, names.min(48).saturating_sub(28)),
        (Column::Gauge, if width >= 160 { 9 } else { 0 }),
        (Column::Trend, if width >= 160 { 8 } else { 0 }),
    ];
    let mut columns: Vec<(Column, usize)> = Vec::new();
    let mut left = width;
    for (column, more) in steps.into_iter().filter(|(column, _)| has_history || *column != Column::Trend) {
        let present = columns.iter_mut().find(|(present, _)| *present == column);
        let more = if present.is_some() || column == Column::Name { more.min(left) } else { more };
        match present {
            Some((_, width)) => *width += more,
            None if column == Column::Name || (1..=left).contains(&more) => columns.push((column, more)),
            None => continue,
        }
        left -= more;
    }
    columns.sort_by_key(|(column, _)| *column as u8);
    if let Some((Column::Finding, width)) = columns.last_mut() {
        *width += left;
    }
    columns
}

fn headings(state: &State, columns: &[(Column, usize)]) -> Line<'static> {
    let heading = |&(column, width): &(Column, usize)| match column.heading() {
        (name, sort, style) if sort == Some(state.order.by) => {
            let arrow = if state.order.ascending() { '▴' } else { '▾' };
            let style = if style == MUTED { style.fg(Color::Reset) } else { style };
            Span::styled(column.align(&format!("{name}{arrow}"), width), style.patch(STRONG))
        }
        (name, _, style) => Span::styled(column.align(name, width), style),
    };
    columns.iter().map(heading).collect()
}

fn cell(state: &State, row: &Row<'_>, column: Column, width: usize) -> Vec<Span<'static>> {
    let cache = row.cache;
    let room = width.saturating_sub(1);
    let (text, style) = match column {
        Column::Name => (clip_middle(&cache.name, room), PLAIN),
        Column::Policy => (clip(&format::policy(cache), room), MUTED),
        Column::Capacity => (format::short_size(cache, cache.capacity), PLAIN),
        Column::Rate => (amount(row.past.rate), PLAIN),
        Column::Fill => (format::fill_percent(cache), PLAIN),
        Column::Gauge => return [Span::raw(" ")].into_iter().chain(meter(format::fill(cache), room, GOOD)).collect(),
        Column::Actual => (percent(cache.miss_ratio.actual), ACTUAL.patch(STRONG)),
        Column::Reuse => (percent(cache.miss_ratio.reuse), REUSE),
        Column::Popularity => (format::popularity(cache), POPULARITY),
        Column::Trend => (sparkline(state, row, room), ACTUAL),
        Column::Finding => cache.findings.first().map_or((String::new(), PLAIN), |finding| {
            let (sign, style) = theme::severity(finding.severity);
            let text = if room >= SENTENCE_COLUMNS { &finding.message } else { &label(cache, finding) };
            (clip(&format!("{sign} {text}"), room), style)
        }),
    };
    vec![Span::styled(column.align(&text, width), style)]
}

/// The actual miss ratio over the charts' time span, from 0 to its own peak.
fn sparkline(state: &State, row: &Row<'_>, columns: usize) -> String {
    let seconds = (state.span() / columns as f64).max(state.feed().interval.unwrap_or(0.0) * 1.5);
    // Slots are fixed in time, so that the line moves along instead of flickering.
    let slot = |time: f64| (time / seconds) as usize;
    let newest = slot(state.feed().received);
    let mut sums = vec![(0.0, 0.0); columns];
    for tick in row.past.ticks.iter().rev().filter(|tick| tick.actual.is_finite()) {
        let Some((sum, count)) = sums.get_mut(newest.saturating_sub(slot(tick.time))) else { break };
        (*sum, *count) = (*sum + tick.actual, *count + 1.0);
    }
    let means = sums.iter().rev().map(|(sum, count)| sum / count);
    let peak = means.clone().fold(0.001, f32::max);
    means.map(|mean| if mean.is_nan() { ' ' } else { EIGHTHS[((mean / peak * 6.0).round() as usize).min(6)] }).collect()
}
