use std::fmt;

use super::Model;

/// Why a distribution or a result could not be had. It displays as one plain sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    Invalid(String),
    /// The model does not hold for this input, would take too long, or would lose its precision.
    Refused {
        /// Which of them, and why.
        reason: String,
        /// The model to use in its place, if there is one.
        instead: Option<Model>,
    },
}

impl Error {
    pub(super) fn refused(reason: impl Into<String>, instead: impl Into<Option<Model>>) -> Self {
        Self::Refused { reason: reason.into(), instead: instead.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(reason) | Self::Refused { reason, instead: None } => f.write_str(reason),
            Self::Refused { reason, instead: Some(model) } => write!(f, "{reason}; use the model `{model}` instead"),
        }
    }
}

impl std::error::Error for Error {}

/// The steps, of about a nanosecond each, that an exact computation may take.
pub(super) const WORK_LIMIT: f64 = 2e9;

/// Passes a computation of `work` steps if it will finish within a few seconds.
pub(super) fn affordable(what: &str, work: f64, instead: impl Into<Option<Model>>) -> Result<(), Error> {
    if work <= WORK_LIMIT { Ok(()) } else { Err(Error::refused(format!("{what} would take too long"), instead)) }
}

/// Passes a finite number that is 0 or more.
pub(crate) fn non_negative(what: &str, value: f64) -> Result<f64, Error> {
    if value.is_finite() && value >= 0.0 {
        Ok(value)
    } else {
        Err(Error::Invalid(format!("{what} must be a finite number, 0 or more, not {value}")))
    }
}

/// Passes a number from 0 to 1.
pub(crate) fn share(what: &str, value: f64) -> Result<f64, Error> {
    if (0.0..=1.0).contains(&value) {
        Ok(value)
    } else {
        Err(Error::Invalid(format!("{what} must be from 0 to 1, not {value}")))
    }
}

/// Passes a number of keys that is not 0.
pub(crate) fn some_keys(keys: u64) -> Result<u64, Error> {
    if keys > 0 { Ok(keys) } else { Err(Error::Invalid("there must be at least one key".to_owned())) }
}

/// The error for counts that are all 0.
pub(crate) fn nothing_requested() -> Error {
    Error::Invalid("at least one key must have a count or probability above 0".to_owned())
}

/// Checks counts, and scales them so that the largest is 1 and their sum cannot overflow.
pub(crate) fn scaled_counts(counts: impl IntoIterator<Item = f64>) -> Result<Vec<f64>, Error> {
    let counts: Vec<f64> =
        counts.into_iter().map(|count| non_negative("a count or probability", count)).collect::<Result<_, _>>()?;
    match counts.iter().copied().fold(0.0, f64::max) {
        0.0 => Err(nothing_requested()),
        largest => Ok(counts.into_iter().map(|count| count / largest).collect()),
    }
}
