//! Events from the rows of a table.

use super::error::{Error, Result};
use super::event::Event;
use super::input::Peeked;
use super::parser::{Batch, Parser};
use super::roles::{Field, Places, Roles};
use super::table::{Body, Head, Row, SEPARATORS, Shape, Wanted, names};
use super::{Column, Layout, Options, columns, key};

const TWITTER_WIDTH: usize = 7;

pub(super) struct Csv {
    body: Body,
    keys: Vec<usize>,
    roles: Roles,
    /// The latest row's event, and how often it is still to come.
    pending: (Event, u64),
    /// The line of the latest row, if it reads like a spreadsheet's totals.
    totals: Option<u64>,
}

/// The first rows under the separator that explains them best. Spaces come last, since keys hold them too.
pub(super) fn head(content: &Peeked, key: Wanted<'_>) -> Head {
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
pub(super) fn has_spaced_header(head: &Head, key: Wanted<'_>) -> bool {
    let fits =
        |&row: &usize| head.width > 1 && head.rows[row].len() == head.width && head.regular * 2 > head.rows.len();
    let is_usual = |row: usize| head.rows[row].fields().filter(|field| names::is_usual(field)).count() > 1;
    head.named_header(key).filter(fits).is_some_and(|row| head.numbers_start_below(row) || is_usual(row))
}

impl Csv {
    pub fn new(content: Peeked, options: &Options, layout: &mut Layout) -> Result<Self> {
        let wanted = Wanted { role: &names::KEY, column: options.key_columns().next() };
        let mut head = head(&content, wanted);
        let is_twitter = options.header != Some(true) && columns::are_twitters(&head);
        if is_twitter {
            head.rows.iter_mut().filter(|row| row.len() > TWITTER_WIDTH).for_each(|row| row.rejoin(1, TWITTER_WIDTH));
            head.width = TWITTER_WIDTH;
        }
        let is_ragged = head.separator == Some(b' ') && head.regular < head.rows.len().saturating_sub(3);
        let shape = Shape::new(head, wanted, if is_twitter { Some(false) } else { options.header });

        let find = |role, column: Option<&Column>, twitters| {
            let wanted = Wanted { role, column };
            shape.find(wanted)?.or(is_twitter.then_some(twitters)).ok_or_else(|| shape.not_found(wanted))
        };
        let mut keys = options.key_columns().map(|key| find(&names::KEY, Some(key), 1)).collect::<Result<Vec<_>>>()?;
        if keys.is_empty() {
            keys.push(if shape.width() == 1 { 0 } else { find(&names::KEY, None, 1)? });
        }
        let asked = |role, column: &Option<Column>, twitters| {
            (column.is_some() || is_twitter).then(|| find(role, column.as_ref(), twitters)).transpose()
        };
        let given = Places {
            size: options.wants_sizes().then(|| find(&names::SIZE, options.size_column.as_ref(), 3)).transpose()?,
            operation: asked(&names::OPERATION, &options.operation_column, 5)?,
            time: asked(&names::TIME, &options.time_column, 0)?,
            ttl: is_twitter.then_some(6),
            repeats: None,
            group: options.group_column().map(|column| find(&names::GROUP, Some(column), 0)).transpose()?,
        };
        let field = |index| Field {
            label: shape.label(index),
            name: shape.header().map_or(&[], |header| header.field(index)),
            values: shape.data().iter().map(|row| row.field(index)).collect(),
        };
        let mut body = shape.read(content, layout)?;
        let mut roles = Roles::new(&Vec::from_iter((0..shape.width()).map(field)), &keys, given, options, layout)?;
        roles.warnings.splice(0..0, shape.doubt.clone());
        body.loose = is_twitter.then_some(1);
        if is_ragged {
            // Free text follows the columns.
            let used = roles.places.all().map(|place| *place).chain(keys.iter().copied()).max();
            (body.least, body.most) = (used.map_or(1, |last| last + 1), usize::MAX);
        }
        Ok(Self { body, keys, roles, pending: (Event::lookup(0), 0), totals: None })
    }
}

impl Parser for Csv {
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()> {
        let mut read = |row: &Row| {
            let parts = || self.keys.iter().map(|&key| row.field(key));
            let Some((event, repeats)) = self.roles.event(|at| row.field(at), &mut batch.tally)? else {
                return Ok((Event::lookup(0), 0));
            };
            if parts().all(<[u8]>::is_empty) {
                return Err(Error::malformed(format!("the key in column {} is empty", self.keys[0] + 1)));
            }
            self.totals = names::is_totals(row.field(0)).then_some(row.line);
            batch.tally.offer_example(|| Vec::from_iter(parts()).join(&b'+'));
            let column = || self.roles.places.group.map_or(&[][..], |at| row.field(at));
            let group = batch.groups.of(|| row.field(self.keys[0]), column);
            Ok((Event { key: key::from_parts(parts()), group, ..event }, repeats))
        };
        while batch.events.len() < enough {
            if self.pending.1 > 0 {
                self.pending.1 -= 1;
                batch.events.push(self.pending.0);
            } else if let Some(row) = self.body.next(&mut read)? {
                self.pending = row;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let totals =
            self.totals.map(|line| format!("line {line} looks like a row of totals, but is read as a request"));
        self.roles.warnings.iter().cloned().chain(totals).collect()
    }
}
