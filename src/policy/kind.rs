use std::str::FromStr;
use std::{error, fmt};

/// Which entry leaves a full cache.
///
/// Its text form is `lru`, `climb`, `fifo`, `random`, `s3-fifo` or `working-set:WINDOW`.
///
/// ```
/// use cachescope::Policy;
///
/// assert_eq!("working-set:5000".parse(), Ok(Policy::WorkingSet { window: 5_000 }));
/// assert_eq!(Policy::default().to_string(), "lru");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// The least recently used.
    #[default]
    Lru,
    /// The lowest: a new entry starts at the bottom, and a hit moves it up one place. It is near the optimum on
    /// independent traffic that never changes, but converges very slowly and does badly when the traffic shifts.
    Climb,
    /// The one that was inserted first.
    Fifo,
    /// Any, with equal probability.
    Random,
    /// Keeps the keys of the last `window` requests. At the capacity, the least recently used leaves early.
    WorkingSet {
        /// A number of requests, at least 1.
        window: u64,
    },
    /// S3-FIFO: most often a new entry that was not hit twice during a short probation. On most real traffic it misses
    /// less than LRU, and its hits share a shard's lock.
    S3Fifo,
}

impl Policy {
    /// The name without the window.
    fn family(self) -> &'static str {
        match self {
            Self::Lru => "lru",
            Self::Climb => "climb",
            Self::Fifo => "fifo",
            Self::Random => "random",
            Self::WorkingSet { .. } => "working-set",
            Self::S3Fifo => "s3-fifo",
        }
    }

    pub(crate) fn window(self) -> Option<u64> {
        if let Self::WorkingSet { window } = self { Some(window) } else { None }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.window() {
            Some(window) => f.pad(&format!("{}:{window}", self.family())),
            None => f.pad(self.family()),
        }
    }
}

impl FromStr for Policy {
    type Err = UnknownPolicy;

    fn from_str(text: &str) -> Result<Self, UnknownPolicy> {
        let name = text.trim().to_ascii_lowercase();
        let window = name.strip_prefix("working-set:").and_then(|window| window.parse().ok());
        let windowed = window.filter(|&window| window > 0).map(|window| Self::WorkingSet { window });
        let plain = [Self::Lru, Self::Climb, Self::Fifo, Self::Random, Self::S3Fifo];
        let plain = plain.into_iter().find(|plain| plain.family() == name);
        windowed.or(plain).ok_or_else(|| UnknownPolicy(text.to_owned()))
    }
}

/// Text that names no [`Policy`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownPolicy(String);

impl fmt::Display for UnknownPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known = "lru, climb, fifo, random, s3-fifo, or working-set:WINDOW with a window of at least 1 request";
        write!(f, "{:?} is no policy: use {known}", self.0)
    }
}

impl error::Error for UnknownPolicy {}
