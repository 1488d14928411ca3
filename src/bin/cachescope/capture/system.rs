//! Two questions of signals for which no crate that we use has a safe call.
#![expect(unsafe_code)]

use std::ptr::{null, null_mut};

pub fn is_ignored(signal: i32) -> bool {
    // SAFETY: Zeros are a valid `sigaction`, and with a null action the call only writes to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Does `work` while this thread blocks `signal`.
pub fn blocking(signal: i32, work: impl FnOnce()) {
    // SAFETY: Zeros are a valid `sigset_t`, the pointers are valid or null as the calls allow, and a thread's mask is
    // its own.
    unsafe {
        let (mut blocked, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigemptyset(&mut blocked);
        libc::sigaddset(&mut blocked, signal);
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        work();
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut());
    }
}
