//! The views as rendered text, driven by documents and keys.

mod fixture;
mod health;
mod overview;
mod pages;
mod robustness;

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::feed::Feed;
use super::state::State;
use super::theme::Look;
use super::views;
use crate::{Document, Snapshot};

/// A dashboard that has had no answer yet.
fn connecting() -> State {
    State::new("test".to_owned(), Feed::new(Some(1.0)), Look { ascii: false, color: true })
}

fn showing(caches: Vec<Snapshot>) -> State {
    let mut state = connecting();
    state.receive(caches);
    state
}

impl State {
    /// A second passes, and a document comes.
    fn receive(&mut self, caches: Vec<Snapshot>) {
        self.now += 1.0;
        self.live.accept(Document::new(caches), self.now);
    }

    fn keys(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            self.press(KeyEvent::from(match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                '↑' => KeyCode::Up,
                '↓' => KeyCode::Down,
                '←' => KeyCode::Left,
                '→' => KeyCode::Right,
                '⇟' => KeyCode::PageDown,
                other => KeyCode::Char(other),
            }));
        }
        self
    }

    fn frame(&self, width: u16, height: u16) -> Buffer {
        let mut frame = Buffer::empty(Rect::new(0, 0, width, height));
        views::draw(self, &mut frame);
        frame
    }

    fn text(&self, width: u16, height: u16) -> String {
        let frame = self.frame(width, height);
        let rows = frame.content.chunks(width.max(1).into());
        rows.map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>() + "\n").collect()
    }

    fn small(&self) -> String {
        self.text(80, 24)
    }

    fn large(&self) -> String {
        self.text(200, 60)
    }
}

/// Asserts that each phrase is on screen, however it is spaced.
#[track_caller]
fn shows(screen: &str, phrases: &[&str]) {
    let words = screen.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in phrases {
        assert!(words.contains(phrase), "no {phrase:?} in\n{screen}");
    }
}

#[track_caller]
fn lacks(screen: &str, phrase: &str) {
    assert!(!screen.contains(phrase), "{phrase:?} in\n{screen}");
}

/// The column and the row where `text` first stands.
#[track_caller]
fn position(screen: &str, text: &str) -> (usize, usize) {
    let found = |(row, line): (usize, &str)| Some((line[..line.find(text)?].chars().count(), row));
    screen.lines().enumerate().find_map(found).unwrap_or_else(|| panic!("no {text:?} in\n{screen}"))
}
