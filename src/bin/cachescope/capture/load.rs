//! The command that makes the load: when it is ended, and what its exit status then means.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{Context, Result};
use signal_hook::consts::SIGTERM;

use super::job::Job;

/// How long a command may take to end once it is told to.
const GRACE: Duration = Duration::from_secs(10);
/// The statuses of a command that ended on SIGTERM or SIGKILL.
const ENDED_BY_US: [u8; 2] = [128 + 15, 128 + 9];
/// k6 has its own for that.
const K6_ABORTED: u8 = 105;

/// Dropping it ends whatever is left of the command.
pub struct Load {
    job: Job,
    is_k6: bool,
    told_to_end: Option<Instant>,
    /// Whether it was ended because its time was up, which is no failure of its own.
    is_timed_out: bool,
}

impl Load {
    /// If standard output `is_taken`, what the command prints goes to standard error.
    pub fn start(program: &OsString, arguments: &[OsString], is_taken: bool) -> Result<Self> {
        let mut command = Command::new(program);
        if is_taken {
            command.stdout(io::stderr());
        }
        let job = Job::start(command.args(arguments)).with_context(|| format!("cannot run {}", program.display()))?;
        let is_k6 = Path::new(program).file_stem().is_some_and(|name| name == "k6");
        Ok(Self { job, is_k6, told_to_end: None, is_timed_out: false })
    }

    pub fn interrupt(&mut self, signal: i32) {
        self.told_to_end.get_or_insert_with(Instant::now);
        self.job.signal(signal);
    }

    pub fn time_out(&mut self) {
        if self.told_to_end.is_none() {
            self.is_timed_out = true;
            self.interrupt(SIGTERM);
        }
    }

    /// Its exit status as a shell gives it, once it has ended.
    pub fn status(&mut self) -> Result<Option<u8>> {
        if self.told_to_end.is_some_and(|told| told.elapsed() > GRACE) {
            self.job.kill();
        }
        let is_ours = |status| ENDED_BY_US.contains(&status) || (self.is_k6 && status == K6_ABORTED) || cfg!(not(unix));
        Ok(self.job.status()?.map(|status| if self.is_timed_out && is_ours(status) { 0 } else { status }))
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        // What a shell starts in the background ignores Ctrl-C.
        if !self.job.is_gone() && !self.is_timed_out {
            self.told_to_end = None;
            self.interrupt(SIGTERM);
        }
        let told = self.told_to_end.unwrap_or_else(Instant::now);
        while !self.job.is_gone() && told.elapsed() < GRACE + Duration::from_secs(1) {
            if told.elapsed() > GRACE {
                self.job.kill();
            }
            thread::sleep(Duration::from_millis(10));
        }
        if !self.job.is_gone() {
            self.job.kill();
        }
    }
}
