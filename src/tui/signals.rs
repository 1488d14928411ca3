//! Putting off a fatal signal until the terminal is restored.

pub(super) use imp::Deferral;

#[cfg(unix)]
mod imp {
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicUsize};
    use std::sync::{Arc, LazyLock};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    use signal_hook::{flag, low_level};

    struct Flags {
        /// Handlers cannot be taken back, so between dashboards they do what the system would have done.
        fatal: Arc<AtomicBool>,
        pending: Arc<AtomicUsize>,
    }

    static FLAGS: LazyLock<Flags> = LazyLock::new(|| {
        let flags = Flags { fatal: Arc::new(AtomicBool::new(true)), pending: Arc::default() };
        let claimed = claimed();
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM].into_iter().filter(|signal| claimed >> (signal - 1) & 1 == 0) {
            // A signal that cannot be caught stays as it was.
            let _ = flag::register_conditional_default(signal, Arc::clone(&flags.fatal))
                .and_then(|_| flag::register_usize(signal, Arc::clone(&flags.pending), signal as usize));
        }
        flags
    });

    /// The mask of signals that the application already handles or ignores, where the system tells.
    fn claimed() -> u64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let masks = status.lines().filter_map(|line| line.strip_prefix("SigCgt:").or(line.strip_prefix("SigIgn:")));
        masks.filter_map(|mask| u64::from_str_radix(mask.trim(), 16).ok()).fold(0, |all, mask| all | mask)
    }

    /// While it lives, a fatal signal is only noted. Dropping it lets the signal take its course.
    pub struct Deferral(());

    impl Deferral {
        pub fn begin() -> Self {
            FLAGS.fatal.store(false, SeqCst);
            Self(())
        }

        pub fn is_pending(&self) -> bool {
            FLAGS.pending.load(SeqCst) != 0
        }
    }

    impl Drop for Deferral {
        fn drop(&mut self) {
            FLAGS.fatal.store(true, SeqCst);
            if let signal @ 1.. = FLAGS.pending.swap(0, SeqCst) {
                let _ = low_level::emulate_default_handler(signal as i32);
            }
        }
    }
}

#[cfg(not(unix))]
mod imp {
    /// There are no signals here: Ctrl-C arrives as a key.
    pub struct Deferral(());

    impl Deferral {
        pub fn begin() -> Self {
            Self(())
        }

        pub fn is_pending(&self) -> bool {
            false
        }
    }
}
