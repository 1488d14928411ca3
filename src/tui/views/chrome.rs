//! The lines above and below every view: the source and its health, the status, and the keys.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{flow, head, take_bottom, take_top, write};
use crate::present::budget;
use crate::present::format::{amount, clock, counted, duration};
use crate::present::text::{clip, clip_middle, printable, wrap};
use crate::tui::feed::Health;
use crate::tui::state::State;
use crate::tui::theme::{ACCENT, BAD, CAUTION, GOOD, INVERSE, MUTED, STRONG};

const NAME: &str = " cachescope ";
/// How long a restart stays in the top line.
const RESTART_NEWS_SECONDS: f64 = 10.0;

pub fn top(state: &State, area: &mut Rect, frame: &mut Buffer) {
    let columns = usize::from(area.width);
    let feed = state.feed();
    let health = feed.health(state.shown_time());
    let right = condition(state, health, columns >= 70);
    let title = clip_middle(&state.title, columns.saturating_sub(NAME.len() + right.width() + 3));
    let row = take_top(area, 1);
    write([Line::from(vec![Span::styled(NAME, ACCENT.patch(INVERSE)), Span::raw(format!(" {title}"))])], row, frame);
    write([right.right_aligned()], row, frame);

    if let Health::Stale(_) = health {
        let error = feed.error.as_deref().unwrap_or("The source is slow to answer");
        let lines = wrap(&failure(state, error), columns.saturating_sub(2));
        head(lines.into_iter().map(|line| Line::styled(format!(" {line}"), BAD)).collect(), 3, area, frame);
    }
    head(Vec::from_iter(instances(state)), 1, area, frame);
    let splits = if state.page.is_none() && state.overlay.is_none() { feed.splits() } else { &[] };
    if let Some(split) = splits.iter().find(|split| split.saving > 0.0) {
        head(
            vec![Line::from(vec![
                Span::raw(format!(" ◆ {}", budget::verdict(split))),
                Span::styled("  b", ACCENT),
                Span::styled(" shows", MUTED),
            ])],
            1,
            area,
            frame,
        );
    }
    let feed = state.whole();
    let phase = feed.phases.back().map_or("", |(_, name)| name);
    if !(phase.is_empty() && feed.status.is_empty()) {
        let mut line = Line::default();
        if !phase.is_empty() {
            line.push_span(Span::styled(format!(" ▸ {} ", printable(phase)), ACCENT));
        }
        line.push_span(format!(" {}", clip(&feed.status, columns.saturating_sub(line.width() + 1))));
        head(vec![line], 1, area, frame);
    }
}

/// Why there are no new figures.
pub fn failure(state: &State, error: &str) -> String {
    if state.tape.is_some() { format!("A gap in the run: {error}.") } else { format!("{error}. Trying again…") }
}

fn instances(state: &State) -> Option<Line<'static>> {
    let parts = &state.whole().parts;
    let shown = match state.instance.and_then(|place| Some((place, parts.get(place)?))) {
        Some((place, (name, _))) => format!(" instance {} of {}: {}", place + 1, parts.len(), clip_middle(name, 40)),
        None => format!(" {} merged", counted(parts.len(), "instance")),
    };
    let silent = Vec::from_iter(parts.iter().filter(|(_, part)| part.error.is_some()).map(|(name, _)| printable(name)));
    let mut line = Line::from(vec![Span::raw(shown), Span::styled("  i", ACCENT), Span::styled(" next", MUTED)]);
    line.extend((!silent.is_empty()).then(|| Span::styled(format!("  no answer from {}", silent.join(", ")), BAD)));
    (!parts.is_empty()).then_some(line)
}

fn condition(state: &State, health: Health, roomy: bool) -> Line<'static> {
    let feed = state.feed();
    let mut line = Line::default();
    if health == Health::Live {
        let lately = |restart: f64| state.shown_time() - restart < RESTART_NEWS_SECONDS;
        if feed.rows().any(|row| row.past.restarted.is_some_and(lately)) {
            line.push_span(Span::styled("restarted  ", CAUTION));
        }
        if roomy && let Some(rate) = feed.rows().filter_map(|row| row.past.rate).reduce(|sum, rate| sum + rate) {
            line.extend([Span::raw(amount(rate)), Span::styled(" req/s  ", MUTED)]);
        }
    }
    if let Some(tape) = &state.tape {
        let earlier = tape.snapshot_time().filter(|&time| roomy && tape.position() - time >= 1.0);
        line.extend(earlier.map(|time| Span::styled(format!("curves of {}  ", clock(time)), MUTED)));
        let motion = if tape.is_playing() { "playing" } else { "at" };
        line.push_span(Span::styled(
            format!("{motion} {} of {} ", clock(tape.position()), clock(tape.length())),
            ACCENT,
        ));
        return line;
    }
    if state.paused.is_some() {
        line.push_span(Span::styled(" PAUSED ", CAUTION.patch(INVERSE)));
    }
    line.push_span(match health {
        Health::Stale(age) => Span::styled(format!(" STALE {} ", duration(age.round())), BAD.patch(INVERSE)),
        _ if state.paused.is_some() => Span::raw(""),
        Health::Live => Span::styled("● live ", GOOD),
        Health::Connecting => Span::styled("connecting… ", CAUTION),
        Health::Saved => Span::styled("saved snapshot ", MUTED),
    });
    line
}

pub fn bottom(state: &State, area: &mut Rect, frame: &mut Buffer) {
    let mut row = take_bottom(area, 1);
    (row.x, row.width) = (row.x + row.width.min(1), row.width.saturating_sub(1));
    let line = match state.notice() {
        Some(Ok(news)) => Line::styled(clip(news, row.width.into()), GOOD.patch(STRONG)),
        Some(Err(news)) => Line::styled(clip(news, row.width.into()), BAD.patch(STRONG)),
        None if state.editing_filter => Line::from(vec![
            Span::styled("/", ACCENT),
            Span::raw(printable(&state.order.filter)),
            Span::styled(" ", INVERSE),
            Span::styled("  name, policy or finding; Enter keeps it, Esc clears it", MUTED),
        ]),
        None => hints(state, row.width),
    };
    write([line], row, frame);
}

/// As many keys as fit, the most needed first.
fn hints(state: &State, columns: u16) -> Line<'static> {
    let pause = match &state.tape {
        Some(tape) if !tape.is_playing() => ("p", "play"),
        _ => ("p", if state.paused.is_some() { "resume" } else { "pause" }),
    };
    let steps = [(",.", "step"), ("[]", "30 s")];
    let (save, cursor, zoom) = (("w", "save"), ("←→", "cursor"), ("+-", "time span"));
    let keys: &[_] = match state.page {
        _ if state.overlay.is_some() => &[("Esc", "back"), ("↑↓", "scroll")],
        None => &[("↑↓", "select"), ("Enter", "open"), ("s", "sort"), ("/", "filter"), pause, save, cursor, zoom],
        Some(_) => &[("Esc", "back"), ("Tab", "page"), ("↑↓", "cache"), cursor, pause, save, zoom],
    };
    let keys = [("?", "help"), ("q", "quit")].iter().chain(steps.iter().filter(|_| state.tape.is_some())).chain(keys);
    let keys = keys.filter(|key| **key != pause || state.live.interval.is_some());
    let hints = keys
        .map(|(key, action)| Line::from(vec![Span::styled(*key, ACCENT), Span::styled(format!(" {action}"), MUTED)]));
    flow(hints, columns).swap_remove(0)
}
