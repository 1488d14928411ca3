//! The arguments that say how to read a trace or a counts file, for every command that reads one.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use cachescope::trace::{Column, Counts, CountsOptions, Decimal, Format, Options};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::exit::Usage;

/// How to read a trace.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct TraceArgs {
    /// The trace's format [default: from the extension, or else the content]
    #[arg(long, value_name = "F", value_parser = format_parser(), ignore_case = true)]
    format: Option<Format>,
    #[command(flatten)]
    table: TableArgs,
}

/// How to read a counts file.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct CountsArgs {
    /// The count column, by name or by number from 1 [default: the one named count or the like]
    #[arg(long, value_name = "C")]
    count_column: Option<Column>,
    #[command(flatten)]
    table: TableArgs,
}

#[derive(clap::Args)]
struct TableArgs {
    /// The key column, by name or by number from 1 [default: the one named key, id, url, path or the like]
    #[arg(long, value_name = "C")]
    key_column: Option<Column>,
    /// The table has a row of column names [default: found from the content]
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The table has no row of column names
    #[arg(long)]
    no_header: bool,
    /// The decimal mark, where a number such as 1,000 has two readings
    #[arg(long, value_name = "MARK", value_parser = decimal_parser())]
    decimal: Option<Decimal>,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let names = Format::ALL
        .iter()
        .map(|&format| PossibleValue::new(format.as_str()).aliases((format == Format::Csv).then_some("tsv")));
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Format>())
}

fn decimal_parser() -> impl TypedValueParser<Value = Decimal> {
    PossibleValuesParser::new(["point", "comma"])
        .map(|mark| if mark == "point" { Decimal::Point } else { Decimal::Comma })
}

impl TableArgs {
    fn has_header(&self) -> Option<bool> {
        (self.header || self.no_header).then_some(self.header)
    }
}

impl TraceArgs {
    /// The reader's options, for a command that adds its own.
    pub fn options(&self) -> Result<Options> {
        if let Some(format) = self.format.filter(|&format| format != Format::Csv && self.table.key_column.is_some()) {
            return Err(Usage(format!("--key-column is for --format csv; {format} has no columns")).into());
        }
        let mut options = Options::default();
        options.format = self.format;
        options.key_column = self.table.key_column.clone();
        options.header = self.table.has_header();
        options.decimal = self.table.decimal;
        Ok(options)
    }
}

impl CountsArgs {
    /// Reads a counts file, or standard input for `-`, and gives its warnings. Report its `layout`.
    pub fn read(&self, path: &Path) -> Result<Counts> {
        let mut options = CountsOptions::default();
        options.count_column = self.count_column.clone();
        options.key_column = self.table.key_column.clone();
        options.header = self.table.has_header();
        options.decimal = self.table.decimal;
        let counts = Counts::open(path, &options)?;
        warn(&counts.warnings);
        Ok(counts)
    }
}

/// Writes a reader's warnings to standard error.
pub fn warn(warnings: &[String]) {
    for warning in warnings {
        let _ = writeln!(io::stderr(), "cachescope: warning: {}", warning.replace(char::is_control, "\u{fffd}"));
    }
}
