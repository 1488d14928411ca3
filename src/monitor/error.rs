use std::{error, fmt};

use crate::simulation::Subject;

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
}

impl ConfigError {
    pub(super) fn check(subject: Subject) -> Result<(), Self> {
        match subject {
            Subject { capacity: 0, .. } => Err(Self::ZeroCapacity),
            Subject { window: Some(0), .. } => Err(Self::ZeroWindow),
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
        }
    }
}

impl error::Error for ConfigError {}
