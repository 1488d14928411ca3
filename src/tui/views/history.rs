//! The actual miss ratio and both predictions over time.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::panels::boxed;
use super::parts::{flow, head, legend, panel, remark};
use crate::Snapshot;
use crate::present::format::short;
use crate::present::ratios;
use crate::present::text::clip_middle;
use crate::tui::feed::{Row, Tick};
use crate::tui::plot::{Axis, Plot, Stroke};
use crate::tui::state::State;
use crate::tui::theme::{ACCENT, ACTUAL, CAUTION, MUTED, POPULARITY, REUSE};

pub fn draw(state: &State, row: &Row<'_>, area: Rect, frame: &mut Buffer) {
    let name = clip_middle(&row.cache.name, usize::from(area.width.saturating_sub(28)).max(8));
    if state.feed().interval.is_none() {
        return boxed(&ratios::standstill(row.cache, &format!("{name}: miss ratio")), area, frame);
    }
    let mut inside = panel(&format!("{name}: miss ratio over time"), "", area, frame);
    head(key(row.cache, state.look.ascii, inside), 2, &mut inside, frame);
    if inside.height >= 12 {
        let reasons = ratios::reasons(row.cache).iter().flat_map(|reason| remark(reason, inside.width)).collect();
        head(reasons, 2, &mut inside, frame);
    }

    let (span, feed) = (state.span(), state.feed());
    // While documents come, the chart ends at the newest; when they stop, the gap grows.
    let end = feed.received.max(state.shown_time() - feed.interval.unwrap_or(0.0) - 1.0);
    let first = row.past.ticks.partition_point(|tick| tick.time < end - span);
    let ticks = row.past.ticks.range(first..);
    let ratios = ticks.clone().flat_map(|tick| [tick.actual, tick.reuse, tick.popularity]);
    let y = Axis::percent(ratios.map(f64::from), inside.height);
    let Some(mut plot) = Plot::new(frame, inside, time_axis(span), y, state.look.ascii) else { return };
    let points = |ratio: fn(&Tick) -> f32| ticks.clone().map(move |tick| (tick.time - end, ratio(tick).into()));
    plot.series(points(|tick| tick.actual), Stroke::Area, ACTUAL);
    plot.series(points(|tick| tick.popularity), Stroke::Dashed, POPULARITY);
    plot.series(points(|tick| tick.reuse), Stroke::Solid, REUSE);

    let in_sight = |time: &f64| (end - span..=end).contains(time);
    if let Some(time) = row.past.restarted.filter(in_sight) {
        plot.rule(time - end, "┊", "restart", CAUTION);
    }
    let mut until = end;
    for (began, name) in feed.phases.iter().rev().filter(|(began, _)| *began <= end) {
        if in_sight(began) && !name.is_empty() {
            plot.rule(began - end, "┊", "", MUTED);
        }
        plot.caption((began - end, until - end), name, ACCENT);
        until = *began;
    }
}

fn time_axis(span: f64) -> Axis {
    let label = |ago: f64| match ago {
        0.0 => "now".to_owned(),
        _ if span > 120.0 => format!("-{} min", short(ago / 60.0)),
        _ => format!("-{} s", short(ago)),
    };
    let parts = match span {
        ..=30.0 => 3,
        ..=120.0 => 4,
        _ => 5,
    };
    let ticks = [0, parts].into_iter().chain(1..parts).map(|part| span * f64::from(part) / f64::from(parts));
    Axis::linear(-span, 0.0, ticks.map(|ago| (-ago, label(ago))).collect())
}

/// The legend, with the present figures where there is room.
fn key(cache: &Snapshot, ascii: bool, area: Rect) -> Vec<Line<'static>> {
    let has_room = area.width >= 66 || area.height >= 11;
    let strokes = [Stroke::Area, Stroke::Solid, Stroke::Dashed];
    let entries = ratios::figures(cache).into_iter().zip(strokes).map(|(mut figure, stroke)| {
        if !has_room {
            figure.value.clear();
        }
        legend(stroke.swatch(ascii), &figure)
    });
    flow(entries, area.width)
}
