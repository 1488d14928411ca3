//! `cachescope capture`: a load test's snapshots into a file.

mod interruptions;
mod job;
mod load;
mod recording;
#[cfg(unix)]
mod system;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};

pub use self::interruptions::Interruptions;
use self::load::Load;
pub use self::recording::{Recording, RunFile};
use crate::amount;
use crate::exit::{Status, Usage};
use crate::output::{self, note, print};
use crate::source::{Fleet, ServerArgs, USUAL_URL};

const INTERVAL: Duration = Duration::from_secs(1);
/// The time between looks at the command and at signals, and at an application that is not up yet.
const GLANCE: Duration = Duration::from_millis(50);
const USUAL_WAIT: Duration = Duration::from_secs(20);

const EXAMPLES: &str = "\
Examples:
  cachescope capture -o before.run -- k6 run load.js
  cachescope capture web1:9779 web2:9779 -o peak.run --seconds 600 --warmup 60

It ends with the command, after --seconds, or on Ctrl-C, and prints a summary.
If the command fails, its exit status is passed on.";

/// Store what the caches do during a load test, as a run
#[derive(clap::Args, Default)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The address of each instance of the application, or a redis:// URL
    #[arg(value_name = "URL", default_value = USUAL_URL)]
    pub urls: Vec<OsString>,
    /// The file to store the run in
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Overwrite that file if it exists
    #[arg(long)]
    pub force: bool,
    /// End after this long (90, 5m), and end the command too
    #[arg(long, value_name = "N", value_parser = amount::lifetime)]
    pub seconds: Option<Duration>,
    /// Leave this much of the start (30, 2m) out of the run's figures
    #[arg(long, alias = "warm-up", value_name = "SECONDS", value_parser = amount::duration)]
    pub warmup: Option<Duration>,
    /// How long to wait for the application [default: 20 with --seconds or a command, or else until it is up]
    #[arg(long, value_name = "SECONDS", value_parser = amount::duration)]
    pub wait: Option<Duration>,
    /// Print the summary as JSON; what the command prints then goes to standard error
    #[arg(long)]
    pub json: bool,
    /// The load generator, which is started once the application answers
    #[arg(last = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
    #[command(flatten)]
    pub server: ServerArgs,
}

pub fn run(args: Args) -> Result<()> {
    let warm_up = args.warmup.unwrap_or_default();
    ensure!(
        args.seconds.is_none_or(|all| all > warm_up),
        Usage("--seconds includes the warm-up, so it must be larger than --warmup".to_owned())
    );
    let mut fleet = Fleet::new(&args.urls, &args.server.options())?;
    let interruptions = Interruptions::catch()?;
    let mut recording = Recording::new(&fleet, Some(RunFile::claim(&args.output, args.force)?), INTERVAL, warm_up);
    await_application(&args, &mut fleet, &interruptions)?;

    // The first answers are in before the load begins, so that the run has all of its requests.
    fleet.ask_all();
    let answers = Vec::from_iter(std::iter::from_fn(|| fleet.rest()));
    let asked = answers.iter().map(|answer| answer.asked).min().unwrap_or_else(Instant::now);
    let has_answered = answers.iter().any(|answer| answer.document.is_ok());
    ensure!(args.command.is_empty() || !interruptions.is_pending(), "nothing was captured: it was interrupted");
    // With a command that cannot be started there is no run, and one that exists stays.
    let mut load = args
        .command
        .split_first()
        .map(|(program, arguments)| Load::start(program, arguments, args.json))
        .transpose()?;
    let begun = if has_answered { recording.begin(asked) } else { Ok(()) };
    let status = match begun.and_then(|()| answers.into_iter().try_for_each(|answer| recording.add(answer))) {
        Ok(()) => follow(&args, &mut fleet, &mut recording, load.as_mut(), &interruptions),
        Err(error) => Err(error),
    }?;

    let (summary, stored) = recording.finish(&mut fleet, status, USUAL_WAIT);
    // Only now, since the command may have started the application too.
    drop(load);
    let printed = summary.map_or(Ok(()), |summary| {
        print(&if args.json {
            output::json(&summary)?
        } else {
            output::page().run(&summary, cachescope::plain::Detail::Brief)
        })
    });
    match (status, stored) {
        (Some(status @ 1..), stored) => {
            stored.err().iter().for_each(|error| note(&format!("{error:#}")));
            note(&format!("the command failed, with status {status}"));
            Err(Status(status).into())
        }
        (_, stored) => stored.and(printed),
    }
}

/// Until every instance answers. When patience ends it goes on with some, or for a command that may start them.
fn await_application(args: &Args, fleet: &mut Fleet, interruptions: &Interruptions) -> Result<()> {
    let (start, is_open_ended) = (Instant::now(), args.seconds.is_none() && args.command.is_empty());
    let (mut is_up, mut error, mut has_said) = (vec![false; fleet.names.len()], None, false);
    loop {
        (0..is_up.len()).filter(|&instance| !is_up[instance]).for_each(|instance| fleet.ask(instance));
        let until = Instant::now() + 2 * GLANCE;
        while is_up.contains(&false)
            && let Some(answer) = fleet.next(until)
        {
            is_up[answer.instance] = answer.document.is_ok();
            error = answer.document.err().or(error);
        }
        let (some_are_up, why) = (is_up.contains(&true), error.as_deref().unwrap_or("no answer yet"));
        let usual = match (some_are_up, is_open_ended) {
            // Without a command the load may be under way, and is not to be missed for one instance.
            (true, _) if args.command.is_empty() => Duration::ZERO,
            (false, true) => Duration::MAX,
            _ => USUAL_WAIT,
        };
        if !is_up.contains(&false) {
            return Ok(());
        } else if interruptions.is_pending() {
            bail!("nothing was captured: {why}");
        } else if start.elapsed() >= args.wait.unwrap_or(usual) && error.is_some() {
            ensure!(some_are_up || !args.command.is_empty(), "nothing was captured: {why}");
            note(&format!("warning: going on without an instance: {why}"));
            return Ok(());
        } else if error.is_some() && !std::mem::replace(&mut has_said, true) {
            note(&format!("waiting for the application: {why}"));
        }
    }
}

/// Asks once a second until the end, and gives the command's exit status.
fn follow(
    args: &Args,
    fleet: &mut Fleet,
    recording: &mut Recording,
    mut load: Option<&mut Load>,
    interruptions: &Interruptions,
) -> Result<Option<u8>> {
    let (start, mut rounds, mut has_warned) = (Instant::now(), 0, false);
    if load.is_none() {
        let end = args.seconds.map_or("until Ctrl-C".to_owned(), |length| format!("for {length:?}"));
        note(&format!("capturing into {} {end}", args.output.display()));
    }
    loop {
        let began = recording.began().unwrap_or(start);
        let (is_over, signal) = (args.seconds.is_some_and(|length| began.elapsed() >= length), interruptions.take());
        if let Some(load) = &mut load {
            if let Some(status) = load.status()? {
                return Ok(Some(status));
            }
            signal.into_iter().for_each(|signal| load.interrupt(signal));
            is_over.then(|| load.time_out());
        } else if is_over || signal.is_some() || recording.failure().is_some() {
            return Ok(None);
        }
        if let Some(failure) = recording.failure().filter(|_| !std::mem::replace(&mut has_warned, true)) {
            note(&format!("{failure}; the command goes on, and its summary will be whole"));
        }
        // After a suspension it asks once, and not for each second that it slept through.
        let second = began.elapsed().as_secs();
        if std::mem::replace(&mut rounds, second) != second {
            fleet.ask_all();
        }
        if let Some(answer) = fleet.next((Instant::now() + GLANCE).min(began + Duration::from_secs(rounds + 1))) {
            recording.add(answer)?;
        }
    }
}
