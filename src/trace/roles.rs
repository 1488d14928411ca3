//! What the fields beside the key say, in a table's rows and in JSON objects alike: operation, size, time and so on.

use super::account::Tally;
use super::charset::excerpt;
use super::error::{Error, Result};
use super::event::{Event, Operation, UNTIMED};
use super::table::{names, number};
use super::time::{self, SECOND};
use super::vocabulary::{Vocabulary, Words};
use super::{Decimal, Layout, Options, key};

/// A column, as the first rows show it.
pub(super) struct Field<'a> {
    /// For messages.
    pub label: String,
    /// What its role is told by. It is empty for a column that has none, or cannot have a role unasked.
    pub name: &'a [u8],
    pub values: Vec<&'a [u8]>,
}

/// The columns of the roles.
#[derive(Clone, Copy, Default)]
pub(super) struct Places {
    pub size: Option<usize>,
    pub operation: Option<usize>,
    pub time: Option<usize>,
    pub ttl: Option<usize>,
    pub repeats: Option<usize>,
    pub group: Option<usize>,
}

impl Places {
    pub fn all(&mut self) -> impl Iterator<Item = &mut usize> {
        [&mut self.size, &mut self.operation, &mut self.time, &mut self.ttl, &mut self.repeats, &mut self.group]
            .into_iter()
            .flatten()
    }
}

pub(super) struct Roles {
    pub places: Places,
    words: Words,
    decimal: Option<Decimal>,
    /// In nanoseconds.
    time_unit: u64,
    ttl_unit: u64,
    pub warnings: Vec<String>,
}

impl Roles {
    /// Finds the roles that are not `given`, among the fields that are not of the key, and notes them in `layout`.
    pub fn new(
        fields: &[Field<'_>],
        keys: &[usize],
        given: Places,
        options: &Options,
        layout: &mut Layout,
    ) -> Result<Self> {
        let free = |index: &usize| !keys.contains(index);
        let named = |role: &names::Role| role.best(fields.iter().map(|field| field.name)).filter(free);
        let last_word =
            |index: usize| names::last_word(String::from_utf8_lossy(fields[index].name).trim_end_matches(')'));
        let evident = || (0..fields.len()).filter(free).find(|&index| Vocabulary::is_evident(&fields[index].values));
        let operation = given.operation.or_else(|| named(&names::OPERATION)).or_else(evident);
        let vocabulary = operation.map_or(Vocabulary::Other, |at| Vocabulary::of(&last_word(at), &fields[at].values));

        let time = given.time.or_else(|| named(&names::TIME));
        let first_time = time.and_then(|at| fields[at].values.iter().find(|value| !value.is_empty()));
        let chosen_unit = options.time_unit.map(|unit| unit.as_nanos().clamp(1, u64::MAX.into()) as u64);
        let time_unit = chosen_unit.or_else(|| time::named_unit(&last_word(time?)));
        let time_unit = time_unit.unwrap_or_else(|| first_time.map_or(SECOND, |first| time::likely_unit(first)));
        let time = time.filter(|_| first_time.is_some_and(|first| parse_time(first, time_unit).is_some()));
        if let (Some(at), None) = (given.time, time) {
            let found = excerpt(first_time.unwrap_or(&&b""[..]));
            return Err(Error::options(format!("column {} holds {found}, which is no time", fields[at].label)));
        }

        let (ttl, repeats) = (given.ttl.or_else(|| named(&names::TTL)), named(&names::REPEATS));
        let places = Places {
            size: given.size,
            operation: operation.filter(|_| !options.all_requests),
            time,
            ttl: ttl.filter(|_| time.is_some()),
            repeats: repeats.filter(|_| vocabulary == Vocabulary::Cache),
            group: given.group,
        };
        let unused = [
            (ttl, places.ttl, "there are no times; give --time-column"),
            (repeats, places.repeats, "no column has a cache's operations; for counts use `predict --popularity`"),
        ];
        let unused = unused.into_iter().filter(|(_, used, _)| used.is_none());
        let warn = |(found, _, why): (Option<usize>, _, _)| {
            Some(format!("column {:?} is not used: {why}", fields[found?].label))
        };

        let label = |place: Option<usize>| place.map(|index| fields[index].label.clone());
        layout.key_column = Some(Vec::from_iter(keys.iter().map(|&key| &*fields[key].label)).join("+"));
        (layout.size_column, layout.operation_column) = (label(places.size), label(places.operation));
        (layout.time_column, layout.ttl_column, layout.count_column) =
            (label(time), label(places.ttl), label(places.repeats));
        layout.has_times = time.is_some();
        let sizes = given.size.iter().flat_map(|&size| fields[size].values.iter().copied());
        let separator = layout.separator.map(|separator| separator as u8);
        Ok(Self {
            places,
            words: Words::new(vocabulary),
            decimal: options.decimal.or_else(|| number::find_decimal(sizes, separator)),
            time_unit,
            ttl_unit: ttl.and_then(|at| time::named_unit(&last_word(at))).unwrap_or(SECOND),
            warnings: unused.filter_map(warn).collect(),
        })
    }

    /// The event of a row, as yet without its key, and how often it stands. `None` if the row is left out.
    #[inline]
    pub fn event<'a>(&mut self, field: impl Fn(usize) -> &'a [u8], tally: &mut Tally) -> Result<Option<(Event, u64)>> {
        let Places { size, operation, time, ttl, repeats, .. } = self.places;
        let operation = operation.map_or(Some(Operation::Lookup), |at| self.words.operation(field(at), tally));
        let Some(mut event) = operation.map(|operation| Event::new(operation, 0)) else { return Ok(None) };
        let repeats = repeats.map_or(Ok(1), |at| parse_repeats(field(at), self.decimal))?;
        if repeats == 0 {
            tally.leave_out("with a count of 0", b"");
            return Ok(None);
        }
        if let Some(at) = size.filter(|_| event.operation != Operation::Remove) {
            event.weight = tally.weigh(parse_amount("size", field(at), self.decimal)?);
        }
        if let Some(at) = time {
            event.nanos = parse_time(field(at), self.time_unit).unwrap_or(UNTIMED);
        }
        if let Some(text) = ttl.map(&field).filter(|text| !is_unknown(text)) {
            let bad = || Error::malformed(format!("the time to live {} is not a number", excerpt(text)));
            let endless = || number::is_number(text).then_some(0);
            event.time_to_live_nanos = time::number(text, self.ttl_unit).or_else(endless).ok_or_else(bad)?;
        }
        Ok(Some((event, repeats)))
    }
}

#[inline]
fn parse_time(text: &[u8], unit: u64) -> Option<u64> {
    time::date(text).or_else(|| time::number(text, unit))
}

/// The ways in which logs and exports say that they have no figure.
fn is_unknown(field: &[u8]) -> bool {
    let marks = ["", "-", "null", "none", "nan", "na", "n/a", "#n/a", "\\n"];
    marks.iter().any(|mark| field.eq_ignore_ascii_case(mark.as_bytes()))
        || (field[0] == b'-' && number::is_number(field))
}

/// A whole number, or 0 for one that is not known.
#[inline]
fn parse_amount(what: &str, field: &[u8], decimal: Option<Decimal>) -> Result<u64> {
    if let Some(amount) = key::digits(field).or_else(|| is_unknown(field).then_some(0)) {
        return Ok(amount);
    }
    // That it must be whole settles `1,234`, though not `1,000`.
    let whole = |value: &f64| value.fract() == 0.0 && (0.0..2f64.powi(64)).contains(value);
    match number::readings(field, decimal).map(|reading| reading.filter(whole)) {
        [Some(point), Some(comma)] if point != comma => Err(Error::options(number::ambiguity(field, point, comma))),
        [Some(amount), _] | [_, Some(amount)] => Ok(amount as u64),
        _ => Err(Error::malformed(format!("the {what} {} is not a whole number from 0 to 2^64-1", excerpt(field)))),
    }
}

fn parse_repeats(field: &[u8], decimal: Option<Decimal>) -> Result<u64> {
    match if field.is_empty() { 1 } else { parse_amount("count", field, decimal)? } {
        count if count > super::MAX_ARC_RUN => {
            Err(Error::malformed(format!("a count of {count} is past the limit of {}", super::MAX_ARC_RUN)))
        }
        count => Ok(count),
    }
}
