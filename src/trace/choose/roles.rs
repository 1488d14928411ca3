//! What the fields beside the key say: operation, size, time and so on.

use super::clock::Clock;
use super::key::{ELSEWHERE, Recipe};
use super::sizes::Response;
use crate::trace::account::Tally;
use crate::trace::charset::excerpt;
use crate::trace::error::{Error, Result};
use crate::trace::event::{Event, Operation};
use crate::trace::names::{self, Role, Wanted, has_word};
use crate::trace::survey::{Naming, Survey, mostly};
use crate::trace::table::number;
use crate::trace::time::{self, SECOND};
use crate::trace::vocabulary::{Vocabulary, Words};
use crate::trace::{Column, Decimal, Layout, MAX_ARC_RUN, Options, http, key};

pub(in crate::trace) struct Roles {
    operation: Option<usize>,
    /// Whether the operation is the first word of a request line.
    is_in_request_line: bool,
    all_requests: bool,
    words: Words,
    size: Option<usize>,
    /// Whether the size is that of a response to a web request, and the status of that.
    pub has_responses: bool,
    status: Option<usize>,
    clock: Option<Clock>,
    /// With its unit, in nanoseconds.
    ttl: Option<(usize, u64)>,
    repeats: Option<usize>,
    pub group: Option<usize>,
    decimal: Option<Decimal>,
    doubts: Vec<String>,
}

fn method_of(request_line: &[u8]) -> &[u8] {
    request_line.split(|&byte| byte == b' ').next().unwrap_or_default()
}

fn last_word(survey: &Survey, field: usize) -> String {
    names::last_word(survey.fields[field].name.trim_end_matches(')'))
}

/// The bytes of a web request's response, and not those of the request itself.
fn response_size(survey: &Survey, fields: impl Iterator<Item = usize>) -> Option<usize> {
    const REQUEST: &str = "request req received recv in rx cs read header headers";
    let merit = |field: usize| {
        let (label, name) = (&survey.fields[field].label, &survey.fields[field].name);
        let other = || survey.rank(field, &names::SIZE).filter(|_| !has_word(name, REQUEST)).map(|rank| rank + 10);
        let is_of_request = has_word(label, REQUEST) && !has_word(label, "response resp res sent");
        let rank = survey.rank(field, &names::RESPONSE_SIZE).or_else(other)?;
        Some((has_word(label, ELSEWHERE), is_of_request, rank, field))
    };
    fields.filter_map(merit).min().map(|(.., field)| field)
}

fn status(survey: &Survey, fields: impl Iterator<Item = usize>) -> Option<usize> {
    let is_status = |&field: &usize| {
        let label = &survey.fields[field].label;
        (survey.naming == Naming::Numbers || has_word(label, "status code response"))
            && mostly(&survey.values(field), http::is_status)
    };
    fields.filter(is_status).min_by_key(|&field| has_word(&survey.fields[field].label, ELSEWHERE))
}

impl Roles {
    /// Finds the roles that the user did not give among the fields that are not of the key, and notes them in `layout`.
    pub fn new(survey: &mut Survey, recipe: &Recipe, options: &Options, layout: &mut Layout) -> Result<Self> {
        let mut given =
            |role: &Role, column: Option<&Column>| column.map(|column| survey.given(role, column)).transpose();
        let (size, time) =
            (given(&names::SIZE, options.size_column.as_ref())?, given(&names::TIME, options.time_column.as_ref())?);
        let operation = given(&names::OPERATION, options.operation_column.as_ref())?;
        let group = given(&names::GROUP, options.group_column())?;

        let keys = Vec::from_iter(recipe.fields());
        let free = Vec::from_iter(survey.all().filter(|field| !keys.contains(field)));
        // Deep in an object, a name such as `size` may be about anything.
        let is_near = |&field: &usize| {
            recipe.keys().any(|key| ["", survey.fields[key].parent()].contains(&survey.fields[field].parent()))
        };
        let near = Vec::from_iter(free.iter().copied().filter(is_near));
        let named = |role: &Role| survey.best(role, near.iter().copied());
        let holding = |test: fn(&[&[u8]]) -> bool| free.iter().copied().find(|&field| test(&survey.values(field)));

        let operation = operation.or(recipe.request_line()).or_else(|| holding(Vocabulary::is_of_memcached_watch));
        let operation = operation.or_else(|| named(&names::OPERATION)).or_else(|| holding(Vocabulary::is_evident));
        let operation = operation.or_else(|| holding(|values| mostly(values, http::is_request_line)));
        let is_in_request_line = operation.is_some_and(|field| mostly(&survey.values(field), http::is_request_line));
        let words = match operation {
            Some(_) if is_in_request_line || survey.naming == Naming::Parts => Words::new(Vocabulary::Http),
            Some(field) => Words::of(&survey.fields[field].name, &survey.values(field)),
            None => Words::new(Vocabulary::Other),
        };

        let mut doubts = Vec::new();
        let unit = options.time_unit.map(|unit| unit.as_nanos().clamp(1, u64::MAX.into()) as u64);
        let is_timely = |field: &usize| near.contains(field) || survey.rank(*field, &names::MOMENT).is_some();
        let clock = Clock::find(survey, time, free.iter().copied().filter(is_timely), unit, &mut doubts)?;
        let mut usable = |field: Option<usize>, is_usable: bool, why_not: &str| {
            doubts.extend(
                field
                    .filter(|_| !is_usable)
                    .map(|field| format!("column {:?} is not used: {why_not}", survey.label(field))),
            );
            field.filter(|_| is_usable)
        };
        let ttl = usable(named(&names::TTL), clock.is_some(), "there are no times; give --time-column");
        let why_not = "no column has a cache's operations; for counts use `predict --popularity`";
        let repeats = usable(named(&names::REPEATS), words.vocabulary == Vocabulary::Cache, why_not);

        let status = status(survey, free.iter().copied());
        let is_web = words.vocabulary == Vocabulary::Http
            || (operation.is_none() && status.is_some() && survey.naming != Naming::Numbers);
        let size = match size {
            None if !options.sizes => None,
            None => {
                let usual = match survey.naming {
                    _ if is_web => response_size(survey, free.iter().copied()),
                    Naming::Paths { .. } => named(&names::SIZE),
                    _ => survey.find(Wanted { role: &names::SIZE, column: None })?,
                };
                Some(usual.ok_or_else(|| survey.not_found(&names::SIZE))?)
            }
            given => given,
        };
        let has_responses = is_web && size.is_some_and(|size| survey.rank(size, &names::RESPONSE_SIZE) != Some(0));

        let labels = |fields: &[usize]| Vec::from_iter(fields.iter().map(|&field| survey.label(field))).join("+");
        let label = |field: Option<usize>| field.map(|field| survey.label(field));
        layout.key_column = Some(labels(&keys));
        (layout.size_column, layout.ttl_column, layout.count_column) = (label(size), label(ttl), label(repeats));
        layout.has_times = clock.is_some();
        // Those of an access log go without saying.
        let is_told = |given: &Option<Column>| survey.naming != Naming::Parts || given.is_some();
        layout.operation_column =
            label(operation).filter(|_| !options.all_requests && is_told(&options.operation_column));
        layout.time_column =
            clock.as_ref().map(|clock| labels(&clock.fields)).filter(|_| is_told(&options.time_column));

        let sizes = size.map(|size| survey.values(size)).unwrap_or_default();
        let separator = layout.separator.map(|separator| separator as u8);
        Ok(Self {
            operation,
            is_in_request_line,
            all_requests: options.all_requests,
            words,
            size,
            has_responses,
            status: status.filter(|_| has_responses),
            clock,
            ttl: ttl.map(|field| (field, time::named_unit(&last_word(survey, field)).unwrap_or(SECOND))),
            repeats,
            group,
            decimal: options.decimal.or_else(|| number::find_decimal(sizes.into_iter(), separator)),
            doubts,
        })
    }

    /// All that are read.
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        let single =
            [self.operation, self.size, self.status, self.ttl.map(|(field, _)| field), self.repeats, self.group];
        single.into_iter().flatten().chain(self.clock.iter().flat_map(|clock| clock.fields.iter().copied()))
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.doubts.iter().cloned().chain(self.clock.as_ref().and_then(Clock::warning))
    }

    #[inline]
    fn word<'a>(&self, field: impl Fn(usize) -> &'a [u8]) -> Option<&'a [u8]> {
        self.operation.map(field).map(|text| if self.is_in_request_line { method_of(text) } else { text })
    }

    pub fn response<'a>(&self, field: impl Fn(usize) -> &'a [u8] + Copy, bytes: u64) -> Response {
        Response::new(self.word(field).unwrap_or_default(), self.status.map_or(&[], field), bytes)
    }

    /// The event of a row, as yet without its key, and how often it stands. `None` if the row is left out. The weight
    /// of a response is left at 0 if it is not known.
    #[inline]
    pub fn event<'a>(
        &mut self,
        field: impl Fn(usize) -> &'a [u8] + Copy,
        tally: &mut Tally,
    ) -> Result<Option<(Event, u64)>> {
        let word = self.word(field).filter(|_| !self.all_requests);
        let operation = word.map_or(Some(Operation::Lookup), |word| self.words.operation(word, tally));
        let Some(mut event) = operation.map(|operation| Event::new(operation, 0)) else { return Ok(None) };
        let repeats = self.repeats.map_or(Ok(1), |at| parse_repeats(field(at), self.decimal))?;
        if repeats == 0 {
            tally.leave_out("with a count of 0", b"");
            return Ok(None);
        }
        if let Some(at) = self.size.filter(|_| event.operation != Operation::Remove) {
            let size = parse_amount("size", field(at), self.decimal)?;
            event.weight = if self.has_responses { size } else { tally.weigh(size) };
        }
        if let Some(clock) = &mut self.clock {
            event.nanos = clock.read(field);
        }
        if let Some((text, unit)) = self.ttl.map(|(at, unit)| (field(at), unit)).filter(|(text, _)| !is_unknown(text)) {
            let bad = || Error::malformed(format!("the time to live {} is not a number", excerpt(text)));
            let endless = || number::is_number(text).then_some(0);
            event.time_to_live_nanos = time::number(text, unit).or_else(endless).ok_or_else(bad)?;
        }
        Ok(Some((event, repeats)))
    }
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
        count if count > MAX_ARC_RUN => {
            Err(Error::malformed(format!("a count of {count} is past the limit of {MAX_ARC_RUN}")))
        }
        count => Ok(count),
    }
}
