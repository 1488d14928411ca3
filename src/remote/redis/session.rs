//! A watch for as long as one connection lasts.

use std::time::{Duration, Instant};

use redis::Value;

use super::info::{Database, Info};
use super::link::{Link, command};
use super::listener::Listener;
use super::meter::Meter;
use super::pace::Pace;
use super::prober::{Failure, Prober};
use super::{Address, Error, Options};
use crate::remote::curve::Obstacles;
use crate::remote::estimator::Estimator;
use crate::remote::status::Status;

/// Redis's default for `maxmemory-samples`, for servers that refuse CONFIG.
const USUAL_CANDIDATES: u64 = 5;
/// What the server refused is asked for again after this time, since each refusal goes into its log.
const RETRY: Duration = Duration::from_secs(30);
/// The notifications may take this share of what the watch may. One costs the server at most so many seconds, which is
/// when it is the only thing to be sent.
const LISTENING_SHARE: f64 = 0.85;
const NOTIFICATION_SECONDS: f64 = 5.5e-6;
/// Their rate is averaged over about so many seconds, so that a burst does not end the listening.
const SMOOTHING: f64 = 10.0;
/// A child process is seen up to a second after it starts, and its end as late.
const FORK_MARGIN: Duration = Duration::from_secs(2);
/// The rest while there is nothing to sample.
const IDLE_REST: Duration = Duration::from_millis(250);

pub(super) struct Session {
    address: Address,
    share: f64,
    /// The estimator's time begins here.
    origin: Instant,
    prober: Prober,
    listener: Option<Listener>,
    candidates: u64,
    run: String,
    databases: Vec<Database>,
    /// The evictions and misses in a second, lately.
    events: Option<f64>,
    pub read_at: Instant,
    pub obstacles: Obstacles,
    sample_from: Instant,
    listen_from: Instant,
    /// Since when the server has been seen to have a child process.
    forked_at: Option<Instant>,
}

/// Reads all that the watch needs of INFO.
pub(super) fn info(link: &mut Link, address: &Address) -> Result<Info, Error> {
    let replies = link.ask(&[command(&[b"INFO"]), command(&[b"INFO", b"commandstats"])])?;
    let info = Info::parse(&(link.text(&replies[0], "INFO")? + &link.text(&replies[1], "INFO").unwrap_or_default()));
    match info.lack() {
        Some(field) => Err(Error(format!("{address} holds no keys that can be watched: its INFO lacks {field}"))),
        None if info.is_loading() => Err(Error(format!("{address} is loading its data"))),
        None => Ok(info),
    }
}

impl Session {
    /// It also gives the server's status.
    pub fn open(address: &Address, options: &Options, origin: Instant) -> Result<(Self, Status), Error> {
        let mut link = Link::open(address)?;
        let info = info(&mut link, address)?;
        let candidates = match &link.ask(&[command(&[b"CONFIG", b"GET", b"maxmemory-samples"])])?[0] {
            Value::Array(pair) => pair.last().and_then(|value| redis::from_redis_value_ref(value).ok()),
            _ => None,
        };
        let (candidates, now) = (candidates.unwrap_or(USUAL_CANDIDATES), Instant::now());
        let mut prober = Prober::new(link, Pace::new(options.share()), options.prefix_separator.clone());
        prober.meter.activity(info.totals(), origin.elapsed().as_secs_f64());
        let status = info.status(candidates);
        let mut session = Self {
            address: address.clone(),
            share: options.share(),
            origin,
            prober,
            listener: None,
            candidates,
            run: status.run.clone(),
            databases: info.databases(),
            events: None,
            read_at: now,
            obstacles: Obstacles::default(),
            sample_from: now,
            listen_from: now,
            forked_at: None,
        };
        session.listen(&status);
        Ok((session, status))
    }

    fn now(&self) -> f64 {
        self.origin.elapsed().as_secs_f64()
    }

    /// Gives the estimator the server's status and counts as they are now.
    pub fn read(&mut self, estimator: &mut Estimator) -> Result<(), Error> {
        let info = info(&mut self.prober.link, &self.address)?;
        let (status, now) = (info.status(self.candidates), self.now());
        // A proxy may keep the connection while another server takes over behind it.
        if std::mem::replace(&mut self.run, status.run.clone()) != status.run {
            self.prober.meter = Meter::default();
        }
        let activity = self.prober.meter.activity(info.totals(), now);
        if let Some(activity) = activity.filter(|activity| activity.seconds > 0.0) {
            let rate = (activity.evicted + activity.misses) as f64 / activity.seconds;
            let before = self.events.unwrap_or(rate);
            self.events = Some(before + (rate - before) * (activity.seconds / SMOOTHING).min(1.0));
        }
        self.databases = info.databases();
        self.read_at = Instant::now();
        self.forked_at = info.is_forked().then(|| self.forked_at.unwrap_or(self.read_at));
        if let Some(forked_at) = self.forked_at {
            // The idle times are too long by up to that time, and take about as long again to come right.
            self.sample_from = self.sample_from.max(self.read_at + forked_at.elapsed() + FORK_MARGIN);
            self.prober.forget();
        }
        let ghosts = self.listener.as_ref().map(|listener| listener.ghosts.lock());
        estimator.advance(status, activity, { ghosts }.as_deref_mut(), now);
        self.listen(&estimator.status);
        Ok(())
    }

    /// As a share of one of the server's cores.
    fn cost_of_listening(&self) -> f64 {
        self.events.unwrap_or(0.0) * NOTIFICATION_SECONDS
    }

    /// Starts or stops the listening, as the server's state calls for.
    fn listen(&mut self, status: &Status) {
        let needed = self.cost_of_listening() / LISTENING_SHARE;
        let hears_all = |listener: &Listener| self.databases.iter().all(|it| listener.databases.contains(&it.number));
        if status.is_replica || !status.is_lru() || status.limit.is_none() {
            self.listener = None;
        } else if needed > self.share {
            self.listener = None;
            self.listen_from = Instant::now() + RETRY;
            self.obstacles.listening = Some(format!(
                "larger sizes need notifications of evictions and misses, which would cost this server too much; allow the \
                 watch {}% of a core, with --cpu",
                (150.0 * needed).ceil()
            ));
        } else if !self.listener.as_ref().is_some_and(|it| it.is_alive() && hears_all(it))
            && Instant::now() >= self.listen_from
        {
            let mut databases = self.listener.take().map_or_else(|| vec![0], |listener| listener.databases.clone());
            databases.extend(self.databases.iter().map(|database| database.number));
            databases.sort_unstable();
            databases.dedup();
            match Listener::start(&self.address, databases, self.origin) {
                Ok(listener) => {
                    self.listener = Some(listener);
                    self.obstacles.listening = None;
                }
                Err(why) => {
                    self.obstacles.listening = Some(format!("larger sizes need notifications, and {why}"));
                    self.listen_from = Instant::now() + RETRY;
                }
            }
        }
    }

    /// Probes some keys, and gives the time to rest.
    pub fn round(&mut self, estimator: &mut Estimator) -> Result<Duration, Error> {
        if estimator.status.is_replica || self.databases.is_empty() || Instant::now() < self.sample_from {
            return Ok(IDLE_REST);
        }
        let now = self.now();
        match self.prober.round(estimator, &self.databases, now) {
            Ok(()) => self.obstacles.sampling = None,
            Err(Failure::Link(error)) => return Err(error),
            Err(Failure::Refused(why)) => {
                // The policy may have become LFU since the last reading, which is no reason to pause.
                let policy = estimator.status.policy.clone();
                self.read(estimator)?;
                if estimator.status.policy == policy {
                    self.obstacles.sampling = Some(why);
                    self.sample_from = Instant::now() + RETRY;
                }
            }
        }
        let listening = if self.listener.is_some() { self.cost_of_listening() } else { 0.0 };
        Ok(self.prober.pace.rest(listening))
    }
}
