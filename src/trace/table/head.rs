//! The first rows of a table, and what they show of its separator and header.

use std::cmp::Reverse;
use std::io::Cursor;

use super::number::{is_number, is_value};
use super::rows::Rows;
use crate::trace::Column;
use crate::trace::input::{Lines, Peeked};
use crate::trace::names::{Wanted, is_usual};
use crate::trace::row::Row;

/// In order of preference. A comma comes after the first two since it is the likeliest to occur inside fields.
pub(in crate::trace) const SEPARATORS: &[u8] = b"\t;,|";

const HEAD_ROWS: usize = 200;
/// The most rows of titles and export details above a header.
const TITLE_ROWS: usize = 30;

pub(in crate::trace) struct Head {
    pub separator: Option<u8>,
    pub rows: Vec<Row>,
    /// The commonest number of fields, and how many rows have it.
    pub width: usize,
    pub regular: usize,
}

impl Head {
    pub fn new(content: &Peeked, separator: Option<u8>) -> Self {
        let mut head = &content.head[..];
        if !content.whole {
            head = &head[..memchr::memrchr2(b'\n', b'\r', head).unwrap_or(head.len())];
        }
        let mut reader = Rows::new(Lines::new(Box::new(Cursor::new(head.to_vec()))), separator);
        let mut rows = Vec::new();
        // A fault may lie in a title or come from a wrong separator. A real one is met again when the rows are read.
        for _ in 0..HEAD_ROWS {
            match reader.next() {
                Ok(Some(row)) if row.line == 1 && row.field(0).starts_with(b"sep=") => {}
                Ok(Some(row)) => rows.push(row.clone()),
                Ok(None) => break,
                Err(_) => {}
            }
        }
        let count = |width| rows.iter().filter(|row| row.len() == width).count();
        let (regular, width) = rows.iter().map(|row| (count(row.len()), row.len())).max().unwrap_or((0, 1));
        Self { separator, rows, width, regular }
    }

    /// The head under whichever of `separators` explains the content best, or as a single column.
    pub fn best(content: &Peeked, separators: &[u8], wanted: Wanted<'_>) -> Self {
        let single = Self::new(content, None);
        // Under a header of one usual name, commas in the rows below are text.
        let single_header = single.named_header(wanted).map(|index| single.rows[index].line);
        let heads = separators.iter().rev().map(|&separator| Self::new(content, Some(separator)));
        let scored = heads.filter_map(|head| {
            let header = head.named_header(wanted).map(|index| &head.rows[index]);
            let named = header.is_some_and(|header| header.len() > 1);
            let headed = single_header.is_some() && header.is_none_or(|header| Some(header.line) == single_header);
            (named || (head.width > 1 && !headed)).then_some(((named, head.regular), head))
        });
        scored.max_by_key(|(score, _)| *score).map_or(single, |(_, head)| head)
    }

    /// The rows that may be titles or the header, with their indices.
    fn top(&self) -> impl Iterator<Item = (usize, &Row)> {
        self.rows.iter().enumerate().take(TITLE_ROWS)
    }

    /// The row that names the wanted column. Titles and export details may use the same words, so the best is the one
    /// that is as wide as the table and has the most and the surest usual names.
    pub fn named_header(&self, wanted: Wanted<'_>) -> Option<usize> {
        let by_name = matches!(wanted.column, Some(Column::Name(_)));
        let naming = self.top().filter_map(|(index, row)| {
            let rank = row.fields().filter_map(|field| wanted.rank(field)).min()?;
            let fits = row.len() >= self.width && (row.filled_len() > 1 || self.width == 1);
            let usual = row.fields().filter(|field| is_usual(field)).count();
            let plausible = by_name || (!row.fields().any(is_value) && self.is_below_titles(index));
            plausible.then_some((!fits, Reverse(usual), rank, index))
        });
        naming.min().map(|(.., index)| index)
    }

    /// Whether the rows above `index` can be titles. If not, a usual name in that row is data.
    fn is_below_titles(&self, index: usize) -> bool {
        let (titles, row) = (&self.rows[..index], &self.rows[index]);
        let is_phrase = |title: &Row| title.filled_len() == 1 && title.field(0).contains(&b' ');
        let stands_apart = |title: &Row| title.filled_len() < row.filled_len() || title.line + 1 < row.line;
        titles.iter().all(is_phrase) || titles.last().is_some_and(stands_apart) || self.numbers_start_below(index)
    }

    /// Whether some column holds numbers below the row at `index`, and none in it or above it.
    pub fn numbers_start_below(&self, index: usize) -> bool {
        let (above, below) = self.rows.split_at(index + 1);
        (0..self.width).any(|column| {
            let numbers = |rows: &[Row]| rows.iter().filter(|row| is_number(row.field(column))).count();
            numbers(above) == 0 && numbers(below) * 2 > below.len()
        })
    }

    /// The first row that is as full as the table's rows, and so no title.
    pub fn first_full_row(&self) -> usize {
        let filled = |row: &Row| row.fields().filter(|field| !field.is_empty()).count();
        let full = |row: &Row| row.len() >= self.width && filled(row) >= self.width.min(2);
        self.top().find(|(_, row)| full(row)).map_or(0, |(index, _)| index)
    }

    /// A header that does not name the wanted column: words above numbers, or a row with usual names.
    pub fn unnamed_header(&self) -> Option<usize> {
        let index = self.first_full_row();
        let row = self.rows.get(index)?;
        let usual = self.width > 1 && row.fields().any(is_usual);
        (!row.fields().any(is_value) && (usual || self.numbers_start_below(index))).then_some(index)
    }
}
