//! Tables, and how they are built a column at a time.

use super::format::{UNKNOWN, known};
use super::tone::Tone;

/// What a column holds, which tells a view how to align it and what it may move or leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// What tells the rows apart. These columns come first.
    Label,
    /// A figure.
    Figure,
    /// A figure that is shown even where many caches share little room.
    Headline,
    /// Words about the row. These columns come last.
    Words,
}

/// The head of a column.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// Its title. A table whose titles are all empty has no heading.
    pub title: String,
    /// What it holds.
    pub role: Role,
}

/// A share to draw beside a row. The largest of a table has the full length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bar {
    /// The share.
    pub share: f64,
    /// Its colour.
    pub tone: Tone,
}

/// One row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    /// One for each column. A row without cells is a blank line.
    pub cells: Vec<String>,
    /// Whether it is of the cache as it is now, among rows of what it might be.
    pub is_own: bool,
    /// Its bar, for the views that draw them.
    pub bar: Option<Bar>,
}

/// Rows under the titles of their columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// From left to right.
    pub columns: Vec<Column>,
    /// From top to bottom.
    pub rows: Vec<Row>,
}

impl Table {
    /// One of cells that are worded already.
    pub fn new(columns: &[(&str, Role)], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self {
            columns: columns.iter().map(|&(title, role)| Column { title: title.to_owned(), role }).collect(),
            rows: rows.into_iter().map(|cells| Row { cells, ..Row::default() }).collect(),
        }
    }

    /// Begins one that has a row for each of `items`.
    pub fn of<T>(items: impl IntoIterator<Item = T>) -> Builder<T> {
        let items = Vec::from_iter(items);
        Builder { table: Self { columns: Vec::new(), rows: vec![Row::default(); items.len()] }, items }
    }

    /// Whether any column has a title.
    pub fn has_heading(&self) -> bool {
        self.columns.iter().any(|column| !column.title.is_empty())
    }

    /// The share of its longest bar, or 0.
    pub fn longest_bar(&self) -> f64 {
        self.rows.iter().filter_map(|row| Some(row.bar?.share)).fold(0.0, f64::max)
    }
}

/// A table that is being given its columns.
#[derive(Debug)]
#[must_use]
pub struct Builder<T> {
    items: Vec<T>,
    table: Table,
}

impl<T> Builder<T> {
    /// Adds a column, even if no cell of it is known.
    pub fn always(mut self, title: &str, role: Role, cell: impl Fn(&T) -> String) -> Self {
        self.table.columns.push(Column { title: title.to_owned(), role });
        for (row, item) in self.table.rows.iter_mut().zip(&self.items) {
            row.cells.push(cell(item));
        }
        self
    }

    /// Adds a column, unless all its cells are unknown or empty.
    pub fn column(self, title: &str, role: Role, cell: impl Fn(&T) -> String) -> Self {
        let says_anything = self.items.iter().map(&cell).any(|text| !text.is_empty() && text != UNKNOWN);
        if says_anything { self.always(title, role, cell) } else { self }
    }

    /// Marks the row of the cache as it is now.
    pub fn own(mut self, is_own: impl Fn(&T) -> bool) -> Self {
        for (row, item) in self.table.rows.iter_mut().zip(&self.items) {
            row.is_own = is_own(item);
        }
        self
    }

    /// Gives each row a bar, from its share and colour.
    pub fn bars(mut self, bar: impl Fn(&T) -> (Option<f64>, Tone)) -> Self {
        for (row, item) in self.table.rows.iter_mut().zip(&self.items) {
            let (share, tone) = bar(item);
            row.bar = known(share).map(|share| Bar { share: share.clamp(0.0, 1.0), tone });
        }
        self
    }

    /// The table.
    pub fn build(self) -> Table {
        self.table
    }
}
