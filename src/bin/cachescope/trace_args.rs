//! The arguments that say how to read a trace or a counts file, for every command that reads one.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use cachescope::trace::{Account, Column, Condition, Counts, CountsOptions, Decimal, Format, Options, RedisStart};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::amount;
use crate::exit::Usage;
use crate::output::{note, warn};

/// How to read a trace.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct TraceArgs {
    /// The trace's format [default: from the extension, or else the content]
    #[arg(long, value_name = "F", value_parser = format_parser(), ignore_case = true)]
    format: Option<Format>,
    /// The key's column, by name, number from 1 or JSON path (request.url); repeat it for a key of several parts
    /// [default: a web request's host, path and query, or the one named key, id or the like]
    #[arg(long, value_name = "C")]
    key_column: Vec<Column>,
    /// The column that says get, set or delete [default: the one named op or the like]
    #[arg(long, value_name = "C")]
    op_column: Option<Column>,
    /// Take every row for a lookup, whatever its operation or method
    #[arg(long)]
    all_requests: bool,
    /// Read only the rows with this value in a field (status=200, db=1), or without it (agent!=*bot*); * stands for any
    /// text
    #[arg(long = "where", value_name = "FIELD=VALUE")]
    conditions: Vec<Condition>,
    /// What Redis held when its MONITOR log began: nothing, or the keys that are read [default: from the first commands]
    #[arg(long, value_name = "STATE", value_parser = start_parser())]
    redis_start: Option<RedisStart>,
    /// The column of times [default: the one named time, ts or the like]
    #[arg(long, value_name = "C")]
    time_column: Option<Column>,
    /// The unit of its numbers; d is for a spreadsheet's dates [default: from its name or their size, or else s]
    #[arg(long, value_name = "UNIT", value_parser = unit_parser())]
    time_unit: Option<Duration>,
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
    /// The key column, by name or by number from 1 [default: the one named key, id, url, path or the like]
    #[arg(long, value_name = "C")]
    key_column: Option<Column>,
    #[command(flatten)]
    table: TableArgs,
}

#[derive(clap::Args)]
struct TableArgs {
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

fn start_parser() -> impl TypedValueParser<Value = RedisStart> {
    PossibleValuesParser::new(["empty", "warm"])
        .map(|state| if state == "warm" { RedisStart::Warm } else { RedisStart::Empty })
}

fn unit_parser() -> impl TypedValueParser<Value = Duration> {
    PossibleValuesParser::new(["s", "ms", "us", "ns", "d"]).try_map(|unit| amount::duration(&format!("1{unit}")))
}

impl TableArgs {
    fn has_header(&self) -> Option<bool> {
        (self.header || self.no_header).then_some(self.header)
    }
}

impl TraceArgs {
    /// The reader's options, for a command that adds its own.
    pub fn options(&self) -> Result<Options> {
        if let Some(format) = self.format.filter(|format| !format.has_columns() && !self.key_column.is_empty()) {
            return Err(Usage(format!("--key-column is for tables and logs; {format} has no columns")).into());
        }
        let mut options = Options::default();
        options.format = self.format;
        options.key_column = self.key_column.first().cloned();
        options.more_key_columns = self.key_column.iter().skip(1).cloned().collect();
        (options.operation_column, options.all_requests) = (self.op_column.clone(), self.all_requests);
        (options.time_column, options.time_unit) = (self.time_column.clone(), self.time_unit);
        (options.conditions, options.redis_start) = (self.conditions.clone(), self.redis_start);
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
        options.key_column = self.key_column.clone();
        options.header = self.table.has_header();
        options.decimal = self.table.decimal;
        let counts = Counts::open(path, &options)?;
        warn(&counts.warnings);
        Ok(counts)
    }
}

/// Says on standard error how each file was read.
pub fn tell(accounts: &[Account]) {
    accounts.iter().for_each(|account| note(&format!("read {account}")));
}
