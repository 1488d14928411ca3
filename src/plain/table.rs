//! A table as lines that fit a width. No cell is ever cut.
//!
//! A table that is too wide gives way in steps: its columns are drawn closer, its words go below their rows, long
//! labels get lines of their own, and at last the later figures go into further tables under the same labels.

use unicode_width::UnicodeWidthStr;

use crate::present::text::{pad, printable, wrap};
use crate::present::{Role, Table};

/// The least room that words in the last column are wrapped into.
const LEAST_PROSE: usize = 30;
const INDENT: &str = "  ";

/// One line of a table.
pub(crate) struct Line {
    pub text: String,
    #[cfg_attr(not(feature = "tui"), allow(dead_code))]
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "tui"), allow(dead_code))]
pub(crate) enum Kind {
    Heading,
    /// The figures of the row at this place.
    Row(usize),
    /// A blank line, or what did not fit into the line of its row.
    Extra,
}

/// The printable cells of a table, of which the first row is the heading.
struct Grid {
    cells: Vec<Vec<String>>,
    roles: Vec<Role>,
    widths: Vec<usize>,
    has_heading: bool,
    room: usize,
}

pub(crate) fn lines(table: &Table, room: usize) -> Vec<Line> {
    let mut grid = Grid::new(table, room);
    let all = Vec::from_iter(0..table.columns.len());
    if grid.fits(&all) {
        return grid.lines(&all, &[]);
    }
    let (words, beside): (Vec<_>, Vec<_>) = all.iter().partition(|&&column| grid.roles[column] == Role::Words);
    let (labels, figures): (Vec<_>, Vec<_>) = beside.iter().partition(|&&column| grid.roles[column] == Role::Label);
    grid.narrow_labels(&labels, &beside);
    let mut parts = vec![labels.clone()];
    for figure in figures {
        let last = parts.len() - 1;
        parts[last].push(figure);
        if !grid.fits(&parts[last]) && parts[last].len() > labels.len() + 1 {
            parts[last].pop();
            parts.push([&labels[..], &[figure]].concat());
        }
    }
    let mut lines = Vec::new();
    for (place, part) in parts.iter().enumerate() {
        lines.extend((place > 0).then(|| Line { text: String::new(), kind: Kind::Extra }));
        lines.extend(grid.lines(part, if place + 1 == parts.len() { &words } else { &[] }));
    }
    lines
}

impl Grid {
    fn new(table: &Table, room: usize) -> Self {
        let titles = Vec::from_iter(table.columns.iter().map(|column| column.title.clone()));
        let rows = [&titles].into_iter().chain(table.rows.iter().map(|row| &row.cells));
        let cells = Vec::from_iter(rows.map(|row| Vec::from_iter(row.iter().map(|cell| printable(cell).into_owned()))));
        let width = |column| cells.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.width()).max();
        let widths = (0..titles.len()).map(|column| width(column).unwrap_or(0)).collect();
        let roles = table.columns.iter().map(|column| column.role).collect();
        Self { cells, roles, widths, has_heading: table.has_heading(), room }
    }

    /// The width that these columns need with so many spaces between them.
    fn span(&self, columns: &[usize], gap: usize) -> usize {
        let wraps = |column: usize| self.roles[column] == Role::Words && Some(&column) == columns.last();
        let width = |&column: &usize| self.widths[column].min(if wraps(column) { LEAST_PROSE } else { usize::MAX });
        columns.iter().map(width).sum::<usize>() + gap * columns.len().saturating_sub(1)
    }

    fn fits(&self, columns: &[usize]) -> bool {
        self.span(columns, 1) <= self.room
    }

    /// Narrows the labels until all `columns` fit, or else each to a third of the room.
    fn narrow_labels(&mut self, labels: &[usize], columns: &[usize]) {
        for &label in labels {
            let excess = self.span(columns, 1).saturating_sub(self.room);
            let title = self.cells[0][label].width();
            let enough = self.widths[label].checked_sub(excess).filter(|&width| width >= title);
            self.widths[label] = enough.unwrap_or(self.widths[label].min(title.max(self.room / 3)));
        }
    }

    /// The table of these `columns`, with the cells of those `below` under each row.
    fn lines(&self, columns: &[usize], below: &[usize]) -> Vec<Line> {
        let gap = pad("", if self.span(columns, 2) <= self.room { 2 } else { 1 });
        let extra = |text: String| Line { text, kind: Kind::Extra };
        let mut lines = Vec::new();
        for (place, row) in self.cells.iter().enumerate().skip(usize::from(!self.has_heading)) {
            let kind = place.checked_sub(1).map_or(Kind::Heading, Kind::Row);
            let mut text = String::new();
            let mut after = Vec::new();
            for (&column, cell) in columns.iter().filter_map(|column| Some((column, row.get(*column)?))) {
                let width = self.widths[column];
                match self.roles[column] {
                    Role::Words if Some(&column) == columns.last() => {
                        let margin = pad("", text.width());
                        let mut wrapped = wrap(cell, self.room.saturating_sub(margin.len())).into_iter();
                        text += &wrapped.next().unwrap_or_default();
                        after.extend(wrapped.map(|line| format!("{margin}{line}")));
                    }
                    Role::Label if cell.width() > width => {
                        lines.extend(wrap(cell, self.room).into_iter().map(extra));
                        text += &pad("", width);
                    }
                    Role::Label | Role::Words => text += &pad(cell, width),
                    Role::Figure | Role::Headline => text += &(pad("", width - cell.width()) + cell),
                }
                text += &gap;
            }
            let words = below.iter().filter_map(|&column| row.get(column)).filter(|cell| place > 0 && !cell.is_empty());
            let words = wrap(&Vec::from_iter(words.cloned()).join(": "), self.room.saturating_sub(INDENT.len()));
            after.extend(words.into_iter().map(|line| format!("{INDENT}{line}")));
            lines.push(Line { text: text.trim_end().to_owned(), kind });
            lines.extend(after.into_iter().map(extra));
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(columns: &[(&str, Role)], row: &[String], room: usize) -> String {
        lines(&Table::new(columns, [row.to_vec()]), room).into_iter().map(|line| line.text + "\n").collect()
    }

    #[test]
    fn every_cell_is_whole_within_the_width() {
        for room in [40, 80] {
            for (name, figures, prose) in [(5, 3, 5), (room - 10, 5, 0), (12, 14, 0), (10, 2, 40), (40, 9, 40)] {
                let mut columns = vec![("cache", Role::Label)];
                columns.extend([("figure", Role::Figure)].repeat(figures));
                let mut row = vec!["n".repeat(name)];
                row.extend((0..figures).map(|number| format!("{}", 1_000_000 + number)));
                columns.extend((prose > 0).then_some(("why", Role::Words)));
                row.extend((prose > 0).then(|| "word ".repeat(prose)));
                let text = text(&columns, &row, room);
                assert!(text.lines().all(|line| line.width() <= room), "{text}");
                assert!(row[..=figures].iter().all(|cell| text.contains(cell)), "{text}");
                assert_eq!(text.matches("word").count(), prose);
            }
        }
    }

    #[test]
    fn a_second_table_repeats_what_names_a_row() {
        let labels = [("policy", Role::Label), ("capacity", Role::Label), ("from", Role::Label)];
        let row = [&["lru", "500", "reuse"][..], &["12.34%"; 12]].concat().into_iter().map(str::to_owned);
        let text = text(&[&labels[..], &[("x", Role::Figure); 12]].concat(), &Vec::from_iter(row), 80);
        assert_eq!(["lru", "500", "reuse", "12.34%"].map(|cell| text.matches(cell).count()), [2, 2, 2, 12], "{text}");
    }
}
