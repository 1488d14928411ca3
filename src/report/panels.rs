//! Panels as HTML.

use maud::{Markup, PreEscaped, html};

use super::svg;
use crate::present::chart::{Chart, Mark};
use crate::present::text::printable;
use crate::present::{Block, Panel, Role, Table};

/// What panels that stand side by side share, so that they can be compared.
#[derive(Default)]
struct Scale {
    reach: Vec<(f64, f64)>,
    longest_bar: f64,
}

impl Scale {
    fn of<'a>(panels: impl Iterator<Item = &'a Panel>) -> Self {
        let mut scale = Self::default();
        for block in panels.flat_map(|panel| &panel.blocks) {
            match block {
                Block::Chart(chart) => scale.reach.extend(chart.points().chain(chart.reach.iter().copied())),
                Block::Table(table) => scale.longest_bar = scale.longest_bar.max(table.longest_bar()),
                Block::Figures(_) | Block::Remark(_) | Block::Lacking(_) => {}
            }
        }
        scale
    }
}

/// One topic of each run on the same scale, each given with the run's role. It is empty if no run has the topic.
pub(super) fn row(panels: &[(&str, Option<Panel>)]) -> Markup {
    let present = || panels.iter().filter_map(|(_, panel)| panel.as_ref());
    let Some(first) = present().next() else { return html! {} };
    let scale = Scale::of(present());
    html! { @for (role, panel) in panels { section {
        @let heading = panel.as_ref().unwrap_or(first);
        h3 { span.muted { (role) } (printable(&heading.title)) " " small.muted { (printable(&heading.note)) } }
        @match panel {
            Some(panel) => (blocks(panel, &scale)),
            None => p.muted { "This run has none." },
        }
    } } }
}

/// The content of a panel that stands alone.
pub(super) fn content(panel: &Panel) -> Markup {
    blocks(panel, &Scale::of([panel].into_iter()))
}

fn blocks(panel: &Panel, scale: &Scale) -> Markup {
    html! { @for block in &panel.blocks { @match block {
        Block::Figures(figures) => p.figures { @for one in figures {
            span { span.muted { (printable(&one.label)) } " " (printable(&one.value)) } " "
        } },
        Block::Table(content) => (table(content, scale.longest_bar, |_, text| html! { (printable(text)) })),
        Block::Chart(chart) => (figure(&Chart { reach: scale.reach.clone(), ..chart.clone() })),
        Block::Remark(text) | Block::Lacking(text) => p.muted { (printable(text)) },
    } } }
}

/// `name` writes the first cell of the row at each place.
pub(super) fn table(table: &Table, longest_bar: f64, name: impl Fn(usize, &str) -> Markup) -> Markup {
    let has_bars = table.longest_bar() > 0.0;
    html! { div.scroll { table.bars[has_bars] {
        @if table.has_heading() { tr {
            @for column in &table.columns { th.words[column.role == Role::Words] { (printable(&column.title)) } }
            @if has_bars { th.bar {} }
        } }
        @for (place, row) in table.rows.iter().enumerate() { tr.own[row.is_own] {
            td { (name(place, &row.cells[0])) @if row.is_own { span.muted { " now" } } }
            @for (cell, column) in row.cells.iter().zip(&table.columns).skip(1) {
                td.words[column.role == Role::Words] { (printable(cell)) }
            }
            @if has_bars { td.bar { @if let Some(bar) = row.bar {
                div style=(format!("width:{:.1}%;background:{}", 100.0 * bar.share / longest_bar, bar.tone.hex())) {}
            } } }
        } }
    } } }
}

fn figure(chart: &Chart) -> Markup {
    html! { figure {
        (PreEscaped(svg::inline(chart)))
        figcaption { @for series in chart.series.iter().rev().filter(|series| series.mark != Mark::Area) {
            span {
                i.dots[series.mark == Mark::Dots].dashed[matches!(series.mark, Mark::Dashes(_))]
                    style={ "color:" (series.tone.hex()) } {}
                (printable(&series.label))
            } " "
        } }
    } }
}
