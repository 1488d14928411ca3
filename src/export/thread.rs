//! A background thread that is stopped when its owner is dropped.

use std::thread::{self, JoinHandle};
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
