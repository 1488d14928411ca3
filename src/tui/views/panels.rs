//! The panels of `present` as lines on the screen.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::parts::{explain, figure, flow, meter, panel, remark, scrolled, write};
use crate::plain::table::{self, Kind};
use crate::present::text::{clip, pad, wrap};
use crate::present::{Block, Figure, Panel, Role, Table};
use crate::tui::state::State;
use crate::tui::theme::{self, ACCENT, MUTED, PLAIN, STRONG};

/// Bars are left out where they would be shorter, and never drawn longer.
const BAR_COLUMNS: (usize, usize) = (4, 48);
/// From so many figures on, they stand in columns.
const MANY_FIGURES: usize = 5;

/// One panel in a box of its own.
pub fn boxed(content: &Panel, area: Rect, frame: &mut Buffer) {
    let inside = panel(&content.title, &content.note, area, frame);
    match &content.blocks[..] {
        [Block::Lacking(why)] => explain(why, inside, frame),
        _ => write(lines(content, inside.width), inside, frame),
    }
}

/// Several panels in one box that scrolls, followed by some small print.
pub fn listed(state: &State, title: &str, panels: &[Panel], remarks: &[String], area: Rect, frame: &mut Buffer) {
    let columns = area.width.saturating_sub(4);
    let titled = |content: &Panel| {
        let title = wrap(&content.title, columns.into()).into_iter().map(|text| Line::from(Span::styled(text, ACCENT)));
        let note = (!content.note.is_empty()).then(|| Line::from(Span::styled(content.note.clone(), MUTED)));
        [flow(title.chain(note), columns), lines(content, columns)].concat()
    };
    let small_print = Vec::from_iter(remarks.iter().flat_map(|text| remark(text, columns)));
    let sections = Vec::from_iter(panels.iter().map(titled).chain([small_print]).filter(|lines| !lines.is_empty()));
    let (lines, note) = scrolled(state, sections.join(&Line::default()), area.height.saturating_sub(2));
    write(lines, panel(title, &note, area, frame), frame);
}

fn lines(content: &Panel, columns: u16) -> Vec<Line<'static>> {
    let block = |block: &Block| match block {
        Block::Figures(figures) if figures.len() >= MANY_FIGURES => grid(figures, columns),
        Block::Figures(figures) => flow(figures.iter().map(figure), columns),
        Block::Table(table) => rows(table, columns.into()),
        Block::Chart(_) => Vec::new(),
        Block::Remark(text) | Block::Lacking(text) => remark(text, columns).collect(),
    };
    content.blocks.iter().flat_map(block).collect()
}

/// Figures down as many columns as fit.
fn grid(figures: &[Figure], columns: u16) -> Vec<Line<'static>> {
    let width = figures.iter().map(|one| one.label.width() + 1 + one.value.width()).max().unwrap_or(0);
    let across = ((usize::from(columns) + 2) / (width + 2)).clamp(1, 3);
    let down = figures.len().div_ceil(across);
    let cell = |one: &Figure| figure(&Figure::new(pad(&one.label, width - one.value.width() - 1), &one.value));
    (0..down).flat_map(|row| flow(figures.iter().skip(row).step_by(down).map(cell), u16::MAX)).collect()
}

fn rows(table: &Table, columns: usize) -> Vec<Line<'static>> {
    let margin = if table.rows.iter().any(|row| row.is_own) { 2 } else { 0 };
    let room = columns.saturating_sub(margin);
    // A box has few lines, so a long label is cut and does not get one of its own.
    let mut table = table.clone();
    if table.columns.first().is_some_and(|column| column.role == Role::Label) {
        for row in &mut table.rows {
            row.cells[0] = clip(&row.cells[0], room * 2 / 3);
        }
    }
    let lines = table::lines(&table, room);
    let used = lines.iter().map(|line| line.text.width()).max().unwrap_or(0);
    let length = room.saturating_sub(used + 1).min(BAR_COLUMNS.1);
    let longest = table.longest_bar();
    let styled = |line: table::Line| {
        let Kind::Row(place) = line.kind else {
            let style = if line.kind == Kind::Heading { MUTED } else { PLAIN };
            return Line::styled(pad("", margin) + &line.text, style);
        };
        let row = &table.rows[place];
        let (mark, style) = if row.is_own { ("▸", STRONG) } else { ("", PLAIN) };
        let mut spans = vec![Span::styled(pad(mark, margin), ACCENT), Span::styled(pad(&line.text, used + 1), style)];
        if let Some(bar) = row.bar.filter(|_| length >= BAR_COLUMNS.0) {
            spans.extend(meter(Some(bar.share / longest), length, theme::tone(bar.tone)));
        }
        Line::from(spans)
    };
    lines.into_iter().map(styled).collect()
}
