//! Borrowing the terminal, reading its keys, and giving it back whatever happens.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::thread::{self, ThreadId};
use std::time::Duration;
use std::{env, panic};

use crossterm::event::{self, Event};
use crossterm::{cursor, execute, style, terminal};
use parking_lot::Mutex;
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;

use super::signals::Deferral;

const KEY_POLL: Duration = Duration::from_millis(20);
/// Crossterm does not look at all when it is given no time.
const GLANCE: Duration = Duration::from_micros(50);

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
    open: Arc<AtomicBool>,
    /// Last, so that it lets a signal through only after all else is undone.
    signals: Option<Deferral>,
}

impl Screen {
    /// Takes the terminal, and hands its events to `deliver` from another thread.
    pub fn open(catch_signals: bool, deliver: impl Fn(Event) + Send + 'static) -> io::Result<Self> {
        if !is_available() {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "the dashboard needs a terminal"));
        }
        let terminal = Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, Output)))?;
        match &mut *OWNER.lock() {
            Some(_) => return Err(io::Error::new(io::ErrorKind::ResourceBusy, "another dashboard has the terminal")),
            owner => *owner = Some(thread::current().id()),
        }
        let open = Arc::new(AtomicBool::new(true));
        let screen = Self { terminal, open: Arc::clone(&open), signals: catch_signals.then(Deferral::begin) };
        restore_on_panic();
        terminal::enable_raw_mode()?;
        execute!(Output, terminal::EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        thread::Builder::new().name("cachescope-keys".to_owned()).spawn(move || {
            let _ = read_events(&open, deliver);
            open.store(false, Ordering::Relaxed);
        })?;
        Ok(screen)
    }

    /// False once the terminal has gone away, or a signal or a panic is about to end the process.
    pub fn is_usable(&self) -> bool {
        self.open.load(Ordering::Relaxed)
            && io::stdout().is_terminal()
            && OWNER.lock().is_some()
            && !self.signals.as_ref().is_some_and(Deferral::is_pending)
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
        self.open.store(false, Ordering::Relaxed);
        restore();
    }
}

/// The waiting is done here, since crossterm's poll spins on a terminal that has hung up, and would take keys that are
/// meant for the application once the dashboard has ended. It has a thread of its own, since half a key blocks it.
fn read_events(open: &AtomicBool, deliver: impl Fn(Event)) -> io::Result<()> {
    let keys_from_stdin = io::stdin().is_terminal();
    while open.load(Ordering::Relaxed) && io::stdout().is_terminal() && io::stdin().is_terminal() == keys_from_stdin {
        if event::poll(GLANCE)? {
            deliver(event::read()?);
        } else {
            thread::sleep(KEY_POLL);
        }
    }
    Ok(())
}

fn restore() {
    if OWNER.lock().take().is_some() {
        let _ = execute!(Output, style::ResetColor, terminal::LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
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
