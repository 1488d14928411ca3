use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::machine::kernel_nanos;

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
    /// With the same moment as the coarse clock counts, where there is one.
    System(Instant, u64),
    Manual(Arc<AtomicU64>),
    Given(Arc<Given>),
    /// The platform has none, and the application has given none.
    Absent,
}

/// `Instant::now` panics there.
const LACKS_CLOCK: bool = cfg!(all(target_family = "wasm", target_os = "unknown"));

struct Given {
    now: Box<dyn Fn() -> Duration + Send + Sync>,
    origin: Duration,
    latest: AtomicU64,
}

// It has no state that a panic could leave half changed.
impl std::panic::RefUnwindSafe for Given {}

impl Given {
    #[inline(never)]
    fn nanos(&self) -> u64 {
        let now = nanos((self.now)().saturating_sub(self.origin)).min(LAST);
        self.latest.fetch_max(now, Ordering::Relaxed).max(now)
    }
}

impl fmt::Debug for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.latest.fmt(f)
    }
}

impl Clock {
    /// The system's monotonic time, which is the default. It is that of [`Instant`], which on Linux and macOS stands
    /// still while the machine is suspended. `wasm32-unknown-unknown` has none, so a builder there needs [another](Self::from_fn).
    pub fn system() -> Self {
        Self(if LACKS_CLOCK {
            Source::Absent
        } else {
            Source::System(Instant::now(), kernel_nanos(false).unwrap_or(0))
        })
    }

    /// A clock that asks `now` for the real time since any fixed moment, such as a browser's `performance.now()`. If that
    /// goes back, the clock stands still. `now` may be called under a cache's lock, so it must not use the cache.
    ///
    /// ```
    /// use std::time::SystemTime;
    ///
    /// let clock = cachescope::Clock::from_fn(|| SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    /// assert!(clock.now().as_secs() < 60);
    /// ```
    pub fn from_fn(now: impl Fn() -> Duration + Send + Sync + 'static) -> Self {
        Self(Source::Given(Arc::new(Given { origin: now(), now: Box::new(now), latest: AtomicU64::new(0) })))
    }

    /// A clock that stands still until it is [advanced](Self::advance).
    pub fn manual() -> Self {
        Self(Source::Manual(Arc::default()))
    }

    /// Moves a manual clock forward. It does nothing to any other.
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
            Source::System(start, _) => nanos(start.elapsed()).min(LAST),
            Source::Manual(now) => now.load(Ordering::SeqCst),
            Source::Given(given) => given.nanos(),
            Source::Absent => 0,
        }
    }

    /// Bounds on the time, for a fifth of the price.
    #[inline]
    pub(crate) fn glance(&self) -> Glance {
        if let Source::System(_, origin) = self.0
            && let Some(coarse) = kernel_nanos(true)
        {
            let elapsed = coarse.saturating_sub(origin);
            return Glance { earliest: elapsed, latest: elapsed + STALL };
        }
        Glance::exactly(self.nanos())
    }

    /// A time in nanoseconds that another process can set against its own: the system's date, where there is one and the
    /// clock is not manual.
    pub(crate) fn date(&self) -> u64 {
        match &self.0 {
            Source::Given(given) if LACKS_CLOCK => nanos((given.now)()),
            _ if LACKS_CLOCK || self.is_manual() => self.nanos(),
            _ => nanos(std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()),
        }
    }

    /// Starts to time work of the application's by the real time, where there is one.
    pub(crate) fn stopwatch(&self) -> Stopwatch<'_> {
        if LACKS_CLOCK { Stopwatch::Own(self, self.now()) } else { Stopwatch::Real(Instant::now()) }
    }

    pub(super) fn is_absent(&self) -> bool {
        matches!(self.0, Source::Absent)
    }

    #[inline]
    pub(super) fn is_manual(&self) -> bool {
        matches!(self.0, Source::Manual(_))
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::system()
    }
}

pub(crate) enum Stopwatch<'a> {
    Real(Instant),
    Own(&'a Clock, Duration),
}

impl Stopwatch<'_> {
    pub fn elapsed(&self) -> Duration {
        match self {
            Self::Real(start) => start.elapsed(),
            Self::Own(clock, start) => clock.now().saturating_sub(*start),
        }
    }
}

/// The time lies between the two, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Glance {
    pub earliest: u64,
    pub latest: u64,
}

impl Glance {
    #[inline]
    pub fn exactly(now: u64) -> Self {
        Self { earliest: now, latest: now }
    }
}

/// How far the coarse clock is taken to lag at most: 25 of the slowest ticks, for a virtual processor that is held up.
const STALL: u64 = 250_000_000;
const LAST: u64 = u64::MAX - 1;

/// Saturates at 584 years.
pub(crate) fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

pub(super) fn seconds(nanos: u64) -> f64 {
    Duration::from_nanos(nanos).as_secs_f64()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glance_brackets_the_time() {
        let clock = Clock::system();
        while clock.now() < Duration::from_millis(30) {
            let (before, glance, after) = (clock.nanos(), clock.glance(), clock.nanos());
            assert!(glance.earliest <= after && before <= glance.latest, "{before} {glance:?} {after}");
        }
    }
}
