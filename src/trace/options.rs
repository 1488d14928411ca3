use std::convert::Infallible;
use std::str::FromStr;
use std::time::Duration;

use super::Format;

/// How to read a trace. What is left at its default is found from the file.
///
/// ```
/// use cachescope::trace::{Column, Options};
///
/// let mut options = Options::default();
/// options.key_column = Some(Column::Name("lbn".to_owned()));
/// options.sizes = true;
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The format. By default it is found from the extension, and otherwise from the content.
    pub format: Option<Format>,
    /// The column with the keys. By default it is the one with a usual name, such as `key`, `id`, `url` or `path`.
    pub key_column: Option<Column>,
    /// Further columns that make up the key together with `key_column`.
    pub more_key_columns: Vec<Column>,
    /// The column that says what was done. By default it is the one named `op` or the like, or that holds `get`s.
    pub operation_column: Option<Column>,
    /// Whether every row is a lookup, whatever its operation or method.
    pub all_requests: bool,
    /// The column with the times. By default it is the one named `time`, `ts` or the like.
    pub time_column: Option<Column>,
    /// What a time of 1 stands for. By default the column's name or the size of its numbers tells, or it is a second.
    pub time_unit: Option<Duration>,
    /// Whether requests weigh their sizes. Otherwise each weighs 1.
    pub sizes: bool,
    /// The column with the sizes, which implies `sizes`. By default it is the one named `size`, `bytes` or the like.
    pub size_column: Option<Column>,
    /// Whether a table has a row of column names.
    pub header: Option<bool>,
    /// The decimal mark of a table's numbers.
    pub decimal: Option<Decimal>,
    /// Read no more than this many lookups.
    pub limit: Option<u64>,
    /// What names the group of each event. By default there are no groups.
    pub group_by: Option<GroupBy>,
    /// What a row must meet to be read.
    pub conditions: Vec<Condition>,
    /// What Redis held when its `MONITOR` log began. By default the first commands tell.
    pub redis_start: Option<RedisStart>,
}

/// A test of one field of a row. A row must pass a test of each field that has one, and all the negated tests.
///
/// It parses from `FIELD=VALUE` or `FIELD!=VALUE`, where `*` in the value stands for any text.
///
/// ```
/// use cachescope::trace::{Options, Reader};
///
/// let mut options = Options::default();
/// options.conditions = vec!["kind=query*".parse()?];
/// let csv = "kind,key\nquery[A],a\nreply,a\nquery[MX],b\n";
/// assert_eq!(Reader::new("dns.csv", csv.as_bytes(), &options)?.count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub(super) column: Column,
    pub(super) pattern: String,
    pub(super) is_negated: bool,
}

impl FromStr for Condition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('=').filter(|(field, _)| !matches!(*field, "" | "!"));
        let (field, pattern) = parts.ok_or("give FIELD=VALUE or FIELD!=VALUE, as in status=200")?;
        let Ok(column) = field.strip_suffix('!').unwrap_or(field).parse();
        Ok(Self { column, pattern: pattern.to_owned(), is_negated: field.ends_with('!') })
    }
}

/// What a Redis server held when its `MONITOR` log began. The log has no replies, so it does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RedisStart {
    /// Nothing. A key exists only once the log has stored it.
    Empty,
    /// Any key whose value is read. Such a read stores the key if it misses.
    Warm,
}

impl Options {
    pub(super) fn key_columns(&self) -> impl Iterator<Item = &Column> {
        self.key_column.iter().chain(&self.more_key_columns)
    }

    pub(super) fn group_column(&self) -> Option<&Column> {
        if let Some(GroupBy::Column(column)) = &self.group_by { Some(column) } else { None }
    }

    pub(super) fn names_columns(&self) -> bool {
        let others = [&self.size_column, &self.time_column, &self.operation_column].into_iter().flatten();
        self.key_columns().chain(others).chain(self.group_column()).next().is_some()
    }
}

/// What names the group of an event. Of a key that has several parts, the first counts.
///
/// It parses from `prefix`, `prefix:SEPARATOR`, `path`, `path:SEGMENTS`, `column:COLUMN`, or a column by itself.
///
/// ```
/// use cachescope::trace::{Options, Reader};
///
/// let mut options = Options::default();
/// options.group_by = Some("prefix".parse()?);
/// let mut reader = Reader::new("keys.txt", &b"user:7\nsearch:cats\n"[..], &options)?;
/// let group = reader.next_events()?[1].group;
/// assert_eq!(&*reader.group_names()[usize::from(group)], "search");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupBy {
    /// The key up to the first occurrence of this separator.
    Prefix(String),
    /// So many leading segments of the path of a key that is a URL.
    Path(usize),
    /// The value in this column, or in this field of a JSON object.
    Column(Column),
}

impl FromStr for GroupBy {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let column = |text: &str| match text.parse() {
            _ if text.is_empty() => Err("name a column, as in column:tenant"),
            Ok(column) => Ok(Self::Column(column)),
        };
        match text.split_once(':') {
            None if text == "prefix" => Ok(Self::Prefix(":".to_owned())),
            None if text == "path" => Ok(Self::Path(1)),
            Some(("prefix", "")) => Err("give the separator that ends a prefix, as in prefix:_"),
            Some(("prefix", separator)) => Ok(Self::Prefix(separator.to_owned())),
            Some(("path", segments)) => match segments.parse() {
                Ok(segments @ 1..) => Ok(Self::Path(segments)),
                _ => Err("give the number of leading segments of the path, as in path:2"),
            },
            Some(("column", name)) => column(name),
            _ => column(text),
        }
    }
}

/// A column of a table. Parsing gives a number for digits, and a name for all else.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    /// Its name in the header, in any letter case. In JSON it is a path such as `request.url`.
    Name(String),
    /// Its place, counted from 1.
    Number(usize),
}

impl FromStr for Column {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text.parse().map_or_else(|_| Self::Name(text.to_owned()), Self::Number))
    }
}

/// The mark between a number's whole part and its fraction. The other mark then separates thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}
