//! `cachescope top`: the dashboard on running instances, a stored run or a saved snapshot.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use cachescope::Document;
use cachescope::plain::Detail;
use cachescope::run::{Playback, merge};
use cachescope::snapshot::Instance;
use cachescope::tui::{self, Dashboard};
use parking_lot::Mutex;

use crate::amount;
use crate::capture::{self, Interruptions, Recording, RunFile};
use crate::exit::Usage;
use crate::output::{json, page, print};
use crate::source::{Answer, Fleet, ServerArgs, Stored, Target, USUAL_URL};

/// How long the others' figures wait for a slow instance's.
const PATIENCE: Duration = Duration::from_secs(2);
/// A server has no figures until it has been watched. This gives the first, and `watch` gives better ones.
const GLIMPSE: Duration = Duration::from_secs(3);
/// How long quitting waits for the last answers.
const LAST_LOOK: Duration = Duration::from_millis(500);

/// Watch the caches of a running application, or open a run or a snapshot
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The address of each instance, a redis:// URL, or one file (- is standard input)
    #[arg(value_name = "URL|FILE", default_value = USUAL_URL)]
    sources: Vec<OsString>,
    /// Print a summary and exit, as it does without a terminal
    #[arg(long)]
    once: bool,
    /// Print every figure of each cache and exit
    #[arg(long, conflicts_with = "json")]
    details: bool,
    /// Print the snapshot, or a run's summary, as JSON and exit
    #[arg(long)]
    json: bool,
    /// Store what is watched as a run
    #[arg(short = 'o', long, alias = "output", value_name = "FILE", conflicts_with_all = ["once", "details", "json"])]
    save: Option<PathBuf>,
    /// Overwrite that file if it exists
    #[arg(long, requires = "save")]
    force: bool,
    /// Leave this much of the start (30, 2m) out of a run's summary
    #[arg(long, alias = "warm-up", value_name = "SECONDS", value_parser = amount::duration)]
    warmup: Option<Duration>,
    /// The time between updates
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = interval)]
    interval: Duration,
    /// Draw with ASCII characters only
    #[arg(long)]
    ascii: bool,
    #[command(flatten)]
    server: ServerArgs,
}

const EXAMPLES: &str = "\
Examples:
  cachescope top                        an application on 127.0.0.1:9779
  cachescope top web1:9779 web2:9779    two instances, merged
  cachescope top app:80/caches.json     a document in the application's router
  cachescope top redis://localhost      a running Redis or Valkey
  cachescope top --save peak.run        keep what is watched
  cachescope top peak.run               and step through it later
  cachescope top --json > now.json      keep one snapshot

In the dashboard, ? explains the figures and lists the keys. NO_COLOR=1 turns
colours off.";

pub fn run(args: Args) -> Result<()> {
    let is_interactive = !args.once && !args.details && !args.json && tui::is_available();
    let target = Target::parse(&args.sources[0])?;
    let detail = if args.details { Detail::Full } else { Detail::Brief };
    let describe =
        |document: &Document| print(&if args.json { json(document)? } else { page().document(document, detail) });
    if args.sources.len() > 1 || matches!(target, Target::Url(_) | Target::Server(_)) {
        return match args.save.clone() {
            _ if is_interactive => watch(&args, &target),
            Some(output) => capture::run(capture::Args {
                urls: args.sources,
                output,
                force: args.force,
                warmup: args.warmup,
                server: args.server,
                ..Default::default()
            }),
            None => describe(&look_once(Fleet::new(&args.sources, &args.server.options())?)?),
        };
    }
    ensure!(args.save.is_none(), Usage(format!("--save is for a running application, and {target} is none")));
    let warm_up = args.warmup.map(|time| time.as_secs_f64());
    let dashboard = match Stored::open(&target)? {
        Stored::Run(reader) if is_interactive => Dashboard::stored(Playback::new(reader, warm_up)),
        Stored::Snapshot(document) if is_interactive => Dashboard::saved(document),
        Stored::Run(reader) if args.json => return print(&json(&reader.summary(warm_up))?),
        Stored::Run(reader) => return print(&page().run(&reader.summary(warm_up), detail)),
        Stored::Snapshot(document) => return describe(&document),
    };
    Ok(dashboard.title(target.to_string()).ascii(args.ascii).run()?)
}

fn look_once(mut fleet: Fleet) -> Result<Document> {
    let mut instances = fleet.look();
    if fleet.has_servers() && instances.iter().any(|instance| instance.error.is_none()) {
        std::thread::sleep(GLIMPSE);
        instances = fleet.look();
    }
    let failed = Vec::from_iter(instances.iter().filter_map(|instance| instance.error.clone()));
    let document = merge(instances).map_err(|error| anyhow!(error))?;
    crate::output::warn(&failed);
    Ok(document)
}

fn watch(args: &Args, first: &Target) -> Result<()> {
    let mut fleet = Fleet::new(&args.sources, &args.server.options())?;
    let mut last_look = fleet.twin();
    let title = if fleet.names.len() > 1 { fleet.names.join(", ") } else { first.to_string() };
    let file = args.save.as_ref().map(|path| RunFile::claim(path, args.force)).transpose()?;
    // A run is ended properly. Otherwise a signal ends the process, as it does any other.
    let interruptions = file.as_ref().map(|_| Interruptions::catch()).transpose()?;
    let recording =
        Arc::new(Mutex::new(Some(Recording::new(&fleet, file, args.interval, args.warmup.unwrap_or_default()))));
    let (recorder, saving) = (Arc::clone(&recording), Arc::clone(&recording));
    let source = move || {
        let mut instances =
            Vec::from_iter(fleet.names.iter().map(|name| Instance::new(name, Err("it is slow to answer".to_owned()))));
        let until = Instant::now() + PATIENCE;
        fleet.ask_all();
        while let Some(answer) =
            if instances.len() == 1 { fleet.rest() } else { fleet.is_waiting().then(|| fleet.next(until)).flatten() }
        {
            let Answer { instance, ref document, .. } = answer;
            instances[instance] = Instance::new(&fleet.names[instance], document.clone());
            recorder
                .lock()
                .as_mut()
                .map_or(Ok(()), |recording| recording.add(answer))
                .map_err(|error| io::Error::other(format!("{error:#}")))?;
        }
        merge(instances).map_err(io::Error::other)
    };
    let usual = args.save.as_ref().map(|path| format!("Saving to {}", path.display())).unwrap_or_default();
    let shown = Dashboard::new(source)
        .title(title)
        .interval(args.interval)
        .ascii(args.ascii)
        .status(move || saving.lock().as_ref().and_then(Recording::failure).unwrap_or_else(|| usual.clone()))
        .until(move || interruptions.as_ref().is_some_and(Interruptions::is_pending))
        .run();

    let Some(recording) = recording.lock().take() else { return Ok(shown?) };
    let (summary, stored) = recording.finish(&mut last_look, None, LAST_LOOK);
    // The terminal may be gone, which is one way to quit.
    let _ = summary.map(|summary| print(&page().run(&summary, Detail::Brief)));
    shown?;
    if args.save.is_some() { stored } else { Ok(()) }
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=60.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds from 0.1 to 60")
}
