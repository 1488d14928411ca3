//! Caches side by side, and what identifies one.

use super::format::{self, amount, count, duration, percent, size};
use super::text::clip;
use super::{Block, Figure, Panel, Role, Table};
use crate::snapshot::Snapshot;

/// What a snapshot's counts cover.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Period {
    /// The cache's life so far. How full it is says more than its total of misses.
    Life,
    /// A run, whose misses are worth counting.
    Run,
}

/// A row for each cache.
pub fn overview(caches: &[&Snapshot], period: Period) -> Table {
    let table = Table::of(caches.iter().copied())
        .always("cache", Role::Label, |cache| cache.name.clone())
        .always("policy", Role::Figure, |cache| format::policy(cache))
        .always("capacity", Role::Figure, |cache| size(cache, cache.capacity));
    let requests = |cache: &&Snapshot| count(cache.requests);
    let table = match period {
        Period::Life => table.always("fill", Role::Figure, |cache| format::fill_percent(cache)).always(
            "requests",
            Role::Figure,
            requests,
        ),
        Period::Run => {
            table.always("requests", Role::Figure, requests).always("misses", Role::Figure, |cache| count(cache.misses))
        }
    };
    // Only the snapshots of earlier releases lack the panel on the back end, which has the rate.
    let needs_rate = caches.iter().all(|cache| cache.back_end.requests_per_second.is_none());
    table
        .column("req/s", Role::Figure, |cache| amount(format::window_rate(cache).filter(|_| needs_rate)))
        .always("actual", Role::Figure, |cache| percent(cache.miss_ratio.actual))
        .always("reuse", Role::Figure, |cache| percent(cache.miss_ratio.reuse))
        .always("popularity", Role::Figure, |cache| format::popularity(cache))
        .build()
}

/// The instances of one cache, each given with its name. `None` if there are none.
pub fn instances<'a>(parts: impl IntoIterator<Item = (&'a str, &'a Snapshot)>) -> Option<Panel> {
    let table = Table::of(parts)
        .always("instance", Role::Label, |&(name, _)| name.to_owned())
        .always("capacity", Role::Figure, |(_, cache)| size(cache, cache.capacity))
        .always("requests", Role::Figure, |(_, cache)| count(cache.requests))
        .always("req/s", Role::Figure, |(_, cache)| amount(format::window_rate(cache)))
        .always("actual", Role::Figure, |(_, cache)| percent(cache.miss_ratio.actual))
        .always("reuse", Role::Figure, |(_, cache)| percent(cache.miss_ratio.reuse))
        .build();
    (!table.rows.is_empty()).then(|| Panel::new("Each instance", "").with(Block::Table(table)))
}

/// What the cache is and what its figures rest on, the most needed first. It has `rate` requests a second.
pub fn identity(cache: &Snapshot, rate: Option<f64>) -> Vec<Figure> {
    let requests = format!("{} requests", amount(cache.window.requests as f64));
    let window = match cache.window.seconds {
        Some(seconds) if cache.window.lengthened => format!("lengthened to {}, {requests}", duration(seconds)),
        Some(seconds) => format!("{}, {requests}", duration(seconds)),
        None => requests,
    };
    let mut figures = vec![
        Figure::new("policy", clip(&cache.policy, 32) + if cache.policy_assumed { " (assumed)" } else { "" }),
        Figure::new("capacity", size(cache, cache.capacity)),
        Figure::new("fill", format::fill_percent(cache)),
        Figure::new("req/s", amount(rate)),
        Figure::new("window", window),
    ];
    figures.extend(Figure::known([
        ("sampled", percent(cache.window.sampled_share)),
        ("up", duration(cache.uptime_seconds.map(f64::round))),
    ]));
    figures
}
