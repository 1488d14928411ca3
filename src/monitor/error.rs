use std::{error, fmt};

use crate::simulation::{Subject, Unit};

/// A setting that makes no sense. The message says what to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConfigError {
    /// The name is empty or blank.
    EmptyName,
    /// The capacity is 0, or was not given.
    ZeroCapacity,
    /// The working set's window is 0.
    ZeroWindow,
    /// The number of shards is 0.
    ZeroShards,
    /// The setting of this name is a duration of 0.
    ZeroDuration(&'static str),
    /// The bytes of an entry are 0.
    ZeroBytes,
    /// Weights are declared to be bytes, but the cache has no weigher.
    BytesWithoutWeights,
    /// The bytes of an entry are declared, but the capacity is in weights and not in entries.
    BytesOfWeightedEntries,
    /// The platform has no clock, and none was given.
    NoClock,
    /// `ttl_jitter` is not a share from 0 to 1.
    JitterOutOfRange,
}

impl ConfigError {
    pub(super) fn check(subject: Subject) -> Result<(), Self> {
        match subject {
            Subject { capacity: 0, .. } => Err(Self::ZeroCapacity),
            Subject { window: Some(0), .. } => Err(Self::ZeroWindow),
            Subject { unit: Unit::Entry(0), .. } => Err(Self::ZeroBytes),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyName => {
                f.write_str("the name is empty: give one to tell this cache from others, such as \"users\"")
            }
            Self::ZeroCapacity => f.write_str("the capacity is 0 or was not given: set `capacity` to at least 1, and add `disabled()` to switch caching off"),
            Self::ZeroWindow => f.write_str("the working set's window is 0: set `window` to at least 1 request"),
            Self::ZeroShards => f.write_str("the number of shards is 0: set `shards` to at least 1, or leave it out"),
            Self::ZeroDuration(setting) => write!(f, "`{setting}` is 0: give a longer time, or leave it out"),
            Self::NoClock => f.write_str("this platform has no clock: set `clock` to one from `Clock::from_fn`"),
            Self::JitterOutOfRange => f.write_str("`ttl_jitter` is not from 0 to 1: give a share, such as 0.1 to shorten lifetimes by up to a tenth"),
            Self::ZeroBytes => f.write_str("`bytes_per_entry` is 0: give the mean size of an entry, or leave it out"),
            Self::BytesWithoutWeights => f.write_str("`weights_are_bytes` needs a weigher: add one, or use `bytes_per_entry` if the capacity counts entries"),
            Self::BytesOfWeightedEntries => f.write_str("`bytes_per_entry` is for a capacity that counts entries: use `weights_are_bytes` if the weights are bytes"),
        }
    }
}

impl error::Error for ConfigError {}
