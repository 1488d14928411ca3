//! What one cache of a replay is to be.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::{ForeignPolicy, Policy};

use crate::present::format::count;

#[derive(Clone, Copy, Debug)]
pub(super) struct Setup {
    pub kind: Kind,
    pub capacity: u64,
    /// Whether entries weigh their sizes in bytes.
    pub is_weighted: bool,
    pub bytes_per_entry: Option<u64>,
    pub is_grouped: bool,
    pub time_to_live: Option<Duration>,
    pub time_to_idle: Option<Duration>,
    pub seed: u64,
    /// Whether it predicts nothing, which is faster.
    pub only_counts: bool,
}

impl Setup {
    /// Its policy and lifetimes.
    pub fn label(&self) -> String {
        let lifetimes = [("ttl", self.time_to_live), ("tti", self.time_to_idle)];
        let lifetimes = lifetimes.into_iter().filter_map(|(name, time)| Some(format!(" {name} {:?}", time?)));
        [self.kind.to_string()].into_iter().chain(lifetimes).collect()
    }

    /// It has the capacity in full. One of sizes is in the largest unit that divides it.
    pub fn name(&self) -> String {
        let power = if self.is_weighted { self.capacity.max(1).trailing_zeros() / 10 } else { 0 };
        let unit = ["", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB"][power as usize];
        format!("{} {}{unit}", self.label(), count(self.capacity >> (10 * power)))
    }
}

/// Which cache to run. It parses from a [`Policy`]'s name, `moka` or `quick_cache`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Kind {
    /// A [`Cache`](crate::Cache).
    Ours(Policy),
    /// The real crate, behind its wrapper.
    Moka,
    /// Likewise. It needs the feature `quick_cache`.
    QuickCache,
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match &*text.trim().to_ascii_lowercase() {
            "moka" => Ok(Self::Moka),
            "quick_cache" | "quick-cache" => Ok(Self::QuickCache),
            _ => text.parse().map(Self::Ours).map_err(|error| format!("{error}; or a real crate, moka or quick_cache")),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ours(policy) => policy.fmt(f),
            Self::Moka => ForeignPolicy::Moka.fmt(f),
            Self::QuickCache => ForeignPolicy::QuickCache.fmt(f),
        }
    }
}
