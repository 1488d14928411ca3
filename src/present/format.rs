//! Single figures as people read them. What is unknown or not a number is a dash, never 0.

use super::text::clip;
use crate::snapshot::Snapshot;
pub use crate::units::{UNKNOWN, about, amount, bytes, clock, count, duration, known, percent, short};

/// A share with the two decimals that a table of close figures needs.
pub fn fine_percent(share: impl Into<Option<f64>>) -> String {
    match known(share).map(|share| share * 100.0) {
        Some(percent @ 0.0..0.005) if percent > 0.0 => "<0.01%".to_owned(),
        Some(percent @ 0.0..999.0) => format!("{percent:.2}%"),
        _ => UNKNOWN.to_owned(),
    }
}

/// Half the width of an interval, in points: `±0.4`. It is empty if that is unknown or too small to show.
pub fn doubt(uncertainty: Option<f64>) -> String {
    match known(uncertainty) {
        Some(half @ 0.0005..=1.0) => format!("±{:.1}", half * 100.0),
        _ => String::new(),
    }
}

/// A prediction with its [`doubt`].
pub fn estimate(share: Option<f64>, uncertainty: Option<f64>) -> String {
    format!("{} {}", percent(share), doubt(known(share).and(uncertainty))).trim_end().to_owned()
}

/// The difference of two shares, in points.
pub fn points(difference: f64) -> String {
    match difference.abs() {
        0.0..0.0005 => "0.0".to_owned(),
        ..=1.0 => format!("{:+.1}", difference * 100.0),
        _ => UNKNOWN.to_owned(),
    }
}

/// A small figure that cannot be negative, to two decimals that hold still as it changes.
pub fn hundredths(number: f64) -> String {
    if number.abs() < 1000.0 { format!("{:.2}", number.abs()) } else { UNKNOWN.to_owned() }
}

/// `1 cache`, `2 caches`.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(number as u64), if number == 1 { "" } else { "s" })
}

/// So many units of the cache's capacity, for a table: `64 MiB` where its memory is declared, and otherwise `20,000`.
pub fn size(cache: &Snapshot, capacity: u64) -> String {
    cache.bytes_of(capacity).map_or_else(|| count(capacity), bytes)
}

/// The same in fewer letters: `64 MiB` or `20k`.
pub fn short_size(cache: &Snapshot, capacity: u64) -> String {
    cache.bytes_of(capacity).map_or_else(|| amount(capacity as f64), bytes)
}

/// The same for a sentence: `64 MiB` or `20,000 entries`.
pub fn size_in_words(cache: &Snapshot, capacity: u64) -> String {
    cache.capacity_in_words(capacity)
}

/// What [`size`] counts.
pub fn unit(cache: &Snapshot) -> &'static str {
    match cache.memory {
        Some(_) => "bytes",
        None if cache.weighted => "weight",
        None => "entries",
    }
}

/// The name of the `popularity` prediction, with the policy that it is for if that is not the cache's.
pub fn popularity_name(cache: &Snapshot) -> String {
    let named = |policy: &String| format!("popularity ({})", clip(policy, 8));
    cache.popularity_policy.as_ref().map_or("popularity".to_owned(), named)
}

/// That prediction, marked in the same way.
pub fn popularity(cache: &Snapshot) -> String {
    let ratio = cache.miss_ratio.popularity;
    match cache.popularity_policy.as_ref().filter(|_| ratio.is_some()) {
        Some(policy) => format!("{} {}", clip(policy, 4), percent(ratio)),
        None => percent(ratio),
    }
}

/// The policy, with a question mark if none was declared.
pub fn policy(cache: &Snapshot) -> String {
    format!("{}{}", super::text::printable(&cache.policy), if cache.policy_assumed { "?" } else { "" })
}

/// The share of the capacity in use.
pub fn fill(cache: &Snapshot) -> Option<f64> {
    let held = if cache.weighted { cache.weight } else { cache.entries };
    known(held? as f64 / cache.capacity as f64)
}

/// [`fill`] as a whole percentage.
pub fn fill_percent(cache: &Snapshot) -> String {
    fill(cache).map_or(UNKNOWN.to_owned(), |fill| format!("{}%", amount((fill * 100.0).round())))
}

/// Requests a second over the cache's window.
pub fn window_rate(cache: &Snapshot) -> Option<f64> {
    known(cache.window.seconds.map(|seconds| cache.window.requests as f64 / seconds))
        .or(known(cache.back_end.requests_per_second))
}
