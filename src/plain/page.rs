//! Paragraphs, tables and panels as lines of one width.

use unicode_width::UnicodeWidthStr;

use super::{plot, table};
use crate::present::chart::Chart;
use crate::present::text::{pad, printable, wrap};
use crate::present::{Block, Figure, Panel, Table};

/// Plain text is never wider, since long lines are hard to read.
const WIDEST: usize = 80;
/// Nothing can be laid out in less.
const NARROWEST: usize = 20;

/// Lays out text of one width. All that it gives is printable, and ends in a newline unless it is empty.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    width: usize,
}

impl Default for Page {
    fn default() -> Self {
        Self { width: WIDEST }
    }
}

impl Page {
    /// One for a terminal of so many columns.
    pub fn new(columns: usize) -> Self {
        Self { width: columns.clamp(NARROWEST, WIDEST) }
    }

    /// `text` with its first line behind `lead`, and the others indented as far.
    pub fn paragraph(self, lead: &str, text: &str) -> String {
        let margins = [lead.to_owned()].into_iter().chain(std::iter::repeat(pad("", lead.width())));
        let lines = wrap(text, self.width.saturating_sub(lead.width()));
        margins.zip(lines).map(|(margin, line)| format!("{margin}{line}\n")).collect()
    }

    /// The table, in which the row of the cache as it is now says so.
    pub fn table(self, table: &Table) -> String {
        let mut table = table.clone();
        for row in table.rows.iter_mut().filter(|row| row.is_own) {
            row.cells[0] += " (now)";
        }
        table::lines(&table, self.width).into_iter().map(|line| line.text + "\n").collect()
    }

    /// A small plot in ASCII, with its legend.
    pub fn plot(self, chart: &Chart) -> String {
        let (lines, legend) = plot::draw(chart, self.width);
        lines.into_iter().map(|line| line + "\n").collect::<String>() + &self.flow(legend)
    }

    /// The title of a panel, with its note.
    pub fn heading(self, panel: &Panel) -> String {
        match (panel.title.as_str(), panel.note.as_str()) {
            (sentence, _) if sentence.ends_with('.') => self.paragraph("", sentence),
            (title, "") => self.paragraph("", &format!("{title}:")),
            (title, note) => self.paragraph("", &format!("{title} ({note}):")),
        }
    }

    /// All of a panel but its charts, whose figures are in its tables too.
    pub fn panel(self, panel: &Panel) -> String {
        let figure = |figure: &Figure| format!("{} {}", figure.label, figure.value);
        let block = |block: &Block| match block {
            Block::Figures(figures) => self.flow(figures.iter().map(figure)),
            Block::Table(table) => self.table(table),
            Block::Chart(_) => String::new(),
            Block::Remark(text) | Block::Lacking(text) => self.paragraph("", text),
        };
        self.heading(panel) + &String::from_iter(panel.blocks.iter().map(block))
    }

    /// Those of `sections` that are not empty, with blank lines between them.
    pub fn sections(sections: impl IntoIterator<Item = String>) -> String {
        Vec::from_iter(sections.into_iter().filter(|section| !section.is_empty())).join("\n")
    }

    /// `items` side by side, going on to a new line when one is full.
    fn flow(self, items: impl IntoIterator<Item = String>) -> String {
        const GAP: &str = "   ";
        let mut lines: Vec<String> = Vec::new();
        for item in items {
            let item = printable(&item);
            match lines.last_mut() {
                Some(line) if line.width() + GAP.len() + item.width() <= self.width => line.extend([GAP, &item]),
                _ => lines.push(item.into_owned()),
            }
        }
        lines.iter().map(|line| self.paragraph("", line)).collect()
    }
}
