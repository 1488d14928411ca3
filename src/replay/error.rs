use std::{error, fmt, io};

use crate::{ConfigError, trace};

/// Why a replay gave no result. Its message names the cause.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The trace could not be read.
    Trace(trace::Error),
    /// The plan does not fit the trace, or the machine lacks the room for it.
    Other(String),
}

pub(super) type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trace(error) => error.fmt(f),
            Self::Other(message) => f.write_str(message),
        }
    }
}

impl error::Error for Error {}

impl From<trace::Error> for Error {
    fn from(error: trace::Error) -> Self {
        Self::Trace(error)
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        Self::Other(error.to_string())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Other(error.to_string())
    }
}

pub(super) trait Context<T> {
    /// Puts what failed, or what would help, before the cause.
    fn context(self, words: &str) -> Result<T>;
}

impl<T, E: fmt::Display> Context<T> for std::result::Result<T, E> {
    fn context(self, words: &str) -> Result<T> {
        self.map_err(|cause| Error::Other(format!("{words}: {cause}")))
    }
}

impl<T> Context<T> for Option<T> {
    fn context(self, words: &str) -> Result<T> {
        self.ok_or_else(|| Error::Other(words.to_owned()))
    }
}
