//! The miss-ratio curve, with the present capacity marked and a cursor that reads off others.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::panels::boxed;
use super::parts::{figure, flow, head, legend, panel, take_bottom, write};
use crate::Snapshot;
use crate::present::chart::Mark;
use crate::present::{Figure, Tone, curve};
use crate::snapshot::scale_capacity;
use crate::tui::plot::{Axis, Plot, Stroke};
use crate::tui::state::{STEPS_PER_OCTAVE, State};
use crate::tui::theme::{self, ACCENT, MUTED};

/// From this width on, the cursor's reading has its uncertainties and its costs.
const ROOMY: u16 = 66;
/// From this width on, the longest reading fits in one line.
const ONE_LINE: u16 = 130;

pub fn draw(state: &State, cache: &Snapshot, area: Rect, frame: &mut Buffer) {
    let Some(chart) = curve::chart(cache) else { return boxed(&curve::panel(cache), area, frame) };
    let mut inside = panel(&chart.title, &chart.x_title, area, frame);
    let ascii = state.look.ascii;
    let dot = if ascii { "@" } else { "●" };
    let steps = state.cursor(cache);
    let capacity = scale_capacity(cache.capacity, (f64::from(steps) / STEPS_PER_OCTAVE).exp2());
    let reading = curve::read(cache, capacity, inside.width >= ROOMY);

    // The reading is the legend too. It always takes the same lines, so that the chart holds still as the cursor moves.
    let entry = |one: &Figure| match one.tone {
        Some(Tone::Reuse) => legend(Stroke::Solid.swatch(ascii), one),
        Some(Tone::Popularity) => legend(Stroke::Dashed.swatch(ascii), one),
        Some(Tone::Actual) => legend(dot, one),
        Some(_) => {
            Line::from(vec![Span::styled(one.label.clone(), ACCENT), Span::styled(format!(" {}", one.value), MUTED)])
        }
        None => figure(one),
    };
    let mut lines = flow(reading.figures.iter().map(entry), inside.width);
    lines.resize(if inside.width >= ONE_LINE { 1 } else { 2 }, Line::default());
    head(lines, 2, &mut inside, frame);
    if inside.height >= 13 && !cache.sizing.is_empty() {
        write(flow(curve::sizing(cache).iter().map(figure), inside.width), take_bottom(&mut inside, 1), frame);
    }

    let now = curve::place(cache, cache.capacity);
    let series = || chart.series.iter().filter(|series| series.mark != Mark::Area);
    let x = Axis::capacities(chart.unit, chart.points().map(|(x, _)| x).chain([now]));
    let y = Axis::percent(series().flat_map(|series| &series.stretches).flatten().map(|&(_, y)| y), inside.height);
    let Some(mut plot) = Plot::new(frame, inside, x, y, ascii) else { return };
    for line in series().filter(|series| series.mark != Mark::Dots) {
        let stroke = if matches!(line.mark, Mark::Dashes(_)) { Stroke::Dashed } else { Stroke::Solid };
        for stretch in &line.stretches {
            plot.series(stretch.iter().copied(), stroke, theme::tone(line.tone));
        }
    }
    if steps != 0 {
        plot.rule(curve::place(cache, reading.capacity), "┃", "", ACCENT);
    }
    plot.rule(now, "┊", "now", MUTED);
    for dots in series().filter(|series| series.mark == Mark::Dots) {
        for &(x, y) in dots.stretches.iter().flatten() {
            plot.mark(x, y, dot, theme::tone(dots.tone));
        }
    }
}
