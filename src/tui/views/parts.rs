//! The pieces that several views are made of.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Padding, Widget};

use crate::present::Figure;
use crate::present::format::known;
use crate::present::text::{clip, printable, wrap};
use crate::tui::state::State;
use crate::tui::theme::{self, FRAME, MUTED, PLAIN, STRONG};

/// Draws a box with a title above and a note below, and gives its inside.
pub fn panel(title: &str, note: &str, area: Rect, frame: &mut Buffer) -> Rect {
    let caption = |text: &str, style| match clip(text, usize::from(area.width.saturating_sub(6))) {
        text if text.is_empty() => Line::default(),
        text => Line::from(vec![Span::styled("─", FRAME), Span::styled(format!(" {text} "), style)]),
    };
    let block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(FRAME)
        .padding(Padding::horizontal(1))
        .title(caption(title, Style::reset().patch(STRONG)))
        .title_bottom(caption(note, MUTED).right_aligned());
    let inside = block.inner(area);
    block.render(area, frame);
    inside.intersection(area)
}

/// Cuts up to `rows` off the top of `area`.
pub fn take_top(area: &mut Rect, rows: u16) -> Rect {
    let top = Rect { height: rows.min(area.height), ..*area };
    (area.y, area.height) = (area.y + top.height, area.height - top.height);
    top
}

/// Cuts up to `rows` off the bottom of `area`.
pub fn take_bottom(area: &mut Rect, rows: u16) -> Rect {
    let height = rows.min(area.height);
    area.height -= height;
    Rect { y: area.bottom(), height, ..*area }
}

/// Divides `area` from left to right in these proportions.
pub fn columns<const N: usize>(area: Rect, shares: [u16; N]) -> [Rect; N] {
    Layout::horizontal(shares.map(Constraint::Fill)).areas(area)
}

/// Writes as many lines as fit.
pub fn write<'a>(lines: impl IntoIterator<Item = Line<'a>>, area: Rect, frame: &mut Buffer) {
    for (line, row) in lines.into_iter().zip(area.rows()) {
        line.render(row, frame);
    }
}

/// Writes lines from where the viewer has scrolled to, and gives a note on how many are out of sight.
pub fn scrolled<'a>(state: &State, lines: Vec<Line<'a>>, rows: u16) -> (impl Iterator<Item = Line<'a>>, String) {
    let last_start = lines.len().saturating_sub(rows.into());
    let first = state.scroll.get().min(last_start);
    state.scroll.set(first);
    let note = match last_start - first {
        0 => String::new(),
        1 => "1 more line: PgDn".to_owned(),
        below => format!("{below} more lines: PgDn"),
    };
    (lines.into_iter().skip(first), note)
}

/// Says in the middle of `area` why there is nothing else in it.
pub fn explain(reason: &str, mut area: Rect, frame: &mut Buffer) {
    let lines = wrap(reason, usize::from(area.width).min(72));
    let above = usize::from(area.height).saturating_sub(lines.len()) / 2;
    take_top(&mut area, above as u16);
    write(lines.into_iter().map(|line| Line::from(line).centered()), area, frame);
}

/// Wrapped small print.
pub fn remark(text: &str, columns: u16) -> impl Iterator<Item = Line<'static>> + use<> {
    wrap(text, columns.into()).into_iter().map(|line| Line::styled(line, MUTED))
}

/// A figure behind its label.
pub fn figure(figure: &Figure) -> Line<'static> {
    let label = if figure.label.is_empty() { String::new() } else { format!("{} ", printable(&figure.label)) };
    Line::from(vec![Span::styled(label, MUTED), Span::raw(printable(&figure.value).into_owned())])
}

/// Lays `items` out side by side, going on to a new line when one is full.
pub fn flow(items: impl IntoIterator<Item = Line<'static>>, columns: u16) -> Vec<Line<'static>> {
    let mut lines: Vec<Line<'_>> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.width() + 2 + item.width() <= columns.into() => {
                line.push_span("  ");
                line.spans.extend(item.spans);
            }
            _ => lines.push(item),
        }
    }
    lines
}

/// Writes `lines` at the top of `area`, at most `most` of them, and leaves the rest of it.
pub fn head(lines: Vec<Line<'_>>, most: u16, area: &mut Rect, frame: &mut Buffer) {
    let rows = lines.len().min(most.into()) as u16;
    write(lines, take_top(area, rows), frame);
}

/// A horizontal bar, `fraction` full.
pub fn meter(fraction: Option<f64>, columns: usize, style: Style) -> [Span<'static>; 2] {
    let fraction = known(fraction).unwrap_or(0.0).clamp(0.0, 1.0);
    let full = ((fraction * columns as f64).round() as usize).max(usize::from(fraction > 0.0)).min(columns);
    [Span::styled("■".repeat(full), style), Span::styled("·".repeat(columns - full), FRAME)]
}

/// An entry of a chart's legend.
pub fn legend(swatch: &'static str, figure: &Figure) -> Line<'static> {
    let mut line =
        Line::from(Span::styled(format!("{swatch} {}", figure.label), figure.tone.map_or(PLAIN, theme::tone)));
    if !figure.value.is_empty() {
        line.push_span(Span::styled(format!(" {}", figure.value), STRONG));
    }
    line
}
