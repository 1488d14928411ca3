//! Takes the probes out of the server's counts of hits and misses.
//!
//! Which probes count as lookups differs between versions, so that is measured on each server.

use redis::Value;

use super::Error;
use super::info::{Info, Totals};
use super::link::{Link, command};
use crate::remote::status::Activity;

/// Another client's command can come between those of a measurement, which is then made again.
const TRIES: usize = 5;

/// The commands that look at a key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Question {
    Idle,
    Bytes,
    Lifetime,
}

impl Question {
    pub fn name(self) -> &'static str {
        match self {
            Self::Idle => "OBJECT IDLETIME",
            Self::Bytes => "MEMORY USAGE",
            Self::Lifetime => "PTTL",
        }
    }

    pub fn about(self, key: &[u8]) -> redis::Cmd {
        let mut command = command(&Vec::from_iter(self.name().split(' ').map(str::as_bytes)));
        command.arg(key);
        command
    }
}

#[derive(Default)]
pub(super) struct Meter {
    /// For each question, whether the server counts it as a lookup, once that is known.
    is_lookup: [Option<bool>; 3],
    /// For each question, the probes since the last totals that found their key, and those that did not.
    probes: [[u64; 2]; 3],
    /// The hits and the misses that our probes lately made for each reading of an idle time.
    mix: [f64; 2],
    /// With their time.
    last: Option<(Totals, f64)>,
    /// The hits and misses that were taken out in excess, and are yet to be made up for.
    owed: [f64; 2],
}

impl Meter {
    /// Notes the `reply` to a question, and gives its number if it has one.
    pub fn note(&mut self, question: Question, reply: &Value) -> Option<i64> {
        let number = if let Value::Int(number) = *reply { Some(number) } else { None };
        // PTTL says -2 of a key that is gone.
        let is_found = number.is_some_and(|number| number != -2);
        if number.is_some() || *reply == Value::Nil {
            self.probes[question as usize][usize::from(!is_found)] += 1;
        }
        number.filter(|_| is_found)
    }

    /// Finds out whether `question` counts as a lookup, by asking it of `key` between two readings of the counts.
    pub fn calibrate(&mut self, link: &mut Link, question: Question, key: &[u8]) -> Result<(), Error> {
        let stats = command(&[b"INFO", b"stats"]);
        for tries_left in (0..TRIES).rev() {
            if self.is_lookup[question as usize].is_some() {
                break;
            }
            let replies = link.ask(&[stats.clone(), question.about(key), stats.clone()])?;
            if matches!(replies[1], Value::ServerError(_)) {
                break;
            }
            let before = Info::parse(&link.text(&replies[0], "INFO")?).totals();
            let after = Info::parse(&link.text(&replies[2], "INFO")?).totals();
            if after.commands == before.commands + 2 {
                self.is_lookup[question as usize] = Some(after.hits + after.misses > before.hits + before.misses);
            } else if tries_left == 0 {
                // So it is from Redis 6.2 on.
                self.is_lookup[question as usize] = Some(question != Question::Bytes);
            }
            self.note(question, &replies[1]);
        }
        Ok(())
    }

    /// What the clients did since the last `totals`. It is unknown at first, and if the server's counts were reset.
    pub fn activity(&mut self, totals: Totals, now: f64) -> Option<Activity> {
        let (probes, (last, then)) = (std::mem::take(&mut self.probes), self.last.replace((totals, now))?);
        let since = |count: fn(&Totals) -> u64| count(&totals).checked_sub(count(&last));
        since(|totals| totals.commands)?;
        let idle = probes[Question::Idle as usize].iter().sum::<u64>();
        let others = since(|totals| totals.idle_probes)?.saturating_sub(idle) as f64;
        let counted = [since(|totals| totals.hits)?, since(|totals| totals.misses)?];
        let [hits, misses] = [0, 1].map(|kind| {
            let lookups = probes.iter().zip(self.is_lookup).filter(|(_, is_lookup)| *is_lookup == Some(true));
            let own = lookups.map(|(probes, _)| probes[kind]).sum::<u64>() as f64;
            if idle > 0 {
                self.mix[kind] = own / idle as f64;
            }
            // Whoever else reads idle times is taken for another watch, whose probes are like ours.
            let all = own + others * self.mix[kind];
            let clients = counted[kind] as f64 - all - self.owed[kind];
            self.owed[kind] = (-clients).clamp(0.0, all);
            clients.round().max(0.0) as u64
        });
        Some(Activity {
            seconds: now - then,
            hits,
            misses,
            evicted: since(|totals| totals.evicted)?,
            expired: since(|totals| totals.expired)?,
            stores: since(|totals| totals.stores)?,
            deletes: since(|totals| totals.deletes)?,
        })
    }
}
