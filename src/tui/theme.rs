//! Colours and glyphs, and what becomes of them on a plainer terminal.
//!
//! Views always draw in colour and Unicode; [`Look::apply`] then reduces the finished frame, so that no view can
//! forget to. No background is ever set.

use std::env;

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier, Style};

use crate::present::{Tone, findings};
use crate::snapshot::Severity;

pub(super) const fn tone(tone: Tone) -> Style {
    Style::new().fg(Color::Indexed(tone.index()))
}

pub(super) const ACTUAL: Style = tone(Tone::Actual);
pub(super) const REUSE: Style = tone(Tone::Reuse);
pub(super) const POPULARITY: Style = tone(Tone::Popularity);
pub(super) const ACCENT: Style = tone(Tone::Accent).add_modifier(Modifier::BOLD);
pub(super) const GOOD: Style = tone(Tone::Good);
pub(super) const CAUTION: Style = tone(Tone::Caution);
pub(super) const BAD: Style = tone(Tone::Bad);
pub(super) const MUTED: Style = tone(Tone::Muted);
pub(super) const FRAME: Style = tone(Tone::Frame);
pub(super) const PLAIN: Style = Style::new();
pub(super) const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub(super) const INVERSE: Style = STRONG.add_modifier(Modifier::REVERSED);

/// Cells filled from the bottom by one to eight eighths.
pub(super) const EIGHTHS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// The sign and the colour of a finding.
pub(super) fn severity(severity: Severity) -> (&'static str, Style) {
    let sign = match severity {
        Severity::Warning => "▲",
        Severity::Advice => "◆",
        Severity::Info => "○",
    };
    (sign, tone(findings::tone(severity)))
}

/// What the terminal can show.
#[derive(Clone, Copy, Debug)]
pub(super) struct Look {
    pub ascii: bool,
    pub color: bool,
}

impl Look {
    pub fn from_env() -> Self {
        let set = |name| env::var_os(name).filter(|value| !value.is_empty());
        // No locale at all is the rule in containers, whose terminals do speak UTF-8.
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set);
        let legacy_locale = locale.is_some_and(|locale| !locale.to_string_lossy().to_lowercase().contains("utf"));
        // The fonts of the Linux console have no Braille.
        let console = set("TERM").is_some_and(|term| term == "linux");
        Self { ascii: legacy_locale || console, color: set("NO_COLOR").is_none() }
    }

    pub fn apply(self, frame: &mut Buffer) {
        for cell in &mut frame.content {
            if !self.color {
                cell.fg = Color::Reset;
            }
            if self.ascii && !cell.symbol().is_ascii() {
                cell.set_char(cell.symbol().chars().next().map_or('?', to_ascii));
            }
        }
    }
}

fn to_ascii(glyph: char) -> char {
    match glyph {
        '─' => '-',
        '│' | '┊' => '|',
        '╭' | '╮' | '╰' | '╯' | '└' | '┬' | '┤' | '◆' => '+',
        '█' | '▇' | '■' | '┃' => '#',
        '▆' | '▅' => '=',
        '▄' | '▃' => '-',
        '▂' | '▁' => '_',
        '░' | '▒' => ':',
        '·' => '.',
        '…' | '≈' | '±' => '~',
        '●' => '*',
        '○' => 'i',
        '▲' => '!',
        '▴' | '↑' => '^',
        '▾' | '↓' => 'v',
        '▸' | '→' => '>',
        '←' => '<',
        '×' => 'x',
        'µ' => 'u',
        _ => '?',
    }
}
