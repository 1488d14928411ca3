//! The pages about one cache: which panels each has, and where they go at this size.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::panels::{boxed, listed};
use super::parts::{columns, explain, figure, flow, head, panel, take_bottom, take_top};
use super::{curve, findings, history, keys, reuse};
use crate::Snapshot;
use crate::present::keys::{WHY_NOT_MERGED, hottest_by_rank};
use crate::present::text::clip_middle;
use crate::present::{self, Panel, Topic, caches, costs, lifetimes, misses};
use crate::tui::feed::Row;
use crate::tui::state::{Page, State};
use crate::tui::theme::{ACCENT, INVERSE, MUTED, STRONG};

/// From this width on, three panels stand side by side.
const WIDE: u16 = 120;
/// From this width on, every tab has its name.
const ALL_TABS: u16 = 80;

pub fn draw(state: &State, row: &Row<'_>, page: Page, mut area: Rect, frame: &mut Buffer) {
    head(vec![tabs(page, area.width)], 1, &mut area, frame);
    head(identity(row, area.width), 1, &mut area, frame);
    let (cache, ascii) = (row.cache, state.look.ascii);
    if matches!(page, Page::Summary | Page::Costs) {
        findings::summary(cache, &mut area, frame);
    }
    match page {
        Page::Summary => board(state, row, area, frame),
        Page::History => history::draw(state, row, area, frame),
        Page::Curve => curve::draw(state, cache, area, frame),
        Page::Reuse | Page::Keys if is_of_several(state, cache) => {
            explain(&format!("{WHY_NOT_MERGED} Press i to see each instance."), panel("Keys", "", area, frame), frame);
        }
        Page::Reuse => reuse::draw(cache, ascii, area, frame),
        Page::Keys => {
            let [ranks, hot] = columns(area, [5, 3]);
            keys::ranks(cache, ascii, ranks, frame);
            boxed(&hottest_by_rank(cache), hot, frame);
        }
        Page::Misses => {
            let rows = area.height / 2;
            let [causes, totals] = columns(take_top(&mut area, rows), [1, 1]);
            topic(misses::causes, cache, causes, frame);
            topic(misses::totals, cache, totals, frame);
            topic(misses::policies, cache, area, frame);
        }
        Page::Expiry => expiry(cache, area, frame),
        Page::Costs => {
            listed(
                state,
                "Costs, now and after a change",
                &panels(present::COSTS, cache),
                &costs::hints(cache),
                area,
                frame,
            );
        }
        Page::Findings => findings::page(state, cache, area, frame),
    }
}

/// As many of the panels as fit in `area`.
pub fn board(state: &State, row: &Row<'_>, mut area: Rect, frame: &mut Buffer) {
    let (cache, ascii) = (row.cache, state.look.ascii);
    if area.height >= 15 {
        let rows = if area.height < 17 || (area.width >= WIDE && area.height < 50) { 5 } else { 6 };
        findings::strip(cache, take_bottom(&mut area, rows), frame);
    }
    if area.width >= WIDE && area.height >= 22 {
        let [causes, policies, totals] = columns(take_bottom(&mut area, 9), [3, 4, 3]);
        topic(misses::causes, cache, causes, frame);
        topic(misses::policies, cache, policies, frame);
        topic(misses::totals, cache, totals, frame);
    }
    if area.width >= 76 && area.height >= 25 && !is_of_several(state, cache) {
        let rows = area.height * 9 / 20;
        let middle = take_bottom(&mut area, rows);
        let [distances, ranks, hot] = columns(middle, [5, 4, if area.width >= WIDE { 3 } else { 0 }]);
        reuse::draw(cache, ascii, distances, frame);
        keys::ranks(cache, ascii, ranks, frame);
        boxed(&hottest_by_rank(cache), hot, frame);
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

fn panels(topics: &[Topic], cache: &Snapshot) -> Vec<Panel> {
    topics.iter().filter_map(|topic| topic(cache)).collect()
}

fn topic(topic: Topic, cache: &Snapshot, area: Rect, frame: &mut Buffer) {
    if let Some(content) = topic(cache) {
        boxed(&content, area, frame);
    }
}

fn expiry(cache: &Snapshot, mut area: Rect, frame: &mut Buffer) {
    let curves = panels(present::LIFETIMES, cache);
    if curves.is_empty() {
        return explain(lifetimes::WHY_NONE, panel("Miss ratio by time to live", "", area, frame), frame);
    }
    let rows = area.height / curves.len() as u16;
    for curve in &curves {
        boxed(curve, take_top(&mut area, rows), frame);
    }
}

fn is_of_several(state: &State, cache: &Snapshot) -> bool {
    state.is_merged() && cache.popularity.is_none()
}

fn tabs(current: Page, columns: u16) -> Line<'static> {
    let name = |page: Page| if columns >= ALL_TABS || page == current { format!(" {page:?}") } else { String::new() };
    let gap = if columns >= WIDE { "  " } else { " " };
    let tab = |page: Page| {
        let (number, words) =
            if page == current { (ACCENT.patch(INVERSE), ACCENT.patch(INVERSE)) } else { (ACCENT, MUTED) };
        [Span::raw(gap), Span::styled((page as usize + 1).to_string(), number), Span::styled(name(page), words)]
    };
    Page::ALL.into_iter().flat_map(tab).collect()
}

fn identity(row: &Row<'_>, columns: u16) -> Vec<Line<'static>> {
    let name = Span::styled(format!(" {}", clip_middle(&row.cache.name, usize::from(columns / 2))), STRONG);
    flow([Line::from(name)].into_iter().chain(caches::identity(row.cache, row.past.rate).iter().map(figure)), columns)
}
