//! Putting off the signals that end or stop the process until the terminal is restored.
//!
//! It catches only those that the application has left at their default, and leaves them so afterwards. No crate does
//! that: signal-hook never takes a handler back, and one that is installed later through it finds its own left behind.

pub(super) use imp::{Deferral, suspend};

/// What a signal asks of the dashboard.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(unix), expect(dead_code))]
pub(super) enum Demand {
    End,
    Suspend,
    /// The process was stopped unawares, and another program has had the terminal.
    Resume,
}

#[cfg(unix)]
#[expect(unsafe_code)]
mod imp {
    use std::ptr::{null, null_mut};
    use std::sync::OnceLock;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use libc::{SIG_DFL, SIG_IGN, SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, c_int, sighandler_t};

    use super::Demand;

    const FATAL: [c_int; 4] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];

    /// A bit for each signal that has come.
    static PENDING: AtomicU64 = AtomicU64::new(0);

    extern "C" fn note(signal: c_int) {
        PENDING.fetch_or(1 << (signal & 63), SeqCst);
    }

    /// It is kept, since a function may have another address wherever that is taken.
    fn ours() -> sighandler_t {
        static ADDRESS: OnceLock<sighandler_t> = OnceLock::new();
        *ADDRESS.get_or_init(|| note as extern "C" fn(c_int) as sighandler_t)
    }

    /// Gives the signal the handler `new` if it has `old`, and tells whether it had. `new` is ours, or no function.
    fn replace(signal: c_int, old: sighandler_t, new: sighandler_t) -> bool {
        // SAFETY: Zeros are a valid `sigaction`, the pointers are valid or null as the call allows, and the only handler
        // that is ever installed is `note`, whose one atomic operation is safe in a signal.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            let has_old = libc::sigaction(signal, null(), &mut action) == 0 && action.sa_sigaction == old;
            if has_old && new != old {
                (action.sa_sigaction, action.sa_flags) = (new, if new == ours() { libc::SA_RESTART } else { 0 });
                libc::sigaction(signal, &action, null_mut());
            }
            has_old
        }
    }

    /// To this thread, so that it takes effect before the call returns, or to the whole process group.
    fn send(signal: c_int, to_group: bool) {
        // SAFETY: Neither call takes a pointer.
        unsafe { if to_group { libc::kill(0, signal) } else { libc::raise(signal) } };
    }

    fn take(signal: c_int) -> bool {
        PENDING.fetch_and(!(1 << signal), SeqCst) >> signal & 1 == 1
    }

    /// Stops the process until it is continued. Ctrl-Z is for the whole job, as the terminal would have it.
    pub fn suspend(whole_job: bool) {
        let before = [ours(), SIG_DFL].into_iter().find(|&handler| replace(SIGTSTP, handler, SIG_IGN));
        if whole_job {
            send(SIGTSTP, true);
        }
        if let Some(before) = before {
            replace(SIGTSTP, SIG_IGN, SIG_DFL);
            send(SIGTSTP, false);
            replace(SIGTSTP, SIG_DFL, before);
        }
        take(SIGCONT);
    }

    /// While it lives, such a signal is only noted. Dropping it lets a fatal one take its course.
    pub struct Deferral(());

    impl Deferral {
        pub fn begin() -> Self {
            PENDING.store(0, SeqCst);
            FATAL.into_iter().chain([SIGTSTP, SIGCONT]).for_each(|signal| _ = replace(signal, SIG_DFL, ours()));
            Self(())
        }

        /// A handler that the application has installed meanwhile may call ours too, but is in charge.
        pub fn demand(&self) -> Option<Demand> {
            let has_come = |signal: c_int| PENDING.load(SeqCst) >> signal & 1 == 1 && replace(signal, ours(), ours());
            match () {
                () if FATAL.into_iter().any(has_come) => Some(Demand::End),
                () if has_come(SIGTSTP) && take(SIGTSTP) => Some(Demand::Suspend),
                () => take(SIGCONT).then_some(Demand::Resume),
            }
        }
    }

    impl Drop for Deferral {
        fn drop(&mut self) {
            for signal in [SIGCONT, SIGTSTP].into_iter().chain(FATAL) {
                if replace(signal, ours(), SIG_DFL) && take(signal) && signal != SIGCONT {
                    send(signal, false);
                }
            }
        }
    }
}

#[cfg(not(unix))]
mod imp {
    use super::Demand;

    pub fn suspend(_whole_job: bool) {}

    /// There are no signals here: Ctrl-C arrives as a key.
    pub struct Deferral(());

    impl Deferral {
        pub fn begin() -> Self {
            Self(())
        }

        pub fn demand(&self) -> Option<Demand> {
            None
        }
    }
}
