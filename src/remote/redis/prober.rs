//! Draws keys at random, and reads their idle times again a moment later.

use std::collections::VecDeque;
use std::time::Instant;

use redis::{Cmd, Value};

use super::Error;
use super::info::Database;
use super::link::{Link, command};
use super::meter::{Meter, Question};
use super::pace::Pace;
use crate::remote::estimator::Estimator;
use crate::remote::status::{Probe, Revisit};
use crate::split_mix::GOLDEN_GAMMA;

/// The keys of one round. No pipeline has more than three commands for each, which holds a server for about 0.1 ms.
const KEYS: usize = 32;
/// So many batches are revisited in one round, which lets it catch up.
const REVISITS: usize = 2;
/// The most that the keys which wait for their second look may take.
const WAITING_BYTES: usize = 16 << 20;
const BYTES_A_KEY: usize = 64;
/// A longer prefix is more likely a whole key.
const LONGEST_PREFIX: usize = 64;
/// Errors of single keys while a cluster moves them, and of a server that will soon answer again.
const PASSING: [&str; 6] = ["MOVED", "ASK", "TRYAGAIN", "CLUSTERDOWN", "BUSY", "LOADING"];

pub(super) enum Failure {
    Link(Error),
    /// The server will not do what sampling needs, and this says so.
    Refused(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Link(error)
    }
}

/// Keys of one database whose idle times were read together.
struct Batch {
    database: u64,
    read_at: Instant,
    keys: Vec<(Vec<u8>, Revisit)>,
}

impl Batch {
    fn bytes(&self) -> usize {
        self.keys.iter().map(|(key, _)| key.len() + BYTES_A_KEY).sum()
    }
}

pub(super) struct Prober {
    pub link: Link,
    pub meter: Meter,
    pub pace: Pace,
    separator: Option<String>,
    selected: u64,
    /// It steps through the share of the keys by the golden ratio, so that each database gets its part of the rounds.
    turn: u64,
    waiting: VecDeque<Batch>,
    waiting_bytes: usize,
}

impl Prober {
    pub fn new(link: Link, pace: Pace, separator: Option<String>) -> Self {
        let (meter, waiting) = Default::default();
        Self { link, meter, pace, separator, selected: 0, turn: 0, waiting, waiting_bytes: 0 }
    }

    /// The estimator's time is `now`.
    pub fn round(&mut self, estimator: &mut Estimator, databases: &[Database], now: f64) -> Result<(), Failure> {
        let gap = estimator.gap(now);
        for _ in 0..REVISITS {
            let is_due = |batch: &Batch| gap.is_none_or(|gap| batch.read_at.elapsed().as_secs_f64() >= gap);
            let Some(batch) = self.waiting.front().is_some_and(is_due).then(|| self.waiting.pop_front()).flatten()
            else {
                break;
            };
            self.waiting_bytes -= batch.bytes();
            if gap.is_some() {
                self.revisit(batch, estimator)?;
            }
        }
        self.turn = self.turn.wrapping_add(GOLDEN_GAMMA);
        let mut place = ((u128::from(self.turn) * u128::from(estimator.status.keys)) >> u64::BITS) as u64;
        for &database in databases {
            if place < database.keys {
                return self.sample(database, estimator, gap.is_some());
            }
            place -= database.keys;
        }
        Ok(())
    }

    /// Gives up the keys that wait for their second look.
    pub fn forget(&mut self) {
        self.waiting.clear();
        self.waiting_bytes = 0;
    }

    fn ask(&mut self, commands: &[Cmd]) -> Result<Vec<Value>, Error> {
        let asked = Instant::now();
        let replies = self.link.ask(commands)?;
        self.pace.exchanged(asked.elapsed().as_secs_f64());
        Ok(replies)
    }

    fn check(&self, reply: &Value, name: &str) -> Result<(), Failure> {
        match reply {
            Value::ServerError(error) if !PASSING.contains(&error.code()) => {
                Err(Failure::Refused(format!("the server {}", self.link.refusal(reply, name))))
            }
            _ => Ok(()),
        }
    }

    /// Tells whether the database is now selected.
    fn select(&mut self, database: u64) -> Result<bool, Failure> {
        if self.selected != database {
            let reply = self.ask(&[command(&[b"SELECT", database.to_string().as_bytes()])])?.remove(0);
            self.check(&reply, "SELECT")?;
            self.selected = if reply == Value::Okay { database } else { self.selected };
        }
        Ok(self.selected == database)
    }

    /// The answers to these `questions` about each of `keys`, key by key.
    fn question<'a>(
        &mut self,
        keys: impl Iterator<Item = &'a Vec<u8>>,
        questions: &[Question],
    ) -> Result<Vec<Option<i64>>, Failure> {
        let replies =
            self.ask(&Vec::from_iter(keys.flat_map(|key| questions.iter().map(|question| question.about(key)))))?;
        let asked = || questions.iter().cycle().zip(&replies);
        let answers = asked().map(|(&question, reply)| self.meter.note(question, reply)).collect();
        asked().try_for_each(|(question, reply)| self.check(reply, question.name()))?;
        Ok(answers)
    }

    fn sample(&mut self, database: Database, estimator: &mut Estimator, is_revisited: bool) -> Result<(), Failure> {
        if !self.select(database.number)? {
            return Ok(());
        }
        let mut keys = Vec::new();
        for reply in self.ask(&vec![command(&[b"RANDOMKEY"]); KEYS])? {
            self.check(&reply, "RANDOMKEY")?;
            if let Value::BulkString(key) = reply {
                keys.push(key);
            }
        }
        let Some(first) = keys.first() else { return Ok(()) };
        let wanted = [
            (Question::Bytes, true),
            (Question::Idle, estimator.status.has_idle_times()),
            (Question::Lifetime, database.expiring > 0),
        ];
        let questions =
            Vec::from_iter(wanted.into_iter().filter(|(_, is_wanted)| *is_wanted).map(|(question, _)| question));
        questions.iter().try_for_each(|&question| self.meter.calibrate(&mut self.link, question, first))?;
        let answers = self.question(keys.iter(), &questions)?;

        let mut batch = Batch { database: database.number, read_at: Instant::now(), keys: Vec::new() };
        for (key, answers) in keys.into_iter().zip(answers.chunks(questions.len())).filter(|it| !it.1.contains(&None)) {
            let answer =
                |question| answers[questions.iter().position(|asked| *asked == question)?].filter(|&it| it >= 0);
            let probe = Probe {
                idle: answer(Question::Idle).map(seconds),
                bytes: answer(Question::Bytes).unwrap_or(0) as u64,
                lifetime: answer(Question::Lifetime).map(|milliseconds| milliseconds as f64 / 1e3),
                group: self.separator.as_ref().and_then(|separator| prefix(&key, separator)),
            };
            batch
                .keys
                .extend(probe.idle.map(|before| (key, Revisit { before, after: None, lifetime: probe.lifetime })));
            estimator.sampled(probe);
        }
        if is_revisited && !batch.keys.is_empty() && self.waiting_bytes + batch.bytes() <= WAITING_BYTES {
            self.waiting_bytes += batch.bytes();
            self.waiting.push_back(batch);
        }
        Ok(())
    }

    fn revisit(&mut self, batch: Batch, estimator: &mut Estimator) -> Result<(), Failure> {
        if self.select(batch.database)? {
            let answers = self.question(batch.keys.iter().map(|(key, _)| key), &[Question::Idle])?;
            let keys = batch
                .keys
                .iter()
                .zip(answers)
                .map(|((_, first), after)| Revisit { after: after.map(seconds), ..*first });
            estimator.revisited(&Vec::from_iter(keys), batch.read_at.elapsed().as_secs_f64());
        }
        Ok(())
    }
}

fn seconds(idle: i64) -> u32 {
    idle.clamp(0, u32::MAX.into()) as u32
}

fn prefix(key: &[u8], separator: &str) -> Option<Box<str>> {
    let head = String::from_utf8_lossy(&key[..key.len().min(LONGEST_PREFIX + separator.len())]);
    Some(head.split_once(separator)?.0.into())
}
