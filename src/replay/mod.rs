//! Runs a trace through real caches, to see what each capacity, policy and lifetime would miss.
//!
//! ```
//! use cachescope::replay::{Amount, Plan, Replay};
//! use cachescope::trace::Options;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("keys.txt");
//! std::fs::write(&path, "a\nb\na\nc\na\nb\n")?;
//! let mut plan = Plan::default();
//! plan.capacities = vec![Amount::Number(2), Amount::Number(3)];
//! let report = Replay::open([&path], Options::default())?.run(&plan)?;
//! assert_eq!([report.caches[0].misses, report.caches[1].misses], [4, 3]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod contender;
mod course;
mod deadlines;
mod error;
mod groups;
mod paced;
mod plan;
mod rates;
mod read_ahead;
mod report;
mod setup;
mod simulation;
mod source;
mod spool;
mod target;

use std::fmt;
use std::path::Path;

pub use self::error::Error;
use self::error::Result;
pub use self::paced::{Paced, Position};
pub use self::plan::{Amount, Plan, WarmUp};
pub use self::report::{ExactPoint, Outcome, Report};
pub use self::setup::Kind;
use self::setup::Setup;
use self::simulation::{Keep, Simulation};
pub use self::source::{Progress, Trace};
use self::source::{Source, Survey};
pub use self::target::Answer;
use self::target::Search;
use crate::trace::Options;

/// A trace that is ready to be replayed. Unless it is raw binary, a thread of its own reads it.
pub struct Replay {
    source: Source,
}

/// A plan, made definite for one trace.
struct Prepared {
    /// Of each policy and lifetime, without a capacity.
    kinds: Vec<Setup>,
    /// Those with each capacity.
    setups: Vec<Setup>,
    survey: Survey,
    warm_up: u64,
    keep: Keep,
}

impl Replay {
    /// Opens files that are one trace in this order. The path `-` is standard input.
    pub fn open(paths: impl IntoIterator<Item = impl AsRef<Path>>, mut options: Options) -> Result<Self> {
        options.sizes |= options.size_column.is_some();
        Ok(Self { source: Source::open(paths.into_iter().map(|path| path.as_ref().to_owned()).collect(), options)? })
    }

    /// Calls `tell` every few thousand requests of each pass over the trace.
    pub fn on_progress(mut self, tell: impl FnMut(Progress) + Send + 'static) -> Self {
        self.source.tell = Box::new(tell);
        self
    }

    /// What is known of the trace so far.
    pub fn trace(&self) -> Trace {
        self.source.trace()
    }

    /// Reads the trace through to count its requests. A pipe is kept in a temporary file.
    pub fn count_requests(&mut self) -> Result<u64> {
        Ok(self.source.survey(false, false, None)?.requests)
    }

    fn prepare(&mut self, plan: &Plan, is_counted: bool) -> Result<Prepared> {
        let Trace { file, layout, .. } = self.trace();
        let kinds = plan.setups(&file, &layout, &self.source.options)?;
        self.source.first_sizes = plan.first_size.then(Default::default);
        let time = if let WarmUp::Time(time) = plan.warm_up { Some(time) } else { None };
        let survey = if is_counted || plan.needs_survey() {
            self.source.survey(plan.counts_keys(), !plan.targets.is_empty(), time)?
        } else {
            Survey::default()
        };
        let capacities = plan.capacities(&survey);
        let setups =
            kinds.iter().flat_map(|&kind| capacities.iter().map(move |&capacity| Setup { capacity, ..kind })).collect();
        Ok(Prepared {
            kinds,
            setups,
            survey,
            warm_up: plan.warm_up(&survey),
            keep: Keep { history: plan.exact, course: plan.course },
        })
    }

    /// Replays the whole trace, as fast as it can.
    pub fn run(mut self, plan: &Plan) -> Result<Report> {
        let Prepared { kinds, setups, survey, warm_up, keep } = self.prepare(plan, false)?;
        let (targets, simulation) = if plan.targets.is_empty() {
            let mut simulation = Simulation::new(&setups, warm_up, keep)?;
            simulation.run(&mut self.source, "replaying", |_| false)?;
            (Vec::new(), simulation)
        } else {
            report::check_warm_up(&self.trace().file, warm_up, survey.requests)?;
            let questions =
                Vec::from_iter(kinds.iter().flat_map(|&kind| plan.targets.iter().map(move |&target| (kind, target))));
            Search { source: &mut self.source, survey, warm_up }.confirmed(&questions, &setups, keep)?
        };
        Report::new(simulation, self.trace(), targets)
    }

    /// Starts to replay on another thread, at up to `rate` requests a second, so that the caches can be watched. The
    /// plan must have no targets.
    pub fn pace(mut self, plan: &Plan, rate: u64) -> Result<Paced> {
        if !plan.targets.is_empty() {
            return Err(Error::Other("a search for a target cannot be watched".to_owned()));
        }
        // The reader is far ahead of a slow replay, so only a count tells its progress.
        let Prepared { setups, warm_up, keep, .. } = self.prepare(plan, !self.source.is_pipe())?;
        self.source.tell = Box::new(|_| {});
        Paced::start(self.source, Simulation::new(&setups, warm_up, keep)?, rate.max(1))
    }
}

impl fmt::Debug for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay").field("trace", &self.trace()).finish_non_exhaustive()
    }
}
