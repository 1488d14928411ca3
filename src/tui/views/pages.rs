//! The pages about one cache: which panels each has, and where they go at this size.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{columns, explain, fact, flow, head, panel, take_bottom, take_top};
use super::{curve, findings, history, keys, lifetimes, misses, reuse};
use crate::Snapshot;
use crate::display::format::{self, amount, count, duration, percent};
use crate::display::text::{clip, clip_middle};
use crate::tui::feed::Row;
use crate::tui::state::{Page, State};
use crate::tui::theme::{ACCENT, INVERSE, MUTED, STRONG};

/// From this width on, three panels stand side by side.
const WIDE: u16 = 120;

pub fn draw(state: &State, row: &Row<'_>, page: Page, mut area: Rect, frame: &mut Buffer) {
    head(vec![tabs(page, area.width)], 1, &mut area, frame);
    head(identity(row, area.width), 1, &mut area, frame);
    let (cache, ascii) = (row.cache, state.look.ascii);
    match page {
        Page::Summary => board(state, row, area, frame),
        Page::History => history::draw(state, row, area, frame),
        Page::Curve => curve::draw(state, cache, area, frame),
        Page::Reuse | Page::Keys if is_of_several(state, cache) => {
            explain(
                "Instances may share keys, so this does not merge. Press i to see each.",
                panel("Keys", "", area, frame),
                frame,
            );
        }
        Page::Reuse => reuse::draw(cache, ascii, area, frame),
        Page::Keys => {
            let [ranks, hot] = columns(area, [5, 3]);
            keys::ranks(cache, ascii, ranks, frame);
            keys::hottest(cache, hot, frame);
        }
        Page::Misses => {
            let rows = area.height / 2;
            let [causes, totals] = columns(take_top(&mut area, rows), [1, 1]);
            misses::causes(cache, causes, frame);
            misses::totals(cache, totals, frame);
            misses::policies(cache, area, frame);
        }
        Page::Expiry => lifetimes::draw(cache, area, frame),
        Page::Findings => findings::page(state, cache, area, frame),
    }
}

/// As many of the panels as fit in `area`.
pub fn board(state: &State, row: &Row<'_>, mut area: Rect, frame: &mut Buffer) {
    let (cache, ascii) = (row.cache, state.look.ascii);
    if area.height >= 17 {
        let rows = if area.width >= WIDE && area.height < 50 { 5 } else { 6 };
        findings::strip(cache, take_bottom(&mut area, rows), frame);
    }
    if area.width >= WIDE && area.height >= 22 {
        let [causes, policies, totals] = columns(take_bottom(&mut area, 9), [3, 4, 3]);
        misses::causes(cache, causes, frame);
        misses::policies(cache, policies, frame);
        misses::totals(cache, totals, frame);
    }
    if area.width >= 76 && area.height >= 25 && !is_of_several(state, cache) {
        let rows = area.height * 9 / 20;
        let middle = take_bottom(&mut area, rows);
        let [distances, ranks, hot] = columns(middle, [5, 4, if area.width >= WIDE { 3 } else { 0 }]);
        reuse::draw(cache, ascii, distances, frame);
        keys::ranks(cache, ascii, ranks, frame);
        keys::hottest(cache, hot, frame);
    }
    if area.width >= 76 {
        let [left, right] = columns(area, [1, 1]);
        history::draw(state, row, left, frame);
        curve::draw(state, cache, right, frame);
    } else {
        if area.height >= 20 {
            let rows = area.height / 2;
            curve::draw(state, cache, take_bottom(&mut area, rows), frame);
        }
        history::draw(state, row, area, frame);
    }
}

fn is_of_several(state: &State, cache: &Snapshot) -> bool {
    state.is_merged() && cache.popularity.is_none()
}

fn tabs(current: Page, columns: u16) -> Line<'static> {
    let tab = |page: Page| match page as usize + 1 {
        number if page == current => vec![Span::styled(format!(" {number} {page:?} "), ACCENT.patch(INVERSE))],
        number if columns < 80 => vec![Span::styled(format!(" {number} "), ACCENT)],
        number => vec![Span::styled(format!(" {number}"), ACCENT), Span::styled(format!(" {page:?} "), MUTED)],
    };
    Page::ALL.into_iter().flat_map(tab).collect()
}

fn identity(row: &Row<'_>, columns: u16) -> Vec<Line<'static>> {
    let cache = row.cache;
    let name = format!(" {}", clip_middle(&cache.name, usize::from(columns / 2)));
    let mut facts = vec![
        Line::from(Span::styled(name, STRONG)),
        fact("policy", clip(&cache.policy, 32) + if cache.policy_assumed { " (assumed)" } else { "" }),
        fact("capacity", count(cache.capacity)),
        fact("fill", format::fill_percent(cache)),
        fact("req/s", amount(row.past.rate)),
    ];
    let requests = format!("{} requests", amount(cache.window.requests as f64));
    facts.push(match cache.window.seconds {
        Some(seconds) => {
            let lengthened = if cache.window.lengthened { "lengthened to " } else { "" };
            fact("window", format!("{lengthened}{}, {requests}", duration(seconds)))
        }
        None => fact("window", requests),
    });
    facts.extend(cache.window.sampled_share.map(|share| fact("sampled", percent(share))));
    facts.extend(cache.uptime_seconds.map(|seconds| fact("up", duration(seconds.round()))));
    flow(facts, columns)
}
