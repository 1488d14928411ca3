//! An application that reads keys through crossterm without waiting, before and after it shows the dashboard. With
//! crossterm's `use-dev-tty`, which a dependency could turn on for it, such a poll sees no key.

use std::error::Error;
use std::io::{Read, Write};
use std::time::{Duration, Instant};

use crossterm::{event, terminal};
use pty_process::blocking::{Command, open};

fn ask(question: &str) -> Result<(), Box<dyn Error>> {
    terminal::enable_raw_mode()?;
    println!("{question}");
    let start = Instant::now();
    while !event::poll(Duration::ZERO)? {
        assert!(start.elapsed() < Duration::from_secs(10), "no key came");
        std::thread::sleep(Duration::from_millis(5));
    }
    println!("got {}", event::read()?.as_key_press_event().ok_or("no key")?.code);
    Ok(terminal::disable_raw_mode()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().nth(1).is_some() {
        ask("before?")?;
        cachescope::tui::run()?;
        return ask("after?");
    }
    let (mut pty, pts) = open()?;
    pty.resize(pty_process::Size::new(24, 80))?;
    let mut child = Command::new(std::env::current_exe()?).arg("inside").env("TERM", "xterm").spawn(pts)?;
    let mut shown = String::new();
    for (cue, key) in [("before?", "a"), ("got a", ""), ("quit", "q"), ("after?", "b"), ("got b", "")] {
        while !shown.contains(cue) {
            let mut bytes = [0; 4096];
            let count = pty.read(&mut bytes).map_err(|_| format!("it ended before {cue:?}: {shown}"))?;
            shown += &String::from_utf8_lossy(&bytes[..count]);
        }
        pty.write_all(key.as_bytes())?;
    }
    assert!(child.wait()?.success());
    Ok(())
}
