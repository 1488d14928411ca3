//! What the figures mean, and the keys.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::parts::{panel, scrolled, write};
use crate::present::glossary;
use crate::present::text::{pad, wrap};
use crate::tui::state::State;
use crate::tui::theme::{self, ACCENT, STRONG};

const KEYS: [(&str, &str); 14] = [
    ("↑ ↓  k j", "Select a cache; PgUp PgDn by ten, g G first and last"),
    ("Enter  Esc", "Open the selected cache; go back"),
    ("Tab  1-9", "Turn its pages; 0 is the overview"),
    ("← →  h l", "Move the curve's cursor; H L halve and double, c resets"),
    ("+ -", "Show less or more time"),
    ("s S  r", "Sort by the next or the previous column; reverse"),
    ("/", "Filter by name, policy or finding"),
    ("p  Space", "Pause the screen; the history goes on"),
    ("w", "Save the snapshot as JSON, for cachescope top FILE"),
    ("a  Ctrl-L", "Switch to ASCII and back; repaint"),
    ("?  q", "This help; quit, as Ctrl-C does. Ctrl-Z suspends"),
    ("b", "Show how the memory of all caches would be better split"),
    ("i", "Show each instance in turn, then all of them merged"),
    (", .  [ ]", "Step through a run, or by 30 s; < > first and last; p plays"),
];

/// The marks that only the dashboard has.
const MARKS: [(&str, &str); 5] = [
    ("trend", "is the actual miss ratio over the charts' time span, from 0 to its own peak."),
    ("≈", "marks a figure that is read between two points of the curve."),
    ("▲  ◆  ○", "mark a warning, advice, and something that is good to know."),
    ("lru?", glossary::ASSUMED),
    ("(lru)", glossary::BORROWED),
];

pub fn draw(state: &State, area: Rect, frame: &mut Buffer) {
    let width = area.width.min(100);
    let entry = |term: &str, style: Style, text: &str| -> Vec<Line<'static>> {
        let terms = [term].into_iter().chain(std::iter::repeat(""));
        let lines = wrap(text, usize::from(width.saturating_sub(16))).into_iter().zip(terms);
        lines.map(|(text, term)| Line::from(vec![Span::styled(pad(term, 12), style), Span::raw(text)])).collect()
    };
    let terms = glossary::COSTS.into_iter().chain(glossary::DETAILS).chain(MARKS);
    let sections = [
        glossary::RATIOS.map(|(term, tone, text)| entry(term, theme::tone(tone).patch(STRONG), text)).concat(),
        KEYS.map(|(keys, action)| entry(keys, ACCENT, action)).concat(),
        terms.flat_map(|(term, text)| entry(term, STRONG, text)).collect(),
    ];
    let lines = sections.join(&Line::default());
    let height = area.height.min(lines.len() as u16 + 2);
    let area = Rect::new(area.x + (area.width - width) / 2, area.y + (area.height - height) / 2, width, height);
    let (lines, note) = scrolled(state, lines, height.saturating_sub(2));
    write(lines, panel("Help", &note, area, frame), frame);
}
