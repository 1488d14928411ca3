//! The signals that end a capture.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};

pub struct Interruptions(Arc<AtomicUsize>);

impl Interruptions {
    pub fn catch() -> Result<Self> {
        let latest = Arc::new(AtomicUsize::new(0));
        let mut signals = vec![SIGINT, SIGTERM];
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGHUP, SIGQUIT, SIGXFSZ};
            // `nohup` asks for the first to be ignored.
            signals.extend([SIGHUP, SIGQUIT].into_iter().filter(|&signal| !super::system::is_ignored(signal)));
            // A limit on the size of files is then an error of the write, as a full disk is.
            signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        }
        for signal in signals {
            signal_hook::flag::register_usize(signal, Arc::clone(&latest), signal as usize)?;
        }
        Ok(Self(latest))
    }

    /// The signal that came since the last call, if any did.
    pub fn take(&self) -> Option<i32> {
        Some(self.0.swap(0, Ordering::Relaxed) as i32).filter(|&signal| signal != 0)
    }

    pub fn is_pending(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }
}
