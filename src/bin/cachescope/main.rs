//! The `cachescope` command: arguments and wiring, one file a subcommand.

mod amount;
mod capture;
mod check;
mod compare;
mod demo;
mod exit;
mod generate;
mod output;
mod predict;
mod replay;
mod report;
mod source;
mod top;
mod trace_args;
mod watch;

use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

/// Predicted beside actual miss ratios, for running caches and for traces.
#[derive(Parser)]
#[command(name = "cachescope", version, after_help = EXAMPLES, max_term_width = 80)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  cachescope demo                     a load test, with the dashboard
  cachescope top                      watch an application on 127.0.0.1:9779
  cachescope watch redis://localhost  size a running Redis or Valkey
  cachescope capture -o before.run -- k6 run load.js
  cachescope check before.run --cache users --max-miss-ratio 10%
  cachescope replay keys.txt --capacity 1000,10000
  cachescope predict --zipf 0.8 --keys 1000000 --capacity 10000

Exit status: 0 done, 1 could not be done, 2 wrong usage, 3 a check failed.";

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Top(top::Args),
    Watch(watch::Args),
    Capture(capture::Args),
    Report(report::Args),
    Check(check::Args),
    /// Run a trace through real caches, and predict other sizes
    Replay(Box<replay::Args>),
    /// Calculate miss ratios from a Zipf law or a file of counts
    Predict(predict::Args),
    /// Write a synthetic trace
    Generate(generate::Args),
    /// Compare two runs, two snapshots or two traces
    Compare(compare::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  cachescope completions bash \\\n    > ~/.local/share/bash-completion/completions/cachescope"
    )]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    matches.subcommand().inspect(|(_, matches)| warn_of_separators(matches));
    exit::status(match cli.command {
        Command::Replay(args) => replay::run(*args),
        Command::Predict(args) => predict::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Demo(args) => demo::run(args),
        Command::Top(args) => top::run(args),
        Command::Watch(args) => watch::run(args),
        Command::Capture(args) => capture::run(args),
        Command::Report(args) => report::run(args),
        Command::Check(args) => check::run(args),
        Command::Completions { shell } => completions(shell),
    })
}

/// Only the text as it was typed shows whether `1,500` could be one number.
fn warn_of_separators(matches: &ArgMatches) {
    for flag in ["capacity", "window"] {
        for list in matches.try_get_raw_occurrences(flag).into_iter().flatten().flatten() {
            let list = Vec::from_iter(list.filter_map(|item| item.to_str()));
            output::warn(amount::separator_warning(flag, &list).as_slice());
        }
    }
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // Into a buffer first: the generator panics if its writer fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "cachescope", &mut script);
    Ok(std::io::Write::write_all(&mut std::io::stdout(), &script)?)
}
