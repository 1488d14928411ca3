//! Requests from the rows of a table.

use super::error::{Error, Result, excerpt};
use super::input::Peeked;
use super::parser::{Parser, Request};
use super::table::{Body, Row, SEPARATORS, Sample, Shape, Wanted, names, number};
use super::{Decimal, Layout, Options, key};

pub(super) struct Csv {
    body: Body,
    key: usize,
    size: Option<usize>,
    decimal: Option<Decimal>,
    /// A doubt about the first row.
    doubt: Option<String>,
    /// The line of the latest row, if it reads like a spreadsheet's totals.
    totals: Option<u64>,
}

impl Csv {
    pub fn new(content: Peeked, options: &Options, layout: &mut Layout) -> Result<Self> {
        let wanted = Wanted { role: &names::KEY, column: options.key_column.as_ref() };
        let shape = Shape::new(Sample::best(&content, SEPARATORS, wanted), wanted, options.header);
        let key = shape.find(wanted)?.or((shape.width() == 1).then_some(0)).ok_or_else(|| shape.not_found(wanted))?;
        let wanted = Wanted { role: &names::SIZE, column: options.size_column.as_ref() };
        let find_size = || shape.find(wanted)?.ok_or_else(|| shape.not_found(wanted));
        let size = options.wants_sizes().then(find_size).transpose()?;
        layout.key_column = Some(shape.label(key));
        layout.size_column = size.map(|size| shape.label(size));

        let sizes = shape.data().iter().filter_map(|row| Some(row.field(size?)));
        let decimal = options.decimal.or_else(|| number::find_decimal(sizes, shape.sample.separator));
        Ok(Self { body: shape.read(content, layout)?, key, size, decimal, doubt: shape.doubt, totals: None })
    }
}

fn parse_size(field: &[u8], decimal: Option<Decimal>) -> Result<u64> {
    if let Some(size) = key::digits(field) {
        return Ok(size);
    }
    // Only a whole number is a size, which settles `1,234` though not `1,000`.
    let whole = |value: &f64| value.fract() == 0.0 && (0.0..2f64.powi(64)).contains(value);
    match number::readings(field, decimal).map(|reading| reading.filter(whole)) {
        [Some(point), Some(comma)] if point != comma => Err(Error::options(number::ambiguity(field, point, comma))),
        [Some(size), _] | [_, Some(size)] => Ok(size as u64),
        _ => Err(Error::malformed(format!("the size {} is not a whole number from 0 to 2^64-1", excerpt(field)))),
    }
}

/// Whether a row starts as the totals below a spreadsheet's table do.
pub(super) fn is_totals(label: &[u8]) -> bool {
    let label = label.strip_suffix(b":").unwrap_or(label);
    ["total", "totals", "sum", "grand total"].iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
}

impl Parser for Csv {
    fn fill(&mut self, batch: &mut Vec<Request>, most: usize) -> Result<()> {
        let mut read = |row: &Row| {
            let text = row.field(self.key);
            if text.is_empty() {
                return Err(Error::malformed(format!("the key in column {} is empty", self.key + 1)));
            }
            self.totals = is_totals(row.field(0)).then_some(row.line);
            let size = self.size.map_or(Ok(1), |size| parse_size(row.field(size), self.decimal))?;
            Ok(Request::new(key::from_text(text), size))
        };
        while batch.len() < most
            && let Some(request) = self.body.next(&mut read)?
        {
            batch.push(request);
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let totals =
            self.totals.map(|line| format!("line {line} looks like a row of totals, but is read as a request"));
        self.doubt.iter().cloned().chain(totals).collect()
    }
}
