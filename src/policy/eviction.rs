//! Every way of evicting that a monitor knows, and the one table of what each can do.

use std::fmt;

use super::kind::Policy;

/// The policy of another crate's cache, at that crate's default settings. A [`Monitor`](crate::Monitor) can predict it,
/// but a [`Cache`](crate::Cache) cannot run it.
///
/// It displays as the crate's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ForeignPolicy {
    /// moka 0.12: LRU behind TinyLFU's admission, applied in batches.
    Moka,
    /// quick_cache 0.8: a short queue of cold entries before a CLOCK of hot ones.
    QuickCache,
}

impl fmt::Display for ForeignPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Eviction::from(*self).traits().name)
    }
}

/// How a cache chooses what to keep. A working set's window is a setting of the cache, like its capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Eviction {
    Lru,
    Climb,
    Fifo,
    Random,
    WorkingSet,
    S3Fifo,
    Moka,
    QuickCache,
    /// As the user's miniatures do.
    Custom,
}

/// Where a policy's `reuse` prediction comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Predictor {
    /// The LRU stack, which answers for all capacities at once.
    Stack,
    /// A scaled copy for each capacity.
    Miniature,
    /// It does not scale down, so no sample can stand for it.
    None,
}

/// What a policy can do.
#[derive(Debug)]
pub(crate) struct Traits {
    pub eviction: Eviction,
    /// As snapshots spell it.
    pub name: &'static str,
    /// As sentences spell it.
    pub title: &'static str,
    pub predictor: Predictor,
    /// Whether there is a model of it for independent requests.
    pub has_model: bool,
    /// Whether the order of requests alone decides what it holds. Such a policy misses all of a loop that is one key too
    /// long. The others draw lots or hash, and keep a part.
    pub is_deterministic: bool,
    /// After so many capacities of other keys, an unused entry is taken to have left.
    pub retention: f64,
    /// The lookups for each entry after which it has forgotten its past. A frequency sketch takes longest.
    pub memory: f64,
    /// The standard error of its imitation at full scale, as a share of the requests on which it differs from LRU.
    pub imitation_error: f64,
    /// Whether it goes on getting better after it has filled, as it finds out which keys are worth keeping.
    pub learns: bool,
    /// What the order of one of our caches takes for each entry, with its share of any ghost queue.
    pub entry_bytes: usize,
}

/// Makes a [`Traits`] of each row.
macro_rules! table {
    ($($eviction:ident, $name:literal, $title:literal, $predictor:ident, $has_model:literal, $is_deterministic:literal,
        $learns:literal, $retention:literal, $memory:literal, $imitation_error:literal, $entry_bytes:literal;)*) => {
        [$(Traits {
            eviction: Eviction::$eviction,
            name: $name,
            title: $title,
            predictor: Predictor::$predictor,
            has_model: $has_model,
            is_deterministic: $is_deterministic,
            learns: $learns,
            retention: $retention,
            memory: $memory,
            imitation_error: $imitation_error,
            entry_bytes: $entry_bytes,
        }),*]
    };
}

#[rustfmt::skip]
const TABLE: [Traits; 9] = table! {
    //                                            predictor  model  determ. learns retention memory imitation bytes
    Lru,        "lru",         "LRU",             Stack,     true,  true,   false, 1.25,     12.0,  0.0,      8;
    Climb,      "climb",       "CLIMB",           None,      true,  false,  false, 16.0,     12.0,  0.0,      8;
    Fifo,       "fifo",        "FIFO",            Miniature, true,  true,   false, 2.0,      12.0,  0.0,      8;
    Random,     "random",      "Random",          Miniature, true,  false,  false, 8.0,      12.0,  0.0,      0;
    WorkingSet, "working-set", "the working set", Stack,     true,  true,   false, 1.25,     12.0,  0.0,      16;
    S3Fifo,     "s3-fifo",     "S3-FIFO",         Miniature, false, false,  true,  8.0,      12.0,  0.0,      15;
    Moka,       "moka",        "moka",            Miniature, false, false,  true,  8.0,      32.0,  0.06,     0;
    QuickCache, "quick_cache", "quick_cache",     Miniature, false, false,  true,  8.0,      12.0,  0.03,     0;
    Custom,     "custom",      "its own policy",  Miniature, false, false,  true,  8.0,      32.0,  0.03,     0;
};

impl Eviction {
    /// Those that a [`Cache`](crate::Cache) can run, in the order of a snapshot's `what_if`.
    pub const OURS: [Self; 6] = [Self::Lru, Self::Climb, Self::Fifo, Self::Random, Self::WorkingSet, Self::S3Fifo];

    #[inline]
    pub fn traits(self) -> &'static Traits {
        &TABLE[self as usize]
    }

    /// The one that a snapshot names. A name that is none of ours is that of the user's miniatures.
    pub fn named(text: &str) -> Self {
        let listed = || TABLE.iter().find(|row| row.name == text).map_or(Self::Custom, |row| row.eviction);
        text.parse::<Policy>().map_or_else(|_| listed(), Self::from)
    }

    /// Our policy of this kind, if there is one. Only the working set needs the `window`.
    pub fn policy(self, window: u64) -> Option<Policy> {
        match self {
            Self::Lru => Some(Policy::Lru),
            Self::Climb => Some(Policy::Climb),
            Self::Fifo => Some(Policy::Fifo),
            Self::Random => Some(Policy::Random),
            Self::WorkingSet => Some(Policy::WorkingSet { window }),
            Self::S3Fifo => Some(Policy::S3Fifo),
            Self::Moka | Self::QuickCache | Self::Custom => None,
        }
    }
}

impl From<Policy> for Eviction {
    fn from(policy: Policy) -> Self {
        match policy {
            Policy::Lru => Self::Lru,
            Policy::Climb => Self::Climb,
            Policy::Fifo => Self::Fifo,
            Policy::Random => Self::Random,
            Policy::WorkingSet { .. } => Self::WorkingSet,
            Policy::S3Fifo => Self::S3Fifo,
        }
    }
}

impl From<ForeignPolicy> for Eviction {
    fn from(policy: ForeignPolicy) -> Self {
        match policy {
            ForeignPolicy::Moka => Self::Moka,
            ForeignPolicy::QuickCache => Self::QuickCache,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_is_found_by_its_kind_and_by_its_name_in_a_snapshot() {
        for row in &TABLE {
            let name = row.eviction.policy(7).map_or(row.name.to_owned(), |policy| policy.to_string());
            assert_eq!((row.eviction.traits().name, Eviction::named(&name)), (row.name, row.eviction));
            assert!(name.starts_with(row.name));
        }
        assert_eq!(Eviction::named("lru-2"), Eviction::Custom);
    }
}
