//! A document as plain text.

use std::iter;

use unicode_width::UnicodeWidthStr;

use super::format::{self, amount, count, percent};
use super::text::{pad, printable, wrap};
use crate::snapshot::Severity;
use crate::{Document, Snapshot};

const COLUMNS: usize = 80;
const MULTIPLES: [(f64, &str); 7] =
    [(0.125, "x1/8"), (0.25, "x1/4"), (0.5, "x1/2"), (1.0, "x1"), (2.0, "x2"), (4.0, "x4"), (8.0, "x8")];
const MEANING: &str = "actual is the measured miss ratio of the recent requests. reuse predicts it from the order in \
    which keys are asked for, popularity from how often alone: where popularity is the higher, keys come in bursts \
    and the cache gains from that.";

/// The caches of a document as plain tables, with their curves and findings: what `cachescope top --once` prints.
///
/// The text is for people, and may change between releases. Names and messages in it are [`printable`].
///
/// ```
/// let mut cache = cachescope::Snapshot::default();
/// cache.name = "users".to_owned();
/// cache.miss_ratio.actual = Some(0.25);
/// let text = cachescope::tui::summary(&cachescope::Document::new(vec![cache]));
/// assert!(text.contains("users") && text.contains("25.0%"));
/// ```
pub fn summary(document: &Document) -> String {
    let caches = &document.caches;
    if caches.is_empty() {
        return "No caches are being monitored.\n".to_owned();
    }
    let heads = ["cache", "policy", "capacity", "fill", "requests", "req/s", "actual", "reuse", "popularity"];
    let mut lines = table(heads.into_iter(), 2, caches.iter().map(figures));

    lines.extend([String::new(), "Predicted miss ratio at multiples of the capacity:".to_owned()]);
    let heads = ["cache", "from"].into_iter().chain(MULTIPLES.map(|(_, head)| head));
    lines.extend(table(heads, 2, caches.iter().map(curve)));

    for cache in caches.iter().filter(|cache| !cache.findings.is_empty()) {
        lines.extend([String::new(), format!("{}:", printable(&cache.name))]);
        for finding in &cache.findings {
            let severity = match finding.severity {
                Severity::Warning => "warning",
                Severity::Advice => "advice",
                Severity::Info => "info",
            };
            let margins = iter::once(severity).chain(iter::repeat(""));
            let message = wrap(&finding.message, COLUMNS - 11);
            lines.extend(margins.zip(message).map(|(margin, line)| format!("  {margin:<9}{line}")));
        }
    }
    lines.push(String::new());
    lines.extend(wrap(MEANING, COLUMNS));
    if caches.iter().any(|cache| cache.popularity_policy.is_some()) {
        lines.push("Where popularity is marked lru, it is LRU's: the cache's policy has no model.".to_owned());
    }
    if caches.iter().any(|cache| cache.policy_assumed) {
        lines.push("A policy with a question mark was not declared, and is assumed.".to_owned());
    }
    lines.join("\n") + "\n"
}

fn figures(cache: &Snapshot) -> Vec<String> {
    vec![
        printable(&cache.name).into_owned(),
        format::policy(cache),
        count(cache.capacity),
        format::fill_percent(cache),
        count(cache.requests),
        amount(format::window_rate(cache)),
        percent(cache.miss_ratio.actual),
        percent(cache.miss_ratio.reuse),
        format::popularity(cache),
    ]
}

/// The better of the two predictions that the cache has.
fn curve(cache: &Snapshot) -> Vec<String> {
    let has_reuse = cache.curve.iter().any(|point| point.reuse.is_some());
    let ratios = MULTIPLES.map(|(multiple, _)| {
        percent(cache.curve_at(multiple).and_then(|point| if has_reuse { point.reuse } else { point.popularity }))
    });
    let source = if has_reuse { "reuse".to_owned() } else { format::popularity_name(cache) };
    [printable(&cache.name).into_owned(), source].into_iter().chain(ratios).collect()
}

/// Aligns the first `text_columns` to the left and the rest to the right.
fn table<'a>(
    heads: impl Iterator<Item = &'a str>,
    text_columns: usize,
    rows: impl Iterator<Item = Vec<String>>,
) -> Vec<String> {
    let rows: Vec<Vec<String>> = iter::once(heads.map(str::to_owned).collect()).chain(rows).collect();
    let widths: Vec<_> =
        (0..rows[0].len()).map(|at| rows.iter().fold(0, |max, row| row[at].width().max(max))).collect();
    let align = |(at, cell): (usize, &String)| match widths[at] {
        // One very long name must not widen every row.
        width if at < text_columns => pad(cell, width.min(COLUMNS)),
        width => format!("{cell:>width$}"),
    };
    rows.iter().map(|row| row.iter().enumerate().map(align).collect::<Vec<_>>().join("  ")).collect()
}
