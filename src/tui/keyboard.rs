//! The keys that are pressed while a dashboard has the terminal.
//!
//! On Unix it does without crossterm's reader. That one is global, so it would outlive the dashboard with a handler of
//! SIGWINCH; it loses a key that comes together with a resize; and it spins for ever on a terminal that has hung up.

pub(super) use imp::Keyboard;

#[cfg(unix)]
mod imp {
    use std::fs::File;
    use std::io::{self, IsTerminal, Read};
    use std::os::fd::AsFd;

    use crossterm::event::KeyEvent;

    use super::super::keys::parse;

    pub struct Keyboard {
        terminal: File,
        /// The start of a key whose other bytes are yet to come.
        unparsed: Vec<u8>,
    }

    impl Keyboard {
        pub fn open() -> io::Result<Self> {
            let stdin = io::stdin();
            let terminal =
                if stdin.is_terminal() { stdin.as_fd().try_clone_to_owned()?.into() } else { File::open("/dev/tty")? };
            Ok(Self { terminal, unparsed: Vec::new() })
        }

        /// Those since the last call. It never waits, so it takes no key that is meant for the application afterwards.
        pub fn keys(&mut self) -> io::Result<Vec<KeyEvent>> {
            let mut bytes = vec![0; rustix::io::ioctl_fionread(&self.terminal)?.min(4096) as usize];
            let count = if bytes.is_empty() { 0 } else { self.terminal.read(&mut bytes)? };
            self.unparsed.extend(&bytes[..count]);
            Ok(parse(&mut self.unparsed, count == 0))
        }
    }
}

#[cfg(not(unix))]
mod imp {
    use std::io;
    use std::time::Duration;

    use crossterm::event::{self, KeyEvent};

    pub struct Keyboard(());

    impl Keyboard {
        pub fn open() -> io::Result<Self> {
            Ok(Self(()))
        }

        /// Those since the last call.
        pub fn keys(&mut self) -> io::Result<Vec<KeyEvent>> {
            let mut keys = Vec::new();
            while event::poll(Duration::ZERO)? {
                keys.extend(event::read()?.as_key_press_event());
            }
            Ok(keys)
        }
    }
}
