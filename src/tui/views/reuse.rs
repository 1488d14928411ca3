//! The histogram of reuse distances.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::parts::{explain, figure, flow, head, legend, panel, take_bottom, write};
use crate::Snapshot;
use crate::present::{format, keys};
use crate::tui::plot::{Axis, Plot};
use crate::tui::theme::{self, MUTED};

pub fn draw(cache: &Snapshot, ascii: bool, area: Rect, frame: &mut Buffer) {
    let note = format!("LRU capacity needed to hit ({}, log scale)", format::unit(cache));
    let mut inside = panel("Share of requests by reuse distance", &note, area, frame);
    let bars = keys::distances(cache);
    if !bars.iter().any(|bar| bar.share > 0.0) {
        return explain(keys::why_missing(cache, "No reuse distances are known yet."), inside, frame);
    }
    head(flow(keys::distance_kinds(&bars).map(|kind| legend("■", &kind)), inside.width), 2, &mut inside, frame);
    if inside.height >= 10 {
        let facts = flow(keys::locality(cache).iter().map(figure), inside.width);
        let rows = facts.len().min(if inside.height >= 14 { 3 } else { 1 });
        write(facts, take_bottom(&mut inside, rows as u16), frame);
    }

    let mut ticks: Vec<_> = bars.iter().enumerate().map(|(at, bar)| (at as f64 + 0.5, bar.label.clone())).collect();
    // Where labels collide, those of the last bar and of the capacity are kept.
    let fitting = bars.iter().filter(|bar| bar.fits).count();
    ticks.sort_by_key(|(at, _)| (*at as usize + 1 != bars.len(), (*at as usize + 1).abs_diff(fitting)));
    let x = Axis::linear(0.0, bars.len() as f64, ticks);
    let y = Axis::percent(bars.iter().map(|bar| bar.share), inside.height);
    let Some(mut plot) = Plot::new(frame, inside, x, y, ascii) else { return };
    for (at, bar) in bars.iter().enumerate() {
        plot.bar((at as f64, at as f64 + 1.0), bar.share, theme::tone(bar.tone));
    }
    plot.rule(fitting as f64, "┊", "capacity", MUTED);
}
