//! What the viewer has chosen to look at, and how keys change it. Nothing here draws or does I/O.

use std::cell::Cell;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::feed::{Feed, Key, Row, SPANS};
use super::order::{Order, SortBy};
use super::tape::Tape;
use super::theme::Look;
use crate::Snapshot;
use crate::policy::{Eviction, Predictor};

/// Steps of the curve's cursor for each doubling of the capacity.
pub(super) const STEPS_PER_OCTAVE: f64 = 4.0;
const PAGE_ROWS: isize = 10;
const NOTICE_SECONDS: f64 = 5.0;

/// The pages about one cache.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Page {
    Summary,
    History,
    Curve,
    Reuse,
    Keys,
    Misses,
    Findings,
    Expiry,
    Costs,
}

/// What is shown in place of the pages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Overlay {
    Help,
    Budget,
}

impl Page {
    pub const ALL: [Self; 9] = [
        Self::Summary,
        Self::History,
        Self::Curve,
        Self::Reuse,
        Self::Keys,
        Self::Misses,
        Self::Findings,
        Self::Expiry,
        Self::Costs,
    ];
}

/// What a key asks of the world outside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Request {
    Quit,
    Save,
    Repaint,
    Suspend,
}

#[derive(Debug)]
pub(super) struct State {
    pub title: String,
    pub look: Look,
    pub now: f64,
    /// It goes on filling during a pause.
    pub live: Feed,
    /// The feed and the time when the pause began.
    pub paused: Option<(Feed, f64)>,
    /// The stored run that `live` is of.
    pub tape: Option<Tape>,
    /// `None` is all instances, merged.
    pub instance: Option<usize>,
    pub order: Order,
    pub editing_filter: bool,
    /// `None` is the overview.
    pub page: Option<Page>,
    pub overlay: Option<Overlay>,
    /// The first line shown of an overlay or of a page that scrolls. The view, which knows their length, limits it.
    pub scroll: Cell<usize>,
    /// The first row shown of the overview. The view moves it to keep the selection in sight.
    pub first_row: Cell<usize>,
    pub selected: Option<Key>,
    cursor: i32,
    span: Option<usize>,
    notice: Option<(Result<String, String>, f64)>,
}

impl State {
    pub fn new(title: String, live: Feed, look: Look) -> Self {
        Self {
            title,
            look,
            now: 0.0,
            live,
            paused: None,
            tape: None,
            instance: None,
            order: Order::default(),
            editing_filter: false,
            page: None,
            overlay: None,
            scroll: Cell::new(0),
            first_row: Cell::new(0),
            selected: None,
            cursor: 0,
            span: None,
            notice: None,
        }
    }

    /// The feed of all instances, at the time on screen.
    pub fn whole(&self) -> &Feed {
        self.paused.as_ref().map_or(&self.live, |(feed, _)| feed)
    }

    /// The feed on screen.
    pub fn feed(&self) -> &Feed {
        self.instance.and_then(|place| self.whole().parts.get(place)).map_or(self.whole(), |(_, part)| part)
    }

    /// Whether the screen has several instances as one, of whose keys nothing is known.
    pub fn is_merged(&self) -> bool {
        !self.feed().parts.is_empty()
    }

    /// The time at the right edge of the charts.
    pub fn shown_time(&self) -> f64 {
        self.tape.as_ref().map(Tape::position).or(self.paused.as_ref().map(|(_, since)| *since)).unwrap_or(self.now)
    }

    /// Lets the time pass, in which a stored run may play.
    pub fn tick(&mut self, now: f64) {
        self.now = now;
        if self.tape.as_mut().is_some_and(|tape| tape.play_on(now)) {
            self.wind(|_| {});
        }
    }

    /// Does something to the stored run, if there is one, and shows where it then stands.
    pub fn wind(&mut self, action: impl FnOnce(&mut Tape)) {
        self.tape.as_mut().map(action);
        if let Some(tape) = &self.tape {
            self.live = tape.feed(self.span());
        }
    }

    /// The listed caches, and the position of the selected one. The selection follows its cache as rows move.
    pub fn rows(&self) -> (Vec<Row<'_>>, usize) {
        let rows = self.order.rows(self.feed());
        let selected = rows.iter().position(|row| Some(row.key) == self.selected.as_ref());
        // A cache with every prediction shows best what the dashboard can tell.
        let is_predicted = |row: &Row<'_>| Eviction::named(&row.cache.policy).traits().predictor != Predictor::None;
        let selected = selected.or_else(|| rows.iter().position(is_predicted));
        (rows, selected.unwrap_or(0))
    }

    /// The cursor's steps from the present capacity, kept on this cache's curve.
    pub fn cursor(&self, cache: &Snapshot) -> i32 {
        let steps = cache.curve.iter().map(|point| {
            let multiple = point.capacity.max(1) as f64 / cache.capacity.max(1) as f64;
            (multiple.log2() * STEPS_PER_OCTAVE).round() as i32
        });
        let (least, most) = steps.fold((0, 0), |(least, most), step| (step.min(least), step.max(most)));
        self.cursor.clamp(least, most)
    }

    /// The seconds on the time axis. Until the viewer chooses, it grows with the history up to two minutes.
    pub fn span(&self) -> f64 {
        SPANS[self.span_index()]
    }

    fn span_index(&self) -> usize {
        self.span.unwrap_or_else(|| SPANS[..2].partition_point(|span| *span < self.shown_time()))
    }

    /// Shows good or bad news for a few seconds.
    pub fn notify(&mut self, news: Result<String, String>) {
        self.notice = Some((news, self.now + NOTICE_SECONDS));
    }

    pub fn notice(&self) -> Option<&Result<String, String>> {
        self.notice.as_ref().filter(|(_, until)| self.now < *until).map(|(news, _)| news)
    }

    pub fn press(&mut self, key: KeyEvent) -> Option<Request> {
        self.notice = None;
        // AltGr, which some layouts need for plain characters, arrives as Control and Alt.
        let control = key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT);
        let code = match key.code {
            KeyCode::Char(letter) if control => match letter {
                'c' => return Some(Request::Quit),
                'z' => return Some(Request::Suspend),
                'l' => return Some(Request::Repaint),
                'd' | 'f' => KeyCode::PageDown,
                'u' | 'b' => KeyCode::PageUp,
                'h' => KeyCode::Backspace,
                'j' => KeyCode::Enter,
                _ => return None,
            },
            code => code,
        };
        if self.editing_filter {
            self.edit_filter(code);
            return None;
        }
        match code {
            KeyCode::Char('q') => return Some(Request::Quit),
            KeyCode::Char('w') => return Some(Request::Save),
            KeyCode::Char('?') | KeyCode::F(1) => self.toggle(Overlay::Help),
            KeyCode::Char('b') => self.toggle(Overlay::Budget),
            KeyCode::Esc | KeyCode::Backspace | KeyCode::Enter if self.overlay.is_some() => self.show(self.page, None),
            KeyCode::Esc | KeyCode::Backspace if self.page.is_some() => self.show(None, None),
            KeyCode::Esc => self.order.filter.clear(),
            KeyCode::Enter if self.page.is_none() => self.show(Some(Page::Summary), None),
            KeyCode::Char(digit @ '0'..='9') => self.turn_to(digit as usize - '0' as usize),
            KeyCode::Tab => self.turn_to(self.page_number() + 1),
            KeyCode::BackTab => self.turn_to(self.page_number() + Page::ALL.len()),
            KeyCode::Down | KeyCode::Char('j') => self.step(1),
            KeyCode::Up | KeyCode::Char('k') => self.step(-1),
            KeyCode::PageDown => self.step(PAGE_ROWS),
            KeyCode::PageUp => self.step(-PAGE_ROWS),
            KeyCode::End | KeyCode::Char('G') => self.step(isize::MAX),
            KeyCode::Home | KeyCode::Char('g') => self.step(isize::MIN),
            KeyCode::Right | KeyCode::Char('l') => self.move_cursor(1),
            KeyCode::Left | KeyCode::Char('h') => self.move_cursor(-1),
            KeyCode::Char('L') => self.move_cursor(STEPS_PER_OCTAVE as i32),
            KeyCode::Char('H') => self.move_cursor(-STEPS_PER_OCTAVE as i32),
            KeyCode::Char('c') => self.cursor = 0,
            KeyCode::Char('+' | '=') => self.span = Some(self.span_index().saturating_sub(1)),
            KeyCode::Char('-') => {
                self.span = Some((self.span_index() + 1).min(SPANS.len() - 1));
                self.wind(|_| {});
            }
            KeyCode::Char('i') => {
                self.select(0);
                self.instance =
                    Some(self.instance.map_or(0, |place| place + 1)).filter(|&next| next < self.whole().parts.len());
            }
            KeyCode::Char(key @ (',' | '.' | '[' | ']' | '<' | '>')) => {
                let seconds = match key {
                    ',' | '.' => 1.0,
                    '[' | ']' => 30.0,
                    _ => f64::MAX,
                };
                self.wind(|tape| tape.seek(if ",[<".contains(key) { -seconds } else { seconds }));
            }
            KeyCode::Char('p' | ' ') if self.tape.is_some() => {
                let now = self.now;
                self.wind(|tape| tape.play_or_pause(now));
            }
            KeyCode::Char('s') => self.sort_by(self.order.by as usize + 1),
            KeyCode::Char('S') => self.sort_by(self.order.by as usize + SortBy::ALL.len() - 1),
            KeyCode::Char('r') => self.order.reversed = !self.order.reversed,
            KeyCode::Char('/') => {
                self.editing_filter = true;
                self.show(None, None);
            }
            KeyCode::Char('p' | ' ') if self.live.interval.is_some() => {
                self.paused = self.paused.is_none().then(|| (self.live.clone(), self.now));
            }
            KeyCode::Char('a') => self.look.ascii = !self.look.ascii,
            _ => {}
        }
        None
    }

    fn edit_filter(&mut self, code: KeyCode) {
        match code {
            KeyCode::Char(c) => self.order.filter.push(c),
            KeyCode::Backspace => self.editing_filter = self.order.filter.pop().is_some(),
            KeyCode::Esc => (self.order.filter, self.editing_filter) = (String::new(), false),
            KeyCode::Enter => self.editing_filter = false,
            KeyCode::Down => self.select(1),
            KeyCode::Up => self.select(-1),
            _ => {}
        }
    }

    fn show(&mut self, page: Option<Page>, overlay: Option<Overlay>) {
        if page.is_some() {
            // Pins the cache, which the sort might otherwise swap for another.
            self.select(0);
        }
        (self.page, self.overlay) = (page, overlay);
        self.scroll.set(0);
    }

    fn toggle(&mut self, overlay: Overlay) {
        self.show(self.page, Some(overlay).filter(|_| self.overlay != Some(overlay)));
    }

    /// The overview is page 0.
    fn page_number(&self) -> usize {
        self.page.map_or(0, |page| page as usize + 1)
    }

    fn turn_to(&mut self, number: usize) {
        let index = (number % (Page::ALL.len() + 1)).checked_sub(1);
        self.show(index.map(|index| Page::ALL[index]), None);
    }

    fn sort_by(&mut self, index: usize) {
        (self.order.by, self.order.reversed) = (SortBy::ALL[index % SortBy::ALL.len()], false);
    }

    fn step(&mut self, by: isize) {
        if self.overlay.is_some() || (matches!(self.page, Some(Page::Findings | Page::Costs)) && by.unsigned_abs() > 1)
        {
            self.scroll.set(self.scroll.get().saturating_add_signed(by));
        } else {
            self.select(by);
        }
    }

    fn select(&mut self, by: isize) {
        let (rows, selected) = self.rows();
        if let Some(row) = rows.get(selected.saturating_add_signed(by)).or(rows.last()) {
            self.selected = Some(row.key.clone());
        }
    }

    fn move_cursor(&mut self, by: i32) {
        let (rows, selected) = self.rows();
        self.cursor = rows.get(selected).map_or(0, |row| self.cursor(row.cache) + by);
    }
}
