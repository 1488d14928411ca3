use std::fmt;
use std::str::FromStr;

/// How a trace lays out its requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The whole line is the key. Blank lines, and lines holding only `*`, are no requests.
    Text,
    /// A table with a key column, separated by commas, semicolons, tabs, bars or runs of spaces.
    Csv,
    /// `start count _ _` a line: `count` requests for the consecutive keys from `start`.
    Arc,
    /// Big-endian 32-bit keys.
    U32Be,
    /// Big-endian 64-bit keys.
    U64Be,
    /// libCacheSim's 24-byte little-endian records: time, key, size and next access.
    OracleGeneral,
    /// What a [`Recorder`](super::Recorder) writes.
    Recording,
    /// The log of a web server, a proxy or a load balancer, in which each line has a request among unnamed fields.
    AccessLog,
    /// One JSON object a line.
    JsonLines,
    /// The output of Redis's `MONITOR`.
    RedisMonitor,
    /// VMware's vscsiStats records, of version 1 or 2, as in the CloudPhysics traces.
    Vscsi,
    /// Lines of `name=value`, as in logfmt and from memcached's `watch`.
    Logfmt,
    /// Lines of `name:value`.
    Ltsv,
    /// Columns that a comment such as `#Fields:` names, as in the logs of IIS, CloudFront and Zeek.
    W3c,
}

impl Format {
    /// Every format of this release.
    pub const ALL: &[Self] = &[
        Self::Text,
        Self::Csv,
        Self::Arc,
        Self::U32Be,
        Self::U64Be,
        Self::OracleGeneral,
        Self::Recording,
        Self::AccessLog,
        Self::JsonLines,
        Self::RedisMonitor,
        Self::Vscsi,
        Self::Logfmt,
        Self::Ltsv,
        Self::W3c,
    ];

    /// The name that `--format` takes.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Csv => "csv",
            Self::Arc => "arc",
            Self::U32Be => "u32be",
            Self::U64Be => "u64be",
            Self::OracleGeneral => "oracle-general",
            Self::Recording => "recording",
            Self::AccessLog => "access-log",
            Self::JsonLines => "jsonl",
            Self::RedisMonitor => "redis-monitor",
            Self::Vscsi => "vscsi",
            Self::Logfmt => "logfmt",
            Self::Ltsv => "ltsv",
            Self::W3c => "w3c",
        }
    }

    /// The format that a file's extension stands for, in any letter case and before any of `.gz`, `.zst`, `.bin`, a
    /// rotation's `.1` or the like.
    pub fn from_file_name(name: &str) -> Option<Self> {
        let name = name.rsplit(std::path::is_separator).next()?.to_ascii_lowercase();
        let (_, extensions) = name.split_once('.')?;
        let says_nothing =
            |part: &&str| ["gz", "gzip", "xz", "zst", "zstd", "bin"].contains(part) || part.parse::<u32>().is_ok();
        match extensions.rsplit('.').find(|part| !says_nothing(part))? {
            "txt" => Some(Self::Text),
            "tab" => Some(Self::Csv),
            "lis" => Some(Self::Arc),
            other => other.parse().ok(),
        }
    }

    /// Whether [`Options::key_column`](super::Options::key_column) can choose among its fields.
    pub fn has_columns(self) -> bool {
        matches!(self, Self::Csv | Self::JsonLines | Self::AccessLog | Self::Logfmt | Self::Ltsv | Self::W3c)
    }

    pub(super) fn has_sizes(self) -> bool {
        self.has_columns() || matches!(self, Self::OracleGeneral | Self::Recording | Self::Vscsi)
    }

    /// Whether it is made of records of numbers, and not of lines.
    pub fn is_binary(self) -> bool {
        matches!(self, Self::U32Be | Self::U64Be | Self::OracleGeneral | Self::Recording | Self::Vscsi)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A name that is no [`Format`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownFormat(String);

impl fmt::Display for UnknownFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known: Vec<_> = Format::ALL.iter().map(|format| format.as_str()).collect();
        write!(f, "{:?} is not a trace format; use one of {}", self.0, known.join(", "))
    }
}

impl std::error::Error for UnknownFormat {}

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Self, UnknownFormat> {
        match name.to_ascii_lowercase().as_str() {
            "tsv" => Ok(Self::Csv),
            "ndjson" => Ok(Self::JsonLines),
            "oraclegeneral" | "oracle_general" => Ok(Self::OracleGeneral),
            lower => {
                let known = Self::ALL.iter().find(|format| format.as_str() == lower);
                known.copied().ok_or_else(|| UnknownFormat(name.to_owned()))
            }
        }
    }
}
