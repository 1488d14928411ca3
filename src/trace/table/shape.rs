//! Where a table's header is, and the rows below.

use super::head::Head;
use super::number;
use super::rows::Rows;
use crate::trace::Layout;
use crate::trace::charset::decode;
use crate::trace::error::{Error, Result};
use crate::trace::input::{Lines, Peeked};
use crate::trace::names::{self, Wanted};
use crate::trace::row::Row;
use crate::trace::survey::{Field, Naming, Survey};

/// A table's separator, header and width.
pub(in crate::trace) struct Shape {
    pub head: Head,
    /// The header's index among the head's rows.
    header: Option<usize>,
    /// A warning, if neither the user nor a name settled whether the first row is a header.
    pub doubt: Option<String>,
}

impl Shape {
    /// `has_header` is what the user said, if anything.
    pub fn new(head: Head, wanted: Wanted<'_>, has_header: Option<bool>) -> Self {
        let found = || head.named_header(wanted).or_else(|| head.unnamed_header());
        let header = match has_header {
            Some(false) => None,
            Some(true) if !head.rows.is_empty() => found().or(Some(head.first_full_row())),
            _ => found(),
        };
        let first = head.rows.get(header.unwrap_or(0)).filter(|_| has_header.is_none());
        let is_named = |row: &Row| row.fields().any(|field| names::is_usual(field) || wanted.rank(field).is_some());
        let doubt = match (first, header) {
            (Some(row), Some(_)) if !is_named(row) => {
                Some(format!("line {} is read as the header; if it is data, give --no-header", row.line))
            }
            (Some(row), None) if !row.fields().any(number::is_value) => {
                Some(format!("line {} is read as data; if it names the columns, give --header", row.line))
            }
            _ => None,
        };
        Self { head, header, doubt }
    }

    pub fn header(&self) -> Option<&Row> {
        self.head.rows.get(self.header?)
    }

    /// The head's rows below the header.
    pub fn data(&self) -> &[Row] {
        &self.head.rows[self.header.map_or(0, |index| index + 1)..]
    }

    /// The number of columns, without empty ones at the end.
    pub fn width(&self) -> usize {
        let regular = self.data().iter().filter(|row| row.len() == self.head.width);
        self.header().map(Row::filled_len).or_else(|| regular.map(Row::filled_len).max()).unwrap_or(1)
    }

    pub fn survey(&self) -> Survey {
        let field = |index: usize| match self.header().map(|header| decode(header.field(index))) {
            Some(name) if !name.trim().is_empty() => Field::named(name.trim()),
            _ => Field::numbered(index),
        };
        let naming = if self.header.is_some() { Naming::Header } else { Naming::Numbers };
        Survey { fields: (0..self.width()).map(field).collect(), rows: self.data().to_vec(), naming }
    }

    /// Notes the shape in `layout`, and starts reading below the header.
    pub fn read(&self, content: Peeked, layout: &mut Layout) -> Result<Body> {
        layout.separator = self.head.separator.map(char::from);
        layout.header_line = self.header().map(|header| header.line);
        let first_line = layout.header_line.unwrap_or(1 + u64::from(content.head.starts_with(b"sep=")));
        let mut rows = Rows::new(Lines::new(content.into_stream()), self.head.separator);
        rows.skip_to(first_line)?;
        if self.header.is_some() {
            rows.next()?;
        }
        let least = self.width();
        let most = self.header().map_or(self.head.width, Row::len).max(least);
        Ok(Body { rows, header: self.header().cloned().filter(|_| least > 1), least, most, loose: None })
    }
}

/// The rows below the header.
pub(in crate::trace) struct Body {
    rows: Rows,
    /// Kept to know it again where files were joined.
    header: Option<Row>,
    /// The bounds on a row's fields.
    pub least: usize,
    pub most: usize,
    /// The column that any further separators belong to.
    pub loose: Option<usize>,
}

impl Body {
    /// Moves to the next row, and returns whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        while let Some(row) = self.rows.next()? {
            if self.header.as_ref().is_none_or(|header| !header.same_fields(row)) {
                if let Some(index) = self.loose.filter(|_| row.len() > self.most) {
                    row.rejoin(index, self.most);
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn row(&self) -> &Row {
        self.rows.row()
    }

    /// A row of another width is an error, since its columns cannot be trusted.
    #[inline]
    pub fn check_width(&self) -> Result<()> {
        let (row, least, most) = (self.row(), self.least, self.most);
        let cause = if row.len() < least {
            format!("a partial row, with {} of {least} fields", row.len())
        } else if row.len() > most && row.filled_len() > most {
            format!("{} fields, not {most}; a field with the separator needs quotes", row.filled_len())
        } else {
            return Ok(());
        };
        Err(Error::malformed(cause).at_line(row.line))
    }
}
