//! Numbers as people read them. What is unknown or not a number is a dash, never 0.

use crate::snapshot::{Severity, Snapshot};
pub use crate::units::{UNKNOWN, about, amount, bytes, count, duration, known, percent, round_percent, short};

/// A share with the two decimals that a table of close figures needs.
pub fn fine_percent(share: impl Into<Option<f64>>) -> String {
    match known(share).map(|share| share * 100.0) {
        Some(percent @ 0.0..0.005) if percent > 0.0 => "<0.01%".to_owned(),
        Some(percent @ 0.0..999.0) => format!("{percent:.2}%"),
        _ => UNKNOWN.to_owned(),
    }
}

/// A prediction with half the width of its interval, in points.
pub fn estimate(share: Option<f64>, uncertainty: Option<f64>) -> String {
    match (known(share), known(uncertainty)) {
        (Some(share), Some(half @ 0.0005..=1.0)) => format!("{} ±{:.1}", percent(share), half * 100.0),
        _ => percent(share),
    }
}

/// The difference of two shares, in points.
pub fn points(difference: f64) -> String {
    if difference.abs() <= 1.0 { format!("{:+.1}", difference * 100.0) } else { UNKNOWN.to_owned() }
}

/// A small figure that cannot be negative, to two decimals that hold still as it changes.
pub fn hundredths(number: f64) -> String {
    if number.abs() < 1000.0 { format!("{:.2}", number.abs()) } else { UNKNOWN.to_owned() }
}

/// A time into a run: `4:05`, or `1:04:05`.
pub fn clock(seconds: f64) -> String {
    match seconds.round() as u64 {
        whole @ ..3600 => format!("{}:{:02}", whole / 60, whole % 60),
        whole => format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60),
    }
}

/// `1 cache`, `2 caches`.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(number as u64), if number == 1 { "" } else { "s" })
}

/// How much a finding matters, in a word.
pub fn severity(severity: Severity) -> &'static str {
    match severity {
        Severity::Warning => "warning",
        Severity::Advice => "advice",
        Severity::Info => "info",
    }
}

/// What the cache's capacity counts.
pub fn unit(cache: &Snapshot) -> &'static str {
    if cache.weighted { "weight" } else { "entries" }
}

/// The name of the `popularity` prediction, with the policy that it is for if that is not the cache's.
pub fn popularity_name(cache: &Snapshot) -> String {
    let named = |policy: &String| format!("popularity ({})", super::text::clip(policy, 8));
    cache.popularity_policy.as_ref().map_or("popularity".to_owned(), named)
}

/// That prediction, marked in the same way.
pub fn popularity(cache: &Snapshot) -> String {
    let ratio = cache.miss_ratio.popularity;
    match cache.popularity_policy.as_ref().filter(|_| ratio.is_some()) {
        Some(policy) => format!("{} {}", super::text::clip(policy, 4), percent(ratio)),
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
    known(cache.window.requests as f64 / cache.window.seconds?)
}
