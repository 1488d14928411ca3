//! Drawing: pure functions from the viewer's state to a frame. Every one must cope with any area, even an empty one.

mod budget;
mod chrome;
mod curve;
mod findings;
mod help;
mod history;
mod keys;
mod overview;
mod pages;
mod panels;
mod parts;
mod reuse;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::feed::Health;
use super::state::{Overlay, State};
use super::theme::MUTED;

pub(super) fn draw(state: &State, frame: &mut Buffer) {
    let mut body = frame.area;
    chrome::top(state, &mut body, frame);
    chrome::bottom(state, &mut body, frame);
    match state.overlay {
        Some(Overlay::Help) => help::draw(state, body, frame),
        Some(Overlay::Budget) => budget::draw(state, body, frame),
        None => content(state, body, frame),
    }
    state.look.apply(frame);
}

fn content(state: &State, area: Rect, frame: &mut Buffer) {
    let feed = state.feed();
    let (rows, selected) = state.rows();
    match (rows.get(selected), state.page) {
        (Some(row), Some(page)) => pages::draw(state, row, page, area, frame),
        (Some(_), None) => overview::draw(state, &rows, selected, area, frame),
        (None, _) => {
            let reason = match (&feed.document, &feed.error) {
                (None, Some(error)) => &chrome::failure(state, error),
                (None, None) => "Waiting for the first snapshot…",
                (Some(document), _) if document.caches.is_empty() => "No caches are being monitored.",
                (Some(_), _) => "No cache matches the filter. Esc clears it.",
            };
            let inside = parts::panel("Caches", "", area, frame);
            parts::explain(reason, inside, frame);
        }
    }
    if matches!(feed.health(state.shown_time()), Health::Stale(_)) {
        frame.set_style(area, MUTED);
    }
}
