//! One cache in a report.

use maud::{Markup, html};

use super::panels;
use super::side::{Side, tag, verdict};
use crate::present::format::percent;
use crate::present::text::printable;
use crate::present::{self, Panel, caches, curve, findings, ratios};
use crate::run::{CacheSummary, Change, Summary};

pub(super) fn section(sides: &[Side<'_>], name: &str, change: Option<&Change>, place: usize, is_open: bool) -> Markup {
    let row = |panel: &dyn Fn(&Summary, &CacheSummary) -> Option<Panel>| {
        let of = |side: &Side<'_>| side.summary.cache(name).and_then(|cache| panel(side.summary, cache));
        panels::row(&Vec::from_iter(sides.iter().map(|side| (side.role, of(side)))))
    };
    let actual = |side: &Side<'_>| percent(side.summary.cache(name).and_then(|cache| cache.figures.miss_ratio.actual));
    let present = || sides.iter().filter_map(|side| Some((side.role, &side.summary.cache(name)?.figures)));
    html! {
        details.cache open[is_open] {
            summary {
                b { (printable(name)) }
                @if let Some(change) = change { (verdict(change)) }
                span.muted { "missed " (Vec::from_iter(sides.iter().map(actual)).join(" → ")) }
            }
            ul id={ "cache-" (place) } {
                @if let Some(change) = change { li { (printable(&change.to_string())) } }
                @for (role, cache) in present() {
                    li { (role) (printable(&findings::summary(cache))) }
                    @for finding in &cache.findings { li { (tag(finding)) (role) (printable(&finding.message)) } }
                }
            }
            div.pair {
                (row(&|run, cache| ratios::history(cache, run.run.is_some())))
                (row(&|_, cache| Some(curve::panel(&cache.figures))))
                @for topic in present::topics() { (row(&|_, cache| topic(&cache.figures))) }
                (row(&|run, _| caches::instances(run.parts(name).map(|(instance, part)| (instance, &part.figures)))))
            }
        }
    }
}
