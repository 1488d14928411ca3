//! `cachescope watch`: a running Redis or Valkey as one cache.

use std::ffi::OsString;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cachescope::Document;
use cachescope::plain::Detail;
use cachescope::snapshot::Instance;
use parking_lot::Mutex;

use crate::amount;
use crate::capture::Interruptions;
use crate::exit::Usage;
use crate::output::{json, note, page, print, warn};
use crate::source::{Fleet, ServerArgs, Target};

const USUAL_LENGTH: Duration = Duration::from_secs(60);
const INTERVAL: Duration = Duration::from_secs(1);
/// The time between looks for a signal.
const GLANCE: Duration = Duration::from_millis(50);

const EXAMPLES: &str = "\
Examples:
  cachescope watch redis://cache.internal:6379 --seconds 120
  cachescope watch rediss://viewer@cache.internal --group-by prefix
  cachescope watch redis://cache.internal --listen 127.0.0.1:9779

It only reads. The password is taken from the variable REDISCLI_AUTH, unless the
URL has one. Ctrl-C ends the watch, and prints what is known by then.";

/// Size a running Redis or Valkey, with no change to the application
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The server, as redis://[USER@]HOST[:PORT], or rediss://… for TLS
    #[arg(value_name = "URL", required = true)]
    urls: Vec<OsString>,
    /// Watch for this long (90, 5m) [default: 60, or with --listen until it is stopped]
    #[arg(long, value_name = "N", value_parser = amount::lifetime)]
    seconds: Option<Duration>,
    /// Serve /metrics and /snapshot at this address meanwhile
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Print the snapshot as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerArgs,
}

pub fn run(args: Args) -> Result<()> {
    for url in &args.urls {
        let is_server = matches!(Target::parse(url)?, Target::Server(_));
        ensure!(
            is_server,
            Usage("watch takes URLs such as redis://localhost:6379; for an application, use top".to_owned())
        );
    }
    let length = args.seconds.or(args.listen.is_none().then_some(USUAL_LENGTH));
    let mut options = args.server.options();
    options.window = length.filter(|_| args.listen.is_none());
    let interruptions = Interruptions::catch()?;
    let mut fleet = Fleet::new(&args.urls, &options)?;

    let (start, first) = (Instant::now(), fleet.look());
    // Only a service that has to keep running waits for a server that is not there.
    if args.listen.is_none() {
        merge(first.clone())?;
    }
    let latest = Arc::new(Mutex::new(Document::new(Vec::new())));
    let served = Arc::clone(&latest);
    let serve = |address: &String| cachescope::export::serve_from(&**address, move || served.lock().clone());
    let server = args.listen.as_ref().map(serve).transpose()?;
    let end = length.map_or("until Ctrl-C".to_owned(), |length| format!("for {length:?}"));
    let serving = server.as_ref().map(|server| format!(", and serving http://{}/metrics", server.local_addr()));
    note(&format!("watching {} {end}{}", fleet.names.join(", "), serving.unwrap_or_default()));

    let (mut instances, mut told, mut last_answered) = (first, Vec::new(), None);
    loop {
        let errors = Vec::from_iter(instances.iter().filter_map(|instance| instance.error.clone()));
        warn(&Vec::from_iter(errors.iter().filter(|error| !told.contains(*error)).cloned()));
        told = errors;
        let merged = merge(instances.clone());
        let mut unanswered = Document::new(Vec::new());
        unanswered.instances = instances;
        *latest.lock() = merged.as_ref().map_or(unanswered, Document::clone);
        last_answered = merged.as_ref().ok().cloned().or(last_answered);

        let left = length.map_or(Duration::MAX, |length| length.saturating_sub(start.elapsed()));
        if left.is_zero() || interruptions.is_pending() {
            let document = last_answered.map_or(merged, Ok)?;
            return print(&if args.json { json(&document)? } else { page().document(&document, Detail::Brief) });
        }
        let until = Instant::now() + left.min(INTERVAL);
        while Instant::now() < until && !interruptions.is_pending() {
            std::thread::sleep(GLANCE);
        }
        instances = fleet.look();
    }
}

fn merge(instances: Vec<Instance>) -> Result<Document> {
    cachescope::run::merge(instances).map_err(anyhow::Error::msg)
}
