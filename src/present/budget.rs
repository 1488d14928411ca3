//! How the memory of all caches would be better split among them.

use std::collections::BTreeSet;

use super::format::{UNKNOWN, about, count, percent, size};
use super::{Block, Panel, Role, Table};
use crate::balance::{Share, Split};
use crate::snapshot::Snapshot;

/// What the subject is called.
pub const TITLE: &str = "One budget for all caches";
/// Why there may be no split.
const WHY_NONE: &str = "It takes two caches with curves, in the same unit, to move memory between them.";

const MIXED: &str = "Moves between a cache that counts entries and one that has a weigher are not considered.";
const UNEQUAL: &str = "These caches have declared entries of different sizes, so their total in bytes would change.";
/// A smaller share of the misses is no change.
const NO_CHANGE: f64 = 0.001;

/// What a split promises, in a sentence.
pub fn verdict(split: &Split) -> String {
    if split.saving > 0.0 {
        format!("Another split of the same memory would save {} of the misses.", percent(split.saving))
    } else {
        "No other split of the same memory would clearly miss less.".to_owned()
    }
}

/// Each cache's part of a split of these `caches`, with the reason for it.
pub fn split(split: &Split, caches: &[&Snapshot]) -> Panel {
    let sized = |share: &Share, capacity| match caches.iter().find(|cache| cache.name == share.name) {
        Some(cache) => size(cache, capacity),
        None => count(capacity),
    };
    // A cache that is held has no ratio, and only its reason says why.
    let why = |share: &&Share| {
        if share.miss_ratio.and(share.advised_miss_ratio).is_none() { share.reason.clone() } else { String::new() }
    };
    let table = Table::of(&split.shares)
        .always("cache", Role::Label, |share| share.name.clone())
        .always("capacity", Role::Figure, |share| sized(share, share.before))
        .always("advised", Role::Figure, |share| sized(share, share.advised))
        .always("misses", Role::Figure, |share| percent(share.miss_ratio))
        .column("would miss", Role::Figure, |share| percent(share.advised_miss_ratio))
        .column("", Role::Words, why);
    let members = caches.iter().filter(|cache| split.shares.iter().any(|share| share.name == cache.name));
    let entry_sizes = BTreeSet::from_iter(members.filter_map(|cache| cache.bytes_of(1)));
    let panel = Panel::new(verdict(split), "").with(Block::Table(table.build())).remark(split.notes.join(" "));
    panel.remark((entry_sizes.len() > 1).then(|| UNEQUAL.to_owned()))
}

/// What there is to say of splits that advise no change: that they do not, and which caches had no part in that.
pub fn unchanged(splits: &[Split], caches: &[&Snapshot]) -> Vec<String> {
    let Some(first) = splits.first() else { return vec![WHY_NONE.to_owned()] };
    if splits.iter().any(|split| split.saving > 0.0) {
        return Vec::new();
    }
    let held = splits.iter().flat_map(|split| &split.shares).filter(|share| share.miss_ratio.is_none());
    let held = held.map(|share| format!("{} is left as it is: {}.", share.name, share.reason.trim_end_matches('.')));
    let are_mixed = caches.iter().any(|cache| cache.weighted) && caches.iter().any(|cache| !cache.weighted);
    [verdict(first)].into_iter().chain(are_mixed.then(|| MIXED.to_owned())).chain(held).collect()
}

/// What each cache would lose with half its capacity and gain with twice as much. `None` without any curve.
pub fn margins(caches: &[&Snapshot]) -> Option<Panel> {
    let ratio = |cache: &Snapshot, multiple| cache.curve_at(multiple)?.reuse;
    let rate = |cache: &Snapshot, multiple| {
        cache.curve_at(multiple).and_then(|at| cache.loads(at.misses_per_second, at.reloads_per_second))
    };
    let change = |cache: &Snapshot, multiple| match rate(cache, multiple).zip(rate(cache, 1.0)) {
        Some((then, now)) if (then - now).abs() <= NO_CHANGE * now => "0".to_owned(),
        Some((then, now)) => format!("{}{}", if then < now { "-" } else { "+" }, about((then - now).abs())),
        None => UNKNOWN.to_owned(),
    };
    let table = Table::of(caches.iter().copied().filter(|cache| ratio(cache, 1.0).is_some()))
        .always("cache", Role::Label, |cache| cache.name.clone())
        .always("capacity", Role::Figure, |cache| size(cache, cache.capacity))
        .always("misses", Role::Figure, |cache| percent(ratio(cache, 1.0)))
        .always("with half", Role::Figure, |cache| percent(ratio(cache, 0.5)))
        .column("loads/s", Role::Figure, |cache| change(cache, 0.5))
        .always("with twice", Role::Figure, |cache| percent(ratio(cache, 2.0)))
        .column("loads/s", Role::Figure, |cache| change(cache, 2.0))
        .build();
    let panel = Panel::new("What each cache would do with less or more", "predicted");
    (!table.rows.is_empty()).then(|| panel.with(Block::Table(table)))
}
