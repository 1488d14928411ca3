use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::Format;

/// How a file is being read, so that a report can say what was found. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Layout {
    /// The format.
    #[serde(serialize_with = "format_name")]
    pub format: Format,
    /// `gzip`, `xz` or `zstd`.
    pub compression: Option<&'static str>,
    /// What stood around each line and was taken off, such as `Docker's json-file`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wrapper: Option<String>,
    /// A table's separator. `None` for a single column.
    pub separator: Option<char>,
    /// The line of a table's column names.
    pub header_line: Option<u64>,
    /// The key column's name, or its number where it has no name. Several are joined by `+`.
    pub key_column: Option<String>,
    /// Likewise the size column, if sizes are read from one.
    pub size_column: Option<String>,
    /// Likewise the count column of a counts file, or the one that repeats a row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count_column: Option<String>,
    /// Likewise the column that says what was done.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operation_column: Option<String>,
    /// Likewise the column of times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_column: Option<String>,
    /// Likewise the column of times to live.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ttl_column: Option<String>,
    /// Whether the events have times.
    pub has_times: bool,
    /// The time to live of the cache that a recording was made of.
    #[serde(skip)]
    pub time_to_live: Option<Duration>,
    /// Likewise its time to idle.
    #[serde(skip)]
    pub time_to_idle: Option<Duration>,
}

fn format_name<S: serde::Serializer>(format: &Format, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(format.as_str())
}

impl Layout {
    pub(super) fn new(format: Format, compression: Option<&'static str>) -> Self {
        Self {
            format,
            compression,
            wrapper: None,
            separator: None,
            header_line: None,
            key_column: None,
            size_column: None,
            count_column: None,
            operation_column: None,
            time_column: None,
            ttl_column: None,
            has_times: matches!(format, Format::OracleGeneral | Format::Vscsi | Format::RedisMonitor),
            time_to_live: None,
            time_to_idle: None,
        }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "format {}", self.format)?;
        if let Some(wrapper) = &self.wrapper {
            write!(f, " in {wrapper}")?;
        }
        if let Some(compression) = self.compression {
            write!(f, " ({compression})")?;
        }
        if let Some(separator) = self.separator.filter(|&separator| separator != ',') {
            write!(f, ", separator {separator:?}")?;
        }
        match self.header_line {
            Some(line) if line > 1 => write!(f, ", header on line {line}")?,
            None if self.format == Format::Csv => f.write_str(", no header")?,
            _ => {}
        }
        for (role, column) in [
            ("key", &self.key_column),
            ("size", &self.size_column),
            ("operation", &self.operation_column),
            ("count", &self.count_column),
            ("time", &self.time_column),
            ("TTL", &self.ttl_column),
        ] {
            if let Some(column) = column {
                write!(f, ", {role} column {column:?}")?;
            }
        }
        Ok(())
    }
}
