//! Settles a file's format: from the options, else from content that leaves no doubt, else from its name.

use super::charset::excerpt;
use super::error::{Error, Result};
use super::input::{self, Peeked, is_text};
use super::logs::Log;
use super::names::{self, Wanted};
use super::split::{says_nothing, table};
use super::table::{Head, SEPARATORS};
use super::{Column, Format, Options, arc, binary, columns, recording};

const KEY: Wanted<'_> = Wanted { role: &names::KEY, column: None };

/// The format, the content as that format's parser takes it, and what was found of a log.
pub(super) fn settle(name: &str, content: Peeked, options: &Options) -> Result<(Peeked, Format, Log)> {
    let mut by_name = Format::from_file_name(name);
    let signed = content.head.starts_with(&recording::MAGIC).then_some(Format::Recording);
    let vscsi = || binary::vscsi_version(&content.head).map(|_| Format::Vscsi);
    let declared = options.format.or(signed).or(by_name.filter(|format| format.is_binary())).or_else(vscsi);
    let was_text = is_text(&content.head);
    let (mut content, mut log) = (content, Log::default());
    if !declared.is_some_and(Format::is_binary) {
        content = input::to_utf8(content)?;
        if let Some(what) = declared.is_none().then(|| document(&content)).flatten() {
            return Err(Error::malformed(what));
        }
        log = Log::find(&content, options, by_name);
        content = log.unwrap(content)?;
        by_name = by_name.filter(|_| log.wrapper().is_none());
    }
    let is_whole_line = |column: &Column| matches!(column, Column::Name(name) if name.eq_ignore_ascii_case("key"));
    let filters_columns = options.conditions.iter().any(|condition| !is_whole_line(&condition.column));
    let format = match declared.or(log.format) {
        Some(format) => format,
        None if by_name.is_none() && !was_text => {
            return Err(Error::options(
                "raw binary does not show its format; give --format u32be, u64be or oracle-general if it is one of those",
            ));
        }
        None => match by_name {
            // Spreadsheets save tab-separated tables as `.txt`.
            None | Some(Format::Text) if (options.names_columns() || filters_columns) && was_text => Format::Csv,
            None | Some(Format::Text) => keys_or_columns(&content, by_name.is_some())?,
            Some(format) => format,
        },
    };
    if !format.has_columns() && (options.names_columns() || (filters_columns && format != Format::RedisMonitor)) {
        return Err(Error::options(format!(
            "format {format} has no columns to choose from; for a table give --format csv"
        )));
    }
    if options.sizes && !format.has_sizes() {
        return Err(Error::options(format!("format {format} has no sizes; tables and most logs may")));
    }
    Ok((content, format, log))
}

/// Most, not all: a damaged line must not turn the whole file into keys.
fn is_mostly(content: &Peeked, test: fn(&[u8]) -> bool) -> bool {
    let lines = || content.first_lines().filter(|line| !says_nothing(line));
    lines().filter(|line| test(line)).count() * 2 > lines().count()
}

/// What the content is, if it is one JSON document or a run of ours.
fn document(content: &Peeked) -> Option<&'static str> {
    let start: Vec<u8> = content.head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(4096).collect();
    let has = |text: &str| memchr::memmem::find(&start, text.as_bytes()).is_some();
    if start.starts_with(br#"{"format":"cachescope-run""#) {
        return Some("it is a captured run, not a trace of requests; open it with `cachescope top`");
    }
    if start.starts_with(b"{") && has("\"caches\":[") && (has("\"version\":") || has("\"capacity\":")) {
        return Some("it is a snapshot of caches, not a trace of requests; open it with `cachescope top`");
    }
    let is_spread = start.starts_with(b"{\"") && content.first_lines().next() == Some(b"{");
    (is_spread || start.starts_with(b"[{\"")).then_some(
        "it is JSON, but not one object a line; convert it, as with `jq -c '.[]'` or `jq -c .`, and give --key-column",
    )
}

/// Tells a list of keys from a table, where the name says nothing or only `.txt`.
fn keys_or_columns(content: &Peeked, is_named_text: bool) -> Result<Format> {
    if !is_named_text && is_mostly(content, arc::is_run) {
        return Ok(Format::Arc);
    }
    let head = table::head(content, KEY);
    let has_header = match head.separator {
        None => return Ok(Format::Text),
        Some(b' ') => table::has_spaced_header(&head, KEY),
        Some(_) if is_named_text => head.named_header(KEY).is_some_and(|row| head.rows[row].filled_len() > 1),
        Some(_) => head.named_header(KEY).or_else(|| head.unnamed_header()).is_some(),
    };
    if has_header || columns::are_twitters(&head) || columns::hold_requests(&head) {
        return Ok(Format::Csv);
    } else if is_named_text && !columns::are_evident(&head) {
        return Ok(Format::Text);
    }
    let row = head.rows.iter().find(|row| row.len() == head.width).into_iter().flat_map(|row| row.fields());
    let fields: Vec<_> = row.take(50).zip(1..).map(|(field, number)| format!("{number} {}", excerpt(field))).collect();
    Err(Error::options(format!(
        "its lines have several fields, and the key is in doubt; give --key-column with the number of one: {}; or \
         --format text if each whole line is a key{}. If only some lines are requests, keep those with --where",
        fields.join(", "),
        if is_mostly(content, arc::is_run) { ", or --format arc for runs of blocks" } else { "" },
    )))
}

/// A warning for content that does not look like the format that it is read as.
pub(super) fn doubt(name: &str, format: Format, content: &Peeked, options: &Options) -> Option<String> {
    let is_unasked = options.format.is_none() && !options.names_columns();
    match format {
        Format::Text => {
            let head = Head::best(content, SEPARATORS, KEY);
            let headed = head.named_header(KEY) == Some(0) && head.rows.len() > 1;
            headed.then(|| {
                "its first line looks like a header but is read as a key; for a table give --format csv".into()
            })
        }
        Format::Csv if is_unasked && Format::from_file_name(name) == Some(Format::Text) => Some(
            "it is named as text, but has columns and is read as with --format csv; --format text takes whole lines"
                .into(),
        ),
        Format::U32Be | Format::U64Be | Format::OracleGeneral if binary::vscsi_version(&content.head).is_some() => {
            Some(format!("it looks like a vscsi trace but is read as {format}"))
        }
        Format::U32Be | Format::U64Be | Format::OracleGeneral => {
            let lines = is_text(&content.head) && content.head.contains(&b'\n');
            lines.then(|| format!("it looks like text but is read as {format}"))
        }
        _ => None,
    }
}
