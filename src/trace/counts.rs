//! A popularity distribution from a file: one count a line, or key and count columns.

use std::collections::{HashMap, HashSet};
use std::io::Read;
use std::path::Path;

use super::charset::excerpt;
use super::error::{Error, Result};
use super::input::{self, Lines, Opened, Peeked};
use super::names::{self, Wanted};
use super::row::Row;
use super::survey::{Naming, Survey};
use super::table::{Head, SEPARATORS, Shape, number};
use super::{Column, Decimal, Format, Layout, key};

/// How to read a counts file. What is left at its default is found from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CountsOptions {
    /// The column with the counts. By default it is the one with a usual name, or else the only one with numbers.
    pub count_column: Option<Column>,
    /// The column with the keys. Rows with the same key are added up.
    pub key_column: Option<Column>,
    /// Whether there is a row of column names.
    pub header: Option<bool>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
}

/// How often each key is asked for. A file may be compressed and encoded in every way that a trace may.
///
/// ```
/// use cachescope::trace::{Counts, CountsOptions};
///
/// let file = "page;views\n/home;1.200,5\n/about;300\n";
/// let counts = Counts::read("pages.csv", file.as_bytes(), &CountsOptions::default())?;
/// assert_eq!(counts.values, [1200.5, 300.0]);
/// # Ok::<(), cachescope::trace::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// One for each key, in the file's order: finite, none negative, and not all zero.
    pub values: Vec<f64>,
    /// The columns that were read.
    pub layout: Layout,
    /// What the user should be told besides the result.
    pub warnings: Vec<String>,
}

impl Counts {
    /// Reads a file, or standard input for the path `-`.
    pub fn open(path: impl AsRef<Path>, options: &CountsOptions) -> Result<Self> {
        let Opened { name, stream } = input::open(path.as_ref())?;
        Self::read(&name, stream, options)
    }

    /// Reads from any source. `name` stands in messages.
    pub fn read(name: &str, source: impl Read + Send + 'static, options: &CountsOptions) -> Result<Self> {
        read(name, Box::new(source), options).map_err(|error| error.in_file(name))
    }
}

/// A row's count, kept as text until the whole column has shown its decimal mark.
struct Entry {
    line: u64,
    key: Option<Box<[u8]>>,
    count: Box<[u8]>,
}

fn read(name: &str, stream: input::Stream, options: &CountsOptions) -> Result<Counts> {
    let (content, compression) = input::decompress(stream)?;
    if content.head.is_empty() {
        return Err(Error::malformed("it is empty"));
    }
    let content = input::to_utf8(content)?;
    let mut layout = Layout::new(Format::Text, compression);
    let (entries, doubt) = if *options == CountsOptions::default() && is_tally(&content.head) {
        layout.count_column = Some("1".to_owned());
        (tally_entries(content)?, None)
    } else {
        table_entries(name, content, options, &mut layout)?
    };

    let mut values = parse(&entries, options.decimal, layout.separator.map(|separator| separator as u8))?;
    let mut warnings = Vec::from_iter(doubt.map(|doubt| format!("{name}: {doubt}")));
    if let (Some(Entry { line, key: Some(label), .. }), Some((last, rest))) = (entries.last(), values.split_last())
        && names::is_totals(label)
        && (rest.iter().sum::<f64>() - last).abs() <= last * 1e-6
    {
        warnings.push(format!("{name}: line {line} is the total of the rows above it, and is left out"));
        values.pop();
    }
    let rows = values.len();
    let values = add_up(&entries, values);
    if values.len() < rows {
        warnings.push(format!("{name}: rows with the same key are added up, {rows} rows to {} keys", values.len()));
    }
    match values.iter().sum::<f64>() {
        _ if values.is_empty() => Err(Error::malformed("it holds no counts")),
        0.0 => Err(Error::malformed("all counts are zero")),
        f64::INFINITY => Err(Error::malformed("the counts are too large to add up")),
        _ => Ok(Counts { values, layout, warnings }),
    }
}

/// A line of `uniq -c`: its count and its key.
fn split_tally(line: &[u8]) -> (&[u8], &[u8]) {
    let line = line.trim_ascii_start();
    line.split_at(memchr::memchr(b' ', line).unwrap_or(line.len()))
}

/// Whether `uniq -c` wrote this. It aligns its counts to the right, and its keys may hold any separator.
fn is_tally(head: &[u8]) -> bool {
    let lines = head.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.trim_ascii().is_empty());
    let lines: Vec<_> = lines.take(100).map(|line| (line[0] == b' ', split_tally(line))).collect();
    lines.iter().any(|(padded, (_, key))| *padded && !key.trim_ascii().is_empty())
        && lines.iter().all(|(_, (count, key))| key::digits(count).is_some() && !key.is_empty())
}

fn tally_entries(content: Peeked) -> Result<Vec<Entry>> {
    let (mut lines, mut entries) = (Lines::new(content.into_stream()), Vec::new());
    while lines.advance()? {
        if let (count @ [_, ..], key) = split_tally(lines.line()) {
            entries.push(Entry { line: lines.number(), key: key.get(1..).map(Box::from), count: count.into() });
        }
    }
    Ok(entries)
}

/// The entries, and any doubt about the header.
fn table_entries(
    name: &str,
    content: Peeked,
    options: &CountsOptions,
    layout: &mut Layout,
) -> Result<(Vec<Entry>, Option<String>)> {
    let wanted = Wanted { role: &names::COUNT, column: options.count_column.as_ref() };
    let shape = Shape::new(head(name, &content, wanted, options)?, wanted, options.header);
    let mut survey = shape.survey();
    let count = survey.find(wanted)?.map_or_else(|| column_of_numbers(&survey, wanted), Ok)?;
    let key = key_column(&mut survey, count, options)?;
    if shape.head.separator.is_some() {
        layout.format = Format::Csv;
        layout.count_column = Some(survey.label(count));
        layout.key_column = key.map(|key| survey.label(key));
    }
    let (mut body, mut entries) = (shape.read(content, layout)?, Vec::new());
    while body.advance()? {
        body.check_width()?;
        let row = body.row();
        entries.push(Entry {
            line: row.line,
            key: key.map(|key| row.field(key).into()),
            count: row.field(count).into(),
        });
    }
    Ok((entries, shape.doubt))
}

/// Tells a column of numbers from a table, where `1,500` and `1 500` may be either.
fn head(name: &str, content: &Peeked, wanted: Wanted<'_>, options: &CountsOptions) -> Result<Head> {
    let mut table = Head::best(content, SEPARATORS, wanted);
    let lines = Head::new(content, None);
    let is_number = |row: &&Row| number::is_number(row.field(0));
    let numbers: Vec<&Row> = lines.rows.iter().filter(is_number).collect();
    let mostly_numbers = numbers.len() * 2 >= lines.rows.len() && !numbers.is_empty();
    if table.separator.is_none() && !mostly_numbers {
        table = Head::best(content, b" ", wanted);
    }
    let header = table.named_header(wanted).or_else(|| table.unnamed_header());
    let has_columns = header.is_some_and(|index| table.rows[index].filled_len() > 1)
        || options.key_column.is_some()
        || matches!(options.count_column, Some(Column::Number(2..)));
    if table.separator.is_none() || !mostly_numbers || has_columns {
        return Ok(table);
    }
    // As columns, the first fields would be distinct keys, and the second would have no leading zeros.
    let mut keys = HashSet::new();
    let could_be_pair = |row: &Row| row.len() == 2 && !matches!(row.field(1), [b'0', _, ..]);
    let could_be_table = table.rows.iter().all(|row| could_be_pair(row) && keys.insert(row.field(0)));
    if !could_be_table || options.decimal.is_some() || options.count_column.is_some() {
        Ok(lines)
    } else if Format::from_file_name(name) == Some(Format::Csv) {
        Ok(table)
    } else {
        let cause = format!(
            "{} may be one number or a key and its count; give --decimal comma, --decimal point or --count-column 2",
            excerpt(numbers[0].field(0))
        );
        Err(Error::options(cause).at_line(numbers[0].line))
    }
}

/// The count column where no name shows it.
fn column_of_numbers(survey: &Survey, wanted: Wanted<'_>) -> Result<usize> {
    let numeric = |&column: &usize| {
        let numbers = survey.rows.iter().filter(|row| number::is_number(row.field(column))).count();
        survey.rank(column, &names::KEY).is_none() && numbers * 2 >= survey.rows.len()
    };
    let columns: Vec<usize> = survey.all().filter(numeric).collect();
    match (&columns[..], survey.fields.len()) {
        (_, 1) => Ok(0),
        ([only], _) => Ok(*only),
        (_, 2) if survey.naming == Naming::Numbers => Ok(1),
        _ => Err(survey.not_found(wanted.role)),
    }
}

/// The key column, if there is a clear one. Without it each row is a key of its own.
fn key_column(survey: &mut Survey, count: usize, options: &CountsOptions) -> Result<Option<usize>> {
    match survey.find(Wanted { role: &names::KEY, column: options.key_column.as_ref() }) {
        found if options.key_column.is_some() => found,
        Ok(Some(key)) if key != count => Ok(Some(key)),
        _ => Ok((survey.fields.len() == 2 && count < 2).then(|| 1 - count)),
    }
}

fn parse(entries: &[Entry], decimal: Option<Decimal>, separator: Option<u8>) -> Result<Vec<f64>> {
    let fields = || entries.iter().map(|entry| &*entry.count);
    // If every count has the same mark before three digits, both readings give the same shares.
    let all_marked = |mark: u8| fields().all(|field| field.contains(&mark)).then_some(Decimal::Point);
    let decimal =
        decimal.or_else(|| number::find_decimal(fields(), separator)).or_else(|| all_marked(b'.').or(all_marked(b',')));
    let value = |field: &[u8]| match number::readings(field, decimal) {
        [Some(point), Some(comma)] if point != comma => Err(Error::options(number::ambiguity(field, point, comma))),
        [Some(count), _] | [_, Some(count)] if count >= 0.0 => Ok(count.abs()),
        [None, None] if number::is_number(field) => {
            Err(Error::malformed(format!("the count {} has another decimal mark than the rest", excerpt(field))))
        }
        [None, None] => Err(Error::malformed(format!("the count {} is not a finite number", excerpt(field)))),
        _ => Err(Error::malformed(format!("the count {} is negative", excerpt(field)))),
    };
    entries.iter().map(|entry| value(&entry.count).map_err(|error| error.at_line(entry.line))).collect()
}

fn add_up(entries: &[Entry], values: Vec<f64>) -> Vec<f64> {
    let mut places = HashMap::new();
    let mut sums = Vec::new();
    for (entry, value) in entries.iter().zip(values) {
        let key = entry.key.as_deref().filter(|key| !key.is_empty());
        let place = key.map_or(sums.len(), |key| *places.entry(key).or_insert(sums.len()));
        match sums.get_mut(place) {
            Some(sum) => *sum += value,
            None => sums.push(value),
        }
    }
    sums
}
