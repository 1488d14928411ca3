//! The top of a report: the summaries, the advice, and a table of all caches.

use maud::{Markup, html};

use super::panels;
use super::side::{Side, tag, verdict};
use crate::balance::advise;
use crate::present::caches::{self, Period};
use crate::present::format::count;
use crate::present::text::printable;
use crate::present::{budget, findings, runs};
use crate::run::{Change, Summary, Verdict};
use crate::snapshot::{Severity, Snapshot};

/// More items than this are folded away.
const MOST_LISTED: usize = 8;

/// `names` are those of all caches, in the order of their sections.
pub(super) fn introduction(sides: &[Side<'_>], changes: &[Change], names: &[&str]) -> Markup {
    let latest = sides[sides.len() - 1].summary;
    let caches = names.iter().enumerate().filter_map(|(place, name)| Some((place, &latest.cache(name)?.figures)));
    let mut caches = Vec::from_iter(caches);
    // Those with a warning come first, and those with nothing to change last.
    caches
        .sort_by_key(|(_, cache)| cache.leading_finding().map_or(2, |one| u8::from(one.severity != Severity::Warning)));
    let is_news = |change: &Change| change.verdict != Verdict::WithinNoise || changes.len() == 1;
    let mut changed = Vec::from_iter(changes.iter().enumerate().filter(|(_, change)| is_news(change)));
    changed.sort_by_key(|(_, change)| (change.verdict != Verdict::Worse, change.verdict != Verdict::Better));
    let notes = sides.iter().flat_map(|side| side.summary.notes().into_iter().map(|note| (side.role, note)));
    let notes = Vec::from_iter(notes.map(|(role, note)| html! { (role) (printable(&note)) }));
    let is_comparison = sides.len() > 1;
    let headline = if is_comparison { Change::headline(changes) } else { runs::headline(latest) };
    html! {
        p.muted { "cachescope report" }
        h1 { (printable(&headline)) }
        (list(changed.iter().map(|&(place, change)| {
            html! { (verdict(change)) (link(place, names)) ": " (printable(&change.to_string())) }
        })))
        // The summary of a lone cache is the headline.
        @if is_comparison || caches.len() > 1 {
            @if is_comparison { h2 { "After the change" } }
            (list(caches.iter().map(|&(place, cache)| summary(place, cache))))
        }
        @for side in sides { p.muted { (side.role) b { (side.name) } ", " (side.summary.scope()) } }
        (splits(latest))
        @if !notes.is_empty() { div.notes { (list(notes.into_iter())) } }
    }
}

fn summary(place: usize, cache: &Snapshot) -> Markup {
    html! {
        a.summary href={ "#cache-" (place) } { (printable(&findings::summary(cache))) }
        @if let Some(finding) = cache.leading_finding() { " " (tag(finding)) }
    }
}

fn splits(run: &Summary) -> Markup {
    // The caches of a replay are alternatives, and share nothing.
    let is_replay = run.run.is_none() && run.caches.iter().any(|cache| !cache.history.is_empty());
    let caches = Vec::from_iter(run.caches.iter().filter(|_| !is_replay).map(|cache| &cache.figures));
    html! { @for split in advise(caches.iter().copied()).iter().filter(|split| split.saving > 0.0) {
        @let panel = budget::split(split, &caches);
        details open[split.shares.len() <= MOST_LISTED] {
            summary { span.tag.advice { "advice" } (panel.title) }
            (panels::content(&panel))
        }
    } }
}

fn link(place: usize, names: &[&str]) -> Markup {
    html! { a href={ "#cache-" (place) } { (printable(names[place])) } }
}

fn list(items: impl Iterator<Item = Markup>) -> Markup {
    let items = Vec::from_iter(items);
    let (first, rest) = items.split_at(items.len().min(MOST_LISTED));
    html! {
        ul { @for item in first { li { (item) } } }
        @if !rest.is_empty() {
            details { summary.muted { (count(rest.len() as u64)) " more" } ul { @for item in rest { li { (item) } } } }
        }
    }
}

pub(super) fn table(sides: &[Side<'_>], changes: &[Change], names: &[&str]) -> Markup {
    let table = match sides {
        [before, after] => runs::side_by_side(changes, before.summary, after.summary),
        _ => caches::overview(&Vec::from_iter(sides[0].summary.caches.iter().map(|cache| &cache.figures)), Period::Run),
    };
    html! { h2 { "Caches" } (panels::table(&table, 0.0, |place, _| link(place, names))) }
}
