//! Whether lines without a header are columns, or keys that merely hold a separator.

use super::row::Row;
use super::survey::{distinct, mostly};
use super::table::{Head, number};
use super::vocabulary::Vocabulary;
use super::{http, time};

/// A column's values in the rows that have it.
pub(super) fn values(head: &Head, column: usize) -> Vec<&[u8]> {
    head.rows.iter().filter(|row| column < row.len()).map(|row| row.field(column)).collect()
}

fn nearly_all(count: usize, of: usize) -> bool {
    count * 10 >= of * 9
}

fn is_numeric(values: &[&[u8]]) -> bool {
    nearly_all(values.iter().filter(|value| number::is_number(value) || **value == b"-").count(), values.len())
}

/// Timestamps, or numbers that count up. In the first column they may also stand still, as a busy trace's seconds do.
fn is_clock(values: &[&[u8]], is_first: bool) -> bool {
    let is_stamp = |value: &&&[u8]| time::stamp(value).is_some() && value.len() >= 7;
    let times: Vec<u64> = values.iter().filter_map(|value| time::number(value, 1_000)).collect();
    let rises = times.windows(2).filter(|pair| pair[0] <= pair[1]).count();
    let counts_up = nearly_all(times.len(), values.len()) && nearly_all(rises + 1, times.len());
    nearly_all(values.iter().filter(is_stamp).count(), values.len()) || (counts_up && is_first)
}

/// Whether the whole line is in doubt as the key: it holds a time or a cache's operation, or is mostly numbers.
pub(super) fn are_evident(head: &Head) -> bool {
    let columns: Vec<_> = (0..head.width).map(|column| values(head, column)).collect();
    let filled = |values: &Vec<&[u8]>| nearly_all(values.len(), head.rows.len());
    let Some(first) = columns.first().filter(|_| columns.get(1).is_some_and(filled)) else { return false };
    let is_operation = |values: &Vec<&[u8]>| {
        Vocabulary::is_evident(values) && distinct(values) > 1 && Vocabulary::of("", values) == Vocabulary::Cache
    };
    let has_clock = columns.iter().take(5).enumerate().any(|(at, values)| filled(values) && is_clock(values, at == 0));
    if has_clock || columns.iter().any(is_operation) {
        return true;
    }
    // `user 17` and `order 9 page 2` are phrases.
    let is_label = !is_numeric(first)
        && distinct(first) <= 8
        && first.iter().all(|word| word.first().is_some_and(u8::is_ascii_alphabetic));
    let numeric = columns.iter().filter(|values| is_numeric(values)).count();
    let varying = columns.iter().filter(|values| distinct(values) > 1).count();
    nearly_all(head.regular, head.rows.len()) && !is_label && varying > 1 && 2 * numeric >= columns.len()
}

/// Whether the rows of a table are web requests: a column has request lines, or one has methods and another targets.
pub(super) fn hold_requests(head: &Head) -> bool {
    let has = |test: fn(&[u8]) -> bool| (0..head.width).any(|column| mostly(&values(head, column), test));
    head.separator != Some(b' ') && (has(http::is_request_line) || (has(http::is_method) && has(http::is_target)))
}

/// Twitter's cache traces: time, key, key size, value size, client, operation and time to live.
pub(super) fn are_twitters(head: &Head) -> bool {
    let fits = |row: &&Row| {
        // Some keys hold commas.
        let from_end = |back: usize| row.field(row.filled_len() - back);
        row.filled_len() >= 7
            && [row.field(0), from_end(5), from_end(4), from_end(1)].into_iter().all(number::is_number)
    };
    let operations: Vec<_> = head.rows.iter().filter(fits).map(|row| row.field(row.filled_len() - 2)).collect();
    head.rows.first().is_some_and(|row| row.fields().any(number::is_number))
        && nearly_all(operations.len(), head.rows.len())
        && Vocabulary::is_evident(&operations)
        && Vocabulary::of("", &operations) == Vocabulary::Cache
}
