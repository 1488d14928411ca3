//! Where a table's header is, which column is which, and the rows below.

use super::head::{Head, Wanted};
use super::rows::{Row, Rows};
use super::{names, number};
use crate::trace::charset::{decode, excerpt};
use crate::trace::error::{Error, Result};
use crate::trace::input::{Lines, Peeked};
use crate::trace::{Column, Layout};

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

    /// The index of the wanted column, or `None` if it was not given and none has a usual name.
    pub fn find(&self, wanted: Wanted<'_>) -> Result<Option<usize>> {
        if let Some(&Column::Number(number)) = wanted.column {
            let exists = (1..=self.width()).contains(&number);
            let missing = || self.ask(wanted, &format!("there is no column {number}"));
            return if exists { Ok(Some(number - 1)) } else { Err(missing()) };
        }
        let ranks: Vec<_> = self.header().iter().flat_map(|row| row.fields()).map(|name| wanted.rank(name)).collect();
        let best = ranks.iter().flatten().min();
        let found: Vec<_> = (0..ranks.len()).filter(|&index| best.is_some() && ranks[index].as_ref() == best).collect();
        match (&found[..], wanted.column) {
            ([index], _) => Ok(Some(*index)),
            ([], Some(Column::Name(name))) => Err(self.ask(wanted, &format!("no column is named {name:?}"))),
            ([], _) => Ok(None),
            _ => Err(self.ask(wanted, &format!("more than one column could be the {}", wanted.role.name))),
        }
    }

    /// The error for a column that was not given and could not be found.
    pub fn not_found(&self, wanted: Wanted<'_>) -> Error {
        self.ask(wanted, &format!("no column has a usual name for the {}", wanted.role.name))
    }

    /// An error that lists the columns and names the option that picks one.
    pub fn ask(&self, wanted: Wanted<'_>, problem: &str) -> Error {
        const LISTED: usize = 50;
        let row = self.header().or(self.head.rows.get(self.head.first_full_row()));
        let fields = row.iter().flat_map(|row| row.fields()).take(self.width().min(LISTED));
        let list: Vec<_> = fields.zip(1..).map(|(field, number)| format!("{number} {}", excerpt(field))).collect();
        Error::options(format!(
            "{problem}; give {} with {} one of the columns: {}{}",
            wanted.role.flag(),
            if self.header.is_some() { "the name or number of" } else { "the number (from 1) of" },
            list.join(", "),
            if self.width() > LISTED { ", ..." } else { "" },
        ))
    }

    /// A column's name, or its number where it has none.
    pub fn label(&self, index: usize) -> String {
        let name = self.header().map(|header| header.field(index)).filter(|name| !name.is_empty());
        name.map_or_else(|| (index + 1).to_string(), |name| decode(name).trim().to_owned())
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
    /// What `read` makes of the next row. A row of another width is an error, since its columns cannot be trusted.
    pub fn next<T>(&mut self, read: impl FnOnce(&Row) -> Result<T>) -> Result<Option<T>> {
        while let Some(row) = self.rows.next()? {
            if self.header.as_ref().is_some_and(|header| header.same_fields(row)) {
                continue;
            }
            if let Some(index) = self.loose.filter(|_| row.len() > self.most) {
                row.rejoin(index, self.most);
            }
            let outcome = if row.len() < self.least {
                Err(Error::malformed(format!("a partial row, with {} of {} fields", row.len(), self.least)))
            } else if row.len() > self.most && row.filled_len() > self.most {
                let (found, most) = (row.filled_len(), self.most);
                Err(Error::malformed(format!("{found} fields, not {most}; a field with the separator needs quotes")))
            } else {
                read(row)
            };
            return outcome.map(Some).map_err(|error| error.at_line(row.line));
        }
        Ok(None)
    }
}
