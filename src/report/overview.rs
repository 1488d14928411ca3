//! The top of a report: the verdict, the advice, and a table of all caches.

use maud::{Markup, html};

use super::Side;
use crate::balance::{Split, advise};
use crate::display::format::{self, count, counted, estimate, fine_percent, percent, severity};
use crate::display::saving;
use crate::display::text::printable;
use crate::run::{Change, Summary, Verdict};
use crate::snapshot::{Finding, Severity};

/// More items than this are folded away.
const MOST_LISTED: usize = 8;

pub(super) fn introduction(sides: &[Side<'_>], changes: &[Change], names: &[&str]) -> Markup {
    let latest = sides[sides.len() - 1].summary;
    let findings = names.iter().enumerate().flat_map(|(place, name)| {
        latest.cache(name).into_iter().flat_map(|cache| &cache.figures.findings).map(move |one| (place, one))
    });
    let mut findings = Vec::from_iter(findings.filter(|(_, one)| one.severity != Severity::Info));
    findings.sort_by_key(|(_, one)| one.severity != Severity::Warning);
    let mut changed = Vec::from_iter(
        changes.iter().enumerate().filter(|(_, one)| one.verdict != Verdict::WithinNoise || changes.len() == 1),
    );
    changed.sort_by_key(|(_, change)| (change.verdict != Verdict::Worse, change.verdict != Verdict::Better));
    let notes = sides
        .iter()
        .enumerate()
        .flat_map(|(place, side)| side.summary.notes().into_iter().map(move |note| (place, note)));
    let notes = Vec::from_iter(notes.map(|(place, note)| html! { (role(sides, place)) (printable(&note)) }));
    // The caches of a replay are alternatives, and share nothing.
    let is_replay = latest.run.is_none() && latest.caches.iter().any(|cache| !cache.history.is_empty());
    let splits = advise(latest.caches.iter().filter(|_| !is_replay).map(|cache| &cache.figures));
    html! {
        p.muted { "cachescope report" }
        h1 { @if sides.len() > 1 { (printable(&Change::headline(changes))) } @else { (headline(latest)) } }
        @for (place, side) in sides.iter().enumerate() {
            p.muted { (role(sides, place)) b { (side.name) } ", " (side.summary.scope()) }
        }
        (list(changed.iter().map(|&(place, change)| html! { (verdict(change)) (link(place, names)) ": " (printable(&change.to_string())) })))
        h2 { "Advice" @if sides.len() > 1 { " after the change" } }
        @if findings.is_empty() {
            p { @if latest.caches.iter().any(|cache| cache.has_advice) { "No finding needs attention." } @else { "There is nothing to advise on." } }
        }
        (list(findings.iter().map(|&(place, one)| html! { (tag(one)) (link(place, names)) ": " (printable(&one.message)) })))
        @for split in splits.iter().filter(|split| split.saving > 0.0) { (budget(split)) }
        @if !notes.is_empty() { div.notes { (list(notes.into_iter())) } }
    }
}

fn budget(split: &Split) -> Markup {
    html! { details open[split.advice().count() <= MOST_LISTED] {
        summary { span.tag.advice { "advice" } (saving(split)) " " (split.notes.join(" ")) }
        div.scroll { table {
            tr { th { "cache" } th { "capacity" } th { "advised" } th.wide { "misses" } th { "would miss" } }
            @for share in split.advice() { tr {
                td { (printable(&share.name)) } td { (count(share.before)) } td { (count(share.advised)) }
                td.wide { (percent(share.miss_ratio)) } td { (percent(share.advised_miss_ratio)) }
            } }
        } }
    } }
}

fn headline(summary: &Summary) -> String {
    let caches = || summary.caches.iter().map(|cache| &cache.figures);
    let (requests, misses) =
        caches().fold((0_u64, 0.0), |sum, cache| (sum.0.saturating_add(cache.requests), sum.1 + cache.misses as f64));
    let needy = caches().filter(|cache| cache.findings.iter().any(|one| one.severity != Severity::Info)).count();
    match &summary.caches[..] {
        [] => "There were no caches.".to_owned(),
        _ if requests == 0 => "There were no requests.".to_owned(),
        [only] => format!(
            "{} missed {} of {} requests.",
            printable(&only.figures.name),
            percent(misses / requests as f64),
            count(requests)
        ),
        all => {
            let ratios = || caches().filter_map(|cache| cache.miss_ratio.actual);
            let (least, most) = (percent(ratios().reduce(f64::min)), percent(ratios().reduce(f64::max)));
            let range = if least == most { least } else { format!("{least} to {most}") };
            format!(
                "{} missed {range}; there is advice for {}.",
                counted(all.len(), "cache"),
                if needy == 0 { "none".to_owned() } else { count(needy as u64) }
            )
        }
    }
}

/// Which of two runs this is.
pub(super) fn role(sides: &[Side<'_>], place: usize) -> &'static str {
    if sides.len() > 1 { ["Before: ", "After: "][place] } else { "" }
}

pub(super) fn tag(finding: &Finding) -> Markup {
    html! { span class={ "tag " (severity(finding.severity)) } { (severity(finding.severity)) } }
}

pub(super) fn verdict(change: &Change) -> Markup {
    html! { span.tag.worse[change.verdict == Verdict::Worse].better[change.verdict == Verdict::Better] { (change.verdict) } }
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
    let both = |name: &str, show: fn(&crate::Snapshot) -> String| {
        let mut cells = Vec::from_iter(sides.iter().filter_map(|side| Some(show(&side.summary.cache(name)?.figures))));
        cells.dedup();
        cells.join(" → ")
    };
    html! {
        h2 { "Caches" }
        div.scroll { table {
            thead { tr {
                th { "cache" } th.wide { "policy" } th.wide { "capacity" } th.wide { "requests" }
                @if sides.len() > 1 { th { "before" } th { "after" } th.wide { "noise" } th { "verdict" } }
                @else { th.wide { "misses" } th { "actual" } th { "reuse" } th { "popularity" } }
            } }
            tbody { @for (place, name) in names.iter().enumerate() { tr {
                td { (link(place, names)) }
                td.wide { (both(name, format::policy)) }
                td.wide { (both(name, |cache| count(cache.capacity))) }
                td.wide { (both(name, |cache| count(cache.requests))) }
                @if let Some(change) = changes.get(place) {
                    td { (fine_percent(change.before)) } td { (fine_percent(change.after)) }
                    td.wide { @if let Some(noise) = change.noise { (format!("±{:.2}", 100.0 * noise)) } }
                    td { (verdict(change)) }
                } @else {
                    td.wide { (both(name, |cache| count(cache.misses))) }
                    td { (both(name, |cache| percent(cache.miss_ratio.actual))) }
                    td { (both(name, |cache| estimate(cache.miss_ratio.reuse, cache.miss_ratio.reuse_uncertainty))) }
                    td { (both(name, format::popularity)) }
                }
            } } }
        } }
    }
}
