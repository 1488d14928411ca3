use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// The time that expiry and the reporting window go by. A clone shares the same time.
///
/// ```
/// use std::time::Duration;
/// use cachescope::{Clock, Monitor};
///
/// let clock = Clock::manual();
/// let monitor = Monitor::builder("sessions").capacity(100).clock(clock.clone()).build()?;
/// monitor.record("ada", false);
/// clock.advance(Duration::from_secs(120));
/// assert_eq!(monitor.snapshot().miss_ratio.actual, None); // no request in the last minute
/// # Ok::<(), cachescope::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Clock(Source);

#[derive(Clone, Debug)]
enum Source {
    System(Instant),
    Manual(Arc<AtomicU64>),
}

impl Clock {
    /// The system's monotonic time, which is the default.
    pub fn system() -> Self {
        Self(Source::System(Instant::now()))
    }

    /// A clock that stands still until it is [advanced](Self::advance).
    pub fn manual() -> Self {
        Self(Source::Manual(Arc::default()))
    }

    /// Moves a manual clock forward. It does nothing to the system's.
    pub fn advance(&self, by: Duration) {
        if let Source::Manual(now) = &self.0 {
            let later = |now: u64| Some(now.saturating_add(nanos(by)).min(LAST));
            let _ = now.fetch_update(Ordering::SeqCst, Ordering::SeqCst, later);
        }
    }

    /// The time since the clock was made.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.nanos())
    }

    /// Always below `u64::MAX`, which can therefore stand for never.
    #[inline]
    pub(crate) fn nanos(&self) -> u64 {
        match &self.0 {
            Source::System(start) => nanos(start.elapsed()).min(LAST),
            Source::Manual(now) => now.load(Ordering::SeqCst),
        }
    }

    pub(super) fn is_manual(&self) -> bool {
        matches!(self.0, Source::Manual(_))
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::system()
    }
}

const LAST: u64 = u64::MAX - 1;

/// Saturates at 584 years.
pub(crate) fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}
