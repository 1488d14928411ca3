//! The summary, and the findings behind it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{explain, panel, scrolled, take_top, write};
use crate::Snapshot;
use crate::present::findings;
use crate::present::text::{clip, pad, wrap};
use crate::snapshot::Finding;
use crate::tui::state::State;
use crate::tui::theme::{self, STRONG};

const MARGIN: usize = 19;
/// The summary gets room for so many letters, whatever its length, so that what is below it holds still.
const SUMMARY_LETTERS: usize = 150;

/// Writes the cache's summary at the top of `area`, and leaves the rest of it.
pub fn summary(cache: &Snapshot, area: &mut Rect, frame: &mut Buffer) {
    let columns = usize::from(area.width.saturating_sub(2)).max(1);
    let rows = SUMMARY_LETTERS.div_ceil(columns).min(usize::from(area.height) / 4);
    let mut lines = wrap(&findings::summary(cache), columns);
    if lines.len() > rows && rows > 0 {
        let rest = lines.split_off(rows - 1).join(" ");
        lines.push(clip(&rest, columns));
    }
    write(lines.into_iter().map(|line| Line::styled(format!(" {line}"), STRONG)), take_top(area, rows as u16), frame);
}

/// The first findings, beside other panels.
pub fn strip(cache: &Snapshot, area: Rect, frame: &mut Buffer) {
    let lines = lines(cache, area.width.saturating_sub(4)).concat();
    let note = if lines.len() + 2 > area.height.into() { "more on page 7" } else { "" };
    boxed(cache, lines, note, area, frame);
}

/// All of them.
pub fn page(state: &State, cache: &Snapshot, area: Rect, frame: &mut Buffer) {
    let lines = lines(cache, area.width.saturating_sub(4)).join(&Line::default());
    let (lines, note) = scrolled(state, lines, area.height.saturating_sub(2));
    boxed(cache, lines, &note, area, frame);
}

fn boxed<'a>(cache: &Snapshot, lines: impl IntoIterator<Item = Line<'a>>, note: &str, area: Rect, frame: &mut Buffer) {
    let inside = panel("Findings", note, area, frame);
    if cache.findings.is_empty() {
        explain(findings::NONE, inside, frame);
    }
    write(lines, inside, frame);
}

fn lines(cache: &Snapshot, columns: u16) -> Vec<Vec<Line<'static>>> {
    let narrow = columns < 50;
    let margin = if narrow { 2 } else { MARGIN };
    let paragraph = |finding: &Finding| {
        let (sign, style) = theme::severity(finding.severity);
        let mut lead = if narrow { sign.to_owned() } else { format!("{sign} {}", findings::label(cache, finding)) };
        let line = |text| {
            Line::from(vec![
                Span::styled(pad(&std::mem::take(&mut lead), margin), style.patch(STRONG)),
                Span::raw(text),
            ])
        };
        wrap(&finding.message, usize::from(columns).saturating_sub(margin)).into_iter().map(line).collect()
    };
    cache.findings.iter().map(paragraph).collect()
}
