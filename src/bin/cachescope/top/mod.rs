//! `cachescope top`: the dashboard on a running application or a saved snapshot.

mod client;
mod document;
mod target;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::Context;
use cachescope::Document;
use cachescope::tui::{self, Dashboard};

use client::Client;
use target::Target;

/// Watch the caches of a running application, or open a saved snapshot
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The application's address, or a file of JSON (- is standard input)
    #[arg(value_name = "URL|FILE", default_value = "http://127.0.0.1:9779")]
    source: OsString,
    /// Print a summary and exit, as a run without a terminal does
    #[arg(long)]
    once: bool,
    /// Print the snapshot as JSON and exit
    #[arg(long)]
    json: bool,
    /// The time between updates
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = interval)]
    interval: Duration,
    /// Draw with ASCII characters only
    #[arg(long)]
    ascii: bool,
}

const EXAMPLES: &str = "\
Examples:
  cachescope top                                  an application that serves on 127.0.0.1:9779
  cachescope top localhost:8080/caches/snapshot   the document, mounted in the application's own router
  cachescope top --json > before.json             keep a snapshot
  cachescope top before.json                      and look at it later

In the dashboard, ? explains the figures and lists the keys. NO_COLOR=1 turns colours off.";

pub fn run(args: Args) -> anyhow::Result<()> {
    let target = Target::parse(&args.source)?;
    let title = target.to_string();
    let interactive = !args.once && !args.json && tui::is_available();
    let show = |dashboard: Dashboard| Ok(dashboard.title(&title).interval(args.interval).ascii(args.ascii).run()?);
    let document = match target {
        Target::Url(url) => {
            let client = Client::new(url, title.clone());
            if interactive {
                return show(Dashboard::new(move || {
                    client.fetch().map_err(|error| io::Error::other(format!("{error:#}")))
                }));
            }
            client.fetch()?
        }
        Target::File(path) => {
            document::read(File::open(path).with_context(|| format!("cannot open {title}"))?, &title)?
        }
        Target::Stdin => document::read(io::stdin(), &title)?,
    };
    if interactive {
        return show(Dashboard::saved(document));
    }
    let text = if args.json { json(&document)? } else { tui::summary(&document) };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// JSON in ASCII. The encoder lets C1 controls and bidirectional overrides through, and they may be bound for a
/// terminal; as escapes they mean the same to any parser.
fn json(document: &Document) -> serde_json::Result<String> {
    let mut ascii = String::new();
    for c in serde_json::to_string_pretty(document)?.chars() {
        if c < '\u{7f}' {
            ascii.push(c);
        } else {
            ascii.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    Ok(ascii + "\n")
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=60.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds from 0.1 to 60")
}
