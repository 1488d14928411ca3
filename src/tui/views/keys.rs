//! Popularity by rank with its Zipf fit.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::parts::{explain, figure, flow, head, legend, panel, take_bottom, write};
use crate::Snapshot;
use crate::present::{Figure, Tone, keys};
use crate::tui::plot::{Axis, Plot, Stroke};
use crate::tui::theme::{CAUTION, POPULARITY};

pub fn ranks(cache: &Snapshot, ascii: bool, area: Rect, frame: &mut Buffer) {
    let mut inside = panel("Share of requests by key", "rank (both axes log)", area, frame);
    let Some(profile) = cache.popularity.as_ref().filter(|profile| !profile.by_rank.is_empty()) else {
        return explain(keys::why_missing(cache, "The popularity of keys is not known yet."), inside, frame);
    };
    let mut entries = vec![legend(Stroke::Solid.swatch(ascii), &Figure::new("measured", "").toned(Tone::Popularity))];
    entries.extend(keys::zipf(cache).map(|fit| legend(Stroke::Dashed.swatch(ascii), &fit)));
    head(flow(entries, inside.width), 2, &mut inside, frame);
    if inside.height >= 10 {
        let facts = flow(keys::skew(cache).iter().map(figure), inside.width);
        let rows = facts.len().min(if inside.height >= 14 { 2 } else { 1 });
        write(facts, take_bottom(&mut inside, rows as u16), frame);
    }

    let x = Axis::counts(profile.by_rank.iter().map(|point| point.rank));
    // Whole decades, so that the axis has labels however flat the line is.
    let decades = profile.by_rank.iter().map(|point| point.share.log10());
    let ends = decades.flat_map(|decade| [decade.floor(), decade.ceil()]).map(|decade| 10f64.powi(decade as i32));
    let y = Axis::log(ends, &[1.0], decade_percent);
    let Some(mut plot) = Plot::new(frame, inside, x, y, ascii) else { return };
    let ranks = profile.by_rank.iter().map(|point| point.rank as f64);
    if let Some(fit) = &profile.zipf {
        plot.series(ranks.clone().map(|rank| (rank, fit.scale / rank.powf(fit.exponent))), Stroke::Dashed, CAUTION);
    }
    plot.series(ranks.zip(profile.by_rank.iter().map(|point| point.share)), Stroke::Solid, POPULARITY);
}

/// A power of ten as a percentage.
fn decade_percent(share: f64) -> String {
    match (share * 100.0).log10().round() as i32 {
        power @ -4..=2 => format!("{:.*}%", (-power).max(0) as usize, share * 100.0),
        power => format!("1e{power}%"),
    }
}
