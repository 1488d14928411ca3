//! Settles a file's format: from the options, else from its name, else from its content.

use super::error::{Error, Result};
use super::input::{Peeked, is_text};
use super::table::{SEPARATORS, Sample, Wanted, names};
use super::{Format, Options, arc, recording};

/// The format, where it can be told without reading the content as text.
pub(super) fn declared(name: &str, content: &Peeked, options: &Options) -> Result<Option<Format>> {
    let has_columns = options.key_column.is_some() || options.size_column.is_some();
    let by_name = Format::from_file_name(name);
    match by_name {
        _ if options.format.is_some() => Ok(options.format),
        _ if content.head.starts_with(&recording::MAGIC) => Ok(Some(Format::Recording)),
        // Spreadsheets save tab-separated tables as `.txt`.
        None | Some(Format::Text) if has_columns && is_text(&content.head) => Ok(Some(Format::Csv)),
        None if !is_text(&content.head) => Err(Error::options(
            "raw binary does not show its format; give --format u32be, --format u64be or --format oracle-general",
        )),
        _ => Ok(by_name),
    }
}

const KEY: Wanted<'_> = Wanted { role: &names::KEY, column: None };

/// The format of text whose name says nothing.
pub(super) fn from_text(content: &Peeked) -> Result<Format> {
    let lines = Sample::new(content, None).rows;
    // Most, not all: a damaged line must become an error, and not turn the whole file into keys.
    if lines.iter().filter(|line| arc::is_run(line.field(0))).count() * 2 > lines.len() {
        return Ok(Format::Arc);
    }
    let sample = Sample::best(content, SEPARATORS, KEY);
    match sample.separator {
        None => Ok(Format::Text),
        Some(_) if sample.named_header(KEY).or_else(|| sample.unnamed_header()).is_some() => Ok(Format::Csv),
        Some(separator) => Err(Error::options(format!(
            "its lines hold {:?} but there is no header; give --format text if each whole line is a key, \
             or --format csv and --key-column",
            char::from(separator)
        ))),
    }
}

/// A warning for content that does not look like the format that it is read as.
pub(super) fn doubt(format: Format, content: &Peeked) -> Option<String> {
    match format {
        Format::Text => {
            let sample = Sample::best(content, SEPARATORS, KEY);
            let headed = sample.named_header(KEY) == Some(0) && sample.rows.len() > 1;
            headed.then(|| {
                "its first line looks like a header but is read as a key; for a table give --format csv".into()
            })
        }
        Format::U32Be | Format::U64Be | Format::OracleGeneral => {
            let lines = is_text(&content.head) && content.head.contains(&b'\n');
            lines.then(|| format!("it looks like text but is read as {format}"))
        }
        _ => None,
    }
}
