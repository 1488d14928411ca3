//! Borrowing the terminal, reading its keys, and giving it back whatever happens.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::Once;
use std::thread::{self, ThreadId};
use std::{env, panic};

use crossterm::event::KeyEvent;
use crossterm::{cursor, execute, style, terminal};
use parking_lot::Mutex;
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;

use super::keyboard::Keyboard;
use super::signals::{self, Deferral, Demand};

/// The thread whose dashboard has the terminal.
static OWNER: Mutex<Option<ThreadId>> = Mutex::new(None);

/// Whether a dashboard can run: standard output is a terminal that can draw, and there is a keyboard.
///
/// ```no_run
/// # let document = cachescope::Document::new(Vec::new());
/// use cachescope::tui;
///
/// if tui::is_available() {
///     tui::Dashboard::saved(document).run()?;
/// } else {
///     print!("{}", tui::summary(&document));
/// }
/// # std::io::Result::Ok(())
/// ```
pub fn is_available() -> bool {
    io::stdout().is_terminal()
        && env::var_os("TERM").is_none_or(|term| term != "dumb")
        && (io::stdin().is_terminal() || File::open("/dev/tty").is_ok())
}

/// The terminal in raw mode on its alternate screen, until this is dropped.
pub(super) struct Screen {
    terminal: Terminal<CrosstermBackend<BufWriter<Output>>>,
    keyboard: Keyboard,
    size: (u16, u16),
    has_ended: bool,
    /// Last, so that it lets a signal through only after all else is undone.
    signals: Option<Deferral>,
}

impl Screen {
    pub fn open(catch_signals: bool) -> io::Result<Self> {
        if !is_available() {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "the dashboard needs a terminal"));
        }
        let (terminal, keyboard) =
            (Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, Output)))?, Keyboard::open()?);
        match &mut *OWNER.lock() {
            Some(_) => return Err(io::Error::new(io::ErrorKind::ResourceBusy, "another dashboard has the terminal")),
            owner => *owner = Some(thread::current().id()),
        }
        let screen =
            Self { terminal, keyboard, size: (0, 0), has_ended: false, signals: catch_signals.then(Deferral::begin) };
        restore_on_panic();
        enter().map(|()| screen)
    }

    /// False once the terminal has gone away, or a signal or a panic is about to end the process.
    pub fn is_usable(&self) -> bool {
        !self.has_ended && io::stdout().is_terminal() && OWNER.lock().is_some()
    }

    /// Attends to the signals. Gives the keys since the last call, or `None` if nothing calls for a new frame.
    pub fn poll(&mut self) -> io::Result<Option<Vec<KeyEvent>>> {
        let demand = self.signals.as_ref().and_then(Deferral::demand);
        match demand {
            Some(Demand::End) => self.has_ended = true,
            Some(Demand::Suspend) => self.step_aside(|| signals::suspend(false))?,
            Some(Demand::Resume) => self.step_aside(|| {})?,
            None => {}
        }
        // After a panic the keys are the application's again.
        let keys = if self.is_usable() { self.keyboard.keys().ok() } else { None };
        self.has_ended |= keys.is_none();
        let size = if self.has_ended { self.size } else { terminal::size().unwrap_or(self.size) };
        let has_news = std::mem::replace(&mut self.size, size) != size || demand.is_some() || self.has_ended;
        Ok(Some(keys.unwrap_or_default()).filter(|keys| has_news || !keys.is_empty()))
    }

    /// What Ctrl-Z does outside raw mode.
    pub fn suspend(&mut self) -> io::Result<()> {
        self.step_aside(|| signals::suspend(true))
    }

    /// Gives the terminal back while `wait` runs, and then takes it and paints it anew.
    fn step_aside(&mut self, wait: impl FnOnce()) -> io::Result<()> {
        leave();
        wait();
        enter()?;
        self.repaint()
    }

    pub fn draw(&mut self, view: impl FnOnce(&mut Buffer)) -> io::Result<()> {
        self.terminal.draw(|frame| view(frame.buffer_mut())).map(drop)
    }

    /// Makes the next frame a whole one, to cover what others wrote.
    pub fn repaint(&mut self) -> io::Result<()> {
        // `clear` would ask the terminal for its cursor, and wait for the answer.
        self.terminal.resize(self.terminal.size()?.into())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

fn enter() -> io::Result<()> {
    terminal::enable_raw_mode()?;
    execute!(Output, terminal::EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))
}

fn leave() {
    let _ = execute!(Output, style::ResetColor, terminal::LeaveAlternateScreen, cursor::Show);
    let _ = terminal::disable_raw_mode();
}

fn restore() {
    if OWNER.lock().take().is_some() {
        leave();
    }
}

/// Restores the terminal before a panic's message is printed, if that panic ends the dashboard or the process.
fn restore_on_panic() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let thread = thread::current();
            let owns_terminal = *OWNER.lock() == Some(thread.id());
            if owns_terminal || thread.name() == Some("main") || cfg!(panic = "abort") {
                restore();
            }
            previous(info);
        }));
    });
}

/// Standard output without its errors, which [`Screen::is_usable`] notices anyway. Ratatui would report them on
/// standard error as it is dropped, and panic when that is the same dead terminal.
struct Output;

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = io::stdout().write_all(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let _ = io::stdout().flush();
        Ok(())
    }
}
