//! Which caches the overview lists, and in what order.

use std::cmp::Ordering;

use super::feed::{Feed, Row};
use crate::present::format::{fill, known};
use crate::snapshot::Severity;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum SortBy {
    #[default]
    Name,
    Rate,
    Fill,
    Actual,
    Reuse,
    Popularity,
    Finding,
}

impl SortBy {
    pub const ALL: [Self; 7] =
        [Self::Name, Self::Rate, Self::Fill, Self::Actual, Self::Reuse, Self::Popularity, Self::Finding];

    fn figure(self, row: &Row<'_>) -> Option<f64> {
        let ratio = &row.cache.miss_ratio;
        known(match self {
            Self::Name => None,
            Self::Rate => row.past.rate,
            Self::Fill => fill(row.cache),
            Self::Actual => ratio.actual,
            Self::Reuse => ratio.reuse,
            Self::Popularity => ratio.popularity,
            Self::Finding => row.cache.findings.first().map(|finding| match finding.severity {
                Severity::Warning => 2.0,
                Severity::Advice => 1.0,
                Severity::Info => 0.0,
            }),
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Order {
    pub by: SortBy,
    pub reversed: bool,
    /// Words that must all occur in the name, the policy or the kind of a finding.
    pub filter: String,
}

impl Order {
    /// Names begin at A and figures at the largest, unless reversed.
    pub fn ascending(&self) -> bool {
        (self.by == SortBy::Name) != self.reversed
    }

    pub fn rows<'a>(&self, feed: &'a Feed) -> Vec<Row<'a>> {
        let filter = self.filter.to_lowercase();
        let mut rows: Vec<_> =
            feed.rows().filter(|row| filter.split_whitespace().all(|word| mentions(row, word))).collect();
        rows.sort_by_cached_key(|row| natural(&row.cache.name));
        if self.by == SortBy::Name && self.reversed {
            rows.reverse();
        }
        // Unknown figures come last in either direction.
        rows.sort_by(|a, b| match (self.by.figure(a), self.by.figure(b)) {
            (Some(a), Some(b)) if self.ascending() => a.total_cmp(&b),
            (Some(a), Some(b)) => b.total_cmp(&a),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => Ordering::Equal,
        });
        rows
    }
}

fn mentions(row: &Row<'_>, word: &str) -> bool {
    [&row.cache.name, &row.cache.policy].iter().any(|text| text.to_lowercase().contains(word))
        || row.cache.findings.iter().any(|finding| finding.kind.as_str().contains(word))
}

/// A key that puts `shard-9` before `shard-10`: a run of digits sorts by its length first.
fn natural(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_ascii_lowercase())).collect()
}
