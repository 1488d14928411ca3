//! How the caches' memory would be better split, and what each would do with less or more.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::panels;
use crate::present::budget;
use crate::tui::state::State;

pub fn draw(state: &State, area: Rect, frame: &mut Buffer) {
    let caches = Vec::from_iter(state.feed().rows().map(|row| row.cache));
    let splits = state.feed().splits();
    let advised = splits.iter().filter(|split| split.saving > 0.0).map(|split| budget::split(split, &caches));
    let all = Vec::from_iter(advised.chain(budget::margins(&caches)));
    panels::listed(state, budget::TITLE, &all, &budget::unchanged(splits, &caches), area, frame);
}
