//! The rows of a table.

use super::Splitter;
use crate::trace::account::Tally;
use crate::trace::error::Result;
use crate::trace::input::Peeked;
use crate::trace::names::{self, Wanted};
use crate::trace::survey::Survey;
use crate::trace::table::{Body, Head, SEPARATORS, Shape};
use crate::trace::{Column, Layout, Options, columns};

/// The columns of Twitter's cache traces, which have no header.
const TWITTER: [&str; 7] = ["time", "key", "key size", "size", "client", "op", "ttl"];

pub(in crate::trace) struct Table {
    body: Body,
    /// Whether free text follows the columns.
    is_ragged: bool,
    doubts: Vec<String>,
    /// The line of the latest row, if it reads like a spreadsheet's totals.
    totals: Option<u64>,
}

/// The first rows under the separator that explains them best. Spaces come last, since keys hold them too.
pub(in crate::trace) fn head(content: &Peeked, key: Wanted<'_>) -> Head {
    let table = Head::best(content, SEPARATORS, key);
    let has_key = |head: &Head| match key.column {
        Some(&Column::Number(number)) => head.width >= number.max(2),
        Some(Column::Name(_)) => head.named_header(key).is_some(),
        None => head.separator.is_some(),
    };
    if has_key(&table) || table.named_header(key).is_some_and(|_| table.separator.is_some()) {
        return table;
    }
    let spaced = Head::new(content, Some(b' '));
    let is_asked_for = key.column.is_some_and(|column| *column != Column::Number(1)) && has_key(&spaced);
    let is_single =
        table.separator.is_none() && table.named_header(key).is_none_or(|row| table.rows[row].field(0).contains(&b' '));
    if is_asked_for || (is_single && (has_spaced_header(&spaced, key) || columns::are_evident(&spaced))) {
        spaced
    } else {
        table
    }
}

/// Any first line may have a word such as `name`, so a header of words apart needs numbers or operations below it.
pub(in crate::trace) fn has_spaced_header(head: &Head, key: Wanted<'_>) -> bool {
    let fits =
        |&row: &usize| head.width > 1 && head.rows[row].len() == head.width && head.regular * 2 > head.rows.len();
    let is_usual = |row: usize| head.rows[row].fields().filter(|field| names::is_usual(field)).count() > 1;
    head.named_header(key).filter(fits).is_some_and(|row| head.numbers_start_below(row) || is_usual(row))
}

impl Table {
    pub fn new(content: Peeked, options: &Options, layout: &mut Layout) -> Result<(Self, Survey)> {
        let wanted = Wanted { role: &names::KEY, column: options.key_columns().next() };
        let mut head = head(&content, wanted);
        let is_twitter = options.header != Some(true) && columns::are_twitters(&head);
        if is_twitter {
            head.width = TWITTER.len();
            head.rows.iter_mut().filter(|row| row.len() > head.width).for_each(|row| row.rejoin(1, head.width));
        }
        let is_ragged = head.separator == Some(b' ') && head.regular < head.rows.len().saturating_sub(3);
        let shape = Shape::new(head, wanted, if is_twitter { Some(false) } else { options.header });
        let (mut survey, mut body) = (shape.survey(), shape.read(content, layout)?);
        if is_twitter {
            survey.fields.iter_mut().zip(TWITTER).for_each(|(field, name)| field.name = name.to_owned());
            body.loose = Some(1);
        }
        let mixed = (is_ragged && options.conditions.is_empty()).then(|| {
            "its lines differ in their number of fields; if only some are requests, keep those with --where".to_owned()
        });
        Ok((Self { body, is_ragged, doubts: shape.doubt.into_iter().chain(mixed).collect(), totals: None }, survey))
    }
}

impl Splitter for Table {
    const NEEDS_KEY: bool = true;

    fn select(&mut self, _: &Survey, _: &[usize], used: &[usize]) {
        if self.is_ragged {
            (self.body.least, self.body.most) = (used.iter().max().map_or(1, |last| last + 1), usize::MAX);
        }
    }

    #[inline]
    fn advance(&mut self, _: &mut Tally) -> Result<bool> {
        let has_row = self.body.advance()?;
        if has_row {
            self.totals = names::is_totals(self.field(0)).then_some(self.line());
        }
        Ok(has_row)
    }

    #[inline]
    fn field(&self, index: usize) -> &[u8] {
        self.body.row().field(index)
    }

    fn line(&self) -> u64 {
        self.body.row().line
    }

    #[inline]
    fn check(&self) -> Result<()> {
        self.body.check_width()
    }

    fn warnings(&self) -> Vec<String> {
        let totals =
            self.totals.map(|line| format!("line {line} looks like a row of totals, but is read as a request"));
        self.doubts.iter().cloned().chain(totals).collect()
    }
}
