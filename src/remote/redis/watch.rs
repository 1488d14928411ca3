//! The thread that probes a server, and the handle that takes its snapshots.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use parking_lot::Mutex;

use super::session::Session;
use super::{Address, Error, Options};
use crate::Snapshot;
use crate::remote::estimator::Estimator;
use crate::remote::report;

/// The time between two readings of the server's counts, and between two attempts to connect.
const INTERVAL: Duration = Duration::from_secs(1);
/// A snapshot reads the counts anew unless they are this fresh.
const FRESH: Duration = Duration::from_millis(50);

/// Watches one server from a thread of its own, until it is dropped. It connects again after any failure.
pub struct Watch {
    state: Arc<Mutex<State>>,
    /// The thread ends when this is dropped.
    _alive: mpsc::Sender<()>,
}

struct State {
    address: Address,
    options: Options,
    origin: Instant,
    estimator: Estimator,
    /// The error has the time at which it came.
    session: Result<Session, (Error, Instant)>,
}

impl Watch {
    /// Connects, and begins to sample. For a cluster, start one for each of [`Address::primaries`].
    ///
    /// # Errors
    /// If the server cannot be reached within a few seconds, refuses the login, or does not answer INFO.
    pub fn start(address: Address, options: Options) -> Result<Self, Error> {
        let origin = Instant::now();
        let (session, status) = Session::open(&address, &options, origin)?;
        let window = options.window.map(|window| window.max(INTERVAL).as_secs_f64());
        let estimator = Estimator::new(status, window, origin.elapsed().as_secs_f64());
        let state = Arc::new(Mutex::new(State { address, options, origin, estimator, session: Ok(session) }));
        let (shared, (alive, dropped)) = (Arc::clone(&state), mpsc::channel());
        let work = move || loop {
            let rest = shared.lock().step();
            if dropped.recv_timeout(rest) != Err(RecvTimeoutError::Timeout) {
                return;
            }
        };
        let thread = thread::Builder::new().name("cachescope-watch".to_owned()).spawn(work);
        thread.map_err(|error| Error(format!("cannot start a thread: {error}")))?;
        Ok(Self { state, _alive: alive })
    }

    /// The server as a cache that is weighted in bytes. Its totals count from the start of the watch.
    ///
    /// It asks the server for its counts, so it can take a few seconds if that does not answer.
    ///
    /// # Errors
    /// While the server cannot be reached.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        let mut state = self.state.lock();
        state.read_if_older(FRESH);
        let State { address, options, origin, estimator, session } = &*state;
        let session = session.as_ref().map_err(|(error, _)| error.clone())?;
        let name = options.name.clone().unwrap_or_else(|| address.to_string());
        let is_grouped = options.prefix_separator.is_some();
        Ok(report::snapshot(&name, estimator, &session.obstacles, origin.elapsed().as_secs_f64(), is_grouped))
    }
}

impl State {
    fn with_session<T>(&mut self, work: impl FnOnce(&mut Session, &mut Estimator) -> Result<T, Error>) -> Option<T> {
        let outcome = work(self.session.as_mut().ok()?, &mut self.estimator);
        outcome.map_err(|error| self.session = Err((error, Instant::now()))).ok()
    }

    fn read_if_older(&mut self, age: Duration) {
        self.with_session(
            |session, estimator| if session.read_at.elapsed() >= age { session.read(estimator) } else { Ok(()) },
        );
    }

    /// It gives the time to rest.
    fn step(&mut self) -> Duration {
        if self.session.as_ref().is_err_and(|(_, failed_at)| failed_at.elapsed() >= INTERVAL) {
            let opened = Session::open(&self.address, &self.options, self.origin).map(|(session, status)| {
                self.estimator.advance(status, None, None, self.origin.elapsed().as_secs_f64());
                session
            });
            self.session = opened.map_err(|error| (error, Instant::now()));
        }
        self.read_if_older(INTERVAL);
        self.with_session(Session::round).unwrap_or(INTERVAL)
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}
