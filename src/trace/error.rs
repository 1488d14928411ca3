use std::{error, fmt, io};

/// Why a file could not be read. Its message names the file, the line or offset where there is one, and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    file: String,
    place: Place,
    cause: String,
}

/// What would mend an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file could not be opened or decoded: it is missing, or its archive is cut or corrupt.
    Unreadable,
    /// The content breaks the rules of its format, or there is none.
    Malformed,
    /// The content may be sound, but the options do not say how to read it, or do not fit it.
    Options,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Whole,
    Line(u64),
    /// Of the decompressed content.
    Offset(u64),
}

pub(super) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// What would mend it.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, cause: String) -> Self {
        Self { kind, file: String::new(), place: Place::Whole, cause }
    }

    pub(super) fn unreadable(cause: &io::Error) -> Self {
        // A stream that reads lines itself passes its errors on.
        let own = cause.get_ref().and_then(|inner| inner.downcast_ref::<Self>());
        own.cloned().unwrap_or_else(|| Self::new(ErrorKind::Unreadable, cause.to_string()))
    }

    pub(super) fn malformed(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, cause.into())
    }

    pub(super) fn options(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Options, cause.into())
    }

    pub(super) fn at_line(self, line: u64) -> Self {
        Self { place: Place::Line(line), ..self }
    }

    pub(super) fn or_at_line(self, line: u64) -> Self {
        if self.place == Place::Whole { self.at_line(line) } else { self }
    }

    pub(super) fn at_offset(self, offset: u64) -> Self {
        Self { place: Place::Offset(offset), ..self }
    }

    pub(super) fn in_file(self, file: &str) -> Self {
        Self { file: file.to_owned(), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, cause, .. } = self;
        match self.place {
            Place::Whole => write!(f, "{file}: {cause}"),
            Place::Line(line) => write!(f, "{file}: line {line}: {cause}"),
            Place::Offset(offset) => write!(f, "{file}: offset {offset}: {cause}"),
        }
    }
}

impl error::Error for Error {}
