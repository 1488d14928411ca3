//! A command with all that it starts. On Unix that is a process group, which is run as a shell would run it.

pub use imp::Job;

#[cfg(unix)]
mod imp {
    use std::fs::File;
    use std::io;
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Child, Command, Stdio};
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions, WaitOptions};
    use rustix::termios::{tcgetpgrp, tcsetpgrp};

    pub struct Job {
        leader: Child,
        /// Kills the group if we are killed, which closes its input.
        guard: Option<Child>,
        terminal: Option<File>,
        /// Whether Ctrl-Z was pressed while we had the terminal.
        is_suspended: Arc<AtomicBool>,
        /// Whether it has stopped to use the terminal, and has not been given it yet.
        wants_terminal: bool,
    }

    impl Job {
        pub fn start(command: &mut Command) -> io::Result<Self> {
            // Orphans then become ours to reap. In a container nobody else may, and the group would never be empty.
            #[cfg(target_os = "linux")]
            let _ = process::set_child_subreaper(Some(process::getpid()));
            let is_suspended = Arc::default();
            signal_hook::flag::register(libc::SIGTSTP, Arc::clone(&is_suspended))?;
            let leader = command.process_group(0).spawn()?;
            let mut guard = Command::new("/bin/sh");
            guard.args(["-c", "read -r line; kill -s KILL -- -$0"]).arg(leader.id().to_string()).process_group(0);
            let guard = guard.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
            Ok(Self { leader, guard, terminal: File::open("/dev/tty").ok(), is_suspended, wants_terminal: false })
        }

        fn group(&self) -> Pid {
            Pid::from_child(&self.leader)
        }

        pub fn signal(&mut self, signal: i32) {
            // A process that is stopped would not act on it.
            for signal in Signal::from_named_raw(signal).into_iter().chain([Signal::CONT]) {
                let _ = process::kill_process_group(self.group(), signal);
            }
        }

        pub fn kill(&mut self) {
            self.signal(libc::SIGKILL);
        }

        /// Gives the terminal to the group `to`, if `from` has it.
        fn pass_terminal(&self, from: Pid, to: Pid) -> bool {
            let Some(terminal) = self.terminal.as_ref().filter(|terminal| tcgetpgrp(terminal) == Ok(from)) else {
                return false;
            };
            super::super::system::blocking(libc::SIGTTOU, || _ = tcsetpgrp(terminal, to));
            true
        }

        /// We keep the terminal, and with it Ctrl-C, unless the command asks for it. Ctrl-Z stops both.
        fn control(&mut self) {
            let stopped = process::waitid(WaitId::Pid(self.group()), WaitIdOptions::STOPPED | WaitIdOptions::NOHANG);
            let signal = stopped.ok().flatten().and_then(|status| status.stopping_signal());
            self.wants_terminal |= matches!(signal, Some(libc::SIGTTIN | libc::SIGTTOU));
            let had_terminal = signal == Some(libc::SIGTSTP) && self.pass_terminal(self.group(), process::getpgrp());
            if self.is_suspended.swap(false, Ordering::Relaxed) || had_terminal {
                let _ = process::kill_process_group(self.group(), Signal::STOP);
                let _ = process::kill_process(process::getpid(), Signal::STOP);
                self.signal(libc::SIGCONT);
            } else if self.wants_terminal && self.pass_terminal(process::getpgrp(), self.group()) {
                self.wants_terminal = false;
                self.signal(libc::SIGCONT);
            }
        }

        /// The command's exit status as a shell gives it, once it has ended.
        pub fn status(&mut self) -> io::Result<Option<u8>> {
            let Some(status) = self.leader.try_wait()? else {
                self.control();
                return Ok(None);
            };
            self.pass_terminal(self.group(), process::getpgrp());
            Ok(Some(status.signal().map(|signal| 128 + signal).or(status.code()).unwrap_or(1) as u8))
        }

        /// Whether all of the group has ended.
        pub fn is_gone(&mut self) -> bool {
            if self.status().is_ok_and(|status| status.is_none()) {
                return false;
            }
            while let Ok(Some(_)) = process::waitpgid(self.group(), WaitOptions::NOHANG) {}
            process::test_kill_process_group(self.group()).is_err()
        }
    }

    impl Drop for Job {
        fn drop(&mut self) {
            self.guard.iter_mut().for_each(|guard| _ = guard.kill().and_then(|()| guard.wait()));
        }
    }
}

#[cfg(not(unix))]
mod imp {
    use std::io;
    use std::process::{Child, Command, Stdio};

    pub struct Job(Child);

    impl Job {
        pub fn start(command: &mut Command) -> io::Result<Self> {
            command.spawn().map(Self)
        }

        /// The console has sent its Ctrl-C to the command too.
        pub fn signal(&mut self, signal: i32) {
            if signal != signal_hook::consts::SIGINT {
                self.kill();
            }
        }

        pub fn kill(&mut self) {
            let tree = ["/T", "/F", "/PID", &self.0.id().to_string()];
            let _ = Command::new("taskkill").args(tree).stdout(Stdio::null()).stderr(Stdio::null()).status();
            let _ = self.0.kill();
        }

        pub fn status(&mut self) -> io::Result<Option<u8>> {
            Ok(self.0.try_wait()?.map(|status| status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1)))
        }

        pub fn is_gone(&mut self) -> bool {
            !self.status().is_ok_and(|status| status.is_none())
        }
    }
}
