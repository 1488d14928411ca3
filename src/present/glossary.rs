//! What the labels mean.

use super::Tone;
use crate::snapshot::Snapshot;

/// The three miss ratios, each with its colour and its meaning.
pub const RATIOS: [(&str, Tone, &str); 3] = [
    ("actual", Tone::Actual, "is the measured share of lookups that missed. Lower is better."),
    (
        "reuse",
        Tone::Reuse,
        "is the miss ratio predicted from the order in which keys are asked for. It should match actual, and it tells \
         what another size would do.",
    ),
    (
        "popularity",
        Tone::Popularity,
        "is the miss ratio predicted from how often keys are asked for, as if the requests were shuffled. If it is \
         above reuse, keys come in bursts and the cache gains from that. If it is below, a scan or a loop costs hits.",
    ),
];

/// The labels of the answers.
pub const COSTS: [(&str, &str); 4] = [
    ("loads/s", "is the number of misses a second, which the back end (a database, say) has to answer."),
    ("wait", "is the time spent in loads, divided by all requests, hits included."),
    ("in all", "is what the entries take, together with the cache's own tables and its monitor."),
    ("hit age", "is the mean time since the value that a hit returns was stored."),
];

/// The labels of the details.
pub const DETAILS: [(&str, &str); 7] = [
    ("distance", "is the least capacity at which an LRU cache would hit on a request."),
    (
        "Zipf",
        "tells how steeply popularity falls with rank: 0 is flat, and 1 is typical of the web. A fit of 1 is perfect.",
    ),
    ("in theory", "means after very long traffic of steady popularity in random order. A real cache may be far off."),
    ("static", "is the miss ratio of keeping only the most popular keys, if requests came in random order."),
    ("A0", "is the same for the best policy that must admit every key that misses."),
    ("VMIN", "is the same for the best policy that knows the future, and keeps to the capacity only on average."),
    ("±", "is half the width of a 95% interval, in percentage points. A dash is a figure that is not known."),
];

/// What the question mark after a policy means.
pub const ASSUMED: &str = "No policy was declared, so LRU is assumed, or the defaults of a wrapped crate.";
/// What `(lru)` after `popularity` means.
pub const BORROWED: &str = "The cache's policy has no model, so popularity is the figure for LRU.";
const SERVER: &str = "For a server, reuse is actual plus a predicted difference, so at today's size the two are the same. \
                      The figure after ± is half the width of a 95% interval, in percentage points.";

/// The marks that the figures of these caches carry, a sentence each.
pub fn marks(caches: &[&Snapshot]) -> Vec<String> {
    let mut marks = Vec::new();
    if caches.iter().any(|cache| cache.popularity_policy.is_some()) {
        marks.push(format!("Some figures are marked lru. {BORROWED}"));
    }
    if caches.iter().any(|cache| cache.policy_assumed) {
        marks.push(format!("Some policies have a question mark. {ASSUMED}"));
    }
    if caches.iter().any(|cache| cache.server.is_some()) {
        marks.push(SERVER.to_owned());
    }
    marks
}
