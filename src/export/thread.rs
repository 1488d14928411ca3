//! A background thread that is stopped when its owner is dropped.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{io, mem, process};

#[derive(Debug)]
pub(super) struct Background {
    thread: Option<JoinHandle<()>>,
    process: u32,
}

impl Background {
    pub fn start(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        Ok(Self { thread: Some(thread::Builder::new().name(name.to_owned()).spawn(work)?), process: process::id() })
    }

    /// Waits for the thread if `stop` has told it to end.
    ///
    /// A forked child has a copy of the owner but not the thread, and shares its descriptors with the parent. There it
    /// does nothing at all.
    pub fn stop(&mut self, stop: impl FnOnce() -> bool) {
        match self.thread.take() {
            Some(thread) if process::id() != self.process => mem::forget(thread),
            Some(thread) if stop() => _ = thread.join(),
            _ => {}
        }
    }
}

/// Work that is done at once, and then after every interval.
#[derive(Debug)]
pub(super) struct Periodic {
    stop: mpsc::Sender<()>,
    thread: Background,
}

impl Periodic {
    pub fn start(name: &str, interval: Duration, work: impl Fn() + Send + 'static) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = Background::start(name, move || {
            work();
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                work();
            }
        })?;
        Ok(Self { stop, thread })
    }
}

impl Drop for Periodic {
    fn drop(&mut self) {
        self.thread.stop(|| self.stop.send(()).is_ok());
    }
}
