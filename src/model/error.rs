use std::fmt;

/// Why a distribution or a model could not be had. It displays as one plain sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    Invalid(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}

/// Passes a finite number that is 0 or more.
pub(crate) fn non_negative(what: &str, value: f64) -> Result<f64, Error> {
    if value.is_finite() && value >= 0.0 {
        Ok(value)
    } else {
        Err(Error::Invalid(format!("{what} must be a finite number, 0 or more, not {value}")))
    }
}

/// Passes a number from 0 to 1.
#[allow(dead_code)]
pub(crate) fn share(what: &str, value: f64) -> Result<f64, Error> {
    if (0.0..=1.0).contains(&value) {
        Ok(value)
    } else {
        Err(Error::Invalid(format!("{what} must be from 0 to 1, not {value}")))
    }
}
