//! `cachescope demo`: a load test on real caches, with the dashboard and the endpoint.

mod caches;
mod load;
mod story;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use cachescope::export::Server;
use cachescope::plain::Detail;
use cachescope::tui::{self, Dashboard};
use cachescope::{Clock, snapshot_all};

use crate::output::page;
use caches::Caches;
use story::{PHASE_TIME, Phase, Traffic};

const USUAL_ADDRESS: &str = "127.0.0.1:9779";

/// Run a load test on real caches, with the dashboard and the Prometheus endpoint
#[derive(clap::Args)]
#[command(after_help = STORY)]
pub struct Args {
    /// Where to serve /metrics and /snapshot [default: 127.0.0.1:9779, or a free port if that is taken]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Stop after this long [default: go on until q or Ctrl-C]
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Print a summary after each phase instead of the dashboard, as a run without a terminal does
    #[arg(long)]
    no_tui: bool,
    /// Draw with ASCII characters only
    #[arg(long)]
    ascii: bool,
}

const STORY: &str = "\
A cache of each policy gets the same requests. So does lru-ttl, which is sized
in bytes, expires its entries, groups its keys and has slow loads: page 9 of the
dashboard shows what it costs. The traffic changes every 15 seconds, from
independent to bursty to a scan to a popularity shift, and then starts over.

Examples:
  cachescope demo                                      watch it
  cachescope demo --no-tui --listen 127.0.0.1:9800     for Prometheus, or top";

pub fn run(args: Args) -> anyhow::Result<()> {
    let (caches, traffic) = (Caches::new(&Clock::default())?, Traffic::new()?);
    let server = match &args.listen {
        Some(address) => cachescope::serve(address.as_str())?,
        None => serve_near(USUAL_ADDRESS)?,
    };
    let url = format!("http://{}", server.local_addr());
    let (start, length) = (Instant::now(), args.seconds.unwrap_or(Duration::MAX));
    Ok(load::during(&caches, traffic, start, || {
        if args.no_tui || !tui::is_available() {
            return narrate(&url, start, length);
        }
        Dashboard::live()
            .title(format!("demo, serving {url}/metrics"))
            .select("lru")
            .interval(Duration::from_millis(500))
            .phase(move || Phase::at(start.elapsed()).name().to_owned())
            .status(move || Phase::at(start.elapsed()).moral().to_owned())
            .until(move || start.elapsed() >= length)
            .ascii(args.ascii)
            .run()
    })?)
}

/// A port that the user did not ask for is no reason to fail.
fn serve_near(address: &str) -> io::Result<Server> {
    cachescope::serve(address).or_else(|_| cachescope::serve("127.0.0.1:0"))
}

/// Prints what the monitors measured as each phase ends.
fn narrate(url: &str, start: Instant, length: Duration) -> io::Result<()> {
    let until = if length == Duration::MAX { " until Ctrl-C" } else { "" };
    let _ = writeln!(io::stderr(), "Serving {url}/metrics{until}. For the dashboard: cachescope top {url}");
    let mut began = Duration::ZERO;
    while began < length {
        let (phase, end) = (Phase::at(began), length.min(began + PHASE_TIME));
        thread::sleep(end.saturating_sub(start.elapsed()));
        let heading = format!("== {} s, {}: {}", end.as_secs_f64(), phase.name(), phase.moral());
        let page = page();
        writeln!(io::stdout(), "{}\n{}", page.paragraph("", &heading), page.document(&snapshot_all(), Detail::Brief))?;
        began = end;
    }
    Ok(())
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let length = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    length.filter(|length| !length.is_zero()).ok_or("expected a number of seconds above 0")
}
