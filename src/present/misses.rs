//! Why requests miss, what other policies would do, and the exact totals.

use super::curve::why_unknown;
use super::format::{amount, count, doubt, duration, known, percent, points};
use super::text::clip;
use super::{Block, Figure, Panel, Role, Table, Tone};
use crate::snapshot::{Snapshot, WhatIf};

/// A smaller share of requests that wait for another's load is not mentioned.
const FEW_WAITING: f64 = 0.001;

/// The predicted causes of the misses.
pub fn causes(cache: &Snapshot) -> Option<Panel> {
    let panel = Panel::new("Why requests miss", "share of all requests");
    let Some(causes) = &cache.miss_causes else { return Some(panel.lacking(why_unknown(cache))) };
    let causes = [
        ("first seen", Some(causes.first_seen), Tone::Muted, "the key is new or long unused"),
        ("capacity", Some(causes.capacity), Tone::Caution, "a larger cache would hit"),
        ("expired", causes.expired, Tone::Popularity, "the entry had expired"),
        ("invalidated", causes.invalidated, Tone::Good, "the application removed the entry"),
        ("never stored", causes.never_stored, Tone::Reuse, "the application stores nothing for the key"),
    ];
    let table = Table::of(causes)
        .always("", Role::Label, |&(name, ..)| name.to_owned())
        .always("", Role::Figure, |&(_, share, ..)| percent(share))
        .bars(|&(_, share, tone, _)| (share, tone));
    let shares = causes.iter().filter_map(|&(_, share, _, meaning)| Some((known(share)?, meaning)));
    let all: f64 = shares.clone().map(|(share, _)| share).sum();
    let largest = shares.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| all > 0.0);
    let largest = largest.map(|(share, meaning)| format!("For {} of the misses, {meaning}.", percent(share / all)));
    let waiting = known(cache.waiting_share).filter(|&share| share >= FEW_WAITING);
    let waiting = waiting.map(|share| format!("{} of requests wait for a load that is under way.", percent(share)));
    Some(panel.with(Block::Table(table.build())).remark(largest).remark(waiting))
}

/// The same traffic and capacity under each policy.
pub fn policies(cache: &Snapshot) -> Option<Panel> {
    let mut panel = Panel::new("Miss ratio under each policy", "same traffic and capacity");
    if cache.what_if.is_empty() {
        return Some(panel.lacking(why_unknown(cache)));
    }
    let is_own = |other: &WhatIf| cache.policy == other.policy || cache.policy.split(':').next() == Some(&other.policy);
    // Another crate's policy is none of those that a cache of ours could have. Its figure is taken from the curve, which
    // in a run is of the same snapshots as the other policies' figures.
    let foreign = (!cache.what_if.iter().any(is_own)).then(|| {
        let now = cache.curve_at(1.0).cloned().unwrap_or_default();
        let (reuse, reuse_uncertainty) = (now.reuse, now.reuse_uncertainty);
        WhatIf { policy: cache.policy.clone(), reuse, reuse_uncertainty, ..WhatIf::default() }
    });
    let all = Vec::from_iter(foreign.iter().chain(&cache.what_if));
    let own = all.iter().find(|other| is_own(other)).and_then(|own| own.reuse);
    let name = |other: &&WhatIf| match other.window {
        Some(window) => format!("{}:{}", clip(&other.policy, 16), amount(window as f64)),
        None => clip(&other.policy, 16),
    };
    let comparison = |other: &&WhatIf| match (other.reuse, own) {
        // A steady state under independent requests, from which a real CLIMB cache is usually far.
        (None, _) if other.popularity.is_some() => "in theory only".to_owned(),
        (Some(there), Some(here)) if !is_own(other) => format!("{} points", points(there - here)),
        _ => String::new(),
    };
    let table = Table::of(all)
        .always("", Role::Label, name)
        .always("", Role::Figure, |other| percent(other.reuse.or(other.popularity)))
        .column("", Role::Figure, |other| doubt(other.reuse.and(other.reuse_uncertainty)))
        .column("", Role::Figure, comparison)
        .own(|other| is_own(other))
        .bars(|other| other.reuse.map_or((other.popularity, Tone::Popularity), |ratio| (Some(ratio), Tone::Reuse)));
    panel = panel.with(Block::Table(table.build()));
    if let Some(bounds) = &cache.bounds {
        panel = panel.with(Block::Figures(vec![
            Figure::new("best if requests were independent: static", percent(bounds.static_optimum)),
            Figure::new("A0", percent(bounds.a0)),
            Figure::new("VMIN", percent(bounds.vmin)),
        ]));
    }
    let why = |other: &WhatIf| Some(Block::Remark(format!("{}: {}.", other.policy, other.reason.as_ref()?)));
    panel.blocks.extend(cache.what_if.iter().filter_map(why));
    Some(panel)
}

/// The exact counts.
pub fn totals(cache: &Snapshot) -> Option<Panel> {
    let counters = &cache.counters;
    let evictions = &counters.evictions;
    let per_load = counters.load_seconds.zip(counters.loads).map(|(seconds, loads)| seconds / loads as f64);
    Panel::new("Totals", "exact counts").of_figures(Figure::known([
        ("requests", count(cache.requests)),
        ("hits", count(cache.hits)),
        ("misses", count(cache.misses)),
        ("inserts", count(counters.inserts)),
        ("evicted", count(evictions.capacity)),
        ("expired", count(evictions.expired)),
        ("removed", count(evictions.removed)),
        ("replaced", count(evictions.replaced)),
        ("rejected", count(counters.rejections)),
        ("loads", count(counters.loads)),
        ("failed", count(counters.load_failures)),
        ("per load", duration(per_load)),
        ("reloads", count(counters.reloads)),
        ("failed reloads", count(counters.reload_failures)),
    ]))
}
